//! A model as the source of sentences: its weights divided by their total.

mod proper;

use std::sync::OnceLock;

use super::UNIT_TOLERANCE;
use super::derivations::Derivations;
use super::forms::as_automaton;
use super::mean_length::with_finite_mean;
use super::paths::Paths;
use crate::error::{Result, Warnings};
use crate::model::{Arc, Automaton, Body, Model, Symbol, Symbols, WordId, trim_automaton};
use crate::numeric::{Accuracy, Weight};
use proper::NEARLY_CRITICAL;
pub(crate) use proper::{Proper, infinite_counts};

/// Tells the user if a source's weights had to be normalised.
pub(crate) fn warn_of_total(name: &str, total: Weight, tolerance: f64, warnings: &mut Warnings) {
    if !total.is_near_one(tolerance) {
        warnings.push(format!(
            "{name}: the source's weights total {total}, not 1; they are divided by that"
        ));
    }
}

/// A grammar or an automaton, normalised into the distribution that models are compared with.
pub(crate) struct Source {
    /// The trimmed and proper automaton, if the source is one. Its words are numbered as in [`Source::proper`].
    pub automaton: Option<Automaton>,
    /// The source as a proper grammar. For an automaton it is made when it is first asked for.
    proper: OnceLock<Proper>,
    /// For an automaton, the expected visits to each state on a path, followed by a 1 for the start symbol of its
    /// grammar. It is empty for a grammar.
    visits: Vec<Weight>,
    /// The total weight before normalising.
    total: Weight,
}

impl Source {
    pub fn new(model: &Model, warnings: &mut Warnings) -> Result<Self> {
        Self::with_derivations(&*with_finite_mean(model, warnings)?, None, warnings)
    }

    /// The source for a model that has been through [`with_finite_mean`]. A caller that has already solved the grammar
    /// passes its derivations as `known`.
    pub fn with_derivations(
        model: &Model,
        known: Option<Derivations>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let source = match &model.body {
            Body::Grammar(grammar) => match known {
                Some(derivations) => Proper::from_derivations(grammar, &derivations).into(),
                None => Proper::of(grammar)?.into(),
            },
            Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_) => {
                Self::of_automaton(&*as_automaton(model)?)?
            }
        };
        warn_of_total(&model.name, source.total, UNIT_TOLERANCE, warnings);
        Ok(source)
    }

    fn of_automaton(automaton: &Automaton) -> Result<Self> {
        let paths = Paths::of(automaton)?;
        let mut proper = trim_automaton(&paths.normalized());
        // Words are numbered afresh, so that those of trimmed arcs are left out.
        let mut words = Symbols::default();
        for arc in proper
            .arcs
            .iter_mut()
            .filter(|arc| arc.word != WordId::EMPTY)
        {
            arc.word = words.intern(&automaton.words[arc.word]);
        }
        proper.words = words;
        let sums = paths.forward.iter().zip(&paths.backward);
        let visits = sums.map(|(&forward, &backward)| forward * backward / paths.total);
        Ok(Self {
            automaton: Some(proper),
            proper: OnceLock::new(),
            visits: visits
                .filter(|visits| !visits.is_zero())
                .chain([Weight::ONE])
                .collect(),
            total: paths.total,
        })
    }

    /// The significant digits of the source's expectations, given that its weights are rounded.
    pub fn accuracy(&self) -> Accuracy {
        let size = match &self.automaton {
            Some(_) => self.visits.iter().copied().sum::<Weight>().to_f64(),
            None => self.proper().size(),
        };
        if size * NEARLY_CRITICAL < 1.0 || size.is_infinite() {
            return Accuracy::FULL;
        }
        let radius = match &self.automaton {
            Some(automaton) => Paths::of(automaton)
                .and_then(|paths| paths.spectral_radius())
                .unwrap_or(1.0 - 1.0 / size),
            None => 1.0 - self.proper().margin(),
        };
        Accuracy::at_radius(radius)
    }

    /// The source over another vocabulary, `words`, in which its own word `w` becomes `replaced[w]`. Rules or arcs that
    /// then coincide are merged.
    pub fn with_words(&self, words: Symbols<WordId>, replaced: &[WordId]) -> Self {
        let Some(automaton) = &self.automaton else {
            let mut proper = self.proper().clone();
            proper.grammar.words = words;
            for symbol in proper
                .grammar
                .rules
                .iter_mut()
                .flat_map(|rule| &mut rule.rhs)
            {
                if let Symbol::Word(word) = symbol {
                    *word = replaced[word.index()];
                }
            }
            proper.grammar.merge_repeats();
            return proper.into();
        };
        let mut arcs = automaton.arcs.clone();
        for arc in arcs.iter_mut().filter(|arc| arc.word != WordId::EMPTY) {
            arc.word = replaced[arc.word.index()];
        }
        let key = |arc: &Arc| (arc.from, arc.to, arc.word);
        arcs.sort_by_key(key);
        let merged = |parallel: &[Arc]| Arc {
            weight: parallel.iter().map(|arc| arc.weight).sum(),
            ..parallel[0]
        };
        let arcs = arcs
            .chunk_by(|one, other| key(one) == key(other))
            .map(merged)
            .collect();
        Self {
            automaton: Some(Automaton {
                words,
                arcs,
                literals: None,
                ..automaton.clone()
            }),
            proper: OnceLock::new(),
            visits: self.visits.clone(),
            total: self.total,
        }
    }

    /// The source as a grammar.
    pub fn proper(&self) -> &Proper {
        self.proper.get_or_init(|| Proper {
            grammar: self
                .automaton
                .as_ref()
                .map(Automaton::to_grammar)
                .expect("a source without a grammar is an automaton"),
            visits: self.visits.clone(),
            total: self.total,
        })
    }

    pub fn words(&self) -> &Symbols<WordId> {
        match &self.automaton {
            Some(automaton) => &automaton.words,
            None => &self.proper().grammar.words,
        }
    }
}

impl From<Proper> for Source {
    fn from(proper: Proper) -> Self {
        Self {
            automaton: None,
            visits: Vec::new(),
            total: proper.total,
            proper: proper.into(),
        }
    }
}
