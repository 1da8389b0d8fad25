//! Learning a grammar's weights from plain sentences, by the inside-outside algorithm.

use serde::Serialize;

use crate::analysis::UNIT_TOLERANCE;
use crate::analysis::derivations::Derivations;
use crate::analysis::mean_length::{RULE_DAMPING, damped};
use crate::error::{Error, Result, Warnings, message, option, some_of};
use crate::model::{Body, Grammar, Model, WordId};
use crate::numeric::{Sorting, Stage, Weight};
use crate::options::{Options, options};
use crate::sentences::parse::rule_counts::{Example, Expectation, expectation};
use crate::sentences::parse::weigher::without_markers;

/// The most rounds of training, unless the caller gives their number.
const MOST_ITERATIONS: usize = 50;
/// Training has converged when a round gains less than this number of nats a word. A sentence's end counts as a word.
const LEAST_GAIN: f64 = 1e-5;

options! {
    /// The options of [`train_grammar`].
    pub struct TrainGrammarOptions {
        /// The number of rounds of inside-outside. By default, training ends when a round gains under 1e-5 nats a word, or
        /// after 50.
        #[option(placeholder("N"))]
        pub iterations: Option<usize>,
        /// Add this to each rule's expected count, so that rules which the sentences never use stay possible.
        #[option(placeholder("C"), at_least(0))]
        pub prior: f64,
    }
}

/// A grammar with the weights that it has learnt, and how the training went.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct TrainedGrammar {
    /// The grammar, with its original rules and their trained weights.
    #[serde(skip)]
    pub model: Model,
    /// The number of sentences that were given.
    pub sentences: usize,
    /// The number of sentences that were left out because the grammar rejects them.
    pub skipped: usize,
    /// The number of rounds of inside-outside that were made.
    pub iterations: usize,
    /// Whether the last round changed the log likelihood by less than 1e-5 nats a word.
    pub converged: bool,
    /// The log likelihood of the accepted sentences under the trained weights, in nats.
    pub log_likelihood: f64,
    /// The log likelihood of the accepted sentences after each round, in nats.
    pub log_likelihoods: Vec<f64>,
    /// The log likelihood of the accepted sentences before the first round, in nats. For this, each sentence's weight
    /// is divided by the grammar's total weight, if that is finite.
    pub initial_log_likelihood: f64,
}

/// Trains a grammar's weights on sentences by inside-outside. It starts from the grammar's own weights, keeps its
/// rules, and makes the sentences likelier with each round.
///
/// A nonterminal that no parse uses keeps the ratios of its weights. Each round takes time cubic in a sentence's length.
///
/// # Errors
/// [`Error::EmptyLanguage`] if the grammar accepts none of the sentences; [`Error::Invalid`] if the model is no grammar.
pub fn train_grammar<S, W>(
    model: &Model,
    sentences: &[S],
    training: &TrainGrammarOptions,
    warnings: &mut Warnings,
) -> Result<TrainedGrammar>
where
    S: AsRef<[W]>,
    W: AsRef<str>,
{
    let plain = model.clone().with_plain_words();
    let Some((as_written, plain)) = model.body.as_grammar().zip(plain.body.as_grammar()) else {
        return Err(model.unfit("a grammar is needed here"));
    };
    training.check()?;
    let mut grammar = plain.clone();
    let rounds = training.iterations.unwrap_or(MOST_ITERATIONS);
    let mut own = Warnings::default();
    let examples = examples(&grammar, sentences, &mut own);
    let stage = Stage::new("inside-outside", rounds + 1);
    let mut expected = first_expectation(&mut grammar, &examples, &mut own)?;
    let verdicts = examples.into_iter().zip(&expected.is_accepted);
    let examples: Vec<Example> = verdicts
        .filter(|(_, is_accepted)| **is_accepted)
        .map(|(example, _)| example)
        .collect();
    let accepted: usize = examples.iter().map(|example| example.copies).sum();
    if accepted < sentences.len() {
        own.push(format!(
            "it rejects {} of the {} sentences, which are skipped",
            sentences.len() - accepted,
            sentences.len()
        ));
    }
    warnings.absorb(&model.name, &own);
    if accepted == 0 {
        return Err(Error::EmptyLanguage(
            "the grammar accepts none of the sentences, so there is nothing to learn from".into(),
        ));
    }

    let words: usize = examples
        .iter()
        .map(|example| example.copies * (example.words.len() + 1))
        .sum();
    let ln_total = Derivations::of(&grammar).map_or(0.0, |derivations| derivations.total.ln());
    let initial_log_likelihood = expected.log_likelihood - accepted as f64 * ln_total;
    let mut log_likelihoods: Vec<f64> = Vec::new();
    let mut converged = false;
    while log_likelihoods.len() < rounds && !(converged && training.iterations.is_none()) {
        stage.step()?;
        grammar = maximized(&grammar, &expected.counts, training.prior);
        expected = expectation(&grammar, &examples)?;
        converged = log_likelihoods
            .last()
            .is_some_and(|last| (expected.log_likelihood - last).abs() < LEAST_GAIN * words as f64);
        log_likelihoods.push(expected.log_likelihood);
    }
    warn_of_result(&model.name, &grammar, warnings);
    let trained = as_written.reweighted(grammar.rules.iter().map(|rule| rule.weight));
    Ok(TrainedGrammar {
        model: Model::new(&model.name, Body::Grammar(trained)),
        sentences: sentences.len(),
        skipped: sentences.len() - accepted,
        iterations: log_likelihoods.len(),
        converged,
        log_likelihood: log_likelihoods
            .last()
            .copied()
            .unwrap_or(initial_log_likelihood),
        log_likelihoods,
        initial_log_likelihood,
    })
}

/// The distinct sentences whose words the grammar has, the longest first.
fn examples<S: AsRef<[W]>, W: AsRef<str>>(
    grammar: &Grammar,
    sentences: &[S],
    warnings: &mut Warnings,
) -> Vec<Example> {
    let mut copies = indexmap::IndexMap::<Vec<WordId>, usize>::new();
    let mut unknown = indexmap::IndexSet::new();
    for sentence in sentences {
        let sentence = without_markers(sentence.as_ref(), |marker| {
            grammar.words.get(marker).is_some()
        });
        let sentence: Vec<&str> = sentence.iter().map(AsRef::as_ref).collect();
        match sentence
            .iter()
            .map(|word| grammar.words.get(word))
            .collect()
        {
            Some(words) => *copies.entry(words).or_default() += 1,
            None => unknown.extend(
                sentence
                    .into_iter()
                    .filter(|word| grammar.words.get(word).is_none())
                    .map(String::from),
            ),
        }
    }
    if !unknown.is_empty() {
        warnings.push(format!("it lacks the words {}", some_of::<String>(unknown)));
    }
    let mut examples: Vec<Example> = copies
        .into_iter()
        .map(|(words, copies)| Example { words, copies })
        .collect();
    examples.sort_with_key(|example| std::cmp::Reverse(example.words.len()));
    examples
}

/// The expected counts under the grammar's own weights. If a sentence has no finite weight or counts under those, the
/// weights are first normalised and damped.
fn first_expectation(
    grammar: &mut Grammar,
    examples: &[Example],
    warnings: &mut Warnings,
) -> Result<Expectation> {
    match expectation(grammar, examples) {
        Err(Error::Divergent(_)) => {
            warnings.push(format!(
                "under its own weights a cycle that reads no word never ends, so training starts \
                 from those weights normalised for each left side, times {RULE_DAMPING}"
            ));
            grammar.share_weights();
            *grammar = damped(grammar);
            expectation(grammar, examples)
        }
        expected => expected,
    }
}

/// The M-step: each rule's new weight is its count plus the prior, divided by the sum of those over its left side.
fn maximized(grammar: &Grammar, counts: &[Weight], prior: f64) -> Grammar {
    let mut totals = vec![Weight::ZERO; grammar.nonterminals.len()];
    for (rule, &count) in grammar.rules.iter().zip(counts) {
        totals[rule.lhs] += count + Weight::new(prior);
    }
    let old_totals = grammar.rule_sums();
    grammar.reweighted(grammar.rules.iter().zip(counts).map(|(rule, &count)| {
        match totals[rule.lhs] {
            total if total.is_zero() => rule.weight / old_totals[rule.lhs].unwrap_or(Weight::ONE),
            total => (count + Weight::new(prior)) / total,
        }
    }))
}

fn warn_of_result(name: &str, grammar: &Grammar, warnings: &mut Warnings) {
    let unused = grammar
        .rules
        .iter()
        .filter(|rule| rule.weight.is_zero())
        .count();
    if unused > 0 {
        warnings.push(message!(
            "{name}: rules that are in no parse have weight 0 ({unused} in all); {} keeps them \
             possible",
            option("prior")
        ));
    }
    if let Some(total) = Derivations::of(grammar)
        .ok()
        .map(|sums| sums.total)
        .filter(|total| !total.is_near_one(UNIT_TOLERANCE))
    {
        warnings.push(format!(
            "{name}: the trained weights total {total}, not 1; `normalize` mends that"
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sentences::parse::weigher::Weigher;
    use crate::sentences::sample::derivations::Sampler;
    use crate::testing::*;

    #[test]
    fn a_rules_count_is_the_derivative_of_the_log_likelihood_by_its_log_weight() {
        const STEP: f64 = 1e-5;
        /// A log likelihood of up to 50 nats is rounded by about 1e-14, which dividing by `2 * STEP` makes 5e-10. The
        /// central difference's own error, of the order of `STEP²`, is smaller.
        const DIFFERENCE_ERROR: f64 = 1e-9;
        let mut with_empty_rules = 0;
        for seed in 0..80 {
            let grammar = source(&random_grammar(&mut rng(seed), Shape::Any))
                .proper()
                .grammar
                .clone();
            let sentences = Sampler::new(&grammar)
                .sentences(6, &mut crate::numeric::seeded(seed, 0))
                .unwrap();
            let examples: Vec<Example> = sentences
                .into_iter()
                .zip(1..)
                .map(|(words, copies)| Example { words, copies })
                .collect();
            let log_likelihood = |rule: usize, change: f64| -> f64 {
                let mut moved = grammar.clone();
                moved.rules[rule].weight = moved.rules[rule].weight * Weight::from_ln(change);
                let scorer = Weigher::of_grammar(&moved).unwrap();
                examples
                    .iter()
                    .map(|example| {
                        example.copies as f64 * scorer.weight(&example.words).unwrap().ln()
                    })
                    .sum()
            };
            let expected = expectation(&grammar, &examples).unwrap();
            assert_close(expected.log_likelihood, log_likelihood(0, 0.0), 1e-12);
            for (rule, count) in expected.counts.iter().enumerate() {
                let derivative =
                    (log_likelihood(rule, STEP) - log_likelihood(rule, -STEP)) / (2.0 * STEP);
                assert_within(count.to_f64(), derivative, DIFFERENCE_ERROR);
            }
            with_empty_rules += usize::from(grammar.nullable().contains(&true));
        }
        assert!(with_empty_rules > 20);
    }

    fn train(
        grammar: &str,
        text: &str,
        training: TrainGrammarOptions,
    ) -> (Vec<f64>, TrainedGrammar) {
        let sentences: Vec<Vec<&str>> = text
            .lines()
            .map(|line| line.split_whitespace().collect())
            .collect();
        let figures = train_grammar(
            &model("g.pcfg", grammar),
            &sentences,
            &training,
            &mut Warnings::default(),
        )
        .unwrap();
        let trained = figures.model.body.as_grammar().unwrap();
        (
            trained
                .rules
                .iter()
                .map(|rule| rule.weight.to_f64())
                .collect(),
            figures,
        )
    }

    #[test]
    fn without_ambiguity_the_weights_are_relative_frequencies_and_rejected_sentences_are_counted() {
        let training = TrainGrammarOptions {
            iterations: Some(1),
            prior: 1.0,
        };
        let (weights, figures) = train(
            "S -> 'a' S | 'new york' | 'b'",
            "a a new york\nnew york\na\nzebra\nnew york",
            training,
        );
        weights
            .into_iter()
            .zip([3.0, 4.0, 1.0])
            .for_each(|(weight, count)| assert_close(weight, count / 8.0, 1e-12));
        assert_eq!((figures.sentences, figures.skipped), (5, 2));
    }

    #[test]
    fn no_round_lowers_the_likelihood_even_from_endless_cycles_or_on_a_sentence_that_underflows() {
        let long = "a b ".repeat(90);
        for grammar in [
            "S -> S [2] | S S [1e-9] | 'a' [1] | 'b' [1] | [1e-3]",
            "S -> E 'a' S | 'b' S | E\nE -> E E |",
        ] {
            let training = TrainGrammarOptions {
                iterations: Some(3),
                prior: 0.0,
            };
            let (_, figures) = train(grammar, &format!("a\n\nb a a\n{long}"), training);
            assert_eq!(figures.skipped, 0);
            assert!(
                figures
                    .log_likelihoods
                    .is_sorted_by(|earlier, later| *earlier <= later + 1e-9)
            );
        }
    }
}
