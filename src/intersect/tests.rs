use rand::Rng;

use super::dense::{self, Plan, Thresholds};
use super::expected_counts::expected_counts;
use super::rejection::Rejection;
use super::sums::Sums;
use super::written::{ArcWeights, intersect};
use super::{Digits, local, sparse};
use crate::analysis::derivations::Derivations;
use crate::analysis::exact::Fractions;
use crate::analysis::source::Source;
use crate::approximate::fitted::Fitted;
use crate::approximate::ngram;
use crate::divergence::losses::cross_entropy;
use crate::model::{Acceptor, Automaton, Body, Grammar, Model, trim_acceptor};
use crate::numeric::{Weight, rational};
use crate::testing::*;
use crate::{Error, Warnings};

#[track_caller]
fn assert_same_sums(got: &Sums, want: &Sums) {
    assert_close((got.mass / want.mass).to_f64(), 1.0, 1e-9);
    assert_eq!(got.counts.len(), want.counts.len());
    for (got, want) in got.counts.iter().zip(&want.counts) {
        assert_close(got.to_f64(), want.to_f64(), 1e-8);
    }
}

/// The unweighted intersection, or `None` if it is empty.
#[track_caller]
fn nonempty_intersection(grammar: &Grammar, automaton: &Automaton) -> Option<Grammar> {
    match intersect(grammar, automaton, ArcWeights::Ignored) {
        Ok(both) => Some(both),
        Err(Error::EmptyLanguage(_)) => None,
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn the_written_intersection_multiplies_the_weights_of_every_sentence() {
    let mut nonempty = 0;
    for seed in 0..60 {
        let mut rng = rng(seed);
        let grammar = random_grammar(&mut rng, Shape::Any);
        let automaton = random_automaton(&mut rng, 3);
        let paths = enumerate(&automaton.to_grammar(), 3);
        let want: Language = enumerate(&grammar, 3)
            .into_iter()
            .filter_map(|(s, p)| paths.get(&s).map(|q| (s, p * q)))
            .collect();
        nonempty += usize::from(!want.is_empty());
        match intersect(&grammar, &automaton, ArcWeights::Multiplied) {
            Ok(both) => assert_same_language(&enumerate(&both, 3), &want),
            Err(error) => assert!(want.is_empty() && matches!(error, Error::EmptyLanguage(_))),
        }
    }
    assert!(nonempty >= 25, "{nonempty}");
}

#[test]
fn every_route_gives_the_mass_of_the_written_intersection_and_the_same_counts() {
    let mut compared = 0;
    let mut compared_with_local = 0;
    for seed in 0..150 {
        let mut rng = rng(seed);
        let source = source(&random_grammar(&mut rng, Shape::Any));
        let states = [1, 3, 7, 20][seed as usize % 4];
        let automaton =
            random_deterministic(&mut rng, states, if seed % 3 == 0 { 1.0 } else { 0.85 });
        let proper = source.proper();
        let acceptor = trim_acceptor(Acceptor::over(&automaton, source.words()));
        let Some(both) = nonempty_intersection(&proper.grammar, &automaton) else {
            continue;
        };
        let want = sparse::sums(proper, &acceptor, usize::MAX)
            .unwrap()
            .unwrap();
        assert_close(
            (want.mass / Derivations::of(&both).unwrap().total).to_f64(),
            1.0,
            1e-10,
        );
        let plan = Plan::new(proper, &acceptor, Digits::InEach);
        // By default a problem this small takes plain sweeps, and with no thresholds it tries the forgetful method.
        for thresholds in [Thresholds::default(), Thresholds::ZERO] {
            assert_same_sums(&dense::sums(&plan, thresholds).unwrap().unwrap(), &want);
        }
        compared += 1;
        if let Some(got) = local::sums(proper, &acceptor).unwrap() {
            assert_same_sums(&got, &want);
            compared_with_local += 1;
        }
    }
    assert!(compared >= 75, "{compared}");
    assert!(compared_with_local >= 15, "{compared_with_local}");
}

#[test]
fn ngram_counts_are_those_of_the_intersection_with_the_ngram_automaton() {
    for seed in 0..60 {
        let source = source(&random_grammar(&mut rng(seed), Shape::Any));
        let Fitted {
            automaton,
            expected,
        } = ngram::automaton(source.proper(), 1 + seed as usize % 3).unwrap();
        let got = Sums {
            mass: Weight::ONE,
            counts: expected.counts.unwrap(),
            covers: None,
            may_have_underflowed: false,
            iteration: None,
        };
        let acceptor = Acceptor::over(&automaton, source.words());
        let want = sparse::sums(source.proper(), &acceptor, usize::MAX)
            .unwrap()
            .unwrap();
        assert_same_sums(&got, &want);
        let local = local::sums(source.proper(), &acceptor).unwrap();
        assert_same_sums(&local.expect("an n-gram automaton is local"), &want);
    }
}

#[test]
fn counts_coverage_and_the_rejected_sentence_agree_with_enumeration() {
    let mut rejecting = 0;
    for seed in 0..200 {
        let mut rng = rng(seed);
        let source = source(&random_grammar(&mut rng, Shape::Finite));
        let automaton = random_deterministic(&mut rng, 4, 0.9);
        let mut mass = 0.0;
        let mut counts = vec![0.0; automaton.slot_count()];
        let mut shortest = usize::MAX;
        for (sentence, p) in enumerate(&source.proper().grammar, 99) {
            match path(&automaton, &sentence) {
                Some(slots) => {
                    mass += p;
                    for slot in slots {
                        counts[slot] += p;
                    }
                }
                None => shortest = shortest.min(sentence.len() / 2),
            }
        }
        let found = expected_counts(&source, &automaton).unwrap();
        assert_close(found.coverage.to_f64(), mass, 1e-11);
        for (got, want) in found.counts.unwrap().iter().zip(counts) {
            assert_close(got.to_f64() * mass, want, 1e-10);
        }
        match found.rejection {
            Rejection::Sentence(words) => {
                assert_eq!(words.split_whitespace().count(), shortest);
                assert!(path(&automaton, &words).is_none());
                rejecting += 1;
            }
            Rejection::None => assert_eq!(shortest, usize::MAX),
            Rejection::Unnamed => panic!("a short sentence went unnamed"),
        }
    }
    assert!((20..=180).contains(&rejecting), "{rejecting}");
}

#[test]
fn coverage_agrees_with_exact_fractions() {
    let mut compared = 0;
    for seed in 0..80 {
        let mut rng = rng(seed);
        let grammar = random_grammar(&mut rng, Shape::Linear);
        let automaton = random_deterministic(&mut rng, 4, 0.85);
        let Some(both) = nonempty_intersection(&grammar, &automaton) else {
            continue;
        };
        let [part, all] = [&both, &grammar].map(|grammar| {
            Fractions::of(grammar, &Derivations::of(grammar).unwrap())
                .unwrap()
                .total
        });
        assert_close(
            expected_counts(&source(&grammar), &automaton)
                .unwrap()
                .coverage
                .to_f64(),
            rational::to_weight(&(part / all)).to_f64(),
            1e-10,
        );
        compared += 1;
    }
    assert!(compared >= 40, "{compared}");
}

#[test]
fn an_automaton_as_source_gives_the_counts_of_its_grammar_under_any_unambiguous_model() {
    let mut compared = 0;
    for seed in 0..300 {
        let mut rng = rng(seed);
        let paths = random_automaton(&mut rng, 4);
        let model = random_automaton(&mut rng, 3);
        let want = match expected_counts(&source(&paths.to_grammar()), &model) {
            Err(Error::Ambiguous(_)) => continue,
            result => result.unwrap(),
        };
        let got = expected_counts(
            &Source::new(
                &Model::new("", Body::Automaton(paths)),
                &mut Warnings::default(),
            )
            .unwrap(),
            &model,
        )
        .unwrap();
        assert_close(got.coverage.to_f64(), want.coverage.to_f64(), 1e-9);
        for (got, want) in got.counts.unwrap().iter().zip(want.counts.unwrap()) {
            assert_close(got.to_f64(), want.to_f64(), 1e-8);
        }
        compared += 1;
    }
    assert!(compared > 30);
}

#[test]
fn no_perturbation_beats_the_fit() {
    for seed in 0..40 {
        let mut rng = rng(seed);
        let source = source(&random_grammar(&mut rng, Shape::Any));
        let fitted = Fitted::new(&source, &random_deterministic(&mut rng, 4, 1.0))
            .unwrap()
            .automaton;
        let loss = |automaton: &_| {
            cross_entropy(
                automaton,
                &expected_counts(&source, automaton).unwrap().counts.unwrap(),
            )
        };
        let best = loss(&fitted);
        for size in [1e-3, 0.1, 1.0] {
            let moved: Vec<Weight> = fitted
                .slots()
                .map(|slot| slot.weight * Weight::from_ln(rng.random_range(-size..size)))
                .collect();
            let sums = fitted.sums_by_state(moved.iter().copied());
            let proper = fitted.reweighted(
                fitted
                    .slots()
                    .zip(moved)
                    .map(|(slot, weight)| weight / sums[fitted.origin(&slot)]),
            );
            assert!(loss(&proper) >= best - 1e-9);
        }
    }
}

#[test]
fn a_rejected_sentence_is_found_however_rare() {
    let source = source(&grammar("S -> 'a' S [0.5] | 'a' [0.5] | 'b' 'b' [1e-400]"));
    let found = expected_counts(
        &source,
        &automaton("start p\np -> p 'a'\np -> q 'b'\nfinal p\nfinal q"),
    )
    .unwrap();
    assert!(matches!(found.rejection, Rejection::Sentence(words) if words == "b b"));
}
