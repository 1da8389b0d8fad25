//! Each search and objective, against enumeration or another search.

use super::*;
use crate::decode::alignment::{self, Aligner, Alignment, Weighing};
use crate::decode::constraint::prior::CharacterPrior;
use crate::decode::transcript::Transcript;
use crate::decode::trellis::{Band, Collapse, Trellis};

#[track_caller]
fn assert_finds(
    constraint: &Constraint,
    settings: Settings,
    matrix: &Matrix,
    weight: impl Fn(&str) -> Option<f64>,
) {
    let all = enumerate(matrix, &constraint.labels, settings.objective);
    let mut want: Vec<f64> = all
        .iter()
        .filter_map(|(text, value)| Some(value + weight(text)?))
        .collect();
    want.sort_by(|a, b| b.total_cmp(a));
    let found = best_texts(constraint, settings, matrix);
    assert_eq!(found.len(), want.len().min(settings.top), "{settings:?}");
    for (candidate, want) in found.iter().zip(want) {
        assert_close(candidate.score, want, 1e-9);
        assert_close(
            all[&candidate.text] + weight(&candidate.text).unwrap(),
            want,
            1e-9,
        );
    }
}

const OBJECTIVES: [Objective; 5] = [
    Objective::Path,
    Objective::Ctc,
    Objective::OptionalBlank,
    Objective::IgnoredBlank,
    Objective::Hamming,
];

#[test]
fn every_exact_search_of_a_pattern_agrees_with_enumeration() {
    type Matches = fn(&str) -> bool;
    let cases: [(&str, Matches); 6] = [
        ("(a|ab)(b|bb)?a*", |text| {
            ["a", "ab", "abb", "abbb"].iter().any(|head| {
                text.strip_prefix(head)
                    .is_some_and(|rest| rest.bytes().all(|c| c == b'a'))
            })
        }),
        (".{3}", |text| text.len() == 3),
        ("^(?:A+ )+$", |text| !text.is_empty() && !text.contains('b')),
        (".*aa.*", |text| text.contains("aa")),
        ("b{7}", |_| false),
        ("[ab]*", |text| !text.contains(' ')),
    ];
    let labels = labels(&["a", "b", " "]);
    for (seed, (expression, matches)) in (0..18).zip(cases.iter().cycle()) {
        let matrix = random_matrix(seed, 5, 4);
        let constraint = matching(expression, &labels);
        let weight = |text: &str| matches(text).then_some(0.0);
        let check = |settings| assert_finds(&constraint, settings, &matrix, weight);
        for objective in OBJECTIVES {
            check(settings(Search::Exact, objective, 1));
            check(settings(Search::Auto, objective, 5));
        }
        for search in [Search::AStar, Search::PlainBeam, Search::Beam] {
            check(settings(search, Objective::Path, 1));
        }
        check(settings(Search::Beam, Objective::Ctc, 2));
    }
}

#[test]
fn single_words_agree_with_enumeration_under_all_six_objectives() {
    let words = ["a", "aa", "ab", "abba", "baab", "bb", "bab"];
    let labels = labels(&["a", "b", " "]);
    let vocabulary = vocabulary(&words, &labels);
    // The tree's five leaves are one state of the minimal automaton.
    assert_eq!(vocabulary.lexicon.len(), 12);
    assert_eq!(vocabulary.minimal().len(), 8);
    let constraint = Constraint::of_single_word(&labels, &vocabulary);
    let weight = |text: &str| words.contains(&text).then_some(0.0);
    for matrix in (0..15).map(|seed| random_matrix(seed, 5, 4)) {
        for objective in OBJECTIVES {
            assert_finds(
                &constraint,
                settings(Search::Auto, objective, 3),
                &matrix,
                weight,
            );
        }
        let greedy = Alignment::of_path(&matrix.best_path(), &labels)
            .transcript
            .text;
        let mut want = words.map(|word| strsim::levenshtein(word, &greedy));
        want.sort_unstable();
        let found = best_texts(
            &constraint,
            settings(Search::Auto, Objective::Levenshtein, 7),
            &matrix,
        );
        assert!(found.iter().map(|word| -word.score as usize).eq(want));
    }
}

#[test]
fn a_language_model_a_bonus_and_a_prior_add_to_the_score_with_letters_or_pieces() {
    let model = model(
        "m.pfa",
        "start p\np -> q 'A' [0.3]\np -> p 'AB' [0.7]\nq -> p 'B' [0.4]\nfinal q [0.6]",
    );
    let automaton = model.automaton().unwrap();
    let weight = |text: &str| {
        let path = crate::testing::path(automaton, &text.to_uppercase())?;
        let ln: f64 = path
            .into_iter()
            .map(|slot| automaton.weight(slot).ln())
            .sum();
        let learnt = text.matches('a').count() as f64 * 0.75f64.ln()
            + text.matches('b').count() as f64 * 0.25f64.ln();
        Some(2.0 * ln + 1.5 * text.split(' ').count() as f64 - 0.5 * learnt)
    };
    let alphabets = [&["a", "b", " "][..], &[" a", "b", " ab", " b"]];
    for (seed, spellings) in (0..20).zip(alphabets.into_iter().cycle()) {
        let labels = labels(spellings);
        let vocabulary =
            Vocabulary::of_model(model.clone(), &labels, &mut Warnings::default()).unwrap();
        let prior = CharacterPrior::new([("aaab", 1.0)].into_iter(), 0.5);
        let mut constraint = Constraint::of_vocabulary(&labels, vocabulary);
        constraint.words.as_mut().unwrap().lm_weight = 2.0;
        constraint.bonus = 1.5;
        constraint.prior = Some(Arc::new(prior));
        let matrix = random_matrix(seed, 5, spellings.len() + 1);
        for (search, top) in [(Search::Exact, 1), (Search::Exact, 3), (Search::Beam, 1)] {
            assert_finds(
                &constraint,
                settings(search, Objective::Path, top),
                &matrix,
                weight,
            );
        }
    }
}

#[test]
fn a_model_with_several_paths_for_a_text_scores_their_sum() {
    let labels = labels(&["a", "b", " "]);
    let mixture = "S -> X [2] | Y [3]\nX -> 'a' X [0.4] | 'A' X [0.4] | 'b' X [0.1] | [0.1]\nY -> 'a' Y [0.1] | 'b' Y [0.8] | [0.1]";
    let vocabulary = vocabulary(&["a", "b"], &labels)
        .with_model(model("m.pcfg", mixture), &labels, &mut Warnings::default())
        .unwrap();
    let constraint = Constraint::of_vocabulary(&labels, vocabulary);
    let weight = |text: &str| {
        let [a, b] = ['a', 'b'].map(|c| text.matches(c).count() as i32);
        let sum = 0.2 * 0.8f64.powi(a) * 0.1f64.powi(b) + 0.3 * 0.1f64.powi(a) * 0.8f64.powi(b);
        text.split(' ')
            .all(|word| word.len() <= 1)
            .then(|| sum.ln())
    };
    let settings = Settings {
        max_states: 100,
        ..settings(Search::Auto, Objective::Path, 3)
    };
    for seed in 0..10 {
        assert_finds(&constraint, settings, &random_matrix(seed, 6, 4), weight);
    }
}

#[test]
fn three_values_a_state_are_exact_under_the_conditions_of_the_theorem() {
    let labels = labels(&["0", "1", "2", "3", "4", "5"]);
    let constraint = matching("[0-5]{3,5}|[0-3]+5", &labels);
    let mut checked = 0;
    for seed in 0..400 {
        let mut matrix = random_matrix(seed, 12, 7);
        // The blank must be among the three likeliest labels.
        for row in matrix.values.chunks_mut(7) {
            let mut letters = row[1..].to_vec();
            letters.sort_by(f64::total_cmp);
            row[0] = row[0].max(letters[3] + 1e-3);
        }
        let best = |search| {
            best_texts(&constraint, settings(search, Objective::Path, 1), &matrix)
                .remove(0)
                .text
        };
        let exact = best(Search::Exact);
        let text = Transcript::untimed(&exact);
        let aligner = Aligner::new(&text, &labels, 12, Collapse::Strict, Weighing::MatrixAlone);
        let path = aligner.best(&matrix).unwrap().unwrap().path;
        let holds_a_letter = |run: &[u32]| run[0] != 0 && run[0] == run[1] && run[1] == run[2];
        if !path.windows(3).any(holds_a_letter) {
            assert_eq!(best(Search::ThreeValues), exact);
            assert_eq!(best(Search::ThreeValuesBeam), exact);
            checked += 1;
        }
    }
    assert!(checked > 100);
}

#[test]
fn a_narrow_beam_of_three_values_drops_the_state_that_would_have_won() {
    let labels = labels(&["a", "b", "c", "d"]);
    let constraint = matching("ac|bd", &labels);
    // "a" leads after one frame, but "bd" has 0.3 · 0.9 and "ac" has 0.6 · 0.05.
    let rows = [[0.08, 0.6, 0.3, 0.01, 0.01], [0.01, 0.02, 0.02, 0.05, 0.9]];
    let matrix = Matrix::new(rows.as_flattened(), 5, &mut Warnings::default()).unwrap();
    for (beam, text, probability) in [(1, "ac", 0.6 * 0.05), (2, "bd", 0.3 * 0.9)] {
        let settings = Settings {
            beam,
            ..settings(Search::ThreeValuesBeam, Objective::Path, 1)
        };
        let best = best_texts(&constraint, settings, &matrix).remove(0);
        assert_eq!(best.text, text);
        assert_close(best.ln_probability.exp(), probability, 1e-12);
    }
}

#[test]
fn the_gradient_agrees_with_finite_differences() {
    let matrix = random_matrix(1, 6, 3);
    let rows: Vec<Vec<f64>> = matrix
        .rows()
        .map(|row| row.iter().map(|ln| ln.exp()).collect())
        .collect();
    let found = ctc::align(&rows, 0, &[1, 1, 2]).unwrap();
    assert_close(
        found.ln_probability,
        enumerate(&matrix, &labels(&["a", "b"]), Objective::Ctc)["aab"],
        1e-12,
    );
    for (frame, label) in (0..6).flat_map(|frame| (0..3).map(move |label| (frame, label))) {
        let [low, high] = [-1e-6, 1e-6].map(|step| {
            let mut moved = rows.clone();
            moved[frame][label] += step;
            ctc::align(&moved, 0, &[1, 1, 2]).unwrap().ln_probability
        });
        assert_close(found.gradient[frame][label], (high - low) / 2e-6, 1e-6);
    }
}

#[test]
fn fillers_as_one_column_give_the_best_path_of_the_whole_trellis() {
    let letters: Vec<String> = ('a'..='z')
        .chain('α'..='ω')
        .chain([' '])
        .map(String::from)
        .collect();
    let labels = labels(&Vec::from_iter(letters.iter().map(String::as_str)));
    for expression in [
        ".*ab.*",
        "(.* )?c( .*)?",
        ".{2}a.*",
        "[a-z]*[α-ω]{2}",
        "[^a]+a[^a]",
    ] {
        let constraint = matching(expression, &labels);
        for seed in 0..10 {
            let matrix = random_matrix(seed, 7, labels.columns());
            let [narrowed, whole] = [Search::Exact, Search::AStar].map(|search| {
                best_texts(&constraint, settings(search, Objective::Path, 1), &matrix).remove(0)
            });
            assert_eq!(narrowed.text, whole.text, "{expression}");
        }
    }
}

#[test]
fn a_band_around_each_search_gives_the_figures_of_the_whole_table() {
    let labels = labels(&["a", "b", " "]);
    let mut matrix = clear_matrix(&"aa_b _b__b a_ba _ ".repeat(140), &labels);
    let noise = random_matrix(0, matrix.frames(), 4);
    for (value, noise) in matrix.values.iter_mut().zip(noise.values) {
        *value += noise;
    }
    matrix.normalize();
    let constraint =
        Constraint::of_vocabulary(&labels, vocabulary(&["ab", "bb", "aba", "b"], &labels));
    for (search, objective) in [
        (Search::Exact, Objective::Path),
        (Search::ThreeValues, Objective::Path),
        (Search::Beam, Objective::Ctc),
    ] {
        let settings = Settings {
            beam: 20,
            ..settings(search, objective, 1)
        };
        let best = best_texts(&constraint, settings, &matrix).remove(0);
        assert!(best.text.len() * matrix.frames() > alignment::WHOLE_TABLE);
        let whole = alignment::ln_probability(
            &Transcript::untimed(best.text),
            &labels,
            matrix.view(),
            objective.sum(),
        );
        assert_close(best.ln_probability, whole, 1e-12);
    }
}

#[test]
fn viterbi_finds_the_best_path_with_checkpoints_and_without() {
    let labels = labels(&["a", "b"]);
    let constraint = matching("a+b?a", &labels);
    let automaton = constraint.written_out(&[1, 2], 100).unwrap();
    let trellis = Trellis::new(&automaton, Collapse::Strict, labels.blank);
    for frames in 0..8 {
        let matrix = random_matrix(frames as u64, frames, 3);
        let allowed = enumerate(&matrix, &labels, Objective::Path)
            .into_iter()
            .filter(|(text, _)| constraint.reading(text).weight > LOG_ZERO);
        let want = allowed.map(|(_, ln)| ln).reduce(f64::max);
        assert_eq!(want.is_some(), frames >= 3);
        // State 0 is the start, which no path is in after the last frame.
        let mut windows = vec![0..automaton.stops.len(); frames + 1];
        windows[frames].start = 1;
        for band in [Band::Whole, Band::Within(windows)] {
            let [whole, checkpointed] = [usize::MAX, 0].map(|table_entries| {
                let (steps, ln) = trellis.viterbi_within(matrix.view(), &band, table_entries)?;
                Some((Vec::from_iter(steps.iter().map(|step| step.label)), ln))
            });
            assert_eq!(whole, checkpointed);
            assert_eq!(whole.is_some(), want.is_some());
            if let Some(((path, ln), want)) = whole.zip(want) {
                assert_close(ln, want, 1e-12);
                assert_close(matrix.along(0, &path), want, 1e-12);
            }
        }
    }
}
