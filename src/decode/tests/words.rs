//! Words that are not simply a vocabulary's between spaces: unspaced, unknown and boosted ones.

use super::*;

const ARPA: &str =
    "\\data\\\nngram 1=5\n\\1-grams:\n-99 <s>\n-0.5 </s>\n-1 <unk>\n-0.25 ab\n-3 b\n\\end\\\n";

/// Checks that the exact search's best three scores, and the beam's best score, are those of enumeration.
#[track_caller]
fn assert_decodes(labels: &Labels, options: &DecodeOptions, weight: impl Fn(&str) -> Option<f64>) {
    for (seed, objective) in (0..6).zip([Objective::Path, Objective::Ctc].into_iter().cycle()) {
        let matrix = random_matrix(seed, 5, labels.columns());
        let all = enumerate(&matrix, labels, objective);
        let mut want: Vec<f64> = all
            .iter()
            .filter_map(|(text, ln)| Some(ln + weight(text)?))
            .collect();
        want.sort_by(|a, b| b.total_cmp(a));
        for (search, top) in [(Search::Exact, 1), (Search::Exact, 3), (Search::Beam, 1)] {
            let options = DecodeOptions {
                objective,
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
                assert_close(text.ln_probability, all[&text.text], 1e-9);
            }
        }
    }
}

fn with(vocabulary: Vocabulary) -> DecodeOptions {
    DecodeOptions {
        vocabulary: Some(vocabulary),
        lm_weight: Some(1.0),
        word_bonus: Some(0.0),
        ..DecodeOptions::default()
    }
}

fn of_model(name: &str, content: &str, labels: &Labels) -> Vocabulary {
    Vocabulary::of_model(model(name, content), labels, &mut Warnings::default()).unwrap()
}

/// The weight of the best way to cut a text into weighted words. Two words need a space only if Latin letters would
/// touch.
fn best_cut(text: &str, words: &[(&str, f64)]) -> Option<f64> {
    if text.is_empty() {
        return Some(0.0);
    }
    let first = |&(word, ln): &(&str, f64)| {
        let rest = text
            .strip_prefix(word)
            .filter(|rest| !(word.ends_with('a') && rest.starts_with('a')))?;
        Some(ln + best_cut(rest.trim_start(), words)?)
    };
    words.iter().filter_map(first).reduce(f64::max)
}

#[test]
fn unspaced_words_are_cut_in_the_best_way() {
    let words = [("雨", 0.1), ("下雨", 0.3), ("雨下", 0.2), ("a", 0.4)]
        .map(|(word, p): (&str, f64)| (word, p.ln()));
    let arcs: String = words
        .iter()
        .map(|(word, ln)| format!("s -> s '{word}' [{}]\n", ln.exp()))
        .collect();
    let labels = labels(&["下", "雨", "a", " "]);
    let weighted = of_model("m.pfa", &format!("start s\n{arcs}final s"), &labels);
    assert_decodes(&labels, &with(weighted), |text| best_cut(text, &words));

    let options = DecodeOptions {
        word_bonus: Some(-0.5),
        ..with(vocabulary(&words.map(|(word, _)| word), &labels))
    };
    assert_decodes(&labels, &options, |text| {
        best_cut(text, &words.map(|(word, _)| (word, -0.5)))
    });
    let found = Decoder::new(&labels, &options)
        .unwrap()
        .decode(&clear_matrix("下雨_雨下a", &labels))
        .unwrap();
    let words: Vec<_> = found
        .words
        .iter()
        .map(|word| (word.text.as_str(), word.frames))
        .collect();
    assert_eq!(words, [("下雨", [0, 2]), ("雨下", [3, 5]), ("a", [5, 6])]);
}

/// What [`ARPA`] gives a word, if it lists it.
fn listed(word: &str) -> Option<f64> {
    [("ab", -0.25), ("b", -3.0)]
        .into_iter()
        .find(|&(own, _)| own == word)
        .map(|(_, log)| log * 10f64.ln())
}

#[test]
fn an_unknown_word_costs_the_models_unk_and_its_characters() {
    let labels = labels(&["a", "b", " "]);
    let options = DecodeOptions {
        open_vocabulary: true,
        unknown_penalty: Some(0.1),
        ..with(of_model("m.arpa", ARPA, &labels))
    };
    let word = |word: &str| {
        let unknown = crate::decode::constraint::words::LN_UNKNOWN_WORD
            - 10f64.ln()
            - 0.1 * word.len() as f64;
        listed(word).map_or(unknown, |known| known.max(unknown))
    };
    assert_decodes(&labels, &options, |text| {
        Some(text.split_whitespace().map(word).sum::<f64>() - 0.5 * 10f64.ln())
    });
}

#[test]
fn a_boosted_phrase_adds_its_words_and_earns_its_weight_for_each() {
    let labels = labels(&["a", "b", " "]);
    let earned = |text: &str| {
        let words: Vec<&str> = text.split(' ').collect();
        let phrases = words.windows(2).filter(|pair| *pair == ["a", "b"]).count();
        2.0 * (2 * phrases + words.iter().filter(|&&word| word == "ba").count()) as f64
    };
    let boosted = |options| DecodeOptions {
        boost: vec!["BA".into(), "a  b".into()],
        boost_weight: Some(2.0),
        ..options
    };
    assert_decodes(&labels, &boosted(DecodeOptions::default()), |text| {
        Some(earned(text))
    });
    let word = |word: &str| listed(word).or(["a", "ba"].contains(&word).then_some(-(10f64.ln())));
    assert_decodes(
        &labels,
        &boosted(with(of_model("m.arpa", ARPA, &labels))),
        |text| {
            let model: Option<f64> = text.split_whitespace().map(word).sum();
            Some(model? - 0.5 * 10f64.ln() + earned(text))
        },
    );
}

#[test]
fn a_grammar_takes_unknown_words_only_where_it_has_unk() {
    let labels = labels(&["a", "b", " "]);
    let matrix = clear_matrix("aab b_a_aa_bb_a_a", &labels);
    let open = |grammar| DecodeOptions {
        open_vocabulary: true,
        ..with(of_model("g.pcfg", grammar, &labels))
    };
    let decode = |options: DecodeOptions| {
        Decoder::new(&labels, &options)
            .unwrap()
            .decode(&matrix)
            .unwrap()
            .text
    };
    let slot = "S -> 'ab' '<unk>' [0.5] | 'ab' 'b' [0.5]";
    assert_eq!(decode(open(slot)), "ab baabaa");
    let boosted = DecodeOptions {
        boost: vec!["baaba".into()],
        open_vocabulary: false,
        ..open(slot)
    };
    assert_eq!(decode(boosted), "ab baaba");
    assert!(
        Decoder::new(&labels, &open("S -> 'ab' 'b'"))
            .unwrap_err()
            .to_string()
            .contains("<unk>")
    );
}

#[test]
fn the_minimal_automaton_accepts_the_words_and_cannot_be_smaller() {
    let labels = labels(&["a", "b", "é"]);
    let mut rng = rng(3);
    for count in 1..40 {
        let mut words = Vec::<String>::new();
        for _ in 0..count {
            let length = rng.random_range(1..5);
            words.push(
                (0..length)
                    .map(|_| ['a', 'b', 'é'][rng.random_range(0..3)])
                    .collect(),
            );
        }
        let vocabulary = vocabulary(&Vec::from_iter(words.iter().map(String::as_str)), &labels);
        let minimal = vocabulary.minimal();
        assert!(minimal.is_deterministic());
        assert_eq!(
            crate::transform::minimize(minimal.clone()).len(),
            minimal.len()
        );
        // The automaton has as many paths as there are words, and each word has one.
        let model = vocabulary.minimal_automaton();
        let paths = inspect(&model, &mut Warnings::default())
            .unwrap()
            .total_mass
            .unwrap();
        assert_close(paths, vocabulary.lexicon.words.len() as f64, 1e-12);
        for word in &words {
            let spaced = Vec::from_iter(word.chars().map(String::from)).join(" ");
            assert!(crate::testing::path(model.automaton().unwrap(), &spaced).is_some());
        }
    }
}
