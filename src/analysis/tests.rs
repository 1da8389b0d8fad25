use super::ambiguity::{Ambiguity, ambiguity};
use super::derivations::Derivations;
use super::exact::Fractions;
use super::forms::as_grammar;
use super::inspect::{Inspection, inspect};
use super::normalize::normalize;
use super::paths::Paths;
use super::source::Proper;
use crate::model::{Acceptor, Body, Model};
use crate::numeric::{Weight, rational};
use crate::sentences::ngram_counts::contexts::{self, Interest};
use crate::testing::*;
use crate::{Error, Warnings};

fn inspected(text: &str) -> Inspection {
    inspect(&model("test.pcfg", text), &mut Warnings::default()).unwrap()
}

#[test]
fn binary_trees_have_the_mass_and_length_of_the_closed_form() {
    for p in [0.1, 0.4, 0.499, 0.499999, 0.500001, 0.6, 0.9f64] {
        let found = inspected(&format!("S -> S S [{p}] | 'a' [{:.6}]", 1.0 - p));
        let low = p.min(1.0 - p);
        assert_close(found.total_mass.unwrap(), low / p, 1e-10);
        assert_close(
            found.expected_sentence_length.unwrap(),
            (1.0 - low) / (1.0 - 2.0 * low),
            1e-8,
        );
    }
}

#[test]
fn critical_grammars_have_their_mass_to_every_digit_and_no_mean_length() {
    for (text, mass) in [
        ("S -> S S [1/2] | 'a' [1/2]", 1.0),
        ("S -> S S [1/4] | 'a' [1]", 2.0),
        ("S -> S S [1/2] | A [1/2]\nA -> A A [1/2] | 'a' [1/2]", 1.0),
    ] {
        let found = inspected(text);
        assert_eq!(
            (found.total_mass, found.expected_sentence_length),
            (Some(mass), Some(f64::INFINITY)),
            "{text}"
        );
    }
}

#[test]
fn divergence_and_the_empty_language_are_told_apart() {
    assert!(matches!(
        Derivations::of(&grammar("S -> S S [1] | 'a' [1]")),
        Err(Error::Divergent(_))
    ));
    assert!(matches!(
        Derivations::of(&grammar("S -> S [1] | 'a' [1]")),
        Err(Error::Divergent(_))
    ));
    assert!(matches!(
        Derivations::of(&grammar("S -> S 'a'")),
        Err(Error::EmptyLanguage(_))
    ));
    assert_eq!(
        inspected("S -> 'a'\nU -> U U [5] | 'b' [5]").total_mass,
        Some(1.0)
    );
}

#[test]
fn floating_point_counts_agree_with_fractions() {
    for seed in 0..100 {
        let grammar = random_grammar(&mut rng(seed), Shape::Linear);
        let derivations = Derivations::of(&grammar).unwrap();
        let fractions = Fractions::of(&grammar, &derivations).unwrap();
        assert_close(
            derivations.total.to_f64(),
            rational::to_weight(&fractions.total).to_f64(),
            1e-13,
        );
        for (got, want) in derivations
            .counts()
            .zip(fractions.counts(&grammar, &derivations).unwrap())
        {
            assert_close(got.to_f64(), rational::to_weight(&want).to_f64(), 1e-12);
        }
    }
}

#[test]
fn a_rules_count_is_the_derivative_of_the_log_total_by_its_log_weight() {
    for seed in 0..60 {
        let grammar = random_grammar(&mut rng(seed), Shape::Any);
        for (at, count) in Derivations::of(&grammar).unwrap().counts().enumerate() {
            let [low, high] = [-1e-5, 1e-5].map(|step| {
                let mut moved = grammar.clone();
                let rule = &mut moved.rules[at];
                rule.weight = rule.weight * Weight::from_ln(step);
                rule.literal = None;
                Derivations::of(&moved).unwrap().total.ln()
            });
            assert_close(count.to_f64(), (high - low) / 2e-5, 1e-6);
        }
    }
}

#[test]
fn normalising_divides_every_sentence_by_the_total() {
    for seed in 0..40 {
        let mut rng = rng(seed);
        for body in [
            Body::Grammar(random_grammar(&mut rng, Shape::Any)),
            Body::Automaton(random_automaton(&mut rng, 4)),
        ] {
            let model = Model::new("test", body);
            let warnings = &mut Warnings::default();
            let total = inspect(&model, warnings).unwrap().total_mass.unwrap();
            let proper = normalize(&model, warnings).unwrap();
            let want = enumerate(&as_grammar(&model).unwrap(), 3)
                .into_iter()
                .map(|(sentence, p)| (sentence, p / total));
            assert_same_language(
                &enumerate(&as_grammar(&proper).unwrap(), 3),
                &want.collect(),
            );
            assert_eq!(inspect(&proper, warnings).unwrap().proper, Some(true));
        }
    }
}

#[test]
fn an_automaton_and_its_right_linear_grammar_have_the_same_sums() {
    for seed in 0..100 {
        let automaton = random_automaton(&mut rng(seed), 5);
        let paths = Paths::of(&automaton).unwrap();
        let derivations = Derivations::of(&automaton.to_grammar()).unwrap();
        assert_close(
            paths.expectations().entropy_bits,
            derivations.entropy_bits(),
            1e-11,
        );
        for (got, want) in paths.counts().zip(derivations.counts()) {
            assert_close(got.to_f64(), want.to_f64(), 1e-11);
        }
    }
}

#[test]
fn an_automaton_is_called_ambiguous_exactly_when_a_string_has_two_paths() {
    let mut ambiguous = 0;
    let mut unambiguous = 0;
    for seed in 0..150 {
        let automaton = random_automaton(&mut rng(seed), 3);
        let acceptor = Acceptor::of(&automaton);
        let paths = |longest| {
            enumerate(
                &automaton
                    .reweighted(std::iter::repeat(Weight::ONE))
                    .to_grammar(),
                longest,
            )
        };
        match ambiguity(&acceptor, &acceptor.useful_states()) {
            Ambiguity::Witness(words, state) => {
                let words = [words, super::ambiguity::completion(&acceptor, state)].concat();
                let sentence: String = words
                    .iter()
                    .map(|&word| format!("{} ", &automaton.words[word]))
                    .collect();
                assert!(paths(words.len())[&sentence] >= 2.0);
                ambiguous += 1;
            }
            Ambiguity::None => {
                assert!(paths(4).values().all(|&count| count == 1.0));
                unambiguous += 1;
            }
            Ambiguity::Unknown => panic!("three states are within the limit"),
        }
    }
    assert!(ambiguous > 15 && unambiguous > 15);
}

#[test]
fn a_grammar_proved_unambiguous_has_one_derivation_a_sentence() {
    let mut proofs = 0;
    for seed in 0..200 {
        let mut grammar = random_grammar(&mut rng(seed), Shape::Any);
        if super::lr::is_unambiguous(&crate::model::trim_grammar(&grammar)) == Some(true) {
            for rule in &mut grammar.rules {
                rule.weight = Weight::ONE;
            }
            assert!(enumerate(&grammar, 5).values().all(|&count| count == 1.0));
            proofs += 1;
        }
    }
    assert!(proofs > 30);
}

#[test]
fn substring_counts_and_lengths_agree_with_enumeration() {
    for seed in 0..60 {
        let proper = Proper::of(&random_grammar(&mut rng(seed), Shape::Finite)).unwrap();
        let language = enumerate(&proper.grammar, 99);
        let words = proper.grammar.framed().words;
        let mut want = Language::new();
        let mut lengths = vec![0.0; 30];
        for (sentence, p) in &language {
            let framed: Vec<&str> = ["<s>"]
                .into_iter()
                .chain(sentence.split_whitespace())
                .chain(["</s>"])
                .collect();
            for ngram in (1..=3).flat_map(|size| framed.windows(size)) {
                *want.entry(ngram.join(" ")).or_default() += p;
            }
            lengths[framed.len() - 2] += p;
        }
        let interest = |history: &[_]| {
            if history.len() < 2 {
                Interest::Branch
            } else {
                Interest::Leaf
            }
        };
        let found = contexts::walk(&proper, interest, |history, followers| {
            Some(
                followers
                    .iter()
                    .map(|&(word, count)| {
                        (words.sentence(&[history, &[word]].concat()), count.to_f64())
                    })
                    .collect::<Vec<_>>(),
            )
        });
        assert_same_language(&found.unwrap().into_iter().flatten().collect(), &want);
        let found_lengths = crate::sentences::lengths::of_grammar(&proper.grammar, 29).unwrap();
        assert_eq!(found_lengths.len(), lengths.len());
        for (got, want) in found_lengths.into_iter().zip(lengths) {
            assert_close(got, want, 1e-12);
        }
    }
}

#[test]
fn scores_agree_with_enumeration() {
    let mut scored = 0;
    for seed in 0..40 {
        let mut rng = rng(seed);
        for body in [
            Body::Grammar(random_grammar(&mut rng, Shape::Any)),
            Body::Automaton(random_automaton(&mut rng, 4)),
        ] {
            let model = Model::new("test", body);
            let scorer = crate::sentences::parse::weigher::Weigher::new(&model).unwrap();
            for (sentence, want) in enumerate(&as_grammar(&model).unwrap(), 4) {
                let words: Vec<_> = sentence
                    .split_whitespace()
                    .map(|word| scorer.word(word).unwrap())
                    .collect();
                assert_close(scorer.weight(&words).unwrap().to_f64() / want, 1.0, 1e-9);
                scored += 1;
            }
        }
    }
    assert!(scored > 200, "{scored}");
}

#[test]
fn a_long_sentence_does_not_underflow() {
    let model = model("g.pcfg", "S -> 'a' S [1e-5] | 'a' [1/2]");
    let weight = crate::sentences::parse::weigher::Weigher::new(&model)
        .unwrap()
        .weight(&[crate::model::WordId(0); 101])
        .unwrap();
    assert_close(weight.ln(), 100.0 * 1e-5f64.ln() + 0.5f64.ln(), 1e-12);
}

#[test]
fn sampled_sentences_come_as_often_as_they_should() {
    const DRAWS: usize = 20_000;
    let mut checked = 0;
    for seed in 0..10 {
        let grammar = Proper::of(&random_grammar(&mut rng(seed), Shape::Any))
            .unwrap()
            .grammar;
        let sample = crate::sentences::sample::derivations::Sampler::new(&grammar)
            .sentences(DRAWS, &mut crate::numeric::seeded(seed, 0))
            .unwrap();
        let sample: Vec<String> = sample
            .iter()
            .map(|words| grammar.words.sentence(words))
            .collect();
        for (sentence, p) in enumerate(&grammar, 2) {
            let seen = sample
                .iter()
                .filter(|drawn| *drawn == sentence.trim())
                .count() as f64;
            let expected = p * DRAWS as f64;
            assert!((seen - expected).abs() < 4.5 * expected.sqrt() + 2.0);
            checked += 1;
        }
    }
    assert!(checked >= 10, "{checked}");
}

#[test]
fn the_best_path_is_the_heaviest() {
    let mut checked = 0;
    for seed in 0..60 {
        let automaton = random_deterministic(&mut rng(seed), 4, 0.8);
        let paths = match Paths::of(&automaton) {
            Err(Error::EmptyLanguage(_)) => continue,
            paths => paths.unwrap(),
        };
        checked += 1;
        let (words, share) = paths.best();
        let language = enumerate(&automaton.to_grammar(), 3);
        let sentence: String = words
            .iter()
            .map(|&word| format!("{} ", &automaton.words[word]))
            .collect();
        assert_close(
            language[&sentence],
            language.values().copied().fold(0.0, f64::max),
            1e-14,
        );
        assert_close((share * paths.total).to_f64(), language[&sentence], 1e-14);
    }
    assert!(checked >= 40, "{checked}");
}

#[test]
fn a_sentences_paths_have_their_entropy() {
    // An empty loop makes the number of rounds geometric, which adds two bits to the one of the parallel arcs.
    let looped = automaton(
        "start p\np -> p [1/2]\np -> q 'a' [1/8]\np -> q 'a' [1/8]\np -> q 'b' [1/4]\nfinal q",
    );
    assert_close(
        crate::sentences::parse::weigher::Weigher::of_automaton(&looped)
            .unwrap()
            .path_entropy(&[crate::model::WordId(0)])
            .unwrap(),
        3.0,
        1e-12,
    );
}
