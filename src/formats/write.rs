//! From a model to its text and its files: the choice of a writer.

use std::path::Path;

use super::automaton::openfst::{FstType, Labelled};
use super::automaton::{arpa, dot, fsg, openfst, pfa, slf, word_table};
use super::format::Format;
use super::grammar::{jsgf, nltk, pcfg};
use super::text::{output, spelling};
use crate::error::{Error, Message, Result, Warnings, file_place, message, option};
use crate::model::{Automaton, Body, Grammar, Model, Ngrams, Symbols, WordId};

/// A model's text in some format.
struct Written {
    text: String,
    /// The words of the symbol table that goes with OpenFst text.
    symbols: Option<Symbols<WordId>>,
}

impl Written {
    fn without_symbols(text: String) -> Self {
        Self {
            text,
            symbols: None,
        }
    }

    fn of_openfst(fst: Labelled, format: Format) -> Self {
        Self {
            text: openfst::write_text(&fst, format),
            symbols: Some(fst.words),
        }
    }

    /// Warns if the text will be misread without its symbol table.
    fn warn_of_missing_table(&self, warnings: &mut Warnings) {
        if let Some(symbols) = &self.symbols
            && symbols.names().all(|word| word.parse::<usize>().is_ok())
        {
            warnings.push(
                "no symbol table goes with the text, so its words will be taken for label \
                 numbers, and 0 for the empty label",
            );
        }
    }
}

/// Writes a model of the kind that the format holds. OpenFst text gets its symbol table beside it.
pub(crate) fn write(
    model: &Model,
    path: &Path,
    format: Format,
    warnings: &mut Warnings,
) -> Result<()> {
    if let Some(fst_type) = binary_type(format) {
        return write_binary(model, path, fst_type, warnings);
    }
    let is_standard_output = path == Path::new("-");
    let mut about_file = Warnings::default();
    let written = render(model, format, &spelling::stem(path), &mut about_file);
    if is_standard_output && let Ok(written) = &written {
        written.warn_of_missing_table(&mut about_file);
    }
    warnings.absorb(file_place(path), &about_file);
    let Written { text, symbols } = written.map_err(|cause| Error::unusable_file(path, cause))?;
    match symbols {
        Some(symbols) if !is_standard_output => {
            let table_path = word_table::beside(path);
            let table = word_table::extended(&table_path, &symbols, warnings)?;
            output::write_files([(path, text.as_bytes()), (&table_path, table.as_bytes())])
        }
        _ => output::write_file(path, text.as_bytes()),
    }
}

fn binary_type(format: Format) -> Option<FstType> {
    match format {
        Format::FstBinary => Some(FstType::Vector),
        Format::FstConst => Some(FstType::Const),
        _ => None,
    }
}

/// Writes a binary OpenFst file. An n-gram model keeps its back-off arcs, and a grammar is refused.
fn write_binary(
    model: &Model,
    path: &Path,
    fst_type: FstType,
    warnings: &mut Warnings,
) -> Result<()> {
    let mut about_file = Warnings::default();
    let fst = match &model.body {
        Body::Ngrams(ngrams) => Labelled::of_ngrams(ngrams, &mut about_file),
        Body::Automaton(_) | Body::Hmm(_) | Body::Grammar(_) => {
            Labelled::of_automaton(model.automaton()?, &mut about_file)
        }
    };
    warnings.absorb(file_place(path), &about_file);
    output::write_file(path, &openfst::write_binary(&fst, fst_type))
}

/// The text that [`write()`] would put in a file with the model's name, without any symbol table. No file is touched.
pub(crate) fn to_text(model: &Model, format: Format, warnings: &mut Warnings) -> Result<String> {
    let stem = spelling::stem(Path::new(&model.name));
    let mut about_text = Warnings::default();
    let written = render(model, format, &stem, &mut about_text)
        .map_err(|cause| Error::invalid(cause.about(&model.name)))?;
    written.warn_of_missing_table(&mut about_text);
    warnings.absorb(&model.name, &about_text);
    Ok(written.text)
}

/// The model's text in `format`, or the reason why the format cannot hold it. Some formats record `name` in the text.
fn render(
    model: &Model,
    format: Format,
    name: &str,
    warnings: &mut Warnings,
) -> Result<Written, Message> {
    match &model.body {
        Body::Grammar(grammar) => render_grammar(grammar, format, name, warnings),
        Body::Automaton(automaton) => render_automaton(automaton, format, name, warnings),
        Body::Ngrams(ngrams) => render_ngrams(ngrams, format, warnings),
        Body::Hmm(_) => Err(refusal(format)),
    }
}

fn render_grammar(
    grammar: &Grammar,
    format: Format,
    name: &str,
    warnings: &mut Warnings,
) -> Result<Written, Message> {
    let text = match format {
        Format::Pcfg => pcfg::write(grammar),
        Format::Nltk => nltk::write(grammar, warnings)?,
        Format::Jsgf => jsgf::write(grammar, name, warnings),
        _ => return Err(refusal(format)),
    };
    Ok(Written::without_symbols(text))
}

fn render_automaton(
    automaton: &Automaton,
    format: Format,
    name: &str,
    warnings: &mut Warnings,
) -> Result<Written, Message> {
    let text = match format {
        Format::Pfa => pfa::write(automaton),
        Format::Fsg => fsg::write(automaton, name, warnings),
        Format::Slf => slf::write(automaton, name, warnings),
        Format::Dot => dot::write(automaton),
        Format::Fst | Format::FstAcceptor | Format::FstTransducer => {
            let fst = Labelled::of_automaton(automaton, warnings);
            return Ok(Written::of_openfst(fst, format));
        }
        _ => return Err(refusal(format)),
    };
    Ok(Written::without_symbols(text))
}

fn render_ngrams(
    ngrams: &Ngrams,
    format: Format,
    warnings: &mut Warnings,
) -> Result<Written, Message> {
    match format {
        Format::Arpa => Ok(Written::without_symbols(arpa::write(ngrams, warnings))),
        Format::FstBackoff => {
            let fst = Labelled::of_ngrams(ngrams, warnings);
            Ok(Written::of_openfst(fst, format))
        }
        _ => Err(refusal(format)),
    }
}

/// Why no text is written in `format`, when it has no writer for the model's kind.
fn refusal(format: Format) -> Message {
    let remedy = message!("`approximate` makes one, with {}", option("order"));
    match format {
        Format::FstBinary | Format::FstConst => {
            "a binary format has no text; write it to a file".into()
        }
        Format::FstBackoff => message!("only an n-gram model has back-off arcs; {}", remedy),
        Format::Arpa => message!("an ARPA file holds only an n-gram model; {}", remedy),
        _ => "gramata reads this format, but does not write it".into(),
    }
}

/// A text that two models share only if they are the same.
pub(crate) fn canonical(model: &Model) -> String {
    match &model.body {
        Body::Grammar(grammar) => format!("{} {}", grammar.is_unweighted, pcfg::write(grammar)),
        Body::Ngrams(ngrams) => {
            let words: Vec<&str> = ngrams.words.names().collect();
            format!("{} {words:?} {:?}", ngrams.order, ngrams.grams)
        }
        Body::Automaton(automaton) => pfa::write(automaton),
        Body::Hmm(hmm) => pfa::write(&hmm.states),
    }
}
