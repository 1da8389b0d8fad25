//! Scoring the texts that a search has found, and making the best of them a [`Decoded`].

use std::borrow::Cow;

use super::{Found, Searcher, Settings};
use crate::decode::alignment::{Alignment, Weighing};
use crate::decode::decoded::{Alternative, Decoded};
use crate::decode::options::{Objective, Search};
use crate::decode::transcript::Transcript;
use crate::error::{Error, Result, message, option};
use crate::model::frames::Matrix;
use crate::numeric::Sorting;

/// A text that a search has found, with what it scores.
pub(in crate::decode) struct Scored {
    pub figures: Alternative,
    transcript: Transcript,
    /// The byte offsets at which its words part with no space.
    joints: Vec<usize>,
}

impl Searcher {
    /// The best texts with their scores. Each text is scored afresh, so its figures are exact whichever search found
    /// it.
    pub(in crate::decode) fn alternatives(&self, matrix: &Matrix) -> Result<Found<Scored>> {
        let Found { texts, exact } = self.texts(matrix)?;
        let rewards = self.rewards(matrix);
        let speller = self.constraint.labels.speller.as_ref();
        let is_weighted = speller.is_some_and(|speller| speller.is_weighted);
        let scored = |transcript: Transcript| {
            let aligner = self.aligner(&transcript, matrix, Weighing::MatrixAlone);
            let ln_probability = aligner.ln_probability(matrix.view(), self.sum());
            let objective = match &rewards {
                _ if self.settings.objective == Objective::Levenshtein => {
                    0.0 - strsim::levenshtein(&transcript.text, &self.greedy_text(&rewards)) as f64
                }
                _ if is_weighted => self
                    .aligner(&transcript, matrix, Weighing::WithTransducer)
                    .ln_probability(rewards.view(), self.sum()),
                Cow::Borrowed(_) => ln_probability,
                Cow::Owned(rewards) => aligner.ln_probability(rewards.view(), self.sum()),
            };
            let reading = self.constraint.reading(&transcript.text);
            Scored {
                figures: Alternative {
                    text: transcript.text.clone(),
                    ln_probability,
                    score: objective + reading.weight,
                },
                transcript,
                joints: reading.joints,
            }
        };
        let mut texts: Vec<Scored> = texts.into_iter().map(scored).collect();
        texts.sort_descending(|text| text.figures.score);
        texts.truncate(self.settings.top);
        Ok(Found { texts, exact })
    }

    pub(in crate::decode) fn decode(&self, matrix: &Matrix) -> Result<Decoded> {
        let Settings {
            objective,
            top,
            search,
            ..
        } = self.settings;
        if self.constraint.is_none()
            && objective == Objective::Path
            && top == 1
            && search == Search::Auto
        {
            return Ok(self.decode_greedily(matrix));
        }
        let Found { texts, exact } = self.alternatives(matrix)?;
        let why = if exact {
            message!("no text that satisfies the constraint fits the frames")
        } else {
            message!(
                "the search found no text that satisfies the constraint and fits the frames; try raising {}",
                option("beam")
            )
        };
        let best = texts
            .first()
            .ok_or_else(|| Error::invalid(why.about("nothing fits")))?;
        let aligner = self.aligner(&best.transcript, matrix, Weighing::WithTransducer);
        let alignment = aligner.best(&self.rewards(matrix))?;
        let joints = best.joints.clone();
        let alternatives = texts.into_iter().map(|text| text.figures).collect();
        Ok(Decoded::new(
            alternatives,
            exact,
            alignment,
            &joints,
            &self.constraint,
            matrix,
        ))
    }

    /// With no constraint, the best path takes each frame's best label.
    fn decode_greedily(&self, matrix: &Matrix) -> Decoded {
        let rewards = self.rewards(matrix);
        let alignment = Alignment::of_path(&rewards.best_path(), &self.constraint.labels);
        let best = Alternative {
            text: alignment.text().into(),
            ln_probability: matrix.along(0, &alignment.path),
            score: rewards.along(0, &alignment.path),
        };
        Decoded::new(
            vec![best],
            true,
            Some(alignment),
            &[],
            &self.constraint,
            matrix,
        )
    }
}
