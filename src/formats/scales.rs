//! How the scores of a lattice combine into one weight.

use super::text::Text;
use crate::error::{Result, message};
use crate::model::{Automaton, WordId};
use crate::numeric::Weight;

/// The fields of `ReadOptions` that have these names. One that is not given comes from an SLF header, or else changes
/// nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Scales {
    pub scale: Option<f64>,
    pub acoustic_scale: Option<f64>,
    pub lm_scale: Option<f64>,
    pub word_penalty: Option<f64>,
}

/// `scale · ln`, except that the logarithm of zero stays -∞ under any scale.
pub(super) fn scaled(scale: f64, ln: f64) -> f64 {
    if ln.is_finite() { scale * ln } else { ln }
}

impl Scales {
    /// The weight for the natural log score `ln`, after the penalty, unless `word` is empty, and the scale. `None` if
    /// the result is past [`Weight::MAX_LN`].
    pub fn weight(&self, ln: f64, word: WordId) -> Option<Weight> {
        let penalty = match self.word_penalty {
            Some(penalty) if word != WordId::EMPTY => penalty,
            _ => 0.0,
        };
        let ln = scaled(self.scale.unwrap_or(1.0), ln + penalty);
        (ln.abs() <= Weight::MAX_LN || ln == f64::NEG_INFINITY).then(|| Weight::from_ln(ln))
    }

    /// Applies the scale and the penalty to weights that have been read.
    pub fn apply(&self, automaton: &mut Automaton, text: &Text) -> Result<()> {
        if self.scale.is_none() && self.word_penalty.is_none() {
            return Ok(());
        }
        let rescaled = |weight: Weight, word: WordId| {
            self.weight(weight.ln(), word).ok_or_else(|| {
                text.error(
                    message!(
                        "a scaled score is past the limit of {} nats",
                        format_args!("{:e}", Weight::MAX_LN)
                    )
                    .with_limit(Weight::MAX_LN, "nats"),
                )
            })
        };
        for arc in &mut automaton.arcs {
            arc.weight = rescaled(arc.weight, arc.word)?;
        }
        for end in automaton.starts.iter_mut().chain(&mut automaton.finals) {
            end.weight = rescaled(end.weight, WordId::EMPTY)?;
        }
        automaton.literals = None;
        Ok(())
    }
}
