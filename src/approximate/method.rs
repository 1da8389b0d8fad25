//! The ways to build a model, and how users name them.

use crate::options::choices;

/// A way to build a model. Every result is unambiguous, accepts all of the source's sentences, and is fitted.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// The n-gram model of this order, from exact expected counts.
    Ngram(usize),
    /// Mohri and Nederhof's transformation, which keeps the language of a strongly regular grammar.
    StronglyRegular,
    /// Nederhof's recursive transition network without its stack.
    Rtn,
    /// An automaton that is exact to this depth of nesting, and as [`Method::Rtn`] beyond it.
    Unfold(usize),
    /// The best automaton that a search finds with at most this number of states.
    States(usize),
    /// A back-off model from exact expected counts.
    Backoff {
        /// The most words in an n-gram.
        order: usize,
        /// The most n-grams that the model may list. With `None`, it lists every n-gram of the source.
        arcs: Option<usize>,
        /// The share of each word's probability that is reserved for words and word orders outside the source.
        unknown: f64,
    },
    /// The best automaton within a budget of arcs that a search finds. The words of a class share their arcs.
    Arcs {
        /// The most arcs that the automaton may have, empty arcs included.
        arcs: usize,
        /// The share of each word's probability that is reserved for words and word orders outside the source.
        unknown: f64,
    },
}

choices! {
    /// A [`Method`] without its parameters, as options and configs name it.
    pub enum MethodName {
        /// An n-gram model from exact expected counts; takes an order, and perhaps arcs.
        Ngram = "ngram",
        /// Mohri and Nederhof's superset; exact for a grammar that never recurses on both sides.
        StronglyRegular = "strongly-regular",
        /// Nederhof's transition network without its stack; a little tighter.
        Rtn = "rtn",
        /// Exact to a depth of nesting, and as rtn beyond; takes a depth.
        Unfold = "unfold",
        /// The best automaton that a search finds; takes states or arcs.
        Search = "search",
    }
}

impl Method {
    fn unknown(&self) -> f64 {
        match *self {
            Self::Backoff { unknown, .. } | Self::Arcs { unknown, .. } => unknown,
            _ => 0.0,
        }
    }

    fn with_unknown(&self, name: &str) -> String {
        if self.unknown() > 0.0 {
            format!("{name}, unknown {}", self.unknown())
        } else {
            name.into()
        }
    }

    /// The method without its parameters.
    pub(crate) fn kind(&self) -> MethodName {
        match self {
            Self::Ngram(_) | Self::Backoff { .. } => MethodName::Ngram,
            Self::StronglyRegular => MethodName::StronglyRegular,
            Self::Rtn => MethodName::Rtn,
            Self::Unfold(_) => MethodName::Unfold,
            Self::States(_) | Self::Arcs { .. } => MethodName::Search,
        }
    }

    /// The method's name without its size, which the models of one sweep have in common.
    pub(crate) fn family(&self) -> String {
        match self {
            Self::Ngram(_) | Self::Backoff { arcs: None, .. } => self.with_unknown("n-gram"),
            Self::Backoff { order, .. } => self.with_unknown(&format!("budgeted {order}-gram")),
            Self::StronglyRegular => "strongly regular".into(),
            Self::Rtn => "RTN".into(),
            Self::Unfold(_) => "unfolded".into(),
            Self::States(_) => "search".into(),
            Self::Arcs { .. } => self.with_unknown("search by arcs"),
        }
    }

    pub(crate) fn name(&self) -> String {
        match self {
            Self::Ngram(order)
            | Self::Backoff {
                order, arcs: None, ..
            } => self.with_unknown(&format!("{order}-gram")),
            Self::Backoff {
                order,
                arcs: Some(arcs),
                ..
            } => self.with_unknown(&format!("{order}-gram in {arcs} arcs")),
            Self::Unfold(depth) => format!("unfolded to {depth}"),
            Self::States(states) => format!("search {states}"),
            Self::Arcs { arcs, .. } => self.with_unknown(&format!("search in {arcs} arcs")),
            Self::StronglyRegular | Self::Rtn => self.family(),
        }
    }
}
