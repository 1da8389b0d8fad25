//! Functional automata written out, with an expression on each arc.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::acyclic::Acyclic;
use crate::error::{Error, Result, Warnings, some_of};
use crate::formats::automaton::fa;
use crate::formats::text::{Text, output};
use crate::model::automaton::Slot;
use crate::model::expression::Expression;
use crate::model::{Automaton, StateId, StateNames, Symbols, WordId};
use crate::numeric::{Map, Sorting, Weight};

/// An acyclic automaton whose weights are functions of named parameters. It stands for the sum over its paths of the
/// products of their weights.
///
/// ```
/// use gramata::{Functional, Warnings};
///
/// let square = Functional::parse("f.fa", "start 0\n0 -> 1 [x]\n1 -> 2 [x]\nfinal 2", &mut Warnings::default())?;
/// let cube = square.concatenation(&square.derivative("x")); // x² · 2x
/// assert_eq!(cube.union(&square).value(&[("x", 3.0)])?, 54.0 + 9.0);
/// assert_eq!(cube.gradient(&[("x", 3.0)])?, [54.0]);
/// # Ok::<(), gramata::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Functional {
    /// The file that the automaton was read from, for messages to name.
    pub(super) path: PathBuf,
    pub(super) automaton: Automaton,
    /// The weight of each slot of `automaton`: its starts, then its arcs, then its final states.
    functions: Vec<Expression>,
}

/// Builds a functional automaton from starts, arcs and final states that come in any order.
#[derive(Default)]
struct Builder {
    states: Symbols<StateId>,
    words: Symbols<WordId>,
    slots: Vec<(Slot, Expression)>,
}

impl Builder {
    /// Makes a new state for each state of the automaton `of`, with `mark` after its name. Returns that automaton's
    /// slots moved to the new states, without adding them.
    fn copy<'a>(&mut self, of: &'a Functional, mark: &str) -> Vec<(Slot, &'a Expression)> {
        let Automaton { states, words, .. } = &of.automaton;
        let mut new: Vec<StateId> = Vec::new();
        for state in 0..states.len() {
            let name = format!("{}{mark}", states.name(state.into()));
            new.push(self.states.fresh(&name));
        }
        let mut slots = Vec::new();
        for (mut slot, function) in of.automaton.slots().zip(&of.functions) {
            slot.from = slot.from.map(|state| new[state]);
            slot.to = slot.to.map(|state| new[state]);
            if slot.word != WordId::EMPTY {
                slot.word = self.words.intern(&words[slot.word]);
            }
            slots.push((slot, function));
        }
        slots
    }

    fn add<'a>(&mut self, slots: impl IntoIterator<Item = (Slot, &'a Expression)>) {
        self.slots.extend(
            slots
                .into_iter()
                .map(|(slot, function)| (slot, function.clone())),
        );
    }

    fn finish(mut self, path: &Path) -> Functional {
        // Starts, then arcs, then finals, as the automaton lists its slots.
        self.slots
            .sort_with_key(|(slot, _)| (slot.from.is_some(), slot.to.is_none()));
        let mut automaton = Automaton::new(StateNames::Named(self.states), self.words);
        let mut functions = Vec::new();
        for (slot, function) in self.slots {
            automaton.push(slot);
            functions.push(function);
        }
        Functional {
            path: path.to_owned(),
            automaton,
            functions,
        }
    }
}

impl Functional {
    /// Reads a `.fa` file.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be read; [`Error::Syntax`] if it is malformed or has a cycle.
    pub fn read(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self> {
        Self::of(&Text::read(path.as_ref(), warnings)?, warnings)
    }

    /// Reads `content` as if it were a file called `name`.
    ///
    /// # Errors
    /// [`Error::Syntax`] if it is malformed or has a cycle.
    pub fn parse(name: &str, content: &str, warnings: &mut Warnings) -> Result<Self> {
        Self::of(
            &Text::decode(Path::new(name), content.into(), warnings)?,
            warnings,
        )
    }

    fn of(text: &Text, warnings: &mut Warnings) -> Result<Self> {
        let (automaton, functions) = fa::read(text, warnings)?;
        let components = automaton.graph().components();
        match automaton
            .arcs
            .iter()
            .find(|arc| components.of(arc.from.index()) == components.of(arc.to.index()))
        {
            Some(arc) => Err(text.error(format_args!(
                "a functional automaton must be acyclic, and there is a cycle through the state {}",
                automaton.states.name(arc.from)
            ))),
            None => Ok(Self {
                path: text.path.clone(),
                automaton,
                functions,
            }),
        }
    }

    /// Writes a `.fa` file. A failure leaves any old file whole.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be written; [`Error::TooLarge`] if an expression is too long for a line.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        output::write_file(
            path.as_ref(),
            fa::write(&self.automaton, &self.functions)?.as_bytes(),
        )
    }

    pub(super) fn parameters(&self) -> IndexSet<&str> {
        self.functions
            .iter()
            .flat_map(Expression::parameters)
            .collect()
    }

    /// The same automaton with numbers in the place of these parameters.
    pub(super) fn bound(&self, values: &[(&str, f64)]) -> Self {
        let values = Map::from_iter(values.iter().copied());
        let mut bound = self.clone();
        for function in &mut bound.functions {
            *function = function.substituted(|name| values.get(name).copied());
        }
        bound
    }

    /// The automaton of the sum of the two functions.
    pub fn union(&self, other: &Self) -> Self {
        let mut builder = Builder::default();
        let both = [builder.copy(self, ""), builder.copy(other, "")];
        builder.add(both.into_iter().flatten());
        builder.finish(&self.path)
    }

    /// The automaton of the product of the two functions.
    pub fn concatenation(&self, other: &Self) -> Self {
        let mut builder = Builder::default();
        let mut first = builder.copy(self, "");
        let mut second = builder.copy(other, "");
        let joint = builder.states.fresh("joint");
        for (slot, _) in &mut first {
            slot.to = slot.to.or(Some(joint));
        }
        for (slot, _) in &mut second {
            slot.from = slot.from.or(Some(joint));
        }
        builder.add(first);
        builder.add(second);
        builder.finish(&self.path)
    }

    /// The automaton of a partial derivative, by Proposition 3.3 of Gerdjikov, Mitankin and Nenchev: two copies of this
    /// automaton, with each arc's derivative leading from the first copy to the second. It has twice the states and at
    /// most three times the arcs.
    pub fn derivative(&self, by: &str) -> Self {
        let mut builder = Builder::default();
        let before = builder.copy(self, "");
        let after = builder.copy(self, "'");
        for ((slot, function), (copy, _)) in before.iter().zip(&after) {
            if let Some(derivative) = function.derivative(by) {
                builder.slots.push((
                    Slot {
                        to: copy.to,
                        ..*slot
                    },
                    derivative,
                ));
            }
        }
        builder.add(before.into_iter().filter(|(slot, _)| slot.to.is_some()));
        builder.add(after.into_iter().filter(|(slot, _)| slot.from.is_some()));
        builder.finish(&self.path)
    }

    /// The automaton as an [`Acyclic`], in which starts and final weights become arcs from a new first state and to a
    /// new last one. Also returns the slot and the expression of each of its arcs.
    fn acyclic(&self) -> (Acyclic, Vec<(Slot, &Expression)>) {
        let components = self.automaton.graph().components();
        let size = self.automaton.states.len();
        let rank = |state: StateId| (size - components.of(state.index())) as u32;
        let ends = |slot: &Slot| {
            (
                slot.from.map_or(0, rank),
                slot.to.map_or(size as u32 + 1, rank),
            )
        };
        let mut slots: Vec<(Slot, &Expression)> =
            self.automaton.slots().zip(&self.functions).collect();
        slots.sort_with_key(|(slot, _)| ends(slot));
        let acyclic = Acyclic {
            states: size + 2,
            arcs: slots.iter().map(|(slot, _)| ends(slot)).collect(),
        };
        (acyclic, slots)
    }

    fn weights(
        &self,
        slots: &[(Slot, &Expression)],
        point: &Map<&str, f64>,
    ) -> Result<Vec<Weight>> {
        let missing = some_of(
            self.parameters()
                .into_iter()
                .filter(|name| !point.contains_key(name)),
        );
        if !missing.is_empty() {
            return Err(Error::invalid(format!(
                "no value is given for the parameters {missing}"
            )));
        }
        slots
            .iter()
            .map(|(slot, function)| self.finite(function, point, slot, "weight"))
            .collect()
    }

    fn finite(
        &self,
        function: &Expression,
        point: &Map<&str, f64>,
        slot: &Slot,
        what: impl Display,
    ) -> Result<Weight> {
        let value = function.value(|name| point[name]);
        let name = |state: Option<StateId>, end: &'static str| {
            state.map_or(end.into(), |state| self.automaton.states.name(state))
        };
        let fail = || {
            Error::invalid(format!(
                "the {what} of {} -> {} is not a finite number at this point",
                name(slot.from, "(start)"),
                name(slot.to, "(end)")
            ))
        };
        value.ok_or_else(fail)
    }

    /// The value, and the derivative by each of the point's parameters, from one backward pass.
    pub(super) fn value_and_gradient(&self, at: &[(&str, f64)]) -> Result<(Weight, Vec<Weight>)> {
        let (acyclic, slots) = self.acyclic();
        let point = Map::from_iter(at.iter().copied());
        let weights = self.weights(&slots, &point)?;
        let mut by_arc = vec![Weight::ZERO; slots.len()];
        let value =
            acyclic.forward_backward(|arc| weights[arc], |arc, partial| by_arc[arc] = partial);
        let mut by_name = Map::<&str, Weight>::default();
        for ((slot, function), outer) in slots.iter().zip(by_arc) {
            for name in IndexSet::<&str>::from_iter(function.parameters()) {
                if let Some(derivative) = function.derivative(name) {
                    let inner = self.finite(
                        &derivative,
                        &point,
                        slot,
                        format_args!("derivative by {name}"),
                    )?;
                    *by_name.entry(name).or_default() += outer * inner;
                }
            }
        }
        let gradient = at
            .iter()
            .map(|(name, _)| by_name.get(name).copied().unwrap_or_default());
        Ok((value, gradient.collect()))
    }

    /// The function's value, in time linear in the arcs.
    ///
    /// # Errors
    /// [`Error::Invalid`] if a parameter has no value, or a weight is not finite at this point.
    pub fn value(&self, at: &[(&str, f64)]) -> Result<f64> {
        let (acyclic, slots) = self.acyclic();
        let weights = self.weights(&slots, &Map::from_iter(at.iter().copied()))?;
        Ok(acyclic
            .forward_backward(|arc| weights[arc], |_, _| {})
            .to_f64())
    }

    /// The derivative by each parameter of the point, in its order.
    ///
    /// # Errors
    /// As [`Functional::value`], and if a weight's derivative is not finite.
    pub fn gradient(&self, at: &[(&str, f64)]) -> Result<Vec<f64>> {
        let (_, gradient) = self.value_and_gradient(at)?;
        Ok(gradient.into_iter().map(Weight::to_f64).collect())
    }

    /// The labels of the path with the greatest product, and that product; `None` if there is no path.
    ///
    /// # Errors
    /// As [`Functional::value`].
    pub fn best_path(&self, at: &[(&str, f64)]) -> Result<Option<(Vec<&str>, f64)>> {
        let (acyclic, slots) = self.acyclic();
        let weights = self.weights(&slots, &Map::from_iter(at.iter().copied()))?;
        let labels = |arcs: Vec<usize>| {
            arcs.into_iter()
                .map(|arc| slots[arc])
                .map(|(slot, _)| slot.word)
                .filter(|&word| word != WordId::EMPTY)
                .map(|word| &self.automaton.words[word])
                .collect()
        };
        Ok(acyclic
            .viterbi(|arc| weights[arc])
            .map(|(arcs, product)| (labels(arcs), product.to_f64())))
    }
}
