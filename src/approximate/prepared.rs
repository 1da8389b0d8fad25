//! A source that is prepared once, for many models.

use std::fmt;

use super::approximation::Fit;
use super::fit::{FitOptions, fit_to};
use super::options::ApproximateOptions;
use super::search::Grown;
use crate::analysis::inspect::Inspection;
use crate::divergence::compare::{CompareOptions, Comparison, Comparisons, Reference};
use crate::divergence::logits::Logits;
use crate::error::{Result, Warnings};
use crate::model::Model;

/// A model or a network that is to be compared with a source.
#[derive(Debug)]
#[non_exhaustive]
pub enum Candidate<'a> {
    /// A grammar, an automaton or a back-off model.
    Model(&'a Model),
    /// A neural network, given by its predictions on a text.
    Logits(Logits<'a>),
}

/// A source with its sums, its entropy and any sample, ready for any number of models on any thread.
///
/// ```
/// use gramata::{ApproximateOptions, CompareOptions, Model, PreparedSource, Warnings};
///
/// let mut warnings = Warnings::default();
/// let grammar = Model::parse("g.pcfg", "S -> 'a' S 'b' [2/5] | 'c' [3/5]", &mut warnings)?;
/// let source = PreparedSource::new(&grammar, &CompareOptions::default(), &mut warnings)?;
/// let mut losses = Vec::new();
/// for depth in 0..3 {
///     let mut options = ApproximateOptions::default();
///     options.depth = Some(depth);
///     let unfolded = source.approximate(&options, &mut warnings)?;
///     losses.push(source.compare(&unfolded.model, &mut warnings)?.kl_bits);
/// }
/// assert!(losses[0] > losses[1] && losses[1] > losses[2]);
/// # Ok::<(), gramata::Error>(())
/// ```
pub struct PreparedSource {
    reference: Reference,
    grown: Grown,
}

impl PreparedSource {
    /// Prepares a grammar, an automaton or a back-off model.
    ///
    /// # Errors
    /// If the source defines no distribution, or no sample can be drawn from it.
    pub fn new(source: &Model, options: &CompareOptions, warnings: &mut Warnings) -> Result<Self> {
        Ok(Self {
            reference: Reference::with_options(source, options, warnings)?,
            grown: Grown::default(),
        })
    }

    /// The source's own figures.
    pub fn inspection(&self) -> &Inspection {
        &self.reference.inspection
    }

    /// As [`compare`](crate::compare()), with an estimate too if the source was prepared with samples.
    ///
    /// # Errors
    /// As [`compare`](crate::compare()).
    pub fn compare(&self, model: &Model, warnings: &mut Warnings) -> Result<Comparison> {
        let (comparison, _) = self.reference.compare(model, warnings)?;
        Ok(comparison)
    }

    /// Compares models and networks in one table, in the order given. The networks predict the `text`, as in
    /// [`compare_logits`](Self::compare_logits). A candidate that fails has its `error` set, and does not stop the
    /// others.
    ///
    /// # Errors
    /// As [`compare_logits`](Self::compare_logits), if there is a network.
    pub fn compare_candidates<S, W>(
        &self,
        candidates: Vec<Candidate>,
        text: &[S],
        warnings: &mut Warnings,
    ) -> Result<Comparisons>
    where
        S: AsRef<[W]>,
        W: AsRef<str>,
    {
        let mut models = Vec::new();
        let mut networks = Vec::new();
        let mut places = Vec::new();
        for (place, candidate) in candidates.into_iter().enumerate() {
            match candidate {
                Candidate::Model(model) => models.push(model),
                Candidate::Logits(logits) => {
                    networks.push(logits);
                    places.push(place);
                }
            }
        }
        let of_networks = if networks.is_empty() {
            Vec::new()
        } else {
            self.compare_logits(networks, text, warnings)?
        };
        let mut comparisons = self.reference.compare_all(&models, warnings)?;
        for (place, row) in places.into_iter().zip(of_networks) {
            comparisons.models.insert(place, row);
        }
        Ok(comparisons)
    }

    /// Compares networks that are given by their predictions on a `text`, which should be drawn from the source. At
    /// each position the divergence from the source's own distribution is exact. A network that fails has its `error`
    /// set.
    ///
    /// ```
    /// use gramata::{CompareOptions, Logits, Model, PreparedSource, Warnings};
    ///
    /// let mut warnings = Warnings::default();
    /// let grammar = Model::parse("g.pcfg", "S -> 'yes' | 'no'", &mut warnings)?;
    /// let source = PreparedSource::new(&grammar, &CompareOptions::default(), &mut warnings)?;
    /// let untrained = Logits::from_values("untrained", &["yes", "no", "<pad>", "</s>"], vec![0.0; 8]);
    /// let rows = source.compare_logits(vec![untrained], &[["yes"]], &mut warnings)?;
    /// // It pays two bits for the word and two for the end, where the grammar pays one and none.
    /// assert!((rows[0].kl_estimate_bits.unwrap() - 3.0).abs() < 1e-12);
    /// # Ok::<(), gramata::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if the text is empty, or has a sentence that the source rejects.
    pub fn compare_logits<S, W>(
        &self,
        networks: Vec<Logits>,
        text: &[S],
        warnings: &mut Warnings,
    ) -> Result<Vec<Comparison>>
    where
        S: AsRef<[W]>,
        W: AsRef<str>,
    {
        self.reference.compare_logits(networks, text, warnings)
    }

    /// As [`fit_with`](crate::fit_with).
    ///
    /// # Errors
    /// As [`fit`](crate::fit()).
    pub fn fit(
        &self,
        model: &Model,
        _options: &FitOptions,
        warnings: &mut Warnings,
    ) -> Result<Fit> {
        let source = &self.reference.source;
        Ok(fit_to(source, model, warnings)?.into_fit(&model.name, source, warnings))
    }

    /// As [`approximate_with`](crate::approximate_with). Searches for several numbers of states share their work.
    ///
    /// # Errors
    /// As [`approximate_with`](crate::approximate_with).
    pub fn approximate(
        &self,
        options: &ApproximateOptions,
        warnings: &mut Warnings,
    ) -> Result<Fit> {
        options.build(&self.reference.source, &self.grown, warnings)
    }
}

impl fmt::Debug for PreparedSource {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("PreparedSource")
            .field(self.inspection())
            .finish()
    }
}
