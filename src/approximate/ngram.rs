//! N-gram automata from exact expected counts.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::fitted::Fitted;
use crate::analysis::backoff;
use crate::analysis::distribution::Distribution;
use crate::analysis::source::Proper;
use crate::error::{Error, Result, message, option, set_option};
use crate::model::ngram::{BEGIN, END};
use crate::model::{Arc, Automaton, End, Ngrams, StateId, StateNames, Symbols, WordId};
use crate::numeric::{Map, Sorting, Weight, memory, seeded};
use crate::sentences::ngram_counts::contexts::{self, Followers, Interest};
use crate::sentences::sample::derivations::Sampler;

/// The highest order that is allowed, since parsing a history takes time cubic in its length.
const HIGHEST_ORDER: usize = 200;
/// Bytes for an n-gram: its count, its arc before and after fitting, and its line of text.
const NGRAM_BYTES: f64 = 200.0;
/// The bytes that a sampled sentence takes apart from its words.
const SENTENCE_BYTES: f64 = 50.0;
/// The bytes that a sampled sentence's words take, for each rule of its derivation.
const RULE_BYTES: f64 = 8.0;
/// The stream of random numbers for training sentences. It is their own, so that no model is evaluated on the sentences
/// that it was trained on.
const TRAINING_STREAM: usize = 1;

/// A history with the expected counts of the words that follow it.
struct Context {
    history: Vec<WordId>,
    followers: Vec<(WordId, Weight)>,
}

/// The contexts that `keep` chooses among all that have fewer than `order` words.
fn contexts(
    source: &Proper,
    order: usize,
    keep: impl Fn(&[WordId]) -> bool + Sync,
) -> Result<Vec<Context>> {
    require_order(order)?;
    source.require_finite_counts()?;
    let limit = memory::limit();
    if (source.grammar.words.len() as f64 + 1.0).powi(order as i32) * NGRAM_BYTES > limit {
        require_room(order, contexts::estimate_ngrams(source, order)?)?;
    }
    // The estimate can be too low, so the n-grams are also counted as they are found.
    let kept = AtomicUsize::new(0);
    let ngrams = || kept.load(Ordering::Relaxed) as f64;
    let interest = |history: &[WordId]| {
        if ngrams() * NGRAM_BYTES > limit {
            Interest::None
        } else if history.len() + 1 < order {
            Interest::Branch
        } else {
            Interest::Leaf
        }
    };
    let visit = |history: &[WordId], followers: &Followers| {
        if !keep(history) {
            return None;
        }
        kept.fetch_add(followers.len(), Ordering::Relaxed);
        Some(Context {
            history: history.to_vec(),
            followers: followers.to_vec(),
        })
    };
    let found = contexts::walk(source, interest, visit)?;
    if ngrams() * NGRAM_BYTES > limit {
        // The walk was cut short, so only a lower bound is known.
        let most = limit / NGRAM_BYTES;
        let job = format!("a complete {order}-gram model, with more than {most:.1e} n-grams,");
        return Err(with_hint_of_budget(memory::excess(&job)));
    }
    Ok(found)
}

/// The automaton with a state for each history of `order − 1` words that the source can produce.
pub(crate) fn automaton(source: &Proper, order: usize) -> Result<Fitted> {
    let (begin, _) = source.markers();
    let contexts = contexts(source, order, |history| {
        history.len() + 1 == order || history.first() == Some(&begin)
    })?;
    Fitted::from_counts(&counted(&source.grammar.words, order, contexts))
}

/// The n-gram automaton whose weights are the counts. In `contexts`, the markers `<s>` and `</s>` have the two numbers
/// after those of `words`.
fn counted(words: &Symbols<WordId>, order: usize, mut contexts: Vec<Context>) -> Automaton {
    let begin = WordId::from(words.len());
    let end = WordId::from(words.len() + 1);
    // The walk found `<s>` before the longer histories that begin with it, so this makes it state 0.
    contexts.sort_with_key(|context| context.history.first() != Some(&begin));
    let mut names = Symbols::default();
    let mut states = Map::<&[WordId], StateId>::default();
    for Context { history, .. } in &contexts {
        let spelt: Vec<&str> = history
            .iter()
            .map(|&word| if word == begin { BEGIN } else { &words[word] })
            .collect();
        let name = if spelt.is_empty() {
            "any".into()
        } else {
            spelt.join("_")
        };
        let state = names.fresh(&name);
        states.insert(history, state);
    }
    let mut automaton = Automaton::new(StateNames::Named(names), words.clone());
    automaton.starts.push(End {
        state: StateId(0),
        weight: Weight::ONE,
    });
    let mut next = Vec::new();
    for (from, Context { history, followers }) in contexts.iter().enumerate() {
        for &(word, weight) in followers.iter().filter(|&&(word, _)| word != begin) {
            next.clone_from(history);
            next.push(word);
            if word == end {
                automaton.finals.push(End {
                    state: from.into(),
                    weight,
                });
            } else {
                let to = states[&next[next.len().saturating_sub(order - 1)..]];
                automaton.arcs.push(Arc {
                    from: from.into(),
                    to,
                    word,
                    weight,
                });
            }
        }
    }
    automaton
}

pub(super) fn require_order(order: usize) -> Result<()> {
    match order {
        1..=HIGHEST_ORDER => Ok(()),
        _ => Err(Error::invalid(format!(
            "the order must be from 1 to {HIGHEST_ORDER}, not {order}"
        ))),
    }
}

pub(super) fn require_no_markers(words: &Symbols<WordId>) -> Result<()> {
    if [BEGIN, END]
        .iter()
        .any(|marker| words.get(marker).is_some())
    {
        return Err(Error::invalid(message!(
            "the source has {BEGIN} or {END} as a word, and a back-off model adds them itself; {}",
            set_option("ignore", format!("'{BEGIN},{END}'"))
        )));
    }
    Ok(())
}

/// The source as a grammar, for a complete model of this order. A back-off source that allows every n-gram is refused
/// before it is expanded, if those n-grams would not fit in memory.
pub(super) fn source_for_order(source: &Distribution, order: usize) -> Result<&Proper> {
    require_order(order)?;
    if matches!(source, Distribution::Backoff(source) if source.proper.model.is_positive()) {
        require_room(order, (source.words().len() as f64).powi(order as i32))?;
    }
    Ok(source.rules()?.proper())
}

/// Refuses a complete model, one that lists every n-gram of the source, if an estimated `ngrams` do not fit in memory.
fn require_room(order: usize, ngrams: f64) -> Result<()> {
    let job = || format!("a complete {order}-gram model, with about {ngrams:.1e} n-grams,");
    memory::require(ngrams * NGRAM_BYTES, job).map_err(with_hint_of_budget)
}

fn with_hint_of_budget(refusal: Error) -> Error {
    Error::too_large(message!(
        "{}; {} limits the model to the n-grams that matter most",
        refusal.message(),
        option("arcs")
    ))
}

/// The source's complete n-gram model, as a back-off model. Every n-gram that can occur is listed, so no probability is
/// left for backing off.
pub(crate) fn backoff_model(source: &Proper, order: usize) -> Result<Ngrams> {
    let mut model = Ngrams::new(source.grammar.words.clone(), order);
    require_no_markers(&model.words)?;
    let begin = model.words.intern(BEGIN);
    model.words.intern(END);
    for Context {
        history: mut words,
        followers,
    } in contexts(source, order, |_| true)?
    {
        let predicted = followers.iter().filter(|&&(word, _)| word != begin);
        let total: Weight = predicted.map(|&(_, count)| count).sum();
        let context = model.entry(&words) as usize;
        model.grams[context].ln_backoff = if words.is_empty() {
            0.0
        } else {
            f64::NEG_INFINITY
        };
        for (word, count) in followers {
            words.push(word);
            let gram = model.entry(&words) as usize;
            model.grams[gram].ln_probability = Some(if word == begin {
                f64::NEG_INFINITY
            } else {
                (count / total).ln()
            });
            words.pop();
        }
    }
    model.link();
    Ok(model)
}

/// A Kneser-Ney model estimated from a sample of `sentences` sentences. It is the usual way to get n-grams from a
/// grammar, and serves as a baseline.
pub(crate) fn from_sample(
    source: &Proper,
    order: usize,
    sentences: usize,
    seed: u64,
) -> Result<Ngrams> {
    require_order(order)?;
    source.require_finite_counts()?;
    memory::require(
        sentences as f64 * (SENTENCE_BYTES + RULE_BYTES * source.size()),
        || format!("a sample of {sentences} sentences"),
    )?;
    let sample =
        Sampler::new(&source.grammar).sentences(sentences, &mut seeded(seed, TRAINING_STREAM))?;
    Ok(backoff::kneser_ney(
        &source.grammar.words,
        order,
        sample.iter().map(Vec::as_slice),
    ))
}

#[cfg(test)]
mod tests {
    use crate::{Job, Method, Model, Warnings, approximate};

    #[test]
    fn ngrams_that_the_estimate_misses_are_refused_with_a_lower_bound() {
        // Nearly every random descent begins with one of the lone words, and ends there.
        let lone_words: String = (0..20_000).map(|n| format!("S -> 'w{n}' [1]\n")).collect();
        let text = lone_words + "S -> T [1]\nT -> 'a' T [0.4] | 'b' T [0.4] | [0.2]";
        let source = Model::parse("g.pcfg", &text, &mut Warnings::default()).unwrap();
        let build = || approximate(&source, &Method::Ngram(30), &mut Warnings::default());
        let refusal = Job::default()
            .memory_limit(10_000_000)
            .run(build)
            .unwrap_err();
        assert!(
            refusal.to_string().contains("with more than 5.0e4 n-grams"),
            "{refusal}"
        );
    }
}
