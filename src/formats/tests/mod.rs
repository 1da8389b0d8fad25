mod binary;
mod other_tools;

use rand::Rng;

use super::grammar::pcfg;
use super::text::limits;
use super::{to_text, write};
use crate::analysis::conversion;
use crate::analysis::forms::as_grammar;
use crate::error::{Error, Result, Warnings};
use crate::model::{Body, Model, Symbols, WordId};
use crate::testing::*;
use crate::*;

/// Vocabularies of three words. All but the first have words that some format must quote, escape or tell from its own
/// syntax.
const AWKWARD: [[&str; 3]; 6] = [
    ["a", "b", "c"],
    ["don't", "\"", "#"],
    ["0", "1", "2"],
    ["é|[", "a\\b", "->"],
    ["'em", "<x>;", "/*="],
    ["-1", "<0>|<1>", "2.0"],
];

fn language(model: &Model) -> Language {
    enumerate(&as_grammar(model).unwrap(), 3)
}

fn respelt(words: &Symbols<WordId>, seed: u64) -> Symbols<WordId> {
    let mut result = Symbols::default();
    for word in &AWKWARD[seed as usize % AWKWARD.len()][..words.len()] {
        result.intern(word);
    }
    result
}

fn there_and_back(model: &Model, name: &str, format: Option<Format>) -> Model {
    let folder = tempfile::tempdir().unwrap();
    let warnings = &mut Warnings::default();
    let options = conversion::ConvertOptions { to: format };
    conversion::convert(model, folder.path().join(name), &options, warnings).unwrap();
    Model::read(folder.path().join(name), warnings).unwrap()
}

#[test]
fn every_writer_round_trips() {
    for seed in 0..25 {
        let mut rng = rng(seed);
        let warnings = &mut Warnings::default();
        let mut grammar = random_grammar(&mut rng, Shape::Any);
        grammar.words = respelt(&grammar.words, seed);
        let grammar = Model::new("g", Body::Grammar(grammar));
        let mut automaton = random_automaton(&mut rng, 4);
        automaton.words = respelt(&automaton.words, seed);
        let automaton = Model::new("a", Body::Automaton(automaton));
        let proper = crate::normalize(&grammar, warnings).unwrap();
        let ngrams = crate::approximate::ngram::from_sample(
            crate::analysis::source::Source::new(&grammar, warnings)
                .unwrap()
                .proper(),
            1 + seed as usize % 3,
            9,
            seed,
        );
        let ngrams = Model::new("n", Body::Ngrams(ngrams.unwrap()));
        let trips = [
            (&grammar, "g.pcfg", None),
            (&proper, "g.gram", None),
            (&proper, "g.txt", Some(Format::Nltk)),
            (&automaton, "a.pfa.gz", None),
            (&automaton, "a.pcfg", None),
            (&automaton, "a.fst.txt", None),
            (&automaton, "a.txt", Some(Format::FstAcceptor)),
            (&automaton, "a.fsg", None),
            (&automaton, "a.slf", None),
            (&ngrams, "n.arpa", None),
        ];
        for (model, name, format) in trips {
            assert_same_language(
                &language(&there_and_back(model, name, format)),
                &language(model),
            );
        }
    }
}

const SAMPLES: [(&str, &str); 22] = [
    ("g.lt", "3 S --> A S\n1 0.1 S --> b\nA --> a\n"),
    (
        "g.grammar",
        "ROOT_0 -> ROOT_0 1.0\nROOT_0 -> S_0 1.0\nS_0 -> a S_0 2.5E-1\nS_0 -> b 0.75\n",
    ),
    ("g.cfg", "% start S\nS|<A-B> -> 'a'\nS -> 'b' S|<A-B>\n"),
    (
        "a.att",
        "0\t1\ta\t@0@\t0.5\n1\t2\t@_SPACE_@\tb\t0\n2\t0.1\n",
    ),
    ("k2.fst.txt", "0 1 1 -0.1\n0 1 2 -2.4\n1 2 -1 0\n2\n"),
    (
        "closed.fsg",
        "FSG_BEGIN g\nN 4\nS 0\nF 3\nT 0 1 1\nT 1 2 1\nT 0 2 1\nT 2 3 1 a\nFSG_END\n",
    ),
    (
        "bare.slf",
        "N=3 L=2\nI=0 W=a\nJ=0 S=0 E=1 W=b a=-1 p=1\nJ=1 S=1 E=2 W=c a=-1 p=1\n",
    ),
    ("bare.lat", "0 1 3 2.0 0.5,1\n1 2 4 1,5\n2 0.5,0\n"),
    (
        "b.mmf",
        "~b \"all\" <MMFIDMASK> * <NUMCLASSES> 1 <CLASS> 1 {*.state[2].mix[1]}\n~h \"a\\\"\\303\\251\" <BEGINHMM> <NUMSTATES> 3\n\
         <STATE> 2 <MEAN> 1 0 <VARIANCE> 1 2 <TRANSP> 3 0 1 0 0 0.5 0.5 0 0 0 <ENDHMM>\n",
    ),
    (
        "g.pcfg",
        "%start S\nS -> 'a' S \"b\" [2/5]\n | A [0.6]\nA -> | A 'é'\n",
    ),
    (
        "a.pfa",
        "start p [0.5]\np -> q 'a' [1/2]\nq -> q [1e-1]\nfinal q\n",
    ),
    ("g.gram", include_str!("../../../grammars/lights.gram")),
    ("g.gr", "1\tROOT\tS\n2\tS\ta S\t1\n3\tS\tb # stop\n"),
    (
        "n.arpa",
        "\\data\\\nngram 1=3\nngram 2=1\n\n\\1-grams:\n-99\t<s>\t-0.5\n-0.3\ta\n-0.3\t</s>\n\n\\2-grams:\n-0.1\t<s> a\n\\end\\\n",
    ),
    (
        "a.fst.txt",
        "0 1 a a 0.5\n1 1 b b 2\n1 3 <eps> <eps>\n3 0.1\n",
    ),
    (
        "a.fsg",
        "FSG_BEGIN g\nN 2\nS 0\nF 1\nT 0 0 0.5 a\nT 0 1 0.5\nFSG_END\n",
    ),
    (
        "1.pautomac_model.txt",
        "I: (state)\n\t(0) 1.0\nF: (state)\n\t(0) 0.25\nS: (state,symbol)\n\t(0,1) 1.0\nT: (state,symbol,state)\n\t(0,1,0) 1.0\n",
    ),
    ("l.slf", include_str!("../../../grammars/utterance.slf")),
    ("l.lat", "one\n0 1 5 1.5,20,1_2\n0 1 6 2,19,\n1 0,0,\n"),
    (
        "h.mmf",
        "~v \"v\" <VARIANCE> 1 2\n~h \"a\" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1 0 ~v \"v\"\n<TRANSP> 3 0 1 0 0 0.5 0.5 0 0 0 <ENDHMM>\n",
    ),
    ("t.ptb", include_str!("../../../grammars/trees.ptb")),
    (
        "search.ptb",
        "/*\nnote\n*/\n<S ID=1>\n( (IP (NP *pro*) (V ran) (C 0)) (ID x,.1))\n</S>\n",
    ),
];

fn induced(content: &str, terminals: Terminals, parent: bool, rare: u64) -> Result<Model> {
    let options = InduceOptions {
        terminals,
        drop: vec!["META".into()],
        keep_function_tags: false,
        parent,
        rare,
    };
    Ok(induce(&[content], &options, &mut Warnings::default())?.model)
}

fn read_sample(name: &str, content: &str) -> Result<Model> {
    if name.ends_with(".ptb") {
        induced(content, Terminals::Words, true, 0)
    } else {
        Model::parse(name, content, &mut Warnings::default())
    }
}

#[test]
fn every_format_is_told_by_its_content_however_the_file_was_saved() {
    for (name, content) in SAMPLES.iter().filter(|(name, _)| !name.ends_with(".ptb")) {
        let saved = format!(
            "\u{feff}{}",
            content
                .trim_end()
                .replace('\n', "\r\n")
                .replace(' ', "\u{a0}")
        );
        assert_same_language(
            &language(&model("unnamed", &saved)),
            &language(&model(name, content)),
        );
    }
}

#[test]
fn mutated_input_gives_results_or_errors_and_never_a_panic() {
    const PIECES: [&str; 29] = [
        "\u{a0}",
        "\t",
        "@",
        "#",
        "|",
        "",
        "0",
        "-1",
        "1e999",
        "nan",
        "inf",
        "99999999999",
        "1999999999",
        "\n",
        " ",
        "(",
        ")",
        "[",
        "]",
        "<",
        ">",
        "'",
        "\"",
        "\\",
        "é",
        "=",
        "*",
        ",",
        "/",
    ];
    let mut rng = rng(0);
    let mut accepted = 0;
    let mut refused = 0;
    for (name, content) in SAMPLES.iter().cycle().take(1000 * SAMPLES.len()) {
        let mut text: Vec<char> = content.chars().collect();
        for _ in 0..rng.random_range(1..3) {
            let start = rng.random_range(0..=text.len());
            let end = (start + [0, 1, 1, 3, 20, 1000][rng.random_range(0..6)]).min(text.len());
            text.splice(
                start..end,
                PIECES[rng.random_range(0..PIECES.len())].chars(),
            );
        }
        let read = read_sample(name, &String::from_iter(text));
        match read.and_then(|model| crate::inspect(&model, &mut Warnings::default())) {
            Ok(_) => accepted += 1,
            Err(_) => refused += 1,
        }
    }
    assert!(accepted > 1000 && refused > 1000);
}

#[test]
fn deep_nesting_is_read_up_to_the_limit_and_refused_past_it() {
    for (depth, fits) in [(limits::NESTING - 1, true), (50 * limits::NESTING, false)] {
        let jsgf = format!(
            "#JSGF V1.0;\npublic <a> = {}x{};",
            "(".repeat(depth),
            ")".repeat(depth)
        );
        for read in [
            read_sample("g.gram", &jsgf),
            read_sample(
                "t.ptb",
                &format!("{}x{}", "(A ".repeat(depth), ")".repeat(depth)),
            ),
        ] {
            if fits {
                let inspection = crate::inspect(&read.unwrap(), &mut Warnings::default()).unwrap();
                assert_close(inspection.expected_sentence_length.unwrap(), 1.0, 1e-9);
            } else {
                assert!(read.unwrap_err().to_string().contains("limit"));
            }
        }
    }
}

#[test]
fn jsgf_weights_options_and_repeats_mean_what_they_do_in_pocketsphinx() {
    let found = language(&model(
        "g.gram",
        "#JSGF V1.0; grammar g; public <g> = /30/ [a | \"b\" {tag}] | /10/ c+ <NULL> | /0/ <VOID>;",
    ));
    let want = [
        ("", 0.25),
        ("a ", 0.25),
        ("b ", 0.25),
        ("c ", 0.125),
        ("c c ", 0.0625),
        ("c c c ", 0.03125),
    ];
    assert_same_language(
        &found,
        &want.map(|(sentence, p)| (sentence.to_owned(), p)).into(),
    );
}

#[test]
fn induction_cuts_labels_drops_empty_nodes_and_pools_rare_words() {
    let trees = "( (META (ID 1)) (S (NP-SBJ=1 (-NONE- *)) (VP (V a\\/b) (-LRB- \\())))\n( (S (VP (V a\\/b))))";
    let written = |terminals, parent, rare| {
        pcfg::write(&as_grammar(&induced(trees, terminals, parent, rare).unwrap()).unwrap())
    };
    assert_eq!(
        written(Terminals::Tags, false, 0),
        "%start ROOT\nROOT -> S [1]\nVP -> 'V' '-LRB-' [1/2]\nVP -> 'V' [1/2]\nS -> VP [1]\n"
    );
    let words = written(Terminals::Words, true, 1);
    assert!(
        [
            "V -> 'a/b' [1]",
            "-LRB- -> '<unk>' [1]",
            "S^ROOT -> VP^S [1]"
        ]
        .iter()
        .all(|rule| words.contains(rule)),
        "{words}"
    );
}

#[test]
fn a_lattice_adds_its_scaled_scores_and_a_penalty_for_each_word() {
    let slf = "base=10 lmscale=2 wdpenalty=-1\nN=3 L=2\nI=0\nI=1 W='em\nI=2 W=!NULL\nJ=0 S=0 E=1 a=-3 l=-1\nJ=1 S=1 E=2 a=-1\n";
    let kaldi = "key\n0 1 7 1,3,\n1 2 0 0,1,\n2\n";
    let options = ReadOptions {
        scale: Some(0.5),
        acoustic_scale: Some(0.1),
        lm_scale: Some(2.0),
        word_penalty: Some(-1.0),
        ..ReadOptions::default()
    };
    for (content, base) in [(slf, 10f64.ln()), (kaldi, 1.0)] {
        let warnings = &mut Warnings::default();
        let lattice = Model::parse_with("l", content, &options, warnings).unwrap();
        assert_close(
            crate::inspect(&lattice, warnings)
                .unwrap()
                .ln_total_mass
                .unwrap(),
            0.5 * (-2.4 * base - 1.0),
            1e-12,
        );
    }
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (name, content, place, cause) in [
        (
            "g.pcfg",
            "S -> 'a' [0.5]\nS -> 'b",
            "g.pcfg:2",
            "never closed",
        ),
        ("g.pcfg", "S -> 'a' [1,000]", "g.pcfg:1", "ambiguous"),
        (
            "g.gram",
            "#JSGF V1.0;\npublic <a> = <b>;",
            "g.gram:2",
            "<b> is not defined",
        ),
        (
            "l.slf",
            "N=2 L=1\nI=0\nI=1\nJ=0 S=0 E=7",
            "l.slf:4",
            "node 7",
        ),
        (
            "l.slf",
            "N=2 L=2\nI=0\nI=1\nJ=0 S=0 E=1",
            "l.slf:4",
            "cut short",
        ),
        (
            "l.lat",
            "key\n0 1 2 1,1,\n1 2 2 1,1,",
            "l.lat:3",
            "cut short",
        ),
        (
            "a.fst.txt",
            "0 1 2 3\n1",
            "a.fst.txt:1",
            "the option `from` to fst-acceptor",
        ),
        (
            "n.arpa",
            "\\data\\\nngram 1=2\n\\1-grams:\n-1 a",
            "n.arpa:4",
            "cut short",
        ),
        (
            "n.arpa",
            "\\data\\\nngram 1=99999999999",
            "n.arpa:2",
            "limit",
        ),
    ] {
        let message = read_sample(name, content).unwrap_err().to_string();
        assert!(
            message.starts_with(place) && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn scales_out_of_bounds_are_refused() {
    let read = |scale: f64| {
        let options = ReadOptions {
            lm_scale: Some(scale),
            ..ReadOptions::default()
        };
        Model::parse_with(
            "l.lat",
            "key\n0 1 7 0,0,\n1\n",
            &options,
            &mut Warnings::default(),
        )
    };
    assert!(read(-1e6).is_ok());
    for scale in [f64::NAN, f64::INFINITY, -1.1e6] {
        let error = read(scale).unwrap_err();
        assert!(
            matches!(error, Error::Invalid(message) if message.contains("the option `lm_scale`"))
        );
    }
}

#[test]
fn a_model_turns_into_the_text_of_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.out");
    let warnings = &mut Warnings::default();
    let automaton = model("a.pfa", "start p\np -> p 'a' [1/2]\nfinal p [1/2]");
    for format in [Format::Pfa, Format::Fst, Format::Fsg, Format::Slf] {
        write(&automaton, &path, format, warnings).unwrap();
        let in_file = std::fs::read_to_string(&path).unwrap();
        assert_eq!(to_text(&automaton, format, warnings).unwrap(), in_file);
    }
    assert!(to_text(&automaton, Format::Arpa, warnings).is_err());
}

#[test]
fn a_file_of_many_models_gives_all_or_the_named_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("l.lat");
    write_file(&path, b"one\n0 1 5 1,2,\n1\n\ntwo\n0 1 6 1,2,\n1\n").unwrap();
    let warnings = &mut Warnings::default();
    let mut options = ReadOptions::default();
    assert_eq!(Model::read_all(&path, &options, warnings).unwrap().len(), 2);
    let error = Model::read_with(&path, &options, warnings).unwrap_err();
    assert!(error.to_string().contains("the option `name`: one, two"));
    options.name = Some("two".into());
    assert_eq!(
        Model::read_with(&path, &options, warnings).unwrap().name(),
        "two"
    );
}

#[test]
fn sentences_are_a_pautomac_sample_only_if_the_counts_fit() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str, content: &str| {
        let path = folder.path().join(name);
        write_file(&path, content.as_bytes()).unwrap();
        read_sentences(path, &mut Warnings::default())
    };
    assert_eq!(
        read("s.txt", "2 9\n1 a\n0\n\n").unwrap(),
        [vec!["a"], vec![]]
    );
    assert_eq!(
        read("s.txt", "1 9\n2 a\n").unwrap(),
        [["1", "9"], ["2", "a"]]
    );
    assert!(read("s.pautomac.test", "1 9\n2 a\n").is_err());
}
