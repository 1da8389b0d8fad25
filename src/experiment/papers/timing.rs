//! Timing work that may be too quick to time once.

use std::time::{Duration, Instant};

use crate::error::Result;

/// Work is repeated for this long, so that some run of it is likely to go undisturbed.
const REPEAT_FOR: Duration = Duration::from_millis(20);

/// Repeats `work` for [`REPEAT_FOR`], and returns its result and the seconds that its fastest run took.
pub(super) fn timed<T>(mut work: impl FnMut() -> Result<T>) -> Result<(T, f64)> {
    let began = Instant::now();
    let mut least_seconds = f64::INFINITY;
    loop {
        let start = Instant::now();
        let result = work()?;
        least_seconds = least_seconds.min(start.elapsed().as_secs_f64());
        if began.elapsed() > REPEAT_FOR {
            return Ok((result, least_seconds));
        }
    }
}
