//! The program's errors and manners.

mod common;

use std::process::Stdio;

use common::Folder;

#[test]
fn a_job_too_large_for_memory_is_refused_with_its_size_and_leaves_the_old_file() {
    let folder = Folder::new();
    folder
        .write("old.pfa", "old")
        .assert_fails("approximate grammars/english.pcfg --order 12 -o old.pfa", "needs an estimated");
    assert_eq!(folder.read("old.pfa"), "old");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    let mut child = folder
        .command("sample grammars/english.pcfg -n 50000")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

fn npy(header: &str, values: impl IntoIterator<Item = u8>) -> Vec<u8> {
    b"\x93NUMPY\x01\0"
        .iter()
        .copied()
        .chain((header.len() as u16 + 1).to_le_bytes())
        .chain(header.bytes())
        .chain([b'\n'])
        .chain(values)
        .collect()
}

#[test]
fn every_form_of_a_matrix_and_of_its_labels_decodes_alike() {
    let folder = Folder::new();
    let columns = [0.5, 0.25, 0.25, 0.25, 0.25, 0.5f64];
    let halves = [0x3800u16, 0x3400, 0x3400, 0x3400, 0x3400, 0x3800];
    folder.write(
        "a.npy",
        npy(
            "{'descr': '>f8', 'fortran_order': True, 'shape': (2, 3), }",
            columns.into_iter().flat_map(f64::to_be_bytes),
        ),
    );
    folder.write(
        "b.npy",
        npy(
            "{'descr': '<f2', 'fortran_order': False, 'shape': (1, 2, 3), }",
            halves.into_iter().flat_map(u16::to_le_bytes),
        ),
    );
    folder
        .write("c.csv", "0,5;0,25;0,25;\r\n0,25;0,25;0,5;\r\n")
        .write("d.json", format!("[[{0}, 7, 7], [7, 7, {0}]]", 7.0 + 2f64.ln()));
    folder
        .write("one.txt", "xy")
        .write("each.txt", "x\ny\n<pad>\n")
        .write("vocab.json", r#"{"[PAD]": 2, "x": 0, "y": 1}"#);
    for labels in ["one.txt", "each.txt", "vocab.json"] {
        for result in
            folder.json(&format!("decode a.npy b.npy c.csv d.json --labels {labels}"))["results"].as_array().unwrap()
        {
            assert!(result["text"] == "x" && (result["ln_probability"].as_f64().unwrap() - 0.25f64.ln()).abs() < 1e-12);
        }
    }
}

#[test]
fn a_bad_matrix_gets_an_error_that_names_the_cause() {
    let folder = Folder::new();
    folder.write("labels.txt", "xy");
    for (content, cause) in [
        (b"0.5,nan,0.5".to_vec(), "NaN"),
        (b"[[0.5, NaN, 0.5]]".to_vec(), "NaN"),
        (b"1,2,3\n1,2".to_vec(), "ragged"),
        (b"1,2,3,4,5\n1,2,3,4,5\n3,4,5,6,7".to_vec(), "transposed"),
        (b"0.5,0.7,0.9\n0.25,0.2,0.05\n0.25,0.1,0.05".to_vec(), "transposed"),
        (npy("{'descr': '<f4', 'fortran_order': False, 'shape': (9, 3), }", [0; 50]), "cut short"),
    ] {
        folder.write("m", content).assert_fails("decode m --labels labels.txt", cause);
    }
    folder.write("m", "1,2,3,4,5").assert_fails("decode m --labels labels.txt", "5 columns, but there are 2 labels");
}

#[test]
fn a_model_file_that_is_damaged_newer_or_of_another_kind_is_refused() {
    let folder = Folder::new();
    folder.json("train hmm grammars/tagged.tsv -o m.json");
    let model = folder.read("m.json");
    folder.assert_fails("correct m.json grammars/misread.tsv", "of the kind hmm");
    for (content, cause) in [
        (model[..model.len() / 2].into(), "damaged"),
        (model.replace("NOUN", "NOON"), "checksum"),
        (model.replace("version\":1", "version\":2"), "version is 2"),
    ] {
        folder.write("m.json", content).assert_fails("tag m.json grammars/tagged.tsv", cause);
    }
}

#[test]
fn a_training_line_with_a_side_missing_is_counted_and_a_users_column_is_used() {
    let folder = Folder::new();
    folder.write("pairs.tsv", "tbe cat\tthe cat\nlost\t\n\tfound\ntbe dog\tthe dog\n");
    assert_eq!(folder.number("train corrector pairs.tsv -o c.json", "/skipped"), 2.0);
    folder
        .write("own.txt", "x red A\n\nx blue B\n\ny red A\n\ny blue B\n")
        .write("new.txt", "z blue\n\nz red\n")
        .json("train crf own.txt -o t.json");
    assert_eq!(folder.json("tag t.json new.txt")["tags"], serde_json::json!([["B"], ["A"]]));
}

#[test]
fn imports_are_found_beside_the_file_and_a_loop_of_weight_one_names_its_state() {
    let folder = Folder::new();
    folder
        .write("a.gram", "#JSGF V1.0;\ngrammar a;\nimport <pkg.b.*>;\npublic <a> = <b> <b.b>;")
        .write("b.gram", "#JSGF V1.0;\ngrammar pkg.b;\npublic <b> = x <c>;\n<c> = y;");
    assert_eq!(folder.number("inspect a.gram", "/expected_sentence_length"), 4.0);
    folder.write("l.fst.txt", "0 7 a a\n7 7 b b 0\n7\n").assert_fails("normalize l.fst.txt -o n.pfa", "state 7");
}
