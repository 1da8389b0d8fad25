//! Cross-entropy against a back-off model, exactly and without expanding it.
//!
//! A word's log probability is that of its unigram, plus a correction for each listed context that its history ends in.
//! So cross-entropy is linear in the expected counts of the listed contexts and n-grams.

use std::f64::consts::LN_2;

use crate::analysis::contexts::{self, Followers, Interest};
use crate::analysis::source::{Proper, Source};
use crate::error::{Error, Result};
use crate::intersect::rejection::{Rejection, shortest_rejected};
use crate::model::ngram::{BEGIN, END};
use crate::model::{Acceptor, Ngrams, Rule, StateId, Step, Symbol, WordId};
use crate::numeric::Weight;
use crate::numeric::graph::Groups;

/// Whether the only sentences that the model rejects are those with a word that it lacks.
pub(super) fn is_positive(model: &Ngrams) -> bool {
    let is_zero = |gram: &crate::model::ngram::Gram| {
        gram.ln_probability == Some(f64::NEG_INFINITY) && &model.words[gram.word] != BEGIN
    };
    model.stop(Ngrams::ROOT).is_finite()
        && !model.grams.iter().any(|gram| is_zero(gram) || gram.ln_backoff.is_infinite())
}

/// Coverage, a rejected sentence, and the cross-entropy of the accepted ones. The model must be [positive](is_positive).
pub(super) fn against(source: &Source, model: &Ngrams) -> Result<(Weight, Rejection, Option<f64>)> {
    let known: Vec<Option<WordId>> = source.words().names().map(|word| model.known(word)).collect();
    let mut grammar = source.proper().grammar.with_rules(Vec::new());
    for rule in &source.proper().grammar.rules {
        let rhs =
            rule.rhs.iter().map(|&symbol| symbol.word().map_or(Some(symbol), |word| known[word].map(Symbol::Word)));
        grammar.rules.extend(rhs.collect::<Option<_>>().map(|rhs| Rule::new(rule.lhs, rhs, rule.weight)));
    }
    grammar.words = model.words.clone();
    let mut rejection = Rejection::None;
    if known.contains(&None) {
        let loops =
            (0..known.len()).filter(|&word| known[word].is_some()).map(|word| (0, Step::new(word.into(), StateId(0))));
        rejection = shortest_rejected(source, &Acceptor::unslotted(Groups::new(1, loops), [true]))?;
    }
    let accepted = match Proper::of(&grammar) {
        Err(Error::EmptyLanguage(_)) => return Ok((Weight::ZERO, rejection, None)),
        accepted => accepted?,
    };
    let coverage = if rejection == Rejection::None { Weight::ONE } else { accepted.total };
    let bits = if accepted.has_endless_mean() { f64::INFINITY } else { cross_entropy(&accepted, model)? };
    Ok((coverage, rejection, Some(bits)))
}

fn cross_entropy(source: &Proper, model: &Ngrams) -> Result<f64> {
    source.require_finite_counts()?;
    let theirs: Vec<Option<WordId>> =
        source.grammar.words.names().chain([BEGIN, END]).map(|word| model.words.get(word)).collect();
    let (mut ours, begin) = (vec![None; model.words.len()], source.markers().0);
    theirs
        .iter()
        .zip(0..)
        .filter_map(|(&word, own)| Some((word?, own)))
        .for_each(|(word, own)| ours[word] = Some(WordId(own)));
    let children = Groups::new(
        model.grams.len(),
        model.grams.iter().enumerate().skip(1).map(|(at, gram)| (gram.context as usize, at)),
    );
    let context = |history: &[WordId]| {
        history.iter().try_fold(Ngrams::ROOT, |context, &word| model.child(context, theirs[word]?))
    };
    let interest = |history: &[WordId]| match context(history) {
        Some(_) if history.len() + 1 < model.order => Interest::Branch,
        Some(_) if history.len() < model.order => Interest::Leaf,
        _ => Interest::None,
    };
    let correction = |history: &[WordId], followers: &Followers| {
        let context = context(history)?;
        let own = &model.grams[context as usize];
        let mut sum = own.ln_backoff * followers.iter().map(|follower| follower.1.to_f64()).sum::<f64>();
        for gram in children[context as usize].iter().map(|&at| &model.grams[at]) {
            let found = ours[gram.word]
                .filter(|&word| word != begin)
                .and_then(|word| followers.binary_search_by_key(&word, |entry| entry.0).ok());
            if let Some((at, ln)) = found.zip(gram.ln_probability) {
                let unlisted =
                    if history.is_empty() { 0.0 } else { own.ln_backoff + model.step(own.suffix, gram.word).0 };
                sum += followers[at].1.to_f64() * (ln - unlisted);
            }
        }
        Some(sum)
    };
    Ok(-contexts::walk(source, interest, correction)?.into_iter().sum::<f64>() / LN_2)
}
