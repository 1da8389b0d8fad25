//! A user's transducer from labels to text, in OpenFst's text format, and its composition with a network's labels.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::label_columns::is_disambiguation;
use super::pieces;
use super::pronunciations::LabelNames;
use crate::error::{Error, Result, Warnings, file_place, message, some_of};
use crate::formats::text::{Text, number};
use crate::model::Symbols;
use crate::model::labels::Labels;
use crate::model::speller::Rewrite;
use crate::numeric::graph::{Graph, Groups};

const HELP: &str = "an arc is `from to in out [cost]`, and a final state is `state [cost]`";
const EMPTY_NAMES: [&str; 2] = ["<eps>", "<epsilon>"];
/// The most steps that removing the arcs that read nothing may take. It keeps that work within a gigabyte and some
/// seconds.
const MOST_STEPS: usize = 10_000_000;

/// A finite-state transducer that says what text a sequence of labels stands for: a lexicon, a transliteration, or
/// number words as digits. [`Labels::with_transducer`] puts it to use.
#[derive(Debug, Clone)]
pub struct Transducer {
    /// The file that the transducer was read from, for messages to name.
    path: PathBuf,
    arcs: Vec<NamedArc>,
    /// The logarithm of each state's final weight. State 0 is the start.
    stops: Vec<f64>,
    inputs: Symbols<usize>,
    outputs: Symbols<usize>,
}

/// An arc whose symbols are numbered in the transducer's own tables. A symbol that is `None` is empty.
#[derive(Debug, Clone, Copy, Default)]
struct NamedArc {
    from: usize,
    to: usize,
    input: Option<usize>,
    output: Option<usize>,
    ln: f64,
}

impl Transducer {
    /// Reads OpenFst's text format, with names and not numbers for symbols. Costs are negative natural logarithms.
    /// `<eps>` and symbols such as `#1` are empty.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be read; [`Error::Syntax`] if it is malformed.
    pub fn read(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self> {
        Self::of(&Text::read(path.as_ref(), warnings)?)
    }

    /// Reads `content` as if it were a file called `name`.
    ///
    /// # Errors
    /// [`Error::Syntax`] if it is malformed.
    pub fn parse(name: &str, content: &str, warnings: &mut Warnings) -> Result<Self> {
        Self::of(&Text::decode(Path::new(name), content.into(), warnings)?)
    }

    fn of(text: &Text) -> Result<Self> {
        let mut states = Symbols::<usize>::default();
        let mut inputs = Symbols::default();
        let mut outputs = Symbols::default();
        let mut arcs = Vec::new();
        let mut finals = Vec::new();
        let is_named = |name: &&str| !EMPTY_NAMES.contains(name) && !is_disambiguation(name);
        for line in text.statements() {
            let fields: Vec<&str> = line.text.split_ascii_whitespace().collect();
            let ln = |at: usize| {
                fields
                    .get(at)
                    .map_or(Ok(0.0), |cost| number::logarithm(cost, -1.0, &line))
            };
            match fields[..] {
                [state] | [state, _] => finals.push((states.intern(state), ln(1)?)),
                [from, to, input, output] | [from, to, input, output, _] => {
                    let from = states.intern(from);
                    let to = states.intern(to);
                    let input = Some(input).filter(is_named).map(|name| inputs.intern(name));
                    let output = Some(output)
                        .filter(is_named)
                        .map(|name| outputs.intern(name));
                    arcs.push(NamedArc {
                        from,
                        to,
                        input,
                        output,
                        ln: ln(4)?,
                    });
                }
                _ => {
                    return Err(
                        line.error(format_args!("a line has {} fields", fields.len()), HELP)
                    );
                }
            }
        }
        if finals.is_empty() {
            return Err(text.error(format_args!("the transducer has no final state; {HELP}")));
        }
        let mut stops = vec![f64::NEG_INFINITY; states.len()];
        for (state, ln) in finals {
            stops[state] = ln;
        }
        // Kaldi's lexicons pass `#0` through on a loop, which here does nothing.
        let is_idle =
            |arc: &NamedArc| arc.from == arc.to && arc.input.is_none() && arc.output.is_none();
        arcs.retain(|arc| arc.ln.is_finite() && !is_idle(arc));
        Ok(Self {
            path: text.path.clone(),
            arcs,
            stops,
            inputs,
            outputs,
        })
    }

    /// The bytes of each output symbol. Symbols are spelt as labels are, unless some are longer than a character and
    /// none marks a space: then each is a word.
    fn output_spellings(&self, labels: &Labels) -> Vec<Vec<u8>> {
        let names: Vec<&str> = self.outputs.names().collect();
        let mut spellings = pieces::spellings(&names);
        let is_long = |spelling: &Vec<u8>| String::from_utf8_lossy(spelling).chars().count() > 1;
        let are_words = spellings.iter().any(is_long)
            && !spellings.iter().any(|spelling| spelling.contains(&b' '));
        for (spelling, name) in spellings.iter_mut().zip(names) {
            if labels.ignored_words.iter().any(|word| word == name) {
                spelling.clear();
            }
            if are_words {
                spelling.push(b' ');
            }
        }
        spellings
    }
}

/// A state that is reached by arcs that read nothing, with the text that is written on the way.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Reach {
    state: usize,
    written: Vec<u8>,
    /// The number of final states that those arcs have passed out of, counted up to 2.
    finals_left: u8,
}

/// Follows the arcs that read nothing, which form no cycle.
struct Closures<'a> {
    empty_arcs: Groups<NamedArc>,
    spellings: &'a [Vec<u8>],
    stops: &'a [f64],
    steps: usize,
}

impl Closures<'_> {
    fn after(&self, written: &[u8], arc: &NamedArc) -> Reach {
        let more = arc.output.map_or(&[][..], |output| &self.spellings[output]);
        Reach {
            state: arc.to,
            written: [written, more].concat(),
            finals_left: 0,
        }
    }

    /// Everything that arcs which read nothing can reach from `first`, each with its best log weight. `first` has the
    /// log weight `ln`.
    fn of(&mut self, first: Reach, ln: f64) -> Result<IndexMap<Reach, f64>> {
        let mut best = IndexMap::<Reach, f64>::new();
        let mut stack = vec![(first, ln)];
        while let Some((reach, ln)) = stack.pop() {
            self.steps += 1;
            if self.steps > MOST_STEPS {
                let cause = message!(
                    "the transducer is past the limit of {MOST_STEPS} arcs, once those that read \
                     nothing are removed"
                );
                return Err(Error::too_large(
                    cause.with_limit(MOST_STEPS as f64, "arcs"),
                ));
            }
            if best.get(&reach).is_none_or(|&known| known < ln) {
                let is_final = self.stops[reach.state].is_finite();
                let finals_left = (reach.finals_left + u8::from(is_final)).min(2);
                for arc in &self.empty_arcs[reach.state] {
                    stack.push((
                        Reach {
                            finals_left,
                            ..self.after(&reach.written, arc)
                        },
                        ln + arc.ln,
                    ));
                }
                best.insert(reach, ln);
            }
        }
        Ok(best)
    }
}

impl Labels {
    /// The same columns, which now spell what the transducer writes when it reads their names. Patterns, vocabularies,
    /// models and keywords then apply to that text, and the transducer's weights count in its score.
    ///
    /// A search composes the collapse of CTC, this transducer and the constraint as it goes: Algorithm 2 of Strauß,
    /// "Decoding the Output of Neural Networks". If no arc of the transducer reads the space, a space is copied to the
    /// text at the start and in final states. An empty sequence of labels writes nothing.
    ///
    /// ```
    /// use gramata::{DecodeOptions, Decoder, Labels, Matrix, Transducer, Warnings};
    ///
    /// let mut warnings = Warnings::default();
    /// let digraph = Transducer::parse("t.txt", "0 1 s <eps>\n1 0 h ш\n0 0 s с\n0", &mut warnings)?;
    /// let labels = Labels::new(&["s", "h"], 3, None)?.with_transducer(&digraph, &mut warnings)?;
    /// let matrix = Matrix::new(&[0.8, 0.1, 0.1, 0.1, 0.8, 0.1], 3, &mut warnings)?;
    /// assert_eq!(Decoder::new(&labels, &DecodeOptions::default())?.decode(&matrix)?.text, "ш");
    /// # Ok::<(), gramata::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`] if the labels have a transducer already, if this one reads none of them, or if its arcs that
    /// read nothing form a cycle; [`Error::TooLarge`] if removing those arcs leaves more than ten million.
    pub fn with_transducer(
        &self,
        transducer: &Transducer,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        if self.speller.is_some() {
            return Err(Error::invalid("the labels have a transducer already"));
        }
        let columns = self.input_columns(transducer, warnings)?;
        let column = |arc: &NamedArc| columns[arc.input?];
        let reads_nothing = |arc: &&NamedArc| {
            arc.input.is_none() || column(arc).is_some_and(|column| self.is_ignored_column(column))
        };
        let is_idle = |arc: &NamedArc| arc.from == arc.to && arc.output.is_none();
        let empty_arcs = transducer
            .arcs
            .iter()
            .filter(reads_nothing)
            .filter(|arc| !is_idle(arc));
        let count = transducer.stops.len();
        let components =
            Graph::from_pairs(count, empty_arcs.clone().map(|arc| (arc.from, arc.to))).components();
        if empty_arcs
            .clone()
            .any(|arc| components.of(arc.from) == components.of(arc.to))
        {
            return Err(Error::invalid(message!(
                "{}: the arcs that read nothing form a cycle, so a sequence of labels could have endless paths",
                file_place(&transducer.path)
            )));
        }
        let mut closures = Closures {
            empty_arcs: Groups::new(count, empty_arcs.map(|arc| (arc.from, *arc))),
            spellings: &transducer.output_spellings(self),
            stops: &transducer.stops,
            steps: 0,
        };
        let reading = transducer.arcs.iter().filter(|arc| !reads_nothing(arc));
        let reading = Groups::new(count, reading.map(|arc| (arc.from, *arc)));

        // Each arc that reads a label absorbs the empty arcs after it. But empty arcs that lead on from the last final
        // state are absorbed by the next arc, since they begin the next word and belong to its frames. The empty arcs
        // before the first label are absorbed by the arcs of a new state 0, so every other state's number grows by 1.
        let at = |state| Reach {
            state,
            written: Vec::new(),
            finals_left: 0,
        };
        let is_final = |state: usize| transducer.stops[state].is_finite();
        let mut stops = [&[f64::NEG_INFINITY], &transducer.stops[..]].concat();
        let mut sources = Vec::new();
        for (reach, ln) in closures.of(at(0), 0.0)? {
            if reach.written.trim_ascii().is_empty() {
                stops[0] = stops[0].max(ln + transducer.stops[reach.state]);
            }
            sources.push((0, reach, ln));
        }
        for state in 0..count {
            sources.push((state as u32 + 1, at(state), 0.0));
            if is_final(state) {
                let onward = closures.of(at(state), 0.0)?.into_iter();
                let next_words =
                    onward.filter(|(reach, _)| reach.finals_left == 1 && !is_final(reach.state));
                sources.extend(next_words.map(|(reach, ln)| (state as u32 + 1, reach, ln)));
            }
        }
        let mut arcs = Vec::new();
        for (from, before, ln_before) in sources {
            for arc in &reading[before.state] {
                let Some(label) = column(arc) else { continue };
                let first = closures.after(&before.written, arc);
                for (
                    Reach {
                        state,
                        written,
                        finals_left,
                    },
                    ln,
                ) in closures.of(first, ln_before + arc.ln)?
                {
                    if is_final(state) || (finals_left == 0 && !reading[state].is_empty()) {
                        arcs.push(Rewrite {
                            from,
                            to: state as u32 + 1,
                            label,
                            written,
                            ln,
                        });
                    }
                }
            }
        }
        if let Some(label) = self.space.filter(|&space| !columns.contains(&Some(space))) {
            let finals = (0..stops.len() as u32)
                .filter(|&state| state == 0 || stops[state as usize].is_finite());
            arcs.extend(finals.map(|state| Rewrite {
                from: state,
                to: state,
                label,
                written: b" ".into(),
                ln: 0.0,
            }));
        }
        Ok(self.rewritten(&arcs, stops))
    }

    /// The column of each of the transducer's input symbols, where it has one.
    fn input_columns(
        &self,
        transducer: &Transducer,
        warnings: &mut Warnings,
    ) -> Result<Vec<Option<u32>>> {
        let names = LabelNames::new(self);
        let symbols = transducer.inputs.names();
        let columns: Vec<Option<u32>> = symbols.clone().map(|name| names.column(name)).collect();
        let unknown = some_of(symbols.filter(|name| names.column(name).is_none()));
        if columns.iter().all(Option::is_none) {
            return Err(Error::invalid(message!(
                "{}: the transducer reads none of the labels, only {unknown}; if these are \
                 numbers, print it with its symbol tables",
                file_place(&transducer.path)
            )));
        }
        if !unknown.is_empty() {
            warnings.push(message!(
                "{}: the transducer reads {unknown}, which are not labels",
                file_place(&transducer.path)
            ));
        }
        Ok(columns)
    }
}
