//! Tests on outside corpora, in the folder that `GRAMATA_DATA` names. `cargo test --release -- --ignored` runs them.

use crate::common::Folder;

#[test]
#[ignore = "needs GRAMATA_DATA"]
fn an_induced_grammar_has_its_treebanks_mean_length() {
    let trees = std::fs::read_to_string(format!(
        "{}/treebanks/gum_news.ptb",
        std::env::var("GRAMATA_DATA").unwrap()
    ))
    .unwrap();
    let leaves = trees.split('(').filter(|node| node.contains(')')).count();
    let folder = Folder::new();
    let count = folder.number(
        "induce $DATA/treebanks/gum_news.ptb --terminals tags --parent -o g.pcfg",
        "/trees",
    );
    assert!(
        (folder.number("inspect g.pcfg", "/expected_sentence_length") - leaves as f64 / count)
            .abs()
            < 1e-9
    );
}

#[test]
#[ignore = "needs GRAMATA_DATA"]
fn a_treebanks_bigram_costs_the_same_by_counts_by_matrices_and_as_a_backoff_model() {
    let (folder, grammar) = (Folder::new(), "$DATA/grammars/gum_tags.pcfg");
    let want = folder.number(
        &format!("approximate {grammar} --order 2 -o m.pfa"),
        "/cross_entropy_bits",
    );
    folder.json(&format!("approximate {grammar} --order 2 -o m.arpa"));
    // Two copies of the bigram swap at every word. The state then depends on the parity of the whole prefix, and not
    // only on its last words, so `compare` must solve with dense matrices.
    let doubled = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [from, "->", to, word, weight] => {
            format!("{from}0 -> {to}1 {word} {weight}\n{from}1 -> {to}0 {word} {weight}\n")
        }
        ["final", state, weight] => format!("final {state}0 {weight}\nfinal {state}1 {weight}\n"),
        ["start", state, _] => format!("start {state}0\n"),
        _ => panic!("{line}"),
    };
    folder.write(
        "doubled.pfa",
        folder
            .read("m.pfa")
            .lines()
            .map(doubled)
            .collect::<String>(),
    );
    let rows = folder.json(&format!("compare {grammar} m.arpa doubled.pfa"));
    assert!(rows["models"][1]["multiplications"].is_number());
    assert!(
        rows["models"]
            .as_array()
            .unwrap()
            .iter()
            .all(|row| (row["cross_entropy_bits"].as_f64().unwrap() / want - 1.0).abs() < 1e-9)
    );
}

#[test]
#[ignore = "needs GRAMATA_DATA"]
fn one_lattice_has_one_entropy_in_htks_and_kaldis_formats() {
    let entropy = |file: &str| {
        Folder::new().number(
            &format!("inspect $DATA/lattices/{file} --scale 0.01 --lm-scale 3 --word-penalty 0"),
            "/derivational_entropy_bits",
        )
    };
    assert!((entropy("theanolm_lattice.slf") - entropy("theanolm_kaldi.lat")).abs() < 1e-9);
}

#[test]
#[ignore = "needs GRAMATA_DATA"]
fn every_hmm_of_an_acoustic_model_is_listed_with_an_exact_entropy() {
    let models = Folder::new().json("inspect $DATA/hmm/english_phones.mmf")["models"].take();
    assert_eq!(
        models
            .as_array()
            .unwrap()
            .iter()
            .filter(|model| model["derivational_entropy_standard_error_bits"] == 0.0)
            .count(),
        70
    );
}

#[test]
#[ignore = "needs GRAMATA_DATA"]
fn the_cross_entropy_that_compare_stops_at_is_that_of_the_fully_converged_counts() {
    let folder = Folder::new();
    let fitted = folder.number(
        "fit $DATA/grammars/gum_tags.pcfg $DATA/automata/random_200.pfa -o f.pfa",
        "/cross_entropy_bits",
    );
    let compared = folder.number(
        "compare $DATA/grammars/gum_tags.pcfg f.pfa",
        "/models/0/cross_entropy_bits",
    );
    assert!((fitted / compared - 1.0).abs() < 1e-10);
}
