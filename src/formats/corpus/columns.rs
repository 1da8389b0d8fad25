//! Tagged text: CoNLL-U, or a token a line with its tag last and any columns of the user's own between.

use std::cmp::Reverse;
use std::path::Path;

use crate::error::{Error, Message, Result, Warnings};
use crate::formats::text::{self, Line, Text};

/// The number of fields on a token's line of CoNLL-U.
const CONLLU_FIELDS: usize = 10;
/// The position of the tag, UPOS, among the fields of CoNLL-U.
const CONLLU_TAG: usize = 3;
/// The number of lines from which a file's number of columns is judged. A later line with more is reported as an error.
const SAMPLE_LINES: usize = 100;

/// Sentences of tokens, with or without tags, for a [`Tagger`](crate::Tagger) to learn from or to tag.
///
/// A token is a row of fields: the word, any columns of your own, and the tag. In training, the last of several fields
/// is the tag. In tagging, a tag may follow the columns that the tagger was trained with. An empty tag, or `_`, is none.
#[derive(Debug, Clone)]
pub struct TaggedText(Origin);

#[derive(Debug, Clone)]
enum Origin {
    /// A file's text, which is cut into fields only when the number of columns is known.
    File(Text),
    /// A list of sentences, each a list of tokens, each a list of fields.
    Memory(Vec<Vec<Vec<String>>>),
}

impl TaggedText {
    /// Makes a text from sentences, each a list of tokens, each a list of fields, such as
    /// `[[["the", "DET"], ["dog", "NOUN"]]]`.
    pub fn new<Row: AsRef<[Field]>, Field: AsRef<str>>(sentences: &[impl AsRef<[Row]>]) -> Self {
        let fields = |row: &Row| {
            row.as_ref()
                .iter()
                .map(|field| text::tidy(field.as_ref().into()))
                .collect()
        };
        let sentences = sentences
            .iter()
            .map(|sentence| sentence.as_ref().iter().map(fields).collect());
        Self(Origin::Memory(sentences.collect()))
    }

    /// Reads CoNLL-U, or a token a line with a blank line after each sentence. The lines are checked when they are used.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be read as text.
    pub fn read(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self> {
        Ok(Self(Origin::File(Text::read_table(
            path.as_ref(),
            warnings,
        )?)))
    }

    /// The text's file, or a phrase that stands for it, for a message to name.
    pub(crate) fn place(&self) -> Message {
        match &self.0 {
            Origin::File(text) => text.place(),
            Origin::Memory(_) => "the tokens".into(),
        }
    }

    /// Cuts the text into tokens. `width` is the number of columns, without the tag, that a trained model expects. If
    /// it is `None`, the last of several columns is the tag.
    pub(crate) fn corpus(&self, width: Option<usize>) -> Result<Corpus<'_>> {
        match &self.0 {
            Origin::File(text) => read(text, width),
            Origin::Memory(sentences) => from_rows(sentences, width),
        }
    }
}

pub(crate) struct Token<'a> {
    /// The word, and then the user's columns.
    pub columns: Vec<&'a str>,
    pub tag: Option<&'a str>,
    /// The number of the token's line, counted from 1, or 0 if the token is from no file.
    line: usize,
}

impl<'a> Token<'a> {
    pub fn new(columns: Vec<&'a str>, tag: Option<&'a str>) -> Self {
        Self {
            columns,
            tag: tag.filter(|&tag| !tag.is_empty() && tag != "_"),
            line: 0,
        }
    }

    /// The token whose `fields` are `width` columns and perhaps a tag. `None` if there are more or fewer.
    fn from_fields(mut fields: Vec<&'a str>, width: usize) -> Option<Self> {
        let tag = if fields.len() == width + 1 {
            fields.pop()
        } else {
            None
        };
        (fields.len() == width).then(|| Self::new(fields, tag))
    }

    pub fn word(&self) -> &'a str {
        self.columns[0]
    }
}

/// Tokens in a row that all have tags, and the tags' numbers.
pub(crate) struct TaggedRun<'a> {
    pub tokens: &'a [Token<'a>],
    pub tags: Vec<usize>,
}

pub(crate) struct Corpus<'a> {
    pub sentences: Vec<Vec<Token<'a>>>,
    /// The number of columns of each token, without its tag.
    pub width: usize,
    /// The number of tokens that have no tag.
    pub untagged: usize,
    file: Option<Layout<'a>>,
}

/// How a file's lines are cut into fields.
struct Layout<'a> {
    text: &'a Text,
    is_tabbed: bool,
    is_conllu: bool,
    /// The most fields on any of the first [`SAMPLE_LINES`] lines.
    most_fields: usize,
    /// The number of the first line that has `most_fields` fields.
    widest_line: usize,
}

fn fields(line: &str, is_tabbed: bool) -> Vec<&str> {
    if is_tabbed {
        line.split('\t').map(str::trim).collect()
    } else {
        line.split_ascii_whitespace().collect()
    }
}

impl<'a> Layout<'a> {
    /// The layout that a file's lines show. `None` if the file has no tokens.
    fn of(text: &'a Text) -> Option<Self> {
        // Where most lines are one word, a space in another is part of its token.
        let votes = text
            .statements()
            .map(|line| if line.text.contains(' ') { 1 } else { -1 });
        let is_spaced = votes.sum::<i64>() >= 0;
        let is_tabbed = !is_spaced || text.statements().any(|line| line.text.contains('\t'));
        let first = fields(text.statements().next()?.text, is_tabbed);
        let is_conllu = text.path.to_string_lossy().contains(".conllu")
            || (first.len() == CONLLU_FIELDS && (first[0] == "1" || first[0].starts_with("1-")));
        let sample = text.statements().take(SAMPLE_LINES);
        let widths = sample.map(|line| (fields(line.text, is_tabbed).len(), Reverse(line.number)));
        let (most_fields, Reverse(widest_line)) = widths.max()?;
        Some(Self {
            text,
            is_tabbed,
            is_conllu,
            most_fields,
            widest_line,
        })
    }

    /// Whether the line is a comment. A leading `#` does not settle that, since a token may begin with one too.
    fn is_comment(&self, line: &str, fields: &[&str]) -> bool {
        line.starts_with('#')
            && (self.is_conllu
                || fields.len() != self.most_fields
                || (fields[0] == "#" && line.contains(" = "))
                || (self.most_fields == 1 && line.starts_with("# ")))
    }

    /// The line with this tag: in place of CoNLL-U's, or as one more column.
    fn with_tag(&self, line: &str, tag: &str) -> String {
        if self.is_conllu {
            let mut fields: Vec<&str> = line.split('\t').collect();
            if let Some(field) = fields.get_mut(CONLLU_TAG) {
                *field = tag;
            }
            fields.join("\t")
        } else if line.contains(' ') && !line.contains('\t') {
            format!("{line} {tag}")
        } else {
            format!("{line}\t{tag}")
        }
    }
}

/// The token on a line of CoNLL-U. `None` for a line that stands for several words, or for an empty node.
fn conllu_token<'a>(line: &Line, fields: &[&'a str], width: usize) -> Result<Option<Token<'a>>> {
    match *fields {
        [id, word, _, tag, _, _, _, _, _, _] if width == 1 => {
            Ok((!id.contains(['-', '.'])).then(|| Token::new(vec![word], Some(tag))))
        }
        _ => Err(line.error(
            "this is no line of CoNLL-U, or the model needs more columns than the word",
            "a line of CoNLL-U has ten columns, parted by tabs",
        )),
    }
}

fn read(text: &Text, trained_width: Option<usize>) -> Result<Corpus<'_>> {
    let no_tokens = || text.error("the file has no tokens");
    let layout = Layout::of(text).ok_or_else(no_tokens)?;
    let (width, why) = match trained_width {
        Some(width) => (width, "the model was trained with that number".into()),
        None => {
            let width = if layout.is_conllu {
                1
            } else {
                layout.most_fields.saturating_sub(1).max(1)
            };
            (
                width,
                format!("line {} has {}", layout.widest_line, layout.most_fields),
            )
        }
    };
    let mut sentences = vec![Vec::new()];
    for line in text.lines() {
        if line.text.is_empty() {
            sentences.push(Vec::new());
            continue;
        }
        let fields = fields(line.text, layout.is_tabbed);
        if layout.is_comment(line.text, &fields) {
            continue;
        }
        let found = fields.len();
        let token = if layout.is_conllu {
            conllu_token(&line, &fields, width)?
        } else {
            Some(Token::from_fields(fields, width).ok_or_else(|| {
                line.error(
                    format_args!(
                        "expected {width} columns and perhaps a tag, since {why}, and found {found}"
                    ),
                    "put one token on a line, and a blank line after each sentence",
                )
            })?)
        };
        if let Some(token) = token {
            let sentence = sentences.last_mut().expect("a sentence is always open");
            sentence.push(Token {
                line: line.number,
                ..token
            });
        }
    }
    sentences.retain(|sentence| !sentence.is_empty());
    if sentences.is_empty() {
        return Err(no_tokens());
    }
    Ok(Corpus::new(sentences, width, Some(layout)))
}

fn from_rows(rows: &[Vec<Vec<String>>], trained_width: Option<usize>) -> Result<Corpus<'_>> {
    let Some(most_fields) = rows.iter().flatten().map(Vec::len).max() else {
        return Err(Error::invalid("there are no tokens"));
    };
    let width = trained_width.unwrap_or(most_fields.saturating_sub(1).max(1));
    let mut sentences = Vec::new();
    for (number, sentence) in (1..).zip(rows) {
        let mut tokens = Vec::new();
        for row in sentence {
            let token = Token::from_fields(row.iter().map(String::as_str).collect(), width);
            tokens.push(token.ok_or_else(|| {
                Error::invalid(format!(
                    "sentence {number}: expected {width} columns and perhaps a tag, and found \
                     {row:?}"
                ))
            })?);
        }
        // An empty sentence has nothing to teach, but in tagging it keeps its place.
        if !tokens.is_empty() || trained_width.is_some() {
            sentences.push(tokens);
        }
    }
    Ok(Corpus::new(sentences, width, None))
}

impl<'a> Corpus<'a> {
    fn new(sentences: Vec<Vec<Token<'a>>>, width: usize, file: Option<Layout<'a>>) -> Self {
        let untagged = sentences
            .iter()
            .flatten()
            .filter(|token| token.tag.is_none())
            .count();
        Self {
            sentences,
            width,
            untagged,
            file,
        }
    }

    pub fn token_count(&self) -> usize {
        self.sentences.iter().map(Vec::len).sum()
    }

    /// The text with these tags, one for each token. A file keeps its layout and its comments.
    pub fn with_tags<'t>(&self, mut tags: impl Iterator<Item = &'t str>) -> String {
        let mut out = String::new();
        let Some(layout) = &self.file else {
            for sentence in &self.sentences {
                for (token, tag) in sentence.iter().zip(&mut tags) {
                    let fields = token.columns.iter().copied().chain(token.tag);
                    out.extend(fields.flat_map(|field| [field, "\t"]));
                    out.extend([tag, "\n"]);
                }
                out.push('\n');
            }
            return out;
        };
        let mut tagged = self.sentences.iter().flatten().zip(tags).peekable();
        for line in layout.text.lines() {
            match tagged.next_if(|(token, _)| token.line == line.number) {
                Some((_, tag)) => out.push_str(&layout.with_tag(line.text, tag)),
                None => out.push_str(line.text),
            }
            out.push('\n');
        }
        out
    }
}
