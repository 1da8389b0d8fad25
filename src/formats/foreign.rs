//! Formats that gramata does not read: what each is called, and the way forward.

use std::path::Path;

use super::text::bytes::OPENFST_MAGIC;
use super::text::native::ARROWS;
use super::text::{Line, Text};
use crate::error::{Error, Result};

/// The number of lines that are searched for the signs of a notation. It allows for a licence at the top of the file.
const LINES_EXAMINED: usize = 500;
/// A bound on the bytes in a key of a Kaldi archive. No real key is this long.
const LONGEST_KEY: usize = 1000;

pub(super) const KALDI_BINARY: &str = "this is in Kaldi's binary form, which gramata does not read; \
    for lattices, make text with: lattice-copy ark:FILE ark,t:lattices.txt";

/// The first bytes of other tools' binary files, each with the message that the user gets.
const BINARY_FORMATS: [(&[u8], &str); 9] = [
    (b"\0B", KALDI_BINARY),
    (
        b"\x5c\xf3\xb2\x7e",
        "this is an archive of OpenFst files; take them out with farextract",
    ),
    (
        b"HFST\0",
        "this is HFST's binary format; make text with hfst-fst2txt",
    ),
    (
        b"##foma-net",
        "this is foma's own format; in foma, load it and make text with: write att FILE.att",
    ),
    (
        b"mmap lm ",
        "this is KenLM's binary format, which cannot be turned back; use the ARPA file that it was built from",
    ),
    (
        b"Trie Language Model",
        "this is pocketsphinx's binary language model; make an ARPA file with pocketsphinx_lm_convert",
    ),
    (b"blmt ", IRSTLM_BINARY),
    (b"Qblmt ", IRSTLM_BINARY),
    (
        b"\xac\xed\0\x05",
        "this is a Java object; if it is a Berkeley grammar, that parser's WriteGrammarToTextFile \
         makes its rules and lexicon",
    ),
];
const IRSTLM_BINARY: &str = "this is IRSTLM's binary format; make an ARPA file with: compile-lm -t=yes model.blm \
     model.arpa";

/// Fails if the bytes are of a binary format that is known and not read.
pub(super) fn refuse_binary(path: &Path, bytes: &[u8]) -> Result<()> {
    if is_kaldi_archive(bytes) {
        return Err(Error::unusable_file(path, KALDI_BINARY));
    }
    match BINARY_FORMATS
        .iter()
        .find(|(magic, _)| bytes.starts_with(magic))
    {
        Some((_, message)) => Err(Error::unusable_file(path, message)),
        None => Ok(()),
    }
}

/// Whether the bytes begin with a key, a space, and then Kaldi's or OpenFst's mark for binary data.
fn is_kaldi_archive(bytes: &[u8]) -> bool {
    let ends_key = |byte: &u8| *byte == b' ' || byte.is_ascii_control();
    let Some(end) = bytes.iter().take(LONGEST_KEY).position(ends_key) else {
        return false;
    };
    let value = bytes[end..].strip_prefix(b" ").unwrap_or_default();
    value.starts_with(b"\0B") || value.starts_with(OPENFST_MAGIC)
}

#[derive(Clone, Copy)]
enum Notation {
    SrgsXml,
    SrgsAbnf,
    Bnf,
    Ebnf,
    Abnf,
    Antlr,
    Lark,
    Gbnf,
    Features,
    Earleyx,
    Rhasspy,
    Hassil,
    RuleCounts,
}

const EXTENSIONS: [(&str, Notation); 9] = [
    ("grxml", Notation::SrgsXml),
    ("srgs", Notation::SrgsXml),
    ("bnf", Notation::Bnf),
    ("ebnf", Notation::Ebnf),
    ("abnf", Notation::Abnf),
    ("g4", Notation::Antlr),
    ("lark", Notation::Lark),
    ("gbnf", Notation::Gbnf),
    ("fcfg", Notation::Features),
];

impl Notation {
    fn name(self) -> &'static str {
        match self {
            Self::SrgsXml => "an SRGS grammar in XML",
            Self::SrgsAbnf => "an SRGS grammar in its ABNF form",
            Self::Bnf => "a BNF grammar",
            Self::Ebnf => "an EBNF grammar",
            Self::Abnf => "an ABNF grammar",
            Self::Antlr => "an ANTLR grammar",
            Self::Lark => "a Lark grammar",
            Self::Gbnf => "a GBNF grammar",
            Self::Features => "a feature grammar",
            Self::Earleyx => "a grammar of earleyx",
            Self::Rhasspy => "a file of Rhasspy's sentences",
            Self::Hassil => "a file of hassil's intents",
            Self::RuleCounts => "a list of counts with UNARYRULE and BINARYRULE lines",
        }
    }

    fn way_forward(self) -> &'static str {
        match self {
            Self::SrgsXml => {
                "rewrite it as JSGF: a rule is <name> = ...; a one-of is (a | b), and an item's weight is /2/"
            }
            Self::SrgsAbnf => {
                "rewrite it as JSGF, which is close: begin with #JSGF V1.0; write <name> for \
                 $name, and put public before the root rule"
            }
            Self::Bnf => "rewrite it as a .pcfg file: write -> for ::= and put each word in quotes",
            Self::Ebnf => {
                "rewrite it as JSGF, which has groups, [options] and repeats*, as in: public <s> = a <s> | (b c)*;"
            }
            Self::Abnf => {
                "rewrite it as JSGF: write | for /, x* for *x, and <name> for a rule, and spell \
                 out ranges of characters"
            }
            Self::Antlr | Self::Lark => {
                "rewrite its parser rules as JSGF, with each token's name for a word, as in: \
                 public <sum> = NUMBER (PLUS NUMBER)*;"
            }
            Self::Gbnf => {
                "rewrite it as JSGF, and spell out classes of characters, as in: public <root> = (0 | 1)+ [x];"
            }
            Self::Features => {
                "write a rule for each combination of the features' values, with names such as NP_sg and NP_pl"
            }
            Self::Earleyx => "rewrite it as a .pcfg file: A->[B _c] : 0.5 becomes A -> B 'c' [0.5]",
            Self::Rhasspy | Self::Hassil => {
                "rewrite it as JSGF, which has the same groups and options: an intent is a public rule, \
                 and a list of values is a rule of its own"
            }
            Self::RuleCounts => {
                "keep the rules' lines without their second field, in a .gr file whose start symbol is ROOT or comes first"
            }
        }
    }

    fn refusal(self, text: &Text) -> Error {
        text.error(format_args!(
            "this is {}, which gramata does not read\n  help: {}",
            self.name(),
            self.way_forward()
        ))
    }
}

/// For a text that could not be read, an error that names its notation. `None` if the notation is not a known one.
pub(super) fn named(text: &Text) -> Option<Error> {
    let lines: Vec<Line> = text
        .lines()
        .filter(|line| !line.text.is_empty())
        .take(LINES_EXAMINED)
        .collect();
    let by_extension = EXTENSIONS
        .iter()
        .find(|(extension, _)| text.has_extension(extension))
        .map(|&(_, notation)| notation);
    let notation = if lines.iter().any(|line| is_earleyx_rule(line.text)) {
        Notation::Earleyx
    } else if lines.iter().any(|line| is_native_rule(line.text)) {
        let has_features = lines.iter().any(|line| has_features(line.text));
        has_features.then_some(Notation::Features)?
    } else {
        by_heading(&lines)
            .or(by_extension)
            .or_else(|| by_first_rule(&lines).filter(|_| !text.has_extension("toml")))?
    };
    Some(notation.refusal(text))
}

/// Fails if the text is in a notation that would be read as another one, with no error and a wrong result.
pub(super) fn refuse_lookalike(text: &Text) -> Result<()> {
    let has_kind = |line: Line| {
        let mut fields = line.text.split_ascii_whitespace();
        let has_count = fields
            .next()
            .is_some_and(|count| count.parse::<f64>().is_ok());
        has_count
            && matches!(
                fields.next(),
                Some("NONTERMINAL" | "UNARYRULE" | "BINARYRULE")
            )
    };
    let mut lines = text.statements().take(LINES_EXAMINED);
    if lines.next().is_some_and(has_kind) && lines.all(has_kind) {
        return Err(Notation::RuleCounts.refusal(text));
    }
    Ok(())
}

/// Whether the line is like `A->[B _c] : 0.5`.
fn is_earleyx_rule(line: &str) -> bool {
    line.split_once("->[")
        .is_some_and(|(_, rest)| rest.contains("] : "))
}

/// Whether the line has an arrow with one name before it, and perhaps that name's features.
fn is_native_rule(line: &str) -> bool {
    let Some((left, _)) = ARROWS.iter().find_map(|arrow| line.split_once(arrow)) else {
        return false;
    };
    let name = left
        .split('[')
        .next()
        .unwrap_or_default()
        .trim_end_matches([' ', '\t', '-']);
    name.starts_with(char::is_alphanumeric) && !name.contains([' ', '\t', ':', '='])
}

fn by_heading(lines: &[Line]) -> Option<Notation> {
    let first = lines.first()?.text;
    if first.starts_with("#ABNF") {
        return Some(Notation::SrgsAbnf);
    }
    let has_line = |wanted: &str| {
        lines
            .iter()
            .any(|line| line.text.trim_start_matches("- ") == wanted)
    };
    if has_line("intents:") && has_line("sentences:") {
        return Some(Notation::Hassil);
    }
    let statement = lines.iter().find(|line| !line.text.starts_with('#'))?.text;
    let section = statement
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    let is_intent =
        |name: &str| name.starts_with(char::is_alphabetic) && !name.contains([' ', ',']);
    // Other files with sections have only keys and values under them.
    let has_sentence = lines
        .iter()
        .any(|line| line.text.starts_with(char::is_alphabetic) && !line.text.contains('='));
    if section.is_some_and(is_intent) && has_sentence {
        return Some(Notation::Rhasspy);
    }
    let has_grammar_element = lines.iter().any(|line| line.text.contains("<grammar"));
    (first.starts_with('<') && has_grammar_element).then_some(Notation::SrgsXml)
}

/// Tells the notation by the sign between the first rule's name and its body, such as `::=`, `=` or `:`.
fn by_first_rule(lines: &[Line]) -> Option<Notation> {
    let any = |holds: fn(&str) -> bool| lines.iter().any(|line| holds(line.text));
    if any(|line| line.starts_with("#JSGF") || line.starts_with("public <") || line == "\\data\\") {
        return None;
    }
    let is_antlr = any(is_antlr_heading);
    let is_lark = any(|line| {
        line.starts_with("%import") || line.starts_with("%ignore") || defines(line, "start", ":")
    });
    for line in lines {
        let (name, rest) = split_name(line.text);
        let body = rest.trim_ascii_start();
        let is_spaced = body.len() < rest.len();
        if body.starts_with(':') && !body.starts_with("::=") {
            if is_antlr {
                return Some(Notation::Antlr);
            } else if is_lark {
                return Some(Notation::Lark);
            }
        } else if name.is_empty() {
            continue;
        } else if body.starts_with("::=") {
            return Some(if name.starts_with('<') {
                Notation::Bnf
            } else if any(|line| defines(line, "root", "::=")) {
                Notation::Gbnf
            } else {
                Notation::Ebnf
            });
        } else if body.starts_with('=') && (is_spaced || body.ends_with(';')) {
            // A name in angle brackets is JSGF's.
            return (!name.starts_with('<')).then(|| ebnf_or_abnf(lines));
        }
    }
    None
}

/// Tells EBNF from ABNF. Only EBNF ends its rules with `;` or `.`, and has bars and commas within them.
fn ebnf_or_abnf(lines: &[Line]) -> Notation {
    let mut rules = lines.iter().filter(|line| !line.text.starts_with(';'));
    let is_ebnf = rules.any(|line| {
        let has_comment = line.text.contains("; ");
        let has_operator = line.text.contains(" | ") || line.text.contains(", ");
        !has_comment && (line.text.ends_with([';', '.']) || has_operator)
    });
    let has_ebnf_comment = lines.iter().any(|line| line.text.contains("(* "));
    if is_ebnf || has_ebnf_comment {
        Notation::Ebnf
    } else {
        Notation::Abnf
    }
}

/// The name with which a line begins, in any of the notations, and what follows it.
fn split_name(line: &str) -> (&str, &str) {
    let line = line.trim_start_matches(['?', '!']);
    let end = if line.starts_with('<') {
        line.find('>').map(|at| at + 1)
    } else {
        line.find(|c: char| !c.is_alphanumeric() && !"_-".contains(c))
    };
    line.split_at(end.unwrap_or(line.len()))
}

fn defines(line: &str, rule: &str, sign: &str) -> bool {
    let (name, rest) = split_name(line);
    name == rule && rest.trim_ascii_start().starts_with(sign)
}

fn is_antlr_heading(line: &str) -> bool {
    let heading = line
        .trim_start_matches("lexer ")
        .trim_start_matches("parser ");
    heading.starts_with("grammar ") && heading.contains(';')
}

/// Whether a name has brackets such as `[NUM=?n]` or `[+AUX]` right after it.
fn has_features(line: &str) -> bool {
    line.match_indices('[').any(|(at, _)| {
        let inside = line[at + 1..].split(']').next().unwrap_or_default();
        let is_switch = inside
            .strip_prefix(['+', '-'])
            .is_some_and(|name| name.starts_with(char::is_alphabetic));
        line[..at].ends_with(char::is_alphanumeric) && (inside.contains('=') || is_switch)
    })
}
