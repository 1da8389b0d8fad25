//! The brackets, labels and words of a treebank, without the comments and markup between its trees.

use std::borrow::Cow;

use crate::formats::text::Line;
use crate::formats::text::encoding::is_unusual_space;

/// How treebanks begin a line of comment between trees.
const COMMENT_MARKS: [&str; 4] = ["#", ";", "*x*", "%"];
/// How comments of many lines open and close. CorpusSearch writes the first two.
const BLOCK_COMMENTS: [(&str, &str); 3] = [("/*", "*/"), ("/~*", "*~/"), ("<!--", "-->")];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Open,
    Close,
    /// A label or a word.
    Atom(&'a str),
}

impl<'a> Token<'a> {
    pub fn text(self) -> &'a str {
        match self {
            Self::Open => "(",
            Self::Close => ")",
            Self::Atom(text) => text,
        }
    }
}

pub(super) struct Tokens<'a, Lines> {
    lines: Lines,
    line: Option<Line<'a>>,
    /// The part of the current line that is still to be read.
    rest: &'a str,
    /// The number of brackets that are open.
    depth: usize,
    is_after_open: bool,
}

impl<'a, Lines: Iterator<Item = Line<'a>> + Clone> Tokens<'a, Lines> {
    pub fn new(lines: Lines) -> Self {
        Self {
            lines,
            line: None,
            rest: "",
            depth: 0,
            is_after_open: false,
        }
    }

    /// Moves to the next line. `None` at the end of the file.
    fn next_line(&mut self) -> Option<()> {
        let line = self.lines.next()?;
        let is_comment =
            self.depth == 0 && COMMENT_MARKS.iter().any(|mark| line.text.starts_with(mark));
        self.rest = if is_comment { "" } else { line.text };
        self.line = Some(line);
        Some(())
    }

    /// Moves to where the next token begins. `None` if there is none.
    fn skip_to_token(&mut self) -> Option<()> {
        loop {
            let is_space = |c: char| c.is_ascii_whitespace() || is_unusual_space(c);
            self.rest = self.rest.trim_start_matches(is_space);
            if self.rest.is_empty() {
                self.next_line()?;
            } else if self.depth > 0 || !self.skip_between_trees() {
                return Some(());
            }
        }
    }

    /// Moves past the comment or the markup that begins here, and says whether there was any. A comment that is never
    /// closed is not skipped.
    fn skip_between_trees(&mut self) -> bool {
        let comment = BLOCK_COMMENTS
            .iter()
            .find(|(opener, _)| self.rest.starts_with(opener));
        let Some((_, closer)) = comment else {
            let after = after_markup(self.rest);
            self.rest = after.unwrap_or(self.rest);
            return after.is_some();
        };
        if let Some((_, after)) = self.rest.split_once(closer) {
            self.rest = after;
            return true;
        }
        let mut lines = self.lines.clone();
        while let Some(line) = lines.next() {
            if let Some((_, after)) = line.text.split_once(closer) {
                self.lines = lines;
                self.line = Some(line);
                self.rest = after;
                return true;
            }
        }
        false
    }

    /// The length in bytes of the label or word that begins here. A backslash escapes a bracket, unless the backslash
    /// is a word by itself. A no-break space or the like ends a label, but not a word.
    fn atom_length(&self) -> usize {
        let is_lone_backslash = self.rest == "\\)";
        let mut is_escaped = false;
        for (at, c) in self.rest.char_indices() {
            let is_bracket = matches!(c, '(' | ')') && (!is_escaped || is_lone_backslash);
            if is_bracket || c.is_ascii_whitespace() || (self.is_after_open && is_unusual_space(c))
            {
                return at;
            }
            is_escaped = c == '\\';
        }
        self.rest.len()
    }
}

impl<'a, Lines: Iterator<Item = Line<'a>> + Clone> Iterator for Tokens<'a, Lines> {
    type Item = (Token<'a>, Line<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.skip_to_token()?;
        let token = match self.rest.as_bytes()[0] {
            b'(' => Token::Open,
            b')' => Token::Close,
            _ => Token::Atom(self.rest[..self.atom_length()].trim_end_matches(is_unusual_space)),
        };
        match token {
            Token::Open => self.depth += 1,
            Token::Close => self.depth = self.depth.saturating_sub(1),
            Token::Atom(_) => {}
        }
        self.rest = &self.rest[token.text().len()..];
        self.is_after_open = token == Token::Open;
        Some((token, self.line?))
    }
}

/// The rest of `text` after the SGML tag with which it begins. Unless a tree follows the tag, the text up to the next
/// tag, such as a date, is skipped too.
fn after_markup(text: &str) -> Option<&str> {
    let (_, after) = text.strip_prefix('<')?.split_once('>')?;
    if after.trim_ascii_start().starts_with('(') {
        return Some(after);
    }
    Some(after.find('<').map_or("", |next_tag| &after[next_tag..]))
}

/// A label without its function tags and indices: `NP-SBJ=2` becomes `NP`, and `-LRB-` stays whole.
pub(super) fn category(label: &str) -> &str {
    match label.strip_prefix('-').and_then(|rest| rest.find('-')) {
        Some(end) => &label[..end + 2],
        None => label
            .char_indices()
            .skip(1)
            .find(|(_, c)| "-=|".contains(*c))
            .map_or(label, |(at, _)| &label[..at]),
    }
}

/// A word without the backslashes that treebanks put before slashes, stars and brackets.
pub(super) fn unescaped(word: &str) -> Cow<'_, str> {
    if !word.contains('\\') {
        return Cow::Borrowed(word);
    }
    let plain = word
        .replace("\\/", "/")
        .replace("\\*", "*")
        .replace("\\(", "(")
        .replace("\\)", ")");
    Cow::Owned(plain)
}
