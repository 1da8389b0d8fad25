//! How the program handles unusual input, errors, closed pipes and signals.

use std::process::Stdio;

use crate::common::Folder;

#[test]
fn a_job_too_large_for_memory_is_refused_with_its_size_and_leaves_the_old_file() {
    let folder = Folder::new();
    folder.write("old.pfa", "old").assert_fails(
        "approximate grammars/english.pcfg --order 12 -o old.pfa",
        "--arcs",
    );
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
        .write(
            "d.json",
            format!("[[{0}, 7, 7], [7, 7, {0}]]", 7.0 + 2f64.ln()),
        );
    folder
        .write("one.txt", "xy")
        .write("each.txt", "x\ny\n<pad>\n")
        .write("vocab.json", r#"{"[PAD]": 2, "x": 0, "y": 1}"#);
    for labels in ["one.txt", "each.txt", "vocab.json"] {
        for result in folder.json(&format!(
            "decode a.npy b.npy c.csv d.json --labels {labels}"
        ))["results"]
            .as_array()
            .unwrap()
        {
            assert!(
                result["text"] == "x"
                    && (result["ln_probability"].as_f64().unwrap() - 0.25f64.ln()).abs() < 1e-12
            );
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
        (
            b"0.5,0.7,0.9\n0.25,0.2,0.05\n0.25,0.1,0.05".to_vec(),
            "transposed",
        ),
        (
            npy(
                "{'descr': '<f4', 'fortran_order': False, 'shape': (9, 3), }",
                [0; 50],
            ),
            "cut short",
        ),
    ] {
        folder
            .write("m", content)
            .assert_fails("decode m --labels labels.txt", cause);
    }
    folder.write("m", "1,2,3,4,5").assert_fails(
        "decode m --labels labels.txt",
        "5 columns, but there are 2 labels",
    );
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
        folder
            .write("m.json", content)
            .assert_fails("tag m.json grammars/tagged.tsv", cause);
    }
}

#[test]
fn a_training_line_with_a_side_missing_is_counted_and_a_users_column_is_used() {
    let folder = Folder::new();
    folder.write(
        "pairs.tsv",
        "tbe cat\tthe cat\nlost\t\n\tfound\ntbe dog\tthe dog\n",
    );
    assert_eq!(
        folder.number("train corrector pairs.tsv -o c.json", "/skipped"),
        2.0
    );
    folder
        .write("own.txt", "x red A\n\nx blue B\n\ny red A\n\ny blue B\n")
        .write("new.txt", "z blue\n\nz red\n")
        .json("train crf own.txt -o t.json");
    assert_eq!(
        folder.json("tag t.json new.txt")["tags"],
        serde_json::json!([["B"], ["A"]])
    );
}

#[test]
fn imports_are_found_beside_the_file_and_a_loop_of_weight_one_names_its_state() {
    let folder = Folder::new();
    folder
        .write(
            "a.gram",
            "#JSGF V1.0;\ngrammar a;\nimport <pkg.b.*>;\npublic <a> = <b> <b.b>;",
        )
        .write(
            "b.gram",
            "#JSGF V1.0;\ngrammar pkg.b;\npublic <b> = x <c>;\n<c> = y;",
        );
    assert_eq!(
        folder.number("inspect a.gram", "/expected_sentence_length"),
        4.0
    );
    folder
        .write("l.fst.txt", "0 7 a a\n7 7 b b 0\n7\n")
        .assert_fails("normalize l.fst.txt -o n.pfa", "state 7");
}

#[test]
fn a_sentence_is_summed_over_the_ways_to_part_it_into_terminals_and_markers_are_no_words() {
    let folder = Folder::new();
    folder
        .write(
            "g.pcfg",
            "S -> 'new york' [0.5] | 'new' 'york' [0.25] | 'new' 'york' 'city' [0.25]",
        )
        .write("s.txt", "new york\n<s> new york city </s>\n")
        .json("convert g.pcfg -o g.pfa");
    for model in ["g.pcfg", "g.pfa"] {
        let scored = folder.json(&format!("score {model} s.txt --derivations"));
        assert_eq!(scored["sentences"][0]["log2_probability"], 0.75f64.log2());
        assert_eq!(scored["sentences"][0]["derivations"], 2);
        assert_eq!(scored["sentences"][1]["log2_probability"], -2.0);
    }
    folder.json("approximate g.pcfg --order 3 -o g.arpa");
    assert!(
        (folder.number("compare g.pcfg g.arpa", "/models/0/cross_entropy_bits") - 1.5).abs() < 1e-8
    );
    assert_eq!(
        folder.number(
            "inspect g.pfa --ignore new,city",
            "/expected_sentence_length"
        ),
        1.0
    );
}

#[test]
fn writers_keep_a_lattices_distribution_a_table_that_is_there_and_every_suffix() {
    let folder = Folder::new();
    folder
        .write("l.fst.txt", "0 1 a a 500\n0 1 b b 501\n1\n")
        .json("convert l.fst.txt -o l.fsg");
    let entropy =
        |file: &str| folder.number(&format!("inspect {file}"), "/derivational_entropy_bits");
    assert!((entropy("l.fsg") - entropy("l.fst.txt")).abs() < 1e-12);
    folder
        .write("my.syms", "<eps> 0\nzzz 1\nb 7\n")
        .json("convert l.fsg -o my.fst.txt");
    assert_eq!(folder.read("my.syms"), "<eps>\t0\nzzz\t1\nb\t7\na\t8\n");
    let arpa = "\\data\\\nngram 1=3\n\\1-grams:\n-1 <s>\n-1 a -0.5\n-1 </s>\n\\3-grams:\n-0.1 <s> a </s>\n\\end\\\n";
    folder
        .write("m.arpa", arpa)
        .json("convert m.arpa -o full.arpa");
    assert!(folder.read("full.arpa").contains("-1.5\ta </s>\n"));
}

#[test]
fn counts_are_normalised_locally_and_a_long_proper_loop_has_mass_one() {
    let folder = Folder::new();
    folder
        .write("c.pcfg", "S -> S S [3] | 'a' [7]")
        .assert_fails("normalize c.pcfg -o p.pcfg", "--locally");
    folder.json("normalize c.pcfg --locally -o p.pcfg");
    assert!(
        (folder.number("inspect p.pcfg", "/expected_sentence_length") - 0.7 / 0.4).abs() < 1e-12
    );
    folder.write("l.pcfg", "S -> 'a' S [0.9999999999] | [1e-10]");
    folder.write(
        "l.pfa",
        "start s\ns -> s 'a' [0.9999999999]\nfinal s [1e-10]",
    );
    assert_eq!(
        ["inspect l.pcfg", "inspect l.pfa"].map(|command| folder.number(command, "/total_mass")),
        [1.0; 2]
    );
}

#[test]
fn matrices_and_labels_are_read_as_other_tools_save_them() {
    let folder = Folder::new();
    for matrix in [
        "0,1,2\n1.0,0,0\n0,1,0\n",
        ",0,1,2\n0,1.0,0,0\n1,0,1,0\n",
        "sep=;\n1;-1e-9;0\n;;\n0;1;0\n",
    ] {
        for labels in ["a\t-1.5\nb\t-2\n", "a 100\nb 90\n", "[\"a\", \"b\"]"] {
            let decoded = folder
                .write("m.csv", matrix)
                .write("l.txt", labels)
                .json("decode m.csv --labels l.txt");
            assert_eq!(
                (
                    &decoded["results"][0]["text"],
                    &decoded["results"][0]["ln_probability"]
                ),
                (&"ab".into(), &0.0.into())
            );
        }
    }
    folder
        .write("m.csv", "1,0,0\n#N/A,1,0\n")
        .assert_fails("decode m.csv --labels l.txt", "m.csv:2");
}

#[test]
fn quoted_tables_and_a_stray_byte_read_like_clean_ones() {
    let folder = Folder::new();
    folder
        .write("q.tsv", "\"the\"\t\"D\"\n\"\"\"\"\t\"Q\"\n")
        .json("train hmm q.tsv -o q.json");
    assert_eq!(
        folder
            .write("p.tsv", "the\tD\n\"\tQ\n")
            .number("tag q.json p.tsv", "/accuracy"),
        1.0
    );
    folder
        .write("g.pcfg", "S -> 'été' 'naïf'")
        .write("s.txt", b"\xc3\xa9t\xc3\xa9 na\xeff");
    assert_eq!(folder.number("score g.pcfg s.txt", "/accepted"), 1.0);
}

#[test]
fn a_token_may_hold_a_space_and_the_corrector_joins_nothing_across_a_tab() {
    let folder = Folder::new();
    folder.json("train hmm grammars/tagged.tsv -o t.json");
    let tagged = folder
        .write("w.txt", "the\n#tag\nNew York\ndog\n")
        .json("tag t.json w.txt");
    assert_eq!(
        (&tagged["tokens"], &tagged["accuracy"]),
        (&4.into(), &serde_json::Value::Null)
    );
    folder.json("train corrector grammars/misread.tsv -o c.json");
    let corrected = folder
        .write("n.txt", "the gar den\nthe gar\tden\n")
        .json("correct c.json n.txt --plain");
    assert_eq!(corrected["lines"][0], "the garden");
    assert!(corrected["lines"][1].as_str().unwrap().contains('\t'));
}

#[test]
fn counts_list_starts_arcs_and_finals_in_both_forms() {
    let folder = Folder::new();
    folder.write("l.pfa", "start s\ns -> s 'a' [3/4]\nfinal s [1/4]");
    let wanted = serde_json::json!({
        "starts": [{ "state": "s", "weight": 1.0, "count": 1.0, "exact": "1" }],
        "arcs": [{ "from": "s", "to": "s", "word": "a", "weight": 0.75, "count": 3.0, "exact": "3" }],
        "finals": [{ "state": "s", "weight": 0.25, "count": 1.0, "exact": "1" }],
    });
    assert_eq!(folder.json("counts l.pfa --exact"), wanted);
    let table = "arc              count\nstart s     1.00000000\ns -> s 'a'  3.00000000\nfinal s     1.00000000\n";
    assert_eq!(
        String::from_utf8(folder.output("counts l.pfa").stdout).unwrap(),
        table
    );
}

#[test]
fn score_reads_every_sentence_that_sample_writes() {
    let folder = Folder::new();
    folder.write("g.pcfg", "S -> [0.7] | 'a' [0.2] | 'new york' [0.1]");
    let mut ending_in_an_empty_one = 0;
    for seed in 0..20 {
        folder.json(&format!("sample g.pcfg -n 4 --seed {seed} -o s.txt"));
        assert_eq!(folder.number("score g.pcfg s.txt", "/accepted"), 4.0);
        ending_in_an_empty_one += usize::from(
            folder
                .read("s.txt")
                .lines()
                .last()
                .unwrap()
                .trim()
                .is_empty(),
        );
    }
    assert!(ending_in_an_empty_one > 5);
    assert_eq!(
        folder
            .write("s.txt", "a\n\n\n")
            .number("score g.pcfg s.txt", "/accepted"),
        1.0
    );
}

#[test]
fn a_terminal_with_a_space_is_one_word_in_every_command_on_two_models() {
    let folder = Folder::new();
    folder
        .write("g.pcfg", "S -> 'to' 'new york' | 'to' 'paris'")
        .json("approximate g.pcfg --order 2 -o m.fsg");
    assert_eq!(folder.number("counts g.pcfg m.fsg", "/coverage"), 1.0);
    assert_eq!(
        folder.number("fit g.pcfg m.fsg -o f.pfa", "/cross_entropy_bits"),
        1.0
    );
    folder.json("intersect g.pcfg m.fsg -o both.pcfg");
    assert_eq!(folder.number("inspect both.pcfg", "/total_mass"), 1.0);
}

#[test]
fn a_large_lexicon_is_proved_unambiguous_within_a_small_memory_limit() {
    let folder = Folder::new();
    let names: String = (0..30_000)
        .map(|name| format!("N -> 'given{name}' 'family{}'\n", name % 100))
        .collect();
    let mut command = folder
        .write("g.pcfg", format!("S -> N 'sees' N | N N\n{names}"))
        .command("inspect g.pcfg --json");
    let output = command.env("GRAMATA_MEMORY_GB", "0.1").output().unwrap();
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["unambiguous"],
        true
    );
}

#[cfg(unix)]
#[test]
fn an_interrupt_while_writing_leaves_no_temporary_file() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("out")).unwrap();
    let is_empty = || {
        std::fs::read_dir(folder.path("out"))
            .unwrap()
            .next()
            .is_none()
    };
    let mut child = folder
        .command("sample grammars/english.pcfg -n 300000 -o out/s.txt.gz")
        .spawn()
        .unwrap();
    while is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    let interrupt = format!("kill -INT {}", child.id());
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &interrupt])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(
        std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap()),
        Some(2)
    );
    assert!(is_empty());
}
