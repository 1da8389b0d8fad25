//! Tests of the parts of the corrector that work together: candidates, lattices and stored correctors.

use rand::Rng;

use super::align::{self, Pair};
use super::knowledge::{FEATURES, KINDS, Knowledge};
use super::lattices::{CandidateTable, Features, Word};
use super::spelling::core;
use super::surroundings::{LOCAL_FEATURES, Surroundings};
use super::{Corrector, CorrectorOptions, aligned, fit};
use crate::learn::log_linear;
use crate::testing::{assert_close, assert_within, rng};

const LINES: [(&str, &str); 6] = [
    ("tbe cot", "the cat"),
    ("tbe gar den", "the garden"),
    ("a cot", "a cat"),
    ("a cot", "a cot"),
    ("tbe bat", "the bat"),
    ("ofthe hat", "of the hat"),
];

/// Every string of `length` characters from `alphabet`.
pub(super) fn strings_of_length(alphabet: &str, length: usize) -> Vec<String> {
    let mut strings = vec![String::new()];
    for _ in 0..length {
        strings = strings
            .iter()
            .flat_map(|prefix| alphabet.chars().map(move |c| format!("{prefix}{c}")))
            .collect();
    }
    strings
}

fn knowledge_of(lines: &[(&str, &str)]) -> Knowledge {
    let passage: Vec<Vec<Pair>> = lines
        .iter()
        .map(|(noisy, clean)| align::words(noisy, clean))
        .collect();
    Knowledge::new(&[&passage], None, 2)
}

#[test]
fn a_well_known_word_has_its_relative_frequencies_but_for_one_shared_count() {
    let knowledge = knowledge_of(
        &[
            [("cot", "cat"); 20],
            [("cot", "cut"); 20],
            [("cot", "cat"); 20],
        ]
        .concat(),
    );
    let mut total = 0.0;
    let candidates = knowledge.for_word("cot");
    assert_eq!(candidates.len(), 3);
    for (candidate, (clean, count)) in
        candidates
            .iter()
            .zip([("cat", 40.0), ("cut", 20.0), ("cot", 0.0)])
    {
        let probability = f64::from(candidate.ln_probability()).exp();
        assert_eq!(candidate.clean, clean);
        assert!(
            (count..count + 1.0).contains(&(61.0 * probability)),
            "{clean}"
        );
        total += probability;
    }
    // Features are in single precision.
    assert_close(total, 1.0, 1e-6);
}

#[test]
fn any_words_candidates_include_it_come_best_first_and_sum_to_one() {
    let knowledge = knowledge_of(&[("ab ba", "cb bc"), ("aa cab", "aa cab"), ("ab", "ab")]);
    for word in (1..=3).flat_map(|length| strings_of_length("abc", length)) {
        let candidates = knowledge.for_word(&word);
        let logarithms = candidates
            .iter()
            .map(|candidate| f64::from(candidate.ln_probability()));
        assert!(candidates.iter().any(|candidate| candidate.clean == word));
        assert!(logarithms.clone().rev().is_sorted(), "{word}");
        // Each candidate that was dropped had less than e^-13 of the probability.
        assert_close(logarithms.map(f64::exp).sum(), 1.0, 2e-5);
    }
}

#[test]
fn two_words_within_a_line_are_joined_just_when_they_make_a_known_word() {
    const KNOWN: [&str; 3] = ["ab", "aab", "bbba"];
    let knowledge = knowledge_of(&KNOWN.map(|word| (word, word)));
    let parts = [1, 2]
        .map(|length| strings_of_length("ab", length))
        .concat();
    for left in &parts {
        for right in &parts {
            let lefts = knowledge.for_word(left);
            let rights = knowledge.for_word(right);
            let merges = knowledge.for_merge(&format!("{left} {right}"), [&lefts, &rights], false);
            let joined = format!("{left}{right}");
            let want = KNOWN.into_iter().filter(|&word| word == joined);
            assert!(
                merges.iter().map(|merge| &merge.clean).eq(want),
                "{left} {right}"
            );
        }
    }
}

/// One way to correct a passage.
#[derive(Clone)]
struct Reading {
    /// For each candidate taken, the position of its first word and its number among the candidates there.
    choices: Vec<(usize, usize)>,
    /// The number of noisy words that those candidates replace.
    end: usize,
    clean_sides: Vec<String>,
    score: f64,
}

/// Every way to correct the table's one passage, `words`. Scores are summed feature by feature, with no lattice.
fn all_readings(
    words: &[Word],
    table: &CandidateTable,
    knowledge: &Knowledge,
    weight: impl Fn(&str) -> f64,
) -> Vec<Reading> {
    let candidates: Vec<_> = words
        .iter()
        .map(|word| knowledge.for_word(word.text))
        .collect();
    let texts = words.iter().map(|word| word.text);
    let surroundings =
        Surroundings::new(texts.zip(candidates.iter().map(Vec::as_slice)), knowledge);
    let mut unfinished = vec![Reading {
        choices: Vec::new(),
        end: 0,
        clean_sides: Vec::new(),
        score: 0.0,
    }];
    let mut readings = Vec::new();
    while let Some(mut reading) = unfinished.pop() {
        let at = reading.end;
        if at == words.len() {
            let model = &knowledge.words;
            let mut context = model.start();
            for word in reading.clean_sides.join(" ").split_whitespace() {
                let (ln, next) = model.step(context, model.known(&core(word)).unwrap());
                reading.score += weight("words 0") * ln;
                context = next;
            }
            readings.push(reading);
            continue;
        }
        for (number, placed) in table.at(0, at).enumerate() {
            let candidate = placed.candidate;
            let kind = KINDS[candidate.kind as usize];
            let before = at.checked_sub(1).map(|before| words[before].text);
            let local = surroundings.features(at, before, words[at].text, candidate);
            let mut longer = reading.clone();
            longer.choices.push((at, number));
            longer.end += placed.span;
            longer.clean_sides.push(candidate.clean.clone());
            for (name, value) in FEATURES.into_iter().zip(candidate.features) {
                longer.score += weight(&format!("{name}, {kind}")) * f64::from(value);
            }
            for (name, value) in LOCAL_FEATURES.into_iter().zip(local) {
                longer.score += weight(name) * f64::from(value);
            }
            longer.score += candidate.edits.iter().map(|edit| weight(edit)).sum::<f64>();
            unfinished.push(longer);
        }
    }
    readings
}

#[test]
fn a_lattice_has_the_loss_and_best_path_of_its_readings_and_the_gradient_of_its_loss() {
    const STEP: f64 = 1e-5;
    let rivals = [("tbe", "toe"), ("gar", "car"), ("den", "don")];
    let knowledge = knowledge_of(&[&LINES[..], &rivals].concat());
    let noisy = "tbe gar den cot";
    let answer = [align::words(noisy, "the garden cat")];
    let word = |(at, text)| Word {
        text,
        starts_line: at == 0,
    };
    let passages = [Vec::from_iter(noisy.split(' ').enumerate().map(word))];
    let mut features = Features::new(1);
    let table = CandidateTable::new(&passages, &knowledge, &mut features);
    let lattices = table.lattices(&knowledge, &[], Some(&[&answer]));
    let mut rng = rng(0);
    let mut weights = vec![0.0; features.names.len()];
    weights.fill_with(|| rng.random_range(-0.3..0.3));

    let weight = |name: &str| weights[features.names.get(name).unwrap()];
    let readings = all_readings(&passages[0], &table, &knowledge, weight);
    assert!(readings.len() > 10);
    let total: f64 = readings.iter().map(|reading| reading.score.exp()).sum();
    let right = readings
        .iter()
        .find(|reading| reading.clean_sides == ["the", "garden", "cat"]);
    let (loss, gradient) = log_linear::loss(&lattices, &features.rows, &weights);
    // The lattice keeps the language model's log probabilities in single precision.
    assert_within(loss, total.ln() - right.unwrap().score, 1e-6);

    let best = readings.iter().max_by(|a, b| a.score.total_cmp(&b.score));
    let scores = log_linear::scores(&features.rows, &weights);
    assert_eq!(
        lattices[0].viterbi(&scores, &weights),
        best.unwrap().choices
    );

    for (at, &partial) in gradient.iter().enumerate() {
        let loss_after = |step: f64| {
            let mut moved = weights.clone();
            moved[at] += step;
            let (loss, _) = log_linear::loss(&lattices, &features.rows, &moved);
            loss
        };
        // A central difference is off by STEP² / 6 times a third derivative, here that of features of size 10 at most.
        assert_within(
            partial,
            (loss_after(STEP) - loss_after(-STEP)) / (2.0 * STEP),
            2e-8,
        );
    }
}

#[test]
fn a_corrector_that_is_read_back_gives_the_same_corrections() {
    let arpa = "\\data\\\nngram 1=4\n\\1-grams:\n-1 </s>\n-1 the\n-0.1 cot\n-3 cat\n\\end\\\n";
    let options = CorrectorOptions {
        model: vec![arpa.into()],
        iterations: Some(5),
        ..CorrectorOptions::default()
    };
    let untrained = aligned(&[LINES.to_vec()], &options).unwrap();
    let (trained, _) = fit(untrained.clone(), &options).unwrap();
    // The pairs favour "cat" and the outside model "cot", so this corrector needs both its weights and that model.
    let mut outside_alone = untrained;
    outside_alone.weights.insert("words 1".into(), 1.0);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("corrector.json");
    for (corrector, noisy, clean) in [
        (trained, "tbe hat", "the hat"),
        (Corrector::new(outside_alone), "tbe cot", "the cot"),
    ] {
        corrector.write(&path).unwrap();
        let lines = [noisy, "a cot", "ofthe gar den", "tbat bot"];
        let corrected = corrector.correct_lines(&lines).unwrap();
        assert_eq!(corrected[0], clean);
        assert_eq!(
            Corrector::read(&path)
                .unwrap()
                .correct_lines(&lines)
                .unwrap(),
            corrected
        );
    }
}
