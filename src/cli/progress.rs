//! Showing a job's stages and the time left: as a bar on a terminal, and as a line now and then in a log.

use std::io::{IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use gramata::Progress;

const TICK: Duration = Duration::from_millis(200);
/// The time that a stage must last before it is shown, so that brief stages do not flicker.
const SHORTEST_STAGE: Duration = Duration::from_millis(500);
/// The time before a log gets its first line.
const FIRST_LINE: Duration = Duration::from_secs(5);
/// The time between a log's later lines.
const BETWEEN_LINES: Duration = Duration::from_secs(20);

/// The open stages and their bar. The thread that draws them ends when the last copy is dropped.
#[derive(Clone)]
pub(super) struct Display {
    pub bar: ProgressBar,
    stages: Arc<Mutex<Vec<Progress>>>,
}

impl Display {
    pub fn hidden() -> Self {
        Self {
            bar: ProgressBar::hidden(),
            stages: Arc::default(),
        }
    }

    pub fn shown() -> Self {
        let mut display = Self::hidden();
        if std::io::stderr().is_terminal() {
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
                .expect("the template is ours");
            display.bar = ProgressBar::new_spinner().with_style(style);
        }
        let bar = display.bar.clone();
        let stages = Arc::downgrade(&display.stages);
        // If the thread cannot start, the job still runs, only without showing progress.
        _ = std::thread::Builder::new().spawn(move || draw(&bar, &stages));
        display
    }

    pub fn update(&self, stages: &[Progress]) {
        stages.clone_into(&mut self.stages.lock().unwrap_or_else(PoisonError::into_inner));
    }
}

fn draw(bar: &ProgressBar, stages: &Weak<Mutex<Vec<Progress>>>) {
    let began = Instant::now();
    let mut next_line = FIRST_LINE;
    loop {
        std::thread::sleep(TICK);
        let Some(stages) = stages.upgrade().filter(|_| !bar.is_finished()) else {
            return;
        };
        let line = describe(&stages.lock().unwrap_or_else(PoisonError::into_inner));
        if !bar.is_hidden() {
            bar.set_message(line);
            bar.tick();
        } else if began.elapsed() >= next_line {
            // If standard error is closed, there is nobody left to tell.
            _ = writeln!(
                std::io::stderr(),
                "progress: after {}, {line}",
                clock(began.elapsed())
            );
            next_line += BETWEEN_LINES;
        }
    }
}

fn describe(stages: &[Progress]) -> String {
    let one = |progress: &Progress| {
        let name: String = progress
            .stage
            .chars()
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect();
        match progress.time_left() {
            Some(left) => format!(
                "{name} ({:.0}%, about {} left)",
                100.0 * progress.done,
                clock(left)
            ),
            None => name,
        }
    };
    let parts: Vec<String> = stages
        .iter()
        .filter(|stage| stage.began.elapsed() >= SHORTEST_STAGE)
        .map(one)
        .collect();
    if parts.is_empty() {
        "working".into()
    } else {
        parts.join(" > ")
    }
}

fn clock(time: Duration) -> String {
    match time.as_secs() {
        seconds @ ..120 => format!("{} s", seconds.max(1)),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds => format!("{} h", seconds / 3600),
    }
}
