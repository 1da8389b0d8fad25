//! The main experiment: a grid of sources, models and seeds, with a row of the report's table for each.
//!
//! | Step | Files |
//! |---|---|
//! | Plan and check the grid | `study`, from `sources` and `entries`, within `limit` |
//! | Compute its rows | `work`, which builds a model by its `recipes`, and measures it in `outcome` or `networks` |
//! | Keep them | `parts` caches finished rows and `source_figures`, and `model_files` writes the built models |
//! | Report them | `results` has the `columns`, from which come the `summary`, the `findings` and the `plots` |

mod columns;
pub(crate) mod entries;
mod findings;
mod limit;
pub(crate) mod model_files;
mod networks;
mod outcome;
mod parts;
pub(crate) mod plots;
pub(crate) mod recipes;
mod results;
mod source_figures;
mod sources;
mod study;
mod summary;
mod work;

use std::path::Path;

use super::config::ConfigFile;
use super::shard::Shard;
use crate::analysis::inspect::Inspection;
use crate::divergence::compare::Comparison;
use crate::error::{Result, Warnings};
use crate::report::{Report, Summary};
use model_files::ModelFiles;
use parts::Parts;
use results::Results;
use study::Study;
use summary::Group;
use work::Work;

/// A finished comparison: its report, and the same figures as values.
pub(super) struct Finished {
    pub report: Report,
    /// The source, if there is only one.
    pub source: Option<Inspection>,
    pub models: Vec<Comparison>,
}

/// Runs a comparison, and caches each row in `folder` as it finishes. If a `shard` is given, the report has only that
/// shard's rows and must not be written.
pub(super) fn run(
    file: &ConfigFile,
    folder: &Path,
    shard: Option<Shard>,
    warnings: &mut Warnings,
) -> Result<Finished> {
    let study = Study::read(file)?;
    if study.seeds.len() > 1
        && study
            .rows
            .iter()
            .all(|row| row.settings.get("seed").is_none())
    {
        warnings.push("no source or model depends on a seed, so each row is computed once");
    }
    let asked_plots = plots::asked_for(&study, file)?;
    let mut rows: Vec<usize> = (0..study.rows.len()).collect();
    if let Some(shard) = shard {
        rows = shard.select(rows);
    }

    let format = study.model_format.filter(|_| shard.is_none());
    let mut model_files = format.map(|format| ModelFiles::new(folder, format));
    let stems = model_files.as_mut().map(|files| file_stems(&study, files));
    let sampling = study.samples.map(|samples| (samples, study.seeds[0]));
    let work = Work {
        study: &study,
        file,
        parts: Parts::new(folder, &format!("{:?}", (sampling, study.max_states))),
        model_files: model_files.as_ref().zip(stems),
    };
    let results = Results::new(&study, work.run(&rows)?, warnings);
    if let [Some(Err(error))] = &results.sources[..] {
        return Err(error.clone());
    }

    let mut report = report_of(&results);
    if shard.is_none() {
        plots::add_to(&mut report, &asked_plots, &results);
    }
    if let Some(files) = model_files {
        report.attachments.extend(files.finish()?);
    }
    report.inputs = study
        .paths()
        .iter()
        .flat_map(|path| file.resolve(path))
        .collect();
    let source = results
        .only_source()
        .map(|source| source.inspection.clone());
    let models = results.comparisons();
    (report.details, report.links) = results.into_details();
    Ok(Finished {
        report,
        source,
        models,
    })
}

/// The stem of the file of each row's model. They are settled in the rows' order, before any row is computed.
fn file_stems(study: &Study, files: &mut ModelFiles) -> Vec<String> {
    let mut stems = Vec::new();
    for row in &study.rows {
        stems.push(if row.plan.builds() {
            files.unused_stem(&row.label)
        } else {
            String::new()
        });
    }
    stems
}

/// The report's tables and figures in words, without its plots and sections.
fn report_of(results: &Results) -> Report {
    let groups = summary::groups(results);
    let mut report = Report::new(results.study.title.clone(), "comparison", results.table());
    report.summary = findings::sentences(results, &groups).join(" ");
    report.results = results.json(&Vec::from_iter(groups.iter().map(Group::json)));
    report.records.clone_from(&results.records);
    report.failures = results.failures();
    report.over_seeds = results.has_repeats().then(|| Summary {
        table: summary::table(&groups, results),
        records: groups.iter().map(Group::record).collect(),
    });
    report
}
