//! One JSGF rule's expansion, as context-free rules. An explicit stack holds the open groups.

use super::tokens::{NULL, Token};
use crate::error::{Result, Warnings, message};
use crate::formats::text::{Line, limits, number};
use crate::model::{Grammar, NonterminalId, Rule, Symbol};

const CLOSING_HELP: &str = "close each group, and end each rule with ;";

/// Reads up to the closing `;` of the rule for `lhs`. `resolve` gives the nonterminal for a `<name>`.
pub(super) fn read<'a>(
    grammar: &mut Grammar,
    lhs: NonterminalId,
    first_line: Line<'a>,
    tokens: &mut impl Iterator<Item = (Token<'a>, Line<'a>)>,
    mut resolve: impl FnMut(&mut Grammar, &str, Line<'a>) -> NonterminalId,
    warnings: &mut Warnings,
) -> Result<()> {
    let mut reader = Reader {
        name: grammar.nonterminals[lhs].to_owned(),
        grammar,
        helper_count: 0,
        groups: vec![Group::new(lhs, ';')],
    };
    let mut last_line = first_line;
    for (token, line) in tokens {
        last_line = line;
        match token {
            Token::Word(word) => reader.push_word(word, &line)?,
            Token::Quoted(word) => reader.push_word(&word, &line)?,
            Token::Reference(NULL) => reader.group().push_empty(),
            Token::Reference(name) => {
                let id = resolve(reader.grammar, name, line);
                reader.group().push(Symbol::Nonterminal(id), &line)?;
            }
            Token::Weight(text) => {
                reader.group().weigh(text, &line)?;
                reader.grammar.is_unweighted = false;
            }
            Token::Mark(mark @ ('*' | '+')) => reader.repeat(mark, &line)?,
            Token::Mark('(') => reader.open(')', &line)?,
            Token::Mark('[') => reader.open(']', &line)?,
            Token::Mark('|') => reader.group().begin_alternative(&line)?,
            Token::Mark(mark) => reader.close(mark, &line, warnings)?,
        }
        if reader.groups.is_empty() {
            return Ok(());
        }
    }
    Err(last_line.error(
        format_args!("the file ends inside the rule <{}>", reader.name),
        CLOSING_HELP,
    ))
}

struct Reader<'g> {
    grammar: &'g mut Grammar,
    /// The rule's name. Its groups and repeats become the helper nonterminals `name/1`, `name/2` and so on.
    name: String,
    helper_count: usize,
    /// The open groups. The first is the rule itself.
    groups: Vec<Group>,
}

impl Reader<'_> {
    /// The innermost open group.
    fn group(&mut self) -> &mut Group {
        self.groups.last_mut().expect("a group is open")
    }

    fn new_helper(&mut self) -> NonterminalId {
        self.helper_count += 1;
        let name = format!("{}/{}", self.name, self.helper_count);
        self.grammar.nonterminals.fresh(&name)
    }

    fn push_word(&mut self, word: &str, line: &Line) -> Result<()> {
        if word.is_empty() {
            self.group().push_empty();
            return Ok(());
        }
        let word = self.grammar.words.intern(word);
        self.group().push(Symbol::Word(word), line)
    }

    /// Replaces the last symbol by a helper that repeats it, each further time with probability 1/2.
    fn repeat(&mut self, mark: char, line: &Line) -> Result<()> {
        let repeated = match self.group().last_item {
            None => {
                return Err(line.error(
                    format_args!("{mark} follows nothing"),
                    "put it after a word, a rule or a group",
                ));
            }
            Some(Item::Empty) => return Ok(()),
            Some(Item::Symbol) => self
                .group()
                .alternative()
                .rhs
                .pop()
                .expect("the symbol was pushed"),
        };
        let helper = self.new_helper();
        let shortest = if mark == '+' {
            vec![repeated]
        } else {
            Vec::new()
        };
        for rhs in [shortest, vec![repeated, Symbol::Nonterminal(helper)]] {
            self.grammar.rules.push(Rule::with_ratio(helper, rhs, 1, 2));
        }
        self.group().push(Symbol::Nonterminal(helper), line)
    }

    fn open(&mut self, closer: char, line: &Line) -> Result<()> {
        limits::nesting(self.groups.len(), line)?;
        let helper = self.new_helper();
        self.groups.push(Group::new(helper, closer));
        Ok(())
    }

    /// Moves the innermost group's rules to the grammar, and its nonterminal to the group around it.
    fn close(&mut self, mark: char, line: &Line, warnings: &mut Warnings) -> Result<()> {
        let mut group = self.groups.pop().expect("a group is open");
        if mark != group.closer {
            return Err(line.error(
                format_args!("found {mark} where {} is still to come", group.closer),
                CLOSING_HELP,
            ));
        }
        group.end_alternative(line)?;
        if (1..group.rules.len()).contains(&group.weighted_count) {
            warnings.push(message!(
                "{}: only some alternatives have a weight; the others weigh 1",
                line.place()
            ));
        }
        let is_optional = mark == ']';
        if is_optional {
            group.rules.push(empty_rule(group.lhs));
        }
        if group.rules.iter().all(|rule| rule.weight.is_zero()) {
            return Err(line.error(
                "every alternative has weight 0",
                "give one a positive weight",
            ));
        }
        self.grammar.rules.append(&mut group.rules);
        match self.groups.last_mut() {
            Some(outer) => outer.push(Symbol::Nonterminal(group.lhs), line),
            None => Ok(()),
        }
    }
}

/// A set of alternatives that is being read. Their weights are still relative.
struct Group {
    lhs: NonterminalId,
    closer: char,
    /// A rule for each alternative that has been begun.
    rules: Vec<Rule>,
    /// The number of alternatives that were given a weight.
    weighted_count: usize,
    /// What a `*` or `+` would repeat. `None` until the present alternative has anything in it.
    last_item: Option<Item>,
}

#[derive(Clone, Copy)]
enum Item {
    /// `<NULL>` or `""`, which add nothing to a right side.
    Empty,
    Symbol,
}

impl Group {
    fn new(lhs: NonterminalId, closer: char) -> Self {
        Self {
            lhs,
            closer,
            rules: vec![empty_rule(lhs)],
            weighted_count: 0,
            last_item: None,
        }
    }

    /// The alternative that is being read.
    fn alternative(&mut self) -> &mut Rule {
        self.rules.last_mut().expect("a group has an alternative")
    }

    fn push(&mut self, symbol: Symbol, line: &Line) -> Result<()> {
        self.last_item = Some(Item::Symbol);
        let rhs = &mut self.alternative().rhs;
        rhs.push(symbol);
        limits::rule_length(rhs.len(), line)
    }

    fn push_empty(&mut self) {
        self.last_item = Some(Item::Empty);
    }

    fn weigh(&mut self, text: &str, line: &Line) -> Result<()> {
        if self.last_item.is_some() {
            return Err(line.error(
                "a weight inside an alternative",
                "put it first: /2/ yes | /1/ no",
            ));
        }
        // JSGF takes its numbers from Java, where they may end in `f`.
        let (weight, literal) = number::weight(text.trim_end_matches(['f', 'F']), line)?;
        let rule = self.alternative();
        rule.weight = weight;
        rule.literal = Some(literal);
        self.weighted_count += 1;
        Ok(())
    }

    fn begin_alternative(&mut self, line: &Line) -> Result<()> {
        self.end_alternative(line)?;
        self.rules.push(empty_rule(self.lhs));
        self.last_item = None;
        Ok(())
    }

    fn end_alternative(&self, line: &Line) -> Result<()> {
        match self.last_item {
            Some(_) => Ok(()),
            None => Err(line.error(
                "an alternative is empty",
                "write <NULL> for the empty string",
            )),
        }
    }
}

fn empty_rule(lhs: NonterminalId) -> Rule {
    Rule::with_ratio(lhs, Vec::new(), 1, 1)
}
