//! What the caller of a long computation sets and sees: threads, the memory limit, progress and cancelling.
//!
//! A [`Job`] runs its work on threads of its own, each of which knows the job. So a solver deep inside can report a
//! [`Stage`] or ask for the limit with no parameter for it, and jobs that run side by side share nothing.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::error::{Error, Result, keep_details_on_this_thread};

/// The stack size of a job's threads, which is what a process's main thread usually has.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static CURRENT: OnceCell<Arc<Running>> = const { OnceCell::new() };
}

/// How far one stage of a job has come.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Progress {
    /// The name of the stage, which says what it is doing.
    pub stage: String,
    /// The share of the stage that is done, from 0 to 1. For an iteration, it is the share of the wanted digits that
    /// have converged.
    pub done: f64,
    /// When the stage began.
    pub began: Instant,
    /// When the stage last reported progress.
    pub updated: Instant,
}

impl Progress {
    /// The time that is left if the stage keeps its pace. `None` until it has made some progress.
    pub fn time_left(&self) -> Option<Duration> {
        let whole = (self.updated - self.began).as_secs_f64() / self.done;
        Duration::try_from_secs_f64(whole)
            .ok()
            .map(|whole| whole.saturating_sub(self.began.elapsed()))
    }
}

type Listener = Arc<dyn Fn(&[Progress]) + Send + Sync>;

/// The conditions under which some work runs. Without one, work takes all cores and the machine's memory limit.
///
/// ```
/// use gramata::{Error, Job, Method, Model, Warnings};
///
/// let mut warnings = Warnings::default();
/// let grammar = Model::parse("g.pcfg", "S -> 'a' S 'b' [0.4] | 'c' [0.6]", &mut warnings)?;
/// let job = Job::default().threads(1).memory_limit(500_000_000);
/// job.run(|| gramata::approximate(&grammar, &Method::Ngram(2), &mut warnings))?;
///
/// // A clone on another thread can cancel it as well.
/// job.cancel();
/// let outcome = job.run(|| gramata::approximate(&grammar, &Method::Ngram(2), &mut warnings));
/// assert!(matches!(outcome, Err(Error::Cancelled)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Job {
    threads: Option<usize>,
    memory_bytes: Option<f64>,
    listener: Option<Listener>,
    has_detailed_errors: bool,
    is_cancelled: Arc<AtomicBool>,
}

struct Running {
    job: Job,
    stages: Mutex<OpenStages>,
    opened: AtomicUsize,
}

/// The stages that have begun and not ended, outermost first: the number of each, and its progress.
#[derive(Default)]
struct OpenStages {
    numbers: Vec<usize>,
    progress: Vec<Progress>,
}

impl std::fmt::Debug for Job {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Job")
            .field("threads", &self.threads)
            .field("memory_bytes", &self.memory_bytes)
            .finish_non_exhaustive()
    }
}

impl Job {
    /// Uses this number of threads, in place of one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    /// Refuses any step that is estimated to need more than this number of bytes.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self {
            memory_bytes: Some(bytes as f64),
            ..self
        }
    }

    /// Makes the job's errors keep their file, line, options, limit and I/O kind, for [`Error::message`] to give.
    ///
    /// They then come as [`Error::Detailed`], in place of the variants `Io`, `Syntax`, `Invalid` and `TooLarge`, so
    /// match on [`Error::kind`].
    pub fn detailed_errors(self) -> Self {
        Self {
            has_detailed_errors: true,
            ..self
        }
    }

    /// Makes this job and its clones end with [`Error::Cancelled`] the next time that their work reports progress.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Calls `listener`, from any thread, with the open stages whenever they change. The outermost comes first.
    /// The work waits for it, so it should be quick.
    pub fn on_progress(self, listener: impl Fn(&[Progress]) + Send + Sync + 'static) -> Self {
        Self {
            listener: Some(Arc::new(listener)),
            ..self
        }
    }

    /// Runs `work`, and every call to this library in it, under these conditions.
    ///
    /// # Errors
    /// Those of `work`; [`Error::Cancelled`] after [`Job::cancel`]; [`Error::Io`] if no thread can be started.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let running = Arc::new(Running {
            job: self.clone(),
            stages: Mutex::default(),
            opened: AtomicUsize::new(0),
        });
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0))
            .stack_size(STACK_BYTES)
            .start_handler(move |_| join(&running))
            .build()
            .map_err(|cause| Error::file(format!("cannot start threads: {cause}")))?;
        let outcome = pool.install(work);
        // The work may have taken a cancelled step for a failed one, and returned the result of a fallback.
        if self.is_cancelled.load(Ordering::Relaxed) {
            Err(Error::Cancelled)
        } else {
            outcome
        }
    }
}

/// Makes this thread one of the job's.
fn join(running: &Arc<Running>) {
    CURRENT.with(|current| _ = current.set(running.clone()));
    if running.job.has_detailed_errors {
        keep_details_on_this_thread();
    }
}

fn current() -> Option<Arc<Running>> {
    CURRENT.with(|current| current.get().cloned())
}

/// Fails if the current job is cancelled. Code must call this before it writes anything that outlasts the job.
pub(crate) fn require_not_cancelled() -> Result<()> {
    match current() {
        Some(running) if running.job.is_cancelled.load(Ordering::Relaxed) => Err(Error::Cancelled),
        _ => Ok(()),
    }
}

/// The memory limit that the current job sets, if any.
pub(super) fn memory_bytes() -> Option<f64> {
    current()?.job.memory_bytes
}

/// A named part of the current job. The job's listener sees it until it is dropped.
pub(crate) struct Stage {
    running: Option<Arc<Running>>,
    number: usize,
    steps: usize,
    steps_done: AtomicUsize,
}

impl Stage {
    pub fn new(name: impl Into<String>, steps: usize) -> Self {
        let running = current();
        let number = running
            .as_ref()
            .map_or(0, |running| running.opened.fetch_add(1, Ordering::Relaxed));
        let stage = Self {
            running,
            number,
            steps,
            steps_done: AtomicUsize::new(0),
        };
        stage.change(|numbers, stages| {
            let now = Instant::now();
            numbers.push(number);
            stages.push(Progress {
                stage: name.into(),
                done: 0.0,
                began: now,
                updated: now,
            });
        });
        stage
    }

    /// Reports, from any thread, that one more step is done. Fails if the job is cancelled.
    pub fn step(&self) -> Result<()> {
        let done = self.steps_done.fetch_add(1, Ordering::Relaxed) + 1;
        self.reach(done as f64 / self.steps.max(1) as f64)
    }

    /// Reports that the share `done` of the stage is finished. Fails if the job is cancelled.
    pub fn reach(&self, done: f64) -> Result<()> {
        self.change(|numbers, stages| {
            if let Some(at) = numbers.iter().position(|&number| number == self.number) {
                stages[at].done = done.clamp(0.0, 1.0);
                stages[at].updated = Instant::now();
            }
        });
        require_not_cancelled()
    }

    fn change(&self, change: impl FnOnce(&mut Vec<usize>, &mut Vec<Progress>)) {
        let Some(running) = &self.running else { return };
        let Some(listener) = &running.job.listener else {
            return;
        };
        let mut open = running
            .stages
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let OpenStages { numbers, progress } = &mut *open;
        change(numbers, progress);
        listener(progress);
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        self.change(|numbers, stages| {
            if let Some(at) = numbers.iter().position(|&number| number == self.number) {
                numbers.remove(at);
                stages.remove(at);
            }
        });
    }
}

/// The stage of an iteration whose residual falls from about 1 to a tolerance.
pub(crate) struct Convergence {
    stage: Stage,
    tolerance: f64,
}

impl Convergence {
    pub fn new(name: &str, tolerance: f64) -> Self {
        Self {
            stage: Stage::new(name, 1),
            tolerance,
        }
    }

    pub fn reach(&self, residual: f64) -> Result<()> {
        /// The residual below which progress is reported. Before its first digit, an iteration has no steady pace.
        const FIRST_DIGIT: f64 = 0.1;
        self.stage.reach(if residual < FIRST_DIGIT {
            residual.ln() / self.tolerance.ln()
        } else {
            0.0
        })
    }
}
