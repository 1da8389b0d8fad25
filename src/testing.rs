//! Seeded random models and brute-force answers, for tests.

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::model::ngram::{BEGIN, END};
use crate::model::{Automaton, Body, Grammar, Model, Ngrams, Symbol, Symbols, WordId};
use crate::{Warnings, analysis::source::Source};

pub const WORDS: [&str; 3] = ["a", "b", "c"];

pub fn rng(seed: u64) -> Pcg64 {
    Pcg64::seed_from_u64(seed)
}

/// Asserts that the relative error is at most `tolerance`. So only zero itself is close to zero.
#[track_caller]
pub fn assert_close(got: f64, want: f64, tolerance: f64) {
    assert!(
        got == want || (got - want).abs() <= tolerance * want.abs(),
        "got {got}, want {want}"
    );
}

/// Asserts that the absolute error is at most `distance`. Use it for a difference or a logarithm, whose relative error
/// near zero may be large.
#[track_caller]
pub fn assert_within(got: f64, want: f64, distance: f64) {
    assert!(
        got == want || (got - want).abs() <= distance,
        "got {got}, want {want}"
    );
}

#[track_caller]
pub fn model(name: &str, text: &str) -> Model {
    Model::parse(name, text, &mut Warnings::default()).unwrap()
}

#[track_caller]
pub fn grammar(text: &str) -> Grammar {
    let model = model("test.pcfg", text);
    model.body.as_grammar().expect("not a grammar").clone()
}

#[track_caller]
pub fn automaton(text: &str) -> Automaton {
    model("test.pfa", text).automaton().unwrap().clone()
}

pub fn source(grammar: &Grammar) -> Source {
    Source::new(
        &Model::new("test", Body::Grammar(grammar.clone())),
        &mut Warnings::default(),
    )
    .unwrap()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// No recursion, so the language can be listed.
    Finite,
    /// At most one nonterminal a rule, so every sum is rational.
    Linear,
    /// Any recursion, with empty rules and unary cycles.
    Any,
}

/// An improper grammar over [`WORDS`] whose total is finite and positive.
pub fn random_grammar(rng: &mut Pcg64, shape: Shape) -> Grammar {
    let (count, mut text) = (
        rng.random_range(1..=if shape == Shape::Finite { 3 } else { 4 }),
        String::new(),
    );
    for lhs in 0..count {
        text += &format!(
            "N{lhs} -> '{}' [{}/10]\n",
            WORDS[lhs % 3],
            rng.random_range(2..6)
        );
        for _ in 0..rng.random_range(1..4) {
            let (mut rhs, mut phrases) = (String::new(), 0);
            for _ in 0..rng.random_range(0..4) {
                let lowest = if shape == Shape::Finite { lhs + 1 } else { 0 };
                if rng.random_bool(0.5)
                    && lowest < count
                    && phrases < if shape == Shape::Linear { 1 } else { 2 }
                {
                    rhs += &format!(" N{}", rng.random_range(lowest..count));
                    phrases += 1;
                } else {
                    rhs += &format!(" '{}'", WORDS[rng.random_range(0..3)]);
                }
            }
            text += &format!("N{lhs} ->{rhs} [{}/40]\n", rng.random_range(1..7));
        }
    }
    grammar(&text)
}

/// A deterministic automaton in which each arc and final weight exists with probability `density`.
pub fn random_deterministic(rng: &mut Pcg64, states: usize, density: f64) -> Automaton {
    let mut text = String::from("start q0\n");
    for from in 0..states {
        for word in WORDS {
            if rng.random_bool(density) {
                text += &format!(
                    "q{from} -> q{} '{word}' [{}/40]\n",
                    rng.random_range(0..states),
                    rng.random_range(1..10)
                );
            }
        }
        if rng.random_bool(density) {
            text += &format!("final q{from} [1/4]\n");
        }
    }
    automaton(&text)
}

/// An automaton with a finite total that may be ambiguous, and have empty arcs, dead ends and two starts.
pub fn random_automaton(rng: &mut Pcg64, states: usize) -> Automaton {
    let mut text = format!(
        "start q0 [1/2]\nstart q{} [1/4]\nfinal q0 [1/8]\n",
        rng.random_range(0..states)
    );
    for from in 0..states {
        for _ in 0..rng.random_range(1..4) {
            let word = ["a", "b", "c", ""][rng.random_range(0..4)];
            text += &format!(
                "q{from} -> q{} '{word}' [{}/40]\n",
                rng.random_range(0..states),
                rng.random_range(1..10)
            );
        }
        if from > 0 && rng.random_bool(0.5) {
            text += &format!("final q{from} [1/4]\n");
        }
    }
    automaton(&text)
}

/// A back-off model over [`WORDS`] with a finite total. It is improper, and lacks some contexts and suffixes.
pub fn random_ngrams(rng: &mut Pcg64, order: usize) -> Ngrams {
    let mut model = Ngrams::new(Symbols::default(), order);
    let words = WORDS.map(|word| model.words.intern(word));
    let [begin, end] = [BEGIN, END].map(|marker| model.words.intern(marker));
    let mut spellings: Vec<Vec<WordId>> = words
        .into_iter()
        .chain([begin, end])
        .map(|word| vec![word])
        .collect();
    for length in (2..=order).flat_map(|length| [length; 5]) {
        let word = |position: usize| match position {
            0 if rng.random_bool(0.3) => begin,
            _ if position + 1 == length && rng.random_bool(0.2) => end,
            _ => words[rng.random_range(0..words.len())],
        };
        spellings.push((0..length).map(word).collect());
    }
    for spelling in spellings {
        let gram = model.entry(&spelling) as usize;
        model.grams[gram].ln_probability = Some(rng.random_range(0.02..0.22f64).ln());
        model.grams[gram].ln_backoff = rng.random_range(-1.0..0.1);
    }
    model.link();
    model
}

pub fn of_ngrams(ngrams: &Ngrams) -> Model {
    Model::new("n-grams", Body::Ngrams(ngrams.clone()))
}

/// The automaton with an arc for each context and word.
pub fn expanded(ngrams: &Ngrams) -> Model {
    Model::new(
        "expanded",
        Body::Automaton(crate::transform::expand_ngrams(ngrams).unwrap()),
    )
}

/// A grammar with recursion over 60 words in four overlapping classes, and two words that stand in rules themselves.
pub fn random_lexical_grammar(rng: &mut Pcg64) -> Model {
    let mut text = String::from(
        "S -> P0 P1 [0.3] | P2 S 'w3' [0.2] | 'of' P3 [0.2] | S P1 S [0.1] | P3 [0.1] | [0.1]\n",
    );
    for class in 0..4 {
        for word in 13 * class..13 * class + 20 {
            text += &format!("P{class} -> 'w{word}' [{}/400]\n", rng.random_range(1..30));
        }
    }
    model("lexical.pcfg", &text)
}

#[track_caller]
pub fn compared(source: &Model, model: &Model) -> crate::Comparison {
    crate::compare(source, model, &mut Warnings::default()).unwrap()
}

/// Sentences, as their words with a space after each, and their weights.
pub type Language = BTreeMap<String, f64>;

/// The weight of every sentence of at most `longest` words, by fixed-point iteration on each nonterminal's language.
pub fn enumerate(grammar: &Grammar, longest: usize) -> Language {
    let mut languages = vec![Language::new(); grammar.nonterminals.len()];
    for _ in 0..200 {
        let mut next = vec![Language::new(); languages.len()];
        for rule in grammar.rules.iter().filter(|rule| !rule.weight.is_zero()) {
            let mut prefixes = Language::from([(String::new(), rule.weight.to_f64())]);
            for &symbol in &rule.rhs {
                let word = symbol
                    .word()
                    .map(|word| Language::from([(format!("{} ", &grammar.words[word]), 1.0)]));
                let parts = if let Symbol::Nonterminal(id) = symbol {
                    &languages[id]
                } else {
                    word.as_ref().unwrap()
                };
                let mut longer = Language::new();
                for ((prefix, p), (part, q)) in prefixes
                    .iter()
                    .flat_map(|one| parts.iter().map(move |other| (one, other)))
                {
                    if prefix.matches(' ').count() + part.matches(' ').count() <= longest {
                        *longer.entry(format!("{prefix}{part}")).or_default() += p * q;
                    }
                }
                prefixes = longer;
            }
            for (sentence, p) in prefixes.into_iter() {
                *next[rule.lhs].entry(sentence).or_default() += p;
            }
        }
        if std::mem::replace(&mut languages, next) == languages {
            break;
        }
    }
    languages.swap_remove(grammar.start.index())
}

#[track_caller]
pub fn assert_same_language(got: &Language, want: &Language) {
    assert_eq!(
        got.keys().collect::<Vec<_>>(),
        want.keys().collect::<Vec<_>>()
    );
    for (got, want) in got.values().zip(want.values()) {
        assert_close(got / want, 1.0, 1e-9);
    }
}

/// The path of a sentence through a deterministic automaton, or `None` if it is rejected. The path is its start, arcs
/// and final state, as indices into [`Automaton::slots`].
pub fn path(automaton: &Automaton, sentence: &str) -> Option<Vec<usize>> {
    let (mut state, mut slots) = (automaton.starts[0].state, vec![0]);
    for word in sentence
        .split_whitespace()
        .map(|word| automaton.words.get(word))
        .chain([Some(WordId::EMPTY)])
    {
        let (at, slot) = automaton
            .slots()
            .enumerate()
            .find(|(_, slot)| slot.from == Some(state) && Some(slot.word) == word)?;
        state = slot.to.unwrap_or(state);
        slots.push(at);
    }
    Some(slots)
}
