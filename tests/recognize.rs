//! The files of real recognisers, as `decode` and `spot` read them.

use std::io::{Cursor, Write};

use crate::common::Folder;
use serde_json::Value;

/// A frame of `columns` logits for each label of `path`, in which that label is by far the likeliest.
fn rows(path: &[usize], columns: usize) -> Vec<Vec<f32>> {
    let row = |&shown: &usize| {
        (0..columns)
            .map(|label| if label == shown { 2.0 } else { -9.0 })
            .collect()
    };
    path.iter().map(row).collect()
}

fn lines(path: &[usize], columns: usize) -> String {
    let line = |row: Vec<f32>| Vec::from_iter(row.iter().map(f32::to_string)).join(" ") + "\n";
    rows(path, columns).into_iter().map(line).collect()
}

fn npy(kind: &str, shape: &str, values: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    let mut bytes = [
        &b"\x93NUMPY\x01\0"[..],
        &(header.len() as u16).to_le_bytes(),
        header.as_bytes(),
    ]
    .concat();
    bytes.extend(values);
    bytes
}

fn floats(shape: &str, path: &[usize]) -> Vec<u8> {
    npy(
        "<f4",
        shape,
        rows(path, 3)
            .concat()
            .into_iter()
            .flat_map(f32::to_le_bytes),
    )
}

fn npz(arrays: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        archive
            .start_file(
                format!("{name}.npy"),
                zip::write::SimpleFileOptions::default(),
            )
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Each result as `name=text`, with `?` for a failure.
fn texts(result: &Value) -> String {
    let each = result["results"].as_array().unwrap().iter();
    let pair = |row: &Value| {
        format!(
            "{}={}",
            row["name"].as_str().unwrap(),
            row["text"].as_str().unwrap_or("?")
        )
    };
    each.map(pair).collect::<Vec<_>>().join(",")
}

#[test]
fn each_toolkits_labels_find_their_columns_and_their_blank() {
    let folder = Folder::new();
    for (labels, columns, path, text) in [
        // The blank is not listed. It is the first column; the last; and the last although column 0 wins most frames.
        ("a\nb\nc\n", 4, &[0, 0, 3, 0, 1, 0, 0, 2, 0][..], "cab"),
        ("a\nb\nc\n", 4, &[3, 3, 2, 3, 0, 3, 3, 1, 3], "cab"),
        ("a\nb\nc\n", 4, &[0, 0, 3, 0, 0, 3, 0, 0], "aaa"),
        ("<s>\n|\na\n", 4, &[0, 0, 3, 0, 2, 0, 3, 0], "a a"),
        // PaddleOCR, with an ideographic space among its characters.
        (
            "a\n\u{3000}\n|\n",
            5,
            &[0, 1, 0, 4, 3, 2, 1, 0],
            "a |\u{3000}a",
        ),
        // fairseq's dictionary, and the same with its symbols.
        ("| 90\nO 80\nT 70\n", 7, &[0, 6, 5, 0, 5, 4, 6], "TOO T"),
        (
            "<s>\n<pad>\n</s>\n<unk>\n|\nO\nT\n",
            7,
            &[0, 6, 5, 0, 5],
            "TOO",
        ),
        // Hugging Face, without the added tokens, of which the blank may be one.
        (
            r#"{"|": 0, "a": 1, "[UNK]": 2, "[PAD]": 3}"#,
            6,
            &[1, 3, 1, 0, 1],
            "aa a",
        ),
        (
            r#"{"|": 0, "a": 1, "[UNK]": 2, "[PAD]": 3}"#,
            5,
            &[1, 3, 1, 0, 1],
            "aa a",
        ),
        (
            r#"{"|": 0, "a": 1, "[UNK]": 2}"#,
            6,
            &[1, 4, 1, 0, 1],
            "aa a",
        ),
        (
            r#"{"model": {"vocab": {"Ġa": 0, "b": 1}}, "added_tokens": [{"id": 2, "content": "<pad>"}]}"#,
            3,
            &[0, 1, 2, 1, 0],
            "abb a",
        ),
        // icefall, a table for a graph, and one that leaves column 0 to the blank.
        (
            "<blk> 0\n▁a 1\nb 2\n#0 3\n#1 4\n",
            3,
            &[1, 2, 0, 2, 1],
            "abb a",
        ),
        ("<eps> 0\n<blk> 1\na 2\n#0 3\n", 2, &[1, 0, 1], "aa"),
        ("a 1\nb 2\n", 3, &[2, 0, 2, 1], "bba"),
        // A blank that is named like a character.
        ("_ab", 3, &[0, 0, 1, 0, 1, 2, 0, 0], "aab"),
    ] {
        folder
            .write("l", labels)
            .write("m.txt", lines(path, columns));
        // Of the labels that spell nothing, a pattern allows only the blank, so it shows which one was taken for that.
        for more in ["", " --regex .*"] {
            let found = &folder.json(&format!("decode m.txt --labels l{more}"))["results"][0];
            assert_eq!(found["text"], text, "{labels}");
            assert!(
                found["ln_probability"].as_f64().unwrap() > -0.01,
                "{labels}"
            );
        }
    }
}

#[test]
fn a_blank_in_doubt_names_the_flag_and_the_flag_settles_it() {
    let folder = Folder::new();
    folder
        .write("l", "a\nb\nc\n")
        .write("m", lines(&[1, 1, 0, 1, 2, 1, 1], 4));
    folder.assert_fails("decode m --labels l", "--blank");
    assert_eq!(texts(&folder.json("decode m --labels l --blank 1")), "m=ab");
    folder.write("m", lines(&[0, 1, 0, 2, 0], 4));
    let warning = String::from_utf8(folder.output("decode m --labels l").stderr).unwrap();
    assert!(warning.contains("pass --blank 0"), "{warning}");
}

#[test]
fn batches_and_archives_give_each_utterance_its_own_frames() {
    let folder = Folder::new();
    let batch = floats("2, 3, 3", &[0, 1, 0, 1, 2, 0]);
    let lengths = npy(
        "<i8",
        "2,",
        [3i64, 2].into_iter().flat_map(i64::to_le_bytes),
    );
    let ids = npy(
        "<U1",
        "2,",
        ['p', 'q']
            .into_iter()
            .flat_map(|c| u32::from(c).to_le_bytes()),
    );
    folder
        .write("l", "ab")
        .write("b.npy", &batch)
        .write("t.npy", floats("3, 2, 3", &[0, 1, 1, 2, 0, 0]))
        .write("n.npy", &lengths)
        .write("n.txt", "3\n2\n")
        .write(
            "b.npz",
            npz(&[("logits", &batch), ("lengths", &lengths), ("ids", &ids)]),
        )
        .write(
            "k.npz",
            npz(&[
                ("p", &floats("3, 3", &[0, 1, 0])),
                ("q", &floats("1, 3", &[1])),
            ]),
        )
        .write(
            "b.json",
            serde_json::to_string(&[rows(&[0, 1, 0], 3), rows(&[1], 3)]).unwrap(),
        )
        .write(
            "k.ark",
            format!(
                "p  [\n{} ]\nq [ {} ]\n",
                lines(&[0, 1, 0], 3).trim(),
                lines(&[1], 3).trim()
            ),
        );
    for (arguments, want) in [
        ("b.npy --lengths n.npy", "b_0=aba,b_1=b"),
        ("t.npy --lengths n.txt", "t_0=aba,t_1=b"),
        ("b.npy", "b_0=aba,b_1=ba"),
        ("b.json", "b_0=aba,b_1=b"),
        ("b.npz", "p=aba,q=b"),
        ("k.npz", "p=aba,q=b"),
        ("k.ark", "p=aba,q=b"),
    ] {
        assert_eq!(
            texts(&folder.json(&format!("decode {arguments} --labels l"))),
            want,
            "{arguments}"
        );
    }
    for (lengths, cause) in [
        ("3 9", "a length is 9"),
        ("1 1 1 1", "4 lengths"),
        ("0.5 1", "no whole number"),
    ] {
        folder
            .write("n.txt", lengths)
            .assert_fails("decode b.npy --labels l --lengths n.txt", cause);
    }
    folder
        .write("k.ark", b"p \0BFM \x04")
        .assert_fails("decode k.ark --labels l", "copy-matrix");
}

#[test]
fn an_archives_other_lists_are_not_taken_for_its_numbers_of_frames() {
    let folder = Folder::new();
    folder.write("l", "ab");
    let batch = floats("2, 4, 3", &[0, 1, 0, 1, 1, 0, 1, 0]);
    let whole = |values: [i64; 2]| npy("<i8", "2,", values.into_iter().flat_map(i64::to_le_bytes));
    let shares = npy(
        "<f4",
        "2,",
        [1.0, 0.5].into_iter().flat_map(f32::to_le_bytes),
    );
    let (frames, other) = (whole([4, 2]), whole([1, 3]));
    for (lists, want) in [
        (
            vec![("transcript_length", &other), ("encoded_len", &frames)],
            "b_0=abab,b_1=ba",
        ),
        (
            vec![("input_lengths", &other), ("output_lengths", &frames)],
            "b_0=abab,b_1=ba",
        ),
        (vec![("wav_lens", &shares)], "b_0=abab,b_1=ba"),
        (vec![("labels", &other)], "b_0=abab,b_1=baba"),
        (vec![("utterance_ids", &other)], "b_0=abab,b_1=baba"),
    ] {
        let mut arrays = vec![("logits", &batch[..])];
        arrays.extend(lists.iter().map(|&(name, list)| (name, &list[..])));
        folder.write("b.npz", npz(&arrays));
        assert_eq!(texts(&folder.json("decode b.npz --labels l")), want);
    }
    folder
        .write(
            "b.npz",
            npz(&[("logits", &batch), ("lens", &frames), ("lengths", &other)]),
        )
        .assert_fails("decode b.npz --labels l", "--lengths");
    folder.write("n.txt", "4 2");
    assert_eq!(
        texts(&folder.json("decode b.npz --labels l --lengths n.txt")),
        "b_0=abab,b_1=ba"
    );
}

#[test]
fn a_damaged_archive_is_an_error_and_never_another_text() {
    let folder = Folder::new();
    let whole = npz(&[("p", &floats("3, 3", &[0, 1, 0]))]);
    let path = folder.path("m.npz");
    let read = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        gramata::Matrix::read(&path, &mut gramata::Warnings::default())
            .map(|matrix| format!("{matrix:?}"))
    };
    let right = read(&whole).unwrap();
    for at in 0..whole.len() {
        assert!(read(&whole[..at]).is_err());
        let mut changed = whole.clone();
        changed[at] ^= 0x55;
        assert!(read(&changed).ok().is_none_or(|matrix| matrix == right));
    }
}

#[test]
fn an_unreadable_matrix_keeps_its_place_and_the_rest_go_on() {
    let folder = Folder::new();
    folder
        .write("l", "ab")
        .write("good.txt", lines(&[0, 1], 3))
        .write("wide.txt", lines(&[0, 1], 9))
        .write(
            "k.ark",
            format!("p [\n1 2 x ]\nq [\n{} ]\nr [\n1 2 3\n", lines(&[1], 3)),
        )
        .write("truth", "good\tab\nwide\tb\nq\tb\n")
        .write("keywords", "b\n");
    let run = |command: &str| {
        let output = folder.output(&format!(
            "{command} wide.txt good.txt gone.npy k.ark --labels l --truth truth --json"
        ));
        assert_eq!(output.status.code(), Some(1));
        serde_json::from_slice::<Value>(&output.stdout).unwrap()
    };
    let decoded = run("decode");
    assert_eq!(texts(&decoded), "wide=?,good=ab,gone=?,p=?,q=b,r=?");
    assert!(
        decoded["results"][3]["error"]
            .as_str()
            .unwrap()
            .contains("k.ark:2")
    );
    assert_eq!(decoded["word_error_rate"], 1.0 / 3.0);
    let spotted = run("spot keywords");
    assert_eq!(spotted["failures"].as_array().unwrap().len(), 4);
    assert_eq!(spotted["average_precision"], 2.0 / 3.0);
    let error = &run("decode --search beam --regex a{9}")["results"][1]["error"];
    assert!(error.as_str().unwrap().ends_with("--beam"), "{error}");
}

#[test]
fn a_vocabulary_is_a_lexicon_if_it_spells_its_words_in_labels() {
    let folder = Folder::new();
    folder
        .write("l", "<blk>\nSIL\nR\nEH\nIY\nD\n")
        .write("m", lines(&[1, 2, 3, 5, 1, 2, 4, 0, 5, 1], 6));
    for (lexicon, more) in [
        (
            ";;; CMUdict\nred  R EH1 D\nreed R IY1 D # a plant\nreed(2) R IY0\n",
            " --ignore SIL",
        ),
        (
            "!SIL 1.0 SIL\nred 1.0 R EH D\nread 0.1 R IY D\nreed 0.9 R IY D\n",
            " --ignore !SIL",
        ),
    ] {
        let found = folder
            .write("v", lexicon)
            .json(&format!("decode m --labels l --vocabulary v{more}"));
        assert_eq!(texts(&found), "m=red reed");
        assert!(found["results"][0]["ln_probability"].as_f64().unwrap() > -0.01);
    }
    folder
        .write("l", "<blk>\n|\no\nk\n2\n")
        .write("m", lines(&[1, 2, 3, 1, 3], 5));
    for (list, text) in [
        ("okay o k |\nkay k |\n", "okay kay"),
        ("ok o k |\nk k |\n", "ok k"),
        ("ok 2\nk 2\n", "ok k"),
    ] {
        let found = folder
            .write("v", list)
            .json("decode m --labels l --vocabulary v");
        assert_eq!(found["results"][0]["text"], text);
    }
}

#[test]
fn ignored_words_leave_the_model_and_the_error_rate() {
    let folder = Folder::new();
    folder
        .write("l", "ab |")
        .write("m", lines(&[0, 2, 1], 5))
        .write("g.pcfg", "S -> 'sil' 'a' 'sil' 'b'")
        .write("truth", "m\ta sil b\n");
    let found = folder.json("decode m --labels l --model g.pcfg --truth truth --ignore sil");
    assert_eq!(texts(&found), "m=a b");
    assert_eq!(found["word_error_rate"], 0.0);
}

#[test]
fn a_long_recording_is_aligned_in_little_memory() {
    let folder = Folder::new();
    folder
        .write("l", "ab")
        .write("m", lines(&[0, 1, 2].repeat(10_000), 3));
    let mut command = folder.command("decode m --labels l --regex (ab)* --json");
    let output = command.env("GRAMATA_MEMORY_GB", "0.1").output().unwrap();
    let found: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(found["results"][0]["text"], "ab".repeat(10_000));
}

#[test]
fn the_corrector_drops_words_only_if_a_pair_does_and_never_a_whole_line() {
    let folder = Folder::new();
    let stray =
        "heh\the\nhold\told\nseeh\tsee\nhon\ton\nweh\twe\nhour\tour\ntheh\tthe\nold\told\n\n"
            .repeat(3);
    let correct = |pairs: &str, text: &str| {
        folder
            .write("pairs.tsv", pairs)
            .write("text", text)
            .json("train corrector pairs.tsv -o c.json");
        folder.json("correct c.json text")["lines"].clone()
    };
    let lines = correct(&stray, "we\nh\nsee h\nwe h old\n");
    let counts: Vec<usize> = lines
        .as_array()
        .unwrap()
        .iter()
        .map(|line| line.as_str().unwrap().split_whitespace().count())
        .collect();
    assert_eq!(counts, [1, 1, 2, 3], "{lines}");
    let dropping = "we ~~~~ see\twe see\nthe ~~~~ old mill\tthe old mill\n".repeat(8);
    assert_eq!(
        correct(&dropping, "the ~~~~ mill\n~~~~\n"),
        serde_json::json!(["the mill", "~~~~"])
    );
}

#[test]
fn the_experiments_of_the_thesis_show_what_it_found() {
    let folder = Folder::new();
    folder.write(
        "o.toml",
        "kind = 'objectives'\nwords = 300\nmatrices = 150\nnoise = 2.5",
    );
    let objectives = folder.json("run o.toml");
    let errors = |set: &str, objective: &str| {
        let mut rows = objectives["objectives"].as_array().unwrap().iter();
        let row = rows
            .find(|row| row["matrices"] == format!("{set}, 300") && row["objective"] == objective);
        row.unwrap()["word_error_rate"].as_f64().unwrap()
    };
    assert!(errors("usual", "path") < errors("usual", "levenshtein"));
    assert!(errors("subsampled", "optional-blank") < errors("subsampled", "path"));

    folder.write("s.toml", "kind = 'spotting'\nsource = 'grammars/commands.pcfg'\nmatrices = 12\nnoise = 0.5\nkeywords = 3");
    let spotting = folder.json("run s.toml");
    let schemes = spotting["schemes"].as_array().unwrap();
    assert_eq!(schemes.len(), 12);
    // With little noise, each keyword's true occurrences rank above its false matches.
    assert!(
        schemes
            .iter()
            .all(|scheme| scheme["mean_average_precision"] == 1.0),
        "{spotting}"
    );
}
