//! Other tools' automata, lattices, back-off models and HMMs.

use std::collections::BTreeMap;

use rand::Rng;

use super::{language, read, read_as, read_with, refusal, there_and_back};
use crate::model::Body;
use crate::testing::*;
use crate::{Format, Model, ReadOptions, Warnings};

fn of_cost(cost: f64) -> f64 {
    (-cost).exp()
}

#[test]
fn the_special_labels_of_foma_and_hfst_are_no_words() {
    read(
        "a.att",
        "0\t1\ta\ta\n1\t2\t@0@\t@0@\n2\t3\t@_EPSILON_SYMBOL_@\t@_EPSILON_SYMBOL_@\n3\t4\t0\t0\n4\n",
    )
    .has(&[("a 0", 1.0)])
    .is_silent();
    for space in [" ", "@_SPACE_@"] {
        let content = "0\t1\tx y\tx y\n1\t2\t \t \n2\n".replace(' ', space);
        let model = read("a.att", &content).model;
        assert!(model.words().names().eq(["x y", " "]));
    }
    read("a.att", "0\t1\ta\ta 0.5\n1\n").has(&[("a", of_cost(0.5))]);
    read(
        "a.att",
        "0\t1\t@_IDENTITY_SYMBOL_@\t@_IDENTITY_SYMBOL_@\n1\n",
    )
    .has(&[("<unk>", 1.0)])
    .says("any other symbol");
    read("a.att", "0\t1\t0\t0\n1\n").says("0 is read as empty");
    assert!(refusal("a.att", "0\t1\t@U.F.V@\t@0@\n1\n").contains("eliminate flags"));
    assert!(refusal("a.att", "0\t1\ta\ta\n1\n--\n0\n").starts_with("a.att:3: a second automaton"));

    let lookalike = model("a.pfa", "start p\np -> q '@0@'\nfinal q");
    assert!(
        there_and_back(&lookalike, "a.fst.txt", None)
            .words()
            .names()
            .eq(["@0@_"])
    );
}

#[test]
fn k2_has_scores_and_a_last_label_that_reads_nothing() {
    let scored = [("1", of_cost(2.0)), ("2", of_cost(4.0))];
    for content in [
        "0 1 1 -1\n0 1 2 -3\n1 2 -1 -1\n2\n",
        "0 1 7 1 -1\n0 1 7 2 -3\n0 1 7 3 -inf\n1 2 -1 0 -1\n2\n",
    ] {
        read("a.fst.txt", content).has(&scored).says("k2");
        assert!(
            !read_as(Format::K2, content)
                .has(&scored)
                .said
                .contains("k2")
        );
    }
    read_as(Format::Fst, "0 1 1 1\n0 1 2 3\n1 2 -1 1\n2\n").has(&scored);
    read("a.fst.txt", "0 1 -1 -1 1\n1 2 1 1 0\n2\n")
        .has(&[("-1 1", of_cost(1.0))])
        .is_silent();
}

#[test]
fn a_fourth_column_is_judged_on_evidence_or_with_a_warning() {
    let digits = "0 1 one 1\n0 1 ten 10\n1\n";
    read("a.fst.txt", digits).says("fst-transducer");
    read_as(Format::FstTransducer, digits).has(&[("1", 1.0), ("10", 1.0)]);
    read("a.fst.txt", "0 1 one 1\n1 2 a a\n2\n").has(&[("1 a", 1.0)]);
    read("a.fst.txt", "0 1 one 1.5\n1\n")
        .has(&[("one", of_cost(1.5))])
        .is_silent();
}

#[test]
fn irstlms_own_formats_are_not_taken_for_arpa() {
    for heading in ["iARPA", "qARPA 1 256"] {
        let content = format!("{heading}\n\n\\data\\\nngram 1=1\n\\1-grams:\n-1 </s>\n\\end\\\n");
        for name in ["n.lm", "unnamed"] {
            assert!(refusal(name, &content).contains("compile-lm"));
        }
    }
}

#[test]
fn posteriors_give_back_the_distribution_that_they_were_taken_from() {
    // The paths a c, a d, b c and b d have the probabilities 1/4 or 3/4, times 2/5 or 3/5.
    let lattice = "base=10 wdpenalty=-5\nN=3 L=5\nJ=0 S=0 E=1 W=a a=-1 p=0.25\nJ=1 S=0 E=1 W=b a=-9 p=0.75\n\
        J=2 S=1 E=2 W=c a=-1 p=0.4\nJ=3 S=1 E=2 W=d a=-1 p=0.6\nJ=4 S=0 E=2 W=e a=-1 p=0\n";
    read("l.slf", lattice).says("the option `posteriors`");
    let options = ReadOptions {
        posteriors: true,
        ..ReadOptions::default()
    };
    let read = |content: &str| read_with("l.slf", content, &options);
    read(lattice)
        .unwrap()
        .has(&[("a c", 0.1), ("a d", 0.15), ("b c", 0.3), ("b d", 0.45)]);
    // A posterior of 1/4 twice in a row is one choice.
    let chain = "N=3 L=3\nJ=0 S=0 E=1 W=a p=0.25\nJ=1 S=1 E=2 W=b p=0.25\nJ=2 S=0 E=2 W=c p=0.75\n";
    read(chain)
        .unwrap()
        .has(&[("a b", 0.25), ("c", 0.75)])
        .is_silent();
    assert!(read("N=2 L=1\nJ=0 S=0 E=1 a=-1\n").is_err());
}

#[test]
fn a_start_node_has_its_word_and_a_node_needs_no_line() {
    read("l.slf", "N=2 L=1\nI=0 W=go\nI=1 W=home\nJ=0 S=0 E=1\n")
        .has(&[("go home", 1.0)])
        .is_silent();
    read("l.slf", "start=0 end=1\nN=2 L=1\nJ=0 S=0 E=1 W=go\n")
        .has(&[("go", 1.0)])
        .is_silent();
    read("l.slf", "N=3 L=2\nI=1 W=go\nJ=0 S=0 E=1\nJ=1 S=1 E=2\n").says("has no line");
    assert!(refusal("l.slf", "N=2 L=1\nJ=0 S=0 E=1\nI=0\n").contains("cut short"));
}

#[test]
fn a_written_lattice_has_one_word_a_node_one_way_in_and_one_way_out() {
    let warnings = &mut Warnings::default();
    let written = (0..25).map(|seed| {
        let automaton = Model::new("a", Body::Automaton(random_automaton(&mut rng(seed), 4)));
        automaton.to_text(Some(Format::Slf), warnings).unwrap()
    });
    for lattice in written.chain([include_str!("../../../../grammars/utterance.slf").into()]) {
        let values = |kind: &str, name: &str| -> Vec<&str> {
            let lines = lattice.lines().filter(|line| line.starts_with(kind));
            let fields = lines.flat_map(|line| line.split(' '));
            fields
                .filter_map(|field| field.strip_prefix(name))
                .collect()
        };
        let nodes = values("I=", "I=");
        assert_eq!(values("I=", "W=").len(), nodes.len());
        assert!(values("J=", "W=").is_empty());
        for side in ["S=", "E="] {
            let linked = values("J=", side);
            assert_eq!(
                nodes.iter().filter(|node| !linked.contains(node)).count(),
                1
            );
        }
    }
}

/// An FSG with the empty arcs in `empty`, and an arc with a word of its own from each state to the last.
fn fsg(states: usize, empty: &BTreeMap<(usize, usize), f64>) -> String {
    let mut content = format!("FSG_BEGIN g\nN {}\nS 0\nF {states}\n", states + 1);
    for ((from, to), probability) in empty {
        content += &format!("T {from} {to} {probability:.6}\n");
    }
    for state in 0..states {
        content += &format!("T {state} {states} 0.100000 w{state}\n");
    }
    content + "FSG_END\n"
}

#[test]
fn closing_an_fsgs_empty_arcs_changes_no_sentences_weight() {
    const STATES: usize = 6;
    for seed in 0..40 {
        let mut rng = rng(seed);
        // A tree, and an arc back to its root, so that no arc is hidden behind a likelier path.
        let mut empty = BTreeMap::<_, f64>::new();
        for state in 1..STATES {
            empty.insert(
                (rng.random_range(0..state), state),
                [1.0, 0.5, 0.3][rng.random_range(0..3)],
            );
        }
        if seed % 2 == 0 {
            empty.insert((STATES - 1, 0), 0.25);
        }
        let mut closed = empty.clone();
        for via in 0..STATES {
            for (from, to) in (0..STATES).flat_map(|from| (0..STATES).map(move |to| (from, to))) {
                if let (Some(first), Some(second)) =
                    (closed.get(&(from, via)), closed.get(&(via, to)))
                    && from != to
                {
                    let product = first * second;
                    let best = closed.entry((from, to)).or_insert(product);
                    *best = best.max(product);
                }
            }
        }
        let [got, want] =
            [&closed, &empty].map(|arcs| language(&read("a.fsg", &fsg(STATES, arcs)).model));
        assert_same_language(&got, &want);
    }
    let by_chance =
        "FSG_BEGIN g\nN 4\nS 0\nF 3\nT 0 1 0.5\nT 0 2 0.5\nT 1 2 1\nT 2 3 1 a\nFSG_END\n";
    read("a.fsg", by_chance).has(&[("a", 1.0)]).is_silent();
    read("a.fsg", &by_chance.replace("0.5", "1"))
        .has(&[("a", 1.0)])
        .says("shortcut");
}

#[test]
fn a_kaldi_lattice_may_have_any_key_or_none_and_any_word() {
    for key in ["", "utt1 \n", "17\n", "2.0\n", "a=b\n", "start\n", "(1)\n"] {
        for arcs in [
            "0 1 2.0\n1 2 1,000 0.5,1,3_4\n2\n",
            "0 1 7 2.0\n1 2 8 1,000 0.5,1\n2\n",
        ] {
            read("unnamed", &format!("{key}{arcs}"))
                .has(&[("2.0 1,000", of_cost(1.5))])
                .is_silent();
        }
    }
    let options = ReadOptions {
        name: Some("digits".into()),
        ..ReadOptions::default()
    };
    read("a.fst.txt", "0 1 million 1,000,000\n1\n").has(&[("1,000,000", 1.0)]);
    let archive = "words\n0 1 a 0,0,\n1\n\ndigits\n0 1 0 0,0,\n1\n";
    read_with("l", archive, &options)
        .unwrap()
        .has(&[("0", 1.0)]);
    assert!(refusal("l", "key\n0 1 5 1,2,\n1\n1 2 5 1.5").contains("cut short"));
}

#[test]
fn names_in_htks_models_have_escapes() {
    let body = "<BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1 0 ~v 'v w' <TRANSP> 3 0 1 0 0 0.5 0.5 0 0 0 <ENDHMM>";
    let macros = "~b \"g\" <MMFIDMASK> * <PARAMETERS> MIXBASE <NUMCLASSES> 1 <CLASS> 1 {*.state[2-4].mix[1-2]}\n~v \"v w\" <VARIANCE> 1 2";
    for (written, meant) in [
        (r#""a\"b\\""#, r#"a"b\"#),
        (r#""\303\251""#, "é"),
        (r"\'em", "'em"),
        ("'a\"'", "a\""),
    ] {
        assert_eq!(
            read("h.mmf", &format!("{macros}\n~h {written} {body}"))
                .model
                .name(),
            meant
        );
    }
}

#[test]
fn epsilon_is_empty_for_lttoolbox_and_a_letter_for_others() {
    let lttoolbox = "0\t1\ta\ta\t0.0\t\n1\t2\tε\tε\t0.0\t\n2\t0.0\n";
    read("a.att", lttoolbox)
        .has(&[("a", 1.0)])
        .says("lttoolbox");
    read("a.att", &lttoolbox.replace("\t\n", "\n")).has(&[("a ε", 1.0)]);
}

#[test]
fn content_that_contradicts_the_name_gets_the_format_that_reads_it() {
    let said = refusal("m.arpa", "0 1 a a 0.5\n1\n");
    assert!(
        said.contains("does not fit its name") && said.contains("fst"),
        "{said}"
    );
    assert!(!refusal("m.arpa", "0 1 a a 0.5\n").contains("does not fit its name"));
}

#[test]
fn an_order_that_pocketsphinx_does_not_load_gets_a_warning() {
    for (order, is_warned) in [(5, false), (6, true)] {
        let mut arpa = String::from("\\data\\\nngram 1=2\n");
        let mut sections = String::from("\\1-grams:\n-0.3 </s>\n-0.3 a\n");
        for length in 2..=order {
            arpa += &format!("ngram {length}=1\n");
            sections += &format!("\\{length}-grams:\n-0.3{}\n", " a".repeat(length));
        }
        let model = read("m.arpa", &format!("{arpa}{sections}\\end\\\n")).model;
        let mut warnings = crate::Warnings::default();
        model
            .to_text(Some(crate::Format::Arpa), &mut warnings)
            .unwrap();
        assert_eq!(
            warnings.iter().any(|said| said.contains("pocketsphinx")),
            is_warned
        );
    }
}
