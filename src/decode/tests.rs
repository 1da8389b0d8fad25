mod spellings;
mod words;

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::Rng;

use super::alignment::{Aligner, Alignment, Weighing};
use super::constraint::Constraint;
use super::constraint::pattern::Pattern;
use super::constraint::prior::CharacterPrior;
use super::search::{Searcher, Settings};
use super::spot::ranking::RankingQuality;
use super::transcript::Transcript;
use super::trellis::Collapse;
use super::{LOG_ZERO, ctc};
use crate::testing::{assert_close, model, rng};
use crate::*;
use crate::{Error, Warnings};

fn labels(spellings: &[&str]) -> Labels {
    Labels::from_spellings(
        [""].iter()
            .chain(spellings)
            .map(|spelling| spelling.to_string())
            .collect(),
        0,
    )
}

fn random_matrix(seed: u64, frames: usize, labels: usize) -> Matrix {
    let mut rng = rng(seed);
    let mut matrix = Matrix {
        labels,
        values: (0..frames * labels)
            .map(|_| rng.random_range(0.0..4.0))
            .collect(),
    };
    matrix.normalize();
    matrix
}

/// A matrix with a frame for each character of `path`, in which that character's label is much the likeliest. `_` is
/// the blank.
fn clear_matrix(path: &str, labels: &Labels) -> Matrix {
    let row = |c: char| {
        labels.names.iter().map(move |name| {
            if name.starts_with(c) || (c == '_' && name.is_empty()) {
                4.0
            } else {
                0.0
            }
        })
    };
    let mut matrix = Matrix {
        labels: labels.columns(),
        values: path.chars().flat_map(row).collect(),
    };
    matrix.normalize();
    matrix
}

fn vocabulary(words: &[&str], labels: &Labels) -> Vocabulary {
    Vocabulary::new(words, labels, &mut Warnings::default()).unwrap()
}

fn matching(expression: &str, labels: &Labels) -> Constraint {
    let pattern = Pattern::new(expression, labels, None, 100).unwrap();
    Constraint::of_pattern(labels, Arc::new(pattern))
}

/// Settings with a beam so wide that it loses nothing.
fn settings(search: Search, objective: Objective, top: usize) -> Settings {
    Settings {
        search,
        objective,
        top,
        beam: 2000,
        ..Settings::default()
    }
}

fn best_texts(constraint: &Constraint, settings: Settings, matrix: &Matrix) -> Vec<Alternative> {
    let searcher = Searcher::new(constraint.clone(), settings).unwrap();
    let found = searcher.alternatives(matrix).unwrap().texts;
    found.into_iter().map(|text| text.figures).collect()
}

/// Every text's value under an objective, by listing every path and every way to collapse it.
fn enumerate(matrix: &Matrix, labels: &Labels, objective: Objective) -> BTreeMap<String, f64> {
    let mut texts = BTreeMap::new();
    let best = matrix.best_path();
    for code in 0..matrix.labels.pow(matrix.frames() as u32) {
        let path: Vec<u32> = (0..matrix.frames() as u32)
            .map(|frame| (code / matrix.labels.pow(frame) % matrix.labels) as u32)
            .collect();
        let mut collapses = vec![Vec::new()];
        let mut last = 0;
        for &label in path
            .iter()
            .filter(|&&label| label != 0 || objective != Objective::IgnoredBlank)
        {
            let longer = collapses
                .iter()
                .map(|letters| [&letters[..], &[label]].concat())
                .collect();
            match objective {
                _ if label != last => collapses = longer,
                Objective::OptionalBlank | Objective::IgnoredBlank if label != 0 => {
                    collapses.extend::<Vec<_>>(longer)
                }
                _ => {}
            }
            last = label;
        }
        let value = if objective == Objective::Hamming {
            -(path.iter().zip(&best).filter(|(a, b)| a != b).count() as f64)
        } else {
            matrix.along(0, &path)
        };
        for letters in collapses {
            let known = texts.entry(labels.text(letters)).or_insert(LOG_ZERO);
            *known = if objective == Objective::Ctc {
                (known.exp() + value.exp()).ln()
            } else {
                known.max(value)
            };
        }
    }
    texts
}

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
fn groups_and_words_get_their_frames_and_a_pattern_can_name_the_vocabulary() {
    let labels = labels(&["a", "b", "1", " "]);
    let options = DecodeOptions {
        regex: Some("(?<name>{vocabulary}) (?<number>1+)".into()),
        vocabulary: Some(vocabulary(&["aba", "bb"], &labels)),
        ..DecodeOptions::default()
    };
    let decoder = Decoder::new(&labels, &options).unwrap();
    let found = decoder
        .decode(&clear_matrix(" _aab_a _ 1_11 ", &labels))
        .unwrap();
    assert_eq!(found.text, "aba 11");
    assert_eq!(found.capture("name").unwrap().frames, [2, 7]);
    assert_eq!(found.capture("number").unwrap().frames, [10, 14]);
    assert_close(
        found.words[1].ln_probability,
        4.0 * (4.0 - (4f64.exp() + 4.0).ln()),
        1e-12,
    );
    let error = decoder.decode(&clear_matrix("a1", &labels)).unwrap_err();
    assert!(error.to_string().contains("nothing fits"));
}

#[test]
fn a_line_is_segmented_and_its_words_mended() {
    let labels = labels(&["a", "b", ",", " "]);
    let options = DecodeOptions {
        vocabulary: Some(vocabulary(&["aba", "bab"], &labels)),
        segment: true,
        ..DecodeOptions::default()
    };
    let decoder = Decoder::new(&labels, &options).unwrap();
    let found = decoder.decode(&clear_matrix("ab_, bab", &labels)).unwrap();
    assert_eq!(found.text, "aba, bab");
    let network = found.network.as_ref().unwrap().automaton().unwrap();
    assert_eq!(network.states.len(), 4);
    assert_eq!(network.arcs.len(), 3 + 1 + 2);
}

/// An utterance that is named by its path through the frames.
fn utterance(path: &str, truth: &str, labels: &Labels) -> Utterance {
    Utterance {
        truth: Some(truth.into()),
        ..Utterance::new(path, clear_matrix(path, labels))
    }
}

#[test]
fn a_batch_goes_on_after_a_failure_and_counts_it_as_an_empty_text() {
    let labels = labels(&["a", "b", " "]);
    let options = DecodeOptions {
        regex: Some("[ab]{2} [ab]".into()),
        ..DecodeOptions::default()
    };
    let utterances = [
        utterance("a", "ab", &labels),
        utterance("ab a", "AB  B", &labels),
    ];
    let result = decode(&utterances, &labels, &options, &mut Warnings::default()).unwrap();
    assert!(result.results[0].outcome.is_err());
    assert_eq!(result.results[1].outcome.as_ref().unwrap().text, "ab a");
    assert_eq!(result.word_error_rate, Some((1.0 + 1.0) / (1.0 + 2.0)));
    assert_eq!(result.character_error_rate, Some((2.0 + 1.0) / (2.0 + 4.0)));
}

#[test]
fn inputs_that_do_not_fit_are_errors() {
    fn is_invalid<T>(outcome: Result<T, Error>) -> bool {
        matches!(outcome, Err(Error::Invalid(_)))
    }
    let warnings = &mut Warnings::default();
    assert!(is_invalid(Matrix::new(&[0.5, 0.5, 1.0], 2, warnings)));
    assert!(is_invalid(Matrix::new(&[0.5], 0, warnings)));
    assert!(is_invalid(Matrix::new(&[0.5, f64::NAN], 2, warnings)));
    assert!(is_invalid(Labels::new(&["a", "b"], 4, None)));
    assert!(is_invalid(Labels::new(&["a", "b"], 2, None)));
    assert!(is_invalid(
        RecognitionFiles {
            labels: "grammars/frames_labels.txt".into(),
            ..RecognitionFiles::default()
        }
        .read(warnings)
    ));

    let labels = Labels::new(&["a", "b"], 3, None).unwrap();
    let narrow = [Utterance::new(
        "narrow",
        Matrix::new(&[0.5f32, 0.5], 2, warnings).unwrap(),
    )];
    let default = DecodeOptions::default;
    assert!(is_invalid(
        Decoder::new(&labels, &default())
            .unwrap()
            .decode(&narrow[0].matrix)
    ));
    assert!(is_invalid(spot(
        &["a"],
        &narrow,
        &labels,
        &SpotOptions::default(),
        warnings
    )));
    for options in [
        DecodeOptions {
            top: 0,
            ..default()
        },
        DecodeOptions {
            beam: 0,
            ..default()
        },
        DecodeOptions {
            word_bonus: Some(f64::NAN),
            ..default()
        },
        DecodeOptions {
            single_word: true,
            ..default()
        },
    ] {
        assert!(is_invalid(Decoder::new(&labels, &options)), "{options:?}");
    }
}

#[test]
fn what_is_worth_keeping_can_be_shared_between_threads() {
    fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<Decoder>();
    is_shareable::<Vocabulary>();
    is_shareable::<RecognitionInputs>();
}

#[test]
fn a_keyword_outranks_a_longer_word_that_holds_it() {
    let labels = labels(&["a", "b", "-", " "]);
    let utterances = ["bb aba", "b-ab b", "bb_bbb"].map(|path| utterance(path, path, &labels));
    for normalize in [false, true] {
        let options = SpotOptions {
            normalize,
            objective: Objective::Ctc,
            separators: "-".into(),
            separator_threshold: 0.1,
            ..SpotOptions::default()
        };
        let found = spot(
            &["ab"],
            &utterances,
            &labels,
            &options,
            &mut Warnings::default(),
        )
        .unwrap();
        assert_eq!(found.matches[0].name, "b-ab b");
        assert_eq!(found.matches[0].frames, [2, 4]);
        assert_eq!(found.matches[0].relevant, Some(true));
        // The precision would be less if "bb aba" counted as holding the keyword.
        assert_eq!(found.average_precision, Some(1.0));
    }
}

#[test]
fn a_relevant_item_that_is_never_found_lowers_precision_and_ndcg() {
    // Hits at ranks 1 and 3 gain 1 + 1/2, where three at the top would gain 1 + 1/log₂3 + 1/2 = 2.130930.
    let quality = RankingQuality::of([true, false, true].into_iter(), 3).unwrap();
    assert_close(quality.average_precision, 5.0 / 9.0, 1e-15);
    assert_close(quality.ndcg, 0.703918, 1e-6);
    assert!(RankingQuality::of([false].into_iter(), 0).is_none());
}

#[test]
fn the_measures_of_a_search_agree_with_values_worked_out_by_hand() {
    let warnings = &mut Warnings::default();
    let labels = Labels::new(&["a", "b", "c"], 4, None).unwrap();
    // With one frame, a keyword's score is its probability.
    let frames = [
        ([0.6, 0.3, 0.04, 0.06], "b"),
        ([0.5, 0.1, 0.03, 0.37], "a"),
        ([0.2, 0.7, 0.02, 0.08], "a"),
    ];
    let mut utterances = Vec::new();
    for (row, truth) in frames {
        let matrix = Matrix::new(&row, 4, warnings).unwrap();
        utterances.push(Utterance {
            truth: Some(truth.into()),
            ..Utterance::new("", matrix)
        });
    }
    let options = SpotOptions {
        top: Some(1),
        ..SpotOptions::default()
    };
    let found = spot(&["a", "b", "c"], &utterances, &labels, &options, warnings).unwrap();
    assert_eq!(found.matches.len(), 1);

    // All together, the hits 0.5, 0.3 and 0.2 come after the misses 0.7 and 0.6, at ranks 3, 4 and 5.
    // Precision: (1/3 + 2/4 + 3/5) / 3. NDCG: (0.5 + 0.430677 + 0.386853) / (1 + 0.630930 + 0.5).
    assert_close(found.average_precision.unwrap(), 43.0 / 90.0, 1e-15);
    assert_close(found.ndcg.unwrap(), 0.618289, 1e-5);
    // "a" has hits at ranks 2 and 3: precision (1/2 + 2/3) / 2 = 7/12, and NDCG 1.130930 / 1.630930 = 0.693426.
    // "b" has one at rank 2: precision 1/2, and NDCG 0.630930. "c" does not occur, and so does not count.
    assert_close(found.mean_average_precision.unwrap(), 13.0 / 24.0, 1e-15);
    assert_close(found.mean_ndcg.unwrap(), 0.662178, 1e-5);
}

#[test]
fn the_prior_schemes_score_as_their_formulas_say() {
    let warnings = &mut Warnings::default();
    let labels = Labels::new(&["a", "b"], 3, None).unwrap();
    let arpa = "\\data\\\nngram 1=4\n\\1-grams:\n-99 <s>\n-1 </s>\n-2 a\n-1 b\n\\end\\\n";
    let vocabulary = Vocabulary::of_model(model("m.arpa", arpa), &labels, warnings).unwrap();
    let utterances = [Utterance::new(
        "",
        Matrix::new(&[0.6, 0.3, 0.1], 3, warnings).unwrap(),
    )];
    // The scheme da divides by the square roots of the characters' frequencies, 1/5 and 4/5.
    for (prior, [a, b]) in [
        (PriorScheme::Abs, [0.6, 0.3]),
        (PriorScheme::Prior, [0.6 * 0.01, 0.3 * 0.1]),
        (
            PriorScheme::Da,
            [0.6 * 0.01 / 0.2f64.sqrt(), 0.3 * 0.1 / 0.8f64.sqrt()],
        ),
    ] {
        for (normalize, total) in [(false, 1.0), (true, a + b)] {
            let options = SpotOptions {
                vocabulary: Some(vocabulary.clone()),
                prior,
                prior_text: Some("abbbb".into()),
                normalize,
                ..SpotOptions::default()
            };
            let found = spot(&["a", "b"], &utterances, &labels, &options, warnings).unwrap();
            assert_eq!(found.matches[0].keyword, if a > b { "a" } else { "b" });
            assert_close(found.matches[0].score, a.max(b) / total, 1e-12);
            assert_close(found.matches[1].score, a.min(b) / total, 1e-12);
        }
    }
}

#[test]
fn every_occurrence_is_listed_and_those_beyond_the_transcripts_are_misses() {
    let labels = labels(&["a", "b", " "]);
    let mut utterances = [utterance("ab bbba_aaa ab_ ab", "ab bbaa ab b", &labels)];
    // The line is made so clear that changing any frame leaves less than a thousandth of its probability.
    for value in &mut utterances[0].matrix.values {
        *value *= 2.0;
    }
    utterances[0].matrix.normalize();
    let find = |every| {
        let options = SpotOptions {
            every,
            ..SpotOptions::default()
        };
        spot(
            &["ab"],
            &utterances,
            &labels,
            &options,
            &mut Warnings::default(),
        )
        .unwrap()
    };
    assert_eq!(find(false).matches.len(), 1);
    let found = find(true);
    let mut places: Vec<[usize; 2]> = found.matches.iter().map(|found| found.frames).collect();
    places.sort_unstable();
    assert_eq!(places, [[0, 2], [12, 14], [16, 18]]);
    let relevant: Vec<bool> = found
        .matches
        .iter()
        .filter_map(|found| found.relevant)
        .collect();
    assert_eq!(relevant, [true, true, false]);
    assert_eq!(found.average_precision, Some(1.0));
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
        assert!(best.text.len() * matrix.frames() > super::alignment::WHOLE_TABLE);
        let whole = super::alignment::ln_probability(
            &Transcript::untimed(best.text),
            &labels,
            matrix.view(),
            objective.sum(),
        );
        assert_close(best.ln_probability, whole, 1e-12);
    }
}
