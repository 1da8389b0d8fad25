//! A nonterminal and the word after it as one narrow matrix.
//!
//! In a deterministic automaton a word often leads to few states. Adding up the columns of an inside matrix that lead to
//! the same one *folds* it, and a product with the fold runs over those few states in place of all.

use crate::intersect::dense::plan::Plan;
use crate::intersect::dense::point::Point;
use crate::intersect::dense::rules::Rules;
use crate::model::{NonterminalId, Symbol, WordId};
use crate::numeric::{Numbering, parallel};

/// The memory that all folds together may take, as a number of inside matrices.
const MOST_MATRICES: usize = 32;

/// A nonterminal and the word after it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair {
    nonterminal: NonterminalId,
    word: WordId,
}

/// A trie node for a nonterminal that only words follow, and what folding there would save.
struct Site {
    /// The nodes of the words that follow. Leaves are left out, since they are cheap without a fold.
    children: Vec<usize>,
    /// The multiplications that folding saves for each column of the result.
    saving: f64,
}

/// The folds that are chosen for some rules, and the trie nodes that use them.
pub(super) struct Folds {
    pairs: Numbering<Pair>,
    /// For each trie node, the number of its pair, if it is the word of a fold.
    pub of_node: Vec<Option<usize>>,
    /// For each word and each of its targets, the column of that target in a fold.
    columns: Vec<Vec<u32>>,
}

impl Folds {
    /// Chooses the folds that save more than a product with `folding_columns` columns, which is what making one costs.
    /// The automaton must be complete and deterministic.
    pub fn new(plan: &Plan, rules: &Rules, folding_columns: f64) -> Self {
        let trie = &rules.trie;
        let targets = &plan.transitions.targets;
        let pair_of = |node: usize| {
            let node = &trie.nodes[node];
            Some(Pair {
                nonterminal: trie.nodes[node.parent as usize].symbol.nonterminal()?,
                word: node.symbol.word()?,
            })
        };
        let mut sites: Vec<Site> = trie
            .edges()
            .filter_map(|(node, _)| site(rules, node))
            .collect();
        let mut savings = indexmap::IndexMap::<Pair, f64>::new();
        for Site { children, saving } in &sites {
            for pair in children.iter().filter_map(|&child| pair_of(child)) {
                *savings.entry(pair).or_default() += saving / children.len() as f64;
            }
        }
        let width = |pair: &Pair| targets[pair.word.index()].len();
        savings.retain(|_, saving| *saving > folding_columns * plan.states as f64);
        savings.sort_by(|one, one_saving, other, other_saving| {
            (other_saving / width(other) as f64).total_cmp(&(one_saving / width(one) as f64))
        });
        let mut pairs = Numbering::default();
        let mut total_width = 0;
        for pair in savings.into_keys() {
            total_width += width(&pair);
            if total_width <= MOST_MATRICES * plan.states {
                pairs.insert(pair);
            }
        }

        let number_of = |child: usize| pairs.get_index_of(&pair_of(child)?);
        sites.retain(|site| {
            site.children
                .iter()
                .all(|&child| number_of(child).is_some())
        });
        let mut of_node = vec![None; trie.nodes.len()];
        for child in sites.into_iter().flat_map(|site| site.children) {
            of_node[child] = number_of(child);
        }
        let mut columns = vec![Vec::new(); targets.len()];
        for Pair { word, .. } in &pairs {
            let own = &mut columns[word.index()];
            own.resize(plan.states, 0);
            for (&target, column) in targets[word.index()].iter().zip(0..) {
                own[target as usize] = column;
            }
        }
        Self {
            pairs,
            of_node,
            columns,
        }
    }

    /// For each state that the pair's word leads to, its column in the fold.
    #[inline(always)]
    pub fn columns(&self, pair: usize) -> &[u32] {
        &self.columns[self.pairs[pair].word.index()]
    }

    /// The fold of each pair at `point`, as a row-major matrix.
    pub fn matrices<P: Point>(&self, plan: &Plan, point: &P) -> Vec<Vec<P::Entry>> {
        let fold = |number: usize| {
            let Pair { nonterminal, word } = self.pairs[number];
            let column_of = |state: usize| {
                self.columns(number)[plan.transitions.moves(word, state)[0].to as usize]
            };
            let columns: Vec<u32> = (0..plan.states).map(column_of).collect();
            let width = plan.transitions.targets[word.index()].len();
            let matrix = point.matrix(plan, nonterminal);
            let mut fold = vec![P::Entry::default(); plan.states * width];
            for (sums, row) in fold
                .chunks_mut(width)
                .zip(matrix.values.chunks(matrix.stride))
            {
                for (&column, &value) in columns.iter().zip(row) {
                    sums[column as usize] += value;
                }
            }
            fold
        };
        parallel::map(0..self.pairs.len(), fold)
    }
}

/// The site at this node. `None` if folding does not apply there, or would only add products.
fn site(rules: &Rules, node: usize) -> Option<Site> {
    let trie = &rules.trie;
    let is_word = |node: usize| matches!(trie.nodes[node].symbol, Symbol::Word(_));
    if is_word(node) || !trie.children(node).all(is_word) {
        return None;
    }
    let children: Vec<usize> = trie
        .children(node)
        .filter(|&child| !trie.is_leaf(child))
        .collect();
    let folded: usize = children.iter().map(|&child| rules.rows(child).len()).sum();
    let fewer = rules.rows(node).len().checked_sub(folded)?;
    let rows = rules.rows(trie.nodes[node].parent as usize).len();
    let saving = (rows * fewer) as f64;
    (!children.is_empty()).then_some(Site { children, saving })
}
