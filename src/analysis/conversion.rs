//! Writing a model in any format. It is first converted to the kind that the format holds, or refused if no conversion
//! is exact.

use std::borrow::Cow;
use std::path::Path;

use serde::Serialize;

use super::UNIT_TOLERANCE;
use super::forms::{as_automaton, as_grammar};
use super::normalize::normalize;
use crate::error::{Error, Result, Warnings, file_place, message, set_option};
use crate::formats::{self, Format};
use crate::model::{Automaton, Body, Grammar, Model, trim_grammar};
use crate::numeric::job::require_not_cancelled;
use crate::options::options;
use crate::transform::{DEFAULT_STATE_LIMIT, Exit, flatten, recursion};

options! {
    /// The options of [`convert`].
    pub struct ConvertOptions {
        /// The format to write, whatever the extension; `gramata help convert` lists the formats.
        ///
        /// Without it, the format is the one that the extension names, or else the model's native one.
        #[option(placeholder("FORMAT"))]
        pub to: Option<Format>,
    }
}

/// The kind and size of the model in a file that was written. Both may differ from those of the model that was given.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The number of a grammar's rules.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rules: Option<usize>,
    /// The number of a grammar's nonterminals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nonterminals: Option<usize>,
    /// A back-off model's order: the most words in one of its n-grams.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order: Option<usize>,
    /// The number of n-grams of each length that a back-off model lists, unigrams first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ngrams: Option<Vec<usize>>,
    /// The number of an automaton's states, or of a back-off model's contexts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub states: Option<usize>,
    /// The number of an automaton's arcs, or of a back-off model's listed n-grams.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arcs: Option<usize>,
    /// The model's kind: `grammar`, `automaton` or `ngram`. [`Model::size`] can also give `hmm`.
    pub kind: &'static str,
}

impl Written {
    fn of(model: &Model) -> Self {
        let mut written = Self {
            kind: model.kind(),
            ..Self::default()
        };
        match &model.body {
            Body::Grammar(grammar) => {
                written.rules = Some(grammar.rules.len());
                written.nonterminals = Some(grammar.nonterminals.len());
            }
            Body::Automaton(automaton) => {
                written.states = Some(automaton.states.len());
                written.arcs = Some(automaton.arcs.len());
            }
            Body::Hmm(hmm) => written.states = Some(hmm.states.states.len()),
            Body::Ngrams(ngrams) => {
                written.order = Some(ngrams.order);
                written.ngrams = Some(ngrams.counts());
                written.states = Some(ngrams.context_count());
                written.arcs = Some(ngrams.listed_count());
            }
        }
        written
    }
}

/// Writes a model in any format, and warns of anything that the format cannot hold. A failure leaves any old file
/// whole.
///
/// The model changes its kind only where that is exact: an automaton becomes a grammar, a back-off model an automaton,
/// and a grammar an automaton if none of its recursion is on both sides. The path `-` is standard output.
///
/// # Errors
/// [`Error::Io`] if the file cannot be written, or the format cannot hold the model.
pub fn convert(
    model: &Model,
    path: impl AsRef<Path>,
    options: &ConvertOptions,
    warnings: &mut Warnings,
) -> Result<Written> {
    let path = path.as_ref();
    let named = options.to.or_else(|| Format::by_name(path));
    let format = named.unwrap_or_else(|| native_format(model));
    if named.is_none()
        && path
            .extension()
            .is_some_and(|ending| ending != "gz" && ending != "txt")
    {
        let name = format!("{format:?}").to_lowercase();
        warnings.push(message!(
            "{}: the extension names no format, so it is written as {name}",
            file_place(path)
        ));
    }
    let fitting = fit_for(format, model, path, warnings)?;
    require_not_cancelled()?;
    formats::write(&fitting, path, format, warnings)?;
    Ok(Written::of(&fitting))
}

impl Model {
    /// The model's kind and its numbers of rules, states or n-grams. Unlike [`inspect`](crate::inspect()), this
    /// computes no sums.
    pub fn size(&self) -> Written {
        Written::of(self)
    }

    /// Writes the model in the format that the extension names. A failure leaves any old file whole.
    ///
    /// # Errors
    /// As [`convert`].
    pub fn write(&self, path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<()> {
        convert(self, path, &ConvertOptions::default(), warnings).map(drop)
    }

    /// The text that a file of the model would have, in this format or else in its native one.
    ///
    /// ```
    /// use gramata::{Model, Warnings};
    ///
    /// let mut warnings = Warnings::default();
    /// let grammar = Model::parse("g.pcfg", "S -> 'a' | 'b'", &mut warnings)?;
    /// assert_eq!(grammar.to_text(None, &mut warnings)?, "%start S\nS -> 'a' [1/2]\nS -> 'b' [1/2]\n");
    /// # Ok::<(), gramata::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Io`] if the format cannot hold the model.
    pub fn to_text(&self, format: Option<Format>, warnings: &mut Warnings) -> Result<String> {
        let format = format.unwrap_or_else(|| native_format(self));
        let fitting = fit_for(format, self, Path::new(&self.name), warnings)?;
        formats::to_text(&fitting, format, warnings)
    }
}

fn native_format(model: &Model) -> Format {
    match model.body {
        Body::Grammar(_) => Format::Pcfg,
        Body::Ngrams(_) => Format::Arpa,
        Body::Automaton(_) | Body::Hmm(_) => Format::Pfa,
    }
}

/// The model converted, trimmed and normalised as far as the format requires. Errors and warnings name `path`.
fn fit_for<'a>(
    format: Format,
    model: &'a Model,
    path: &Path,
    warnings: &mut Warnings,
) -> Result<Cow<'a, Model>> {
    let mut own = Warnings::default();
    let mut fitting = match of_formats_kind(format, model, path, &mut own)? {
        Some(body) => Cow::Owned(Model::new(&model.name, body)),
        None => Cow::Borrowed(model),
    };
    if format == Format::Jsgf
        && let Some(grammar) = fitting.body.as_grammar()
        && let Some(trimmed) = without_useless_rules(grammar, path, &mut own)?
    {
        fitting = Cow::Owned(Model::new(&model.name, Body::Grammar(trimmed)));
    }
    let needs_normalising = match &fitting.body {
        Body::Grammar(grammar) if matches!(format, Format::Nltk | Format::Jsgf) => {
            if format == Format::Jsgf && has_recursion_before_the_end(grammar) {
                own.push(
                    "pocketsphinx loads only right recursion, and this grammar has other kinds",
                );
            }
            grammar
                .rule_sums()
                .iter()
                .flatten()
                .any(|sum| !sum.is_near_one(UNIT_TOLERANCE))
        }
        Body::Automaton(automaton) => format == Format::Fsg && is_beyond_fsg(automaton),
        Body::Grammar(_) | Body::Ngrams(_) | Body::Hmm(_) => false,
    };
    warnings.absorb(file_place(path), &own);
    if needs_normalising {
        fitting = Cow::Owned(normalize(&fitting, warnings)?);
        warnings.push(message!(
            "{}: the format holds only probabilities, so the model is normalised; \
             its derivations keep their ratios",
            file_place(path)
        ));
    }
    Ok(fitting)
}

/// The model converted to the kind that the format holds. It is `None` if the model is to go to the format's writer as
/// it is, to be written or refused there.
fn of_formats_kind(
    format: Format,
    model: &Model,
    path: &Path,
    warnings: &mut Warnings,
) -> Result<Option<Body>> {
    if let Body::Hmm(_) = model.body {
        warnings.push("only the state sequences are written, not the emissions");
    }
    if format.is_read_only() || matches!(format, Format::Arpa | Format::FstBackoff) {
        return Ok(None);
    }
    let holds_grammar = matches!(format, Format::Pcfg | Format::Nltk | Format::Jsgf);
    Ok(match &model.body {
        Body::Grammar(_) if holds_grammar => None,
        Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_) if holds_grammar => {
            Some(Body::Grammar(as_grammar(model)?.into_owned()))
        }
        Body::Automaton(_) => None,
        Body::Grammar(grammar) => {
            let trimmed = trim_grammar(grammar);
            if !recursion::is_strongly_regular(&trimmed) {
                let why = "this format holds an automaton, and the grammar recurses on both sides; \
                           `approximate` makes the nearest one";
                return Err(Error::unusable_file(path, why));
            }
            Some(Body::Automaton(flatten(
                &trimmed,
                Exit::WhereEntered,
                DEFAULT_STATE_LIMIT,
            )?))
        }
        Body::Ngrams(_) if matches!(format, Format::FstBinary | Format::FstConst) => None,
        Body::Ngrams(ngrams) => {
            let automaton = as_automaton(model)?.into_owned();
            warnings.push(message!(
                "without back-off arcs, {} n-grams take {} arcs; to keep the size, write an ARPA file, or {}",
                ngrams.listed_count(),
                automaton.arcs.len(),
                set_option("to", "fst-backoff")
            ));
            Some(Body::Automaton(automaton))
        }
        Body::Hmm(hmm) => Some(Body::Automaton(hmm.states.clone())),
    })
}

/// The grammar without the rules that take part in no sentence, or `None` if it has none. JSGF has `<VOID>` for what
/// derives nothing, but pocketsphinx rejects any grammar that uses it.
fn without_useless_rules(
    grammar: &Grammar,
    path: &Path,
    warnings: &mut Warnings,
) -> Result<Option<Grammar>> {
    let trimmed = trim_grammar(grammar);
    if trimmed.rules.is_empty() {
        return Err(Error::unusable_file(
            path,
            "the grammar derives no sentence, so there is nothing to recognise",
        ));
    }
    let useless = grammar.rules.len() - trimmed.rules.len();
    if useless == 0 {
        return Ok(None);
    }
    warnings.push(format!(
        "rules that take part in no sentence are left out ({useless} in all)"
    ));
    Ok(Some(trimmed))
}

fn has_recursion_before_the_end(grammar: &Grammar) -> bool {
    recursion::sides(grammar, &recursion::components(grammar), |_| true)
        .iter()
        .any(|sides| sides.right)
}

/// Whether the automaton is improper, and has weights that are too large or too small for pocketsphinx.
fn is_beyond_fsg(automaton: &Automaton) -> bool {
    let is_tiny = |weight: crate::numeric::Weight| {
        !weight.is_zero() && weight.to_f64() < formats::SMALLEST_IN_FSG
    };
    let has_tiny = automaton.slots().any(|slot| is_tiny(slot.weight));
    automaton
        .weight_sums()
        .iter()
        .any(|sum| !sum.is_near_one(UNIT_TOLERANCE) && (has_tiny || sum.to_f64() > 1.0))
}
