//! From a link's scores, or its posterior, to its log weight.

use super::fields::{Field, value_of};
use super::header::Header;
use crate::error::{Result, message, option};
use crate::formats::scales::{Scales, scaled};
use crate::formats::text::{Line, number};

const ACOUSTIC: &[&str] = &["a", "acoustic"];
pub(super) const LANGUAGE: &[&str] = &["l", "language"];
const PRONUNCIATION: &[&str] = &["r"];
pub(super) const POSTERIOR: &[&str] = &["p"];
const SCORE_NAMES: [&[&str]; 3] = [ACOUSTIC, LANGUAGE, PRONUNCIATION];

/// How the scores of a link add up.
pub(super) struct Scoring {
    /// The natural logarithm of the scores' base, or `None` if they are plain probabilities.
    ln_base: Option<f64>,
    /// The scale of each of the scores in `SCORE_NAMES`.
    factors: [f64; 3],
}

impl Scoring {
    pub fn new(header: &Header, given: &Scales) -> Result<Self> {
        let base = header.real("base")?.unwrap_or(std::f64::consts::E);
        if base < 0.0 || base == 1.0 {
            let help = "write base=10, or base=0 for plain probabilities";
            return Err(header
                .line("base")
                .error("this is no base for logarithms", help));
        }
        let factors = [
            given.acoustic_scale.or(header.real("acscale")?),
            given.lm_scale.or(header.real("lmscale")?),
            header.real("prscale")?,
        ];
        Ok(Self {
            ln_base: (base != 0.0).then(|| base.ln()),
            factors: factors.map(|factor| factor.unwrap_or(1.0)),
        })
    }

    pub fn ln_weight(&self, fields: &[Field], line: &Line) -> Result<f64> {
        let mut sum = 0.0;
        for (names, factor) in SCORE_NAMES.into_iter().zip(self.factors) {
            let Some(score) = value_of(fields, names) else {
                continue;
            };
            let ln = match self.ln_base {
                Some(ln_base) => number::logarithm(score, ln_base, line)?,
                None => number::weight(score, line).map(|(weight, _)| weight.ln())?,
            };
            sum += scaled(factor, ln);
        }
        Ok(sum)
    }
}

/// The logarithm of the link's posterior, which is a plain probability whatever the base of the scores.
pub(super) fn ln_posterior(fields: &[Field], line: &Line) -> Result<f64> {
    let posterior = value_of(fields, POSTERIOR).ok_or_else(|| {
        line.error(
            "the link has no posterior, p=",
            message!("without {}, its scores are used", option("posteriors")),
        )
    })?;
    number::weight(posterior, line).map(|(weight, _)| weight.ln())
}
