//! Penn-style bracketed trees, counted into a grammar as they are read.

mod corpus_search;
mod tokens;

use std::cmp::Reverse;
use std::path::Path;

use indexmap::IndexMap;
use serde::Serialize;

use crate::error::{Error, Result, Warnings, message, option};
use crate::formats::text::{Line, Text, excerpt, limits};
use crate::model::ngram::UNKNOWN;
use crate::model::{Body, Grammar, Model, NonterminalId, Rule, Symbol};
use crate::options::{choices, options};
use tokens::{Token, Tokens, category, unescaped};

/// The label of a tree's outer brackets, if they have none, and the start symbol above roots that differ.
const ROOT: &str = "ROOT";
/// The Penn Treebank's label for traces and other empty elements.
const EMPTY_ELEMENT: &str = "-NONE-";

choices! {
    /// What the terminals of an induced grammar are.
    pub enum Terminals {
        /// The parts of speech.
        Tags = "tags",
        /// The words.
        Words = "words",
    }
    default Words;
}

options! {
    /// How trees become rules.
    pub struct InduceOptions {
        /// Whether the terminals are the parts of speech or the words.
        #[option()]
        pub terminals: Terminals,
        /// Leave out the nodes with these labels, and all below them.
        #[option(placeholder("LABELS"))]
        pub drop: Vec<String>,
        /// Keep function tags and indices, as in `NP-SBJ-1`.
        #[option()]
        pub keep_function_tags: bool,
        /// Mark each phrase with its parent's label, as in `NP^S`.
        #[option()]
        pub parent: bool,
        /// Replace by `<unk>` each word that occurs no more often than this.
        #[option(placeholder("N"))]
        pub rare: u64,
    }
}

/// A grammar that was estimated from trees.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct InduceResult {
    /// The grammar, which is proper and consistent.
    #[serde(skip)]
    pub model: Model,
    /// The number of trees that were counted. A tree with no word left in it is not counted.
    pub trees: u64,
}

/// Estimates a grammar from Penn-style bracketed trees, by relative frequency: a rule weighs its count over the count
/// of its left side. Each text may hold any number of trees. Messages call them `text 1`, `text 2` and so on.
///
/// ```
/// use gramata::{InduceOptions, Warnings};
///
/// let trees = ["(S (N dogs) (V bark))", "(S (N cats) (V purr))"];
/// let mut warnings = Warnings::default();
/// let induced = gramata::induce(&trees, &InduceOptions::default(), &mut warnings)?;
/// assert_eq!(induced.trees, 2);
///
/// // Either noun goes with either verb.
/// let bits = gramata::inspect(&induced.model, &mut warnings)?.derivational_entropy_bits.unwrap();
/// assert!((bits - 2.0).abs() < 1e-12);
/// # Ok::<(), gramata::Error>(())
/// ```
///
/// # Errors
/// [`Error::Syntax`] if the brackets do not match, [`Error::EmptyLanguage`] if no tree has a word in it.
pub fn induce(
    texts: &[impl AsRef<str>],
    options: &InduceOptions,
    warnings: &mut Warnings,
) -> Result<InduceResult> {
    let mut counter = Counter::new(options);
    for (index, content) in texts.iter().enumerate() {
        let name = format!("text {}", index + 1);
        let text = Text::as_written(Path::new(&name), content.as_ref().into());
        counter.add(&text, warnings)?;
    }
    counter.finish(warnings)
}

/// [`induce`] on files, which are read one at a time.
///
/// # Errors
/// As [`induce`], and [`Error::Io`] if a file cannot be read.
pub fn induce_files(
    paths: &[impl AsRef<Path>],
    options: &InduceOptions,
    warnings: &mut Warnings,
) -> Result<InduceResult> {
    let mut counter = Counter::new(options);
    for path in paths {
        let text = Text::read_as_written(path.as_ref(), warnings)?;
        counter.add(&text, warnings)?;
    }
    counter.finish(warnings)
}

/// How often each left side has each right side.
type RuleCounts = IndexMap<(NonterminalId, Vec<Symbol>), u64>;

struct Counter<'a> {
    options: &'a InduceOptions,
    /// For each label to drop, whether it has occurred.
    has_dropped: Vec<bool>,
    /// A grammar with no rules, which holds the names.
    symbols: Grammar,
    rules: RuleCounts,
    roots: IndexMap<Symbol, u64>,
}

/// A node whose closing bracket is yet to come.
struct OpenNode<'t> {
    /// The node's label. It is `None` until the token after the opening bracket is read.
    label: Option<&'t str>,
    children: Vec<Symbol>,
    has_words: bool,
    is_dropped: bool,
    line: Line<'t>,
}

impl<'t> OpenNode<'t> {
    fn new(parent: Option<&mut Self>, line: Line<'t>) -> Self {
        let mut is_dropped = false;
        if let Some(parent) = parent {
            parent.label.get_or_insert(ROOT);
            is_dropped = parent.is_dropped;
        }
        Self {
            label: None,
            children: Vec::new(),
            has_words: false,
            is_dropped,
            line,
        }
    }

    fn mixes_words_and_nodes(&self) -> bool {
        self.has_words
            && self
                .children
                .iter()
                .any(|child| child.nonterminal().is_some())
    }
}

impl<'a> Counter<'a> {
    fn new(options: &'a InduceOptions) -> Self {
        Self {
            options,
            has_dropped: vec![false; options.drop.len()],
            symbols: Grammar::default(),
            rules: IndexMap::new(),
            roots: IndexMap::new(),
        }
    }

    fn add(&mut self, text: &Text, warnings: &mut Warnings) -> Result<()> {
        let text = &*text.parted_by(&[' ']);
        let is_corpus_search = corpus_search::is_written_for_it(text);
        if is_corpus_search {
            warnings.push(
                "the trees are CorpusSearch's, so their ID and CODE nodes and their empty \
                 elements, such as *T* and 0, are left out",
            );
        }
        let mut stack: Vec<OpenNode> = Vec::new();
        let mut first_mixed = None;
        for (token, line) in Tokens::new(text.lines()) {
            match (token, stack.last_mut()) {
                (Token::Open, parent) => {
                    let node = OpenNode::new(parent, line);
                    limits::nesting(stack.len(), &line)?;
                    stack.push(node);
                }
                (Token::Close, Some(_)) => {
                    let node = stack.pop().expect("a node is open");
                    limits::rule_length(node.children.len(), &node.line)?;
                    if node.mixes_words_and_nodes() {
                        first_mixed.get_or_insert(node.line);
                    }
                    self.close(node, stack.last_mut());
                }
                (_, None) => {
                    return Err(line.error(
                        format_args!("\"{}\" stands outside any tree", excerpt(token.text(), 30)),
                        "check the brackets of the tree before it",
                    ));
                }
                (Token::Atom(label), Some(node)) if node.label.is_none() => {
                    self.set_label(node, label);
                    node.is_dropped |= is_corpus_search && corpus_search::is_annotation(label);
                }
                (Token::Atom(word), Some(node)) => {
                    let tag = node.label.unwrap_or_default();
                    if node.is_dropped || (is_corpus_search && corpus_search::is_empty(tag, word)) {
                        continue;
                    }
                    let word = self.symbols.words.intern(&unescaped(word));
                    node.children.push(Symbol::Word(word));
                    node.has_words = true;
                }
            }
        }
        if let Some(line) = first_mixed {
            warnings.push(message!(
                "{}: a node has both words and nodes under it; if those nodes are annotations, \
                 such as lemmas, leave them out with {}",
                line.place(),
                option("drop")
            ));
        }
        match stack.first() {
            Some(root) => Err(root.line.error(
                "this tree is never closed",
                "a bracket is missing, or the file is cut short",
            )),
            None => Ok(()),
        }
    }

    fn set_label<'t>(&mut self, node: &mut OpenNode<'t>, label: &'t str) {
        let category = category(label);
        let is_meant = |unwanted: &String| unwanted == label || unwanted == category;
        if let Some(at) = self.options.drop.iter().position(is_meant) {
            self.has_dropped[at] = true;
            node.is_dropped = true;
        }
        node.is_dropped |= category == EMPTY_ELEMENT;
        node.label = Some(if self.options.keep_function_tags {
            label
        } else {
            category
        });
    }

    /// Counts a node's rule, and hands its symbol to its parent. A node with nothing left in it vanishes.
    fn close(&mut self, node: OpenNode, parent: Option<&mut OpenNode>) {
        let Some(label) = node.label.filter(|_| !node.children.is_empty()) else {
            return;
        };
        let symbol = if node.has_words && self.options.terminals == Terminals::Tags {
            Symbol::Word(self.symbols.words.intern(label))
        } else {
            let nonterminals = &mut self.symbols.nonterminals;
            let lhs = match parent.as_ref().and_then(|parent| parent.label) {
                Some(above) if self.options.parent && !node.has_words => {
                    nonterminals.intern(&format!("{label}^{above}"))
                }
                _ => nonterminals.intern(label),
            };
            *self.rules.entry((lhs, node.children)).or_default() += 1;
            Symbol::Nonterminal(lhs)
        };
        match parent {
            Some(parent) => parent.children.push(symbol),
            None => *self.roots.entry(symbol).or_default() += 1,
        }
    }

    fn finish(mut self, warnings: &mut Warnings) -> Result<InduceResult> {
        for (label, has_dropped) in self.options.drop.iter().zip(&self.has_dropped) {
            if !has_dropped {
                warnings.push(message!(
                    "no node has the label {label}, so {} has nothing to do for it",
                    option("drop")
                ));
            }
        }
        let start = self.join_roots()?;
        let mut grammar = self.symbols;
        grammar.start = start;
        let mut counts = pool_rare_words(self.rules, self.options.rare, &mut grammar);
        counts.sort_by_cached_key(|&(lhs, _), &count| (lhs != start, lhs, Reverse(count)));
        let mut totals = vec![0; grammar.nonterminals.len()];
        for ((lhs, _), count) in &counts {
            totals[*lhs] += count;
        }
        let rules: Vec<Rule> = counts
            .into_iter()
            .map(|((lhs, rhs), count)| Rule::with_ratio(lhs, rhs, count, totals[lhs]))
            .collect();
        let grammar = grammar.subset(
            rules
                .iter()
                .map(|rule| (rule, rule.weight, rule.literal.clone())),
        );
        Ok(InduceResult {
            model: Model::new("induced", Body::Grammar(grammar)),
            trees: self.roots.values().sum(),
        })
    }

    /// The start symbol: the one label that all roots have, or else `ROOT`, with a rule for each other label.
    fn join_roots(&mut self) -> Result<NonterminalId> {
        let roots: Vec<Symbol> = self.roots.keys().copied().collect();
        let start = match roots[..] {
            [] => {
                return Err(Error::EmptyLanguage(
                    "the files hold no tree with a word in it".into(),
                ));
            }
            [Symbol::Nonterminal(only)] => only,
            _ => self.symbols.nonterminals.intern(ROOT),
        };
        for (&root, &count) in &self.roots {
            if root != Symbol::Nonterminal(start) {
                *self.rules.entry((start, vec![root])).or_default() += count;
            }
        }
        Ok(start)
    }
}

/// The counts with `<unk>` for each word that occurs at most `rare` times.
fn pool_rare_words(counts: RuleCounts, rare: u64, symbols: &mut Grammar) -> RuleCounts {
    let unknown = Symbol::Word(symbols.words.intern(UNKNOWN));
    let mut occurrences = vec![0; symbols.words.len()];
    for ((_, rhs), count) in &counts {
        for word in rhs.iter().filter_map(|symbol| symbol.word()) {
            occurrences[word] += count;
        }
    }
    let mut pooled = RuleCounts::new();
    for ((lhs, mut rhs), count) in counts {
        for symbol in &mut rhs {
            if symbol.word().is_some_and(|word| occurrences[word] <= rare) {
                *symbol = unknown;
            }
        }
        *pooled.entry((lhs, rhs)).or_default() += count;
    }
    pooled
}
