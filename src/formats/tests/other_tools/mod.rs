//! Files mean here what they mean to the tools that write them. This file has the shared helpers, and the tests of
//! unusual spaces, which concern every format.

mod automata;
mod grammars;

use super::{language, there_and_back};
use crate::error::{Result, Warnings};
use crate::testing::assert_same_language;
use crate::*;

/// A model, and the warnings that reading it gave, joined into one text.
struct Read {
    model: Model,
    said: String,
}

fn read_with(name: &str, content: &str, options: &ReadOptions) -> Result<Read> {
    let mut warnings = Warnings::default();
    let model = Model::parse_with(name, content, options, &mut warnings)?;
    Ok(Read {
        model,
        said: warnings.iter().collect(),
    })
}

fn read(name: &str, content: &str) -> Read {
    read_with(name, content, &ReadOptions::default()).unwrap()
}

fn read_as(format: Format, content: &str) -> Read {
    let options = ReadOptions {
        from: Some(format),
        ..ReadOptions::default()
    };
    read_with("unnamed", content, &options).unwrap()
}

fn refusal(name: &str, content: &str) -> String {
    Model::parse(name, content, &mut Warnings::default())
        .unwrap_err()
        .to_string()
}

impl Read {
    /// Asserts that the model's sentences of up to three words are these, with these weights.
    #[track_caller]
    fn has(&self, sentences: &[(&str, f64)]) -> &Self {
        let spelt = |&(sentence, weight): &(&str, f64)| {
            (format!("{sentence} ").trim_start().into(), weight)
        };
        assert_same_language(
            &language(&self.model),
            &sentences.iter().map(spelt).collect(),
        );
        self
    }

    #[track_caller]
    fn says(&self, words: &str) {
        assert!(self.said.contains(words), "{}", self.said);
    }

    #[track_caller]
    fn is_silent(&self) {
        assert_eq!(self.said, "");
    }
}

const PRICE: &str = "10\u{a0}000";

#[test]
fn a_tools_word_keeps_its_unusual_spaces_through_every_format() {
    for word in [PRICE, "\u{3000}", "\u{200b}", "\u{feff}a"] {
        let arpa = format!(
            "\\data\\\nngram 1=3\n\\1-grams:\n-99\t<s>\n-0.3\t</s>\n-0.3\t{word}\n\\end\\\n"
        );
        let ngrams = read("n.arpa", &arpa).model;
        for name in [
            "n.arpa",
            "a.fst.txt",
            "a.fst",
            "a.fsg",
            "a.slf",
            "a.pfa",
            "g.pcfg",
        ] {
            let again = there_and_back(&ngrams, name, None);
            assert!(again.words().get(word).is_some(), "{word:?} in {name}");
        }
    }
    read("l", &format!("key\n0 1 {PRICE} 0,0,\n1\n")).has(&[(PRICE, 1.0)]);
    read("g.pcfg", &format!("S\u{a0}-> '{PRICE}'")).has(&[("10 000", 1.0)]);
}

#[test]
fn sentences_are_parted_at_an_unusual_space_unless_the_model_has_the_word() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.txt");
    write_file(&path, format!("{PRICE} a\u{a0}b\n").as_bytes()).unwrap();
    let model = read("a.fst.txt", &format!("0 1 {PRICE}\n1 2 a\n2 3 b\n3")).model;
    let warnings = &mut Warnings::default();
    let sentences = read_sentences_for(&model, &path, warnings).unwrap();
    assert_eq!(sentences, [[PRICE, "a", "b"]]);
    let scores = score(&model, &sentences, &ScoreOptions::default(), warnings).unwrap();
    assert_eq!(scores.accepted, 1);
}

#[test]
fn a_vocabulary_may_have_a_space_and_a_no_break_space() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("vocab.json");
    let json = "{\"<pad>\":\u{a0}0, \"\\\"\": 1, \" \": 2, \"\u{a0}\": 3, \"\u{200b}\": 4, \"\u{feff}\": 5}";
    write_file(&path, json.as_bytes()).unwrap();
    let labels = Labels::read(&path, 6, None, &mut Warnings::default()).unwrap();
    assert_eq!(labels.columns(), 6);
}
