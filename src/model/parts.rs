//! A model's rules, arcs and n-grams by name, for building it from data and for walking it.

use super::automaton::Slot;
use super::{Automaton, Body, End, Grammar, Model, StateId, StateNames, Symbols, WordId, grammar};
use crate::error::{Error, Result};
use crate::numeric::{Map, Weight};

/// What stands in the right side of a [`Rule`].
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// A terminal.
    Word(String),
    /// The left side of other rules.
    Nonterminal(String),
}

impl Symbol {
    /// A terminal.
    pub fn word(word: impl Into<String>) -> Self {
        Self::Word(word.into())
    }

    /// A nonterminal.
    pub fn nonterminal(name: impl Into<String>) -> Self {
        Self::Nonterminal(name.into())
    }
}

/// A weight as it was given, to be checked when a model is built from it.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Given {
    Valid(Weight),
    Invalid(f64),
}

impl Given {
    fn new(weight: f64) -> Self {
        if (0.0..f64::INFINITY).contains(&weight) {
            Self::Valid(Weight::new(weight))
        } else {
            Self::Invalid(weight)
        }
    }

    fn checked(self, owner: impl FnOnce() -> String) -> Result<Weight> {
        match self {
            Self::Valid(weight) => Ok(weight),
            Self::Invalid(weight) => Err(Error::invalid(format!(
                "{} has the weight {weight}, and a weight must be finite and at least 0",
                owner()
            ))),
        }
    }
}

macro_rules! weighted {
    ($part:ty) => {
        impl $part {
            /// Its weight, or 0 if that is too small for an `f64`.
            pub fn weight(&self) -> f64 {
                match self.weight {
                    Given::Valid(weight) => weight.to_f64(),
                    Given::Invalid(weight) => weight,
                }
            }

            /// The natural logarithm of its weight, which does not underflow.
            pub fn ln_weight(&self) -> f64 {
                match self.weight {
                    Given::Valid(weight) => weight.ln(),
                    Given::Invalid(weight) => weight.ln(),
                }
            }
        }
    };
}

weighted!(Rule);
weighted!(Transition);
weighted!(Endpoint);

/// A weighted rule of a grammar.
#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    /// Its left side.
    pub lhs: String,
    /// Its right side, which may be empty.
    pub rhs: Vec<Symbol>,
    weight: Given,
}

impl Rule {
    /// The rule `lhs -> rhs [weight]`.
    pub fn new(lhs: impl Into<String>, rhs: impl IntoIterator<Item = Symbol>, weight: f64) -> Self {
        Self {
            lhs: lhs.into(),
            rhs: rhs.into_iter().collect(),
            weight: Given::new(weight),
        }
    }
}

/// A weighted arc of an automaton.
#[derive(Debug, Clone, PartialEq)]
pub struct Transition {
    /// The state that it leaves.
    pub from: String,
    /// The state that it enters.
    pub to: String,
    /// The word that it reads, or `None` for an empty arc.
    pub word: Option<String>,
    weight: Given,
}

impl Transition {
    /// The arc `from -> to 'word' [weight]`.
    pub fn new(
        from: impl Into<String>,
        to: impl Into<String>,
        word: Option<&str>,
        weight: f64,
    ) -> Self {
        Self {
            from: from.into(),
            to: to.into(),
            word: word.map(String::from),
            weight: Given::new(weight),
        }
    }
}

/// A start or final state of an automaton, with its weight.
#[derive(Debug, Clone, PartialEq)]
pub struct Endpoint {
    /// The state's name.
    pub state: String,
    weight: Given,
}

impl Endpoint {
    /// A state in which paths start, or end, at this weight.
    pub fn new(state: impl Into<String>, weight: f64) -> Self {
        Self {
            state: state.into(),
            weight: Given::new(weight),
        }
    }
}

/// An n-gram that a back-off model lists.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Ngram {
    /// Its words, of which the first may be `<s>` and the last `</s>`.
    pub words: Vec<String>,
    /// The natural logarithm of its last word's probability after the others.
    pub ln_probability: f64,
    /// The natural logarithm of its back-off weight as a context.
    pub ln_backoff: f64,
}

/// Refuses a name that no format could write: one that is empty, or holds a line end or a NUL.
pub(super) fn checked_name(name: &str) -> Result<&str> {
    if name.is_empty() || name.contains(['\n', '\r', '\0']) {
        return Err(Error::invalid(format!(
            "{name:?} cannot be a word or a name: it is empty, or has a line end or a NUL"
        )));
    }
    Ok(name)
}

impl Model {
    /// A grammar from its rules. A repeated rule adds its weight to the first.
    ///
    /// ```
    /// use gramata::{Model, Rule, Symbol};
    ///
    /// let rules = [
    ///     Rule::new("S", [Symbol::word("a"), Symbol::nonterminal("S")], 0.25),
    ///     Rule::new("S", [], 0.75),
    /// ];
    /// let grammar = Model::from_rules("geometric", "S", rules.clone())?;
    /// assert!(grammar.rules().eq(rules));
    /// # Ok::<(), gramata::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`] if a weight is negative or not finite, if a name is empty or spans lines, or if `start` has
    /// no rule.
    pub fn from_rules(
        name: &str,
        start: &str,
        rules: impl IntoIterator<Item = Rule>,
    ) -> Result<Self> {
        let mut built = Grammar::default();
        built.start = built.nonterminals.intern(checked_name(start)?);
        for rule in rules {
            let weight = rule.weight.checked(|| format!("a rule for {}", rule.lhs))?;
            let lhs = built.nonterminals.intern(checked_name(&rule.lhs)?);
            let mut rhs = Vec::with_capacity(rule.rhs.len());
            for symbol in &rule.rhs {
                rhs.push(match symbol {
                    Symbol::Word(word) => {
                        grammar::Symbol::Word(built.words.intern(checked_name(word)?))
                    }
                    Symbol::Nonterminal(name) => {
                        grammar::Symbol::Nonterminal(built.nonterminals.intern(checked_name(name)?))
                    }
                });
            }
            built.rules.push(grammar::Rule::new(lhs, rhs, weight));
        }
        if built.rules.iter().all(|rule| rule.lhs != built.start) {
            return Err(Error::invalid(format!(
                "the start symbol {start} has no rule"
            )));
        }
        built.merge_repeats();
        Ok(Self::new(name, Body::Grammar(built)))
    }

    /// This grammar as a file without weights would give it: the rules of each left side are equally likely.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the model is no grammar.
    pub fn without_weights(&self) -> Result<Self> {
        let weighted = self
            .body
            .as_grammar()
            .ok_or_else(|| self.unfit("a grammar is needed here"))?;
        let mut counts = vec![0; weighted.nonterminals.len()];
        for rule in &weighted.rules {
            counts[rule.lhs] += 1;
        }
        let uniform = |rule: &grammar::Rule| {
            grammar::Rule::with_ratio(rule.lhs, rule.rhs.clone(), 1, counts[rule.lhs])
        };
        let grammar = Grammar {
            is_unweighted: true,
            ..weighted.with_rules(weighted.rules.iter().map(uniform).collect())
        };
        Ok(Self::new(&self.name, Body::Grammar(grammar)))
    }

    /// An automaton from its starts, arcs and final states. Parallel arcs are distinct paths; a state that is given
    /// twice as a start, or as final, has the sum of its weights.
    ///
    /// # Errors
    /// [`Error::Invalid`] if a weight is negative or not finite, if a name is empty or spans lines, or if there is no
    /// start.
    pub fn from_arcs(
        name: &str,
        starts: impl IntoIterator<Item = Endpoint>,
        arcs: impl IntoIterator<Item = Transition>,
        finals: impl IntoIterator<Item = Endpoint>,
    ) -> Result<Self> {
        let mut states = Symbols::default();
        let mut built = Automaton::new(StateNames::counted(0), Symbols::default());
        built.starts = ends(starts, &mut states)?;
        if built.starts.is_empty() {
            return Err(Error::invalid("an automaton needs a start state"));
        }
        for arc in arcs {
            let weight = arc
                .weight
                .checked(|| format!("an arc from {} to {}", arc.from, arc.to))?;
            let from = states.intern(checked_name(&arc.from)?);
            let to = states.intern(checked_name(&arc.to)?);
            let word = match &arc.word {
                Some(word) => built.words.intern(checked_name(word)?),
                None => WordId::EMPTY,
            };
            built.push(Slot {
                from: Some(from),
                to: Some(to),
                word,
                weight,
            });
        }
        built.finals = ends(finals, &mut states)?;
        built.states = StateNames::Named(states);
        Ok(Self::new(name, Body::Automaton(built)))
    }

    /// Its words, in order of first appearance. A back-off model's include its markers.
    pub fn vocabulary(&self) -> impl ExactSizeIterator<Item = &str> {
        self.words().names()
    }

    /// A grammar's start symbol.
    pub fn start_symbol(&self) -> Option<&str> {
        self.body
            .as_grammar()
            .map(|grammar| &grammar.nonterminals[grammar.start])
    }

    /// A grammar's rules, in order. Other models have none.
    pub fn rules(&self) -> impl Iterator<Item = Rule> {
        self.body.as_grammar().into_iter().flat_map(|grammar| {
            let named = |symbol: &grammar::Symbol| match *symbol {
                grammar::Symbol::Word(word) => Symbol::word(&grammar.words[word]),
                grammar::Symbol::Nonterminal(id) => Symbol::nonterminal(&grammar.nonterminals[id]),
            };
            grammar.rules.iter().map(move |rule| Rule {
                lhs: grammar.nonterminals[rule.lhs].to_owned(),
                rhs: rule.rhs.iter().map(named).collect(),
                weight: Given::Valid(rule.weight),
            })
        })
    }

    /// An automaton's start states. Grammars and back-off models have none.
    pub fn starts(&self) -> impl Iterator<Item = Endpoint> {
        self.automaton()
            .into_iter()
            .flat_map(|automaton| endpoints(automaton, &automaton.starts))
    }

    /// An automaton's arcs, in order. Grammars and back-off models have none.
    pub fn arcs(&self) -> impl Iterator<Item = Transition> {
        self.automaton().into_iter().flat_map(|automaton| {
            automaton.arcs.iter().map(|arc| Transition {
                from: automaton.states.name(arc.from).into_owned(),
                to: automaton.states.name(arc.to).into_owned(),
                word: (arc.word != WordId::EMPTY).then(|| automaton.words[arc.word].to_owned()),
                weight: Given::Valid(arc.weight),
            })
        })
    }

    /// An automaton's final states. Grammars and back-off models have none.
    pub fn finals(&self) -> impl Iterator<Item = Endpoint> {
        self.automaton()
            .into_iter()
            .flat_map(|automaton| endpoints(automaton, &automaton.finals))
    }

    /// The n-grams that a back-off model lists. Other models have none.
    pub fn ngrams(&self) -> impl Iterator<Item = Ngram> {
        self.body.as_ngrams().into_iter().flat_map(|model| {
            model.grams.iter().zip(0..).filter_map(|(gram, number)| {
                Some(Ngram {
                    ln_probability: gram.ln_probability?,
                    ln_backoff: gram.ln_backoff,
                    words: model
                        .spelling(number)
                        .into_iter()
                        .map(|word| model.words[word].to_owned())
                        .collect(),
                })
            })
        })
    }
}

fn ends(
    endpoints: impl IntoIterator<Item = Endpoint>,
    states: &mut Symbols<StateId>,
) -> Result<Vec<End>> {
    let mut ends: Vec<End> = Vec::new();
    let mut positions = Map::default();
    for endpoint in endpoints {
        let weight = endpoint
            .weight
            .checked(|| format!("the state {}", endpoint.state))?;
        let state = states.intern(checked_name(&endpoint.state)?);
        let position = *positions.entry(state).or_insert(ends.len());
        match ends.get_mut(position) {
            Some(end) => end.weight += weight,
            None => ends.push(End { state, weight }),
        }
    }
    Ok(ends)
}

fn endpoints(automaton: &Automaton, ends: &[End]) -> impl Iterator<Item = Endpoint> {
    ends.iter().map(|end| Endpoint {
        state: automaton.states.name(end.state).into_owned(),
        weight: Given::Valid(end.weight),
    })
}
