//! The families' keys, with their defaults and the ranges that depend on other keys.

use super::automaton::RandomAutomaton;
use super::dyck::Dyck;
use super::grammar::RandomGrammar;
use super::hierarchy::Hierarchy;
use crate::error::{Error, Result, message, option};
use crate::options::{Options, choices, options};

/// The most symbols in the rules of a generated grammar, or arcs in a generated automaton.
const MOST_SIZE: f64 = 1e7;

choices! {
    /// A family of sources for [`generate`](crate::generate()).
    pub enum Family {
        /// Balanced brackets; takes kinds, depth and open.
        Dyck = "dyck",
        /// The random hierarchy model; takes symbols, rules, branching and levels.
        Hierarchy = "hierarchy",
        /// A random automaton; takes states, words, targets and a mean length.
        Automaton = "automaton",
        /// A random grammar; takes nonterminals, words, rules and a mean length.
        Grammar = "grammar",
    }
}

options! {
    /// The options of [`generate`](crate::generate()). Each family refuses those of the others.
    pub struct GenerateOptions {
        /// For dyck: the number of kinds of bracket, by default 2.
        #[option(placeholder("N"), at_least(1))]
        pub kinds: Option<usize>,
        /// For dyck: the depth at which no bracket opens; by default there is none.
        #[option(placeholder("D"), at_least(1))]
        pub depth: Option<usize>,
        /// For dyck: the probability that a bracket opens, by default 0.5 with a depth and 0.4 without.
        #[option(placeholder("P"))]
        pub open: Option<f64>,
        /// For hierarchy: the number of symbols at each level, by default 8.
        #[option(placeholder("N"), at_least(1))]
        pub symbols: Option<usize>,
        /// For grammar: the number of nonterminals, by default 10.
        #[option(placeholder("N"), at_least(1))]
        pub nonterminals: Option<usize>,
        /// For automaton: the number of states, by default 10.
        #[option(placeholder("N"), at_least(1))]
        pub states: Option<usize>,
        /// For automaton and grammar: the number of words, by default 10.
        #[option(placeholder("N"), at_least(1))]
        pub words: Option<usize>,
        /// For hierarchy and grammar: the number of rules for each nonterminal, by default 4.
        #[option(placeholder("N"), at_least(1))]
        pub rules: Option<usize>,
        /// For hierarchy: the number of symbols on a right side, by default 2.
        #[option(placeholder("N"), at_least(1))]
        pub branching: Option<usize>,
        /// For hierarchy: the number of levels of rules, by default 3.
        #[option(placeholder("N"), at_least(1))]
        pub levels: Option<usize>,
        /// For automaton: the most states that a word leads to from one state, by default 1.
        #[option(placeholder("N"), at_least(1))]
        pub targets: Option<usize>,
        /// For automaton and grammar: the mean number of words in a sentence, by default 10.
        #[option(placeholder("L"))]
        pub mean_length: Option<f64>,
        /// The seed of a random family, by default 0.
        #[option(placeholder("S"))]
        pub seed: Option<u64>,
    }
}

impl Family {
    /// The options that shape the family's sources.
    pub(crate) fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Dyck => &["kinds", "depth", "open"],
            Self::Hierarchy => &["symbols", "rules", "branching", "levels"],
            Self::Automaton => &["states", "words", "targets", "mean_length"],
            Self::Grammar => &["nonterminals", "words", "rules", "mean_length"],
        }
    }

    pub(crate) fn is_random(self) -> bool {
        self != Self::Dyck
    }
}

impl GenerateOptions {
    /// These options with a default for each that is not given, whatever its family.
    pub(crate) fn with_defaults(&self) -> Self {
        let open = if self.depth.is_some() { 0.5 } else { 0.4 };
        Self {
            kinds: self.kinds.or(Some(2)),
            open: self.open.or(Some(open)),
            symbols: self.symbols.or(Some(8)),
            nonterminals: self.nonterminals.or(Some(10)),
            states: self.states.or(Some(10)),
            words: self.words.or(Some(10)),
            rules: self.rules.or(Some(4)),
            branching: self.branching.or(Some(2)),
            levels: self.levels.or(Some(3)),
            targets: self.targets.or(Some(1)),
            mean_length: self.mean_length.or(Some(10.0)),
            ..self.clone()
        }
    }
}

/// A family with a possible value for each of its keys.
#[derive(Debug, Clone)]
pub(crate) enum Shape {
    Dyck(Dyck),
    Hierarchy(Hierarchy),
    Automaton(RandomAutomaton),
    Grammar(RandomGrammar),
}

impl Shape {
    pub fn new(family: Family, options: &GenerateOptions) -> Result<Self> {
        options.check()?;
        refuse_other_families_keys(family, options)?;
        let shape = Self::of(family, &options.with_defaults()).expect("every key has a default");
        let size = match &shape {
            Self::Dyck(dyck) => dyck.checked_size(),
            Self::Hierarchy(hierarchy) => hierarchy.checked_size(),
            Self::Automaton(automaton) => automaton.checked_size(),
            Self::Grammar(grammar) => grammar.checked_size(),
        }?;
        if size > MOST_SIZE {
            let cause = message!(
                "this {family} would have about {size:.1e} symbols in its rules, or arcs, which is past the limit of \
                 {MOST_SIZE}"
            );
            return Err(Error::too_large(cause.with_limit(MOST_SIZE, "symbols")));
        }
        Ok(shape)
    }

    fn of(family: Family, keys: &GenerateOptions) -> Option<Self> {
        Some(match family {
            Family::Dyck => Self::Dyck(Dyck {
                kinds: keys.kinds?,
                depth: keys.depth,
                open: keys.open?,
            }),
            Family::Hierarchy => Self::Hierarchy(Hierarchy {
                symbols: keys.symbols?,
                rules: keys.rules?,
                branching: keys.branching?,
                levels: keys.levels?,
            }),
            Family::Automaton => Self::Automaton(RandomAutomaton {
                states: keys.states?,
                words: keys.words?,
                targets: keys.targets?,
                mean_length: keys.mean_length?,
            }),
            Family::Grammar => Self::Grammar(RandomGrammar {
                nonterminals: keys.nonterminals?,
                words: keys.words?,
                rules: keys.rules?,
                mean_length: keys.mean_length?,
            }),
        })
    }

    pub fn family(&self) -> Family {
        match self {
            Self::Dyck(_) => Family::Dyck,
            Self::Hierarchy(_) => Family::Hierarchy,
            Self::Automaton(_) => Family::Automaton,
            Self::Grammar(_) => Family::Grammar,
        }
    }
}

fn refuse_other_families_keys(family: Family, options: &GenerateOptions) -> Result<()> {
    for declared in GenerateOptions::declarations() {
        let is_own = declared.name == "seed" || family.keys().contains(&declared.name);
        if !is_own && options.get(declared.name).is_some() {
            return Err(Error::invalid(message!(
                "{family} does not take {}; its keys are {}",
                option(declared.name),
                family.keys().join(", ")
            )));
        }
    }
    Ok(())
}
