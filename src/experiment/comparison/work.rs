//! Computing a study's rows, or recalling them from its parts. Small rows run side by side, and each large one has all
//! of the threads and memory to itself.

use indexmap::IndexMap;

use super::model_files::ModelFiles;
use super::networks;
use super::outcome::{Bench, Outcome, Sections};
use super::parts::{Part, Parts};
use super::recipes::Recipe;
use super::source_figures::{self, SourceFigures};
use super::study::{Instance, Row, Study};
use crate::approximate::{Effort, Grown};
use crate::divergence::compare::Reference;
use crate::divergence::estimate::Sampling;
use crate::divergence::explanation::Explainer;
use crate::error::{Error, Result, Warnings};
use crate::experiment::config::{AsKeys, ConfigFile, in_keys};
use crate::model::Model;
use crate::numeric::{Stage, parallel};

/// The most rules or arcs of a source whose rows may be small.
const SMALL_SOURCE: usize = 2000;

/// What a run needs to compute any of its rows.
pub(super) struct Work<'a> {
    pub study: &'a Study,
    pub file: &'a ConfigFile,
    pub parts: Parts,
    /// Where the built models are written, with the stem of each row's file.
    pub model_files: Option<(&'a ModelFiles, Vec<String>)>,
}

/// The figures of an instance of a source, and of those of its rows that were asked for.
pub(super) struct Done {
    pub source: Result<SourceFigures>,
    /// The warnings about the source.
    pub warnings: Warnings,
    /// Each row's index in the study, with its outcome.
    pub rows: Vec<(usize, Outcome)>,
}

/// A source that has been read, with the rows that are wanted of it.
struct Loaded<'a> {
    model: Model,
    parts: Parts,
    rows: &'a [usize],
}

impl Work<'_> {
    /// What was done for each instance of a source, if `rows` has any of its rows.
    ///
    /// # Errors
    /// If the job is cancelled, or a model's file cannot be written.
    pub fn run(&self, rows: &[usize]) -> Result<Vec<Option<Done>>> {
        let instances = &self.study.instances;
        let mut by_instance = vec![Vec::new(); instances.len()];
        for &row in rows {
            by_instance[self.study.rows[row].instance].push(row);
        }
        let stage = Stage::new("models", rows.len());
        let side_by_side = |(instance, rows): (&Instance, &Vec<usize>)| {
            if instances.len() == 1 || rows.is_empty() {
                return Ok(None);
            }
            self.on_source(instance, rows, &stage, |source| {
                rows.iter().all(|&row| self.is_small(row, source))
            })
        };
        let mut done = parallel::try_map(instances.iter().zip(&by_instance), side_by_side)?;
        for (at, rows) in by_instance.iter().enumerate() {
            if done[at].is_none() && (!rows.is_empty() || instances.len() == 1) {
                done[at] = self.on_source(&instances[at], rows, &stage, |_| true)?;
            }
        }
        Ok(done)
    }

    /// Does the rows of one source, unless it is not `suitable`.
    fn on_source(
        &self,
        instance: &Instance,
        rows: &[usize],
        stage: &Stage,
        suitable: impl Fn(&Model) -> bool,
    ) -> Result<Option<Done>> {
        let mut warnings = Warnings::default();
        let plan = &self.study.sources[instance.source];
        let model = match plan.load(instance.seed.unwrap_or(0), self.file, &mut warnings) {
            Ok(model) if !suitable(&model) => return Ok(None),
            Ok(model) => model,
            Err(error) => return self.without_source(error, warnings, rows, stage).map(Some),
        };
        let source = Loaded {
            parts: self.parts.of_source(&model),
            model,
            rows,
        };
        let mut outcomes = IndexMap::new();
        let known: Option<SourceFigures> = source
            .parts
            .recall(source_figures::KEY, None)
            .map(|part| part.row);
        if known.is_some() {
            self.each_row(&source, None, &mut outcomes, stage)?;
        }
        let figures = match known {
            Some(figures) if outcomes.len() == rows.len() => figures,
            known => {
                let (reference, figures) = match self.prepare(&source, known) {
                    Ok(prepared) => prepared,
                    Err(error) => {
                        return self.without_source(error, warnings, rows, stage).map(Some);
                    }
                };
                let explainer = self
                    .sections()
                    .explanation
                    .map(|seed| Explainer::new(&reference.source, seed));
                let bench = Bench {
                    reference: &reference,
                    grown: Grown::default(),
                    explainer,
                    sections: self.sections(),
                    longest: figures.longest_length(),
                };
                self.each_row(&source, Some(&bench), &mut outcomes, stage)?;
                figures
            }
        };
        for warning in &figures.warnings {
            warnings.push(warning);
        }
        let figures = figures.drawing_if(self.study.draws(), &source.model);
        Ok(Some(Done {
            source: Ok(figures),
            warnings,
            rows: outcomes.into_iter().collect(),
        }))
    }

    /// The rows of a source that has failed.
    fn without_source(
        &self,
        error: Error,
        warnings: Warnings,
        rows: &[usize],
        stage: &Stage,
    ) -> Result<Done> {
        let error = error.map_message(|message| message.reworded(&AsKeys));
        let mut failed = Vec::new();
        for &row in rows {
            let cause = error.clone().about("its source");
            failed.push((
                row,
                Outcome::failed(&self.study.rows[row].plan.name, &cause),
            ));
            stage.step()?;
        }
        Ok(Done {
            source: Err(error),
            warnings,
            rows: failed,
        })
    }

    /// Prepares a source for comparison, and keeps its figures unless they are `known`.
    fn prepare(
        &self,
        source: &Loaded,
        known: Option<SourceFigures>,
    ) -> Result<(Reference, SourceFigures)> {
        let seed = self.study.seeds[0];
        let sampling = self.study.samples.map(|samples| Sampling { samples, seed });
        let mut warnings = Warnings::default();
        let reference = Reference::new(
            &source.model,
            sampling,
            self.study.max_states,
            &mut warnings,
        )?;
        if let Some(figures) = known {
            return Ok((reference, figures));
        }
        let part = Part {
            row: SourceFigures::of(&reference, &warnings)?,
            built: None,
        };
        source.parts.keep(source_figures::KEY, None, &part)?;
        Ok((reference, part.row))
    }

    fn sections(&self) -> Sections {
        Sections {
            has_drawing: self.study.draws(),
            explanation: self.study.explains().then_some(self.study.seeds[0]),
        }
    }

    /// Whether a row needs so little memory, and gains so little from more threads, that it runs beside others.
    fn is_small(&self, row: usize, source: &Model) -> bool {
        let size = source.size();
        let is_small_source = size
            .rules
            .or(size.arcs)
            .is_some_and(|size| size <= SMALL_SOURCE);
        let recipe = &self.study.rows[row].plan.recipe;
        is_small_source && recipe.is_small(source.vocabulary().len(), self.file)
    }

    /// Adds the outcomes that `outcomes` lacks. Without a `bench`, it adds only those that are kept.
    fn each_row(
        &self,
        source: &Loaded,
        bench: Option<&Bench>,
        outcomes: &mut IndexMap<usize, Outcome>,
        stage: &Stage,
    ) -> Result<()> {
        let missing = source
            .rows
            .iter()
            .copied()
            .filter(|row| !outcomes.contains_key(row));
        let is_network =
            |&row: &usize| matches!(self.study.rows[row].plan.recipe, Recipe::Network(_));
        let (of_networks, others): (Vec<usize>, Vec<usize>) = missing.partition(is_network);
        let reference = bench.map(|bench| bench.reference);
        for (row, outcome) in networks::outcomes(
            &of_networks,
            &self.study.rows,
            self.file,
            &source.parts,
            reference,
        )? {
            outcomes.insert(row, outcome);
            stage.step()?;
        }

        let (small, large): (Vec<usize>, Vec<usize>) = others
            .iter()
            .partition(|&&row| self.is_small(row, &source.model));
        let in_turn = |rows: Vec<usize>| -> Result<Vec<(usize, Outcome)>> {
            let mut done = Vec::new();
            for row in rows {
                if let Some(outcome) = self.outcome(row, &source.parts, bench)? {
                    done.push((row, outcome));
                    stage.step()?;
                }
            }
            Ok(done)
        };
        outcomes.extend(parallel::concatenated(parallel::try_map(
            self.batches(small),
            in_turn,
        )?));
        outcomes.extend(in_turn(large)?);
        Ok(())
    }

    /// Groups the rows that must run in turn, since each search goes on from the one before it. Any other row is a
    /// batch by itself.
    fn batches(&self, rows: Vec<usize>) -> Vec<Vec<usize>> {
        let mut searches: IndexMap<&Effort, Vec<usize>> = IndexMap::new();
        let mut others = Vec::new();
        for row in rows {
            match self.study.rows[row].plan.recipe.shared_search() {
                Some(effort) => searches.entry(effort).or_default().push(row),
                None => others.push(vec![row]),
            }
        }
        searches.into_values().chain(others).collect()
    }

    /// A row's outcome, with its model written. `None` if it is not kept and there is no `bench` to compute it on.
    fn outcome(
        &self,
        index: usize,
        parts: &Parts,
        bench: Option<&Bench>,
    ) -> Result<Option<Outcome>> {
        let row = &self.study.rows[index];
        let mut warnings = Warnings::default();
        let part = self
            .part(row, parts, bench, &mut warnings)
            .unwrap_or_else(|error| {
                Some(Part {
                    row: Outcome::failed(&row.plan.name, &error),
                    built: None,
                })
            });
        let Some(Part {
            row: mut outcome,
            built,
        }) = part
        else {
            return Ok(None);
        };
        for warning in &outcome.warnings {
            warnings.push(warning);
        }
        if let Some((model, (files, stems))) = built.zip(self.model_files.as_ref()) {
            outcome.file = Some(files.write(&stems[index], &model, &mut warnings)?);
        }
        outcome.warnings = in_keys(&warnings);
        Ok(Some(outcome))
    }

    fn part(
        &self,
        row: &Row,
        parts: &Parts,
        bench: Option<&Bench>,
        warnings: &mut Warnings,
    ) -> Result<Option<Part<Outcome>>> {
        let input = row.plan.input(self.file, warnings)?;
        let key = row.plan.key();
        if let Some(Part { row: kept, built }) = parts.recall::<Outcome>(&key, input.as_ref())
            && let Some(outcome) = kept.with_only(self.sections())
        {
            return Ok(Some(Part {
                row: outcome,
                built,
            }));
        }
        let Some(bench) = bench else { return Ok(None) };
        let _stage = Stage::new(&row.label, 1);
        let part = Outcome::of(&row.plan, input.as_ref(), bench)?;
        parts.keep(&key, input.as_ref(), &part)?;
        Ok(Some(part))
    }
}
