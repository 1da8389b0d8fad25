//! Refusing a job that cannot fit in memory before it starts.

use std::path::Path;
use std::sync::OnceLock;

use crate::error::{Error, Message, Result, message};

/// The environment variable that sets the limit, in gigabytes.
const VARIABLE: &str = "GRAMATA_MEMORY_GB";
/// The bytes of memory that are assumed if the system does not report them.
const USUAL_MEMORY: f64 = 16e9;

/// The share of the memory that a job may use. It is below 1 because estimates of memory leave some things out.
const USABLE_SHARE: f64 = 0.75;

/// The bytes that one job may use: what the caller or the environment sets, or else three quarters of the least of the
/// machine's memory, the limits of the process's control groups, and the limit on its address space.
pub(crate) fn limit() -> f64 {
    static OF_SYSTEM: OnceLock<f64> = OnceLock::new();
    let from_environment = || Some(number(&std::env::var(VARIABLE).ok()?)? * 1e9);
    let of_system = || {
        *OF_SYSTEM
            .get_or_init(|| USABLE_SHARE * available(|path| std::fs::read_to_string(path).ok()))
    };
    super::job::memory_bytes()
        .or_else(from_environment)
        .unwrap_or_else(of_system)
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|&value| value > 0.0)
}

/// The bytes of memory that the process may have, according to the system's files as `read` gives them.
fn available(read: impl Fn(&Path) -> Option<String>) -> f64 {
    let field = |file: &str, name: &str| {
        let text = read(Path::new(file))?;
        number(
            text.lines()
                .find_map(|line| line.strip_prefix(name))?
                .split_whitespace()
                .next()?,
        )
    };
    let mut least =
        field("/proc/meminfo", "MemTotal:").map_or(USUAL_MEMORY, |kibibytes| kibibytes * 1024.0);
    least = least.min(field("/proc/self/limits", "Max address space").unwrap_or(least));
    // A line is `number:controllers:path`. A batch system puts its limit on the process's group or on one above it.
    let groups = read(Path::new("/proc/self/cgroup")).unwrap_or_else(|| "0::/".into());
    for line in groups.lines() {
        let (folder, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, controllers, group]
                if controllers
                    .split(',')
                    .any(|controller| controller == "memory") =>
            {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let bytes =
                read(&Path::new(folder).join(group).join(file)).and_then(|text| number(&text));
            least = least.min(bytes.unwrap_or(least));
        }
    }
    least
}

/// Fails if `bytes` is above the limit. `job` describes the work for the error message.
pub(crate) fn require(bytes: f64, job: impl FnOnce() -> String) -> Result<()> {
    if bytes <= limit() {
        Ok(())
    } else {
        Err(refusal(bytes, &job()))
    }
}

/// The refusal of a job that is estimated to need `bytes`, which is past the limit.
pub(crate) fn refusal(bytes: f64, job: &str) -> Error {
    let needed = size(bytes);
    let allowed = size(limit());
    too_large(message!(
        "{job} needs an estimated {needed} of memory, and the limit is {allowed} ({VARIABLE} sets it)"
    ))
}

/// The refusal of a job that has passed the limit, and whose whole size is unknown.
pub(crate) fn excess(job: &str) -> Error {
    let allowed = size(limit());
    too_large(message!(
        "{job} needs more memory than the limit of {allowed} ({VARIABLE} sets it)"
    ))
}

fn too_large(message: Message) -> Error {
    Error::too_large(message.with_limit(limit(), "bytes"))
}

fn size(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", (bytes / 1e6).ceil()),
        ..1e15 => format!("{:.1} GB", bytes / 1e9),
        _ => format!("{:.1e} GB", bytes / 1e9),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_files(files: &[(&str, &str)]) -> f64 {
        let all = || {
            [("/proc/meminfo", "MemTotal:  8000 kB\nMemFree: 1 kB")]
                .iter()
                .chain(files)
        };
        available(|path| {
            all()
                .find(|(name, _)| Path::new(name) == path)
                .map(|(_, text)| text.to_string())
        })
    }

    #[test]
    fn the_least_limit_of_the_process_and_of_its_control_groups_counts() {
        assert_eq!(
            with_files(&[(
                "/proc/self/limits",
                "Max address space  unlimited  unlimited  bytes"
            )]),
            8_192_000.0
        );
        assert_eq!(
            with_files(&[(
                "/proc/self/limits",
                "Max address space  5000  unlimited  bytes"
            )]),
            5000.0
        );
        let unified = [
            ("/proc/self/cgroup", "0::/slurm/job_7/step_0"),
            ("/sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
            ("/sys/fs/cgroup/slurm/job_7/memory.max", "3000\n"),
            ("/sys/fs/cgroup/memory.max", "4000\n"),
        ];
        assert_eq!(with_files(&unified), 3000.0);
        let older = [
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/slurm/job_7"),
            (
                "/sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes",
                "2000\n",
            ),
        ];
        assert_eq!(with_files(&older), 2000.0);
    }
}
