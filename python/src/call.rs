//! Running the library for a Python caller.
//!
//! Work runs on threads that end with the call, so a fork never inherits a pool without its threads. The caller's thread
//! waits without the GIL, and wakes to handle signals, to show progress, and to run the Python code that the work asks for.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use gramata::{Error, Job, Progress, Warnings};
use pyo3::prelude::*;

use crate::errors::{exception, instance, of_panic};

/// How long the caller's thread sleeps between two looks for Ctrl-C.
const WAKE_INTERVAL: Duration = Duration::from_millis(50);

/// The Python side of a call, `gramata._calls.Call`: its limits, and where its warnings and progress go.
pub type Call<'py> = Bound<'py, PyAny>;

type Task = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// The way from the work back to the caller's thread.
pub struct Caller(Sender<Task>);

impl Caller {
    /// Runs Python code on the caller's thread, where such state as PyTorch's `no_grad` holds. If it raises, the work is
    /// cancelled and the call raises the same.
    pub fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, answer) = mpsc::channel();
        let task: Task = Box::new(move |py| {
            _ = reply.send(question(py)?);
            Ok(())
        });
        self.0.send(task).map_err(|_| Error::Cancelled)?;
        answer.recv().map_err(|_| Error::Cancelled)
    }
}

pub fn run<T: Send>(
    call: &Call<'_>,
    work: impl FnOnce(&mut Warnings) -> Result<T, Error> + Send,
) -> PyResult<T> {
    run_with_caller(call, |warnings, _| work(warnings))
}

pub fn run_with_caller<T: Send>(
    call: &Call<'_>,
    work: impl FnOnce(&mut Warnings, &Caller) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let stages = Arc::new(Mutex::new(Vec::new()));
    let job = job(call, stages.clone())?;
    let (sender, tasks) = mpsc::channel();
    let mut warnings = Warnings::default();
    let (served, outcome) = std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().spawn_scoped(scope, || {
            let caller = Caller(sender);
            job.run(|| work(&mut warnings, &caller))
        })?;
        let served = serve(call, tasks, &stages);
        if served.is_err() {
            job.cancel();
        }
        PyResult::Ok((served, call.py().detach(|| worker.join())))
    })?;
    call.call_method0("clear_progress")?;
    served?;
    warn(call, &warnings)?;
    outcome.map_err(of_panic)?.map_err(exception)
}

/// Gives each warning to Python.
pub fn warn(call: &Call<'_>, warnings: &Warnings) -> PyResult<()> {
    for message in warnings.messages() {
        let warning = instance(call.py(), "GramataWarning", message)?;
        call.call_method1("warn", (warning,))?;
    }
    Ok(())
}

/// For a step that takes no threads and is too short to stop.
pub fn run_briefly<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(work)))
        .map_err(of_panic)?
        .map_err(exception)
}

fn job(call: &Call<'_>, stages: Arc<Mutex<Vec<Progress>>>) -> PyResult<Job> {
    let mut job = Job::default().detailed_errors().on_progress(move |open| {
        open.clone_into(&mut stages.lock().unwrap_or_else(PoisonError::into_inner));
    });
    if let Some(threads) = call.getattr("threads")?.extract()? {
        job = job.threads(threads);
    }
    if let Some(bytes) = call.getattr("memory_limit")?.extract()? {
        job = job.memory_limit(bytes);
    }
    Ok(job)
}

/// Until the work ends, or Python raises.
fn serve(
    call: &Call<'_>,
    mut tasks: Receiver<Task>,
    stages: &Mutex<Vec<Progress>>,
) -> PyResult<()> {
    let py = call.py();
    loop {
        let tasks = &mut tasks;
        match py.detach(move || tasks.recv_timeout(WAKE_INTERVAL)) {
            Ok(task) => task(py)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        py.check_signals()?;
        let open = stages
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        let plain = |stage: Progress| {
            let seconds_left = stage.time_left().map(|left| left.as_secs_f64());
            (stage.stage, stage.done, seconds_left)
        };
        call.call_method1(
            "show_progress",
            (open.into_iter().map(plain).collect::<Vec<_>>(),),
        )?;
    }
}

/// Panics inside a call, for the test of what then happens.
#[pyfunction]
pub fn panic(call: &Call<'_>) -> PyResult<()> {
    run(call, |_| panic!("it was asked to panic"))
}
