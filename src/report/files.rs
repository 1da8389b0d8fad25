//! A report as the files of its folder.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use super::contents::{Figure, Report};
use super::folder::{File, Folder, PAGE, RESULTS};
use super::plot::Images;
use super::table::Table;
use super::{page, table_formats};
use crate::error::{Result, Warnings, some_of};
use crate::numeric::{Stage, parallel};

impl Report {
    /// Writes the report into `folder`. Nothing is written until every plot is drawn, and the page is written after the
    /// tables and plots.
    ///
    /// The `warnings` that this adds are about the plots and this machine's fonts, and are not among the report's own.
    pub fn write(&self, folder: &Path, warnings: &mut Warnings) -> Result<()> {
        let _stage = Stage::new("writing the report", 1);
        let draw = |figure: &Figure| {
            let svg = figure.plot.svg()?;
            Ok((Images::of(&svg)?, svg))
        };
        let plots: Vec<(Images, String)> = parallel::try_map(self.figures.iter(), draw)?;
        let page = page::render(self, plots.iter().map(|(_, svg)| svg.as_str()))?;
        let mut files = self.attachments.clone();
        files.extend(self.table_files(self.table_name, &self.table, &self.records));
        if let Some(summary) = &self.over_seeds {
            files.extend(self.table_files("summary", &summary.table, &summary.records));
        }
        files.push(File::new(RESULTS, format!("{:#}\n", self.json())));
        let mut missing = BTreeSet::new();
        for (Figure { name, .. }, (images, svg)) in self.figures.iter().zip(plots) {
            files.push(File::new(format!("{name}.svg"), svg));
            files.push(File::new(format!("{name}.png"), images.png));
            files.push(File::new(format!("{name}.pdf"), images.pdf));
            missing.extend(images.missing);
        }
        files.push(File::new(PAGE, page));
        for warning in &self.plot_warnings {
            warnings.push(warning);
        }
        warn_of_missing_glyphs(&missing, warnings);
        Folder::open(folder)?.keeping(&self.inputs).replace(&files)
    }

    /// A table in its three forms, each with the caveats that a reader of that file alone needs.
    fn table_files(&self, stem: &str, table: &Table, records: &[Value]) -> [File; 3] {
        let mut records = records.to_vec();
        // Rows that do not list their own caveats get all of the report's.
        for record in records
            .iter_mut()
            .filter(|record| record.get("caveats").is_none() && !self.warnings.is_empty())
        {
            record["caveats"] = self.warnings.join(" | ").into();
        }
        let notes = table_formats::notes(table, &self.warnings);
        [
            File::new(format!("{stem}.csv"), table_formats::csv(&records)),
            File::new(format!("{stem}.md"), table_formats::markdown(table, &notes)),
            File::new(format!("{stem}.tex"), table_formats::latex(table, &notes)),
        ]
    }
}

fn warn_of_missing_glyphs(missing: &BTreeSet<char>, warnings: &mut Warnings) {
    let named = |&character: &char| format!("{character} (U+{:04X})", u32::from(character));
    if !missing.is_empty() {
        warnings.push(format!(
            "no installed font has {}, so the PNG and PDF plots show boxes there; install one that does, such as a Noto font",
            some_of(missing.iter().map(named))
        ));
    }
}
