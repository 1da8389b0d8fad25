//! The public decoder: groups, segments, batches and refusals.

use super::*;

#[test]
fn groups_and_words_get_their_frames_and_a_pattern_can_name_the_vocabulary() {
    let labels = labels(&["a", "b", "1", " "]);
    let options = DecodeOptions {
        regex: Some("(?<name>{vocabulary}) (?<number>1+)".into()),
        vocabulary: Some(vocabulary(&["aba", "bb"], &labels)),
        ..DecodeOptions::default()
    };
    let decoder = Decoder::new(&labels, &options).unwrap();
    let found = decoder
        .decode(&clear_matrix(" _aab_a _ 1_11 ", &labels))
        .unwrap();
    assert_eq!(found.text, "aba 11");
    assert_eq!(found.capture("name").unwrap().frames, [2, 7]);
    assert_eq!(found.capture("number").unwrap().frames, [10, 14]);
    assert_close(
        found.words[1].ln_probability,
        4.0 * (4.0 - (4f64.exp() + 4.0).ln()),
        1e-12,
    );
    let error = decoder.decode(&clear_matrix("a1", &labels)).unwrap_err();
    assert!(error.to_string().contains("nothing fits"));
}

#[test]
fn a_line_is_segmented_and_its_words_mended() {
    let labels = labels(&["a", "b", ",", " "]);
    let options = DecodeOptions {
        vocabulary: Some(vocabulary(&["aba", "bab"], &labels)),
        segment: true,
        ..DecodeOptions::default()
    };
    let decoder = Decoder::new(&labels, &options).unwrap();
    let found = decoder.decode(&clear_matrix("ab_, bab", &labels)).unwrap();
    assert_eq!(found.text, "aba, bab");
    let network = found.network.as_ref().unwrap().automaton().unwrap();
    assert_eq!(network.states.len(), 4);
    assert_eq!(network.arcs.len(), 3 + 1 + 2);
}

#[test]
fn a_batch_goes_on_after_a_failure_and_counts_it_as_an_empty_text() {
    let labels = labels(&["a", "b", " "]);
    let options = DecodeOptions {
        regex: Some("[ab]{2} [ab]".into()),
        ..DecodeOptions::default()
    };
    let utterances = [
        utterance("a", "ab", &labels),
        utterance("ab a", "AB  B", &labels),
    ];
    let result = decode(&utterances, &labels, &options, &mut Warnings::default()).unwrap();
    assert!(result.results[0].outcome.is_err());
    assert_eq!(result.results[1].outcome.as_ref().unwrap().text, "ab a");
    assert_eq!(result.word_error_rate, Some((1.0 + 1.0) / (1.0 + 2.0)));
    assert_eq!(result.character_error_rate, Some((2.0 + 1.0) / (2.0 + 4.0)));
}

#[test]
fn inputs_that_do_not_fit_are_errors() {
    fn is_invalid<T>(outcome: Result<T, Error>) -> bool {
        matches!(outcome, Err(Error::Invalid(_)))
    }
    let warnings = &mut Warnings::default();
    assert!(is_invalid(Matrix::new(&[0.5, 0.5, 1.0], 2, warnings)));
    assert!(is_invalid(Matrix::new(&[0.5], 0, warnings)));
    assert!(is_invalid(Matrix::new(&[0.5, f64::NAN], 2, warnings)));
    assert!(is_invalid(Labels::new(&["a", "b"], 4, None)));
    assert!(is_invalid(Labels::new(&["a", "b"], 2, None)));
    assert!(is_invalid(
        RecognitionFiles {
            labels: "grammars/frames_labels.txt".into(),
            ..RecognitionFiles::default()
        }
        .read(warnings)
    ));

    let labels = Labels::new(&["a", "b"], 3, None).unwrap();
    let narrow = [Utterance::new(
        "narrow",
        Matrix::new(&[0.5f32, 0.5], 2, warnings).unwrap(),
    )];
    let default = DecodeOptions::default;
    assert!(is_invalid(
        Decoder::new(&labels, &default())
            .unwrap()
            .decode(&narrow[0].matrix)
    ));
    assert!(is_invalid(spot(
        &["a"],
        &narrow,
        &labels,
        &SpotOptions::default(),
        warnings
    )));
    for options in [
        DecodeOptions {
            top: 0,
            ..default()
        },
        DecodeOptions {
            beam: 0,
            ..default()
        },
        DecodeOptions {
            word_bonus: Some(f64::NAN),
            ..default()
        },
        DecodeOptions {
            single_word: true,
            ..default()
        },
    ] {
        assert!(is_invalid(Decoder::new(&labels, &options)), "{options:?}");
    }
}

#[test]
fn what_is_worth_keeping_can_be_shared_between_threads() {
    fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<Decoder>();
    is_shareable::<Vocabulary>();
    is_shareable::<RecognitionInputs>();
}
