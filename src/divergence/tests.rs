use rand::Rng;

use super::compare::Reference;
use super::estimate::Sampling;
use crate::Warnings;
use crate::analysis::inspect::inspect;
use crate::model::{Body, Grammar, Model};
use crate::testing::*;

/// Every word of [`WORDS`] and the end get a quarter.
const UNIFORM: &str =
    "start q\nq -> q 'a' [1/4]\nq -> q 'b' [1/4]\nq -> q 'c' [1/4]\nfinal q [1/4]";

/// KL from a finite language to [`UNIFORM`].
fn kl_by_enumeration(grammar: &Grammar) -> f64 {
    let language = enumerate(grammar, 99);
    let total: f64 = language.values().sum();
    let loss = |(sentence, weight): (&String, &f64)| {
        weight / total * ((weight / total).log2() + 2.0 + sentence.len() as f64)
    };
    language.iter().map(loss).sum()
}

#[test]
fn a_finite_language_has_its_exact_kl_however_ambiguous_and_whatever_words_are_merged() {
    let mut not_proved = 0;
    for seed in 0..240 {
        let mut source = Model::new(
            "",
            Body::Grammar(random_grammar(&mut rng(seed), Shape::Finite)),
        );
        source = source.respelt(|word| match (seed % 3, word) {
            (1, "a") => Vec::new(),
            (2, "a") => vec!["b".into()],
            _ => vec![word.into()],
        });
        let Body::Grammar(grammar) = &source.body else {
            unreachable!()
        };
        let row = compared(&source, &model("m.pfa", UNIFORM));
        assert_close(row.kl_bits.unwrap(), kl_by_enumeration(grammar), 1e-9);
        if inspect(&source, &mut Warnings::default())
            .unwrap()
            .unambiguous
            == Some(true)
        {
            assert_close(row.kl_lower_bound_bits.unwrap(), row.kl_bits.unwrap(), 1e-9);
        } else {
            not_proved += 1;
        }
    }
    assert!((40..220).contains(&not_proved), "{not_proved}");
}

#[test]
fn cycles_that_read_nothing_and_paths_that_determinise_leave_kl_exact() {
    let kl = |name: &str, source: &str| {
        compared(&model(name, source), &model("m.pfa", UNIFORM))
            .kl_bits
            .unwrap()
    };
    assert_close(
        kl(
            "g.pcfg",
            "S -> S [0.5] | E 'a' E [0.25] | 'b' [0.25]\nE -> E E [0.3] | [0.7]",
        ),
        3.0,
        1e-9,
    );
    // Two paths for each string of a's, whose number is geometric with mean 1 and entropy 2.
    assert_close(
        kl(
            "s.pfa",
            "start p [0.3]\nstart q [0.7]\np -> q 'a' [0.5]\nq -> p 'a' [0.5]\nfinal p [0.5]\nfinal q [0.5]",
        ),
        2.0,
        1e-9,
    );
}

#[test]
fn a_terminal_with_a_space_matches_its_joined_spelling_in_either_direction() {
    let spaced = model(
        "g.pfa",
        "start p\np -> q 'new york' [0.5]\np -> q 'paris' [0.5]\nfinal q",
    );
    let joined = model(
        "m.pfa",
        "start p\np -> q 'new_york' [0.5]\np -> q 'paris' [0.5]\nfinal q",
    );
    for (source, model) in [(&spaced, &joined), (&joined, &spaced)] {
        assert_eq!(
            compared(
                source,
                &crate::fit(source, model, &mut Warnings::default()).unwrap()
            )
            .kl_bits,
            Some(0.0)
        );
    }
}

/// A complete automaton over `a` and `b` that weighs each word a quarter, and the end a half.
fn quarters(seed: u64, states: usize) -> Model {
    let mut rng = rng(seed);
    let mut text = String::from("start q0\n");
    for state in 0..states {
        let [on_a, on_b] = [(state + 1) % states, rng.random_range(0..states)];
        text += &format!(
            "q{state} -> q{on_a} 'a' [1/4]\nq{state} -> q{on_b} 'b' [1/4]\nfinal q{state} [1/2]\n"
        );
    }
    model("quarters.pfa", &text)
}

#[test]
fn near_criticality_every_digit_that_is_given_holds_and_eight_are_given_down_to_a_margin_of_1e_7() {
    for seed in 0..40 {
        let exponent = 3 + seed as i32 % 8;
        let scale = 10u64.pow(exponent as u32);
        let nest = format!("{}/{}", scale / 2 - 1, scale);
        let stop = format!("{}/{}", scale / 2 + 1, scale);
        // Both sources have a mean of 2p / (1 - 2p) words; the second is improper, and has its recursion in two
        // components.
        let source = match seed % 2 {
            0 => format!("S -> 'a' S 'b' S [{nest}] | [{stop}]"),
            _ => format!(
                "S -> A S 'b' S [{nest}] | [{stop}]\nA -> 'a' [1/3] | B [1/9]\nB -> 'a' B [0] | 'b' [6]"
            ),
        };
        let states = [2, 3, 7, 12, 80][seed as usize % 5];
        let row = compared(&model("g.pcfg", &source), &quarters(seed, states));
        let want = 2.0 * (scale / 2 - 1) as f64 + 1.0;
        let digits = row.significant_digits.unwrap_or(12) as i32;
        assert_close(
            row.cross_entropy_bits.unwrap(),
            want,
            10f64.powi(1 - digits),
        );
        assert!(
            digits >= 8 || exponent > 7 || (states > 12 && exponent > 5),
            "seed {seed}: {digits} digits"
        );
    }
}

#[test]
fn an_improper_grammar_is_critical_only_at_the_edge_even_above_another_component() {
    for (deficit, length) in [
        ("0.999999999999999999", Some(5e8)),
        ("0.999999999999", Some(5e5)),
        ("1", None),
    ] {
        // With 4pq = 1 - d², the mean length is (1 + d) / 2d.
        let source = model(
            "g.pcfg",
            &format!(
                "S -> S S [1/4] | A [{deficit}]\nA -> 'a' A [0] | B [1/3]\nB -> B [1/3] | 'a' [2]"
            ),
        );
        let found = inspect(&source, &mut Warnings::default())
            .unwrap()
            .expected_sentence_length
            .unwrap();
        assert_close(
            found,
            length.map_or(f64::INFINITY, |length| length + 0.5),
            1e-5,
        );
    }
}

#[test]
fn error_bars_cover_the_truth_where_it_hangs_on_a_rare_rule_or_a_rare_ambiguity() {
    const RUNS: u64 = 60;
    let geometric = |rate: f64, loss: &dyn Fn(i32, f64) -> f64| -> f64 {
        (0..60)
            .map(|n| rate.powi(n) * (1.0 - rate))
            .zip(0..)
            .map(|(p, n)| p * loss(n, p))
            .sum()
    };
    // A model that is a grammar gets only an estimate. It all but forbids the rare word.
    let rare_rule = (
        model("g.pcfg", "S -> 'a' [0.999] | 'c' S [0.001]"),
        model("m.pcfg", "S -> 'a' [0.5] | 'c' S [1e-12]"),
        geometric(0.001, &|n, p| {
            (p / (0.5 * 1e-12f64.powi(n.min(20)))).max(1e-300).log2()
        }),
    );
    // Once in a thousand, a sentence is two or more b's under any of their trees.
    let mut tree_weight = 0.8;
    let mut divergence = 0.999 * (16.0 * 0.999f64).log2();
    for n in 1..200 {
        let p: f64 = 0.001 * tree_weight;
        divergence += p * (p.log2() + 2.0 * f64::from(n + 1));
        tree_weight *= 0.16 * f64::from(4 * n - 2) / f64::from(n + 1);
    }
    let rare_ambiguity = (
        model(
            "g.pcfg",
            "S -> 'a' [0.999] | B [0.001]\nB -> B B [0.2] | 'b' [0.8]",
        ),
        model("m.pfa", UNIFORM),
        divergence,
    );
    for (source, model, truth) in [rare_rule, rare_ambiguity] {
        let mut covered = 0;
        for seed in 0..RUNS {
            let warnings = &mut Warnings::default();
            let reference = Reference::new(
                &source,
                Some(Sampling { samples: 100, seed }),
                1000,
                warnings,
            )
            .unwrap();
            let (row, _) = reference.compare(&model, warnings).unwrap();
            let error = row.kl_standard_error_bits.unwrap();
            assert!(error > 0.0 && error < 0.02);
            covered += u64::from((row.kl_estimate_bits.unwrap() - truth).abs() < 2.0 * error);
        }
        assert!(covered >= RUNS * 9 / 10, "{covered}");
    }
}

#[test]
fn weighted_draws_use_every_rule_and_each_as_often_as_it_is_expected() {
    for seed in 0..20 {
        let mut grammar = random_grammar(&mut rng(seed), Shape::Any);
        let last = grammar.rules.len() - 1;
        grammar.rules[last].weight = crate::numeric::Weight::new(1e-9);
        grammar.rules[last].literal = None;
        let source = source(&grammar);
        let proper = source.proper();
        let sample =
            super::importance::draw(proper, 4000, 2000, &mut crate::numeric::seeded(seed, 0))
                .unwrap();
        assert_eq!(sample.undrawn_rules, 0);
        let mean = |value: &dyn Fn(&super::importance::Derivation) -> f64| {
            sample
                .derivations
                .iter()
                .map(|draw| draw.weight * value(draw))
                .sum::<f64>()
                / sample.derivations.len() as f64
        };
        assert_close(mean(&|_| 1.0), 1.0, 0.01);
        assert_close(mean(&|draw| draw.bits), proper.entropy(), 0.1);
    }
}
