//! Sampled text for the search.

use std::ops::AddAssign;
use std::sync::Arc;

use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::classes::Classes;
use crate::numeric::{parallel, seeded};

/// The number of parts in which a corpus is summed. It does not depend on the number of threads, so that sums keep
/// their order.
const PARTS: usize = 4;
/// The approximate number of words in a block, the unit in which text is drawn and picked.
const BLOCK_WORDS: usize = 8192;
/// A corpus is picked from a pool with this multiple of its blocks, so that two corpora share little text.
const POOL_FACTOR: usize = 6;
/// The most blocks that the pool may have beyond those of the corpus, which bounds its memory.
const MOST_SPARE_BLOCKS: usize = 3000;

/// Sampled text as blocks of whole sentences. Each word is given by its class, and each sentence is followed by the
/// class for the end.
#[derive(Default)]
pub(super) struct Corpus {
    pub blocks: Vec<Arc<[u16]>>,
}

/// Text that is drawn once and used many times, since drawing a word costs more than reading it does.
pub(super) struct Pool<'a> {
    classes: &'a Classes,
    seed: u64,
    blocks: Vec<Arc<[u16]>>,
}

impl<'a> Pool<'a> {
    pub fn new(classes: &'a Classes, seed: u64) -> Self {
        Self {
            classes,
            seed,
            blocks: Vec::new(),
        }
    }

    /// Picks a corpus of at least `words` words. It depends on the seed and on `rng`, and not on what was picked
    /// before.
    pub fn pick(&mut self, words: usize, rng: &mut Pcg64Mcg) -> Corpus {
        let wanted = words.div_ceil(BLOCK_WORDS * PARTS) * PARTS;
        let choice = (POOL_FACTOR * wanted).min(wanted + MOST_SPARE_BLOCKS);
        let draw = |block: usize| {
            self.classes
                .draw(BLOCK_WORDS, &mut seeded(self.seed, block))
        };
        let missing: Vec<_> = parallel::map(self.blocks.len()..choice, draw);
        self.blocks.extend(missing);
        let mut blocks = self.blocks[..choice].to_vec();
        let (picked, _) = blocks.partial_shuffle(rng, wanted);
        Corpus {
            blocks: picked.to_vec(),
        }
    }
}

impl Corpus {
    /// A table of `size` sums over the corpus. `fill` adds one block's terms to a table.
    pub fn sum<T: Copy + Default + Send + AddAssign>(
        &self,
        size: usize,
        fill: impl Fn(&[u16], &mut [T]) + Sync,
    ) -> Vec<T> {
        let table = |blocks: &[Arc<[u16]>]| {
            let mut table = vec![T::default(); size];
            for text in blocks {
                fill(text, &mut table);
            }
            table
        };
        let parts = self.blocks.chunks(self.blocks.len().div_ceil(PARTS));
        let tables: Vec<Vec<T>> = parallel::map(parts, table);
        let add = |mut sum: Vec<T>, part: Vec<T>| {
            for (sum, part) in sum.iter_mut().zip(part) {
                *sum += part;
            }
            sum
        };
        tables.into_iter().reduce(add).unwrap_or_default()
    }
}
