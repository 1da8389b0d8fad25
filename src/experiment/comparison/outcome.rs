//! What a comparison finds out about one model.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::parts::Part;
use super::recipes::{Compared, PlannedRow};
use super::study::Row;
use crate::approximate::Grown;
use crate::divergence::compare::{Comparison, Reference};
use crate::divergence::comparison::PositionLoss;
use crate::divergence::explanation::{Explainer, Explanation};
use crate::divergence::losses::{self, Loss};
use crate::error::{Error, Result, Warnings};
use crate::experiment::config::in_keys;
use crate::model::Model;
use crate::numeric::Weight;
use crate::numeric::cancel::attempt;
use crate::report::drawing::{self, Drawing};
use crate::report::{Detail, tables};
use crate::sentences::lengths;

/// The number of arcs that are listed for each model, of those whose weights lose the most bits.
const WORST_ARCS: usize = 8;

/// The source, caches and settings that all rows of a comparison share.
pub(super) struct Bench<'a> {
    pub reference: &'a Reference,
    /// The automata that searches have found so far, from which a search for another size goes on.
    pub grown: Grown,
    /// Traces a model's loss to prefixes. It is `None` if the config sets `explain = false`.
    pub explainer: Option<Explainer<'a>>,
    pub sections: Sections,
    /// The longest sentence length whose probability is reported.
    pub longest: usize,
}

/// The parts of a model's section of the page that a run may leave out.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Sections {
    pub has_drawing: bool,
    /// The seed of the explanation, if there is one.
    pub explanation: Option<u64>,
}

/// What is kept of a model once it has been compared. The model itself may be too large to keep.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Outcome {
    pub row: Comparison,
    /// The family of the planned row. This and the next three fields come from the study, and are not kept.
    #[serde(skip)]
    pub family: String,
    /// The row's name, with its seed if it has several.
    #[serde(skip)]
    pub label: String,
    /// The index of the config's entry that asks for the model.
    #[serde(skip)]
    pub entry: usize,
    #[serde(skip)]
    pub is_file: bool,
    sections: Sections,
    /// The probability of each sentence length, from 0.
    pub lengths: Option<Vec<f64>>,
    /// The name of the model's file within the report's folder. Each run sets it anew.
    pub file: Option<String>,
    drawing: Option<Drawing>,
    explanation: Option<Explanation>,
    /// The error that prevented an explanation, if the config asked for one.
    unexplained: Option<String>,
    refit: Option<Refit>,
    unknown_cost_bits: Option<f64>,
    pub warnings: Vec<String>,
    /// For a network, its x coordinate in the plot of loss over training.
    pub checkpoint: Option<f64>,
}

/// What fitting a model's weights to the source would save, and where.
#[derive(Serialize, Deserialize)]
struct Refit {
    gain_bits: f64,
    worst_arcs: Vec<Loss>,
}

fn explain(explainer: &Explainer, plan: &PlannedRow, compared: &Compared) -> Result<Explanation> {
    let mut explanation = explainer.explain(&compared.model, &compared.row)?;
    if plan.searches()
        && let Ok(automaton) = compared.model.automaton()
        && let Some(counts) = &compared.counts
    {
        explanation.states = explainer.states(automaton, counts)?;
    }
    Ok(explanation)
}

impl Outcome {
    /// Builds the model of a planned row, and compares it with the source.
    pub fn of(plan: &PlannedRow, input: Option<&Model>, bench: &Bench) -> Result<Part<Self>> {
        let mut warnings = Warnings::default();
        let compared = plan.compare(input, bench.reference, &bench.grown, &mut warnings)?;
        let lengths = attempt(lengths::of_model(&compared.model, bench.longest))?;
        let mut explanation = None;
        let mut unexplained = None;
        if let Some(explainer) = &bench.explainer {
            match explain(explainer, plan, &compared) {
                Ok(found) => explanation = Some(found),
                // An outcome that was cut short must not be kept as a finished one.
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(error) => unexplained = Some(error.to_string()),
            }
        }
        let automaton = compared.model.automaton().ok();
        let has_finite_loss = compared
            .row
            .covered_cross_entropy_bits
            .is_some_and(f64::is_finite);
        let refit = match (automaton, &compared.counts) {
            (Some(automaton), Some(counts)) if has_finite_loss => {
                let (gain_bits, worst_arcs) = losses::against_refit(automaton, counts, WORST_ARCS);
                Some(Refit {
                    gain_bits,
                    worst_arcs,
                })
            }
            _ => None,
        };
        let counts = compared.counts.as_deref();
        let outcome = Self {
            row: compared.row,
            lengths,
            sections: bench.sections,
            drawing: automaton
                .filter(|_| bench.sections.has_drawing)
                .and_then(|automaton| drawing::draw(automaton, counts)),
            explanation,
            unexplained,
            refit,
            unknown_cost_bits: compared.unknown_cost_bits,
            warnings: in_keys(&warnings),
            ..Self::default()
        };
        Ok(Part {
            row: outcome,
            built: plan.builds().then_some(compared.model),
        })
    }

    /// This outcome with just the `wanted` sections, or `None` if it lacks one of them.
    pub fn with_only(mut self, wanted: Sections) -> Option<Self> {
        let lacks_drawing = wanted.has_drawing && !self.sections.has_drawing;
        let lacks_explanation =
            wanted.explanation.is_some() && wanted.explanation != self.sections.explanation;
        if lacks_drawing || lacks_explanation {
            return None;
        }
        self.drawing.take_if(|_| !wanted.has_drawing);
        self.explanation.take_if(|_| wanted.explanation.is_none());
        self.unexplained.take_if(|_| wanted.explanation.is_none());
        Some(self)
    }

    /// Records which `row` of the study this is, and which `entry` asked for it.
    pub fn place(&mut self, row: &Row, entry: usize) {
        self.family.clone_from(&row.plan.family);
        self.label.clone_from(&row.label);
        self.entry = entry;
        self.is_file = row.plan.is_file();
    }

    /// The single figures that the model has beyond those of its comparison.
    pub fn own_figures(&self) -> Value {
        let gain = self.refit.as_ref().map(|refit| refit.gain_bits);
        json!({ "refit_gain_bits": gain, "unknown_cost_bits": self.unknown_cost_bits })
    }

    /// The loss at each position in the sentence. It is measured on a network's text, and for any other model on the
    /// sample that its explanation drew.
    pub fn positions(&self) -> &[PositionLoss] {
        match &self.explanation {
            Some(explanation) => &explanation.positions,
            None => &self.row.positions,
        }
    }

    /// The outcome of a network's checkpoint. The losses of single sentences are dropped, being as long as the text.
    pub fn of_network(row: Comparison, checkpoint: f64) -> Self {
        Self {
            row: Comparison {
                sentences: Vec::new(),
                ..row
            },
            checkpoint: Some(checkpoint),
            ..Self::default()
        }
    }

    pub fn failed(name: &str, error: &Error) -> Self {
        Self {
            row: Comparison::failed(name, error),
            ..Self::default()
        }
    }

    /// The model's entry in `results.json`.
    pub fn json(&self) -> Value {
        let refit = self.refit.as_ref();
        let mut model = json!(self.row);
        model["refit_gain_bits"] = json!(refit.map(|refit| refit.gain_bits));
        model["worst_arcs"] = json!(refit.map(|refit| &refit.worst_arcs));
        model["length_probabilities"] = json!(self.lengths);
        model["checkpoint"] = json!(self.checkpoint);
        model["unknown_cost_bits"] = json!(self.unknown_cost_bits);
        model["file"] = json!(self.file);
        model["explanation"] = json!(self.explanation);
        model
    }

    /// The model's section of the page.
    pub fn into_detail(self, colour: usize) -> Detail {
        let notes = self.notes();
        let by_position = tables::positions(std::slice::from_ref(&self.row));
        let refit = self.refit.filter(|refit| !refit.worst_arcs.is_empty());
        Detail {
            title: self.label,
            notes,
            drawing: self.drawing.map(|drawing| drawing.svg),
            explanation: self.explanation,
            colour,
            table: refit
                .map(|refit| tables::losses(&refit.worst_arcs))
                .or(by_position),
        }
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(reason) = &self.row.error {
            notes.push(format!("Failed: {reason}"));
        }
        if let Some(share) = self
            .drawing
            .as_ref()
            .and_then(|drawing| drawing.shown_share)
        {
            notes.push(format!(
                "Rare arcs are left out of the drawing; the others take {:.0}% of the steps.",
                (100.0 * share).floor()
            ));
        }
        if let Some(reason) = &self.unexplained {
            notes.push(format!(
                "Its loss could not be traced to prefixes: {reason}."
            ));
        }
        if let Some(sentence) = &self.row.rejected_example {
            let sentence = tables::quoted(sentence);
            notes.push(format!("A shortest sentence that it rejects: {sentence}."));
        }
        if let Some(mass) = self.row.lost_mass.filter(|&mass| mass > 0.0) {
            notes.push(format!(
                "On average it gives {} of its probability to labels that the source lacks.",
                Weight::new(mass).short()
            ));
        }
        if let Some(bits) = self.unknown_cost_bits {
            notes.push(format!(
                "Its room for unknown words costs {bits:.4} bits a sentence."
            ));
        }
        match &self.refit {
            Some(refit) if refit.worst_arcs.is_empty() => {
                notes.push("Its weights are the best for its arcs.".into())
            }
            Some(refit) => notes.push(format!(
                "Refitting its weights would save {:.4} bits a sentence. \
                 These arcs lose most; others, which have too much weight, win some back.",
                refit.gain_bits
            )),
            None => {}
        }
        notes
    }
}
