//! HTK's text files of acoustic models, with their shared macros.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc as Shared;

use nalgebra::{DMatrix, DVector};

use super::lattice;
use crate::error::{Error, Result};
use crate::formats::text::spelling::find_unescaped;
use crate::formats::text::{Line, Text, excerpt, htk_strings, number};
use crate::model::hmm::{Hmm, Mixture};
use crate::model::{Arc, Automaton, Body, Model, StateNames, Symbols, WordId};
use crate::numeric::gaussian::{Covariance, Gaussian};
use crate::numeric::{Map, Weight};

/// HTK lets probabilities miss their sum by this much.
const SUM_TOLERANCE: f64 = 0.01;
/// The bound on the size of a number. Below it, products of a few numbers stay finite.
const LARGEST_NUMBER: f64 = 1e100;
/// The lower bound on a variance. Above it, dividing by a variance gives a finite number.
const SMALLEST_VARIANCE: f64 = 1e-100;

/// What a macro stands for.
#[derive(Clone)]
enum Part {
    Vector(DVector<f64>),
    Covariance(Covariance),
    Gaussian(Shared<Gaussian>),
    State(Shared<Vec<Mixture>>),
    Transitions(DMatrix<f64>),
}

struct Token<'a> {
    text: &'a str,
    line: Line<'a>,
}

struct Reader<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    /// The macros that are defined so far, by their kind, such as `~v`, and their name.
    macros: Map<(&'a str, Cow<'a, str>), Part>,
}

pub(in crate::formats) fn read(text: &Text) -> Result<Vec<Model>> {
    let mut reader = Reader {
        tokens: text
            .lines()
            .flat_map(|line| tokens(line.text).map(move |text| Token { text, line }))
            .collect(),
        next: 0,
        macros: Map::default(),
    };
    let mut models = Vec::new();
    while let Some(kind) = reader.peek() {
        if kind.eq_ignore_ascii_case("<BEGINHMM>") {
            models.push(Model::new(text.file_name(), Body::Hmm(reader.hmm()?)));
            continue;
        }
        reader.next += 1;
        if kind == "~o" {
            reader.skip_macro();
            continue;
        }
        if !kind.starts_with('~') {
            return Err(reader.error(format_args!(
                "expected a macro such as ~h, not \"{}\"",
                excerpt(kind, 30)
            )));
        }
        let name = htk_strings::unquoted(reader.take()?);
        match kind {
            "~h" => models.push(Model::new(name, Body::Hmm(reader.hmm()?))),
            "~s" | "~m" | "~u" | "~v" | "~i" | "~t" | "~w" | "~d" => {
                let part = reader.body(kind)?;
                reader.macros.insert((kind, name), part);
            }
            // Base classes and regression trees group Gaussians for adaptation, and change no density.
            "~b" | "~r" => reader.skip_macro(),
            _ => return Err(reader.error(format_args!("the macro {kind} is not supported"))),
        }
    }
    Ok(models)
}

/// The tokens of a line. A keyword such as `<MEAN>` needs no space around it.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let end = match rest.chars().next()? {
            '<' => rest.find('>').map(|at| at + 1),
            '"' => htk_strings::quoted_length(rest),
            _ => htk_strings::quoted_length(rest).or_else(|| {
                find_unescaped(rest, |c| c.is_ascii_whitespace() || c == '<' || c == '"')
            }),
        };
        let (token, after) = rest.split_at(end.unwrap_or(rest.len()));
        rest = after;
        Some(token)
    })
}

impl<'a> Reader<'a> {
    fn peek(&self) -> Option<&'a str> {
        self.tokens.get(self.next).map(|token| token.text)
    }

    /// The line of the token last taken.
    fn line(&self) -> Line<'a> {
        self.tokens[self.next.clamp(1, self.tokens.len()) - 1].line
    }

    fn error(&self, cause: impl Display) -> Error {
        self.line().error(
            cause,
            "gramata reads HTK's text models with Gaussian mixtures, diagonal or full",
        )
    }

    fn take(&mut self) -> Result<&'a str> {
        self.next += 1;
        self.tokens
            .get(self.next - 1)
            .map(|token| token.text)
            .ok_or_else(|| self.line().error("the file is cut short", "copy it again"))
    }

    fn skip_until(&mut self, stops: impl Fn(&str) -> bool) {
        while self.peek().is_some_and(|token| !stops(token)) {
            self.next += 1;
        }
    }

    fn skip_macro(&mut self) {
        self.skip_until(|token| token.starts_with('~') || token.eq_ignore_ascii_case("<BEGINHMM>"));
    }

    fn at(&self, keyword: &str) -> bool {
        self.peek()
            .is_some_and(|token| token.eq_ignore_ascii_case(keyword))
    }

    /// Takes the keyword if it is next, and says whether it was.
    fn accept(&mut self, keyword: &str) -> bool {
        let is_there = self.at(keyword);
        if is_there {
            self.next += 1;
        }
        is_there
    }

    fn expect(&mut self, keyword: &str) -> Result<()> {
        let found = self.take()?;
        if found.eq_ignore_ascii_case(keyword) {
            Ok(())
        } else {
            Err(self.error(format_args!(
                "expected {keyword}, not \"{}\"",
                excerpt(found, 30)
            )))
        }
    }

    fn count(&mut self) -> Result<usize> {
        number::count(self.take()?, &self.line())
    }

    fn real(&mut self) -> Result<f64> {
        let token = self.take()?;
        match token.parse::<f64>() {
            Ok(value) if value.abs() < LARGEST_NUMBER => Ok(value),
            _ => Err(self.error(format_args!(
                "expected a number, not \"{}\"",
                excerpt(token, 30)
            ))),
        }
    }

    fn reals(&mut self, count: usize) -> Result<Vec<f64>> {
        // The vector grows as numbers are read, so that a false count reserves no memory.
        let mut values = Vec::new();
        for _ in 0..count {
            values.push(self.real()?);
        }
        Ok(values)
    }

    fn vector(&mut self, keyword: &str) -> Result<DVector<f64>> {
        self.expect(keyword)?;
        let size = self.count()?;
        self.reals(size).map(DVector::from)
    }

    /// A part that is written out, or named by its macro.
    fn part(&mut self, kind: &'a str) -> Result<Part> {
        if !self.accept(kind) {
            return self.body(kind);
        }
        let name = htk_strings::unquoted(self.take()?);
        self.macros
            .get(&(kind, name.clone()))
            .cloned()
            .ok_or_else(|| {
                self.line().error(
                    format_args!("the macro {kind} \"{name}\" is not defined"),
                    "put its definition earlier in the same file",
                )
            })
    }

    fn body(&mut self, kind: &str) -> Result<Part> {
        Ok(match kind {
            "~u" => Part::Vector(self.vector("<MEAN>")?),
            "~w" => Part::Vector(self.vector("<SWEIGHTS>")?),
            "~d" => Part::Vector(self.vector("<DURATION>")?),
            "~v" => Part::Covariance(self.variances()?),
            "~i" => Part::Covariance(self.inverse_covariance()?),
            "~m" => Part::Gaussian(Shared::new(self.gaussian()?)),
            "~s" => Part::State(Shared::new(self.state()?)),
            _ => Part::Transitions(self.transitions()?),
        })
    }

    fn variances(&mut self) -> Result<Covariance> {
        let variances = self.vector("<VARIANCE>")?;
        if variances
            .iter()
            .any(|&variance| variance <= SMALLEST_VARIANCE)
        {
            return Err(self.error("a variance is not positive"));
        }
        Ok(Covariance::Deviations(variances.map(f64::sqrt)))
    }

    /// Reads an inverse covariance matrix, of which the file has the upper triangle, row by row.
    fn inverse_covariance(&mut self) -> Result<Covariance> {
        self.expect("<INVCOVAR>")?;
        let size = self.count()?;
        let upper = self.reals(size * (size + 1) / 2)?;
        let precision = DMatrix::from_fn(size, size, |i, j| {
            let row = i.min(j);
            let row_start = row * (2 * size - row + 1) / 2;
            upper[row_start + i.abs_diff(j)]
        });
        precision
            .cholesky()
            .and_then(|factors| Covariance::of(factors.inverse()))
            .ok_or_else(|| self.error("the matrix is not positive definite"))
    }

    fn gaussian(&mut self) -> Result<Gaussian> {
        if self.accept("<RCLASS>") {
            self.count()?;
        }
        let mean = self.part("~u")?;
        let covariance = self.part(if self.at("~i") || self.at("<INVCOVAR>") {
            "~i"
        } else {
            "~v"
        })?;
        if self.accept("<GCONST>") {
            self.real()?;
        }
        match (mean, covariance) {
            (Part::Vector(mean), Part::Covariance(covariance))
                if mean.len() == covariance.dimension() =>
            {
                Ok(Gaussian { mean, covariance })
            }
            _ => Err(self.error("the mean and the variance differ in size")),
        }
    }

    fn state(&mut self) -> Result<Vec<Mixture>> {
        if self.accept("<NUMMIXES>") {
            self.skip_until(|token| token.starts_with(['<', '~']));
        }
        if self.at("~w") || self.at("<SWEIGHTS>") {
            let weights = self.part("~w")?;
            if !matches!(weights, Part::Vector(weights) if weights.iter().all(|&weight| weight == 1.0))
            {
                return Err(
                    self.error("stream weights other than 1 give no density, and so no entropy")
                );
            }
        }
        let mut streams = Vec::new();
        while self.at("<STREAM>") || streams.is_empty() {
            if self.accept("<STREAM>") {
                self.count()?;
            }
            if self.accept("<NUMMIXES>") {
                self.count()?;
            }
            streams.push(self.mixture()?);
        }
        if self.at("~d") || self.at("<DURATION>") {
            self.part("~d")?;
        }
        Ok(streams)
    }

    /// The components of positive weight, with their weights scaled to sum to 1 exactly.
    fn mixture(&mut self) -> Result<Mixture> {
        let mut mixture = Mixture::new();
        while self.at("<MIXTURE>") || mixture.is_empty() {
            let mut weight = 1.0;
            if self.accept("<MIXTURE>") {
                let _component_number = self.real()?;
                weight = self.real()?;
            }
            if let Part::Gaussian(gaussian) = self.part("~m")? {
                mixture.push((weight, gaussian));
            }
        }
        let total: f64 = mixture.iter().map(|(weight, _)| weight).sum();
        let (_, first) = &mixture[0];
        let has_misfit = mixture
            .iter()
            .any(|(weight, gaussian)| *weight < 0.0 || gaussian.mean.len() != first.mean.len());
        if (total - 1.0).abs() > SUM_TOLERANCE || has_misfit {
            return Err(self.error(format_args!(
                "a mixture needs Gaussians of one size, and weights that sum to 1; these sum to {total}"
            )));
        }
        mixture.retain(|(weight, _)| *weight > 0.0);
        for (weight, _) in &mut mixture {
            *weight /= total;
        }
        Ok(mixture)
    }

    /// Reads a transition matrix. Each row is scaled to sum to 1 exactly, except the exit state's, which is zero.
    fn transitions(&mut self) -> Result<DMatrix<f64>> {
        self.expect("<TRANSP>")?;
        let size = self.count()?;
        let mut entries = Vec::new();
        for state in 1..=size {
            let row = self.reals(size)?;
            if state == size {
                entries.resize(size * size, 0.0);
                break;
            }
            let sum: f64 = row.iter().sum();
            if (sum - 1.0).abs() > SUM_TOLERANCE || row.iter().any(|&p| p < 0.0) {
                return Err(self.error(format_args!(
                    "the transitions from state {state} must be probabilities that sum to 1; they sum to {sum}"
                )));
            }
            entries.extend(row.into_iter().map(|p| p / sum));
        }
        Ok(DMatrix::from_row_slice(size, size, &entries))
    }

    fn hmm(&mut self) -> Result<Hmm> {
        self.expect("<BEGINHMM>")?;
        self.skip_until(|token| {
            token.eq_ignore_ascii_case("<NUMSTATES>") || token.starts_with('~')
        });
        self.expect("<NUMSTATES>")?;
        let size = self.count()?;
        let mut emissions = BTreeMap::new();
        self.skip_until(|token| {
            ["<STATE>", "<TRANSP>", "<ENDHMM>"]
                .iter()
                .any(|keyword| token.eq_ignore_ascii_case(keyword))
                || token.starts_with('~')
        });
        while self.accept("<STATE>") {
            let state = self.count()?;
            if let Part::State(streams) = self.part("~s")? {
                emissions.insert(state, streams);
            }
        }
        let transitions = match self.part("~t")? {
            Part::Transitions(matrix)
                if matrix.nrows() == size && size >= 2 && emissions.keys().copied().eq(2..size) =>
            {
                matrix
            }
            _ => {
                return Err(self.error(format_args!(
                    "a model of {size} states needs each from 2 to the last but one, and a matrix of that size"
                )));
            }
        };
        self.skip_until(|token| token.eq_ignore_ascii_case("<ENDHMM>") || token == "~h");
        self.expect("<ENDHMM>")?;
        Ok(Hmm {
            states: state_automaton(&transitions),
            emissions: emissions.into_values().collect(),
        })
    }
}

/// The automaton of state sequences. HTK counts states from 1, and the first and last emit nothing. An arc into any
/// other reads that state's name.
fn state_automaton(transitions: &DMatrix<f64>) -> Automaton {
    let size = transitions.nrows();
    let exit = size - 1;
    let names = StateNames::Numbered((1..=size as u32).collect());
    let mut automaton = Automaton::new(names, Symbols::default());
    automaton.starts = vec![lattice::unweighted(0.into())];
    automaton.finals = vec![lattice::unweighted(exit.into())];
    let mut words = vec![WordId::EMPTY; size];
    for number in 2..size {
        words[number - 1] = automaton.words.intern(&format!("s{number}"));
    }
    for from in 0..size {
        for (to, &word) in words.iter().enumerate() {
            let probability = transitions[(from, to)];
            if probability > 0.0 {
                automaton.arcs.push(Arc {
                    from: from.into(),
                    to: to.into(),
                    word,
                    weight: Weight::new(probability),
                });
            }
        }
    }
    automaton
}
