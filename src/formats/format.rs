//! The formats of models, and the endings of their files' names.

use std::path::Path;

use crate::options::choices;

choices! {
    /// A format of files that hold models. `docs/formats.md` describes each.
    pub enum Format {
        /// Native grammar.
        Pcfg = "pcfg",
        /// Native automaton.
        Pfa = "pfa",
        /// NLTK grammar, in which a backslash is no escape.
        Nltk = "nltk",
        /// JSGF speech grammar.
        Jsgf = "jsgf",
        /// Eisner's grammar format (read only).
        Gr = "gr",
        /// ARPA back-off model.
        Arpa = "arpa",
        /// OpenFst text.
        Fst = "fst" | "openfst" | "att",
        /// OpenFst text whose fourth column is a cost.
        FstAcceptor = "fst-acceptor",
        /// OpenFst text whose fourth column is a label.
        FstTransducer = "fst-transducer",
        /// OpenFst text with back-off arcs, laid out as Kaldi's G.fst.
        FstBackoff = "fst-backoff",
        /// pocketsphinx finite-state grammar.
        Fsg = "fsg",
        /// PAutomaC model (read only).
        Pautomac = "pautomac",
        /// HTK lattice.
        Slf = "slf",
        /// Kaldi text lattices (read only).
        Kaldi = "kaldi",
        /// HTK acoustic models (read only).
        Mmf = "mmf",
        /// Graphviz drawing (write only).
        Dot = "dot",
        /// Binary OpenFst, of the type vector.
        FstBinary = "fst-binary" | "fst-vector",
        /// Binary OpenFst, of the type const.
        FstConst = "fst-const",
        /// k2's text, which has scores in place of costs (read only).
        K2 = "k2",
        /// Rules with the weight first and an arrow, as inside-outside tools write them (read only).
        WeightFirst = "weight-first",
        /// BitPar's rules, which go with a lexicon (read only).
        Bitpar = "bitpar",
        /// The Berkeley parser's rules, which go with a lexicon (read only).
        Berkeley = "berkeley",
    }
}

const ENDINGS: [(&str, Format); 19] = [
    (".pcfg", Format::Pcfg),
    (".cfg", Format::Pcfg),
    (".nltk", Format::Nltk),
    (".pfa", Format::Pfa),
    (".gram", Format::Jsgf),
    (".jsgf", Format::Jsgf),
    (".gr", Format::Gr),
    (".arpa", Format::Arpa),
    (".lm", Format::Arpa),
    (".fst.txt", Format::Fst),
    (".fst", Format::FstBinary),
    (".att", Format::Fst),
    (".fsg", Format::Fsg),
    ("pautomac_model.txt", Format::Pautomac),
    (".slf", Format::Slf),
    (".mmf", Format::Mmf),
    ("hmmdefs", Format::Mmf),
    (".dot", Format::Dot),
    (".gv", Format::Dot),
];

impl Format {
    /// Whether the format stores a back-off model as it is, without expanding it to an arc for each context and word.
    pub fn keeps_backoff(self) -> bool {
        matches!(self, Self::Arpa | Self::FstBackoff)
    }

    /// The format that a file's name asks for, if any. Case and a final `.gz` make no difference.
    ///
    /// ```
    /// use std::path::Path;
    ///
    /// use gramata::Format;
    ///
    /// assert_eq!(Format::by_name(Path::new("news.arpa.gz")), Some(Format::Arpa));
    /// assert_eq!(Format::by_name(Path::new("notes.txt")), None);
    /// ```
    pub fn by_name(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".gz");
        ENDINGS
            .into_iter()
            .find(|(ending, _)| name.ends_with(ending))
            .map(|(_, format)| format)
    }

    /// Whether people type files of this format by hand, so that any kind of space in one is meant as a plain space.
    pub(super) fn is_typed(self) -> bool {
        matches!(
            self,
            Self::Pcfg | Self::Pfa | Self::Nltk | Self::Jsgf | Self::Gr | Self::Pautomac
        )
    }

    /// Whether the format is one of OpenFst's, text or binary.
    pub(super) fn is_openfst(self) -> bool {
        matches!(
            self,
            Self::Fst
                | Self::FstAcceptor
                | Self::FstTransducer
                | Self::FstBackoff
                | Self::FstBinary
                | Self::FstConst
        )
    }

    pub(crate) fn is_read_only(self) -> bool {
        matches!(
            self,
            Self::Gr
                | Self::Pautomac
                | Self::Kaldi
                | Self::Mmf
                | Self::K2
                | Self::WeightFirst
                | Self::Bitpar
                | Self::Berkeley
        )
    }
}
