//! The options of `approximate`, and the method that they name.

use super::method::{Method, MethodName};
use crate::error::{Error, Result, message, set_option};
use crate::options::options;

options! {
    /// The options of [`approximate_with`](crate::approximate_with). One of `method`, `order`, `depth`, `states` and
    /// `arcs` must be set.
    ///
    /// ```
    /// use gramata::{ApproximateOptions, Method};
    ///
    /// let mut options = ApproximateOptions::from(Method::States(8));
    /// options.seed = 3;
    /// assert_eq!(options.states, Some(8));
    /// ```
    pub struct ApproximateOptions {
        /// How to build the model; a parameter alone is enough to name its method.
        #[option()]
        pub method: Option<MethodName>,
        /// For ngram: the most words in an n-gram.
        #[option(placeholder("N"))]
        pub order: Option<usize>,
        /// For unfold: the depth of nesting that is kept exactly.
        #[option(placeholder("D"))]
        pub depth: Option<usize>,
        /// Search for the best automaton with at most this number of states.
        #[option(placeholder("N"))]
        pub states: Option<usize>,
        /// With `order`, the most n-grams to list; alone, search for the best automaton with at most this number of arcs.
        #[option(placeholder("K"))]
        pub arcs: Option<usize>,
        /// With `order` or `arcs`: the share of each word's probability to leave for words and word orders outside the
        /// source.
        #[option(placeholder("P"), range_below(0, 1))]
        pub unknown: Option<f64>,
        /// Build a back-off model, as an ARPA file needs, even where an order alone would give an automaton.
        pub as_backoff: bool,
        /// For the search: the number of rounds in which it splits and merges states.
        #[option(placeholder("N"))]
        pub steps: usize = 40,
        /// For the search: the seed of its random choices.
        #[option(placeholder("S"))]
        pub seed: u64,
        /// The most states that a construction may reach before it is stopped.
        #[option(placeholder("N"))]
        pub max_states: usize = 100_000,
    }
}

/// How hard a method may work. The fields are those of [`ApproximateOptions`].
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Effort {
    pub steps: usize,
    pub seed: u64,
    pub max_states: usize,
}

impl Default for Effort {
    fn default() -> Self {
        ApproximateOptions::default().effort()
    }
}

impl From<Method> for ApproximateOptions {
    /// The options that name `method`, with the defaults for the rest.
    fn from(method: Method) -> Self {
        let mut options = Self::default();
        match method {
            Method::Ngram(order) => options.order = Some(order),
            Method::StronglyRegular => options.method = Some(MethodName::StronglyRegular),
            Method::Rtn => options.method = Some(MethodName::Rtn),
            Method::Unfold(depth) => options.depth = Some(depth),
            Method::States(states) => options.states = Some(states),
            Method::Backoff {
                order,
                arcs,
                unknown,
            } => {
                options.order = Some(order);
                options.arcs = arcs;
                options.unknown = Some(unknown);
            }
            Method::Arcs { arcs, unknown } => {
                options.arcs = Some(arcs);
                options.unknown = Some(unknown);
            }
        }
        options
    }
}

impl ApproximateOptions {
    /// The method that the options name.
    ///
    /// # Errors
    /// [`Error::Invalid`] if they name none, or have parameters that do not go together.
    pub fn to_method(&self) -> Result<Method> {
        let method = self.named_method()?;
        let takes_unknown = matches!(method, Method::Backoff { .. } | Method::Arcs { .. });
        if self.unknown.is_some() && !takes_unknown {
            return Err(Error::invalid(
                "a share for unknown words needs an order or a number of arcs",
            ));
        }
        if self.as_backoff && !matches!(method, Method::Backoff { .. }) {
            return Err(Error::invalid(message!(
                "only an n-gram model has back-off weights; {}",
                set_option("order", "N")
            )));
        }
        Ok(method)
    }

    fn named_method(&self) -> Result<Method> {
        use MethodName::{Ngram, Rtn, Search, StronglyRegular, Unfold};

        let unknown = self.unknown.unwrap_or(0.0);
        let needs_backoff = self.as_backoff || self.arcs.is_some() || self.unknown.is_some();
        match (self.method, self.order, self.depth, self.states, self.arcs) {
            (Some(Ngram) | None, Some(order), None, None, arcs) if needs_backoff => {
                Ok(Method::Backoff {
                    order,
                    arcs,
                    unknown,
                })
            }
            (Some(Ngram) | None, Some(order), None, None, None) => Ok(Method::Ngram(order)),
            (Some(Unfold) | None, None, Some(depth), None, None) => Ok(Method::Unfold(depth)),
            (Some(Search) | None, None, None, Some(states), None) => Ok(Method::States(states)),
            (Some(Search) | None, None, None, None, Some(arcs)) => {
                Ok(Method::Arcs { arcs, unknown })
            }
            (Some(StronglyRegular), None, None, None, None) => Ok(Method::StronglyRegular),
            (Some(Rtn), None, None, None, None) => Ok(Method::Rtn),
            _ => Err(Error::invalid(parameters_of(self.method))),
        }
    }

    pub(crate) fn effort(&self) -> Effort {
        Effort {
            steps: self.steps,
            seed: self.seed,
            max_states: self.max_states,
        }
    }
}

/// Says which parameters a method takes.
fn parameters_of(method: Option<MethodName>) -> &'static str {
    match method {
        Some(MethodName::Ngram) => {
            "the method ngram takes an order and perhaps arcs, and no depth or states"
        }
        Some(MethodName::Unfold) => "the method unfold takes a depth, and no order, states or arcs",
        Some(MethodName::Search) => {
            "the search takes a number of states or of arcs, and no order or depth"
        }
        Some(MethodName::StronglyRegular | MethodName::Rtn) => {
            "this method takes no order, depth, states or arcs"
        }
        None => {
            "give one of: a method, an order (for n-grams, perhaps with arcs), a depth (to unfold), or a number of \
             states or of arcs (to search)"
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_options_of_a_method_name_that_method() {
        let backoff = |arcs, unknown| Method::Backoff {
            order: 3,
            arcs,
            unknown,
        };
        for method in [
            Method::Ngram(2),
            Method::StronglyRegular,
            Method::Rtn,
            Method::Unfold(1),
            Method::States(8),
            backoff(None, 0.0),
            backoff(Some(50), 0.1),
            Method::Arcs {
                arcs: 50,
                unknown: 0.0,
            },
        ] {
            let options = ApproximateOptions::from(method.clone());
            assert_eq!(options.to_method().unwrap(), method);
        }
    }
}
