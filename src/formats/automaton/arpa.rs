//! ARPA back-off models.

use std::f64::consts::LN_10;
use std::fmt::Write;

use crate::error::{Result, Warnings, message};
use crate::formats::text::{Line, Text, limits, number, spelling};
use crate::model::ngram::{END, UNKNOWN};
use crate::model::{Ngrams, Symbols, WordId};
use crate::numeric::parallel;

/// What the format writes for the logarithm of zero.
pub(super) const LOG10_ZERO: f64 = -99.0;
/// What some toolkits write for `<unk>`.
const UNKNOWN_IN_CAPITALS: &str = "<UNK>";
/// The bytes in the shortest line of a unigram, such as `0 a` and its line end. It bounds the number of words that a
/// file can hold, so that a false header reserves no more memory than the file could need.
const LEAST_UNIGRAM_BYTES: usize = 4;
/// Logarithms are written to ten decimals, which drops the noise of the change of base.
const ROUNDING: f64 = 1e10;
/// The lowest order that KenLM loads.
const KENLM_LOWEST_ORDER: usize = 2;
const POCKETSPHINX_HIGHEST_ORDER: usize = 5;
/// The highest order that KenLM loads, as it is usually built.
const KENLM_HIGHEST_ORDER: usize = 6;
/// The number of lines that are parsed in parallel before they are added to the model. A batch fits in the cache.
const LINES_PER_BATCH: usize = 8192;
/// The fewest lines that are worth a thread.
const LINES_PER_TASK: usize = 512;
const HELP: &str = "a line of an N-grams section is: log10-probability, N words, and perhaps a log10 back-off weight";

pub(in crate::formats) fn read(text: &Text, warnings: &mut Warnings) -> Result<Ngrams> {
    refuse_variants(text)?;
    let mut lines = text
        .lines()
        .skip_while(|line| line.text != "\\data\\")
        .filter(|line| !line.text.is_empty())
        .peekable();
    lines
        .next()
        .ok_or_else(|| text.error("there is no line \\data\\, with which an ARPA model begins"))?;
    let mut model = Ngrams::new(Symbols::default(), 0);
    let mut declared = Vec::new();
    // The length of the n-grams in the present section; `None` in the header.
    let mut section = None;
    let mut repeats = 0;
    let mut has_ended = false;
    while let Some(line) = lines.next() {
        if line.text == "\\end\\" {
            has_ended = true;
            break;
        } else if let Some(title) = line.text.strip_prefix('\\') {
            section = Some(order(
                title.strip_suffix("-grams:").unwrap_or_default(),
                &line,
            )?);
        } else if let Some(length) = section {
            let mut batch = vec![line];
            while batch.len() < LINES_PER_BATCH
                && let Some(line) = lines.next_if(|line| !line.text.starts_with('\\'))
            {
                batch.push(line);
            }
            repeats += add_ngrams(&mut model, length, &batch)?;
            model.order = model.order.max(length);
        } else {
            let (length, count) = declaration(&line)?;
            declared.resize(declared.len().max(length), 0);
            declared[length - 1] = count;
            if length == 1 {
                let possible = text.content.len() / LEAST_UNIGRAM_BYTES;
                model.words = Symbols::with_capacity(count.min(possible));
            }
        }
    }
    // An order that is declared and has no n-grams still counts, since it lets the back-off weights of the order below
    // apply.
    model.order = model.order.max(declared.len());
    check_counts(&model.counts(), &declared, has_ended, text, warnings)?;
    let path = text.place();
    if repeats > 0 {
        warnings.push(message!(
            "{}: {repeats} n-grams are listed twice; the later line counts",
            path
        ));
    }
    model.link();
    if model.stop(Ngrams::ROOT).is_infinite() {
        warnings.push(message!(
            "{}: {END} is not among the unigrams, so sentences may have no way to end",
            path
        ));
    }
    Ok(model)
}

/// Refuses IRSTLM's two formats that look like ARPA but for their first word, and whose numbers mean something else.
fn refuse_variants(text: &Text) -> Result<()> {
    let Some(first) = text.statements().next() else {
        return Ok(());
    };
    let cause = match first.text.split_ascii_whitespace().next() {
        Some("iARPA") => {
            "this is IRSTLM's intermediate format, whose probabilities lack the share of the lower orders"
        }
        Some("qARPA") => {
            "this is IRSTLM's quantised format, which has codes in place of probabilities"
        }
        _ => return Ok(()),
    };
    Err(first.error(
        cause,
        "make an ARPA file from the unquantised model with IRSTLM: compile-lm -t=yes model.ilm model.arpa",
    ))
}

/// The length and the count in a line such as `ngram 2=15`.
fn declaration(line: &Line) -> Result<(usize, usize)> {
    let assignment = line.text.strip_prefix("ngram").unwrap_or_default();
    let (length, count) = assignment.split_once('=').unwrap_or_default();
    Ok((order(length, line)?, number::count(count.trim(), line)?))
}

fn order(digits: &str, line: &Line) -> Result<usize> {
    match digits.trim().parse() {
        Ok(order @ 1..=limits::NGRAM_ORDER) => Ok(order),
        Ok(1..) => Err(line.error(
            message!("the order is past the limit of {}", limits::NGRAM_ORDER)
                .with_limit(limits::NGRAM_ORDER as f64, "words"),
            "check the header",
        )),
        _ => Err(line.error(
            "expected a count or a section",
            "write a line such as: ngram 2=15   \\2-grams:   \\end\\",
        )),
    }
}

/// One line of a section.
struct Listing<'a> {
    ln_probability: f64,
    ln_backoff: f64,
    last_word: &'a str,
    /// The number of the n-gram's context, if the model has that context already.
    context: Option<u32>,
    /// The number of the last word, if the model has that word already. It is always `None` for a unigram.
    word: Option<WordId>,
}

/// Adds the n-grams on `lines`, each of `length` words, and returns how many of them were listed before.
fn add_ngrams(model: &mut Ngrams, length: usize, lines: &[Line]) -> Result<usize> {
    let parse = |line| listing(model, length, line).map_err(Box::new);
    let listings: Vec<_> =
        parallel::map_in_runs(lines.len(), LINES_PER_TASK, |at| parse(&lines[at]));
    let mut repeats = 0;
    for (line, listing) in lines.iter().zip(listings) {
        let listing = listing.map_err(|error| *error)?;
        let context = listing
            .context
            .unwrap_or_else(|| new_context(model, length, line));
        let word = listing
            .word
            .unwrap_or_else(|| model.words.intern(listing.last_word));
        let at = model.extension(context, word);
        let gram = &mut model.grams[at as usize];
        repeats += usize::from(gram.is_listed());
        gram.ln_probability = Some(listing.ln_probability);
        gram.ln_backoff = listing.ln_backoff;
    }
    Ok(repeats)
}

fn listing<'a>(model: &Ngrams, length: usize, line: &Line<'a>) -> Result<Listing<'a>> {
    let misshapen = || line.error(format_args!("this is not a {length}-gram"), HELP);
    let mut fields = line.text.split_ascii_whitespace();
    let ln_probability = number::logarithm(fields.next().unwrap_or_default(), LN_10, line)?;
    let mut context = Some(Ngrams::ROOT);
    for _ in 1..length {
        let word = own_name(fields.next().ok_or_else(misshapen)?);
        context = context.and_then(|context| model.child(context, model.words.get(word)?));
    }
    let last_word = own_name(fields.next().ok_or_else(misshapen)?);
    let backoff = fields.next();
    if fields.next().is_some() {
        return Err(misshapen());
    }
    Ok(Listing {
        ln_probability,
        ln_backoff: backoff.map_or(Ok(0.0), |field| number::logarithm(field, LN_10, line))?,
        last_word,
        context,
        // A unigram's word is nearly always new, so it is not looked up.
        word: (length > 1).then(|| model.words.get(last_word)).flatten(),
    })
}

/// Adds the context of a well-formed line to the model, with any new words and shorter contexts, and returns its
/// number.
fn new_context(model: &mut Ngrams, length: usize, line: &Line) -> u32 {
    let mut gram = Ngrams::ROOT;
    for name in line.text.split_ascii_whitespace().take(length).skip(1) {
        let word = model.words.intern(own_name(name));
        gram = model.extension(gram, word);
    }
    gram
}

fn own_name(word: &str) -> &str {
    if word == UNKNOWN_IN_CAPITALS {
        UNKNOWN
    } else {
        word
    }
}

/// Compares the numbers of n-grams with those in the header. A wrong header, or a missing `\end\`, is forgiven. Both at
/// once mean that the file is cut short.
fn check_counts(
    found: &[usize],
    declared: &[usize],
    has_ended: bool,
    text: &Text,
    warnings: &mut Warnings,
) -> Result<()> {
    if !has_ended && found != declared {
        return Err(text.last_line().error(
            "the file is cut short: it has no \\end\\, and not the n-grams that it declares",
            "copy it again",
        ));
    }
    if found.first().is_none_or(|&unigrams| unigrams == 0) {
        return Err(text.error("the model has no unigrams"));
    }
    if found != declared {
        warnings.push(message!(
            "{}: the header declares {declared:?} n-grams, but the file has {found:?}",
            text.place()
        ));
    }
    Ok(())
}

/// The ARPA text of a model, as KenLM demands it: with tabs, exact counts, both sentence markers, every context and
/// suffix listed, finite numbers, and an order of 2 or more.
pub(in crate::formats) fn write(model: &Ngrams, warnings: &mut Warnings) -> String {
    let mut full = model.clone().closed();
    full.order = full.order.max(KENLM_LOWEST_ORDER);
    if full.order > POCKETSPHINX_HIGHEST_ORDER {
        warnings.push(format!(
            "the model has the order {}, and pocketsphinx loads none above {POCKETSPHINX_HIGHEST_ORDER}",
            full.order
        ));
    }
    let words = spelling::unspaced(&full.words, |word| word == UNKNOWN_IN_CAPITALS, warnings);
    let by_length = full.by_length();
    let grams = &full.grams;
    let section = |length: usize| {
        by_length
            .iter()
            .copied()
            .filter(move |&at| grams[at as usize].length as usize == length)
    };
    let mut out = String::from("\\data\\\n");
    for length in 1..=full.order {
        _ = writeln!(out, "ngram {length}={}", section(length).count());
    }
    for length in 1..=full.order {
        _ = writeln!(out, "\n\\{length}-grams:");
        let lines = |numbers: &[u32]| {
            let mut lines = String::new();
            for &at in numbers {
                write_ngram(&full, &words, at, &mut lines);
            }
            lines
        };
        let numbers: Vec<u32> = section(length).collect();
        out.extend(parallel::map(numbers.chunks(LINES_PER_TASK), lines));
    }
    let is_above_one = |ln: f64| to_log10(ln) > 0.0;
    if grams
        .iter()
        .filter_map(|gram| gram.ln_probability)
        .any(is_above_one)
    {
        warnings.push("some probabilities are above 1, which KenLM refuses");
    }
    if full.order > KENLM_HIGHEST_ORDER {
        warnings.push(format!(
            "KenLM, as it is usually built, loads no order above {KENLM_HIGHEST_ORDER}"
        ));
    }
    out + "\n\\end\\\n"
}

/// Adds an n-gram's line, with the `words` as they are to be spelt.
fn write_ngram(model: &Ngrams, words: &Symbols<WordId>, at: u32, out: &mut String) {
    let gram = &model.grams[at as usize];
    _ = write!(out, "{}", gram.ln_probability.map_or(LOG10_ZERO, to_log10));
    let mut separator = '\t';
    for word in model.spelling(at) {
        out.push(separator);
        out.push_str(&words[word]);
        separator = ' ';
    }
    if (gram.length as usize) < model.order && gram.ln_backoff != 0.0 {
        _ = write!(out, "\t{}", to_log10(gram.ln_backoff));
    }
    out.push('\n');
}

fn to_log10(ln: f64) -> f64 {
    if ln.is_finite() {
        // Adding 0 turns -0 into 0.
        (ln / LN_10 * ROUNDING).round() / ROUNDING + 0.0
    } else {
        LOG10_ZERO
    }
}
