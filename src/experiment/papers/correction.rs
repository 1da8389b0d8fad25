//! Table 3 of Gerdjikov, Mitankin and Nenchev: the candidate generator alone, against all features.

use rand::Rng;
use serde::Deserialize;
use serde_json::json;

use crate::analysis::source::Source;
use crate::error::{Result, Warnings};
use crate::experiment::config::ConfigFile;
use crate::formats::ReadOptions;
use crate::formats::corpus::{pairs, sentences};
use crate::learn::corrector::{self, CorrectorFeatures, CorrectorOptions};
use crate::numeric::{memory, seeded};
use crate::report::plot::{Bar, Bars, Plot};
use crate::report::table::{Cell, Table};
use crate::report::{Figure, Report};
use crate::sentences::error_rates::Quality;
use crate::sentences::sample::derivations::Sampler;

/// Typical OCR errors: a clean character, and what it is misread as.
const CONFUSIONS: [(&str, &str); 12] = [
    ("m", "rn"),
    ("d", "cl"),
    ("e", "c"),
    ("h", "b"),
    ("l", "1"),
    ("i", "l"),
    ("a", "o"),
    ("o", "a"),
    ("n", "u"),
    ("t", "f"),
    ("s", ""),
    (" ", ""),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(rename = "kind")]
    _kind: String,
    title: Option<String>,
    #[serde(default)]
    seed: u64,
    /// The grammar that the clean sentences are drawn from.
    source: String,
    /// The number of sentences to train on. A quarter as many more are drawn to test on.
    sentences: std::num::NonZeroUsize,
    /// The probability that a character listed in [`CONFUSIONS`] is misread.
    noise: f64,
    #[serde(default)]
    corpus: Vec<Corpus>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Corpus {
    name: String,
    train: String,
    test: String,
    vocabulary: Option<String>,
}

/// Blocks of `(noisy, clean)` lines. Context runs across the lines of a block, and not from one block to the next.
type Blocks<'a> = [Vec<(&'a str, &'a str)>];

/// The memory that a drawn sentence takes for each rule of its derivation: its clean and noisy text, their alignment
/// and its lattice.
const BYTES_PER_SENTENCE: f64 = 2e3;

/// The quality of one system on one text.
struct Measured {
    system: &'static str,
    quality: Quality,
}

fn misread(clean: &str, chance: f64, rng: &mut impl Rng) -> String {
    let mut noisy = String::new();
    for character in clean.split_inclusive(|_| true) {
        let mut read = character;
        if let Some((_, confused)) = CONFUSIONS.iter().find(|(right, _)| *right == character) {
            let draw: f64 = rng.random();
            if draw < chance {
                read = confused;
            }
        }
        noisy.push_str(read);
    }
    noisy
}

fn systems(train: &Blocks, test: &Blocks, vocabulary: &[&str]) -> Result<Vec<Measured>> {
    let mut options = CorrectorOptions {
        vocabulary: vocabulary.iter().map(|&word| word.into()).collect(),
        ..CorrectorOptions::default()
    };
    let aligned = corrector::aligned(train, &options)?;
    let noisy: Vec<Vec<&str>> = test
        .iter()
        .map(|block| block.iter().map(|&(noisy, _)| noisy).collect())
        .collect();
    let mut measured = vec![Measured {
        system: "uncorrected",
        quality: Quality::of(test),
    }];
    for (system, features) in [
        ("generator alone", CorrectorFeatures::Generator),
        ("all features", CorrectorFeatures::All),
    ] {
        options.features = features;
        let (corrector, _) = corrector::fit(aligned.clone(), &options)?;
        let quality = Quality::after(&corrector.correct_blocks(&noisy)?, test);
        measured.push(Measured { system, quality });
    }
    Ok(measured)
}

/// Makes a block of each `(noisy, clean)` line whose noisy side is not blank.
fn blocks(lines: &[(String, String)]) -> Vec<Vec<(&str, &str)>> {
    let filled = lines.iter().filter(|(noisy, _)| !noisy.trim().is_empty());
    filled
        .map(|(noisy, clean)| vec![(noisy.as_str(), clean.as_str())])
        .collect()
}

fn on_generated_text(
    file: &ConfigFile,
    config: &Config,
    warnings: &mut Warnings,
) -> Result<Vec<Measured>> {
    let model = file
        .open(&config.source)?
        .model(&ReadOptions::default(), warnings)?;
    let source = Source::new(&model, warnings)?;
    let count = config.sentences.get();
    let mut rng = seeded(config.seed, 0);
    memory::require(
        count as f64 * source.proper().size() * BYTES_PER_SENTENCE,
        || format!("{count} sentences"),
    )?;
    let mut lines = Vec::new();
    for words in
        Sampler::new(&source.proper().grammar).sentences(count + count.div_ceil(4), &mut rng)?
    {
        let clean = source.words().sentence(&words);
        let noisy = misread(&clean, config.noise, &mut rng);
        lines.push((noisy, clean));
    }
    systems(&blocks(&lines[..count]), &blocks(&lines[count..]), &[])
}

fn on_corpus(file: &ConfigFile, corpus: &Corpus, warnings: &mut Warnings) -> Result<Vec<Measured>> {
    let train = file.text(&corpus.train, warnings)?;
    let test = file.text(&corpus.test, warnings)?;
    let list;
    let mut vocabulary = Vec::new();
    if let Some(path) = &corpus.vocabulary {
        list = file.text(path, warnings)?;
        vocabulary = sentences::word_list(&list, warnings)?;
    }
    systems(
        &pairs::read(&train)?.blocks,
        &pairs::answers(&test)?,
        &vocabulary,
    )
}

pub(crate) fn run(file: &ConfigFile, warnings: &mut Warnings) -> Result<Report> {
    let config: Config = file.parse()?;
    file.require_noise(config.noise)?;
    let mut texts = vec![(
        "generated".to_owned(),
        on_generated_text(file, &config, warnings)?,
    )];
    for corpus in &config.corpus {
        // A corpus under GRAMATA_DATA is left out where that is not set.
        if file.resolve(&corpus.train).is_ok() {
            texts.push((corpus.name.clone(), on_corpus(file, corpus, warnings)?));
        }
    }
    Ok(report(config.title.unwrap_or_else(|| file.stem()), &texts))
}

fn report(title: String, texts: &[(String, Vec<Measured>)]) -> Report {
    let mut table = Table::new(&[
        ("text", ""),
        ("system", ""),
        (
            "word errors (%)",
            "Edits over reference words, on lines that were not trained on.",
        ),
        (
            "BLEU (%)",
            "The geometric mean of the precisions of one to four words, with the penalty for brevity.",
        ),
        ("right lines (%)", "Lines with no error at all."),
    ]);
    table.digits = 2;
    let mut records = Vec::new();
    let mut bars = Vec::new();
    for (name, systems) in texts {
        for (colour, Measured { system, quality }) in systems.iter().enumerate() {
            let figures = [quality.word_error_rate, quality.bleu, quality.accuracy]
                .map(|share| share.map(|share| 100.0 * share));
            table.rows.push(
                [name.as_str().into(), (*system).into()]
                    .into_iter()
                    .chain(figures.map(Cell::from))
                    .collect(),
            );
            records.push(json!({ "text": name, "system": system, "word_error_rate": quality.word_error_rate, "bleu": quality.bleu, "accuracy": quality.accuracy }));
            bars.push(Bar {
                label: format!("{name}: {system}"),
                colour,
                value: figures[0],
                text: Cell::from(figures[0]).text(2),
            });
        }
    }
    let mut report = Report::new(title, "correction", table);
    report.summary =
        "What language models and trained weights add to a candidate generator.".into();
    let plot = Plot::Bars(Bars {
        axis: "word errors (%)".into(),
        bars,
        levels: Vec::new(),
    });
    report.figures = vec![Figure {
        name: "errors".into(),
        title: "Word errors".into(),
        caption: "Shorter is better.".into(),
        plot,
    }];
    report.results = json!({ "systems": records });
    report.records = records;
    report
}
