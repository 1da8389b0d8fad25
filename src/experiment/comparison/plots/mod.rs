//! The plots of a comparison.
//!
//! A `request` is a `[[plot]]`, or one of the `defaults` of a grid. It picks `points` from the results, joins them in
//! `lines`, and becomes a `chart`. A single source also has the fixed plots of `figures` and `network_figures`.

pub(crate) mod axes;
mod chart;
mod defaults;
mod figures;
mod lines;
mod network_figures;
mod points;
mod request;

pub(super) use request::asked_for;

use super::results::Results;

use crate::report::Report;
use request::Request;

/// Adds the plots that the config has `asked` for to the report, or the usual ones if it asks for none.
pub(super) fn add_to(report: &mut Report, asked: &[Request], results: &Results) {
    let usual = if asked.is_empty() {
        defaults::requests(results)
    } else {
        Vec::new()
    };
    for request in asked.iter().chain(&usual) {
        let drawn = chart::figure(request, results);
        report.attach_csv(&request.name, &drawn.records);
        report.figures.push(drawn.figure);
        for shortfall in drawn.shortfalls.iter().filter(|_| !asked.is_empty()) {
            report.plot_warnings.push(format!(
                "the caption of the plot {} says: {shortfall}",
                request.name
            ));
        }
    }
    if let Some(source) = results.only_source().filter(|_| asked.is_empty()) {
        let fixed = figures::all(&source.inspection, &source.lengths, &results.outcomes);
        let is_replaced = |name: &str| usual.iter().any(|request| request.name == name);
        report.figures.extend(
            fixed
                .into_iter()
                .filter(|figure| !is_replaced(&figure.name)),
        );
    }
}
