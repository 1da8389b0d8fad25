use super::determinize::subset_construction;
use super::recursion::is_strongly_regular;
use super::simulation::Simulation;
use super::*;
use crate::model::{Acceptor, Automaton, trim_automaton, trim_grammar};
use crate::testing::*;

fn sentences(acceptor: &Acceptor, like: &Automaton) -> Vec<String> {
    enumerate(&acceptor.to_automaton(&like.words).to_grammar(), 4)
        .into_keys()
        .collect()
}

#[test]
fn every_operation_keeps_the_language() {
    for seed in 0..80 {
        let automaton = random_automaton(&mut rng(seed), 5);
        let acceptor = Acceptor::of(&automaton);
        let want = enumerate(&automaton.to_grammar(), 4);
        assert_same_language(
            &enumerate(&trim_automaton(&automaton).to_grammar(), 4),
            &want,
        );
        let without_empty = remove_empty_arcs(acceptor.clone()).unwrap().acceptor;
        let deterministic = determinize(&acceptor, 100).unwrap();
        assert!(!without_empty.has_empty_arcs() && deterministic.is_deterministic());
        for result in [
            without_empty,
            minimize(deterministic.clone()),
            deterministic,
        ] {
            assert!(sentences(&result, &automaton).iter().eq(want.keys()));
        }
    }
}

#[test]
fn pruning_by_simulation_keeps_the_minimal_acceptor() {
    let mut smaller = 0;
    for seed in 0..400 {
        let acceptor = Acceptor::of(&random_automaton(&mut rng(seed), 7));
        let simulation = Simulation::new(&acceptor, usize::MAX).unwrap().unwrap();
        let pruned = subset_construction(&acceptor, Some(&simulation), 1000).unwrap();
        let plain = determinize(&acceptor, 1000).unwrap();
        smaller += usize::from(pruned.len() < plain.len());
        let [pruned, plain] = [pruned, plain].map(minimize);
        assert!(pruned.arcs().eq(plain.arcs()));
        assert_eq!(pruned.finals, plain.finals);
    }
    assert!(smaller >= 10, "{smaller}");
}

#[test]
fn a_small_minimal_acceptor_is_found_behind_a_million_subsets() {
    // An `a` that is the twentieth word from the end, or anywhere.
    let tail: String = (0..19)
        .map(|at| format!("{at} -> {0} 'a'\n{at} -> {0} 'b'\n", at + 1))
        .collect();
    let anywhere = "s -> t 'a'\nt -> t 'a'\nt -> t 'b'\nfinal t";
    let acceptor = Acceptor::of(&automaton(&format!(
        "start s\ns -> s 'a'\ns -> s 'b'\ns -> 0 'a'\n{tail}final 19\n{anywhere}"
    )));
    assert!(determinize(&acceptor, 2_000).is_err());
    assert_eq!(minimal_acceptor(&acceptor, 2_000).unwrap().len(), 2);
}

#[test]
fn a_large_set_that_is_minimised_first_gives_the_superset_that_a_small_one_does() {
    let rules = "S -> A 'x' [1] | 'x' B [1] | A B [1]\nA -> 'a' B 'b' [1] | 'c' [1]\nB -> 'd' A 'e' [1] | [1]";
    let small = grammar(rules);
    let mut large = small.clone();
    // Copies of a rule add nothing to the language.
    large.rules.extend(vec![small.rules[3].clone(); 200]);
    for exit in [Exit::Anywhere, Exit::WhereEntered] {
        let [small, large] = [&small, &large].map(|grammar| flatten(grammar, exit, 1000).unwrap());
        assert!(large.arcs.len() < 200);
        let [small, large] =
            [small, large].map(|paths| minimal_acceptor(&Acceptor::of(&paths), 1000).unwrap());
        assert!(small.arcs().eq(large.arcs()));
        assert_eq!(small.finals, large.finals);
    }
}

#[test]
fn a_product_accepts_what_both_do_and_minimises_to_one_size() {
    for seed in 0..80 {
        let mut rng = rng(seed);
        let automaton = random_deterministic(&mut rng, 4, 0.9);
        let other = random_deterministic(&mut rng, 3, 0.9);
        let left = Acceptor::of(&automaton);
        let right = Acceptor::over(&other, &automaton.words);
        let mut want = sentences(&left, &automaton);
        want.retain(|sentence| path(&other, sentence).is_some());
        assert_eq!(
            sentences(
                &Product::new(&left, &right, 100).unwrap().acceptor,
                &automaton
            ),
            want
        );
        let everything = Acceptor::over(&random_deterministic(&mut rng, 5, 1.0), &automaton.words);
        assert_eq!(
            minimize(Product::new(&left, &everything, 100).unwrap().acceptor).len(),
            minimize(left).len()
        );
    }
}

#[test]
fn determinising_stops_at_the_limit() {
    let tail: String = (0..8)
        .map(|at| format!("{at} -> {0} 'a'\n{at} -> {0} 'b'\n", at + 1))
        .collect();
    let acceptor = Acceptor::of(&automaton(&format!(
        "start s\ns -> s 'a'\ns -> s 'b'\ns -> 0 'a'\n{tail}final 8"
    )));
    assert!(
        determinize(&acceptor, 511)
            .unwrap_err()
            .to_string()
            .contains("the option `max_states`")
    );
    assert_eq!(minimize(determinize(&acceptor, 512).unwrap()).len(), 512);
}

#[test]
fn flattening_is_exact_for_strongly_regular_grammars_and_a_superset_for_others() {
    /// The number of self-embedding grammars to check. It is small because they are slow to enumerate.
    const EMBEDDING_CASES: usize = 25;
    let mut regular = 0;
    let mut embedding = 0;
    for seed in 0..150 {
        let grammar = trim_grammar(&random_grammar(&mut rng(seed), Shape::Any));
        let want = enumerate(&grammar, 3);
        let flat =
            |grammar: &_, exit| enumerate(&flatten(grammar, exit, 1000).unwrap().to_grammar(), 3);
        if is_strongly_regular(&grammar) {
            assert_same_language(&flat(&grammar, Exit::Anywhere), &want);
            regular += 1;
        } else if embedding < EMBEDDING_CASES {
            embedding += 1;
            let unfolded = unfold::unfold(&grammar, 0).grammar;
            assert_same_language(&enumerate(&unfolded, 3), &want);
            let chain = [
                want,
                flat(&grammar, Exit::BelowDepth(0)),
                flat(&grammar, Exit::WhereEntered),
                flat(&grammar, Exit::Anywhere),
            ];
            assert!(chain.windows(2).all(|pair| {
                pair[0]
                    .keys()
                    .all(|sentence| pair[1].contains_key(sentence))
            }));
        }
    }
    assert!(regular > 25);
    assert_eq!(embedding, EMBEDDING_CASES);
}

#[test]
fn unfolding_counts_brackets_and_not_plain_recursion() {
    let sums = grammar("E -> E '+' T | T\nT -> F '*' T | F\nF -> '(' E ')' | 'n'");
    let paths = flatten(&sums, Exit::BelowDepth(2), 1000).unwrap();
    let plain = determinize(&Acceptor::of(&paths), 1000)
        .unwrap()
        .to_automaton(&paths.words);
    let accepts = |sentence| path(&plain, sentence).is_some();
    assert!(
        accepts("n + n + n * n * ( n + ( n ) )")
            && !accepts("n + n + n * n * ( n + ( n )")
            && !accepts("( ( n ) ) )")
    );
    assert!(accepts("( ( ( ( n ) ) )"));
}
