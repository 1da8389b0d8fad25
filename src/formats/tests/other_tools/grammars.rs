//! Other tools' grammars and treebanks.

use rand::Rng;

use super::{PRICE, Read, read, read_with, refusal};
use crate::error::Result;
use crate::testing::{model, rng};
use crate::{Format, InduceOptions, ReadOptions, Warnings, induce, inspect};

fn induced(trees: &str) -> Read {
    let mut warnings = Warnings::default();
    let model = induce(&[trees], &InduceOptions::default(), &mut warnings)
        .unwrap()
        .model;
    Read {
        model,
        said: warnings.iter().collect(),
    }
}

#[test]
fn corpus_search_trees_lose_their_annotations_and_empty_elements() {
    let trees = "/~*\nran (sic)\n*~/\n( (CODE <P_1>))\n\
        ( (IP (NP-SBJ *pro*) (V ran) (CODE {COM:x}) (CP (C 0) (NP *T*-1) (NP *-2) (NUM 0))) (ID A,.1))";
    induced(trees).has(&[("ran 0", 1.0)]).says("CorpusSearch");
    induced("(S (ID 0) (X *T*))")
        .has(&[("0 *T*", 1.0)])
        .is_silent();
}

#[test]
fn markup_around_trees_is_skipped_and_words_in_them_are_whole() {
    let trees = "<DOC>\n<DATE> 1996 (Monday) </DATE>\n<S ID=1>\n(S\u{a0}(X <a>)\n\u{a0}(CD 10\u{a0}000))\n</S>\n\
        <S ID=2>(S (X <a>) (CD 10\u{a0}000))</S>\n</DOC>";
    induced(trees)
        .has(&[(&format!("<a> {PRICE}"), 1.0)])
        .is_silent();
    assert!(refusal("unnamed", trees).contains("treebank"));
}

#[test]
fn jsgf_is_written_with_single_words_and_without_void() {
    let grammar = model(
        "g.pcfg",
        "S -> 'new york' [0.25] | 'rome' [0.25] | 'to' Undefined [0.5]",
    );
    let text = grammar
        .to_text(Some(Format::Jsgf), &mut Warnings::default())
        .unwrap();
    assert!(
        text.ends_with("public <S> = /0.5/ new york\n    | /0.5/ rome;\n"),
        "{text}"
    );
    assert!(
        model("g.pcfg", "S -> Undefined")
            .to_text(Some(Format::Jsgf), &mut Warnings::default())
            .is_err()
    );
}

#[test]
fn rules_may_have_their_weight_first_and_an_arrow() {
    let sentences = [("b", 0.75), ("a b", 0.1875), ("a a b", 0.046875)];
    for name in ["g.gr", "g.pcfg", "unnamed"] {
        for content in [
            "# two rules\n0.25\tS --> a S\n0.75\tS --> b\n",
            "0,25 S --> a S\n0,75 S --> b\n",
            "1/4 S -> 'a' S\n3/4 S -> \"b\"\n",
            "0.25 1e-3 S --> A S\n0.75 S --> b\nA --> a\n",
        ] {
            read(name, content).has(&sentences).is_silent();
        }
        read(name, "1 S --> a S\n3 S --> b\n")
            .has(&sentences)
            .says("counts");
        read(name, "0.25 S --> a S # more\n0.75 S --> b\n")
            .has(&sentences)
            .says("comment");
        read(name, "1 A --> a\n1 TOP --> A #\n")
            .has(&[("a #", 1.0)])
            .says("took TOP");
        assert!(refusal(name, "1 S --> A\n1 A --> B\nx B --> b\n").contains(":3: the weight"));
    }
    read("g.gr", "1 ROOT a OP b\n1 OP ->\n")
        .has(&[("a -> b", 1.0)])
        .says("taken as a word");
    read("g.cfg", "1 -> 2 3\n2 -> 3 3\n3 -> 'a'\n").has(&[("a a a", 1.0)]);
}

fn read_with_lexicon(rules: &str, lexicon: &str) -> Result<Read> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lexicon");
    std::fs::write(&path, lexicon).unwrap();
    let options = ReadOptions {
        lexicon: Some(path),
        ..ReadOptions::default()
    };
    read_with("rules", rules, &options)
}

const BITPAR: [&str; 2] = ["4 TOP N V\n2 N V\n", "#\tN 1\tV 1\nN\tN 1\n"];
const BERKELEY: [&str; 2] = [
    "#_0 -> N_1 1.0\nROOT_0 -> ROOT_0 1.0\nROOT_0 -> N_0 #_0 5.0E-1\n",
    "N # [0.25, 1.0]\nN [ [0.75, 0.0]\n",
];

#[test]
fn bitpar_and_berkeley_grammars_take_their_words_from_a_lexicon() {
    let [rules, lexicon] = BITPAR;
    read_with_lexicon(rules, lexicon)
        .unwrap()
        .has(&[("# #", 0.75), ("N #", 0.25)])
        .is_silent();
    let [rules, lexicon] = BERKELEY;
    read_with_lexicon(rules, lexicon)
        .unwrap()
        .has(&[("# #", 0.125), ("[ #", 0.375)])
        .is_silent();
    read("rules", rules)
        .has(&[("N_0 N_1", 0.5)])
        .says("the option `lexicon`");
    assert!(read_with_lexicon("S -> 'a'", lexicon).is_err());
}

#[test]
fn mutated_lexicons_give_results_or_errors_and_never_a_panic() {
    const PIECES: [&str; 12] = [
        "", " ", "\t", "\n", "[", "]", ",", "0", "-1", "1e999", "é", "#",
    ];
    let mut rng = rng(0);
    let mut accepted = 0;
    let mut refused = 0;
    for sample in [BITPAR, BERKELEY].iter().cycle().take(2000) {
        let mut files = sample.map(String::from);
        let file = &mut files[rng.random_range(0..2)];
        let start = rng.random_range(0..file.len());
        let end = file.len().min(start + rng.random_range(0..4));
        file.replace_range(start..end, PIECES[rng.random_range(0..PIECES.len())]);
        let read = read_with_lexicon(&files[0], &files[1]);
        match read.and_then(|read| inspect(&read.model, &mut Warnings::default())) {
            Ok(_) => accepted += 1,
            Err(_) => refused += 1,
        }
    }
    assert!(accepted > 200 && refused > 200);
}

#[test]
fn nltks_directive_heading_and_binarised_names_are_read() {
    for start in ["% start S", "Grammar with 2 productions (start state = S)"] {
        let content =
            format!("{start}\n  S|<-LRB--A>^<S> -> 'b' [1.0]\n  S -> 'a' S|<-LRB--A>^<S> [1.0]\n");
        read("unnamed", &content).has(&[("a b", 1.0)]).is_silent();
    }
    read("g.cfg", "<s> -> <a>|<b>\n<a> -> 'a'\n<b> -> 'b'").has(&[("a", 0.5), ("b", 0.5)]);
}

#[test]
fn a_notation_that_is_not_read_is_named() {
    for (notation, content) in [
        ("SRGS", "#ABNF 1.0;\nroot $r;\n$r = yes | no;"),
        (
            "SRGS",
            "<?xml version=\"1.0\"?>\n<grammar root=\"r\">\n<rule id=\"r\">yes</rule></grammar>",
        ),
        ("an EBNF", "(* demo *)\ns = \"a\", s | \"b\";"),
        ("an EBNF", "s=\"a\",s|\"b\";"),
        ("an EBNF", "s ::= 'a' s?"),
        ("a BNF", "<s> ::= \"a\" <s> | \"b\""),
        (
            "an ABNF",
            "; a date;\ndate = 4DIGIT \"-\" month ; year first.\nmonth = %x31 / %x32",
        ),
        (
            "ANTLR",
            "// sums\ngrammar Sum;\nsum\n  : INT ('+' INT)*\n  ;\nWS : ' ' -> skip ;",
        ),
        (
            "Lark",
            "?start: sum\nsum: NUMBER \"+\" sum -> add\n%import common.NUMBER",
        ),
        ("GBNF", "# digits\nroot ::= [0-9]+"),
        ("feature grammar", "% start S\nS -> NP[NUM=?n] VP[NUM=?n]"),
    ] {
        for name in ["unnamed", "g.gram", "g.cfg"] {
            let message = refusal(name, content);
            assert!(
                message.contains(notation) && message.contains("help:"),
                "{message}"
            );
        }
    }
    for (name, content) in [
        ("g.pcfg", "S -> 'a' [0.5]\nA = 'b';"),
        ("g.bnf", "S = A;\nA --> 'b'"),
        ("g.gram", "grammar g;\n<a> = (b;"),
        ("l.slf", "VERSION=1.0\nN=2 L=9"),
    ] {
        assert!(!refusal(name, content).contains("does not read"));
    }
}

#[test]
fn a_closed_unary_rule_is_not_followed_by_another() {
    let closed = "ROOT_0 -> ROOT_0 1.0\nROOT_0 -> S_0 1.0\nROOT_0 -> V_0 0.25\nROOT_0 -> VP_0 0.25\n\
        S_0 -> V_0 0.25\nS_0 -> VP_0 0.25\nS_0 -> V_0 S_0 0.75\nVP_0 -> V_0 1.0\n";
    let lexicon = "V go [1.0]\n";
    let sentences = [("go", 0.25), ("go go", 0.1875), ("go go go", 0.140625)];
    read_with_lexicon(closed, lexicon)
        .unwrap()
        .has(&sentences)
        .says("whole chain");
    let plain = "ROOT_0 -> S_0 1.0\nS_0 -> VP_0 0.25\nS_0 -> V_0 S_0 0.75\nVP_0 -> V_0 1.0\n";
    read_with_lexicon(plain, lexicon)
        .unwrap()
        .has(&sentences)
        .is_silent();
}

#[test]
fn a_list_may_have_bracketed_comments_an_empty_string_or_no_weights() {
    let commented = "(* two words *)\n0.5 S --> \"a\" S (*again*)\n0.5 S --> \"\"\n";
    read("g.pcfg", commented).has(&[("", 0.5), ("a", 0.25), ("a a", 0.125), ("a a a", 0.0625)]);
    read("g.lt", "S --> N fly\nN --> owls\nN --> bats\n")
        .has(&[("owls fly", 0.5), ("bats fly", 0.5)]);
}

#[test]
fn other_tools_sentences_and_counts_are_named() {
    for (tool, content) in [
        ("earleyx", "S->[A _b] : 1.0\nA->[_a] : 1.0\n"),
        (
            "Rhasspy",
            "# Timers\n[SetTimer]\nunit = (minutes | hours)\nset a timer [for] ten <unit>\n",
        ),
        (
            "hassil",
            "intents:\n  Stop:\n    data:\n      - sentences:\n          - stop [it]\n",
        ),
        (
            "BINARYRULE",
            "2 NONTERMINAL S\n2 BINARYRULE S A A\n4 UNARYRULE A a\n",
        ),
    ] {
        let said = refusal("unnamed", content);
        assert!(
            said.contains(tool) && said.contains("does not read"),
            "{said}"
        );
    }
    read("g.gr", "2 S A A\n4 A a\n").has(&[("a a", 1.0)]);
}

#[test]
fn a_tag_with_only_its_identity_rule_is_a_word_if_there_is_no_lexicon() {
    let rules = "ROOT_0 -> N_0 V_0 0.5\nROOT_0 -> ROOT_0 1.0\nN_0 -> N_0 1.0\nV_0 -> V_0 1.0\n";
    read("rules", rules).has(&[("N_0 V_0", 0.5)]);
}
