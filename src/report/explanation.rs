//! The part of a model's section that explains its loss: by prefix, by position, by its own sentences and by state.

use serde_json::{Value, json};

use super::plot::{Axis, Curves, Doubt, Layout, Point, Series};
use super::printable::printable;
use super::table::Cell;
use crate::divergence::comparison::PositionLoss;
use crate::divergence::explanation::{Explanation, OwnSentences, PrefixLoss, StateSummary};
use crate::error::Result;

/// The number of decimals of a loss in bits, a prefix's probability and a state's visits.
const DIGITS: usize = 4;
/// The number of decimals of a next word's probability.
const WORD_DIGITS: usize = 3;

/// What the template `explanation.html` is filled with.
pub(super) fn context(explanation: &Explanation, colour: usize) -> Result<Value> {
    let loses_nothing = explanation.examined_kl_bits == Some(0.0);
    let has_plot = explanation.positions.len() > 1 && !loses_nothing;
    let plot = has_plot.then(|| by_position(&explanation.positions, colour).small_svg());
    let finite_bits = explanation.examined_kl_bits.filter(|bits| bits.is_finite());
    Ok(json!({
        "examined": explanation.prefixes_examined,
        "examined_bits": finite_bits.map(|bits| Cell::Exact(bits).text(DIGITS)),
        "prefixes": Vec::from_iter(explanation.prefixes.iter().map(prefix)),
        "plot": plot.transpose()?,
        "sampled": explanation.positions.first().map(|loss| loss.sentences),
        "own": own_sentences(&explanation.own_sentences),
        "states": Vec::from_iter(explanation.states.iter().map(state)),
    }))
}

/// A point for each position whose loss is finite, counted from 1. An exact loss has no error bar.
pub(crate) fn position_points(losses: &[PositionLoss]) -> Vec<Point> {
    let point = |(position, loss): (u32, &PositionLoss)| Point {
        y_doubt: Doubt::of_error(loss.standard_error_bits.filter(|&error| error > 0.0)),
        ..Point::at(position.into(), loss.kl_bits)
    };
    let points = (1..).zip(losses).map(point);
    points.filter(|point| point.y.is_finite()).collect()
}

fn by_position(losses: &[PositionLoss], colour: usize) -> Curves {
    Curves {
        x: Axis::counting("position in the sentence"),
        y: Axis::from_zero("KL (bits a word)"),
        series: vec![Series {
            colour,
            points: position_points(losses),
            ..Series::default()
        }],
        ring: String::new(),
        layout: Layout::default(),
    }
}

/// A word's probability as text. Zero is written "never", to tell an impossible word from a rare one.
fn probability(value: f64) -> String {
    if value == 0.0 {
        "never".into()
    } else {
        Cell::Exact(value).text(WORD_DIGITS)
    }
}

fn prefix(loss: &PrefixLoss) -> Value {
    let next = loss.next.iter().map(|one| {
        json!({
            "word": printable(&one.word),
            "source": probability(one.source),
            "model": probability(one.model),
        })
    });
    json!({
        "text": printable(&loss.prefix),
        "alike": loss.alike,
        "probability": Cell::Exact(loss.probability).text(DIGITS),
        "bits": Cell::from(loss.kl_bits).text(DIGITS),
        "weighted_bits": Cell::from(loss.weighted_kl_bits).text(DIGITS),
        "next": Vec::from_iter(next),
    })
}

fn own_sentences(own: &OwnSentences) -> Value {
    let examples = own.examples.iter().map(|one| {
        json!({
            "prefix": printable(&one.prefix),
            "word": printable(&one.word),
            "rest": printable(&one.rest),
            "is_cut": one.is_cut,
        })
    });
    json!({
        "drawn": own.drawn,
        "rejected": own.rejected,
        "words_followed": own.words_followed,
        "examples": Vec::from_iter(examples),
    })
}

fn state(summary: &StateSummary) -> Value {
    let texts = |all: &[String]| Vec::from_iter(all.iter().map(|text| printable(text)));
    let next = summary.next.iter().map(
        |(word, &value)| json!({ "word": printable(word), "probability": probability(value) }),
    );
    json!({
        "name": printable(&summary.state),
        "visits": Cell::Exact(summary.visits).text(DIGITS),
        "prefixes": texts(&summary.prefixes),
        "last_words": texts(&summary.last_words),
        "next": Vec::from_iter(next),
    })
}
