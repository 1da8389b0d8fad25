//! One JSGF file: what it defines, and what it needs from others.

use indexmap::IndexMap;

use super::expansion;
use super::tokens::{self, NULL, Token, VOID};
use crate::error::{Error, Result, Warnings};
use crate::formats::text::{Line, Text};
use crate::model::{Grammar, NonterminalId};
use crate::numeric::Map;

const HELP: &str =
    "a statement is one of: grammar name;   import <file.rule>;   public <rule> = yes | no;";

#[derive(Default)]
pub(super) struct Unit {
    /// The grammar's name, as the file declares it.
    pub name: String,
    pub rules: IndexMap<String, Definition>,
    pub imports: Vec<Import>,
    /// The names that the file uses and does not define.
    pub references: IndexMap<String, Reference>,
}

pub(super) struct Definition {
    pub id: NonterminalId,
    pub is_public: bool,
}

pub(super) struct Import {
    pub grammar: String,
    /// A rule's name, or `*` for all that are public.
    pub rule: String,
    pub if_missing: Error,
}

pub(super) struct Reference {
    /// The nonterminal that stands in for the rule until the files are linked.
    pub id: NonterminalId,
    pub if_missing: Error,
}

impl Unit {
    /// Adds the file's rules to `grammar`, with `prefix` before their names.
    pub fn read(
        text: &Text,
        prefix: &str,
        grammar: &mut Grammar,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut unit = Self::default();
        let mut tokens = tokens::tokenize(text)?.into_iter();
        let mut ids = Map::<String, NonterminalId>::default();
        let mut nonterminal = |grammar: &mut Grammar, name: &str| {
            *ids.entry(name.into())
                .or_insert_with(|| grammar.nonterminals.fresh(&format!("{prefix}{name}")))
        };
        while let Some((first, line)) = tokens.next() {
            match Statement::read(first, &mut tokens) {
                Some(Statement::Grammar(name)) => unit.name = name.into(),
                Some(Statement::Import(name)) => unit.imports.push(Import::new(name, &line)?),
                Some(Statement::Rule { name, is_public }) => {
                    let id = nonterminal(grammar, name);
                    let earlier = unit.rules.insert(name.into(), Definition { id, is_public });
                    if earlier.is_some() {
                        return Err(line.error(
                            format_args!("the rule <{name}> is defined twice"),
                            "join the two with |",
                        ));
                    }
                    let resolve = |grammar: &mut Grammar, name: &str, line: Line| {
                        let id = nonterminal(grammar, name);
                        unit.note_reference(name, id, &line);
                        id
                    };
                    expansion::read(grammar, id, line, &mut tokens, resolve, warnings)?;
                }
                None => return Err(line.error("expected a declaration, an import or a rule", HELP)),
            }
        }
        unit.references
            .retain(|name, _| !unit.rules.contains_key(name));
        Ok(unit)
    }

    fn note_reference(&mut self, name: &str, id: NonterminalId, line: &Line) {
        if name == VOID || self.rules.contains_key(name) || self.references.contains_key(name) {
            return;
        }
        let if_missing = line.error(
            format_args!("the rule <{name}> is not defined"),
            "define or import it",
        );
        self.references
            .insert(name.into(), Reference { id, if_missing });
    }
}

impl Import {
    fn new(name: &str, line: &Line) -> Result<Self> {
        let (grammar, rule) = name
            .rsplit_once('.')
            .ok_or_else(|| line.error("an import names no grammar", HELP))?;
        let help = format!(
            "{}.gram must lie beside this file or on JSGF_PATH, and have that rule public",
            grammar.replace('.', "/")
        );
        Ok(Self {
            grammar: grammar.into(),
            rule: rule.into(),
            if_missing: line.error(format_args!("cannot import <{name}>"), help),
        })
    }
}

enum Statement<'a> {
    Grammar(&'a str),
    Import(&'a str),
    /// A rule up to its `=`.
    Rule {
        name: &'a str,
        is_public: bool,
    },
}

impl<'a> Statement<'a> {
    fn read(
        first: Token<'a>,
        tokens: &mut impl Iterator<Item = (Token<'a>, Line<'a>)>,
    ) -> Option<Self> {
        let mut next = || tokens.next().map(|(token, _)| token);
        let is_public = first == Token::Word("public");
        let first = if is_public { next()? } else { first };
        let second = next()?;
        let statement = match (first, second) {
            (Token::Word("grammar"), Token::Word(name)) => Self::Grammar(name),
            (Token::Word("import"), Token::Reference(name)) => Self::Import(name),
            (Token::Reference("" | NULL | VOID), _) => return None,
            (Token::Reference(name), Token::Mark('=')) => {
                return Some(Self::Rule { name, is_public });
            }
            _ => return None,
        };
        let last = next()?;
        (last == Token::Mark(';')).then_some(statement)
    }
}
