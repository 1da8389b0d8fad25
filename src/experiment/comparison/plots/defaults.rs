//! The plots that a grid gets if its config asks for none.

use super::request::Request;
use crate::experiment::comparison::results::Results;
use crate::experiment::settings::{Settings, key_of};

/// The most sources that each get a panel of a default plot. More panels are too small to read.
const MOST_PANELS: usize = 12;

/// The default plots, or none for a single source with a single run of each model, which has its fixed plots.
pub(super) fn requests(results: &Results) -> Vec<Request> {
    let sources = results.study.sources.len();
    if results.sources.len() == 1 && !results.has_repeats() {
        return Vec::new();
    }
    let by_source = |name: &str, x: &str| Request {
        facet: (2..=MOST_PANELS)
            .contains(&sources)
            .then(|| "source_label".into()),
        ..Request::new(name, x, "kl")
    };
    let mut requests = against_sources(results);
    let settings: Vec<&Settings> = results
        .study
        .models
        .iter()
        .map(|model| &model.settings)
        .collect();
    for (name, column) in [
        ("loss_by_sentences", "sentences"),
        ("training", "checkpoint"),
    ] {
        let values: Vec<_> = settings
            .iter()
            .filter_map(|settings| settings.get(column))
            .collect();
        if values.iter().any(|value| *value != values[0]) {
            requests.push(by_source(name, column));
        }
    }
    for (name, size) in [("loss", "states"), ("loss_by_arcs", "arcs")] {
        let has_sizes = results.records.iter().any(|record| !record[size].is_null());
        if has_sizes && sources <= MOST_PANELS {
            let mut request = by_source(name, size);
            request.x.is_logarithmic = Some(true);
            request.color = Some("family".into());
            requests.push(request);
        }
    }
    requests
}

/// A plot of the loss against each numeric key that the sources sweep, or else against the sources' names.
fn against_sources(results: &Results) -> Vec<Request> {
    let sources = &results.study.sources;
    let settings: Vec<&Settings> = sources.iter().map(|source| &source.settings).collect();
    let varying = Settings::varying(&settings);
    let values = |column: &str| -> indexmap::IndexSet<String> {
        settings
            .iter()
            .filter_map(|own| own.get(column))
            .map(ToString::to_string)
            .collect()
    };
    let is_swept_number = |column: &&str| {
        let is_numeric = settings
            .iter()
            .filter_map(|own| own.get(column))
            .all(|value| value.is_number());
        let is_swept = sources
            .iter()
            .flat_map(|source| &source.swept)
            .any(|swept| swept == column);
        *column != "source_seed" && is_numeric && is_swept
    };
    let mut requests = Vec::new();
    for column in varying.iter().copied().filter(is_swept_number) {
        let mut request = Request::new(&format!("loss_by_source_{}", key_of(column)), column, "kl");
        let mut others = varying.iter().copied().filter(|&other| other != column);
        request.facet = match others.next() {
            Some("source_file" | "source_family") => Some("source".into()),
            other => other.map(String::from),
        };
        let panels = request
            .facet
            .as_ref()
            .map_or(0, |facet| values(facet).len());
        request.facet.take_if(|_| panels > MOST_PANELS);
        requests.push(request);
    }
    if requests.is_empty() && sources.len() > 1 {
        requests.push(Request::new("loss_by_source", "kl", "source_label"));
    }
    requests
}
