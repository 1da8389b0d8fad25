use rand::Rng;

use super::*;
use crate::analysis::inspect::inspect;
use crate::analysis::paths::{Expectations, Paths};
use crate::model::{Body, Model};
use crate::numeric::seeded;
use crate::sentences::lengths;
use crate::sentences::parse::weigher::Weigher;
use crate::sentences::sample::ngram_sampler::NgramSampler;
use crate::testing::assert_within;
use crate::testing::*;
use crate::transform::expand_ngrams;
use crate::{Error, Warnings, normalize};

fn order_of(seed: u64) -> usize {
    1 + seed as usize % 4
}

/// A random model. For every eighth seed one context has a steep back-off weight, since it lists `a`, which has nearly
/// all of the unigrams' probability.
fn random_model(seed: u64) -> Ngrams {
    let mut model = random_ngrams(&mut rng(seed), order_of(seed));
    if seed % 8 == 1 {
        let [a, b] = ["a", "b"].map(|word| model.words.get(word).unwrap());
        for gram in model
            .grams
            .iter_mut()
            .filter(|gram| gram.length == 1 && gram.word != a)
        {
            gram.ln_probability = gram.ln_probability.map(|ln| ln - 25.0);
        }
        let [context, listed] = [&[b][..], &[b, a]].map(|words| model.entry(words) as usize);
        model.grams[context].ln_backoff = 25.0;
        model.grams[listed].ln_probability = Some(-2.0);
        model.link();
    }
    model
}

#[test]
fn mass_length_and_entropy_are_those_of_the_expanded_automaton() {
    for seed in 0..120 {
        let model = random_model(seed);
        let automaton = expand_ngrams(&model).unwrap();
        let paths = Paths::of(&automaton).unwrap();
        let Expectations {
            words: length,
            entropy_bits: entropy,
            ..
        } = paths.expectations();
        let proper = ProperNgrams::of(model.clone()).unwrap();
        let counts = proper.counts().unwrap();
        assert_close((proper.total / paths.total).to_f64(), 1.0, 1e-10);
        assert_close(counts.sentence_length(&proper.model), length, 1e-9);
        // The logarithm of a probability near 1 is only as accurate as that probability.
        assert_within(
            counts.cross_entropy(&proper.model),
            entropy,
            1e-9 * entropy + 1e-14,
        );
        let want = lengths::of_automaton(&automaton, 6).unwrap();
        length_weights(&model.closed(), 6)
            .unwrap()
            .into_iter()
            .zip(want)
            .for_each(|(got, want)| assert_close(got, want, 1e-9));
    }
}

#[test]
fn a_normalised_model_keeps_its_ngrams_and_its_sentences_ratios() {
    for seed in 0..40 {
        let model = random_ngrams(&mut rng(seed), order_of(seed)).closed();
        let Body::Ngrams(proper) = normalize(&of_ngrams(&model), &mut Warnings::default())
            .unwrap()
            .body
        else {
            panic!()
        };
        assert_eq!(proper.counts(), model.counts());
        let (low, high) = sum_range(&proper);
        assert_close(low.min(2.0 - high), 1.0, 1e-10);
        assert_close(
            compared(&expanded(&model), &expanded(&proper))
                .kl_bits
                .unwrap(),
            0.0,
            1e-9,
        );
    }
}

#[test]
fn two_backoff_models_compare_as_their_expansions_do_even_if_a_word_is_missing() {
    let mut with_rejection = 0;
    for seed in 0..96 {
        let source = random_ngrams(&mut rng(seed), order_of(seed));
        let mut model = random_ngrams(&mut rng(seed + 1000), order_of(seed / 4));
        if seed % 3 == 0 {
            model.words = crate::model::Symbols::default();
            ["a", "b", "z", "<s>", "</s>"]
                .into_iter()
                .for_each(|word| _ = model.words.intern(word));
        }
        let got = compared(&of_ngrams(&source), &of_ngrams(&model));
        let want = compared(&expanded(&source), &expanded(&model));
        assert_close(got.coverage.unwrap(), want.coverage.unwrap(), 1e-10);
        assert_close(
            got.covered_cross_entropy_bits.unwrap(),
            want.covered_cross_entropy_bits.unwrap(),
            1e-9,
        );
        assert_close(got.kl_bits.unwrap(), want.kl_bits.unwrap(), 1e-9);
        assert_eq!(got.rejected_example, want.rejected_example);
        with_rejection += usize::from(got.rejected_example.is_some());
    }
    assert_eq!(with_rejection, 32);
}

#[test]
fn words_that_a_model_lacks_count_as_unk_for_a_backoff_source_as_for_a_grammar() {
    for seed in 0..24 {
        let source = random_ngrams(&mut rng(seed), order_of(seed));
        let mut model = random_ngrams(&mut rng(seed + 1000), 3);
        model.words = crate::model::Symbols::default();
        ["a", "<unk>", "z", "<s>", "</s>"]
            .into_iter()
            .for_each(|word| _ = model.words.intern(word));
        let as_grammar = Model::new(
            "",
            Body::Grammar(expand_ngrams(&source).unwrap().to_grammar()),
        );
        let [got, want] =
            [of_ngrams(&source), as_grammar].map(|source| compared(&source, &of_ngrams(&model)));
        assert_close(
            got.cross_entropy_bits.unwrap(),
            want.cross_entropy_bits.unwrap(),
            1e-9,
        );
    }
}

#[test]
fn weights_that_grow_without_end_have_infinite_mass() {
    for seed in 0..20 {
        let mut model = random_ngrams(&mut rng(seed), order_of(seed));
        model
            .grams
            .iter_mut()
            .for_each(|gram| gram.ln_probability = gram.ln_probability.map(|ln| ln + 4.0));
        assert!(matches!(
            ProperNgrams::of(model.clone()),
            Err(Error::Divergent(_))
        ));
        assert_eq!(
            inspect(&of_ngrams(&model), &mut Warnings::default())
                .unwrap()
                .total_mass,
            Some(f64::INFINITY)
        );
    }
}

#[test]
fn sentences_are_drawn_as_often_as_their_probabilities_say() {
    const DRAWS: usize = 20_000;
    for seed in 0..12 {
        let proper = ProperNgrams::of(random_model(seed)).unwrap().model;
        let sampler = NgramSampler::new(&proper);
        let mut stream = seeded(rng(seed).random(), 0);
        let mut tallies = std::collections::BTreeMap::<_, f64>::new();
        for _ in 0..DRAWS {
            *tallies
                .entry(sampler.sentence(&mut stream).unwrap())
                .or_default() += 1.0;
        }
        let mut checked = 0;
        for (sentence, tally) in tallies {
            let expected = DRAWS as f64
                * Weigher::Ngrams(std::borrow::Cow::Borrowed(&proper))
                    .weight(&sentence)
                    .unwrap()
                    .to_f64();
            assert!(
                (tally - expected).abs() < 5.0 * expected.sqrt() + 4.0,
                "{tally} for {expected}"
            );
            checked += usize::from(expected > 100.0);
        }
        assert!(checked >= 1);
    }
}

#[test]
fn sharing_in_contexts_divides_each_probability_by_its_contexts_sum() {
    let arpa = "\\data\\\nngram 1=4\nngram 2=3\nngram 3=2\n\
        \\1-grams:\n-99 <s> -0.2\n-1 </s>\n-0.1 a 0.3\n-0.4 b\n\
        \\2-grams:\n-0.4 <s> a -0.5\n-0.7 a b\n-0.9 a a 0.1\n\
        \\3-grams:\n-0.1 <s> a b\n-0.2 a a </s>\n\\end\\\n";
    let crate::model::Body::Ngrams(written) = crate::testing::model("m.arpa", arpa).body else {
        unreachable!()
    };
    let shared = super::shared_in_contexts(&written);
    let words = ["a", "b", "</s>"].map(|word| written.words.get(word).unwrap());
    let contexts =
        (0..written.grams.len() as u32).filter(|&gram| written.grams[gram as usize].length < 3);
    assert_eq!(contexts.clone().count(), 8);
    for context in contexts {
        let weights = words.map(|word| written.step(context, word).0.exp());
        let sum: f64 = weights.iter().sum();
        for (word, weight) in words.into_iter().zip(weights) {
            crate::testing::assert_close(shared.step(context, word).0.exp(), weight / sum, 1e-12);
        }
    }
}
