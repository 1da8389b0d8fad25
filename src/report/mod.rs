//! Results as people read them.
//!
//! Tables serve the terminal and reports alike. The rest needs the feature `plots`, and makes what every experiment
//! writes: a table in three forms, `results.json`, plots, and one page that holds them all.

mod learning;
mod printable;
mod recognition;
mod results;
pub(crate) mod table;
pub(crate) mod tables;

#[cfg(feature = "plots")]
mod contents;
#[cfg(feature = "plots")]
pub(crate) mod drawing;
#[cfg(feature = "plots")]
pub(crate) mod explanation;
#[cfg(feature = "plots")]
mod files;
#[cfg(feature = "plots")]
mod folder;
#[cfg(feature = "plots")]
mod font;
#[cfg(feature = "plots")]
mod notebook;
#[cfg(feature = "plots")]
mod page;
#[cfg(feature = "plots")]
pub(crate) mod plot;
#[cfg(feature = "plots")]
mod table_formats;

#[cfg(feature = "plots")]
pub(crate) use contents::{Detail, Figure, Report, RowLinks, Summary};
#[cfg(feature = "plots")]
pub(crate) use folder::{File, Folder, MODELS, PAGE};
