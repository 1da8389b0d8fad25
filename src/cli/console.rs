//! Results go to standard output; warnings, errors and progress to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use gramata::{Error, Fit, Message, Model, ReadOptions, Warnings};
use indicatif::ProgressBar;
use serde::Serialize;
use serde_json::{Value, json};

use super::flags::AsFlags;
use super::reading::Destination;

/// The size of the buffer for standard output.
const BUFFER_BYTES: usize = 1 << 16;
/// The most decimals of a figure in a line of text.
const DECIMALS: i64 = 6;

pub(super) struct Console {
    json: bool,
    quiet: bool,
    pub warnings: Warnings,
    warnings_shown: usize,
    /// A message for each part of the job that failed while the rest went on.
    pub failures: Vec<Message>,
    bar: ProgressBar,
}

fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

impl Console {
    pub fn new(json: bool, quiet: bool, bar: ProgressBar) -> Self {
        Self {
            json,
            quiet,
            warnings: Warnings::default(),
            warnings_shown: 0,
            failures: Vec::new(),
            bar,
        }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// Reads a model, and shows any warning at once, since the job that follows may be long.
    pub fn read(&mut self, path: &Path, options: &ReadOptions) -> Result<Model, Error> {
        let model = Model::read_with(path, options, &mut self.warnings);
        self.show_warnings();
        model
    }

    /// Prints a result as JSON or as text.
    pub fn show(&mut self, result: &(impl Serialize + Display)) -> Result<(), Error> {
        self.print(|| result, || result)
    }

    /// Prints the result of `json` or that of `text`, as `--json` decides. A closed pipe is not an error.
    pub fn print<J: Serialize, T: Display>(
        &mut self,
        json: impl FnOnce() -> J,
        text: impl FnOnce() -> T,
    ) -> Result<(), Error> {
        self.bar.finish_and_clear();
        let mut out = io::BufWriter::with_capacity(BUFFER_BYTES, io::stdout().lock());
        let written = if self.json {
            serde_json::to_writer_pretty(&mut out, &json())
                .map_err(io::Error::from)
                .and_then(|()| writeln!(out))
        } else {
            write!(out, "{}", text())
        };
        match written.and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::Io(format!("-: {cause}")))
            }
            _ => Ok(()),
        }
    }

    /// Writes a model, and prints its size and those `figures` that are not null. Nothing more is printed if the model
    /// itself went to standard output.
    pub fn save(
        &mut self,
        model: &Model,
        destination: &Destination,
        figures: Value,
    ) -> Result<(), Error> {
        if is_standard_output(&destination.output) {
            self.bar.finish_and_clear();
        }
        let options = &destination.options.0;
        let written = gramata::convert(model, &destination.output, options, &mut self.warnings)?;
        let mut summary = json!(written);
        if let Some(summary) = summary.as_object_mut() {
            summary.shift_remove("kind");
        }
        for (key, value) in figures
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(_, value)| !value.is_null())
        {
            summary[key] = value.clone();
        }
        summary["kind"] = written.kind.into();
        self.wrote(&destination.output, summary)
    }

    pub fn save_fit(&mut self, fit: &Fit, mut destination: Destination) -> Result<(), Error> {
        let to = &mut destination.options.0.to;
        *to = to.or_else(|| fit.format_for(&destination.output));
        self.save(&fit.model, &destination, json!(fit))
    }

    /// Says that a file is written, with some figures about it, unless it went to standard output.
    pub fn wrote(&mut self, path: &Path, mut figures: Value) -> Result<(), Error> {
        if is_standard_output(path) {
            return Ok(());
        }
        let words = in_words(&figures);
        let colon = if words.is_empty() { "" } else { ": " };
        figures["output"] = path.to_string_lossy().into();
        self.print(
            || figures,
            || format!("wrote {}{colon}{words}\n", path.display()),
        )
    }

    /// Writes `text` to the file `path` and prints the `figures`. If no file is named, it prints the text instead; with
    /// `--json`, it prints the figures with `value` added under `key`.
    ///
    /// When plain text is printed, figures that include an accuracy go to standard error, so as not to mix with it.
    pub fn deliver(
        &mut self,
        path: Option<&Path>,
        text: &str,
        (key, value): (&str, Value),
        mut figures: Value,
    ) -> Result<(), Error> {
        if let Some(path) = path.filter(|&path| !is_standard_output(path)) {
            gramata::write_file(path, text.as_bytes())?;
            return self.wrote(path, figures);
        }
        let aside = (!self.json && !self.quiet && figures["accuracy"].is_number())
            .then(|| in_words(&figures));
        figures[key] = value;
        self.print(|| figures, || text)?;
        if let Some(line) = aside {
            _ = writeln!(io::stderr(), "{line}");
        }
        Ok(())
    }

    /// Prints the warnings that have not been printed yet.
    pub fn show_warnings(&mut self) {
        if !self.quiet {
            for message in self.warnings.messages().skip(self.warnings_shown) {
                self.bar.suspend(|| say("warning", message));
            }
        }
        self.warnings_shown = self.warnings.iter().count();
    }

    pub fn finish(mut self, outcome: Result<(), Error>) -> ExitCode {
        self.bar.finish_and_clear();
        self.show_warnings();
        if let Err(error) = outcome {
            self.failures.push(error.message());
        }
        for message in &self.failures {
            say("error", message);
        }
        if self.failures.is_empty() {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        }
    }
}

fn say(kind: &str, message: &Message) {
    let printable = |c: char| if c.is_control() && c != '\n' { ' ' } else { c };
    let message: String = message.worded(&AsFlags).chars().map(printable).collect();
    // If standard error is closed, there is nobody left to tell.
    _ = writeln!(io::stderr(), "{kind}: {message}");
}

/// The numeric `figures`, and `converged`, as a line such as "states 4, arcs 12".
fn in_words(figures: &Value) -> String {
    const DIGITS_KEY: &str = "significant_digits";
    let digits = figures[DIGITS_KEY].as_i64();
    let show = |value: &Value| match value.as_f64().filter(|_| value.is_f64()) {
        Some(number) => to_digits(number, digits),
        None => value.to_string(),
    };
    let all = figures.as_object().into_iter().flatten();
    let numbers = all.filter(|(key, value)| {
        *key != DIGITS_KEY
            && (value.is_number()
                || value[0].is_u64()
                || (*key == "converged" && value.is_boolean()))
    });
    numbers
        .map(|(key, value)| format!("{} {}", key.replace('_', " "), show(value)))
        .collect::<Vec<_>>()
        .join(", ")
}

/// The number with at most `digits` significant digits.
fn to_digits(number: f64, digits: Option<i64>) -> String {
    let Some(digits) = digits else {
        return format!("{number:.*}", DECIMALS as usize);
    };
    let whole_digits = number.abs().max(1.0).log10() as i64 + 1;
    match usize::try_from((digits - whole_digits).min(DECIMALS)) {
        Ok(decimals) => format!("{number:.decimals$}"),
        Err(_) => format!("{number:.*e}", (digits - 1) as usize),
    }
}
