use super::*;
use crate::intersect::expected_counts::expected_counts;
use crate::model::Body;
use crate::testing::{
    Language, Shape, assert_close, compared, enumerate, expanded, model, of_ngrams, random_grammar,
    random_ngrams, rng,
};

const NESTED: &str = "S -> 'a' S 'b' [0.4] | 'c' [0.6]";
const FLAT: &str = "start left\nleft -> left 'a' [0.4]\nleft -> right 'c' [0.6]\nright -> right 'b' [0.4]\nfinal right [0.6]";

fn distribution(source: &Model) -> Distribution {
    Distribution::new(source, &mut Warnings::default()).unwrap()
}

fn explained(source: &Model, model: &Model) -> Explanation {
    let row = compared(source, model);
    Explainer::new(&distribution(source), 1)
        .explain(model, &row)
        .unwrap()
}

/// The probability that a sentence begins with these words, each of which has a space after it.
fn beginning(language: &Language, prefix: &str) -> f64 {
    let begun = language.iter().filter(|(text, _)| text.starts_with(prefix));
    begun.map(|(_, weight)| weight).sum::<f64>() / language.values().sum::<f64>()
}

/// The probability of `word` after `prefix`, by enumeration of the language.
fn next(language: &Language, prefix: &str, word: &str) -> f64 {
    let longer = match word {
        "</s>" => language.get(prefix).unwrap_or(&0.0) / language.values().sum::<f64>(),
        _ => beginning(language, &format!("{prefix}{word} ")),
    };
    longer / beginning(language, prefix)
}

#[test]
fn the_prefixes_of_a_finite_language_are_as_enumeration_has_them() {
    let mut checked = 0;
    for seed in 0..60 {
        let rng = &mut rng(seed);
        let grammar = random_grammar(rng, Shape::Finite);
        let mut reweighted = grammar.clone();
        for rule in &mut reweighted.rules {
            rule.weight = Weight::new(rand::Rng::random_range(rng, 0.1..1.0));
            rule.literal = None;
        }
        let language = enumerate(&grammar, 100);
        let is_short = |text: &String| text.matches(' ').count() <= prefix_tree::LONGEST_SHORT;
        if !(2..60).contains(&language.len()) || !language.keys().all(is_short) {
            continue;
        }
        let rival = enumerate(&reweighted, 100);
        let source = Model::new("source", Body::Grammar(grammar.clone()));
        let found = Explainer::new(&distribution(&source), seed)
            .explain(
                &Model::new("", Body::Grammar(reweighted)),
                &Comparison::default(),
            )
            .unwrap();

        let term = |prefix: &str| {
            let bits = grammar.words.names().chain(["</s>"]).map(|word| {
                let p = next(&language, prefix, word);
                if p > 0.0 {
                    p * (p / next(&rival, prefix, word)).log2()
                } else {
                    0.0
                }
            });
            beginning(&language, prefix) * bits.sum::<f64>()
        };
        let mut prefixes = std::collections::BTreeSet::from([""]);
        for text in language.keys() {
            prefixes.extend(text.match_indices(' ').map(|(at, _)| &text[..=at]));
        }
        let terms = prefixes.iter().map(|prefix| term(prefix));
        assert_eq!(found.prefixes_examined, prefixes.len());
        assert_close(found.examined_kl_bits.unwrap(), terms.clone().sum(), 1e-8);
        let worst = found
            .prefixes
            .first()
            .and_then(|loss| loss.weighted_kl_bits);
        assert_close(worst.unwrap_or(0.0), terms.fold(0.0, f64::max), 1e-8);
        for loss in &found.prefixes {
            let prefix = format!("{} ", loss.prefix).trim_start().to_owned();
            assert_close(loss.probability, beginning(&language, &prefix), 1e-10);
            assert_close(loss.weighted_kl_bits.unwrap(), term(&prefix), 1e-10);
            for word in &loss.next {
                assert_close(word.source, next(&language, &prefix, &word.word), 1e-10);
                assert_close(word.model, next(&rival, &prefix, &word.word), 1e-10);
                checked += 1;
            }
        }
        assert_eq!(found.own_sentences.rejected, 0);
    }
    assert!(checked > 100, "{checked}");
}

#[test]
fn an_automaton_that_cannot_count_loses_where_the_brackets_close() {
    let source = model("g.pcfg", NESTED);
    let flat = model("m.pfa", FLAT);
    let found = explained(&source, &flat);

    // After a balanced sentence it would go on, and after any other it would stop. All others are like these two.
    let [stop, go_on] = &found.prefixes[..] else {
        panic!("{:?}", found.prefixes)
    };
    assert_eq!([&stop.prefix, &go_on.prefix], ["c", "a c"]);
    assert_close(stop.weighted_kl_bits.unwrap(), -0.6 * 0.6f64.log2(), 1e-12);
    assert_close(
        go_on.weighted_kl_bits.unwrap(),
        -0.24 * 0.4f64.log2(),
        1e-12,
    );
    assert!(stop.alike > 0 && go_on.alike > 0);
    let kl = compared(&source, &flat).kl_bits.unwrap();
    assert!((0.97 * kl..kl).contains(&found.examined_kl_bits.unwrap()));

    // Of the sentences that reach a position, those of depth d have read their c if d < position.
    assert!(found.positions.len() >= 4);
    for (position, loss) in found.positions.iter().enumerate() {
        let mut reached = 0.0;
        let mut bits = 0.0;
        for depth in (0..100).filter(|depth| position <= 2 * depth + 1) {
            let probability = 0.6 * 0.4f64.powi(depth as i32);
            reached += probability;
            if depth < position {
                let guess: f64 = if position == 2 * depth + 1 { 0.6 } else { 0.4 };
                bits -= probability * guess.log2();
            }
        }
        let error = (loss.kl_bits - bits / reached).abs();
        assert!(
            error <= 4.0 * loss.standard_error_bits.unwrap(),
            "{position}"
        );
    }

    // Two geometric counts agree with probability 0.36 / (1 - 0.16).
    let own = &found.own_sentences;
    let share = own.rejected as f64 / own.drawn as f64;
    assert!((share - (1.0 - 0.36 / 0.84)).abs() < 0.12);
    assert_eq!(own.examples.len(), 3);
    for example in &own.examples {
        let opened = example.prefix.matches('a').count();
        let closed = example.prefix.matches('b').count();
        assert_eq!(example.word, if opened == closed { "b" } else { "</s>" });
    }
}

#[test]
fn a_rejected_word_comes_first_and_leaves_no_mean_by_position() {
    let shallow = "start p\np -> end 'c' [0.1]\np -> end 'z' [0.4]\np -> q 'a' [0.5]\nq -> r 'c'\nr -> end 'b'\nfinal end";
    let found = explained(&model("g.pcfg", NESTED), &model("m.pfa", shallow));
    let [rejecting, empty] = &found.prefixes[..] else {
        panic!("{:?}", found.prefixes)
    };
    assert_eq!(
        (&*rejecting.prefix, rejecting.kl_bits),
        ("a", Some(f64::INFINITY))
    );
    assert_eq!(
        (&*rejecting.next[0].word, rejecting.next[0].model),
        ("a", 0.0)
    );
    assert!(
        empty
            .next
            .iter()
            .any(|one| one.word == "z" && one.source == 0.0)
    );
    assert!(found.positions.is_empty());
    assert_eq!(found.own_sentences.examples[0].word, "z");
    let text = serde_json::to_string(&found).unwrap();
    let read: Explanation = serde_json::from_str(&text).unwrap();
    assert_eq!(serde_json::to_string(&read).unwrap(), text);
}

#[test]
fn a_back_off_model_is_explained_as_its_expansion_is_and_kept_rows_change_nothing() {
    let source = of_ngrams(&random_ngrams(&mut rng(1), 3));
    let ngrams = random_ngrams(&mut rng(2), 2);
    let source = distribution(&source);
    let explainer = Explainer::new(&source, 0);
    let bits = |model: &Model| {
        let found = explainer.explain(model, &Comparison::default()).unwrap();
        found.examined_kl_bits.unwrap()
    };
    assert!(bits(&of_ngrams(&ngrams)) > 0.0);
    assert_close(bits(&of_ngrams(&ngrams)), bits(&expanded(&ngrams)), 1e-8);

    let mut tree = explainer.tree.into_inner().unwrap();
    let model = Predictor::of_source("", &distribution(&of_ngrams(&ngrams))).unwrap();
    let rival = Rival::new(&tree.source, model);
    let with_rows = gaps::of(&tree, &rival).unwrap();
    assert!(tree.rows.take().is_some());
    assert_eq!(gaps::of(&tree, &rival).unwrap(), with_rows);
}

#[test]
fn a_source_without_a_mean_length_is_followed_only_so_far() {
    let critical = model("g.pcfg", "S -> 'a' S S [0.5] | 'b' [0.5]");
    let long = model(
        "m.pfa",
        "start p\np -> p 'a' [0.9998]\np -> p 'b' [0.0001]\nfinal p [0.0001]",
    );
    let found = Explainer::new(&distribution(&critical), 0)
        .explain(&long, &Comparison::default())
        .unwrap();
    assert!(found.positions.len() <= draws::WORDS_FOLLOWED + 1);
    // The model's sentences begin with a long run of a, which the source allows as far as they are followed.
    assert!(found.own_sentences.rejected < 5);
}

#[test]
fn a_state_is_told_by_its_prefixes_and_a_hub_is_left_out() {
    let with_hub = FLAT.replace(
        "left -> right 'c' [0.6]",
        "left -> hub [0.6]\nhub -> right 'c'",
    );
    let automaton = crate::testing::automaton(&with_hub);
    let source = distribution(&model("g.pcfg", NESTED));
    let expected = expected_counts(source.rules().unwrap(), &automaton).unwrap();
    let mut states = Explainer::new(&source, 0)
        .states(&automaton, &expected.counts.unwrap())
        .unwrap();
    states.sort_by_key(|summary| summary.state.clone());
    let [left, right] = &states[..] else {
        panic!("{states:?}")
    };
    assert_eq!(left.prefixes, ["", "a", "a a"]);
    assert_eq!(right.prefixes, ["c", "a c", "a c b"]);
    assert_eq!(right.last_words, ["c", "b"]);
    assert_close(left.visits, 1.0 / 0.6, 1e-9);
    assert_close(left.next["c"], 0.6, 1e-12);
    assert_close(right.next["</s>"], 0.6, 1e-12);
}
