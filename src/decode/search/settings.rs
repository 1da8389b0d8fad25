//! What a search is asked to find, and how.

use crate::decode::options::{DecodeOptions, Objective, Search};
use crate::error::{Error, Result, message, option};
use crate::transform::DEFAULT_STATE_LIMIT;

/// The options that concern the search, with every default filled in.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub objective: Objective,
    pub search: Search,
    pub top: usize,
    pub beam: usize,
    /// The nats taken off for each blank frame.
    pub blank_penalty: f64,
    pub max_states: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            objective: Objective::Path,
            search: Search::Auto,
            top: 1,
            beam: DecodeOptions::default().beam,
            blank_penalty: 0.0,
            max_states: DEFAULT_STATE_LIMIT,
        }
    }
}

impl Settings {
    /// Fails if the search cannot give what is asked of it.
    pub(in crate::decode) fn check(&self) -> Result<()> {
        let finds_one_path = !matches!(self.search, Search::Auto | Search::Exact | Search::Beam);
        if finds_one_path && (self.top > 1 || self.objective != Objective::Path) {
            return Err(Error::invalid(message!(
                "this search finds one best path; for {} or another objective, leave {} out",
                option("top"),
                option("search")
            )));
        }
        Ok(())
    }
}
