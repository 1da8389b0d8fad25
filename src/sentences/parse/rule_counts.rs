//! How often the parses of some sentences use each rule: the expectation step of inside-outside.

use std::sync::OnceLock;

use super::chart::{InsideOutside, RuleUses};
use super::dense::{DenseGrammar, DenseOutside, DenseUses};
use super::weigher::{LONGEST_PLAIN, suits_plain_chart};
use crate::error::{Error, Result};
use crate::model::{Grammar, WordId};
use crate::numeric::cancel::get_or_make;
use crate::numeric::{Stage, Weight, parallel};

/// Sentences are dealt to this many parts whatever the number of threads, so that sums keep their order.
const PARTS: usize = 32;
/// The number of parts for each thread that are in memory at once. It is small because a part's sums are as large as
/// the grammar.
const PARTS_PER_THREAD: usize = 4;

/// A distinct sentence, with the number of times that it occurs.
pub(crate) struct Example {
    pub words: Vec<WordId>,
    pub copies: usize,
}

/// What one pass over the sentences finds.
pub(crate) struct Expectation {
    pub counts: Vec<Weight>,
    pub log_likelihood: f64,
    /// For each example, whether the grammar derives it.
    pub is_accepted: Vec<bool>,
}

/// The derivatives that have been summed so far, kept apart by the kind of chart that parsed the sentences.
#[derive(Default)]
struct Uses {
    dense: Option<DenseUses>,
    sparse: Option<RuleUses>,
}

impl Uses {
    fn add(&mut self, other: Self) {
        match (&mut self.dense, other.dense) {
            (Some(own), Some(other)) => own.add(&other),
            (own @ None, other) => *own = other,
            (Some(_), None) => {}
        }
        match (&mut self.sparse, other.sparse) {
            (Some(own), Some(other)) => own.add(&other),
            (own @ None, other) => *own = other,
            (Some(_), None) => {}
        }
    }
}

/// The parsers for one grammar. A sentence is parsed in `f64` by `dense` or `plain`, and again by `wide` if that may
/// have underflowed.
struct Parsers<'a> {
    grammar: &'a Grammar,
    dense: Option<DenseOutside>,
    plain: Option<InsideOutside<'a, f64>>,
    wide: OnceLock<InsideOutside<'a, Weight>>,
}

fn endless() -> Error {
    Error::Divergent("a cycle of the grammar that reads no word".into())
}

impl<'a> Parsers<'a> {
    fn new(grammar: &'a Grammar) -> Result<Self> {
        let dense = DenseGrammar::if_it_pays(grammar)?.map(DenseOutside::new);
        let mut plain = None;
        if dense.is_none() {
            let tables = InsideOutside::<f64>::new(grammar)?;
            if tables.has_endless_cycle() {
                return Err(endless());
            }
            plain = suits_plain_chart(grammar).then_some(tables);
        }
        Ok(Self {
            grammar,
            dense,
            plain,
            wide: OnceLock::new(),
        })
    }

    fn wide(&self) -> Result<&InsideOutside<'a, Weight>> {
        get_or_make(&self.wide, || InsideOutside::new(self.grammar))
    }

    /// Adds an example to `uses`, and returns its weight. `None` if the grammar rejects it.
    fn add(&self, Example { words, copies }: &Example, uses: &mut Uses) -> Result<Option<Weight>> {
        let copies = *copies as f64;
        if let Some(dense) = &self.dense {
            let uses = uses.dense.get_or_insert_with(|| dense.no_uses());
            if let Some(weight) = dense.add_sentence(words, copies, uses)? {
                return Ok((!weight.is_zero()).then_some(weight));
            }
        }
        if let Some(plain) = self.plain.as_ref().filter(|_| words.len() <= LONGEST_PLAIN) {
            let uses = uses.sparse.get_or_insert_with(|| plain.no_uses());
            if let Some(weight) = plain.add_sentence(words, copies, uses)? {
                return Ok(Some(weight));
            }
        }
        let wide = self.wide()?;
        let uses = uses.sparse.get_or_insert_with(|| wide.no_uses());
        wide.add_sentence(words, copies, uses)
    }

    fn rule_counts(&self, uses: Uses) -> Result<Vec<Weight>> {
        let rules = self.grammar.rules.len();
        let mut counts = match (uses.sparse, &self.plain) {
            (Some(uses), Some(plain)) => plain.rule_counts(uses)?,
            (Some(uses), None) => self.wide()?.rule_counts(uses)?,
            (None, _) => vec![Weight::ZERO; rules],
        };
        if let Some((dense, uses)) = self.dense.as_ref().zip(uses.dense) {
            for (count, more) in counts.iter_mut().zip(dense.rule_counts(uses, rules)) {
                *count += more;
            }
        }
        Ok(counts)
    }
}

/// Each rule's expected count in the parses of the examples, and their log-likelihood.
///
/// # Errors
/// [`Error::Divergent`] if a cycle that reads no word makes a weight or a count infinite.
pub(crate) fn expectation(grammar: &Grammar, examples: &[Example]) -> Result<Expectation> {
    let parsers = Parsers::new(grammar)?;
    let stage = Stage::new("parsing", examples.len());
    let part = |&first: &usize| -> Result<(Uses, Vec<Option<Weight>>)> {
        let mut uses = Uses::default();
        let mut weights = Vec::new();
        for example in examples.iter().skip(first).step_by(PARTS) {
            weights.push(parsers.add(example, &mut uses)?);
            stage.step()?;
        }
        Ok((uses, weights))
    };
    let firsts: Vec<usize> = (0..PARTS.min(examples.len())).collect();
    let mut uses = Uses::default();
    let mut weights_by_part = Vec::new();
    for firsts in firsts.chunks(PARTS_PER_THREAD * rayon::current_num_threads()) {
        let parts: Vec<_> = parallel::try_map(firsts.iter(), part)?;
        for (own, weights) in parts {
            uses.add(own);
            weights_by_part.push(weights);
        }
    }
    let mut expected = Expectation {
        counts: parsers.rule_counts(uses)?,
        log_likelihood: 0.0,
        is_accepted: Vec::new(),
    };
    for (at, example) in examples.iter().enumerate() {
        let weight = weights_by_part[at % PARTS][at / PARTS];
        expected.log_likelihood += weight.map_or(0.0, |weight| example.copies as f64 * weight.ln());
        expected.is_accepted.push(weight.is_some());
    }
    if expected.counts.iter().all(|count| count.is_finite()) {
        Ok(expected)
    } else {
        Err(endless())
    }
}
