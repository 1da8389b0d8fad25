//! What the columns of OpenFst text mean, which the text does not say.

use crate::error::{Result, Warnings, message, set_option};
use crate::formats::automaton::word_table::WordTable;
use crate::formats::format::Format;
use crate::formats::options::ReadOptions;
use crate::formats::text::line::fields;
use crate::formats::text::{Line, Text};

/// In k2, the label of the arcs into the final state, and of no others. It reads nothing.
pub(super) const K2_LAST_LABEL: &str = "-1";

#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The number of labels on an arc: 1 in an acceptor, 2 in a transducer.
    pub label_columns: usize,
    /// The factor that turns the last column into a natural log weight: -1 for a cost, 1 for a score.
    pub sign: f64,
    pub is_k2: bool,
}

impl Layout {
    pub fn of(
        text: &Text,
        format: Format,
        options: &ReadOptions,
        table: Option<&WordTable>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let is_k2 = format == Format::K2 || ends_as_k2_does(text);
        let is_guessed_k2 = is_k2 && options.from.is_none();
        if is_guessed_k2 {
            warnings.push(message!(
                "{}: its last arcs have the label -1, so it is read as k2's text, whose numbers \
                 are log probabilities; if they are costs, {}",
                text.place(),
                set_option("from", "fst")
            ));
        }
        let label_columns = match format {
            Format::FstAcceptor => 1,
            Format::FstTransducer => 2,
            _ if is_k2 => k2_label_columns(text),
            _ => label_columns(text, table, warnings)?,
        };
        let has_scores = format == Format::K2 || is_guessed_k2;
        Ok(Self {
            label_columns,
            sign: if has_scores { 1.0 } else { -1.0 },
            is_k2,
        })
    }
}

/// Whether the last line is the one final state, and the label -1 is on just the arcs into it.
fn ends_as_k2_does(text: &Text) -> bool {
    // Reading backwards meets an arc into the final state at once, so other tools' files are ruled out quickly.
    let mut lines = text
        .content
        .lines()
        .rev()
        .map(fields)
        .filter(|&(_, count)| count > 0);
    let Some(([last_state, ..], 1)) = lines.next() else {
        return false;
    };
    let mut has_last_arc = false;
    for ([from, to, label, ..], count) in lines {
        let is_last_arc = to == last_state;
        let fits = if is_last_arc {
            label == K2_LAST_LABEL
        } else {
            is_whole(label)
        };
        // k2 gives its final state the highest number.
        let is_higher = (from.len(), from) > (last_state.len(), last_state);
        if count < 3 || is_higher || !fits {
            return false;
        }
        has_last_arc |= is_last_arc;
    }
    has_last_arc
}

/// The number of labels on an arc of k2's. k2 never leaves out a score, so four columns mean one label, and five mean
/// two.
fn k2_label_columns(text: &Text) -> usize {
    let has_outputs = text.lines().any(|line| fields(line.text).1 == 5);
    if has_outputs { 2 } else { 1 }
}

fn is_whole(field: &str) -> bool {
    field.parse::<u64>().is_ok()
}

/// How many labels an arc has. Three columns prove one, five prove two, and four are judged by what they hold.
fn label_columns(text: &Text, table: Option<&WordTable>, warnings: &mut Warnings) -> Result<usize> {
    let mut first_differing: Option<Line> = None;
    let mut thirds_are_whole = true;
    let mut fourths_are_whole = true;
    let mut fourth_is_word = false;
    for line in text.lines() {
        match fields(line.text) {
            (_, 3) => return Ok(1),
            (_, 5) => return Ok(2),
            ([_, _, third, fourth, ..], 4) => {
                fourth_is_word = fourth_is_word || fourth.parse::<f64>().is_err();
                if third != fourth {
                    first_differing.get_or_insert(line);
                    thirds_are_whole = thirds_are_whole && is_whole(third);
                    fourths_are_whole = fourths_are_whole && is_whole(fourth);
                }
            }
            _ => {}
        }
    }
    let Some(line) = first_differing.filter(|_| !fourth_is_word) else {
        return Ok(2);
    };
    if !fourths_are_whole {
        return Ok(1);
    }
    if thirds_are_whole {
        return Err(line.error(
            "the fourth column may be a cost or an output label",
            message!(
                "say which: {} or fst-transducer",
                set_option("from", "fst-acceptor")
            ),
        ));
    }
    let ([_, _, third, fourth, ..], _) = fields(line.text);
    let table_shows_cost = table.is_some_and(|table| table.lists(third) && !table.lists(fourth));
    if !table_shows_cost {
        warnings.push(message!(
            "{}: the whole numbers in the fourth column are read as costs; if they are output \
             labels, {}",
            line.place(),
            set_option("from", "fst-transducer")
        ));
    }
    Ok(1)
}
