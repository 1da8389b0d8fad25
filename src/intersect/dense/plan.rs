//! What is fixed before the first sweep: the order of work and the cost.

use std::ops::Range;

use super::rules::Rules;
use super::transitions::{Exit, Transitions};
use crate::analysis::source::Proper;
use crate::intersect::sums::Digits;
use crate::model::{Acceptor, Grammar, NonterminalId, Rule, Symbol, Trie};
use crate::numeric::float::Float;
use crate::numeric::kernel::LANES;
use crate::numeric::{Accuracy, anderson};
use crate::transform::recursion;

/// The relative error in the counts that the tolerances aim at.
const WANTED_ERROR: f64 = 1e-8;
/// The least residual that iteration is asked for. Rounding error allows no smaller one.
const TIGHTEST_TOLERANCE: f64 = 2e-14;
/// The largest residual at which iteration may stop, however little the grammar magnifies errors.
const LOOSEST_TOLERANCE: f64 = 1e-10;
/// The largest error of a whole row at which iteration may stop, if only sums of counts are wanted.
const LOOSEST_TOLERANCE_OF_SUMS: f64 = 5e-10;
/// A grammar is taken to magnify errors by at most this number divided by its margin `1 − ρ`. That bound is the tighter
/// one if derivations are large although the grammar is far from critical.
const MARGIN_SLACK: f64 = 100.0;
/// The most vectors in the width of a block of columns. It is the width of the kernel's widest tile of several rows.
const VECTORS_PER_BLOCK: usize = 4;
/// The most vectors in a row that stays one block, since cutting it would not pay.
const MOST_UNCUT_VECTORS: usize = 2;
/// An allowance, in numbers for each state and each depth of the trie, for working space that is not a whole matrix.
const SCRATCH_PER_DEPTH: f64 = 256.0;

/// Mutually recursive nonterminals, whose matrices lie together.
pub(super) struct Component {
    pub members: Vec<NonterminalId>,
    /// The positions of the members' matrices among all matrices.
    pub places: Range<usize>,
    pub recursive: bool,
}

pub(in crate::intersect) struct Plan<'a> {
    pub(super) source: &'a Proper,
    pub(super) acceptor: &'a Acceptor,
    pub(super) rules: Rules,
    /// The length of the longest rule.
    pub(super) depth: usize,
    /// The number of states, including the sink if there is one.
    pub(super) states: usize,
    /// The length of a matrix row in memory.
    pub(super) width: usize,
    /// Whether every state has exactly one move on every word, so that each row of an inside matrix sums to 1.
    pub(super) stochastic: bool,
    /// Whether only sums of counts need be accurate, and no single entry. The acceptor must then accept every string.
    pub(super) is_summed: bool,
    /// Whether a count that is too small to move a sum must still be told from zero.
    pub(super) needs_tiny_counts: bool,
    /// About how many times larger the error of a count is than the residual.
    magnification: f64,
    pub(super) transitions: Transitions,
    /// The grammar's components, each after those that it uses.
    pub(super) components: Vec<Component>,
    /// Each nonterminal's *place*: the position of its matrix among all matrices.
    pub(super) places: Vec<usize>,
    /// For each nonterminal, the states in which its strings can end.
    exits: Vec<Exit>,
    /// The blocks of columns. A sweep computes each column independently, so each block can go to its own thread and
    /// stay in its cache.
    pub(super) blocks: Vec<Range<usize>>,
}

impl<'a> Plan<'a> {
    /// The most bytes that the dense route takes. It is computed without a plan, since making one for a huge automaton
    /// would itself be slow.
    pub fn bytes(source: &Proper, acceptor: &Acceptor) -> f64 {
        let grammar = &source.grammar;
        let states = acceptor.len() as f64 + 1.0;
        let largest = recursion::components(grammar)
            .members
            .iter()
            .map(<[u32]>::len)
            .max()
            .unwrap_or(1) as f64;
        let longest = longest_rule(grammar) as f64;
        let size = states * (states + LANES as f64);
        // Three matrices for each nonterminal (inside, outside and transposed), four copies of the largest component's,
        // and two stacks of panels.
        let matrices = 3.0 * grammar.nonterminals.len() as f64 + 4.0 * largest + 2.0 * longest;
        let per_state = 2.0 * grammar.words.len() as f64 + SCRATCH_PER_DEPTH * longest;
        size_of::<f64>() as f64 * (matrices * size + states * per_state)
            + anderson::bytes(largest * size)
    }

    /// The acceptor must be unambiguous and have no empty arcs.
    pub fn new(source: &'a Proper, acceptor: &'a Acceptor, digits: Digits) -> Self {
        let grammar = &source.grammar;
        let stochastic = acceptor.is_deterministic();
        let transitions = Transitions::new(acceptor, grammar.words.len(), stochastic);
        let trie = Trie::new(grammar);
        let components = components(grammar, &trie);
        let mut places = vec![0; grammar.nonterminals.len()];
        for (place, &id) in components
            .iter()
            .flat_map(|component| &component.members)
            .enumerate()
        {
            places[id] = place;
        }
        let exits = transitions.exits(
            grammar,
            components
                .iter()
                .map(|component| (&component.members[..], component.recursive)),
        );
        let vectors = transitions.states.div_ceil(LANES);
        // The outside pass magnifies an error by up to the inverse margin. The inside pass does so too, unless the rows
        // are known to sum to 1, which removes the error that fades most slowly.
        let once = source.size().min(MARGIN_SLACK / source.margin());
        Self {
            source,
            acceptor,
            rules: Rules::new(trie, &transitions, &exits),
            depth: longest_rule(grammar),
            states: transitions.states,
            width: vectors * LANES,
            stochastic,
            is_summed: digits != Digits::InEach && acceptor.is_universal(grammar.words.len()),
            needs_tiny_counts: digits != Digits::InSums,
            magnification: if stochastic { once } else { once * once },
            components,
            places,
            exits,
            blocks: column_blocks::<f64>(transitions.states),
            transitions,
        }
    }

    /// Some of the source's rules, ready to be swept.
    pub(super) fn lay_out(&self, rules: Vec<Rule>) -> Rules {
        self.lay_out_grammar(&self.source.grammar.with_rules(rules))
    }

    /// The rules of `grammar`, ready to be swept. It may have more nonterminals than the source, if those come only
    /// last in rules.
    pub(super) fn lay_out_grammar(&self, grammar: &Grammar) -> Rules {
        Rules::new(Trie::new(grammar), &self.transitions, &self.exits)
    }

    /// Roughly the multiplications in one sweep, which is also the size of the intersection if every entry is in use.
    pub fn products(&self) -> f64 {
        self.rules.products(self.states)
    }

    /// The relative residual at which iteration stops.
    pub(super) fn tolerance(&self) -> f64 {
        (WANTED_ERROR / self.magnification).clamp(TIGHTEST_TOLERANCE, LOOSEST_TOLERANCE)
    }

    /// The largest error of a row, summed over its entries, at which sums of counts still have the wanted digits.
    pub(super) fn tolerance_of_sums(&self) -> f64 {
        (WANTED_ERROR / self.magnification).clamp(TIGHTEST_TOLERANCE, LOOSEST_TOLERANCE_OF_SUMS)
    }

    /// Whether errors are magnified so little that the loosest tolerance is enough.
    pub(super) fn is_well_conditioned(&self) -> bool {
        self.tolerance() == LOOSEST_TOLERANCE
    }

    /// The digits that sums of counts will have.
    pub fn accuracy(&self) -> Accuracy {
        Accuracy::of_relative_error(self.tolerance() * self.magnification)
    }

    pub(super) fn matrix_size(&self) -> usize {
        self.states * self.width
    }

    #[inline(always)]
    pub(super) fn matrix<'m>(&self, matrices: &'m [f64], id: NonterminalId) -> &'m [f64] {
        &matrices[self.places[id] * self.matrix_size()..][..self.matrix_size()]
    }

    /// Where a nonterminal is among a component's members, if it is one.
    #[inline(always)]
    pub(super) fn position(&self, component: &Component, id: NonterminalId) -> Option<usize> {
        component
            .places
            .contains(&self.places[id])
            .then(|| self.places[id] - component.places.start)
    }
}

fn longest_rule(grammar: &Grammar) -> usize {
    grammar
        .rules
        .iter()
        .map(|rule| rule.rhs.len())
        .max()
        .unwrap_or(0)
}

/// The grammar's components, each after those that it uses. Places are numbered in that order.
fn components(grammar: &Grammar, trie: &Trie) -> Vec<Component> {
    let mut components = Vec::new();
    let mut next_place = 0;
    for members in recursion::components(grammar).members.iter() {
        let members: Vec<NonterminalId> = members.iter().map(|&id| NonterminalId(id)).collect();
        let first = Symbol::Nonterminal(members[0]);
        let nodes = &trie.nodes[trie.subtree(members[0])][1..];
        let recursive = members.len() > 1 || nodes.iter().any(|node| node.symbol == first);
        let places = next_place..next_place + members.len();
        next_place = places.end;
        components.push(Component {
            members,
            places,
            recursive,
        });
    }
    components
}

/// Cuts a row into blocks of whole vectors and about equal width. Unless the row stays whole, the number of blocks is
/// even, so that two threads get equal shares.
pub(super) fn column_blocks<T: Float>(states: usize) -> Vec<Range<usize>> {
    let vectors = states.div_ceil(T::LANES);
    let count = if vectors <= MOST_UNCUT_VECTORS {
        1
    } else {
        vectors.div_ceil(VECTORS_PER_BLOCK).next_multiple_of(2)
    };
    let start = |block: usize| T::LANES * (block * vectors / count);
    (0..count)
        .map(|block| start(block)..start(block + 1))
        .collect()
}
