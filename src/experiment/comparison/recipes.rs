//! Where a row's model comes from, and how it is built and compared.

use crate::analysis::distribution::Distribution;
use crate::approximate::fit::fit_to;
use crate::approximate::{Approximation, Effort, Grown, Method, ngram};
use crate::divergence::compare::{Comparison, Reference};
use crate::error::{Error, Result, Warnings};
use crate::experiment::config::ConfigFile;
use crate::experiment::paths;
use crate::experiment::settings::Settings;
use crate::formats::ReadOptions;
use crate::model::{Body, Model};
use crate::numeric::Weight;

/// The most n-grams that a small model may have room for, and the most sentences that it may be learnt from.
const SMALL_COUNT: f64 = 1e6;
/// The most states of a small search, and the greatest depth of a small unfolding.
const SMALL_BUDGET: usize = 64;
/// The most bytes in the file of a small model.
const SMALL_FILE_BYTES: u64 = 50_000;

/// A network at one point of its training. The paths are as the config writes them.
#[derive(Debug, Clone)]
pub(crate) struct Checkpoint {
    pub logits: String,
    pub text: String,
    pub labels: String,
    /// The checkpoint's x coordinate in the plot of loss over training, such as its number of training steps.
    pub step: f64,
}

/// Where one model comes from.
#[derive(Debug, Clone)]
pub(crate) enum Recipe {
    File {
        path: String,
        fit: bool,
        reading: Box<ReadOptions>,
    },
    Build(Method, Effort),
    Network(Checkpoint),
    /// A smoothed n-gram model from sampled sentences.
    Sampled {
        order: usize,
        sentences: usize,
        seed: u64,
        /// The method that then shrinks the model to a budget of arcs. It sees only the model, not the source.
        shrunk: Option<Method>,
    },
}

/// One row of the comparison, before it is computed.
#[derive(Clone)]
pub(crate) struct PlannedRow {
    pub name: String,
    /// Models of one family share a colour and a line.
    pub family: String,
    pub recipe: Recipe,
}

impl Recipe {
    /// The files that it reads.
    pub fn paths(&self) -> Vec<&str> {
        match self {
            Self::File { path, .. } => vec![path],
            Self::Network(checkpoint) => {
                vec![&checkpoint.logits, &checkpoint.text, &checkpoint.labels]
            }
            Self::Build(..) | Self::Sampled { .. } => Vec::new(),
        }
    }

    /// Whether a seed affects the model.
    pub fn is_seeded(&self) -> bool {
        let is_random = matches!(
            self,
            Self::Sampled { .. } | Self::Build(Method::States(_) | Method::Arcs { .. }, _)
        );
        is_random || self.paths().into_iter().any(paths::has_seed)
    }

    /// The effort of a search that goes on from others with that effort, on the same source.
    pub fn shared_search(&self) -> Option<&Effort> {
        match self {
            Self::Build(Method::States(_), effort) => Some(effort),
            _ => None,
        }
    }

    /// Whether the model is sure to be small, for a small source with this number of `words`.
    pub fn is_small(&self, words: usize, file: &ConfigFile) -> bool {
        let has_few_ngrams = |order: usize| (words as f64).powf(order as f64) <= SMALL_COUNT;
        match *self {
            Self::Build(Method::Ngram(order) | Method::Backoff { order, .. }, _) => {
                has_few_ngrams(order)
            }
            Self::Build(Method::States(size) | Method::Unfold(size), _) => {
                size <= SMALL_BUDGET && has_few_ngrams(3)
            }
            Self::Build(Method::Rtn | Method::StronglyRegular, _) => has_few_ngrams(3),
            Self::Build(Method::Arcs { .. }, _) | Self::Network(_) => false,
            Self::Sampled {
                order, sentences, ..
            } => has_few_ngrams(order) && sentences as f64 <= SMALL_COUNT,
            Self::File { ref path, .. } => file
                .bytes_in(path)
                .is_some_and(|bytes| bytes <= SMALL_FILE_BYTES),
        }
    }
}

impl PlannedRow {
    pub fn built(method: Method, effort: Effort) -> Self {
        Self {
            name: method.name(),
            family: method.family(),
            recipe: Recipe::Build(method, effort),
        }
    }

    pub fn sampled(method: Method, sentences: usize) -> Result<Self> {
        let name = format!("{} from {sentences} sentences", method.name());
        let family = format!("{} from {sentences} sentences", method.family());
        let recipe = match method {
            Method::Ngram(order) => Recipe::Sampled {
                order,
                sentences,
                seed: 0,
                shrunk: None,
            },
            Method::Backoff {
                order,
                arcs: Some(_),
                ..
            } => Recipe::Sampled {
                order,
                sentences,
                seed: 0,
                shrunk: Some(method),
            },
            Method::Backoff { .. } => {
                return Err(Error::invalid("with `sentences`, `unknown` needs `arcs`"));
            }
            _ => {
                return Err(Error::invalid(
                    "only an n-gram model is trained on `sentences`",
                ));
            }
        };
        Ok(Self {
            name,
            family,
            recipe,
        })
    }

    /// This row with the `settings` in the placeholders of its name and paths.
    pub fn filled(&self, settings: &Settings) -> Self {
        let mut row = self.clone();
        let mut texts = vec![&mut row.name];
        match &mut row.recipe {
            Recipe::File { path, .. } => texts.push(path),
            Recipe::Network(Checkpoint {
                logits,
                text,
                labels,
                ..
            }) => texts.extend([logits, text, labels]),
            Recipe::Build(..) | Recipe::Sampled { .. } => {}
        }
        for text in texts {
            *text = paths::filled(text, settings);
        }
        row
    }

    /// This row with a seed for whatever it draws.
    pub fn seeded(mut self, given: u64) -> Self {
        match &mut self.recipe {
            Recipe::Build(Method::States(_) | Method::Arcs { .. }, Effort { seed, .. })
            | Recipe::Sampled { seed, .. } => *seed = given,
            Recipe::Build(..) | Recipe::File { .. } | Recipe::Network(_) => {}
        }
        self
    }

    /// This row with its source's `parameters` for its file's weights. The row's own take precedence.
    pub fn inheriting(mut self, parameters: &[(String, f64)]) -> Self {
        if let Recipe::File { reading, .. } = &mut self.recipe
            && !parameters.is_empty()
        {
            let mut inherited = parameters.to_vec();
            inherited.retain(|(name, _)| reading.at.iter().all(|(own, _)| own != name));
            reading.at.extend(inherited);
            reading.may_lack_parameters = true;
        }
        self
    }

    /// What the row's part depends on, apart from its source and the content of its files.
    pub fn key(&self) -> String {
        match &self.recipe {
            Recipe::File { fit, .. } => format!("{:?}", (&self.name, fit)),
            recipe => format!("{:?}", (&self.name, recipe)),
        }
    }

    pub fn is_file(&self) -> bool {
        matches!(self.recipe, Recipe::File { .. })
    }

    /// Whether this row makes a new model, of which the user has no file.
    pub fn builds(&self) -> bool {
        !matches!(
            self.recipe,
            Recipe::File { fit: false, .. } | Recipe::Network(_)
        )
    }

    pub fn searches(&self) -> bool {
        matches!(
            self.recipe,
            Recipe::Build(Method::States(_) | Method::Arcs { .. }, _)
        )
    }

    /// The model in the recipe's file, if it has one.
    pub fn input(&self, file: &ConfigFile, warnings: &mut Warnings) -> Result<Option<Model>> {
        let Recipe::File { path, reading, .. } = &self.recipe else {
            return Ok(None);
        };
        let model = file.model(path, reading, warnings)?;
        Ok(Some(Model::new(&self.name, model.body)))
    }

    /// Builds the model and compares it with the source. `input` is the result of [`PlannedRow::input`], and `grown`
    /// caches the searches on this source.
    pub fn compare(
        &self,
        input: Option<&Model>,
        reference: &Reference,
        grown: &Grown,
        warnings: &mut Warnings,
    ) -> Result<Compared> {
        let source = &reference.source;
        match &self.recipe {
            Recipe::Build(method, effort) => {
                self.fitted(method.build_on(source, effort, grown)?, reference, warnings)
            }
            Recipe::Sampled {
                order,
                sentences,
                seed,
                shrunk,
            } => {
                let ngrams =
                    ngram::from_sample(source.rules()?.proper(), *order, *sentences, *seed)?;
                let mut model = Model::new(&self.name, Body::Ngrams(ngrams));
                if let Some(method) = shrunk {
                    model.body = method
                        .build(&Distribution::new(&model, warnings)?, &Effort::default())?
                        .body;
                }
                Compared::new(model, reference, warnings)
            }
            Recipe::Network(_) => Err(Error::invalid(
                "a network's logits serve only in a comparison",
            )),
            Recipe::File { fit, .. } => {
                let model = input.expect("a file's recipe has an input");
                if *fit {
                    self.fitted(fit_to(source, model, warnings)?, reference, warnings)
                } else {
                    Compared::new(model.clone(), reference, warnings)
                }
            }
        }
    }

    /// Compares a fitted model with the source. The expected counts from the fit are reused, if it gave any.
    fn fitted(
        &self,
        fitted: Approximation,
        reference: &Reference,
        warnings: &mut Warnings,
    ) -> Result<Compared> {
        let Approximation {
            body,
            expected,
            room,
            ..
        } = fitted;
        let unknown_cost_bits = room.map(|room| room.cost_bits);
        let model = Model::new(&self.name, body);
        let Some(expected) = expected else {
            return Ok(Compared {
                unknown_cost_bits,
                ..Compared::new(model, reference, warnings)?
            });
        };
        let mut row = reference.with_counts(&self.name, model.automaton()?, &expected, warnings);
        reference.add_estimate(&mut row, &model, warnings)?;
        Ok(Compared {
            model,
            row,
            counts: expected.counts,
            unknown_cost_bits,
        })
    }
}

/// The model of one row, and its figures against the source.
pub(crate) struct Compared {
    pub model: Model,
    pub row: Comparison,
    /// For an automaton, the expected count of each start, arc and final state.
    pub counts: Option<Vec<Weight>>,
    pub unknown_cost_bits: Option<f64>,
}

impl Compared {
    fn new(model: Model, reference: &Reference, warnings: &mut Warnings) -> Result<Self> {
        let (row, counts) = reference.compare(&model, warnings)?;
        Ok(Self {
            model,
            row,
            counts,
            unknown_cost_bits: None,
        })
    }
}
