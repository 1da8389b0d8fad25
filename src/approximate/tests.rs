use super::*;
use crate::analysis::distribution::Distribution;
use crate::divergence::compare::Reference;
use crate::divergence::estimate::Sampling;
use crate::error::Warnings;
use crate::model::{Automaton, Body, Model};
use crate::numeric::Weight;
use crate::testing::*;

const NESTED: &str = "S -> 'a' S 'b' [2/5] | 'c' [3/5]";

fn build(source: &Model, method: Method) -> Model {
    let effort = Effort {
        steps: 2,
        ..Effort::default()
    };
    let source = Distribution::new(source, &mut Warnings::default()).unwrap();
    Model::new("built", method.build(&source, &effort).unwrap().body)
}

#[test]
fn every_classic_method_is_deterministic_and_covers_the_language() {
    for seed in 0..40 {
        let source = Model::new(
            "",
            Body::Grammar(random_grammar(&mut rng(seed), Shape::Linear)),
        );
        for method in [Method::StronglyRegular, Method::Rtn, Method::Unfold(1)] {
            let row = compared(&source, &build(&source, method));
            assert_eq!(
                (row.coverage, row.deterministic, row.rejected_example),
                (Some(1.0), Some(true), None)
            );
        }
    }
}

#[test]
fn unfolding_loses_only_what_lies_deeper() {
    let source = model("nested.pcfg", NESTED);
    for depth in 0..5 {
        let loss = compared(&source, &build(&source, Method::Unfold(depth)))
            .kl_bits
            .unwrap();
        // Past the depth it must guess the closing words; their number is geometric at best, given its mean.
        let more = depth as f64 + 1.0 + 2.0 / 3.0;
        assert_close(
            loss,
            0.4f64.powi(depth as i32 + 1)
                * ((1.0 + more) * (1.0 + more).log2() - more * more.log2()),
            1e-9,
        );
    }
}

#[test]
fn a_regular_grammar_loses_nothing_though_its_branches_share_a_language() {
    let source = model(
        "g.pcfg",
        "S -> 'a' X [0.2] | 'a' Y [0.3] | 'b' X [0.4] | 'b' Y [0.1]\nX -> 'c' 'x'\nY -> 'c' 'y'",
    );
    assert_close(
        compared(&source, &build(&source, Method::StronglyRegular))
            .cross_entropy_bits
            .unwrap(),
        -[0.2, 0.3, 0.4, 0.1f64]
            .map(|p| p * p.log2())
            .iter()
            .sum::<f64>(),
        1e-12,
    );
}

#[test]
fn the_search_finds_a_memory_that_no_ngram_has_and_repeats_itself() {
    let text = "start out\nout -> out 'a' [0.4]\nout -> out 'b' [0.3]\nout -> in '<' [0.2]\nfinal out [0.1]\n\
                in -> in 'a' [0.5]\nin -> in 'b' [0.4]\nin -> out '>' [0.05]\nin -> in2 '>' [0.05]\nin2 -> out";
    let source = model("quotes.pfa", text);
    let entropy = compared(&source, &build(&source, Method::StronglyRegular))
        .cross_entropy_bits
        .unwrap();
    let [one, other] = [(); 2].map(|()| build(&source, Method::States(2)));
    assert_close(
        compared(&source, &one).cross_entropy_bits.unwrap(),
        entropy,
        1e-10,
    );
    assert!(
        compared(&source, &build(&source, Method::Ngram(4)))
            .cross_entropy_bits
            .unwrap()
            > entropy + 1.0
    );
    assert_eq!(
        one.automaton().unwrap().arcs,
        other.automaton().unwrap().arcs
    );
}

/// Brackets of two kinds, which no automaton matches.
const BRACKETS: &str = "S -> '(' S ')' S [1/4] | '[' S ']' S [1/8] | [5/8]";

fn searched(source: &Distribution, states: usize, grown: &Grown) -> Automaton {
    let effort = Effort {
        steps: 8,
        ..Effort::default()
    };
    let built = Method::States(states)
        .build_on(source, &effort, grown)
        .unwrap();
    Model::new("", built.body).automaton().unwrap().clone()
}

#[test]
fn more_states_never_lose_more() {
    for text in [BRACKETS, "S -> S S [0.3] | 'a' [0.4] | 'b' S 'c' [0.3]"] {
        let source = model("g.pcfg", text);
        let distribution = Distribution::new(&source, &mut Warnings::default()).unwrap();
        let grown = Grown::default();
        let mut losses = Vec::new();
        for states in 1..=24 {
            let automaton = searched(&distribution, states, &grown);
            assert!(automaton.states.len() <= states);
            let row = compared(&source, &Model::new("", Body::Automaton(automaton)));
            losses.push(row.cross_entropy_bits.unwrap());
        }
        assert!(
            losses.windows(2).all(|pair| pair[1] <= pair[0] + 1e-9),
            "{losses:?}"
        );
        assert!(losses[23] < losses[11] && losses[11] < losses[5]);
    }
}

#[test]
fn a_sweep_gives_what_each_search_gives_alone() {
    let source = Distribution::new(&model("g.pcfg", BRACKETS), &mut Warnings::default()).unwrap();
    let grown = Grown::default();
    for states in [5, 19, 9] {
        assert_eq!(
            searched(&source, states, &grown).arcs,
            searched(&source, states, &Grown::default()).arcs
        );
    }
}

#[test]
fn the_search_ends_when_nothing_is_left_to_gain() {
    // Only the length is to be predicted, and after a few words its law is nearly geometric.
    let source = model("g.pcfg", "S -> S S [1/4] | 'a' [3/4]");
    let found = build(&source, Method::States(50_000));
    assert!(found.automaton().unwrap().states.len() < 100);
}

#[test]
fn a_backoff_model_costs_what_its_expansion_does() {
    let mut with_bits = 0;
    for seed in 0..40 {
        let source = Model::new(
            "",
            Body::Grammar(random_grammar(&mut rng(seed), Shape::Any)),
        );
        let teacher = crate::testing::source(&random_grammar(&mut rng(seed + 100), Shape::Any));
        let ngrams = ngram::from_sample(teacher.proper(), 1 + seed as usize % 4, 12, seed).unwrap();
        let (low, high) = crate::analysis::backoff::sum_range(&ngrams);
        assert_close(low.min(2.0 - high), 1.0, 1e-12);
        let want = compared(
            &source,
            &Model::new(
                "",
                Body::Automaton(crate::transform::expand_ngrams(&ngrams).unwrap()),
            ),
        );
        let got = compared(&source, &Model::new("", Body::Ngrams(ngrams)));
        assert_close(got.coverage.unwrap(), want.coverage.unwrap(), 1e-9);
        match (
            got.covered_cross_entropy_bits,
            want.covered_cross_entropy_bits,
        ) {
            (Some(got), Some(want)) => {
                assert_close(got, want, 1e-8);
                with_bits += 1;
            }
            (got, want) => assert_eq!(got, want),
        }
    }
    assert!(with_bits >= 25, "{with_bits}");
}

#[test]
fn intervals_of_two_standard_errors_cover_the_truth_and_are_narrow() {
    // The sentence of n words has the probability of its Catalan number of trees; the model's two paths halve a coin's.
    let source = model("g.pcfg", "S -> S S [1/4] | 'a' [3/4]");
    let coin = model(
        "m.pfa",
        "start p [1/2]\nstart q [1/2]\np -> p 'a' [1/2]\nq -> q 'a' [3/4]\nfinal p [1/2]\nfinal q [1/4]",
    );
    let mut p = 0.75f64;
    let mut entropy = 0.0;
    let mut divergence = 0.0;
    for n in 1..200 {
        let q = 0.25 * 0.5f64.powi(n) + 0.125 * 0.75f64.powi(n);
        entropy -= p * p.log2();
        divergence += p * (p / q).log2();
        p *= 3.0 / 16.0 * f64::from(4 * n - 2) / f64::from(n + 1);
    }
    // For the entropy and for KL, the runs that are within two standard errors, and the mean of those errors.
    let mut covered = [0; 2];
    let mut mean_errors = [0.0; 2];
    for seed in 0..200 {
        let warnings = &mut Warnings::default();
        let reference = Reference::new(
            &source,
            Some(Sampling {
                samples: 1000,
                seed,
            }),
            0,
            warnings,
        )
        .unwrap();
        let figures = &reference.inspection;
        let (row, _) = reference.compare(&coin, warnings).unwrap();
        let misses = [
            figures.entropy_estimate_bits.unwrap() - entropy,
            row.kl_estimate_bits.unwrap() - divergence,
        ];
        let errors = [
            figures.entropy_standard_error_bits.unwrap(),
            row.kl_standard_error_bits.unwrap(),
        ];
        for figure in 0..2 {
            covered[figure] += u64::from(misses[figure].abs() < 2.0 * errors[figure]);
            mean_errors[figure] += errors[figure] / 200.0;
        }
    }
    // The bound is 95% of the 200 runs, less three standard deviations.
    assert!(covered.iter().all(|&runs| runs >= 181), "{covered:?}");
    // The next-word control variates leave little here but the 1/N bits that every standard error allows for unseen
    // events.
    assert!(
        mean_errors.iter().all(|&error| error < 2.0 / 1000.0),
        "{mean_errors:?}"
    );
}

#[test]
fn a_search_within_a_budget_of_arcs_keeps_it_and_covers_the_source() {
    let source = random_lexical_grammar(&mut rng(1));
    let unigram = compared(&source, &build(&source, Method::Ngram(1)))
        .cross_entropy_bits
        .unwrap();
    let mut last_bits = unigram + 1e-9;
    for arcs in [60, 150, 400] {
        let row = compared(
            &source,
            &build(&source, Method::Arcs { arcs, unknown: 0.0 }),
        );
        assert!(row.arcs.unwrap() <= arcs && row.cross_entropy_bits.unwrap() < last_bits);
        last_bits = row.cross_entropy_bits.unwrap();
    }
}

#[test]
fn a_list_of_names_is_spelt_once_for_all_that_lead_to_one_state_and_loses_nothing() {
    let names: String = (0..50)
        .map(|name| format!("N -> 'n{name}' [{}/1275]\n", name + 1))
        .collect();
    let source = model(
        "g.pcfg",
        &format!("S -> 'call' N [0.5] | 'text' N [0.3] | 'text' 'all' [0.1] | N [0.1]\n{names}"),
    );
    let row = compared(
        &source,
        &build(
            &source,
            Method::Arcs {
                arcs: 60,
                unknown: 0.0,
            },
        ),
    );
    assert_eq!((row.arcs, row.kl_bits), (Some(56), Some(0.0)));

    let distribution = Distribution::new(&source, &mut Warnings::default()).unwrap();
    let effort = Effort {
        steps: 2,
        ..Effort::default()
    };
    let roomy = Method::Arcs {
        arcs: 90,
        unknown: 0.05,
    }
    .build(&distribution, &effort)
    .unwrap();
    let roomy_model = Model::new("roomy", roomy.body);
    let row = compared(&source, &roomy_model);
    assert_close(row.kl_bits.unwrap(), roomy.room.unwrap().cost_bits, 1e-9);
    assert!(row.arcs.unwrap() <= 90 && row.kl_bits.unwrap() < -2.9 * 0.95f64.log2());
    let strays = model("strays.pcfg", "S -> 'n3' 'all' '<unk>' 'call' | ");
    assert_eq!(compared(&strays, &roomy_model).coverage, Some(1.0));
    assert_eq!(
        crate::inspect(&roomy_model, &mut Warnings::default())
            .unwrap()
            .consistent,
        Some(true)
    );
}

#[test]
fn a_budget_of_arcs_is_used_where_no_single_split_gains() {
    let source = model(
        "g.pcfg",
        "S -> NP VP\nNP -> 'n' [0.7] | NP PP [0.3]\nVP -> 'v' NP [0.6] | VP PP [0.4]\nPP -> 'p' NP",
    );
    let [by_arcs, by_states] = [
        Method::Arcs {
            arcs: 12,
            unknown: 0.0,
        },
        Method::States(5),
    ]
    .map(|method| compared(&source, &build(&source, method)));
    assert!(by_arcs.cross_entropy_bits.unwrap() <= by_states.cross_entropy_bits.unwrap() + 1e-9);
}

/// A grammar over [`WORDS`] with weights from 1e-30 to 1, tilted until its mean length is `mean` where it can be.
fn extreme_grammar(seed: u64, mean: f64) -> Model {
    use rand::Rng;
    let mut rng = rng(seed);
    let grammar = random_grammar(&mut rng, Shape::Any);
    let mut factor = || {
        Weight::new(if rng.random_bool(0.4) {
            10f64.powf(rng.random_range(-30.0..0.0))
        } else {
            1.0
        })
    };
    let model = Model::new(
        "",
        Body::Grammar(grammar.reweighted(grammar.rules.iter().map(|rule| rule.weight * factor()))),
    );
    let tilted = crate::analysis::mean_length::with_mean_length(&model, mean).unwrap_or(model);
    crate::normalize(&tilted, &mut Warnings::default()).unwrap()
}

#[test]
fn every_method_covers_its_source_however_small_the_weights_and_near_criticality() {
    let methods = [
        Method::Ngram(3),
        Method::StronglyRegular,
        Method::Rtn,
        Method::Unfold(2),
        Method::States(6),
        Method::Backoff {
            order: 3,
            arcs: None,
            unknown: 0.0,
        },
        Method::Backoff {
            order: 4,
            arcs: Some(12),
            unknown: 0.0,
        },
        Method::Arcs {
            arcs: 10,
            unknown: 0.0,
        },
    ];
    let folder = tempfile::tempdir().unwrap();
    let mut nearly_critical = 0;
    for seed in 0..12 {
        let source = extreme_grammar(seed, [f64::NAN, 30.0, 5e3][seed as usize % 3]);
        let warnings = &mut Warnings::default();
        nearly_critical += usize::from(
            crate::inspect(&source, warnings)
                .unwrap()
                .expected_sentence_length
                > Some(1e3),
        );
        for method in &methods {
            let path = folder
                .path()
                .join(if matches!(method, Method::Backoff { .. }) {
                    "m.arpa"
                } else {
                    "m.pfa"
                });
            build(&source, method.clone())
                .write(&path, warnings)
                .unwrap();
            let row = compared(&source, &Model::read(&path, warnings).unwrap());
            assert_eq!(
                (row.coverage, row.rejected_example),
                (Some(1.0), None),
                "seed {seed}, {method:?}"
            );
            assert!(
                row.cross_entropy_bits.unwrap().is_finite(),
                "seed {seed}, {method:?}"
            );
        }
    }
    assert!(nearly_critical >= 2);
}

#[test]
fn an_arc_whose_count_underflows_keeps_a_weight_by_either_route() {
    // The first grammar is summed over its reachable items; the second reaches too many items for that.
    for (rules, depth) in [
        ("S -> '(' S ')' [1e-15] | 'x' [1]", 30),
        ("S -> S S [0.2] | 'x' [0.4] | ')' [0.4] | '(' [1e-9]", 300),
    ] {
        let source = model("g.pcfg", rules);
        let mut counter = String::from("start q0\n");
        for state in 0..=depth {
            let deeper = (state + 1).min(depth);
            counter += &format!(
                "q{state} -> q{deeper} '('\nq{state} -> q{} ')'\nq{state} -> q{state} 'x'\nfinal q{state}\n",
                state.max(1) - 1
            );
        }
        let fitted = crate::fit(
            &source,
            &model("counter.pfa", &counter),
            &mut Warnings::default(),
        )
        .unwrap();
        assert!(
            compared(&source, &fitted)
                .cross_entropy_bits
                .unwrap()
                .is_finite()
        );
    }
}
