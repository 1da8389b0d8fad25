use super::*;
use crate::analysis::inspect::{Inspection, inspect};
use crate::options::{Options, Value};
use crate::testing::{assert_close, enumerate};

/// The source for keys such as `kinds=2 open=0.3`.
fn generated(family: Family, keys: &str) -> Result<Model> {
    let mut given = |option: &crate::options::Declaration| -> Option<Value> {
        let mut pairs = keys.split(' ').filter_map(|pair| pair.split_once('='));
        let (_, value) = pairs.find(|(key, _)| *key == option.name)?;
        Some(option.kind.parse(value))
    };
    let options = GenerateOptions::from_values(&mut given).unwrap();
    generate(family, &options, &mut Warnings::default())
}

fn inspected(model: &Model) -> Inspection {
    let inspection = inspect(model, &mut Warnings::default()).unwrap();
    assert_eq!([inspection.proper, inspection.consistent], [Some(true); 2]);
    inspection
}

#[test]
fn a_dyck_sentence_has_the_probability_of_its_walk_on_a_stack() {
    for depth in [Some(1), Some(2), None] {
        let keys = depth.map_or(String::new(), |depth| format!("depth={depth}"));
        let model = generated(Family::Dyck, &format!("kinds=2 open=0.3 {keys}")).unwrap();
        let language = enumerate(model.body.as_grammar().unwrap(), 6);
        // The numbers of balanced strings of one kind and 0 to 3 pairs, times the choices of kinds.
        let count = match depth {
            Some(1) => 1 + 2 + 4 + 8,
            Some(_) => 1 + 2 + 2 * 4 + 4 * 8,
            None => 1 + 2 + 2 * 4 + 5 * 8,
        };
        assert_eq!(language.len(), count);
        for (sentence, probability) in language {
            let mut stack = Vec::new();
            let mut want = 0.7;
            for word in sentence.split_whitespace() {
                if let Some(kind) = word.strip_prefix('(') {
                    stack.push(kind);
                    want *= 0.15;
                } else {
                    want *= if Some(stack.len()) == depth { 1.0 } else { 0.7 };
                    assert_eq!(stack.pop(), word.strip_prefix(')'));
                }
            }
            assert_close(probability, want, 1e-12);
        }
    }
}

#[test]
fn a_hierarchy_has_equally_likely_sentences_with_one_tree_each() {
    for (rules, seed) in [(1usize, 0), (2, 1), (3, 2)] {
        let keys = format!("symbols=3 rules={rules} branching=2 levels=2 seed={seed}");
        let model = generated(Family::Hierarchy, &keys).unwrap();
        let language = enumerate(model.body.as_grammar().unwrap(), 4);
        let count = 3 * rules.pow(3);
        assert_eq!(language.len(), count);
        for probability in language.values() {
            assert_close(*probability, 1.0 / count as f64, 1e-12);
        }
    }
}

#[test]
fn a_random_automaton_uses_all_states_and_words_and_has_its_mean_length() {
    for seed in 0..40 {
        let (states, words) = (1 + seed % 7, 1 + seed % 5);
        let targets = states.min(1 + seed % 3);
        let mean = [0.5, 3.0, 40.0, 1000.0][seed % 4];
        let keys = format!(
            "states={states} words={words} targets={targets} mean_length={mean} seed={seed}"
        );
        let model = generated(Family::Automaton, &keys).unwrap();
        let inspection = inspected(&model);
        assert_eq!(
            [inspection.states, inspection.terminals],
            [Some(states), Some(words)]
        );
        assert_close(inspection.expected_sentence_length.unwrap(), mean, 1e-7);
        let arcs = &model.automaton().unwrap().arcs;
        for arc in arcs {
            let alike = arcs
                .iter()
                .filter(|other| (other.from, other.word) == (arc.from, arc.word));
            assert!(alike.count() <= targets);
        }
    }
}

#[test]
fn a_random_grammar_uses_all_rules_and_words_and_has_its_mean_length() {
    for seed in 0..60 {
        let (nonterminals, words, rules) = (1 + seed % 5, 1 + seed % 23, [2, 3, 13][seed % 3]);
        let mean = [1.5, 6.0, 12.0, 100.0][seed % 4];
        let keys = format!(
            "nonterminals={nonterminals} words={words} rules={rules} mean_length={mean} seed={seed}"
        );
        let model = generated(Family::Grammar, &keys).unwrap();
        let inspection = inspected(&model);
        assert_eq!(
            [inspection.rules, inspection.terminals],
            [Some(nonterminals * rules), Some(words)]
        );
        assert_close(inspection.expected_sentence_length.unwrap(), mean, 1e-7);
    }
}

#[test]
fn the_seed_alone_decides_a_random_source() {
    for family in [Family::Hierarchy, Family::Automaton, Family::Grammar] {
        let [one, same, other] =
            ["seed=1", "seed=1", "seed=2"].map(|keys| generated(family, keys).unwrap().to_bytes());
        assert!(one == same && one != other);
    }
}

#[test]
fn impossible_keys_are_refused_with_their_range() {
    for (family, keys, says) in [
        (Family::Dyck, "open=0.5", "above 0 and below 0.5"),
        (Family::Dyck, "open=1 depth=2", "above 0 and below 1"),
        (Family::Dyck, "states=3", "its keys are kinds, depth, open"),
        (Family::Dyck, "kinds=99999 depth=99999", "limit"),
        (Family::Hierarchy, "symbols=2 rules=3", "from 1 to 2"),
        (Family::Hierarchy, "levels=40", "at most 19"),
        (Family::Automaton, "states=2 targets=3", "from 1 to 2"),
        (Family::Automaton, "mean_length=0", "above 0"),
        (
            Family::Grammar,
            "nonterminals=1 words=1 rules=14",
            "from 2 to 13",
        ),
        (Family::Grammar, "mean_length=1", "above 1"),
    ] {
        let error = generated(family, keys).unwrap_err().to_string();
        assert!(error.contains(says), "{error}");
    }
}
