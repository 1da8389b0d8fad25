//! The searches for the best texts under a constraint. A [`Searcher`] chooses among them for each matrix, and
//! [`scoring`] gives the texts that it finds their exact scores.

mod beam;
pub(super) mod fillers;
mod prefix;
mod scoring;
mod settings;
mod simple_searches;
mod three_values;

use std::borrow::Cow;
use std::sync::OnceLock;

use super::Sum;
use super::alignment::{Aligner, Alignment, Weighing};
use super::automaton::{LogAutomaton, Move};
use super::constraint::Constraint;
use super::options::{Objective, Search};
use super::transcript::Transcript;
use super::trellis::{Band, Collapse, Step, Trellis};
use crate::error::{Error, Result, message, option};
use crate::model::frames::Matrix;
use crate::numeric::memory;
use fillers::{Narrowed, Shortlists};
use prefix::{Edits, Frames};
pub(crate) use settings::Settings;
use simple_searches::{a_star, plain_beam, unconstrained_bounds};
use three_values::Edges;

/// The most moves that the default search spends on one exact pass over a trellis. Beyond that it uses a beam.
const AFFORDABLE_MOVES: f64 = 4e8;
/// The most bytes that the default search spends on a trellis's table. Beyond that it uses a beam.
const AFFORDABLE_BYTES: f64 = 4e8;
/// The budget of the default search over prefixes, as the number of prefixes expanded times the number of frames.
const AFFORDABLE_PREFIX_FRAMES: usize = 2_000_000;
/// The number of prefixes that a search over prefixes may expand for each text that is asked for, beyond its budget.
const PREFIXES_PER_TEXT: usize = 20;
/// The factor by which a search by edit distance may expand more prefixes, since a prefix's row of distances is far
/// shorter than its row of frames.
const EDIT_PREFIX_FACTOR: usize = 10;
/// The factor by which a search that the caller names may exceed the default search's budgets of moves and prefixes.
const NAMED_SEARCH_EFFORT: usize = 30;
/// The share of the memory limit that a trellis's table may take in a search that the caller names.
const NAMED_SEARCH_MEMORY_SHARE: f64 = 0.25;
/// The factor by which a constraint's states may exceed `max_states`. It has more than its pattern, since it also
/// tracks where words begin.
const STATES_PER_PATTERN_STATE: usize = 3;
/// The number of extra texts that a beam returns when it sums over alignments. Its sums lack the alignments that it
/// pruned, so exact scores may change the order.
const SPARE_TEXTS: usize = 8;
/// The retries of a beam that ends with no complete text. Each is a factor for the width, and a greatest width that is
/// still quick.
const WIDENINGS: [(usize, usize); 2] = [(16, 16_000), (256, 25_600)];

/// What a search finds.
pub(crate) struct Found<T> {
    /// The texts, best first.
    pub texts: Vec<T>,
    /// Whether the texts are sure to be the best.
    pub exact: bool,
}

/// A constraint, with each form of it that a search has needed so far. Each is built once, and serves every matrix.
pub(crate) struct Searcher {
    pub(super) constraint: Constraint,
    settings: Settings,
    usable_labels: Vec<u32>,
    automaton: OnceLock<Option<LogAutomaton>>,
    trellis: OnceLock<Trellis>,
    narrowed: OnceLock<Narrowed>,
    edges: OnceLock<Edges>,
}

impl Searcher {
    pub fn new(constraint: Constraint, settings: Settings) -> Result<Self> {
        settings.check()?;
        let needs_own_pieces = settings.objective == Objective::Levenshtein
            || matches!(
                settings.search,
                Search::ThreeValues | Search::ThreeValuesBeam
            );
        if needs_own_pieces && constraint.labels.speller.is_some() {
            return Err(Error::invalid(
                "the objective levenshtein and the searches with three values take no transducer, \
                 and no vocabulary with spellings",
            ));
        }
        Ok(Self {
            usable_labels: constraint.usable_labels(),
            narrowed: OnceLock::new(),
            constraint,
            settings,
            automaton: OnceLock::new(),
            trellis: OnceLock::new(),
            edges: OnceLock::new(),
        })
    }

    fn collapse(&self) -> Collapse {
        self.settings.objective.collapse()
    }

    pub(super) fn sum(&self) -> Sum {
        self.settings.objective.sum()
    }

    /// The factor by which the default search's budgets are multiplied.
    fn effort(&self) -> usize {
        if self.settings.search == Search::Auto {
            1
        } else {
            NAMED_SEARCH_EFFORT
        }
    }

    /// The constraint written out as an automaton, unless it is too large. The limit always has room for a vocabulary
    /// alone.
    fn automaton(&self) -> Option<&LogAutomaton> {
        let build = || {
            let for_pattern = self
                .settings
                .max_states
                .saturating_mul(STATES_PER_PATTERN_STATE);
            let for_words = self
                .constraint
                .words
                .as_ref()
                .map_or(0, |words| words.vocabulary.lexicon.len() + 2);
            self.constraint
                .written_out(&self.usable_labels, for_pattern.max(for_words))
        };
        self.automaton.get_or_init(build).as_ref()
    }

    /// The trellis, if a pass over this matrix is affordable.
    fn trellis(&self, matrix: &Matrix) -> Option<&Trellis> {
        let automaton = self.automaton()?;
        let build = || Trellis::new(automaton, self.collapse(), self.constraint.labels.blank);
        Some(self.trellis.get_or_init(build)).filter(|trellis| self.is_affordable(trellis, matrix))
    }

    fn is_affordable(&self, trellis: &Trellis, matrix: &Matrix) -> bool {
        let bytes = trellis.table_bytes(matrix);
        let has_time = trellis.moves_of_pass(matrix) <= self.effort() as f64 * AFFORDABLE_MOVES;
        let has_room = || {
            bytes <= AFFORDABLE_BYTES
                || (self.settings.search != Search::Auto
                    && bytes <= NAMED_SEARCH_MEMORY_SHARE * memory::limit())
        };
        has_time && has_room()
    }

    /// The matrix that the search maximises over: the given one less the blank penalty, or for the Hamming objective, 0
    /// for each frame's best label and -1 for the others.
    fn rewards<'m>(&self, matrix: &'m Matrix) -> Cow<'m, Matrix> {
        let mut rewards = Cow::Borrowed(matrix);
        if self.settings.objective == Objective::Hamming {
            let row = |best: u32| {
                (0..matrix.labels as u32).map(move |label| if label == best { 0.0 } else { -1.0 })
            };
            rewards.to_mut().values = matrix.best_path().into_iter().flat_map(row).collect();
        } else if self.settings.blank_penalty != 0.0 {
            for row in rewards.to_mut().values.chunks_exact_mut(matrix.labels) {
                row[self.constraint.labels.blank as usize] -= self.settings.blank_penalty;
            }
        }
        rewards
    }

    fn greedy_text(&self, rewards: &Matrix) -> String {
        Alignment::of_path(&rewards.best_path(), &self.constraint.labels)
            .transcript
            .text
    }

    /// The best path under CTC's own collapse, by Viterbi's algorithm. `None` if that is not affordable, and
    /// `Some(None)` if no path satisfies the constraint.
    fn best_paths(&self, rewards: &Matrix, shortlists: &Shortlists) -> Option<Option<Alignment>> {
        let labels = &self.constraint.labels;
        // Merging labels into fillers gains nothing under a vocabulary, which tells all its letters apart, and cannot
        // be done under a speller.
        if self.constraint.words.is_some() || labels.speller.is_some() {
            let best = self.trellis(rewards)?.viterbi(rewards.view(), &Band::Whole);
            return Some(best.map(|(path, _)| Alignment::of_steps(&path, labels)));
        }
        let automaton = self.automaton()?;
        let narrowed = self
            .narrowed
            .get_or_init(|| Narrowed::new(automaton, labels));
        let find = || {
            narrowed
                .best_path(rewards, shortlists)
                .map(|path| Alignment::of_path(&path, labels))
        };
        self.is_affordable(&narrowed.trellis, rewards).then(find)
    }

    /// The best path that satisfies the constraint, exactly where that is affordable.
    pub(super) fn best_alignment(
        &self,
        matrix: &Matrix,
        shortlists: &Shortlists,
    ) -> Result<Option<Alignment>> {
        if let Some(best) = self.best_paths(matrix, shortlists) {
            return Ok(best);
        }
        match self.beam_texts(matrix)?.first() {
            Some(best) => self
                .aligner(best, matrix, Weighing::WithTransducer)
                .best(matrix),
            None => Ok(None),
        }
    }

    fn aligner(&self, transcript: &Transcript, matrix: &Matrix, weighing: Weighing) -> Aligner<'_> {
        Aligner::new(
            transcript,
            &self.constraint.labels,
            matrix.frames(),
            self.collapse(),
            weighing,
        )
    }

    fn is_single_word(&self) -> bool {
        self.constraint
            .words
            .as_ref()
            .is_some_and(|words| words.single)
    }

    /// The best texts by an exact search. `None` if that is not affordable.
    fn exact_texts(&self, rewards: &Matrix) -> Option<Vec<Transcript>> {
        let Settings { objective, top, .. } = self.settings;
        let is_one_path = top == 1 && matches!(objective, Objective::Path | Objective::Hamming);
        if is_one_path && !(self.is_single_word() && self.automaton()?.never_gains()) {
            let best = self.best_paths(rewards, &Shortlists::default())?;
            return Some(Vec::from_iter(best.map(|best| best.transcript)));
        }
        let texts = self.best_prefixes(rewards)?;
        Some(texts.into_iter().map(Transcript::untimed).collect())
    }

    /// The best texts by a search over prefixes; `None` if that is not affordable.
    fn best_prefixes(&self, rewards: &Matrix) -> Option<Vec<String>> {
        let automaton = self.automaton()?;
        let labels = &self.constraint.labels;
        let top = self.settings.top;
        let collapse = self.collapse();
        let sum = self.sum();
        let budget = self.effort() * AFFORDABLE_PREFIX_FRAMES / (rewards.frames() + 1)
            + PREFIXES_PER_TEXT * top;
        if self.settings.objective == Objective::Levenshtein {
            if !automaton.never_gains() {
                return None;
            }
            let target = self.greedy_text(rewards).chars().collect();
            let measure = Edits { target, labels };
            return prefix::best_texts(
                &measure,
                automaton,
                labels,
                top,
                EDIT_PREFIX_FACTOR * budget,
            );
        }
        if self.is_single_word() && automaton.never_gains() {
            let bounds = unconstrained_bounds(rewards, sum);
            let rest = |_: &Move| (&bounds[..], 1);
            let measure = Frames {
                matrix: rewards,
                labels,
                collapse,
                sum,
                rest,
            };
            let budget = budget.max(automaton.stops.len());
            return prefix::best_texts(&measure, automaton, labels, top, budget);
        }
        let trellis = self.trellis(rewards)?;
        let table = trellis.backward(rewards.view(), sum);
        let rest = |step: &Move| (&table[trellis.state_after(step)..], trellis.state_count());
        let measure = Frames {
            matrix: rewards,
            labels,
            collapse,
            sum,
            rest,
        };
        prefix::best_texts(&measure, automaton, labels, top, budget)
    }

    fn beam_texts(&self, rewards: &Matrix) -> Result<Vec<Transcript>> {
        let Settings {
            top,
            beam,
            objective,
            ..
        } = self.settings;
        if self.collapse() != Collapse::Strict || objective == Objective::Levenshtein {
            return Err(Error::too_large(
                "this objective has only an exact search, and the constraint is too large for that",
            ));
        }
        let sum = self.sum();
        let count = if sum == Sum::All {
            top + SPARE_TEXTS
        } else {
            top
        };
        // A text may hold two places in the beam: ending in a letter, and in a blank.
        let sweep = |width: usize| {
            beam::search(
                &self.constraint,
                &self.usable_labels,
                rewards,
                sum,
                count,
                width.max(2 * top - 1),
            )
        };
        let wider = WIDENINGS.map(|(factor, widest)| (factor * beam).min(widest));
        let mut attempts = [beam].into_iter().chain(wider).map(sweep);
        Ok(attempts.find(|found| !found.is_empty()).unwrap_or_default())
    }

    /// The best texts, without their scores.
    pub fn texts(&self, matrix: &Matrix) -> Result<Found<Transcript>> {
        let rewards = &*self.rewards(matrix);
        let labels = &self.constraint.labels;
        let Settings { search, beam, .. } = self.settings;
        let too_large = || {
            Error::too_large(message!(
                "the constraint is too large for this search; leave {} out, or raise {}",
                option("search"),
                option("max_states")
            ))
        };
        if matches!(search, Search::Auto | Search::Exact)
            && let Some(texts) = self.exact_texts(rewards)
        {
            // Labels that are pieces of words can spell a text in several ways, and the search ranks each spelling, not
            // their sum.
            let exact = self.sum() == Sum::Best || labels.spell_uniquely();
            return Ok(Found { texts, exact });
        }
        let trellis = || self.trellis(rewards).ok_or_else(too_large);
        let text_of = |path: Option<Vec<Step>>| {
            Vec::from_iter(path.map(|path| Transcript::of_path(&path, labels)))
        };
        let texts = match search {
            Search::Exact => return Err(too_large()),
            Search::Auto | Search::Beam => self.beam_texts(rewards)?,
            Search::AStar
                if self
                    .automaton()
                    .is_some_and(|automaton| !automaton.never_gains()) =>
            {
                return Err(Error::invalid(message!(
                    "A* cannot bound a bonus or any other weight above 1; leave {} out",
                    option("search")
                )));
            }
            Search::AStar => text_of(a_star(trellis()?, rewards)),
            Search::PlainBeam => text_of(plain_beam(trellis()?, rewards, beam)),
            Search::ThreeValues | Search::ThreeValuesBeam => {
                let automaton = self.automaton().ok_or_else(too_large)?;
                let edges = self.edges.get_or_init(|| Edges::new(automaton));
                let width = if search == Search::ThreeValues {
                    usize::MAX
                } else {
                    beam
                };
                let letters = edges.search(rewards, labels.blank, width);
                Vec::from_iter(letters.map(|letters| Transcript::of_letters(&letters, labels)))
            }
        };
        Ok(Found {
            texts,
            exact: search == Search::AStar,
        })
    }
}
