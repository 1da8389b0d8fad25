//! Helpers for code that can be cancelled. They keep a cancellation apart from a failure that has a fallback.

use std::sync::OnceLock;

use super::job::Stage;
use crate::error::{Error, Result};

/// The value in `cell`, which `make` computes if the cell is empty. An error is not stored, since a cancellation or a
/// memory limit applies to one job and the cell may outlive it.
pub(crate) fn get_or_make<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let value = make()?;
    Ok(cell.get_or_init(|| value))
}

/// Turns the error of an attempt that has a fallback into `None`. A cancellation stays an error.
pub(crate) fn attempt<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        Err(_) => Ok(None),
    }
}

/// A [`Stage`] for work of unknown length that is usually short. It opens only once the work has proved long.
pub(crate) struct LazyStage {
    name: &'static str,
    interval: usize,
    next_check: usize,
    stage: Option<Stage>,
}

impl LazyStage {
    /// A stage that checks for cancellation after every `interval` units of work.
    pub fn new(name: &'static str, interval: usize) -> Self {
        Self {
            name,
            interval,
            next_check: interval,
            stage: None,
        }
    }

    /// Records that `work` units are done in all, and fails if a check is due and the job is cancelled.
    #[inline]
    pub fn reach(&mut self, work: usize) -> Result<()> {
        if work < self.next_check {
            return Ok(());
        }
        self.check(work)
    }

    #[cold]
    fn check(&mut self, work: usize) -> Result<()> {
        self.next_check = work.saturating_add(self.interval);
        let stage = self.stage.get_or_insert_with(|| Stage::new(self.name, 1));
        // The share that is done is unknown. Reporting zero keeps the listener from estimating a time.
        stage.reach(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fallback_follows_a_failure_but_not_a_cancellation() {
        assert!(matches!(
            attempt::<()>(Err(Error::NotConverged(1.0))),
            Ok(None)
        ));
        assert!(matches!(
            attempt::<()>(Err(Error::Cancelled)),
            Err(Error::Cancelled)
        ));
    }
}
