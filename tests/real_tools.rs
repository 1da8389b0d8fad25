//! Files go to and from the tools that own their formats.
//!
//! These tests need OpenFst's programs, foma, HFST, and a `python3` that has pocketsphinx and NLTK. So they are ignored
//! unless asked for with `--ignored`.

use std::process::Command;

use crate::common::Folder;

/// The tolerance for OpenFst, whose costs are in single precision.
const SINGLE_PRECISION_BITS: f64 = 1e-5;
/// The tolerance for pocketsphinx, which rounds each probability to a power of 1.0001.
const POCKETSPHINX_BITS: f64 = 2e-3;

#[track_caller]
fn run(folder: &Folder, program: &str, script: &str) -> String {
    let output = Command::new(program)
        .args(["-c", script])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{script}\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn shell(folder: &Folder, script: &str) -> String {
    run(folder, "sh", &format!("set -e; {script}"))
}

/// Asserts that the model gives each sentence the stated cost in bits, within `tolerance`.
#[track_caller]
fn assert_bits(folder: &Folder, model: &str, sentences: &[(&str, f64)], tolerance: f64) {
    for (sentence, want) in sentences {
        folder.write("s.txt", sentence);
        let got = -folder.number(
            &format!("score {model} s.txt"),
            "/sentences/0/log2_probability",
        );
        assert!((got - want).abs() < tolerance, "{model}: {sentence}: {got}");
    }
}

#[test]
#[ignore = "needs OpenFst"]
fn openfsts_binary_files_are_read_in_every_layout() {
    let folder = Folder::new();
    let ln_2 = std::f64::consts::LN_2;
    folder
        .write("in.syms", "<eps> 0\nx 1\n")
        .write("out.syms", "<eps> 0\na 5\nb 9\n")
        .write(
            "t.txt",
            format!("0 0 x a {ln_2}\n0 1 x b {ln_2}\n1 2 x <eps>\n2 {ln_2}\n"),
        );
    for arcs in ["standard", "log", "log64"] {
        for (kept, symbols) in [
            ("--keep_isymbols --keep_osymbols", ""),
            ("", " --symbols out.syms"),
        ] {
            shell(
                &folder,
                &format!(
                    "fstcompile --arc_type={arcs} --isymbols=in.syms --osymbols=out.syms {kept} t.txt vector.fst
                     fstconvert --fst_type=const vector.fst const.fst
                     fstconvert --fst_type=const --fst_align vector.fst aligned.fst"
                ),
            );
            for file in ["vector.fst", "const.fst", "aligned.fst"] {
                let model = format!("{file}{symbols}");
                assert_bits(
                    &folder,
                    &model,
                    &[("b", 2.0), ("a a b", 4.0)],
                    SINGLE_PRECISION_BITS,
                );
            }
        }
    }
}

#[test]
#[ignore = "needs OpenFst"]
fn openfst_takes_our_binary_files_for_what_it_compiles_from_our_text() {
    let folder = Folder::new();
    folder.json("approximate grammars/lights.gram --order 3 -o lights.arpa");
    for (model, text) in [
        ("grammars/utterance.slf", "fst"),
        ("lights.arpa", "fst-backoff"),
    ] {
        folder.json(&format!("convert {model} --to {text} -o {text}.fst.txt"));
        for binary in ["fst-binary", "fst-const"] {
            folder.json(&format!("convert {model} --to {binary} -o ours.fst"));
            shell(
                &folder,
                &format!(
                    "fstcompile --keep_state_numbering --isymbols={text}.syms --osymbols={text}.syms {text}.fst.txt |
                         fstarcsort > theirs.fst
                     fstinfo --fst_verify_properties ours.fst
                     fstequal ours.fst theirs.fst"
                ),
            );
        }
    }
}

#[test]
#[ignore = "needs foma and HFST"]
fn what_foma_and_hfst_export_has_their_language() {
    let folder = Folder::new();
    folder.write("expression", "[a b:0 %0 | 0:c ?];\n");
    shell(
        &folder,
        r#"foma -e "regex $(cat expression)" -e "write att foma.att" -s
           hfst-regexp2fst -S expression | hfst-fst2txt > hfst.att"#,
    );
    for model in ["foma.att", "hfst.att"] {
        assert_bits(
            &folder,
            model,
            &[("a 0", 0.0), ("c a", 0.0), ("c other", 0.0)],
            1e-12,
        );
    }
}

#[test]
#[ignore = "needs pocketsphinx"]
fn pocketsphinx_starts_on_our_jsgf_and_accepts_its_sentences() {
    let folder = Folder::new();
    folder
        .write(
            "g.pcfg",
            "S -> 'go to' City | 'stop' Undefined\nCity -> 'new york' | 'rome'",
        )
        .json("convert g.pcfg -o g.gram");
    let accepted = run(
        &folder,
        "python3",
        "import pocketsphinx
fsg = pocketsphinx.Decoder(jsgf='g.gram').get_fsg()
print([fsg.accept(sentence) for sentence in ['go to new york', 'go to rome', 'stop']])",
    );
    assert_eq!(accepted.trim(), "[True, True, False]");
}

#[test]
#[ignore = "needs pocketsphinx"]
fn the_fsg_that_pocketsphinx_builds_has_its_grammars_probabilities() {
    let folder = Folder::new();
    folder.write(
        "g.gram",
        "#JSGF V1.0;\ngrammar g;\npublic <a> = (/3/ go | /1/ move) [now] up* on;\n",
    );
    run(
        &folder,
        "python3",
        "import pocketsphinx
grammar = pocketsphinx.Jsgf('g.gram')
grammar.build_fsg(grammar.get_rule('g.a'), pocketsphinx.LogMath(), 1.0).writefile('g.fsg')",
    );
    let sentences = [("move on", 4.0), ("move now up up on", 6.0)];
    assert_bits(&folder, "g.gram", &sentences, 1e-12);
    assert_bits(&folder, "g.fsg", &sentences, POCKETSPHINX_BITS);
}

#[test]
#[ignore = "needs NLTK"]
fn a_binarised_grammar_that_nltk_prints_has_its_probabilities() {
    let folder = Folder::new();
    run(
        &folder,
        "python3",
        "import nltk
rules = []
for text in ['(S (NP (D the) (J big) (J red) (N cat)) (VP (V ran)))', '(S (NP (D the) (N cat)) (VP (V ran)))']:
    tree = nltk.Tree.fromstring(text)
    tree.collapse_unary(collapsePOS=True)
    tree.chomsky_normal_form(vertMarkov=1)
    rules += tree.productions()
print(nltk.induce_pcfg(nltk.Nonterminal('S'), rules[::-1]), file=open('g.txt', 'w'))",
    );
    assert_bits(
        &folder,
        "g.txt",
        &[("the cat ran", 1.0), ("the red red cat ran", 3.0)],
        1e-12,
    );
}
