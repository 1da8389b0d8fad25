//! The dense parser against the sparse chart. Most of these grammars are too small for the dense parser to be chosen,
//! so the tests build it directly.

use rand::Rng;
use rand_pcg::Pcg64;

use super::*;
use crate::analysis::source::Proper;
use crate::model::{Body, Grammar, Model, WordId};
use crate::numeric::Weight;
use crate::sentences::parse::chart::InsideOutside;
use crate::sentences::parse::weigher::Weigher;
use crate::testing::*;
use crate::{Predictor, Warnings};

fn matrices(grammar: &Grammar) -> DenseGrammar {
    DenseGrammar::within(grammar, usize::MAX, usize::MAX)
        .unwrap()
        .unwrap()
}

/// A random grammar with unary cycles, longer rules, and nonterminals that are both leaves and phrases.
fn without_empty_rules(rng: &mut Pcg64) -> Grammar {
    let mut text = String::from("N0 -> N0 N0 [0.1]\n");
    for lhs in 0..4 {
        text += &format!("N{lhs} -> '{}' [0.3]\n", WORDS[lhs % 3]);
        for length in [1, 2, 2, 2, 3] {
            let symbol = |_| match rng.random_range(0..6) {
                at @ 0..4 => format!(" N{at}"),
                at => format!(" '{}'", WORDS[at - 4]),
            };
            let rhs: String = (0..length).map(symbol).collect();
            text += &format!("N{lhs} ->{rhs} [{}/100]\n", rng.random_range(1..12));
        }
    }
    grammar(&text)
}

#[test]
fn weights_and_rule_counts_are_those_of_the_sparse_chart() {
    let mut accepted = 0;
    for seed in 0..20 {
        let mut rng = rng(seed);
        let grammar = without_empty_rules(&mut rng);
        let tables = matrices(&grammar);
        let dense = DenseOutside::new(matrices(&grammar));
        let sparse = InsideOutside::<Weight>::new(&grammar).unwrap();
        let mut dense_uses = dense.no_uses();
        let mut sparse_uses = sparse.no_uses();
        for length in 0..10 {
            let words: Vec<WordId> = (0..length)
                .map(|_| rng.random_range(0..grammar.words.len()).into())
                .collect();
            let want = sparse.add_sentence(&words, 2.0, &mut sparse_uses).unwrap();
            accepted += usize::from(want.is_some());
            let want = want.unwrap_or(Weight::ZERO).log2();
            assert_close(
                inside_weight(&tables, &words).unwrap().unwrap().log2(),
                want,
                1e-12,
            );
            assert_close(
                dense
                    .add_sentence(&words, 2.0, &mut dense_uses)
                    .unwrap()
                    .unwrap()
                    .log2(),
                want,
                1e-12,
            );
        }
        let counts = dense.rule_counts(dense_uses, grammar.rules.len());
        for (got, want) in counts.iter().zip(sparse.rule_counts(sparse_uses).unwrap()) {
            assert_close(got.to_f64(), want.to_f64(), 1e-11);
        }
    }
    assert!(accepted > 80, "{accepted}");
}

#[test]
fn next_words_are_those_of_earleys_parser() {
    let mut rows = 0;
    for seed in 0..20 {
        let mut rng = rng(seed);
        let grammar = Proper::of(&without_empty_rules(&mut rng)).unwrap().grammar;
        let tables = DensePrefixes::new(matrices(&grammar)).unwrap();
        let mut parser = DenseParser::new(&tables);
        let predictor = Predictor::new(
            &Model::new("g", Body::Grammar(grammar.clone())),
            &mut Warnings::default(),
        )
        .unwrap();
        let mut prefix = predictor.start();
        for _ in 0..12 {
            for (word, want) in predictor.words().iter().zip(prefix.probabilities()) {
                let column = grammar
                    .words
                    .get(word)
                    .map_or(grammar.words.len(), WordId::index);
                assert_close(parser.next[column], *want, 1e-11);
            }
            let word = WordId::from(rng.random_range(0..grammar.words.len()));
            if prefix.advance(&grammar.words[word]).is_ok() {
                parser.read(&tables, word);
                rows += 1;
            }
        }
    }
    assert!(rows > 150, "{rows}");
}

#[test]
fn a_long_sentence_keeps_its_digits_and_a_lost_reading_is_noticed() {
    let catalan = grammar("S -> S S [1/2] | 'a' [1e-9]");
    let log2_trees: f64 = (2..300)
        .map(|k| (f64::from(299 + k) / f64::from(k)).log2())
        .sum();
    let weight = inside_weight(&matrices(&catalan), &[WordId(0); 300])
        .unwrap()
        .unwrap();
    assert_close(
        weight.log2(),
        log2_trees - 299.0 + 300.0 * 1e-9f64.log2(),
        1e-12,
    );

    let garden_path = grammar(
        "S -> B Y [1/2] | A X [1/2]\nA -> A T [1/2] | 'a' [1/2]\nB -> B T [1e-20] | 'a' [1]\nT -> 'a'\nX -> 'x'\nY -> 'y'",
    );
    let word = |name| garden_path.words.get(name).unwrap();
    let words = [vec![word("a"); 30], vec![word("y")]].concat();
    assert!(
        inside_weight(&matrices(&garden_path), &words)
            .unwrap()
            .is_none()
    );
}

#[test]
fn a_grammar_with_every_rule_takes_the_matrices_by_itself_and_falls_back_where_they_fail() {
    let names: Vec<String> = (0..12).map(|at| format!("N{at}")).collect();
    let mut text = String::new();
    for lhs in &names[..6] {
        for (left, right) in names
            .iter()
            .flat_map(|left| names.iter().map(move |right| (left, right)))
        {
            text += &format!(
                "{lhs} -> {left} {right} [{}]\n",
                if left == "N11" { "1e-330" } else { "1/144" }
            );
        }
    }
    for (lhs, word) in names[6..].iter().zip(["a", "a", "a", "a", "a", "b"]) {
        text += &format!("{lhs} -> '{word}' [1]\n");
    }
    let dense = model("g.pcfg", &text);
    assert!(DenseGrammar::if_it_pays(&grammar(&text)).unwrap().is_some());
    let weigher = Weigher::new(&dense).unwrap();
    let words = ["b", "a"].map(|word| weigher.word(word).unwrap());
    let bits = 330.0 * 10f64.log2() - 5f64.log2();
    assert_close(-weigher.weight(&words).unwrap().log2(), bits, 1e-12);
    let warnings = &mut Warnings::default();
    let total = crate::inspect(&dense, warnings)
        .unwrap()
        .total_mass
        .unwrap();
    let predicted = crate::predict(&dense, &[["b", "a"]], &Default::default(), warnings).unwrap();
    assert_close(
        predicted.sentences[0].surprisal_bits.iter().sum(),
        bits + total.log2(),
        1e-12,
    );
    let options = crate::TrainGrammarOptions {
        iterations: Some(1),
        ..Default::default()
    };
    let trained =
        crate::train_grammar(&dense, &[["b", "a"], ["a", "a"]], &options, warnings).unwrap();
    assert_close(trained.log_likelihood, 0.25f64.ln(), 1e-12);
}
