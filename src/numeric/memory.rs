//! Refusing a job that cannot fit in memory before it starts.

use crate::error::{Error, Result};

/// Overrides the limit, in gigabytes.
const VARIABLE: &str = "GRAMATA_MEMORY_GB";
/// Assumed where the system does not tell.
const USUAL_MEMORY: f64 = 16e9;

/// The bytes that one job may use: three quarters of the machine's memory, or of its control group's.
pub(crate) fn limit() -> f64 {
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|&value| value > 0.0);
    if let Some(gigabytes) = std::env::var(VARIABLE).ok().and_then(|text| number(&text)) {
        return gigabytes * 1e9;
    }
    let read = |path| std::fs::read_to_string(path).ok();
    let machine = read("/proc/meminfo").and_then(|text| Some(number(text.split_whitespace().nth(1)?)? * 1024.0));
    let group = read("/sys/fs/cgroup/memory.max").and_then(|text| number(&text));
    0.75 * machine.unwrap_or(USUAL_MEMORY).min(group.unwrap_or(f64::INFINITY))
}

/// Fails if `job` needs more than the limit.
pub(crate) fn require(bytes: f64, job: impl FnOnce() -> String) -> Result<()> {
    if bytes <= limit() { Ok(()) } else { Err(refusal(bytes, &job())) }
}

pub(crate) fn refusal(bytes: f64, job: &str) -> Error {
    let (needed, limit) = (size(bytes), size(limit()));
    Error::TooLarge(format!(
        "{job} needs an estimated {needed} of memory, and the limit is {limit} ({VARIABLE} sets it)"
    ))
}

fn size(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", (bytes / 1e6).ceil()),
        ..1e15 => format!("{:.1} GB", bytes / 1e9),
        _ => format!("{:.1e} GB", bytes / 1e9),
    }
}
