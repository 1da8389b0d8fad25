//! `gramata train`.

mod grammar;

use std::path::PathBuf;

use gramata::{
    CorrectorOptions, CrfOptions, Error, Functional, FunctionalOptions, HmmOptions, TaggedText,
    TextPairs,
};
use serde_json::json;

use super::console::Console;
use super::flags::Flags;
use grammar::GrammarArguments;

/// Train a grammar, a tagger, a corrector or a functional automaton
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata train crf grammars/tagged.tsv -o tagger.json")]
pub(super) struct Arguments {
    #[command(subcommand)]
    kind: Kind,
}

#[derive(clap::Subcommand)]
enum Kind {
    /// A grammar's weights, from plain sentences, by inside-outside
    #[command(
        after_help = "Example:\n  gramata train grammar grammars/english.pcfg grammars/english_sentences.txt --prior 0.1 -o trained.pcfg"
    )]
    Grammar(GrammarArguments),
    /// A conditional random field, from CoNLL-U or a token a line: word, any columns of your own, tag
    #[command(after_help = "Example:\n  gramata train crf grammars/tagged.tsv -o tagger.json")]
    Crf(CrfArguments),
    /// A hidden Markov model, from CoNLL-U or a token a line, with or without tags
    #[command(
        after_help = "Example:\n  gramata train hmm grammars/tagged.tsv --states 4 -o states.json"
    )]
    Hmm(HmmArguments),
    /// A corrector, from lines of noisy text, a tab, and clean text
    #[command(
        after_help = "Example:\n  gramata train corrector grammars/misread.tsv -o corrector.json"
    )]
    Corrector(CorrectorArguments),
    /// The parameters that maximise a functional automaton's value
    #[command(
        alias = "fa",
        after_help = "Example:\n  gramata train functional grammars/tags_right.fa --denominator grammars/tags_all.fa"
    )]
    Functional(FunctionalArguments),
}

#[derive(clap::Args)]
struct Files {
    /// The training file
    data: PathBuf,
    /// The model file to write
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
}

#[derive(clap::Args)]
struct CrfArguments {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    options: Flags<CrfOptions>,
}

#[derive(clap::Args)]
struct HmmArguments {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    options: Flags<HmmOptions>,
}

#[derive(clap::Args)]
struct CorrectorArguments {
    #[command(flatten)]
    files: Files,
    /// More clean words, one a line
    #[arg(long, value_name = "FILE")]
    vocabulary: Option<PathBuf>,
    /// An ARPA model of clean text, as one more feature; may be repeated
    #[arg(long, value_name = "FILE")]
    model: Vec<PathBuf>,
    #[command(flatten)]
    options: Flags<CorrectorOptions>,
}

#[derive(clap::Args)]
struct FunctionalArguments {
    /// A .fa file
    automaton: PathBuf,
    /// Divide by this .fa file, as a conditional model divides by the sum over all answers
    #[arg(long, value_name = "FILE")]
    denominator: Option<PathBuf>,
    #[command(flatten)]
    options: Flags<FunctionalOptions>,
    /// Write the automaton to this file, with each parameter replaced by its trained value
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        match self.kind {
            Kind::Grammar(arguments) => arguments.run(console),
            Kind::Crf(arguments) => arguments.run(console),
            Kind::Hmm(arguments) => arguments.run(console),
            Kind::Corrector(arguments) => arguments.run(console),
            Kind::Functional(arguments) => arguments.run(console),
        }
    }
}

impl CrfArguments {
    fn run(self, console: &mut Console) -> Result<(), Error> {
        let text = TaggedText::read(&self.files.data, &mut console.warnings)?;
        let Flags(options) = self.options;
        let (tagger, training) = gramata::train_crf(&text, &options, &mut console.warnings)?;
        tagger.write(&self.files.output)?;
        console.wrote(&self.files.output, json!(training))
    }
}

impl HmmArguments {
    fn run(self, console: &mut Console) -> Result<(), Error> {
        let text = TaggedText::read(&self.files.data, &mut console.warnings)?;
        let Flags(options) = self.options;
        let (tagger, training) = gramata::train_hmm(&text, &options, &mut console.warnings)?;
        tagger.write(&self.files.output)?;
        console.wrote(&self.files.output, json!(training))
    }
}

impl CorrectorArguments {
    fn run(self, console: &mut Console) -> Result<(), Error> {
        let warnings = &mut console.warnings;
        let pairs = TextPairs::read(&self.files.data, warnings)?;
        let Flags(mut options) = self.options;
        if let Some(path) = &self.vocabulary {
            options.read_vocabulary(path, warnings)?;
        }
        for path in &self.model {
            options.read_model(path, warnings)?;
        }
        let (corrector, training) = gramata::train_corrector(&pairs, &options, warnings)?;
        corrector.write(&self.files.output)?;
        console.wrote(&self.files.output, json!(training))
    }
}

impl FunctionalArguments {
    fn run(self, console: &mut Console) -> Result<(), Error> {
        let warnings = &mut console.warnings;
        let function = Functional::read(&self.automaton, warnings)?;
        let Flags(mut options) = self.options;
        if let Some(path) = &self.denominator {
            options.denominator = Some(Functional::read(path, warnings)?);
        }
        let (trained, training) = gramata::train_functional(&function, &options, warnings)?;
        if let Some(path) = &self.output {
            trained.write(path)?;
            if path.as_os_str() == "-" {
                return Ok(());
            }
        }
        console.show(&training)
    }
}
