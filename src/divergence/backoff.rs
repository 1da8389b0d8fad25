//! How often a source's sentences use each n-gram of a back-off model, exactly and without expanding it.
//!
//! Cross-entropy is linear in those counts, and the best weights follow from them.

use crate::analysis::backoff::NgramCounts;
use crate::analysis::distribution::{BackoffSource, Distribution};
use crate::analysis::source::{Proper, Source};
use crate::error::{Error, Result};
use crate::intersect::rejection::{Rejection, shortest_rejected};
use crate::model::ngram::{BEGIN, END};
use crate::model::{Acceptor, Literal, Ngrams, Rule, StateId, Step, Symbol, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Weight, rational};
use crate::sentences::ngram_counts::ngram_counter::NgramCounter;

/// The expected counts of a back-off model's n-grams under a source. They depend on which words and n-grams the model
/// has, and not on its weights.
pub(crate) struct ExpectedNgrams {
    /// The model, [closed](Ngrams::closed).
    pub model: Ngrams,
    /// The source's probability of the sentences whose words the model has, or takes for `<unk>`.
    pub coverage: Weight,
    pub rejection: Rejection,
    /// The counts, given that the sentence is accepted. `None` if no sentence is, or if they have no finite mean
    /// length.
    pub counts: Option<NgramCounts>,
}

pub(crate) fn expected_ngrams(source: &Distribution, model: &Ngrams) -> Result<ExpectedNgrams> {
    let known: Vec<Option<WordId>> = source
        .words()
        .names()
        .map(|word| model.known(word))
        .collect();
    let rejection = rejection(source, model, &known)?;
    let model = model.clone().closed();
    let accepted = match source {
        Distribution::Rules(source) => of_rules(source, &model, &known),
        Distribution::Backoff(backoff) => {
            of_backoff(backoff, &model, source.words().names().zip(known))
        }
    };
    let (share, counts) = match accepted {
        Err(Error::EmptyLanguage(_)) => (Weight::ZERO, None),
        accepted => accepted?,
    };
    let coverage = if rejection == Rejection::None {
        Weight::ONE
    } else {
        share
    };
    Ok(ExpectedNgrams {
        model,
        coverage,
        rejection,
        counts,
    })
}

/// A shortest sentence of the source with a word that the model lacks, if there is one. `known` has the model's word
/// for each of the source's.
fn rejection(source: &Distribution, model: &Ngrams, known: &[Option<WordId>]) -> Result<Rejection> {
    let Some(missing) = known.iter().position(Option::is_none) else {
        return Ok(Rejection::None);
    };
    if matches!(source, Distribution::Backoff(source) if source.proper.model.is_positive()) {
        return Ok(Rejection::Sentence(
            source.words()[WordId::from(missing)].to_owned(),
        ));
    }
    let source = source.rules()?;
    let words = source
        .words()
        .names()
        .enumerate()
        .filter(|(_, word)| model.known(word).is_some());
    let loops = words.map(|(word, _)| (0, Step::new(word.into(), StateId(0))));
    shortest_rejected(source, &Acceptor::unslotted(Groups::new(1, loops), [true]))
}

/// For a source that is a grammar or an automaton, the probability of the accepted sentences, and the counts given
/// acceptance. `known` has the model's word for each of the source's.
fn of_rules(
    source: &Source,
    model: &Ngrams,
    known: &[Option<WordId>],
) -> Result<(Weight, Option<NgramCounts>)> {
    let mut rules = source.proper().grammar.clone();
    // Once rules are removed from a nearly critical grammar, its mass depends on the last digits of its rules' sums. So
    // those sums are first made exactly 1.
    if known.contains(&None) && source.proper().is_nearly_critical() {
        for rule in rules.rules.iter_mut() {
            rule.literal = Some(Literal::of(&rational::from_weight(rule.weight)));
        }
        rules.share_weights();
    }
    let mut grammar = rules.with_rules(Vec::new());
    for rule in rules.rules {
        let rhs = rule.rhs.iter().map(|&symbol| {
            symbol
                .word()
                .map_or(Some(symbol), |word| known[word.index()].map(Symbol::Word))
        });
        let rhs: Option<Vec<Symbol>> = rhs.collect();
        grammar.rules.extend(rhs.map(|rhs| Rule { rhs, ..rule }));
    }
    grammar.words = model.words.clone();
    let accepted = if known.contains(&None) {
        Proper::of(&grammar)?
    } else {
        Proper {
            grammar,
            visits: source.proper().visits.clone(),
            total: Weight::ONE,
        }
    };
    if accepted.has_endless_mean() {
        return Ok((accepted.total, None));
    }
    Ok((
        accepted.total,
        Some(NgramCounter::new(&accepted)?.counts_of(model)?),
    ))
}

/// For a back-off source, the probability of the accepted sentences, and the counts given acceptance. `known` pairs
/// each of the source's words with the model's word for it.
fn of_backoff<'a>(
    source: &BackoffSource,
    model: &Ngrams,
    known: impl Iterator<Item = (&'a str, Option<WordId>)>,
) -> Result<(Weight, Option<NgramCounts>)> {
    let own_words = &source.proper.model.words;
    let mut meanings = vec![Vec::new(); model.words.len()];
    let mut is_kept = vec![true; own_words.len()];
    for (name, theirs) in known.chain([BEGIN, END].map(|marker| (marker, model.words.get(marker))))
    {
        let own = own_words.get(name).expect("the words are the source's");
        match theirs {
            Some(theirs) => meanings[theirs].push(own),
            None => is_kept[own] = false,
        }
    }
    if !is_kept.contains(&false) {
        return Ok((
            Weight::ONE,
            Some(source.proper.counts_of(model, &meanings)?),
        ));
    }
    let accepted = source.proper.restricted(|word| is_kept[word])?;
    Ok((accepted.total, Some(accepted.counts_of(model, &meanings)?)))
}
