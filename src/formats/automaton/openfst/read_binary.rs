//! Reading OpenFst's binary files. Each count is checked against the bytes that are left before memory is reserved for
//! it.

use std::fmt::Display;

use super::binary::{
    FstType, HAS_INPUT_SYMBOLS, HAS_OUTPUT_SYMBOLS, IS_ALIGNED, STANDARD_ARCS, SYMBOL_TABLE_MAGIC,
    VERSION,
};
use super::fst::{Fst, warn_of_transducer};
use crate::error::{Error, Result, Warnings, message};
use crate::formats::automaton::word_table::{BACKOFF_LABEL, Spellings, WordTable};
use crate::formats::automaton::{hfst, lattice};
use crate::formats::foreign;
use crate::formats::options::ReadOptions;
use crate::formats::text::bytes::OPENFST_MAGIC;
use crate::formats::text::encoding::name_of_bytes;
use crate::formats::text::{Text, excerpt};
use crate::model::{Acceptor, Arc, Automaton, End, StateId, StateNames, WordId};
use crate::numeric::{Map, Weight};

/// The version of `const` files that are aligned whatever their flags say.
const ALIGNED_VERSION: i32 = 1;
/// The parts of an aligned file begin at multiples of this.
const ALIGNMENT: usize = 16;
/// What a header has for the start, or for the number of states, if there is none or the writer did not know.
const NONE: i64 = -1;
/// The fewest bytes that an entry of a symbol table takes: the symbol's length and its number.
const LEAST_SYMBOL_BYTES: usize = 4 + 8;
/// The bytes of an arc's two labels and its target.
const ARC_BYTES_WITHOUT_COST: usize = 3 * 4;
/// The bytes of a state in a `vector` file, apart from its final cost: its number of arcs.
const VECTOR_STATE_BYTES_WITHOUT_COST: usize = 8;
/// The bytes of a state in a `const` file, apart from its final cost: the index of its first arc, and three counts.
const CONST_STATE_BYTES_WITHOUT_COST: usize = 4 * 4;

/// Reads the `bytes` of a binary file. `file` has no content: it gives the path for messages, and the folder in which a
/// symbol table may lie.
pub(in crate::formats) fn read_binary(
    bytes: &[u8],
    file: &Text,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Fst> {
    let mut input = Input {
        bytes,
        at: OPENFST_MAGIC.len(),
        file,
    };
    let header = Header::read(&mut input)?;
    let input_table = input.symbols_if(header.flags & HAS_INPUT_SYMBOLS != 0)?;
    let output_table = input.symbols_if(header.flags & HAS_OUTPUT_SYMBOLS != 0)?;
    let mut body = Body::default();
    match header.fst_type {
        FstType::Vector => body.read_vector(&mut input, &header)?,
        FstType::Const => body.read_const(&mut input, &header)?,
    }
    if input.left() > 0 {
        return Err(input.damaged(format_args!("{} bytes follow the last state", input.left())));
    }
    let start = body.checked_start(&header, &input)?;

    let is_acceptor = body.arcs.iter().all(|arc| arc.input == arc.output);
    let has_words = output_table.is_some() || (is_acceptor && input_table.is_some());
    let outside_table = if options.symbols.is_some() || !has_words {
        WordTable::find(file, options.symbols.as_deref(), warnings)?
    } else {
        None
    };
    let tables = Tables {
        input: input_table
            .as_ref()
            .or(outside_table.as_ref())
            .or(output_table.as_ref()),
        output: (outside_table.as_ref())
            .or(output_table.as_ref())
            .or(input_table.as_ref().filter(|_| is_acceptor)),
    };
    let given_label = options.backoff.as_deref().unwrap_or(BACKOFF_LABEL);
    let backoff = match tables.input {
        Some(table) => table.spellings(given_label),
        None => Spellings::of(given_label),
    };
    let mut automaton = body.with_words(tables.output, &backoff, file, warnings)?;
    automaton.starts.push(lattice::unweighted(start));
    if header.is_tropical
        && options.backoff.is_none()
        && !Acceptor::of(&automaton).is_deterministic()
    {
        warnings.push(message!(
            "{}: its tropical costs are read as -ln p, so a sentence weighs the sum of its paths, \
             and not the best",
            file.place()
        ));
    }
    Ok(Fst::new(automaton, given_label, backoff))
}

/// The tables that name the labels on each side, wherever they come from.
struct Tables<'a> {
    input: Option<&'a WordTable>,
    output: Option<&'a WordTable>,
}

struct Header {
    fst_type: FstType,
    is_tropical: bool,
    /// The bytes in a cost: 4 for single precision, 8 for double.
    cost_bytes: usize,
    flags: i32,
    is_aligned: bool,
    start: i64,
    states: i64,
    /// The number of arcs. Only a `const` file is sure to fill it in.
    arcs: i64,
}

impl Header {
    fn read(input: &mut Input) -> Result<Self> {
        let type_name = input.string()?;
        let arc_type = input.string()?;
        let unsupported = |what: &str, name: &str| {
            input.file.error(format_args!(
                "OpenFst's {what} \"{}\" is not read, only vector and const with standard, log or \
                 log64 arcs; make text with fstprint",
                excerpt(name, 30)
            ))
        };
        let cost_bytes = match &arc_type[..] {
            STANDARD_ARCS | "log" => 4,
            "log64" | "tropical64" => 8,
            _ if arc_type.contains("lattice") => {
                return Err(input.file.error(foreign::KALDI_BINARY));
            }
            _ => return Err(unsupported("arc type", &arc_type)),
        };
        let fst_type = [FstType::Vector, FstType::Const]
            .into_iter()
            .find(|known| known.name() == type_name)
            .ok_or_else(|| unsupported("type", &type_name))?;
        let version = input.int32()?;
        let is_aligned_version = fst_type == FstType::Const && version == ALIGNED_VERSION;
        if version != VERSION && !is_aligned_version {
            return Err(input.damaged(format_args!("its version, {version}, is unknown")));
        }
        let flags = input.int32()?;
        let _properties = input.int64()?;
        Ok(Self {
            fst_type,
            is_tropical: !arc_type.starts_with("log"),
            cost_bytes,
            flags,
            is_aligned: is_aligned_version || flags & IS_ALIGNED != 0,
            start: input.int64()?,
            states: input.int64()?,
            arcs: input.int64()?,
        })
    }

    fn arc_bytes(&self) -> usize {
        ARC_BYTES_WITHOUT_COST + self.cost_bytes
    }

    /// The bytes of padding after each arc. A `const` file has its arcs as they lie in memory, padded to a multiple of
    /// the cost's size.
    fn arc_padding(&self) -> usize {
        match self.fst_type {
            FstType::Vector => 0,
            FstType::Const => self.arc_bytes().next_multiple_of(self.cost_bytes) - self.arc_bytes(),
        }
    }
}

/// An arc as the file has it.
struct NumberedArc {
    from: StateId,
    to: StateId,
    input: u32,
    output: u32,
    weight: Weight,
}

#[derive(Default)]
struct Body {
    state_count: usize,
    arcs: Vec<NumberedArc>,
    finals: Vec<End>,
}

impl Body {
    fn read_vector(&mut self, input: &mut Input, header: &Header) -> Result<()> {
        let state_bytes = VECTOR_STATE_BYTES_WITHOUT_COST + header.cost_bytes;
        let declared = match header.states {
            NONE => None,
            states => Some(input.fitting(states, state_bytes, "states")?),
        };
        while declared.map_or(input.left() > 0, |states| self.state_count < states) {
            let state = self.add_state(input, header)?;
            let count = input.int64()?;
            for _ in 0..input.fitting(count, header.arc_bytes(), "arcs at a state")? {
                self.add_arc(state, input, header)?;
            }
        }
        Ok(())
    }

    fn read_const(&mut self, input: &mut Input, header: &Header) -> Result<()> {
        let state_bytes = CONST_STATE_BYTES_WITHOUT_COST + header.cost_bytes;
        input.align_if(header.is_aligned)?;
        let mut arc_counts = Vec::new();
        let mut arcs_before = 0;
        for _ in 0..input.fitting(header.states, state_bytes, "states")? {
            let state = self.add_state(input, header)?;
            let first_arc = input.natural()?;
            let count = input.natural()?;
            let _empty_inputs = input.int32()?;
            let _empty_outputs = input.int32()?;
            if i64::from(first_arc) != arcs_before {
                return Err(input.damaged(format_args!(
                    "the arcs of state {} do not follow those of the state before",
                    state.0
                )));
            }
            arcs_before += i64::from(count);
            arc_counts.push(count);
        }
        if arcs_before != header.arcs {
            return Err(input.damaged(format_args!(
                "it declares {} arcs, but its states have {arcs_before}",
                header.arcs
            )));
        }
        input.align_if(header.is_aligned)?;
        let arc_bytes = header.arc_bytes() + header.arc_padding();
        self.arcs
            .reserve_exact(input.fitting(header.arcs, arc_bytes, "arcs")?);
        for (state, count) in arc_counts.into_iter().enumerate() {
            for _ in 0..count {
                self.add_arc(state.into(), input, header)?;
            }
        }
        Ok(())
    }

    /// Reads the next state's final cost.
    fn add_state(&mut self, input: &mut Input, header: &Header) -> Result<StateId> {
        let state = StateId::from(self.state_count);
        self.state_count += 1;
        let weight = input.weight(header)?;
        if !weight.is_zero() {
            self.finals.push(End { state, weight });
        }
        Ok(state)
    }

    fn add_arc(&mut self, from: StateId, input: &mut Input, header: &Header) -> Result<()> {
        self.arcs.push(NumberedArc {
            from,
            input: input.natural()?,
            output: input.natural()?,
            weight: input.weight(header)?,
            to: StateId(input.natural()?),
        });
        input.take(header.arc_padding()).map(drop)
    }

    /// The start, if it and the target of every arc are among the states.
    fn checked_start(&self, header: &Header, input: &Input) -> Result<StateId> {
        if header.start == NONE {
            return Err(input
                .file
                .error("the automaton has no start state, so it accepts nothing"));
        }
        let targets = self.arcs.iter().map(|arc| i64::from(arc.to.0));
        let states = 0..self.state_count as i64;
        match targets
            .chain([header.start])
            .find(|state| !states.contains(state))
        {
            Some(state) => Err(input.damaged(format_args!(
                "there is no state {state} among its {}",
                self.state_count
            ))),
            None => Ok(StateId(header.start as u32)),
        }
    }

    /// The automaton whose words are the output labels, except on back-off arcs, which keep their input label. It has
    /// no start yet.
    fn with_words(
        self,
        table: Option<&WordTable>,
        backoff: &Spellings,
        file: &Text,
        warnings: &mut Warnings,
    ) -> Result<Automaton> {
        let mut automaton = lattice::empty();
        automaton.states = StateNames::counted(self.state_count);
        automaton.finals = self.finals;
        automaton.arcs.reserve_exact(self.arcs.len());
        let backoff_number = backoff.number().filter(|&number| number != 0);
        let mut known_words = Map::from_iter([(0, WordId::EMPTY)]);
        let mut is_transducer = false;
        for arc in self.arcs {
            let is_backoff = Some(arc.input as usize) == backoff_number && arc.output == 0;
            is_transducer |= arc.input != arc.output && !is_backoff;
            let word = if is_backoff {
                automaton.words.intern(&backoff.name)
            } else if let Some(&known) = known_words.get(&arc.output) {
                known
            } else {
                let label = match table {
                    Some(table) => table.symbol(arc.output as usize, file)?,
                    None => &arc.output.to_string(),
                };
                let word = match hfst::word(label, file, warnings)? {
                    Some(word) => automaton.words.intern(&word),
                    None => WordId::EMPTY,
                };
                known_words.insert(arc.output, word);
                word
            };
            automaton.arcs.push(Arc {
                from: arc.from,
                to: arc.to,
                word,
                weight: arc.weight,
            });
        }
        if is_transducer {
            warn_of_transducer(file, warnings);
        }
        Ok(automaton)
    }
}

/// The file's bytes, and how far they are read.
struct Input<'a> {
    bytes: &'a [u8],
    at: usize,
    file: &'a Text,
}

impl<'a> Input<'a> {
    fn left(&self) -> usize {
        self.bytes.len() - self.at
    }

    fn damaged(&self, cause: impl Display) -> Error {
        self.file.error(format_args!(
            "at byte {}: {cause}; the file is damaged or cut short",
            self.at
        ))
    }

    /// A declared count of things that each take at least `size` bytes, if the rest of the file can hold them.
    fn fitting(&self, count: i64, size: usize, what: &str) -> Result<usize> {
        match usize::try_from(count) {
            Ok(count) if count <= self.left() / size => Ok(count),
            _ => Err(self.damaged(format_args!(
                "it declares {count} {what}, and {} bytes are left",
                self.left()
            ))),
        }
    }

    #[inline]
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.bytes[self.at..]
            .get(..count)
            .ok_or_else(|| self.damaged("it ends too soon"))?;
        self.at += count;
        Ok(taken)
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self
            .take(N)?
            .try_into()
            .expect("exactly N bytes were taken"))
    }

    fn align_if(&mut self, is_aligned: bool) -> Result<()> {
        if is_aligned {
            self.take(self.at.next_multiple_of(ALIGNMENT) - self.at)?;
        }
        Ok(())
    }

    #[inline]
    fn int32(&mut self) -> Result<i32> {
        self.array().map(i32::from_le_bytes)
    }

    fn int64(&mut self) -> Result<i64> {
        self.array().map(i64::from_le_bytes)
    }

    /// Reads a label, a state or a count, which must not be negative.
    #[inline]
    fn natural(&mut self) -> Result<u32> {
        let value = self.int32()?;
        u32::try_from(value)
            .map_err(|_| self.damaged(format_args!("a label, state or count is {value}")))
    }

    #[inline]
    fn weight(&mut self, header: &Header) -> Result<Weight> {
        let cost = match header.cost_bytes {
            4 => f32::from_le_bytes(self.array()?).into(),
            _ => f64::from_le_bytes(self.array()?),
        };
        if cost.abs() <= Weight::MAX_LN || cost == f64::INFINITY {
            return Ok(Weight::from_ln(-cost));
        }
        Err(self.file.error(
            message!(
                "at byte {}: the cost {cost:e} is no number within the limit of {} nats",
                self.at,
                format_args!("{:e}", Weight::MAX_LN)
            )
            .with_limit(Weight::MAX_LN, "nats"),
        ))
    }

    fn string(&mut self) -> Result<String> {
        let declared = self.int32()?;
        let length = self.fitting(declared.into(), 1, "bytes in a name")?;
        self.take(length).map(name_of_bytes)
    }

    fn symbols_if(&mut self, is_there: bool) -> Result<Option<WordTable>> {
        if !is_there {
            return Ok(None);
        }
        if self.int32()? != SYMBOL_TABLE_MAGIC {
            return Err(self.damaged("the symbol table that the header promises is missing"));
        }
        let _name = self.string()?;
        let _first_free_number = self.int64()?;
        let declared = self.int64()?;
        let mut words = Map::default();
        for _ in 0..self.fitting(declared, LEAST_SYMBOL_BYTES, "symbols")? {
            let symbol = self.string()?;
            // No arc may have a negative label, so such a symbol is never asked for.
            if let Ok(number) = usize::try_from(self.int64()?) {
                words.entry(number).or_insert(symbol);
            }
        }
        Ok(Some(WordTable::embedded(words, &self.file.path)))
    }
}
