//! A grammar's expected counts of the words after chosen histories, without listing a whole order.
//!
//! The parser runs once for each history of [classes](super::preterminals), and gives a *row*: the expected counts of
//! the classes after it. A word may be in several classes, so a history of words has several *readings* as classes. Its
//! counts are a short weighted sum of their rows.

use super::contexts::SubstringCounter;
use super::preterminals::{Emissions, factored};
use crate::analysis::backoff::NgramCounts;
use crate::analysis::source::Proper;
use crate::error::Result;
use crate::model::ngram::{BEGIN, END, GRAMS_PER_TASK};
use crate::model::{Ngrams, WordId};
use crate::numeric::row_major::add_multiple;
use crate::numeric::{Map, Stage, Weight, parallel};

/// The histories that a thread takes at a time.
const HISTORIES_PER_TASK: usize = 64;

/// The most readings that a history may have to be counted through classes, since each reading needs a row.
const FEW_READINGS: f64 = 32.0;
/// If there are at most this number of histories of classes of some length, every history of that length is counted
/// through classes, however many readings it has.
const SMALL_TABLE: f64 = 1e5;
/// The most classes for which rows are stored densely, so that they can be added as vectors.
const FEW_CLASSES: usize = 256;
/// The number of entries in all stored rows above which the rows are dropped, to bound their memory.
const MOST_ENTRIES: usize = 20_000_000;
/// The number of histories whose rows are parsed together.
pub(crate) const BATCH: usize = 4096;

/// The expected counts of the words after one history. The markers are numbered after the source's words.
pub(crate) struct NextWords<'a> {
    emissions: &'a Emissions,
    by_class: &'a [f64],
    /// The classes whose counts may be positive.
    classes: &'a [WordId],
}

impl NextWords<'_> {
    pub fn count(&self, word: WordId) -> f64 {
        let emissions = self.emissions.by_word[word.index()].iter();
        emissions
            .map(|emission| self.by_class[emission.class.index()] * emission.probability)
            .sum()
    }

    /// The words to which some class gives a count above `least`. One may come more than once.
    pub fn above(&self, least: f64) -> Vec<WordId> {
        let mut words = Vec::new();
        for class in self.classes {
            let count = self.by_class[class.index()];
            for member in &self.emissions.by_class[class.index()] {
                if count * member.probability <= least {
                    break;
                }
                words.push(member.word);
            }
        }
        words
    }
}

/// The expected counts of the classes after a history of classes.
enum Row {
    Dense(Vec<f64>),
    Sparse(Vec<(WordId, f64)>),
}

impl Row {
    fn new(followers: &[(WordId, Weight)], classes: usize) -> Self {
        let counts = followers
            .iter()
            .map(|&(class, count)| (class, count.to_f64()));
        if classes > FEW_CLASSES {
            return Self::Sparse(counts.collect());
        }
        let mut row = vec![0.0; classes];
        for (class, count) in counts {
            row[class] = count;
        }
        Self::Dense(row)
    }

    fn len(&self) -> usize {
        match self {
            Self::Dense(counts) => counts.len(),
            Self::Sparse(counts) => counts.len(),
        }
    }
}

/// The rows that are known for one way to put words in classes.
struct Table {
    counter: SubstringCounter<f64>,
    emissions: Emissions,
    rows: Map<Vec<WordId>, Row>,
    entries: usize,
}

impl Table {
    fn new(source: &Proper, emissions: Emissions) -> Result<Self> {
        Ok(Self {
            counter: SubstringCounter::new(source)?,
            emissions,
            rows: Map::default(),
            entries: 0,
        })
    }

    fn serves(&self, history: &[WordId]) -> bool {
        let readings: f64 = history
            .iter()
            .map(|word| self.emissions.by_word[word.index()].len() as f64)
            .product();
        readings <= FEW_READINGS
            || (self.emissions.by_class.len() as f64).powi(history.len() as i32) <= SMALL_TABLE
    }

    /// Calls `visit` with each reading of `words`, appended to `classes`, and with `probability` times the probability
    /// that the reading gives those words.
    fn readings(
        &self,
        words: &[WordId],
        classes: &mut Vec<WordId>,
        probability: f64,
        visit: &mut impl FnMut(&[WordId], f64),
    ) {
        let Some((first, rest)) = words.split_first() else {
            return visit(classes, probability);
        };
        for emission in &self.emissions.by_word[first.index()] {
            classes.push(emission.class);
            self.readings(rest, classes, probability * emission.probability, visit);
            classes.pop();
        }
    }

    /// Parses the rows that these histories need.
    fn prepare(&mut self, histories: &[&Vec<WordId>]) {
        if self.entries > MOST_ENTRIES {
            self.rows.clear();
            self.entries = 0;
        }
        let missing_of = |run: &[&Vec<WordId>]| -> Vec<Vec<WordId>> {
            let mut missing: foldhash::HashSet<Vec<WordId>> = Default::default();
            for history in run {
                self.readings(history, &mut Vec::new(), 1.0, &mut |classes, _| {
                    if !self.rows.contains_key(classes) && !missing.contains(classes) {
                        missing.insert(classes.to_vec());
                    }
                });
            }
            missing.into_iter().collect()
        };
        let runs = histories.chunks(
            histories
                .len()
                .div_ceil(rayon::current_num_threads())
                .max(1),
        );
        let mut missing = parallel::concatenated(parallel::map(runs, missing_of));
        missing.sort_unstable();
        missing.dedup();
        let rows = self.counter.followers(&missing);
        for (classes, followers) in missing.into_iter().zip(rows) {
            let row = Row::new(&followers, self.emissions.by_class.len());
            self.entries += row.len() + classes.len();
            self.rows.insert(classes, row);
        }
    }

    /// Calls `visit` with the counts of the words after `history`, whose rows must be prepared. `by_class` is working
    /// space, and is all zeros before and after.
    fn with_next_words<R>(
        &self,
        history: &[WordId],
        by_class: &mut Vec<f64>,
        visit: impl FnOnce(&NextWords) -> R,
    ) -> R {
        by_class.resize(self.emissions.by_class.len(), 0.0);
        let mut classes = Vec::new();
        let mut add_row = |reading: &[WordId], probability: f64| match &self.rows[reading] {
            Row::Dense(counts) => add_multiple(by_class, probability, counts),
            Row::Sparse(counts) => {
                for &(class, count) in counts {
                    let count = probability * count;
                    if by_class[class] == 0.0 && count > 0.0 {
                        classes.push(class);
                    }
                    by_class[class] += count;
                }
            }
        };
        self.readings(history, &mut Vec::new(), 1.0, &mut add_row);
        if by_class.len() <= FEW_CLASSES {
            classes.extend((0..by_class.len()).map(WordId::from));
        }
        let result = visit(&NextWords {
            emissions: &self.emissions,
            by_class,
            classes: &classes,
        });
        for class in classes {
            by_class[class] = 0.0;
        }
        result
    }
}

/// Gives a grammar's expected counts of the words after any histories. Counts below the range of `f64` come out as
/// zero.
pub(crate) struct NgramCounter<'a> {
    source: &'a Proper,
    /// The table over classes, if the grammar has far fewer classes than words.
    of_classes: Option<Table>,
    /// The table in which each word is its own class. It is made for the first history that `of_classes` cannot serve.
    of_words: Option<Table>,
}

impl<'a> NgramCounter<'a> {
    pub fn new(source: &'a Proper) -> Result<Self> {
        source.require_finite_counts()?;
        let of_classes = factored(source)
            .map(|(classes, emissions)| Table::new(&classes, emissions))
            .transpose()?;
        Ok(Self {
            source,
            of_classes,
            of_words: None,
        })
    }

    /// Calls `visit` with the index and the next words of each history, and collects the results. The histories must be
    /// of one length.
    pub fn map<R: Send>(
        &mut self,
        histories: &[Vec<WordId>],
        visit: impl Fn(usize, &NextWords) -> R + Sync,
    ) -> Result<Vec<R>> {
        let is_served = |history: &Vec<WordId>| {
            self.of_classes
                .as_ref()
                .is_some_and(|table| table.serves(history))
        };
        let served: Vec<bool> = histories.iter().map(is_served).collect();
        if self.of_words.is_none() && served.contains(&false) {
            self.of_words = Some(Table::new(
                self.source,
                Emissions::plain(self.source.grammar.words.len()),
            )?);
        }
        for (table, wanted) in [(&mut self.of_classes, true), (&mut self.of_words, false)] {
            if let Some(table) = table {
                let own = histories
                    .iter()
                    .zip(&served)
                    .filter(|(_, served)| **served == wanted);
                let own: Vec<&Vec<WordId>> = own.map(|(history, _)| history).collect();
                table.prepare(&own);
            }
        }
        let one = |scratch: &mut Vec<f64>, at: usize| {
            let table = if served[at] {
                &self.of_classes
            } else {
                &self.of_words
            };
            table
                .as_ref()
                .expect("its table was prepared")
                .with_next_words(&histories[at], scratch, |next| visit(at, next))
        };
        let of_run = |scratch: &mut Vec<f64>, run: std::ops::Range<usize>| -> Vec<_> {
            run.map(|at| one(scratch, at)).collect()
        };
        let runs = parallel::runs(histories.len(), HISTORIES_PER_TASK);
        Ok(parallel::concatenated(parallel::map_with(
            runs,
            Vec::new,
            of_run,
        )))
    }

    /// The expected counts of a closed model's n-grams. Words are matched by name.
    pub fn counts_of(&mut self, model: &Ngrams) -> Result<NgramCounts> {
        let (begin, end) = self.source.markers();
        let own_word = |name: &str| match name {
            BEGIN => Some(begin),
            END => Some(end),
            _ => self.source.grammar.words.get(name),
        };
        let own_words: Vec<Option<WordId>> = model.words.names().map(own_word).collect();
        let listed = model.listed_by_context();
        let mut occurrences = vec![0.0; model.grams.len()];
        let mut level = vec![Ngrams::ROOT];
        let mut next_level: Vec<u32> = model
            .words
            .get(BEGIN)
            .and_then(|word| model.child(Ngrams::ROOT, word))
            .into_iter()
            .collect();
        while !level.is_empty() {
            let stage = Stage::new("counting n-grams", level.len().div_ceil(BATCH));
            for contexts in level.chunks(BATCH) {
                let history = |&context: &u32| {
                    model
                        .spelling(context)
                        .iter()
                        .filter_map(|&word| own_words[word])
                        .collect()
                };
                let histories: Vec<Vec<WordId>> =
                    parallel::map_in_runs(contexts.len(), GRAMS_PER_TASK, |at| {
                        history(&contexts[at])
                    });
                let rows = self.map(&histories, |at, next| {
                    let words = listed[contexts[at] as usize]
                        .iter()
                        .map(|&gram| own_words[model.grams[gram as usize].word]);
                    words
                        .map(|word| word.map_or(0.0, |word| next.count(word)))
                        .collect::<Vec<f64>>()
                })?;
                let grams = contexts
                    .iter()
                    .flat_map(|&context| &listed[context as usize]);
                for (&gram, count) in grams
                    .zip(rows.into_iter().flatten())
                    .filter(|(_, count)| *count > 0.0)
                {
                    occurrences[gram as usize] = count;
                    next_level.push(gram);
                }
                stage.step()?;
            }
            level = std::mem::take(&mut next_level);
            level.retain(|&gram| model.is_context(gram) && !listed[gram as usize].is_empty());
        }
        Ok(NgramCounts::new(model, occurrences))
    }
}
