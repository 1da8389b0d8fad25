//! A weighted sample of derivations in which rare rules are sure to occur.
//!
//! *Plain* draws come from the source's distribution `p` over derivations `d`. Extra draws are made *around* a rare
//! rule: they come from `p(d) · n(d) / c`, where `n` counts the rule in the derivation and `c` is its expected count.
//! Every draw is weighted by `p` over the mixture of all these distributions (multiple importance sampling), so
//! weighted means stay unbiased and no weight is much above 1.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::analysis::source::Proper;
use crate::error::Result;
use crate::model::{NonterminalId, Symbol, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Weight, index_at};
use crate::sentences::sample::derivations::Sampler;

/// A rule is rare if the plain draws are expected to use it fewer times than this. The same number caps the extra draws
/// around one rule.
const ENOUGH_USES: usize = 20;
/// A rule that is expected less often than this can change no figure.
const NEGLIGIBLE_COUNT: f64 = 1e-250;

pub(super) struct Derivation {
    pub words: Vec<WordId>,
    /// The negative binary logarithm of the derivation's probability.
    pub bits: f64,
    /// The draw's importance weight.
    pub weight: f64,
}

pub(super) struct WeightedSample {
    pub derivations: Vec<Derivation>,
    /// The number of rare rules that occur in no derivation.
    pub undrawn_rules: usize,
    /// The sum of the expected counts of the rare rules that occur in no derivation.
    pub undrawn_count: f64,
}

/// Draws `plain` derivations from the source, and at most `extra` more around rare rules.
pub(super) fn draw(
    source: &Proper,
    plain: usize,
    extra: usize,
    rng: &mut Pcg64Mcg,
) -> Result<WeightedSample> {
    let grammar = &source.grammar;
    let counts: Vec<f64> = grammar
        .rules
        .iter()
        .map(|rule| (source.visits[rule.lhs] * rule.weight).to_f64())
        .collect();
    let is_rare =
        |count: f64| count > NEGLIGIBLE_COUNT && count * (plain as f64) < ENOUGH_USES as f64;
    let quotas = quotas(&counts, is_rare, extra);
    let mut targets: Vec<Option<usize>> = vec![None; plain];
    // Systematic sampling gives each rule its quota, rounded up or down.
    let mut reach: f64 = rng.random();
    for (rule, quota) in quotas.iter().enumerate() {
        reach += quota;
        targets.resize(plain + reach as usize, Some(rule));
    }

    let sampler = Sampler::new(grammar);
    let callers = Callers::new(source);
    let mut is_drawn = vec![false; counts.len()];
    let mut derivations = Vec::with_capacity(targets.len());
    for &target in &targets {
        let (symbols, spine) = match target {
            Some(rule) => callers.around(rule, rng),
            None => (vec![Symbol::Nonterminal(grammar.start)], Vec::new()),
        };
        let mut bits = 0.0;
        let mut density = plain as f64;
        let mut tally = |rule: usize| {
            bits -= grammar.rules[rule].weight.log2();
            density += quotas[rule] / counts[rule].max(NEGLIGIBLE_COUNT);
            is_drawn[rule] = true;
        };
        spine.into_iter().for_each(&mut tally);
        let mut words = Vec::new();
        sampler.expand(&symbols, rng, &mut words, tally)?;
        derivations.push(Derivation {
            words,
            bits,
            weight: targets.len() as f64 / density,
        });
    }
    let undrawn: Vec<f64> = counts
        .into_iter()
        .zip(is_drawn)
        .filter(|&(count, is_drawn)| is_rare(count) && !is_drawn)
        .map(|(count, _)| count)
        .collect();
    Ok(WeightedSample {
        derivations,
        undrawn_rules: undrawn.len(),
        undrawn_count: undrawn.iter().sum(),
    })
}

/// The expected number of draws around each rule: the same whole number for each rare one if `extra` allows, and else
/// in proportion to the square root of its count.
fn quotas(counts: &[f64], is_rare: impl Fn(f64) -> bool, extra: usize) -> Vec<f64> {
    let rare = || counts.iter().copied().filter(|&count| is_rare(count));
    let each = (extra / rare().count().max(1)).min(ENOUGH_USES);
    let roots: f64 = rare().map(f64::sqrt).sum();
    let quota = |count: f64| {
        if each > 0 {
            each as f64
        } else {
            extra as f64 * count.sqrt() / roots
        }
    };
    counts
        .iter()
        .map(|&count| if is_rare(count) { quota(count) } else { 0.0 })
        .collect()
}

/// A place in a rule where a nonterminal stands.
#[derive(Clone, Copy, Default)]
struct Call {
    rule: usize,
    position: usize,
}

/// For each nonterminal, the places in rules that call it, from which a derivation can be drawn upwards.
struct Callers<'a> {
    source: &'a Proper,
    calls: Groups<Call>,
    /// Each call's share of the nonterminal's expected occurrences. The start symbol's shares sum to less than 1, since
    /// it also occurs as the root.
    shares: Groups<f64>,
}

impl<'a> Callers<'a> {
    fn new(source: &'a Proper) -> Self {
        let rules = &source.grammar.rules;
        let calls = rules.iter().enumerate().flat_map(|(rule, own)| {
            let symbols = own.rhs.iter().enumerate();
            symbols.filter_map(move |(position, symbol)| {
                Some((symbol.nonterminal()?.index(), Call { rule, position }))
            })
        });
        let calls = Groups::new(source.visits.len(), calls);
        let count = |call: &Call| -> Weight {
            source.visits[rules[call.rule].lhs] * rules[call.rule].weight
        };
        let mut shares = Groups::empty();
        for (own, &visits) in calls.iter().zip(&source.visits) {
            shares.push(own.iter().map(|call| (count(call) / visits).to_f64()));
        }
        Self {
            source,
            calls,
            shares,
        }
    }

    /// Draws the call that one occurrence of a nonterminal comes from, or `None` if the occurrence is the root.
    fn caller(&self, id: NonterminalId, rng: &mut Pcg64Mcg) -> Option<Call> {
        let calls = &self.calls[id.index()];
        match index_at(&self.shares[id.index()], rng.random()) {
            Some(index) => Some(calls[index]),
            None if id == self.source.grammar.start => None,
            // Rounding has left the shares a little short of 1.
            None => calls.last().copied(),
        }
    }

    /// Draws the chain of rules from a use of `rule` up to the root. Returns the sentential form that is then still to
    /// be expanded, and the rules of the chain.
    fn around(&self, rule: usize, rng: &mut Pcg64Mcg) -> (Vec<Symbol>, Vec<usize>) {
        let rules = &self.source.grammar.rules;
        let mut symbols = std::collections::VecDeque::from(rules[rule].rhs.clone());
        let mut spine = vec![rule];
        let mut lhs = rules[rule].lhs;
        while let Some(Call { rule, position }) = self.caller(lhs, rng) {
            let rhs = &rules[rule].rhs;
            for &symbol in rhs[..position].iter().rev() {
                symbols.push_front(symbol);
            }
            symbols.extend(&rhs[position + 1..]);
            spine.push(rule);
            lhs = rules[rule].lhs;
        }
        (symbols.into(), spine)
    }
}
