//! Making, walking and writing models.

use std::path::PathBuf;

use gramata::{ConvertOptions, Endpoint, ReadOptions, Rule, RuleTensors, Symbol, Transition};
use pyo3::prelude::*;

use crate::call::{Call, run, run_briefly};
use crate::convert::floats;
use crate::options::{Keywords, options};
use crate::shown::json;

/// A left side, each symbol with whether it is a word, and a weight.
type PlainRule = (String, Vec<(String, bool)>, f64);
/// From, to, word and weight.
type PlainArc = (String, String, Option<String>, f64);
type PlainEndpoint = (String, f64);

#[pyclass(frozen, module = "gramata._native")]
pub struct Model(pub gramata::Model);

fn endpoints(plain: Vec<PlainEndpoint>) -> impl Iterator<Item = Endpoint> {
    plain
        .into_iter()
        .map(|(state, weight)| Endpoint::new(state, weight))
}

fn plain_endpoint(endpoint: Endpoint) -> PlainEndpoint {
    let weight = endpoint.weight();
    (endpoint.state, weight)
}

#[pymethods]
impl Model {
    #[staticmethod]
    #[pyo3(signature = (call, path, reading, is_later = false))]
    fn read(
        call: &Call<'_>,
        path: PathBuf,
        reading: &Keywords<'_>,
        is_later: bool,
    ) -> PyResult<Self> {
        let mut options = options::<ReadOptions>(reading)?;
        if is_later {
            options = options.for_later_models();
        }
        run(call, |warnings| {
            gramata::Model::read_with(path, &options, warnings).map(Self)
        })
    }

    #[staticmethod]
    fn read_all(call: &Call<'_>, path: PathBuf, reading: &Keywords<'_>) -> PyResult<Vec<Self>> {
        let options = options::<ReadOptions>(reading)?;
        let models = run(call, |warnings| {
            gramata::Model::read_all(path, &options, warnings)
        })?;
        Ok(models.into_iter().map(Self).collect())
    }

    #[staticmethod]
    fn parse(call: &Call<'_>, name: &str, text: &str, reading: &Keywords<'_>) -> PyResult<Self> {
        let options = options::<ReadOptions>(reading)?;
        run(call, |warnings| {
            gramata::Model::parse_with(name, text, &options, warnings).map(Self)
        })
    }

    #[staticmethod]
    fn from_rules(
        call: &Call<'_>,
        name: &str,
        start: &str,
        rules: Vec<PlainRule>,
        is_weighted: bool,
    ) -> PyResult<Self> {
        let symbol = |(name, is_word)| {
            if is_word {
                Symbol::Word(name)
            } else {
                Symbol::Nonterminal(name)
            }
        };
        let rules = rules
            .into_iter()
            .map(|(lhs, rhs, weight)| Rule::new(lhs, rhs.into_iter().map(symbol), weight));
        run(call, |_| {
            let model = gramata::Model::from_rules(name, start, rules)?;
            Ok(Self(if is_weighted {
                model
            } else {
                model.without_weights()?
            }))
        })
    }

    #[staticmethod]
    fn from_arcs(
        call: &Call<'_>,
        name: &str,
        starts: Vec<PlainEndpoint>,
        arcs: Vec<PlainArc>,
        finals: Vec<PlainEndpoint>,
    ) -> PyResult<Self> {
        let arcs = arcs
            .into_iter()
            .map(|(from, to, word, weight)| Transition::new(from, to, word.as_deref(), weight));
        run(call, |_| {
            gramata::Model::from_arcs(name, endpoints(starts), arcs, endpoints(finals)).map(Self)
        })
    }

    #[staticmethod]
    fn from_tensors(
        call: &Call<'_>,
        name: &str,
        root: &[u8],
        binary: &[u8],
        lexical: &[u8],
        words: Vec<String>,
    ) -> PyResult<Self> {
        run(call, |_| {
            let tensors = RuleTensors {
                root: &floats(root),
                binary: &floats(binary),
                lexical: &floats(lexical),
            };
            gramata::Model::from_tensors(name, tensors, &words).map(Self)
        })
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        run_briefly(py, || gramata::Model::from_bytes(bytes).map(Self))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        run_briefly(py, || Ok(self.0.to_bytes()))
    }

    fn named(&self, name: &str) -> Self {
        Self(self.0.clone().named(name))
    }

    fn to_text(&self, call: &Call<'_>, keywords: &Keywords<'_>) -> PyResult<String> {
        let format = options::<ConvertOptions>(keywords)?.to;
        run(call, |warnings| self.0.to_text(format, warnings))
    }

    fn write(&self, call: &Call<'_>, path: PathBuf, keywords: &Keywords<'_>) -> PyResult<String> {
        let converting = options::<ConvertOptions>(keywords)?;
        run(call, |warnings| {
            Ok(json(&gramata::convert(
                &self.0,
                path,
                &converting,
                warnings,
            )?))
        })
    }

    fn to_html(&self, py: Python<'_>) -> PyResult<String> {
        run_briefly(py, || self.0.to_html())
    }

    fn size(&self) -> String {
        json(&self.0.size())
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn kind(&self) -> &str {
        self.0.kind()
    }

    fn vocabulary(&self) -> Vec<&str> {
        self.0.vocabulary().collect()
    }

    fn start_symbol(&self) -> Option<&str> {
        self.0.start_symbol()
    }

    fn rules(&self) -> Vec<PlainRule> {
        let symbol = |symbol| match symbol {
            Symbol::Word(word) => (word, true),
            Symbol::Nonterminal(name) => (name, false),
        };
        let plain = |rule: Rule| {
            let weight = rule.weight();
            (rule.lhs, rule.rhs.into_iter().map(symbol).collect(), weight)
        };
        self.0.rules().map(plain).collect()
    }

    fn arcs(&self) -> Vec<PlainArc> {
        let plain = |arc: Transition| {
            let weight = arc.weight();
            (arc.from, arc.to, arc.word, weight)
        };
        self.0.arcs().map(plain).collect()
    }

    fn starts(&self) -> Vec<PlainEndpoint> {
        self.0.starts().map(plain_endpoint).collect()
    }

    fn finals(&self) -> Vec<PlainEndpoint> {
        self.0.finals().map(plain_endpoint).collect()
    }

    fn ngrams(&self) -> Vec<(Vec<String>, f64, f64)> {
        self.0
            .ngrams()
            .map(|ngram| (ngram.words, ngram.ln_probability, ngram.ln_backoff))
            .collect()
    }
}
