use rand::Rng;

use super::acyclic::Acyclic;
use super::chain::{self, Chain, Scratch};
use super::crf::Problem;
use super::functional::Functional;
use super::log_linear::{self, Choice, Lattice, Rows};
use super::optimize::{Minimizer, Outcome};
use super::tagger_training::tagged_runs;
use crate::model::{Symbols, WordId};
use crate::numeric::Weight;
use crate::testing::{assert_close, rng};
use crate::*;

fn sample(name: &str) -> String {
    format!("{}/grammars/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn tagged_sample() -> TaggedText {
    TaggedText::read(sample("tagged.tsv"), &mut Warnings::default()).unwrap()
}

fn functional(content: &str) -> Functional {
    Functional::parse("f.fa", content, &mut Warnings::default()).unwrap()
}

#[track_caller]
fn assert_gradient(function: impl Fn(&[f64]) -> (f64, Vec<f64>), point: &[f64]) {
    const STEP: f64 = 1e-5;
    const MOST_CHECKED: usize = 60;
    let (_, gradient) = function(point);
    assert_eq!(gradient.len(), point.len());
    for at in (0..point.len()).step_by(1 + point.len() / MOST_CHECKED) {
        let value_at = |step: f64| {
            let mut moved = point.to_vec();
            moved[at] += step;
            let (value, _) = function(&moved);
            value
        };
        assert_close(
            gradient[at],
            (value_at(STEP) - value_at(-STEP)) / (2.0 * STEP),
            1e-6,
        );
    }
}

#[test]
fn expressions_bind_as_in_mathematics() {
    for (expression, want) in [
        ("-x^2", -9.0),
        ("2^x^2 / 2^-1", 1024.0),
        ("x - 1 - 1", 1.0),
        ("12 / x / 2", 2.0),
        ("-(1 - x) * ln(exp(x))", 6.0),
        ("1,5e1 + cos(0)", 16.0),
    ] {
        assert_close(
            functional(&format!("start 0 [{expression}]\nfinal 0"))
                .value(&[("x", 3.0)])
                .unwrap(),
            want,
            1e-14,
        );
    }
    let derivatives =
        std::iter::successors(Some(functional("start 0 [x^3]\nfinal 0")), |function| {
            Some(function.derivative("x"))
        });
    assert!(
        derivatives
            .map(|function| function.value(&[("x", 0.0)]).unwrap())
            .take(6)
            .eq([0.0, 0.0, 0.0, 6.0, 0.0, 0.0])
    );
}

#[test]
fn the_derivatives_automaton_the_backward_pass_and_finite_differences_agree() {
    const FUNCTIONS: [&str; 8] = [
        "x^2",
        "exp(x * y^3)",
        "sin(x) - cos(y)",
        "1 / (x^2 + 1)",
        "-ln(x + y)",
        "x^y",
        "2 - y / x",
        "(x - y)^3",
    ];
    for seed in 0..40 {
        let mut rng = rng(seed);
        let mut pick = || FUNCTIONS[rng.random_range(0..8)];
        let arcs: String = [(2, 3), (0, 1), (0, 1), (1, 2), (0, 2), (1, 3)]
            .iter()
            .map(|(from, to)| format!("{from} -> {to} [{}]\n", pick()))
            .collect();
        let function = functional(&format!(
            "start 0 [{}]\nstart 1\n{arcs}final 3 [{}]\nfinal 2",
            pick(),
            pick()
        ));
        let at = |point: &[f64]| [("x", point[0]), ("y", point[1])];
        let folder = tempfile::tempdir().unwrap();
        let point = [0.7, 1.1];
        let derived = function.derivative("x");
        assert!(derived.automaton.states.len() == 8 && derived.automaton.arcs.len() <= 18);
        derived.write(folder.path().join("d.fa")).unwrap();
        let derived =
            Functional::read(folder.path().join("d.fa"), &mut Warnings::default()).unwrap();
        assert_close(
            derived.value(&at(&point)).unwrap(),
            function.gradient(&at(&point)).unwrap()[0],
            1e-12,
        );
        for function in [&function, &derived] {
            assert_gradient(
                |point| {
                    (
                        function.value(&at(point)).unwrap(),
                        function.gradient(&at(point)).unwrap(),
                    )
                },
                &point,
            );
        }
    }
}

#[test]
fn the_best_path_may_take_two_negative_arcs_and_sums_do_not_underflow() {
    let signed = functional(
        "start 0\n0 -> 1 'a' [2]\n0 -> 1 'b' [-3]\n1 -> 2 'c' [1]\n1 -> 2 'd' [-1]\nfinal 2",
    );
    assert_eq!(signed.best_path(&[]).unwrap(), Some((vec!["b", "d"], 3.0)));
    let arcs: String = (0..40)
        .map(|at| format!("{at} -> {} [x^{}]\n", at + 1, if at < 20 { 1 } else { -1 }))
        .collect();
    assert_close(
        functional(&format!("start 0\n{arcs}final 40"))
            .value(&[("x", 1e-100)])
            .unwrap(),
        1.0,
        1e-12,
    );
    let wide = functional("start 0\n0 -> 1 [exp(-x)]\n1 -> 2 [(-exp(x / 3))^3]\nfinal 2");
    assert_close(wide.value(&[("x", 3000.0)]).unwrap(), -1.0, 1e-10);
}

/// An arc of a chain, with its places in the table of transitions and among the emissions.
struct ChainArc {
    from: usize,
    to: usize,
    transition: usize,
    emission: Option<usize>,
}

fn written_out(states: usize, length: usize) -> (Acyclic, Vec<ChainArc>) {
    let width = chain::width(states);
    let number = |layer: usize, state: usize| 1 + layer * states + state;
    let end = number(length, 0);
    let mut arcs = Vec::new();
    for to in 0..states {
        arcs.push(ChainArc {
            from: 0,
            to: number(0, to),
            transition: states * width + to,
            emission: Some(to),
        });
    }
    for layer in 1..length {
        for from in 0..states {
            for to in 0..states {
                arcs.push(ChainArc {
                    from: number(layer - 1, from),
                    to: number(layer, to),
                    transition: from * width + to,
                    emission: Some(layer * width + to),
                });
            }
        }
    }
    for from in 0..states {
        arcs.push(ChainArc {
            from: number(length - 1, from),
            to: end,
            transition: (states + 1) * width + from,
            emission: None,
        });
    }
    let acyclic = Acyclic {
        states: end + 1,
        arcs: arcs
            .iter()
            .map(|arc| (arc.from as u32, arc.to as u32))
            .collect(),
    };
    (acyclic, arcs)
}

#[test]
fn a_chain_has_the_sums_and_the_best_path_of_its_automaton_written_out() {
    let states = 3;
    let width = chain::width(states);
    for (seed, length) in (0..).zip([1, 2, 7, 900]) {
        let mut rng = rng(seed);
        let mut table = vec![0.0; (states + 2) * width];
        table.fill_with(|| rng.random::<f64>());
        let mut emissions = vec![0.0; length * width];
        for row in emissions.chunks_mut(width) {
            row[..states].fill_with(|| 0.01 * rng.random::<f64>());
        }
        let (acyclic, arcs) = written_out(states, length);
        let weight = |arc: &ChainArc| {
            Weight::new(table[arc.transition] * arc.emission.map_or(1.0, |at| emissions[at]))
        };
        let weights: Vec<Weight> = arcs.iter().map(weight).collect();
        let mut through = vec![Weight::ZERO; arcs.len()];
        let total = acyclic.forward_backward(
            |arc| weights[arc],
            |arc, partial| through[arc] = partial * weights[arc],
        );

        let chain = Chain::new(states, |row, to| table[row * width + to]);
        let (best_arcs, _) = acyclic.viterbi(|arc| weights[arc]).unwrap();
        let best: Vec<usize> = best_arcs
            .into_iter()
            .filter_map(|arc| Some(arcs[arc].emission? % width))
            .collect();
        assert_eq!(chain.viterbi(&emissions), best);

        let mut gradient = vec![0.0; table.len()];
        let ln_total = chain.forward_backward(
            pulp::Scalar::new(),
            &mut emissions,
            &mut gradient,
            &mut Scratch::default(),
        );
        assert_close(ln_total, total.ln(), 1e-12);
        for (arc, through) in arcs.iter().zip(through) {
            let posterior = (through / total).to_f64();
            gradient[arc.transition] -= posterior / table[arc.transition];
            if let Some(at) = arc.emission {
                emissions[at] -= posterior;
            }
        }
        assert!(
            gradient
                .iter()
                .chain(&emissions)
                .all(|left| left.abs() < 1e-9)
        );
    }
}

#[test]
fn a_crfs_gradient_agrees_with_finite_differences_and_both_optimisers_find_its_minimum() {
    let text = tagged_sample();
    let corpus = text.corpus(None).unwrap();
    let (runs, tags) = tagged_runs(&corpus).unwrap();
    let problem = Problem::new(&runs, tags.len()).unwrap();
    let mut rng = rng(0);
    let mut point = vec![0.0; problem.curvatures.len()];
    point.fill_with(|| rng.random_range(-0.3..0.3));
    assert_gradient(|weights| problem.loss(weights), &point);
    let [one, other] = [Optimizer::Lbfgs, Optimizer::Cg].map(|optimizer| {
        let minimizer = Minimizer {
            optimizer,
            max_steps: 150,
            l2: 0.5,
        };
        let minimum = minimizer
            .minimize(&problem.curvatures, |weights| problem.loss(weights))
            .unwrap();
        assert_eq!(minimum.outcome, Outcome::Converged);
        minimum.loss
    });
    assert_close(one, other, 1e-6);
}

#[test]
fn training_says_whether_it_converged() {
    for (iterations, converged) in [(2, false), (200, true)] {
        let iterations = Some(iterations);
        let mut warnings = Warnings::default();
        let options = CrfOptions {
            iterations,
            ..CrfOptions::default()
        };
        let (_, training) = train_crf(&tagged_sample(), &options, &mut warnings).unwrap();
        assert_eq!(training.converged, converged);
        // Nobody who takes few steps expects the minimum.
        assert_eq!(warnings.iter().count(), 0);

        let mut warnings = Warnings::default();
        let pairs = TextPairs::read(sample("misread.tsv"), &mut warnings).unwrap();
        let options = CorrectorOptions {
            iterations,
            ..CorrectorOptions::default()
        };
        let (_, training) = train_corrector(&pairs, &options, &mut warnings).unwrap();
        assert_eq!(training.converged, Some(converged));
        // Nobody who takes few steps expects the minimum.
        assert_eq!(warnings.iter().count(), 0);
    }
}

#[test]
fn taggers_tell_a_word_by_its_neighbours_and_an_unknown_one_by_its_ending() {
    let warnings = &mut Warnings::default();
    let (crf, _) = train_crf(&tagged_sample(), &CrfOptions::default(), warnings).unwrap();
    let (hmm, _) = train_hmm(&tagged_sample(), &HmmOptions::default(), warnings).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tagger.json");
    for trained in [crf, hmm] {
        trained.write(&path).unwrap();
        for tagger in [trained, Tagger::read(&path).unwrap()] {
            let tags = |sentence: &str| {
                tagger
                    .tag_words(&Vec::from_iter(sentence.split_whitespace()))
                    .unwrap()
                    .join(" ")
            };
            assert_eq!(tags("the walk ended ."), "DET NOUN VERB PUNCT");
            assert_eq!(tags("the dogs walk boldly ."), "DET NOUN VERB ADV PUNCT");
            assert_eq!(tags(""), "");
        }
    }
}

#[test]
fn tokens_in_memory_train_and_are_measured() {
    let warnings = &mut Warnings::default();
    let text = TaggedText::new(&[
        [["the", "DET"], ["dog", "NOUN"], ["barks", "VERB"]],
        [["a", "DET"], ["cat", "NOUN"], ["sleeps", "VERB"]],
    ]);
    let (tagger, _) = train_crf(&text, &CrfOptions::default(), warnings).unwrap();
    assert_eq!(
        tagger.tag_words(&["a", "dog", "sleeps"]).unwrap(),
        ["DET", "NOUN", "VERB"]
    );

    let half_wrong = TaggedText::new(&[
        vec![],
        vec![vec!["a", "DET"], vec!["dog", "VERB"], vec!["barks"]],
    ]);
    let tagging = tagger.tag(&half_wrong).unwrap();
    assert_eq!(tagging.tags, [vec![], vec!["DET", "NOUN", "VERB"]]);
    assert_eq!(tagging.accuracy, Some(0.5));

    let too_wide = TaggedText::new(&[[["a", "b", "c"]]]);
    assert!(matches!(tagger.tag(&too_wide), Err(Error::Invalid(_))));
    let empty = TaggedText::new(&[[[""; 1]; 0]]);
    assert!(matches!(
        train_hmm(&empty, &HmmOptions::default(), warnings),
        Err(Error::Invalid(_))
    ));
}

#[test]
fn pairs_in_memory_train_a_corrector() {
    let warnings = &mut Warnings::default();
    let options = CorrectorOptions::default();
    let pairs = TextPairs::new(&[[
        ("tbe dog", "the dog"),
        ("tbe cat", "the cat"),
        ("tbe cow", "the cow"),
        (" ", "lost"),
    ]]);
    let (corrector, training) = train_corrector(&pairs, &options, warnings).unwrap();
    assert_eq!(training.skipped, 1);
    assert_eq!(
        corrector.correct_lines(&["tbe  cat"]).unwrap(),
        ["the  cat"]
    );
    let correction = corrector
        .correct("tbe dog\tthe dog\n", &CorrectOptions::default())
        .unwrap();
    assert_eq!(correction.word_error_rate, Some(0.0));
    assert_eq!(correction.uncorrected_word_error_rate, Some(0.5));
    assert!(train_corrector(&TextPairs::new(&[[("", "")]]), &options, warnings).is_err());
}

#[test]
fn trained_models_can_be_shared_between_threads() {
    fn assert_shareable<T: Send + Sync + 'static>() {}
    assert_shareable::<Tagger>();
    assert_shareable::<Corrector>();
    assert_shareable::<Functional>();
}

#[test]
fn baum_welch_never_lowers_the_likelihood() {
    for seed in 0..5 {
        let options = HmmOptions {
            states: Some(5),
            iterations: 60,
            seed,
        };
        let (_, training) =
            train_hmm(&tagged_sample(), &options, &mut Warnings::default()).unwrap();
        let likelihoods = training.log_likelihoods;
        assert!(likelihoods.windows(2).all(|pair| pair[1] >= pair[0] - 1e-9));
        assert!(likelihoods[59] > likelihoods[1] + 10.0);
    }
}

#[test]
fn the_product_with_an_ngram_model_of_any_order_sums_what_enumeration_does() {
    let mut words = Symbols::<WordId>::default();
    let a = words.intern("a");
    let b = words.intern("b");
    let mut rows = Rows::empty();
    rows.push([(1, 0.0)]);
    rows.push([(1, 1.0)]);
    for order in 1..=4 {
        let model = crate::analysis::backoff::kneser_ney(
            &words,
            order,
            [&[a, b, b, a, b][..], &[b, b, a]].into_iter(),
        );
        let choice = |at: usize, word: WordId| Choice {
            to: at + 1,
            row: word.0,
            words: vec![vec![Some(word)]],
            local: Vec::new(),
            is_right: word == b,
        };
        let lattices = [Lattice::new(
            &(0..5)
                .map(|at| vec![choice(at, a), choice(at, b)])
                .collect::<Vec<_>>(),
            &[&model],
        )];
        let score = |code: u32| {
            let mut context = model.start();
            let mut sum = 0.0;
            for at in 0..5 {
                let (ln, next) = model.step(context, WordId(code >> at & 1));
                sum += ln;
                context = next;
            }
            0.7 * sum - 0.2 * f64::from(code.count_ones())
        };
        assert_close(
            log_linear::loss(&lattices, &rows, &[0.7, -0.2]).0,
            (0..32).map(|code| score(code).exp()).sum::<f64>().ln() - score(31),
            1e-6,
        );
        assert_gradient(
            |weights| log_linear::loss(&lattices, &rows, weights),
            &[0.7, -0.2],
        );
    }
}

#[test]
fn a_corrector_mends_splits_and_merges_and_leaves_the_rest_as_it_was() {
    let warnings = &mut Warnings::default();
    let pairs = TextPairs::read(sample("misread.tsv"), warnings).unwrap();
    let options = CorrectorOptions {
        vocabulary: vec!["hammer".into()],
        ..CorrectorOptions::default()
    };
    let (corrector, _) = train_corrector(&pairs, &options, warnings).unwrap();
    let lines = vec![
        "  tbe\u{a0}harnmer   was ofthe gar den\r\n",
        "",
        "cafe\u{301}\tthe  1984 the",
    ];
    assert_eq!(
        corrector.correct_lines(&lines).unwrap(),
        [
            "  the\u{a0}hammer   was of the garden\r\n",
            "",
            "cafe\u{301}\tthe  1984 the"
        ]
    );
}
