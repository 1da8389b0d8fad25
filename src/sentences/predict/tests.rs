use rand::Rng;
use rand_pcg::Pcg64;

use crate::analysis::derivations::Derivations;
use crate::model::{Body, Model};
use crate::testing::*;
use crate::{IntersectOptions, PredictOptions, Predictor, ScoreOptions, Warnings};

fn predictor(model: &Model) -> Predictor {
    Predictor::new(model, &mut Warnings::default()).unwrap()
}

/// The weight of the sentences that begin with a prefix, or are it: the total of the intersection with an automaton.
fn weight_by_intersection(grammar: &Model, prefix: &[&str], goes_on: bool) -> f64 {
    let mut text = format!("start q0\nfinal q{}\n", prefix.len());
    for (at, word) in prefix.iter().enumerate() {
        text += &format!("q{at} -> q{} '{word}'\n", at + 1);
    }
    for word in WORDS.iter().filter(|_| goes_on) {
        text += &format!("q{0} -> q{0} '{word}'\n", prefix.len());
    }
    match crate::intersect(
        grammar,
        &model("prefix.pfa", &text),
        &IntersectOptions::default(),
    ) {
        Ok(product) => Derivations::of(product.body.as_grammar().unwrap())
            .unwrap()
            .total
            .to_f64(),
        Err(crate::Error::EmptyLanguage(_)) => 0.0,
        Err(error) => panic!("{error}"),
    }
}

/// Walks at random, and holds each distribution against intersections with the same model as a grammar.
fn assert_agrees_with_intersection(model: &Model, as_grammar: &Model, rng: &mut Pcg64) -> usize {
    let predictor = predictor(model);
    let (_, words) = predictor.words().split_last().unwrap();
    let mut prefix = predictor.start();
    let mut read: Vec<&str> = Vec::new();
    while read.len() < 5 {
        let so_far = weight_by_intersection(as_grammar, &read, true);
        assert_close(
            prefix.log2_probability(),
            (so_far / weight_by_intersection(as_grammar, &[], true)).log2(),
            1e-8,
        );
        let longer = words
            .iter()
            .map(|word| weight_by_intersection(as_grammar, &[&read[..], &[word]].concat(), true));
        for (got, want) in prefix
            .probabilities()
            .iter()
            .zip(longer.chain([weight_by_intersection(as_grammar, &read, false)]))
        {
            assert_eq!(*got == 0.0, want == 0.0);
            assert_close(*got, want / so_far, 1e-8);
        }
        let possible: Vec<usize> = (0..words.len())
            .filter(|&column| prefix.probabilities()[column] > 0.0)
            .collect();
        if possible.is_empty() {
            break;
        }
        let word = &words[possible[rng.random_range(0..possible.len())]];
        prefix.advance(word).unwrap();
        read.push(word);
    }
    read.len()
}

#[test]
fn a_grammars_next_words_are_those_of_its_intersection_with_a_prefix_automaton() {
    let mut words = 0;
    for seed in 0..80 {
        let mut rng = rng(seed);
        let grammar = Model::new("g", Body::Grammar(random_grammar(&mut rng, Shape::Any)));
        words += assert_agrees_with_intersection(&grammar, &grammar, &mut rng);
    }
    assert!(words > 200, "{words}");
}

#[test]
fn so_are_those_of_automata_and_backoff_models() {
    let mut words = 0;
    for seed in 0..15 {
        let mut rng = rng(seed);
        let automaton = Model::new("a", Body::Automaton(random_automaton(&mut rng, 4)));
        let ngrams = random_ngrams(&mut rng, 3);
        for (model, plain) in [
            (automaton.clone(), automaton),
            (of_ngrams(&ngrams), expanded(&ngrams)),
        ] {
            let grammar = Model::new("g", Body::Grammar(plain.automaton().unwrap().to_grammar()));
            words += assert_agrees_with_intersection(&model, &grammar, &mut rng);
        }
    }
    assert!(words > 100, "{words}");
}

fn surprisals(grammar: &str, sentence: &[&str]) -> Vec<f64> {
    let predictions = crate::predict(
        &model("g.pcfg", grammar),
        &[sentence],
        &PredictOptions::default(),
        &mut Warnings::default(),
    );
    predictions.unwrap().sentences.remove(0).surprisal_bits
}

#[test]
fn a_reading_far_below_the_range_of_floats_can_still_win() {
    let grammar = "S -> A [0.5] | B [0.5]\nA -> 'a' A [0.5] | 'x' [0.5]\nB -> 'a' B [1/1024] | 'y' [1023/1024]";
    let sentence = [vec!["a"; 400], vec!["y"]].concat();
    let bits = surprisals(grammar, &sentence);
    let of_word = 400.0 * 9.0 - (1023.0f64 / 1024.0).log2();
    assert_close(bits[400], of_word, 1e-12);
    assert_close(bits.iter().sum(), 401.0 + of_word, 1e-12);
    assert_close(
        surprisals("S -> 'a' [1] | 'b' [1e-400]", &["b"])[0],
        400.0 * 10f64.log2(),
        1e-12,
    );
}

#[test]
fn critical_grammars_and_those_with_little_to_say_have_their_closed_forms() {
    // After n words of a critical binary tree, the end has the chance 1 / 2n.
    let bits = surprisals("S -> S S [1/2] | 'a' [1/2]", &["a"; 8]);
    assert_close(bits[8], 4.0, 1e-9);
    assert_eq!(
        surprisals("S -> E 'a' [1]\nE -> E E [1/2] | [1/2]", &["a"]),
        [0.0, 0.0]
    );
    assert_eq!(surprisals("S -> [1]", &[]), [0.0]);
    assert_eq!(
        surprisals(
            "S -> 'New York' [1/4] | 'New Delhi' [3/4]",
            &["New", "York"]
        ),
        [0.0, 2.0, 0.0]
    );
}

#[test]
fn ten_thousand_nested_words_sum_to_their_probability() {
    let sentence = [vec!["a"; 5000], vec!["c"], vec!["b"; 5000]].concat();
    let bits: f64 = surprisals("S -> 'a' S 'b' [1/4] | 'c' [3/4]", &sentence)
        .iter()
        .sum();
    assert_close(bits, 10_000.0 - 0.75f64.log2(), 1e-12);
}

#[test]
fn a_sentence_that_leaves_the_language_says_where_and_the_others_finish() {
    let grammar = model("g.pcfg", "S -> 'a' S 'b' [1/2] | 'c' [1/2]");
    let text = [
        vec!["a", "b", "c"],
        vec!["a", "c"],
        vec!["z"],
        vec!["<s>", "c", "</s>"],
    ];
    let folder = tempfile::tempdir().unwrap();
    let options = PredictOptions {
        output: Some(folder.path().join("rows.npy")),
        ..PredictOptions::default()
    };
    let mut warnings = Warnings::default();
    let predictions = crate::predict(&grammar, &text, &options, &mut warnings).unwrap();
    let places: Vec<_> = predictions
        .sentences
        .iter()
        .map(|sentence| sentence.rejected_at)
        .collect();
    assert_eq!(places, [Some(1), Some(2), Some(0), None]);
    assert!(
        warnings
            .iter()
            .next()
            .unwrap()
            .contains("sentence 2 at word 3 (</s>)")
    );
    assert_eq!(
        serde_json::json!(predictions)["sentences"][0]["surprisal_bits"],
        serde_json::json!([1.0, "inf", null, null])
    );

    let file = std::fs::read(options.output.unwrap()).unwrap();
    let array = npyz::NpyFile::new(&file[..]).unwrap();
    assert_eq!(array.shape(), [11, 4]);
    let values: Vec<f64> = array.into_vec().unwrap();
    assert!(values[8..16].iter().all(|value| value.is_nan()));
    assert_eq!(values[36..], [0.5, 0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn forks_go_their_own_ways_and_agree_with_the_chart() {
    let grammar = model("g.pcfg", "S -> S S [0.3] | 'a' [0.4] | 'b' S [0.2] | [0.1]");
    let mut trunk = predictor(&grammar).start();
    trunk.advance("a").unwrap();
    trunk.advance("b").unwrap();
    assert!(trunk.advance("z").is_err());
    for ending in [["a", "a"], ["b", "a"], ["b", "b"]] {
        let mut fork = trunk.clone();
        for word in ending {
            fork.advance(word).unwrap();
        }
        let sentence: Vec<&str> = fork.words().collect();
        let scores = crate::score(
            &grammar,
            &[sentence],
            &ScoreOptions::default(),
            &mut Warnings::default(),
        )
        .unwrap();
        assert_close(
            fork.log2_probability() + fork.probabilities()[2].log2(),
            scores.sentences[0].log2_probability,
            1e-12,
        );
    }
}
