//! The tests of the program and the library as their users meet them. They are one binary, which is linked once.

/// The program is a client of the public library: here its source is compiled as another crate's.
#[allow(dead_code, reason = "it is only compiled")]
#[path = "../src/cli/mod.rs"]
mod cli;
mod commands;
mod common;
mod corpora;
#[cfg(unix)]
mod docs;
mod experiments;
mod library;
#[cfg(unix)]
mod real_tools;
mod recognize;
mod reports;
#[cfg(target_os = "linux")]
mod slurm;
mod source;
mod studies;
