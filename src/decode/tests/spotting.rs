//! Keyword spotting, and the measures of its rankings.

use super::*;
use crate::decode::spot::ranking::RankingQuality;

#[test]
fn a_keyword_outranks_a_longer_word_that_holds_it() {
    let labels = labels(&["a", "b", "-", " "]);
    let utterances = ["bb aba", "b-ab b", "bb_bbb"].map(|path| utterance(path, path, &labels));
    for normalize in [false, true] {
        let options = SpotOptions {
            normalize,
            objective: Objective::Ctc,
            separators: "-".into(),
            separator_threshold: 0.1,
            ..SpotOptions::default()
        };
        let found = spot(
            &["ab"],
            &utterances,
            &labels,
            &options,
            &mut Warnings::default(),
        )
        .unwrap();
        assert_eq!(found.matches[0].name, "b-ab b");
        assert_eq!(found.matches[0].frames, [2, 4]);
        assert_eq!(found.matches[0].relevant, Some(true));
        // The precision would be less if "bb aba" counted as holding the keyword.
        assert_eq!(found.average_precision, Some(1.0));
    }
}

#[test]
fn a_relevant_item_that_is_never_found_lowers_precision_and_ndcg() {
    // Hits at ranks 1 and 3 gain 1 + 1/2, where three at the top would gain 1 + 1/log₂3 + 1/2 = 2.130930.
    let quality = RankingQuality::of([true, false, true].into_iter(), 3).unwrap();
    assert_close(quality.average_precision, 5.0 / 9.0, 1e-15);
    assert_close(quality.ndcg, 0.703918, 1e-6);
    assert!(RankingQuality::of([false].into_iter(), 0).is_none());
}

#[test]
fn the_measures_of_a_search_agree_with_values_worked_out_by_hand() {
    let warnings = &mut Warnings::default();
    let labels = Labels::new(&["a", "b", "c"], 4, None).unwrap();
    // With one frame, a keyword's score is its probability.
    let frames = [
        ([0.6, 0.3, 0.04, 0.06], "b"),
        ([0.5, 0.1, 0.03, 0.37], "a"),
        ([0.2, 0.7, 0.02, 0.08], "a"),
    ];
    let mut utterances = Vec::new();
    for (row, truth) in frames {
        let matrix = Matrix::new(&row, 4, warnings).unwrap();
        utterances.push(Utterance {
            truth: Some(truth.into()),
            ..Utterance::new("", matrix)
        });
    }
    let options = SpotOptions {
        top: Some(1),
        ..SpotOptions::default()
    };
    let found = spot(&["a", "b", "c"], &utterances, &labels, &options, warnings).unwrap();
    assert_eq!(found.matches.len(), 1);

    // All together, the hits 0.5, 0.3 and 0.2 come after the misses 0.7 and 0.6, at ranks 3, 4 and 5.
    // Precision: (1/3 + 2/4 + 3/5) / 3. NDCG: (0.5 + 0.430677 + 0.386853) / (1 + 0.630930 + 0.5).
    assert_close(found.average_precision.unwrap(), 43.0 / 90.0, 1e-15);
    assert_close(found.ndcg.unwrap(), 0.618289, 1e-5);
    // "a" has hits at ranks 2 and 3: precision (1/2 + 2/3) / 2 = 7/12, and NDCG 1.130930 / 1.630930 = 0.693426.
    // "b" has one at rank 2: precision 1/2, and NDCG 0.630930. "c" does not occur, and so does not count.
    assert_close(found.mean_average_precision.unwrap(), 13.0 / 24.0, 1e-15);
    assert_close(found.mean_ndcg.unwrap(), 0.662178, 1e-5);
}

#[test]
fn the_prior_schemes_score_as_their_formulas_say() {
    let warnings = &mut Warnings::default();
    let labels = Labels::new(&["a", "b"], 3, None).unwrap();
    let arpa = "\\data\\\nngram 1=4\n\\1-grams:\n-99 <s>\n-1 </s>\n-2 a\n-1 b\n\\end\\\n";
    let vocabulary = Vocabulary::of_model(model("m.arpa", arpa), &labels, warnings).unwrap();
    let utterances = [Utterance::new(
        "",
        Matrix::new(&[0.6, 0.3, 0.1], 3, warnings).unwrap(),
    )];
    // The scheme da divides by the square roots of the characters' frequencies, 1/5 and 4/5.
    for (prior, [a, b]) in [
        (PriorScheme::Abs, [0.6, 0.3]),
        (PriorScheme::Prior, [0.6 * 0.01, 0.3 * 0.1]),
        (
            PriorScheme::Da,
            [0.6 * 0.01 / 0.2f64.sqrt(), 0.3 * 0.1 / 0.8f64.sqrt()],
        ),
    ] {
        for (normalize, total) in [(false, 1.0), (true, a + b)] {
            let options = SpotOptions {
                vocabulary: Some(vocabulary.clone()),
                prior,
                prior_text: Some("abbbb".into()),
                normalize,
                ..SpotOptions::default()
            };
            let found = spot(&["a", "b"], &utterances, &labels, &options, warnings).unwrap();
            assert_eq!(found.matches[0].keyword, if a > b { "a" } else { "b" });
            assert_close(found.matches[0].score, a.max(b) / total, 1e-12);
            assert_close(found.matches[1].score, a.min(b) / total, 1e-12);
        }
    }
}

#[test]
fn every_occurrence_is_listed_and_those_beyond_the_transcripts_are_misses() {
    let labels = labels(&["a", "b", " "]);
    let mut utterances = [utterance("ab bbba_aaa ab_ ab", "ab bbaa ab b", &labels)];
    // The line is made so clear that changing any frame leaves less than a thousandth of its probability.
    for value in &mut utterances[0].matrix.values {
        *value *= 2.0;
    }
    utterances[0].matrix.normalize();
    let find = |every| {
        let options = SpotOptions {
            every,
            ..SpotOptions::default()
        };
        spot(
            &["ab"],
            &utterances,
            &labels,
            &options,
            &mut Warnings::default(),
        )
        .unwrap()
    };
    assert_eq!(find(false).matches.len(), 1);
    let found = find(true);
    let mut places: Vec<[usize; 2]> = found.matches.iter().map(|found| found.frames).collect();
    places.sort_unstable();
    assert_eq!(places, [[0, 2], [12, 14], [16, 18]]);
    let relevant: Vec<bool> = found
        .matches
        .iter()
        .filter_map(|found| found.relevant)
        .collect();
    assert_eq!(relevant, [true, true, false]);
    assert_eq!(found.average_precision, Some(1.0));
}
