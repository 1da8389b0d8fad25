//! Labels that are not simply the text's characters: pieces, bytes, phones under a lexicon, and transducers.

use super::*;

/// Labels with these names, and the blank as the last column.
fn named(names: &[&str]) -> Labels {
    Labels::new(names, names.len() + 1, None).unwrap()
}

/// A matrix with a frame for each column in `path`, in which that column is all but certain.
fn showing(path: &[usize], labels: &Labels) -> Matrix {
    let row = |&shown: &usize| {
        (0..labels.columns()).map(move |label| if label == shown { 12.0 } else { 0.0 })
    };
    Matrix::new(
        &Vec::from_iter(path.iter().flat_map(row)),
        labels.columns(),
        &mut Warnings::default(),
    )
    .unwrap()
}

#[test]
fn every_marking_of_pieces_spells_the_same_text_under_every_constraint() {
    for names in [
        &["▁the", "▁caf", "<0xC3>", "<0xA9>", "s"][..],
        &["Ġthe", "Ġcaf", "Ã", "©", "s"],
        &["the", "caf", "##é", "##s"],
        &["the", "caf@@", "é@@", "s"],
        &["the</w>", "caf", "é", "s</w>"],
        &["_the", "_caf", "e\u{301}", "s"],
    ] {
        let labels = named(names);
        let matrix = showing(&Vec::from_iter(0..names.len()), &labels);
        let words = Some(vocabulary(&["the", "cafés", "café"], &labels));
        let default = DecodeOptions::default;
        for options in [
            default(),
            DecodeOptions {
                top: 2,
                ..default()
            },
            DecodeOptions {
                regex: Some(r"the \w{3}[é-ü].".into()),
                ..default()
            },
            DecodeOptions {
                vocabulary: words.clone(),
                ..default()
            },
            DecodeOptions {
                vocabulary: words.clone(),
                search: Search::Beam,
                objective: Objective::Ctc,
                ..default()
            },
            DecodeOptions {
                vocabulary: words.clone(),
                word_bonus: Some(0.0),
                objective: Objective::Levenshtein,
                ..default()
            },
        ] {
            let found = Decoder::new(&labels, &options)
                .unwrap()
                .decode(&matrix)
                .unwrap();
            assert_eq!(found.text, "the cafés", "{names:?}");
            assert_eq!(found.words[1].frames, [1, names.len()]);
            assert!(found.ln_probability > -1e-3);
        }
        let utterances = [Utterance::new("", matrix)];
        let found = spot(
            &["cafés"],
            &utterances,
            &labels,
            &SpotOptions::default(),
            &mut Warnings::default(),
        )
        .unwrap();
        assert_eq!(found.matches[0].frames, [1, names.len()]);
    }
}

#[test]
fn a_mark_by_itself_is_a_character_and_a_stray_byte_is_a_replacement() {
    for (names, text) in [
        (&["Ġ", "a", "|", "_", "#", "@"][..], "Ġa _#@"),
        (&["a", "\u{3000}", "|", "\u{a0}", "b"], "a\u{3000} \u{a0}b"),
        (&["▁a", "<0xC3>", "b"], "a\u{fffd}b"),
    ] {
        let labels = named(names);
        let decoder = Decoder::new(&labels, &DecodeOptions::default()).unwrap();
        assert_eq!(
            decoder
                .decode(&showing(&Vec::from_iter(0..names.len()), &labels))
                .unwrap()
                .text,
            text
        );
    }
}

/// Words, each with its labels as letters and the logarithm of its weight.
type Entries<'a> = &'a [(&'a str, &'a str, f64)];

/// Every sequence of words that some phones spell, with its weight.
fn readings(phones: &str, entries: Entries) -> Vec<(String, f64)> {
    if phones.is_empty() {
        return vec![(String::new(), 0.0)];
    }
    let mut all = Vec::new();
    for (word, spelling, ln) in entries {
        for (rest, ln_rest) in phones
            .strip_prefix(spelling)
            .map(|rest| readings(rest, entries))
            .unwrap_or_default()
        {
            all.push((format!("{word} {rest}").trim().to_owned(), ln + ln_rest));
        }
    }
    all
}

#[track_caller]
fn assert_agrees_with_enumeration(
    plain: &Labels,
    labels: &Labels,
    options: &DecodeOptions,
    entries: Entries,
) {
    for seed in 0..8 {
        let matrix = random_matrix(seed, 5, plain.columns());
        let mut scores = BTreeMap::<String, f64>::new();
        let mut probabilities = BTreeMap::<String, f64>::new();
        for (phones, ln) in enumerate(&matrix, plain, Objective::Path) {
            for (text, weight) in readings(&phones, entries) {
                for (table, value) in [(&mut scores, ln + weight), (&mut probabilities, ln)] {
                    let known = table.entry(text.clone()).or_insert(value);
                    *known = known.max(value);
                }
            }
        }
        let mut want: Vec<f64> = scores.values().copied().collect();
        want.sort_by(|a, b| b.total_cmp(a));
        for (search, top) in [
            (Search::Exact, 1),
            (Search::Exact, 4),
            (Search::Beam, 1),
            (Search::Beam, 3),
        ] {
            let options = DecodeOptions {
                search,
                top,
                beam: 2000,
                ..options.clone()
            };
            let found = Decoder::new(labels, &options)
                .unwrap()
                .decode(&matrix)
                .unwrap();
            assert_eq!(found.alternatives.len(), top);
            for (text, want) in found.alternatives.iter().zip(&want) {
                assert_close(text.score, *want, 1e-9);
                assert_close(text.ln_probability, probabilities[&text.text], 1e-9);
            }
        }
    }
}

#[test]
fn a_lexicon_with_homophones_and_variants_agrees_with_enumeration() {
    let warnings = &mut Warnings::default();
    let labels = labels(&["N", "O", "T"]);
    let spellings = [
        ("no", &["N", "O"][..]),
        ("know", &["N", "O1"]),
        ("note", &["n", "o", "t"]),
        ("oh", &["O"]),
        ("oh", &["O", "O"]),
    ];
    let unigram = model(
        "m.pfa",
        "start s\ns -> s 'NO' [0.5]\ns -> s 'KNOW' [0.25]\ns -> s 'NOTE' [1]\ns -> s 'OH' [0.125]\nfinal s",
    );
    let lexicon = Vocabulary::of_spellings(&spellings, &labels, warnings).unwrap();
    let options = DecodeOptions {
        vocabulary: Some(lexicon.with_model(unigram, &labels, warnings).unwrap()),
        lm_weight: Some(1.0),
        word_bonus: Some(0.0),
        ..DecodeOptions::default()
    };
    let half = 0.5f64.ln();
    let entries = [
        ("no", "NO", half),
        ("know", "NO", 2.0 * half),
        ("note", "NOT", 0.0),
        ("oh", "O", 3.0 * half),
        ("oh", "OO", 3.0 * half),
    ];
    assert_agrees_with_enumeration(&labels, &labels, &options, &entries);
    let found = Decoder::new(&labels, &options)
        .unwrap()
        .decode(&clear_matrix("_NOT_NNO_", &labels))
        .unwrap();
    assert_eq!(found.text, "note no");
    assert_eq!(
        [found.words[0].frames, found.words[1].frames],
        [[1, 4], [5, 8]]
    );
}

#[test]
fn a_weighted_transducer_with_empty_arcs_agrees_with_enumeration() {
    let warnings = &mut Warnings::default();
    let plain = labels(&["N", "O", "T"]);
    // Words are written early, as in Kaldi's lexicons, and one by an arc that reads nothing.
    let text = "9 0 <eps> <eps>\n0 1 N no 0.5\n1 0 O <eps>\n0 2 <eps> note 0.25\n2 3 N <eps>\n3 4 O <eps>\n4 5 T <eps> 1\n5 0 #1 <eps>\n\
                0 0 O oh 2\n0 0 #0 #0\n0";
    let labels = plain
        .with_transducer(&Transducer::parse("t", text, warnings).unwrap(), warnings)
        .unwrap();
    let entries = [
        ("no", "NO", -0.5),
        ("note", "NOT", -1.25),
        ("oh", "O", -2.0),
    ];
    assert_agrees_with_enumeration(&plain, &labels, &DecodeOptions::default(), &entries);
    let options = DecodeOptions {
        regex: Some("(oh )*(?<last>no.*)".into()),
        ..DecodeOptions::default()
    };
    let found = Decoder::new(&labels, &options)
        .unwrap()
        .decode(&clear_matrix("O_NO_TT", &plain))
        .unwrap();
    assert_eq!(found.text, "oh note");
    assert_eq!(found.capture("last").unwrap().frames, [2, 7]);

    let endless =
        Transducer::parse("t", "0 0 N n\n0 1 <eps> x\n1 0 <eps> <eps>\n0", warnings).unwrap();
    assert!(
        plain
            .with_transducer(&endless, warnings)
            .unwrap_err()
            .to_string()
            .contains("cycle")
    );
}
