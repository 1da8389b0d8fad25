//! `.pcfg`: the native grammar format, a superset of NLTK's.

use crate::error::{Result, Warnings, message, some_of};
use crate::formats::text::native::{self, Token};
use crate::formats::text::parameters::Parameters;
use crate::formats::text::{Line, Text, limits};
use crate::model::{Grammar, Literal, NonterminalId, Rule, Symbol};
use crate::numeric::graph::Graph;
use crate::numeric::{Weight, parallel};

const RULE_HELP: &str = "a rule looks like: S -> NP 'sleeps' [0.4] | 'yes' [0.6]";
/// How NLTK begins when it prints a grammar: `Grammar with 3 productions (start state = S)`.
const PRINTED_HEADING: &str = "Grammar with ";
/// The fewest bytes of text for which another thread is worth starting.
const LEAST_PIECE_BYTES: usize = 1 << 20;
/// While a file is read, the literal of a rule that has a weight, but no exact one.
const INEXACT: &str = "";
/// Names that people give to a start symbol.
const USUAL_STARTS: [&str; 4] = ["S", "ROOT", "TOP", "START"];

pub(in crate::formats) fn read(
    text: &Text,
    chosen: Option<&str>,
    parameters: &Parameters,
    warnings: &mut Warnings,
) -> Result<Grammar> {
    let reader = match read_in_pieces(text, LEAST_PIECE_BYTES, parameters) {
        Some(reader) => reader,
        None => read_statements(text.statements(), parameters)?,
    };
    finish(reader, text, chosen, warnings)
}

/// Reads a large file in pieces, on all threads. `None` tells the caller to read it in one go: the file is small, a
/// piece depends on the one before it, or a piece has an error.
fn read_in_pieces<'a>(
    text: &'a Text,
    least_bytes: usize,
    parameters: &Parameters,
) -> Option<Reader<'a>> {
    let bytes = least_bytes.max(text.content.len().div_ceil(rayon::current_num_threads()));
    if bytes >= text.content.len() {
        return None;
    }
    let pieces = text.pieces(bytes);
    let readers = parallel::try_map(&pieces, |piece| {
        read_statements(piece.lines().filter(Line::is_statement), parameters)
    });
    let mut readers = readers.ok()?.into_iter();
    let mut whole = readers.next()?;
    for next in readers {
        if whole.is_continued || next.declared_start.is_some() {
            return None;
        }
        whole.append(next);
    }
    Some(whole)
}

fn read_statements<'a>(
    statements: impl Iterator<Item = Line<'a>>,
    parameters: &Parameters,
) -> Result<Reader<'a>> {
    let mut reader = Reader::default();
    let mut tokens = Vec::new();
    for line in statements {
        native::tokenize(&line, &mut tokens)?;
        let is_continued = tokens.last() == Some(&Token::Join);
        if is_continued {
            tokens.pop();
        }
        let body = match &tokens[..] {
            body if reader.is_continued => body,
            [Token::Name(directive), arguments @ ..]
                if line.text.starts_with('%') && arguments.first() != Some(&Token::Arrow) =>
            {
                reader.obey(directive, arguments, &line)?;
                continue;
            }
            [Token::Name(name), Token::Arrow, body @ ..] => {
                let lhs = reader.grammar.nonterminals.intern(name);
                reader.open(lhs, line);
                body
            }
            body @ [Token::Bar, ..] => body,
            [Token::Quoted(_), Token::Arrow, ..] => {
                return Err(line.error("a left side is quoted", "only terminals take quotes"));
            }
            _ if line.text.starts_with(PRINTED_HEADING) => {
                reader.obey_printed_heading(&line)?;
                continue;
            }
            _ => return Err(line.error("expected one nonterminal and then \"->\"", RULE_HELP)),
        };
        for token in body {
            reader.extend(token, line, parameters)?;
        }
        reader.is_continued = is_continued;
    }
    Ok(reader)
}

/// Settles the weights and the start symbol, and warns of what looks like a slip.
fn finish(
    reader: Reader,
    text: &Text,
    chosen: Option<&str>,
    warnings: &mut Warnings,
) -> Result<Grammar> {
    let Reader {
        mut grammar,
        lines,
        declared_start,
        ..
    } = reader;
    let Some(first) = grammar.rules.first() else {
        return Err(text.error(format_args!("the file has no rules; {RULE_HELP}")));
    };
    grammar.start = declared_start.unwrap_or(first.lhs);
    grammar.is_unweighted = grammar.rules.iter().all(|rule| rule.literal.is_none());
    share_unweighted(&mut grammar, &lines)?;
    for rule in &mut grammar.rules {
        rule.literal.take_if(|literal| &*literal.0 == INEXACT);
    }
    let repeats = grammar.merge_repeats();
    if let Some(&first) = repeats.first() {
        warnings.push(message!(
            "{}: a repeated rule adds its weight to the first ({} in all)",
            lines[first].place(),
            repeats.len()
        ));
    }
    warn_of_undefined(&grammar, text, warnings);
    match chosen {
        Some(name) => set_start(&mut grammar, name, text)?,
        None if declared_start.is_none() => warn_of_start(&grammar, text, warnings),
        None => {}
    }
    Ok(grammar)
}

pub(super) fn set_start(grammar: &mut Grammar, name: &str, text: &Text) -> Result<()> {
    grammar.start = grammar
        .nonterminals
        .get(name)
        .ok_or_else(|| text.error(format_args!("there is no nonterminal {name}")))?;
    Ok(())
}

#[derive(Default)]
struct Reader<'a> {
    grammar: Grammar,
    /// The line on which each rule begins.
    lines: Vec<Line<'a>>,
    declared_start: Option<NonterminalId>,
    /// Whether the last line ended in a backslash.
    is_continued: bool,
}

impl<'a> Reader<'a> {
    /// Appends the rules of the reader of the `next` piece. Symbols stay in order of first appearance.
    fn append(&mut self, next: Self) {
        let grammar = &mut self.grammar;
        let nonterminals = grammar.nonterminals.intern_all(&next.grammar.nonterminals);
        let words = grammar.words.intern_all(&next.grammar.words);
        grammar.rules.reserve_exact(next.grammar.rules.len());
        for mut rule in next.grammar.rules {
            rule.lhs = nonterminals[rule.lhs];
            for symbol in &mut rule.rhs {
                *symbol = match *symbol {
                    Symbol::Nonterminal(id) => Symbol::Nonterminal(nonterminals[id]),
                    Symbol::Word(word) => Symbol::Word(words[word]),
                };
            }
            grammar.rules.push(rule);
        }
        self.lines.extend(next.lines);
        self.is_continued = next.is_continued;
    }

    fn obey(&mut self, directive: &str, arguments: &[Token], line: &Line) -> Result<()> {
        match (directive, arguments) {
            ("%", [Token::Name(word), rest @ ..]) if word == "start" => {
                self.obey("%start", rest, line)
            }
            ("%start", [Token::Name(name)]) if self.declared_start.is_none() => {
                self.declared_start = Some(self.grammar.nonterminals.intern(name));
                Ok(())
            }
            _ => Err(line.error(
                "bad or repeated directive",
                "the only directive is one line such as: %start S",
            )),
        }
    }

    fn obey_printed_heading(&mut self, line: &Line) -> Result<()> {
        let start = line.text.split_once("(start state = ");
        let name = start.and_then(|(_, rest)| rest.strip_suffix(')'));
        let argument = name.map(|name| Token::Name(name.into()));
        self.obey("%start", argument.as_slice(), line)
    }

    fn open(&mut self, lhs: NonterminalId, line: Line<'a>) {
        self.grammar
            .rules
            .push(Rule::new(lhs, Vec::new(), Weight::ZERO));
        self.lines.push(line);
    }

    fn extend(&mut self, token: &Token, line: Line<'a>, parameters: &Parameters) -> Result<()> {
        let Some(rule) = self.grammar.rules.last_mut() else {
            return Err(line.error("\"|\" continues a rule, but there is none above", RULE_HELP));
        };
        match token {
            Token::Bar => {
                let lhs = rule.lhs;
                self.open(lhs, line);
            }
            Token::Arrow | Token::Join => {
                return Err(line.error(
                    "a second \"->\" in one rule",
                    "put each left side on its own line",
                ));
            }
            _ if rule.literal.is_some() => {
                return Err(line.error(
                    "the rule goes on after its weight",
                    "put the weight last, and \"|\" between alternatives",
                ));
            }
            Token::Bracketed(text) => {
                let (weight, literal) = parameters.weight(text, &line)?;
                rule.weight = weight;
                rule.literal = Some(literal.unwrap_or_else(|| Literal(INEXACT.into())));
            }
            _ if rule.rhs.len() == limits::RULE_SYMBOLS => {
                limits::rule_length(rule.rhs.len() + 1, &line)?
            }
            Token::Quoted(word) if word.is_empty() => {}
            Token::Quoted(word) => rule.rhs.push(Symbol::Word(self.grammar.words.intern(word))),
            Token::Name(name) => rule
                .rhs
                .push(Symbol::Nonterminal(self.grammar.nonterminals.intern(name))),
        }
        Ok(())
    }
}

/// Gives equal weights to the rules of each left side that has no weights at all. It is an error if only some of its
/// rules have one. `lines` has each rule's line.
fn share_unweighted(grammar: &mut Grammar, lines: &[Line]) -> Result<()> {
    let mut rule_counts = vec![0; grammar.nonterminals.len()];
    let mut has_weights = vec![false; grammar.nonterminals.len()];
    for rule in &grammar.rules {
        rule_counts[rule.lhs] += 1;
        has_weights[rule.lhs] |= rule.literal.is_some();
    }
    for (rule, line) in grammar.rules.iter_mut().zip(lines) {
        if rule.literal.is_some() {
            continue;
        }
        if has_weights[rule.lhs] {
            let name = &grammar.nonterminals[rule.lhs];
            return Err(line.error(
                format_args!("a rule for {name} has no weight, but others have one"),
                "give a weight to all of its rules, or to none for equal shares",
            ));
        }
        let rhs = std::mem::take(&mut rule.rhs);
        *rule = Rule::with_ratio(rule.lhs, rhs, 1, rule_counts[rule.lhs]);
    }
    Ok(())
}

/// For each nonterminal, whether the start symbol leads to it.
pub(super) fn reached_from_start(grammar: &Grammar) -> Vec<bool> {
    let uses = grammar.rules.iter().flat_map(|rule| {
        let lhs = rule.lhs.index();
        rule.nonterminals().map(move |id| (lhs, id.index()))
    });
    Graph::from_pairs(grammar.nonterminals.len(), uses).reachable([grammar.start.index()])
}

fn warn_of_undefined(grammar: &Grammar, text: &Text, warnings: &mut Warnings) {
    let undefined = grammar
        .nonterminals
        .names()
        .zip(grammar.rule_sums())
        .filter(|(_, sum)| sum.is_none());
    let undefined = some_of(undefined.map(|(name, _)| name));
    if !undefined.is_empty() {
        let path = text.place();
        warnings.push(message!(
            "{}: undefined nonterminals derive nothing: {undefined} (terminals need quotes)",
            path
        ));
    }
}

/// Warns if the first left side, which is the start symbol by default, looks like the wrong one, as it may after the
/// rules were sorted. The signs are nonterminals that it cannot reach, or another with a usual start symbol's name.
fn warn_of_start(grammar: &Grammar, text: &Text, warnings: &mut Warnings) {
    let reached = grammar
        .nonterminals
        .names()
        .zip(reached_from_start(grammar));
    let missed = some_of(
        reached
            .filter(|(_, is_reached)| !is_reached)
            .map(|(name, _)| name),
    );
    let path = text.place();
    let start = &grammar.nonterminals[grammar.start];
    let usual = USUAL_STARTS
        .iter()
        .find(|name| grammar.nonterminals.get(name).is_some());
    let why = if !missed.is_empty() {
        format!("it never reaches {missed}")
    } else if let Some(name) = usual
        && !USUAL_STARTS.contains(&start)
    {
        format!("there is also {name}")
    } else {
        return;
    };
    warnings.push(message!(
        "{}: took the first left side, {start}, as the start symbol, but {why}; add a line \
         \"%start NAME\"",
        path
    ));
}

pub(in crate::formats) fn write(grammar: &Grammar) -> String {
    let speller = Speller::new(grammar);
    let mut out = format!("%start {}\n", speller.nonterminals[grammar.start]);
    for rule in &grammar.rules {
        speller.spell(rule, &mut out);
        native::end_line(&mut out, rule.weight, rule.literal.as_ref());
    }
    out
}

/// Writes rules without their weights.
pub(crate) struct Speller {
    pub nonterminals: Vec<String>,
    pub words: Vec<String>,
}

impl Speller {
    pub fn new(grammar: &Grammar) -> Self {
        let nonterminals = grammar.nonterminals.names().map(native::escaped).collect();
        Self {
            nonterminals,
            words: grammar.words.names().map(native::in_quotes).collect(),
        }
    }

    pub fn spell(&self, rule: &Rule, out: &mut String) {
        out.extend([&self.nonterminals[rule.lhs], " ->"]);
        for &symbol in &rule.rhs {
            out.push(' ');
            out.push_str(match symbol {
                Symbol::Nonterminal(id) => &self.nonterminals[id],
                Symbol::Word(id) => &self.words[id],
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[test]
    fn pieces_give_the_grammar_of_the_whole_wherever_they_are_cut_or_else_nothing() {
        let content = "%start B\nA -> 'x' B [1]\n | 'y' [2]\nC -> \\\n D 'z' [3]\n# none\nB -> C A 'w' 'x' [4]\nD -> [5]\n";
        let text = Text::tidied(Path::new("g.pcfg"), content.into());
        let written = |reader: Reader| {
            let words: Vec<String> = reader.grammar.words.names().map(String::from).collect();
            let lines: Vec<usize> = reader.lines.iter().map(|line| line.number).collect();
            (write(&reader.grammar), words, lines)
        };
        let whole = written(read_statements(text.statements(), &Parameters::default()).unwrap());
        let job = crate::Job::default().threads(8);
        let in_pieces = |bytes| {
            job.run(|| Ok(read_in_pieces(&text, bytes, &Parameters::default()).map(written)))
                .unwrap()
        };
        let outcomes: Vec<_> = (1..content.len()).filter_map(in_pieces).collect();
        assert!((10..content.len() - 10).contains(&outcomes.len()));
        assert!(outcomes.iter().all(|outcome| *outcome == whole));
    }
}
