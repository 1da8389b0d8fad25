use rand::Rng;

use super::*;
use crate::Warnings;
use crate::analysis::backoff::sum_range;
use crate::model::{Body, Model};
use crate::sentences::parse::weigher::Weigher;
use crate::testing::*;

fn distribution(source: &Model) -> Distribution {
    Distribution::new(source, &mut Warnings::default()).unwrap()
}

fn budgeted(source: &Model, order: usize, budget: usize, unknown: f64) -> FittedNgrams {
    within_budget(&distribution(source), order, budget, unknown).unwrap()
}

/// Grammars with any recursion, grammars with classes of words, and back-off models, in turn.
fn random_source(seed: u64) -> Model {
    match seed % 3 {
        0 => Model::new(
            "",
            Body::Grammar(random_grammar(&mut rng(seed), Shape::Any)),
        ),
        1 => random_lexical_grammar(&mut rng(seed)),
        _ => of_ngrams(&random_ngrams(&mut rng(seed), 3)),
    }
}

#[track_caller]
fn assert_proper(model: &Ngrams) {
    let (low, high) = sum_range(model);
    assert_close(low.min(2.0 - high), 1.0, 1e-5);
}

#[test]
fn a_budgeted_model_fits_its_budget_and_costs_what_its_expansion_does() {
    for seed in 0..36 {
        let source = random_source(seed);
        let unigrams = distribution(&source).words().len() + 2;
        let mut last_bits = f64::INFINITY;
        for budget in [unigrams, unigrams + 4, 3 * unigrams] {
            let fitted = budgeted(&source, 2 + seed as usize % 4, budget, 0.0);
            assert!(fitted.model.listed_count() <= budget && fitted.model.is_positive());
            assert_eq!(
                fitted.model.clone().closed().counts(),
                fitted.model.counts()
            );
            assert_proper(&fitted.model);
            let row = compared(&source, &expanded(&fitted.model));
            assert_close(
                fitted.cross_entropy_bits,
                row.cross_entropy_bits.unwrap(),
                1e-8,
            );
            assert!(fitted.cross_entropy_bits <= last_bits + 1e-7);
            last_bits = fitted.cross_entropy_bits;
        }
    }
}

#[test]
fn a_budget_without_bounds_loses_no_more_than_the_complete_model() {
    for seed in 0..24 {
        let source = random_source(seed);
        let order = if seed % 3 == 1 { 2 } else { 3 };
        let want = complete(&distribution(&source), order, 0.0)
            .unwrap()
            .cross_entropy_bits;
        assert_close(
            budgeted(&source, order, usize::MAX, 0.0).cross_entropy_bits,
            want,
            1e-6,
        );
    }
}

#[test]
fn a_budget_below_the_vocabulary_is_refused_with_the_least_one() {
    let source = distribution(&model("g.pcfg", "S -> 'a' S 'b' | 'c'"));
    let refusal = within_budget(&source, 3, 5, 0.1).err().unwrap();
    assert!(refusal.to_string().contains("at least 6"));
}

/// A proper model in which each weight has been multiplied by a random factor.
fn perturbed(model: &Ngrams, size: f64, rng: &mut rand_pcg::Pcg64) -> Ngrams {
    let mut moved = model.clone();
    let listed = model.listed_by_context();
    let words: Vec<_> = listed[0]
        .iter()
        .map(|&gram| model.grams[gram as usize].word)
        .collect();
    for gram in moved.grams.iter_mut().skip(1) {
        gram.ln_probability = gram
            .ln_probability
            .map(|ln| ln + rng.random_range(-size..size));
        gram.ln_backoff += rng.random_range(-size..size);
    }
    for context in [Ngrams::ROOT]
        .into_iter()
        .chain(model.by_length())
        .filter(|&gram| model.is_context(gram))
    {
        let ln_sum = words
            .iter()
            .map(|&word| moved.step(context, word).0.exp())
            .sum::<f64>()
            .ln();
        moved.grams[context as usize].ln_backoff -= ln_sum;
        for gram in listed[context as usize].iter().map(|&gram| gram as usize) {
            moved.grams[gram].ln_probability =
                moved.grams[gram].ln_probability.map(|ln| ln - ln_sum);
        }
    }
    moved.grams[0].ln_backoff = 0.0;
    moved
}

#[test]
fn no_perturbation_beats_the_fit_of_a_backoff_model() {
    for seed in (0..90).filter(|seed| seed % 3 != 1) {
        let mut rng = rng(seed + 500);
        let source = random_source(seed);
        let model = random_ngrams(&mut rng, 1 + seed as usize % 4).closed();
        let fitted = refitted(&distribution(&source), &model).unwrap();
        assert_eq!(fitted.model.counts(), model.counts());
        assert_proper(&fitted.model);
        let loss = |model: &Ngrams| {
            compared(&source, &expanded(model))
                .cross_entropy_bits
                .unwrap()
        };
        assert_close(loss(&fitted.model), fitted.cross_entropy_bits, 1e-8);
        for size in [1e-3, 1e-2, 0.1, 1.0] {
            let other = loss(&perturbed(&fitted.model, size, &mut rng));
            assert!(
                other >= fitted.cross_entropy_bits - 1e-7,
                "seed {seed}: {other} < {}",
                fitted.cross_entropy_bits
            );
        }
    }
}

#[test]
fn room_for_unknown_words_costs_what_is_said_and_at_most_its_share_of_each_word() {
    const SHARE: f64 = 0.02;
    for seed in 0..18 {
        let source = random_source(seed);
        let prepared = distribution(&source);
        let words = crate::inspect(&source, &mut Warnings::default())
            .unwrap()
            .expected_sentence_length
            .unwrap()
            + 1.0;
        let budget = 2 * prepared.words().len() + 8;
        let plain = [
            complete(&prepared, 2, 0.0).unwrap(),
            budgeted(&source, 3, budget - 1, 0.0),
        ];
        let roomy = [
            complete(&prepared, 2, SHARE).unwrap(),
            budgeted(&source, 3, budget, SHARE),
        ];
        assert!(roomy[1].model.listed_count() <= budget);
        for (plain, roomy) in plain.iter().zip(&roomy) {
            assert_proper(&roomy.model);
            let cost = compared(&source, &expanded(&roomy.model))
                .cross_entropy_bits
                .unwrap()
                - plain.cross_entropy_bits;
            assert_close(roomy.room.unwrap().cost_bits, cost, 1e-7);
            assert!(
                cost > 0.0 && cost <= -words * (1.0 - SHARE).log2(),
                "seed {seed}: {cost}"
            );
            let stray = roomy.model.known("zebra").unwrap();
            assert!(
                Weigher::Ngrams(std::borrow::Cow::Borrowed(&roomy.model))
                    .weight(&[stray])
                    .unwrap()
                    .to_f64()
                    > 1e-6
            );
        }
    }
}
