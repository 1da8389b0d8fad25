//! Giving a model a chosen mean sentence length by exponential tilting: every word's weight is multiplied by one common
//! factor.
//!
//! Of all distributions over derivations with that mean, the result is the nearest to the model's own in KL divergence.
//! Sentences of one length keep their ratios. The mean rises with the factor, so the factor is found as the root of an
//! increasing function.

use std::borrow::Cow;

use super::backoff::ProperNgrams;
use super::derivations::Derivations;
use super::forms::as_grammar;
use super::paths::Paths;
use crate::error::{Error, Result, Warnings, message, option};
use crate::model::ngram::{BEGIN, END};
use crate::model::{Body, Grammar, Model, WordId, trim_grammar};
use crate::numeric::Weight;
use crate::numeric::root::increasing_root;
use crate::transform::length_range::{LengthRange, length_range};

/// The mean length given to a grammar that has no weights and is critical under equal ones. Twice the length of its
/// shortest sentence is used instead if that is more.
const USUAL_MEAN: f64 = 10.0;
/// The factor on each rule's weight that makes a critical grammar subcritical. It is used where a factor on words
/// cannot help, as when the derivations of the empty string have no finite mean size.
pub(crate) const RULE_DAMPING: f64 = 0.9;
/// The relative error in the mean length at which the search for the factor stops.
const TOLERANCE: f64 = 1e-12;
/// The largest relative error in the mean length that is accepted, where rounding keeps the search from [`TOLERANCE`].
const ACCEPTABLE: f64 = 1e-7;

/// The model with every word's weight multiplied by the factor that gives sentences this `mean` length. The result is
/// not normalised.
///
/// # Errors
/// [`Error::Invalid`], with the range, if no factor gives that mean; [`Error::Divergent`] if none gives a finite total.
pub(crate) fn with_mean_length(model: &Model, mean: f64) -> Result<Model> {
    let model = match &model.body {
        Body::Hmm(hmm) => Cow::Owned(Model::new(&model.name, Body::Automaton(hmm.states.clone()))),
        Body::Grammar(_) | Body::Automaton(_) | Body::Ngrams(_) => Cow::Borrowed(model),
    };
    let range = match &model.body {
        Body::Ngrams(ngrams) if ngrams.is_positive() => Some(LengthRange {
            shortest: 0.0,
            longest: f64::INFINITY,
        }),
        Body::Grammar(_) | Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_) => {
            length_range(&trim_grammar(&*as_grammar(&model)?))
        }
    };
    let Some(LengthRange { shortest, longest }) = range else {
        return Err(Error::EmptyLanguage("the model has no sentence".into()));
    };
    if shortest == longest && mean == shortest {
        return Ok(model.into_owned());
    }
    if !(shortest < mean && mean < longest) {
        let range = match longest {
            f64::INFINITY => format!(
                "it must be finite and above {shortest}, the length of its shortest sentence"
            ),
            _ if shortest == longest => format!("all of its sentences have the length {shortest}"),
            _ => format!(
                "it must be above {shortest} and below {longest}, the lengths of its shortest and longest sentences"
            ),
        };
        return Err(Error::invalid(format!(
            "{} cannot have a mean length of {mean}: {range}",
            model.name
        )));
    }
    // This function is about linear in the factor's logarithm, both near the shortest length and near divergence.
    let excess = |ln_factor: f64| match mean_length(&tilted(&model, ln_factor)) {
        Ok(found) => ((found - shortest).max(0.0) / (mean - shortest)).ln(),
        Err(_) => f64::INFINITY,
    };
    let result = tilted(&model, increasing_root(excess, TOLERANCE));
    let found = mean_length(&result)?;
    if (found / mean - 1.0).abs() > ACCEPTABLE {
        return Err(Error::invalid(format!(
            "{} cannot be given a mean length of {mean} in floating point: the nearest is {found}",
            model.name
        )));
    }
    Ok(result)
}

/// Prepares a model to be a source. A grammar that has no weights, and is critical under equal ones, is reweighted to
/// have a finite mean length, with a warning. Any other model is returned as it is.
pub(crate) fn with_finite_mean<'a>(
    model: &'a Model,
    warnings: &mut Warnings,
) -> Result<Cow<'a, Model>> {
    let Some(grammar) = model
        .body
        .as_grammar()
        .filter(|grammar| grammar.is_unweighted)
    else {
        return Ok(Cow::Borrowed(model));
    };
    if !Derivations::of(grammar)?.critical {
        return Ok(Cow::Borrowed(model));
    }
    let mut tamed = model.clone();
    if is_critical(&tilted(model, -1.0))? {
        tamed.body = Body::Grammar(damped(grammar));
        warnings.push(format!(
            "{}: it has no weights, and equal ones give its derivations of the empty string no finite mean size; \
             each rule's weight is multiplied by {RULE_DAMPING}",
            model.name
        ));
    } else {
        let shortest = length_range(&trim_grammar(grammar)).map_or(0.0, |range| range.shortest);
        let mean = USUAL_MEAN.max(2.0 * shortest);
        tamed = with_mean_length(model, mean)?;
        warnings.push(message!(
            "{}: it has no weights, and equal ones give it no finite mean length; it is given a mean length of \
             {mean} words, and `normalize` with {} sets a different one",
            model.name,
            option("mean_length")
        ));
    }
    if let Some(grammar) = tamed.body.as_grammar() {
        let shares = Derivations::of(grammar)?.shares;
        tamed.body = Body::Grammar(grammar.reweighted(shares));
    }
    Ok(Cow::Owned(tamed))
}

/// The grammar with each rule's weight multiplied by [`RULE_DAMPING`].
pub(crate) fn damped(grammar: &Grammar) -> Grammar {
    grammar.reweighted(
        grammar
            .rules
            .iter()
            .map(|rule| rule.weight * Weight::new(RULE_DAMPING)),
    )
}

fn is_critical(model: &Model) -> Result<bool> {
    Ok(Derivations::of(&*as_grammar(model)?)?.critical)
}

fn mean_length(model: &Model) -> Result<f64> {
    match &model.body {
        Body::Grammar(grammar) => Ok(Derivations::of(grammar)?.sentence_length(grammar)),
        Body::Ngrams(ngrams) => {
            let proper = ProperNgrams::of(ngrams.clone())?;
            Ok(proper.counts()?.sentence_length(&proper.model))
        }
        Body::Automaton(_) | Body::Hmm(_) => {
            Ok(Paths::of(model.automaton()?)?.expectations().words)
        }
    }
}

/// The model with every word's weight multiplied by `exp(ln_factor)`.
fn tilted(model: &Model, ln_factor: f64) -> Model {
    let factor = |words: usize| Weight::from_ln(ln_factor * words as f64);
    let body = match &model.body {
        Body::Grammar(grammar) => Body::Grammar(
            grammar.reweighted(
                grammar
                    .rules
                    .iter()
                    .map(|rule| rule.weight * factor(rule.words().count())),
            ),
        ),
        Body::Automaton(automaton) => {
            let weights = automaton
                .slots()
                .map(|slot| slot.weight * factor(usize::from(slot.word != WordId::EMPTY)));
            Body::Automaton(automaton.reweighted(weights))
        }
        Body::Ngrams(ngrams) => {
            let mut ngrams = ngrams.clone();
            let markers = [BEGIN, END].map(|marker| ngrams.words.get(marker));
            for gram in ngrams
                .grams
                .iter_mut()
                .filter(|gram| !markers.contains(&Some(gram.word)))
            {
                gram.ln_probability = gram.ln_probability.map(|ln| ln + ln_factor);
            }
            Body::Ngrams(ngrams)
        }
        Body::Hmm(_) => model.body.clone(),
    };
    Model::new(&model.name, body)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_mean_is_met_and_sentences_of_one_length_keep_their_ratios() {
        let mut tilted_grammars = 0;
        for seed in 0..60 {
            let grammar = trim_grammar(&random_grammar(
                &mut rng(seed),
                if seed % 2 == 0 {
                    Shape::Any
                } else {
                    Shape::Finite
                },
            ));
            let LengthRange { shortest, longest } = length_range(&grammar).unwrap();
            let before = enumerate(&grammar, if longest.is_finite() { 99 } else { 4 });
            let lengths = || before.keys().map(|sentence| sentence.len() as f64 / 2.0);
            assert_eq!(lengths().fold(f64::INFINITY, f64::min), shortest);
            assert!(longest.is_infinite() || lengths().fold(0.0, f64::max) == longest);
            if shortest == longest {
                continue;
            }
            let mean =
                shortest + (longest - shortest).min(30.0) * [0.01, 0.5, 0.97][seed as usize % 3];
            let result = with_mean_length(&Model::new("", Body::Grammar(grammar)), mean).unwrap();
            assert_close(mean_length(&result).unwrap(), mean, 1e-9);
            let after = enumerate(&as_grammar(&result).unwrap(), 4);
            let factor = |(sentence, weight): (&String, &f64)| {
                (weight / before[sentence]).ln() / sentence.len() as f64
            };
            let factors: Vec<f64> = after
                .iter()
                .filter(|(sentence, _)| !sentence.is_empty())
                .map(factor)
                .collect();
            for &factor in &factors {
                assert_close(factor, factors[0], 1e-8);
            }
            tilted_grammars += 1;
        }
        assert!(tilted_grammars > 40);
    }

    #[test]
    fn a_backoff_model_keeps_its_ngrams_and_becomes_what_its_expansion_does() {
        for seed in 0..12 {
            let ngrams = random_ngrams(&mut rng(seed), 1 + seed as usize % 3);
            let [got, want] = [of_ngrams(&ngrams), expanded(&ngrams)]
                .map(|model| with_mean_length(&model, 12.0).unwrap());
            assert!(
                matches!(&got.body, Body::Ngrams(tilted) if tilted.counts() == ngrams.counts())
            );
            let proper = crate::normalize(&got, &mut Warnings::default()).unwrap();
            assert_close(compared(&want, &proper).kl_bits.unwrap(), 0.0, 1e-8);
        }
    }

    #[test]
    fn an_impossible_mean_is_refused_with_the_range() {
        let refusal = |text: &str, mean: f64| {
            with_mean_length(&model("g.pcfg", text), mean)
                .unwrap_err()
                .to_string()
        };
        assert!(refusal("S -> 'a' 'b' | 'a' 'b' 'c' 'd' 'e'", 5.0).contains("above 2 and below 5"));
        assert!(refusal("S -> S S | 'a' 'b'", 1.5).contains("above 2"));
        assert!(refusal("S -> S S | 'a' 'b'", f64::NAN).contains("above 2"));
        assert!(refusal("S -> 'a' | 'b'", 2.0).contains("have the length 1"));
    }

    #[test]
    fn only_a_critical_grammar_without_weights_is_given_a_mean() {
        let mean = |text: &str| {
            mean_length(
                &with_finite_mean(&model("g.pcfg", text), &mut Warnings::default()).unwrap(),
            )
            .unwrap()
        };
        assert_close(mean("S -> S S | 'a'"), USUAL_MEAN, 1e-9);
        assert_eq!(mean("S -> S S [0.5] | 'a' [0.5]"), f64::INFINITY);
        assert_close(mean("S -> 'a' S | 'a'"), 2.0, 1e-12);
        let endless_empties = model("g.pcfg", "S -> E 'a'\nE -> E E |");
        assert!(
            !is_critical(&with_finite_mean(&endless_empties, &mut Warnings::default()).unwrap())
                .unwrap()
        );
    }
}
