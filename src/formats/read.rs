//! From a file to its models: the choice of a reader, and the options that apply to whatever it gives.

use std::path::{Path, PathBuf};

use super::automaton::{arpa, backoff, fsg, kaldi, mmf, openfst, pautomac, pfa, slf};
use super::format::Format;
use super::grammar::{gr, jsgf, nltk, rule_lists};
use super::options::ReadOptions;
use super::scales::Scales;
use super::text::bytes::OPENFST_MAGIC;
use super::text::parameters::Parameters;
use super::text::{self, SPACE_OR_TAB, Text};
use super::{detect, foreign};
use crate::error::{
    Error, ErrorKind, Result, Warnings, file_place, message, option, set_option, some_of,
};
use crate::model::ngram::{BEGIN, END};
use crate::model::{Body, Model};
use crate::numeric::{Numbering, Stage};
use crate::options::Options;

impl Model {
    /// Reads a model. The format is told by the file's extension, then by its content.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file cannot be read, [`Error::Syntax`](crate::Error::Syntax) if it is
    /// malformed.
    pub fn read(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self> {
        Self::read_with(path, &ReadOptions::default(), warnings)
    }

    /// Reads a model as `options` say. The file may be compressed with gzip, and `-` is standard input.
    ///
    /// # Errors
    /// As [`Model::read_all`], and [`Error::Syntax`](crate::Error::Syntax) if the file holds several models and the
    /// options name none.
    pub fn read_with(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        read(path.as_ref(), options, warnings)
    }

    /// Reads every model of a file that may hold many, such as Kaldi's lattices or HTK's acoustic models. There is at
    /// least one, and only one if the options name it.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file cannot be read, [`Error::Syntax`](crate::Error::Syntax) if it is
    /// malformed, [`Error::TooLarge`](crate::Error::TooLarge) if it is past a limit of size, and
    /// [`Error::Invalid`](crate::Error::Invalid) if a scale or penalty is out of bounds.
    pub fn read_all(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> Result<Vec<Self>> {
        ModelFile::open(path.as_ref())?.models(options, warnings)
    }

    /// Reads a model from `content` as if it were a file called `name`.
    ///
    /// # Errors
    /// [`Error::Syntax`](crate::Error::Syntax) if it is malformed.
    pub fn parse(name: &str, content: &str, warnings: &mut Warnings) -> Result<Self> {
        Self::parse_with(name, content, &ReadOptions::default(), warnings)
    }

    /// Reads a model from `content` as if it were a file called `name`, and as `options` say. What it refers to, such
    /// as a JSGF import or an OpenFst symbol table, is looked for beside such a file.
    ///
    /// ```
    /// use gramata::{Format, Model, ReadOptions, Warnings};
    ///
    /// let mut options = ReadOptions::default();
    /// options.from = Some(Format::FstAcceptor);
    /// let model = Model::parse_with("one arc", "0 1 2 3\n1", &options, &mut Warnings::default())?;
    /// assert_eq!(model.name(), "one arc");
    /// # Ok::<(), gramata::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Model::read_with`].
    pub fn parse_with(
        name: &str,
        content: &str,
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        ModelFile::new(Path::new(name), content.into()).model(options, warnings)
    }
}

pub(crate) fn read(path: &Path, options: &ReadOptions, warnings: &mut Warnings) -> Result<Model> {
    let _stage = Stage::new(format!("reading {}", path.display()), 1);
    ModelFile::open(path)?.model(options, warnings)
}

/// The bytes of a file of models, text or binary.
pub(crate) struct ModelFile {
    /// The name that messages give the file.
    pub path: PathBuf,
    /// The folder in which the files that this one refers to are looked for.
    pub folder: PathBuf,
    pub bytes: Vec<u8>,
}

impl ModelFile {
    fn open(path: &Path) -> Result<Self> {
        Ok(Self::new(path, text::read_bytes(path)?))
    }

    fn new(path: &Path, bytes: Vec<u8>) -> Self {
        Self {
            path: path.to_owned(),
            folder: path.parent().unwrap_or(path).to_owned(),
            bytes,
        }
    }

    /// The file's only model, or the one that the options name.
    pub fn model(self, options: &ReadOptions, warnings: &mut Warnings) -> Result<Model> {
        let path = self.path.clone();
        only(self.models(options, warnings)?, &path)
    }

    /// Every model of the file, or just the one that the options name. The list is never empty.
    fn models(self, options: &ReadOptions, warnings: &mut Warnings) -> Result<Vec<Model>> {
        let Self {
            path,
            folder,
            bytes,
        } = self;
        let text_of = |content: String| Text {
            folder,
            ..Text::as_written(&path, content)
        };
        if bytes.starts_with(OPENFST_MAGIC) && options.from.is_none_or(Format::is_openfst) {
            let file = text_of(String::new());
            check_options(Format::FstBinary, &file, options, warnings)?;
            let read = openfst::read_binary(&bytes, &file, options, warnings)?;
            let model = of_openfst(read, &file, options, warnings)?;
            warn_of_unused(&Parameters::new(&options.at), &file, options, warnings);
            return Ok(ignoring(vec![model], &options.ignore, warnings));
        }
        foreign::refuse_binary(&path, &bytes)?;
        let text = text_of(text::decode(&path, bytes, warnings)?);
        parse_all(&text, options, warnings)
    }
}

/// The text's one model, or the one that the options name.
pub(crate) fn parse(text: &Text, options: &ReadOptions, warnings: &mut Warnings) -> Result<Model> {
    only(parse_all(text, options, warnings)?, &text.path)
}

fn only(models: Vec<Model>, path: &Path) -> Result<Model> {
    match <[Model; 1]>::try_from(models) {
        Ok([model]) => Ok(model),
        Err(all) => Err(Error::syntax(message!(
            "{}: it holds {} models; pick one with {}: {}",
            file_place(path),
            all.len(),
            option("name"),
            some_of(all.iter().map(Model::name))
        ))),
    }
}

/// Every model of the file, or just the one that the options name. The list is never empty.
fn parse_all(text: &Text, options: &ReadOptions, warnings: &mut Warnings) -> Result<Vec<Model>> {
    let typed = text.as_typed();
    if options.from.is_none() {
        foreign::refuse_lookalike(&typed)?;
    }
    let parameters = Parameters::new(&options.at);
    let models = detect::format_of(&typed, options).and_then(|format| {
        check_options(format, text, options, warnings)?;
        match format {
            _ if format.is_typed() => parse_as(format, &typed, options, &parameters, warnings),
            // An ARPA header always has spaces, even where tabs part the fields of the n-grams.
            Format::Arpa => parse_as(
                format,
                &text.parted_by(&[' ']),
                options,
                &parameters,
                warnings,
            ),
            _ => parse_as(
                format,
                &text.parted_by(SPACE_OR_TAB),
                options,
                &parameters,
                warnings,
            ),
        }
    });
    match models {
        Ok(models) => {
            warn_of_unused(&parameters, text, options, warnings);
            Ok(ignoring(models, &options.ignore, warnings))
        }
        Err(error) if error.kind() == ErrorKind::Syntax => {
            Err(foreign::named(&typed).unwrap_or_else(|| with_other_format(error, text, options)))
        }
        Err(error) => Err(error),
    }
}

/// Adds advice to the error if the file's name chose its format, and its content can be read in another one.
fn with_other_format(error: Error, text: &Text, options: &ReadOptions) -> Error {
    let named = Format::by_name(&text.path).filter(|_| options.from.is_none());
    let seen = detect::by_content(&text.as_typed()).ok();
    let (Some(named), Some(seen)) = (named, seen) else {
        return error;
    };
    let as_seen = ReadOptions {
        from: Some(seen),
        ..options.clone()
    };
    if named == seen || parse_all(text, &as_seen, &mut Warnings::default()).is_err() {
        return error;
    }
    error.map_message(|cause| {
        message!(
            "{}\n  help: its content does not fit its name; to read it as what it holds, {}",
            cause,
            set_option("from", seen.to_string())
        )
    })
}

/// Fails if an option is out of bounds, or a lexicon is given for a format that takes none. Warns if `posteriors` does
/// not apply.
fn check_options(
    format: Format,
    text: &Text,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<()> {
    options.check()?;
    let mut names = Numbering::default();
    if let Some((name, _)) = options.at.iter().find(|(name, _)| !names.insert(name)) {
        return Err(Error::invalid(message!(
            "{} gives {name} two values; only a config sweeps a parameter",
            option("at")
        )));
    }
    if options.posteriors && format != Format::Slf {
        warnings.push(message!(
            "{}: {} applies only to SLF lattices",
            text.place(),
            option("posteriors")
        ));
    }
    let takes_lexicon = matches!(
        format,
        Format::WeightFirst | Format::Bitpar | Format::Berkeley
    );
    if options.lexicon.is_some() && !takes_lexicon {
        return Err(text.error(message!(
            "{} goes with the rules of a BitPar or Berkeley grammar, and this file is neither",
            option("lexicon")
        )));
    }
    Ok(())
}

fn warn_of_unused(
    parameters: &Parameters,
    text: &Text,
    options: &ReadOptions,
    warnings: &mut Warnings,
) {
    let unused = some_of(parameters.unused());
    if !unused.is_empty() && !options.may_lack_parameters {
        warnings.push(message!(
            "{}: no weight uses {unused}, which {} names",
            text.place(),
            option("at")
        ));
    }
}

fn ignoring(models: Vec<Model>, ignored: &[String], warnings: &mut Warnings) -> Vec<Model> {
    if ignored.is_empty() {
        return models;
    }
    for model in &models {
        warn_of_kept_words(model, ignored, warnings);
    }
    models
        .into_iter()
        .map(|model| without_words(model, ignored))
        .collect()
}

fn without_words(model: Model, ignored: &[String]) -> Model {
    model.respelt(|word: &str| {
        if ignored.iter().any(|other| other == word) {
            Vec::new()
        } else {
            vec![word.into()]
        }
    })
}

fn warn_of_kept_words(model: &Model, ignored: &[String], warnings: &mut Warnings) {
    let Some(ngrams) = model.body.as_ngrams() else {
        return;
    };
    let is_kept =
        |word: &&String| ngrams.words.get(word).is_some() && ![BEGIN, END].contains(&word.as_str());
    let kept = some_of(ignored.iter().filter(is_kept));
    if !kept.is_empty() {
        warnings.push(message!(
            "{}: {} does not apply to a back-off model, which keeps {kept}",
            model.name,
            option("ignore")
        ));
    }
}

fn parse_as(
    format: Format,
    text: &Text,
    options: &ReadOptions,
    parameters: &Parameters,
    warnings: &mut Warnings,
) -> Result<Vec<Model>> {
    let start = options.start.as_deref();
    let mut body = match format {
        Format::Pcfg | Format::Nltk => Body::Grammar(nltk::read_either(
            text, format, start, parameters, warnings,
        )?),
        Format::Jsgf => Body::Grammar(jsgf::read(text, start, warnings)?),
        Format::Gr => Body::Grammar(gr::read(text, start, warnings)?),
        Format::WeightFirst | Format::Bitpar | Format::Berkeley => {
            Body::Grammar(rule_lists::read(text, format, options, warnings)?)
        }
        Format::Arpa => Body::Ngrams(arpa::read(text, warnings)?),
        Format::Pfa => Body::Automaton(pfa::read(text, parameters, warnings)?),
        Format::Fsg => Body::Automaton(fsg::read(text, warnings)?),
        Format::Pautomac => Body::Automaton(pautomac::read(text)?),
        Format::Fst
        | Format::FstAcceptor
        | Format::FstTransducer
        | Format::FstBackoff
        | Format::K2 => {
            let read = openfst::read_text(text, format, options, warnings)?;
            return Ok(vec![of_openfst(read, text, options, warnings)?]);
        }
        Format::FstBinary | Format::FstConst => {
            return Err(text.error(message!(
                "this is no binary OpenFst file; for OpenFst's text, {}",
                set_option("from", "fst")
            )));
        }
        Format::Slf => Body::Automaton(slf::read(text, options, warnings)?),
        Format::Kaldi => return chosen(kaldi::read(text, options, warnings)?, text, options),
        Format::Mmf => return chosen(mmf::read(text)?, text, options),
        Format::Dot => {
            return Err(text.error("DOT is a drawing, which gramata writes but does not read"));
        }
    };
    // The reader of SLF applies the scales itself, since its header has a say in them.
    if format != Format::Slf {
        apply_scales(&mut body, &options.scales(), text, warnings)?;
    }
    Ok(vec![finished(
        body,
        options.backoff.as_deref(),
        text,
        warnings,
    )?])
}

fn of_openfst(
    read: openfst::Fst,
    text: &Text,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Model> {
    let mut body = Body::Automaton(read.automaton);
    apply_scales(&mut body, &options.scales(), text, warnings)?;
    finished(body, Some(&read.backoff_label), text, warnings)
}

/// Names the model after its file. In an automaton, the arcs with `backoff_label` are taken as back-off arcs.
fn finished(
    body: Body,
    backoff_label: Option<&str>,
    text: &Text,
    warnings: &mut Warnings,
) -> Result<Model> {
    let body = match body {
        Body::Automaton(automaton) => backoff::interpret(automaton, backoff_label, text, warnings)?,
        Body::Grammar(_) | Body::Ngrams(_) | Body::Hmm(_) => body,
    };
    Ok(Model::new(text.file_name(), body))
}

/// Scales a model that has no separate acoustic and language-model scores, and warns of scales that do not apply.
fn apply_scales(
    body: &mut Body,
    scales: &Scales,
    text: &Text,
    warnings: &mut Warnings,
) -> Result<()> {
    match body {
        Body::Automaton(automaton) => {
            if scales.acoustic_scale.is_some() || scales.lm_scale.is_some() {
                warnings.push(message!(
                    "{}: it has one weight an arc, so the acoustic and language-model scales do \
                     not apply",
                    text.place()
                ));
            }
            scales.apply(automaton, text)
        }
        Body::Grammar(_) | Body::Ngrams(_) | Body::Hmm(_) => {
            if *scales != Scales::default() {
                warnings.push(message!(
                    "{}: scales and penalties apply only to automata and lattices",
                    text.place()
                ));
            }
            Ok(())
        }
    }
}

/// The model that the options name, or else all of them.
fn chosen(mut models: Vec<Model>, text: &Text, options: &ReadOptions) -> Result<Vec<Model>> {
    let Some(name) = &options.name else {
        if models.is_empty() {
            return Err(text.error("the file holds no model"));
        }
        return Ok(models);
    };
    match models.iter().position(|model| model.name == *name) {
        Some(at) => Ok(vec![models.swap_remove(at)]),
        None => Err(text.error(format_args!(
            "no model is called {name}; there are {}",
            some_of(models.iter().map(Model::name))
        ))),
    }
}
