//! Which column each listed label has, and which is the blank: from the names, and from what the matrices show.
//!
//! A network trained with CTC puts out the blank in far more frames than any letter. A column *wins* a frame in which it
//! is the likeliest.

use super::label_list::{LabelList, ListKind};
use super::pieces::is_marker;
use crate::error::{Error, Result, Warnings, message, option, set_option};
use crate::model::frames::Matrix;

/// Names that mean the blank and nothing else.
const BLANKS: [&str; 5] = ["<blank>", "<blk>", "<ctc>", "[blank]", "<ctc_blank>"];
/// Names of other markers that toolkits borrow for the blank, the likeliest first.
const BORROWED_BLANKS: [&str; 4] = ["<pad>", "[pad]", "", "<eps>"];
/// The symbols that fairseq puts before those of a dictionary. The first is its blank.
const FAIRSEQ_SYMBOLS: [&str; 4] = ["<s>", "<pad>", "</s>", "<unk>"];
/// The number of columns beyond its file's labels that a tokeniser of any size may have added.
const MOST_ADDED_TOKENS: usize = 8;
/// A large tokeniser may have added more columns: its number of labels divided by this.
const LABELS_PER_ADDED_TOKEN: usize = 100;
/// If columns with no name win more than this share of the frames, the file lacks real labels.
const MOST_UNNAMED_SHARE: f64 = 0.05;

/// Where the listed names stand among the columns.
#[derive(Clone, Copy, PartialEq)]
enum Arrangement {
    /// The names fill the columns from 0 on. Any columns after them have no names.
    AsListed,
    /// The names fill all columns but the blank's, which is not listed.
    AroundBlank,
    /// As in PaddleOCR, the names stand between the blank and a space, neither of which is listed.
    BeforeSpace,
    /// The names follow [`FAIRSEQ_SYMBOLS`].
    AfterSymbols,
}

/// A name for each column, and the blank's column.
pub(super) struct Columns {
    pub names: Vec<String>,
    pub blank: usize,
}

/// What the matrices show of one column.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The number of frames that the column wins.
    wins: usize,
    /// The number of runs of consecutive frames that the column wins.
    runs: usize,
    /// The column's probability, summed over the frames that it wins.
    mass: f64,
}

struct Evidence {
    frames: usize,
    columns: Vec<Tally>,
}

impl Evidence {
    fn of(matrices: &[&Matrix], columns: usize) -> Self {
        let mut tallies = vec![Tally::default(); columns];
        for matrix in matrices {
            let mut last = None;
            for (winner, row) in matrix.best_path().into_iter().zip(matrix.rows()) {
                let tally = &mut tallies[winner as usize];
                tally.wins += 1;
                tally.runs += usize::from(last != Some(winner));
                tally.mass += row[winner as usize].exp();
                last = Some(winner);
            }
        }
        Self {
            frames: matrices.iter().map(|matrix| matrix.frames()).sum(),
            columns: tallies,
        }
    }

    fn wins(&self, column: usize) -> usize {
        self.columns[column].wins
    }

    /// The one of `columns` that wins the most frames. A tie goes to the first.
    fn commonest(&self, columns: impl DoubleEndedIterator<Item = usize>) -> Option<usize> {
        columns.rev().max_by_key(|&column| self.wins(column))
    }

    fn most_wins_but(&self, column: usize) -> usize {
        let others = (0..self.columns.len()).filter(|&other| other != column);
        others.map(|other| self.wins(other)).max().unwrap_or(0)
    }

    /// Whether a column wins more frames than any other, and does so in more than one run.
    fn suggests(&self, column: usize) -> bool {
        self.wins(column) > self.most_wins_but(column) && self.columns[column].runs > 1
    }

    /// Whether a column wins too often and too surely to be a letter, and so must be the blank.
    fn shows_blank(&self, column: usize) -> bool {
        /// The fewest frames that a blank must win. A letter wins fewer in a short word such as "aba".
        const FEWEST_WINS: usize = 4;
        /// The fewest runs in which a blank must win. A letter has two in words such as "aba" and "aabaa".
        const FEWEST_RUNS: usize = 3;
        /// The least mean probability of a blank in the frames that it wins. Noise wins frames too, but less surely.
        const CONFIDENT: f64 = 0.7;
        /// The number of frames from which on a blank needs no majority. In that many frames, no letter wins a quarter
        /// of them and also half again as many as any other column.
        const MANY_FRAMES: usize = 50;
        let Tally { wins, runs, mass } = self.columns[column];
        let has_majority = 2 * wins > self.frames && 2 * self.most_wins_but(column) <= wins;
        let has_lead = self.frames >= MANY_FRAMES
            && 4 * wins >= self.frames
            && 2 * wins >= 3 * self.most_wins_but(column);
        wins >= FEWEST_WINS
            && runs >= FEWEST_RUNS
            && mass >= CONFIDENT * wins as f64
            && (has_majority || has_lead)
    }

    /// Whether the matrices show that `column` is the blank, and `guess` is not.
    fn prefers(&self, column: usize, guess: usize) -> bool {
        // If only two columns ever win, they could as well be a doubled letter and the blank that parts it.
        let winners = self.columns.iter().filter(|tally| tally.wins > 0).count();
        self.shows_blank(column)
            && 2 * self.wins(guess) <= self.wins(column)
            && (self.wins(guess) == 0 || winners > 2)
    }
}

/// A list of names, and a number of columns that it can fill.
pub(super) struct Fit {
    names: Vec<String>,
    kind: ListKind,
    columns: usize,
    /// The arrangement that toolkits usually have for these numbers of names and columns.
    arrangement: Arrangement,
}

fn position_of(names: &[String], wanted: &[&str]) -> Option<usize> {
    let find = |wanted: &&str| {
        names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(wanted))
    };
    wanted.iter().find_map(find)
}

fn named_blank(names: &[String]) -> Option<usize> {
    position_of(names, &BLANKS).or_else(|| position_of(names, &BORROWED_BLANKS))
}

/// Whether the name is a disambiguation symbol such as `#0`. Kaldi's and k2's tables end in these, but only their
/// graphs use them.
pub(super) fn is_disambiguation(name: &str) -> bool {
    name.strip_prefix('#')
        .is_some_and(|number| number.parse::<u32>().is_ok())
}

impl Fit {
    /// Fits the list to a number of `columns`. `None` if no toolkit lays out such a list in that number.
    pub fn new(list: &LabelList, columns: usize) -> Option<Self> {
        let mut names = list.names.clone();
        if names.len() > columns || (list.kind == ListKind::Numbered && names.len() < columns) {
            while names.last().is_some_and(|name| is_disambiguation(name)) {
                names.pop();
            }
            // A table for a graph begins with the graph's empty label.
            if names.len() == columns + 1 && names[0] == "<eps>" {
                names.remove(0);
            }
            // Tokens may have been added to the tokeniser alone.
            while list.kind == ListKind::Numbered
                && names.len() > columns
                && names.last().is_some_and(|name| is_marker(name))
            {
                names.pop();
            }
        }
        let has_markers = names.iter().any(|name| is_marker(name));
        let most_added = MOST_ADDED_TOKENS.max(names.len() / LABELS_PER_ADDED_TOKEN);
        let is_tokenisers = list.kind == ListKind::Numbered || has_markers;
        let arrangement = match columns.checked_sub(names.len()) {
            Some(0) => Arrangement::AsListed,
            Some(1) => Arrangement::AroundBlank,
            Some(4) if list.kind == ListKind::Counted && !has_markers => Arrangement::AfterSymbols,
            Some(spare) if is_tokenisers && spare <= most_added => Arrangement::AsListed,
            Some(2) => Arrangement::BeforeSpace,
            _ => return Self::new(&list.composed()?, columns),
        };
        Some(Self {
            names,
            kind: list.kind,
            columns,
            arrangement,
        })
    }

    fn arranged(&self, arrangement: Arrangement, blank: usize) -> Columns {
        let mut names = self.names.clone();
        match arrangement {
            Arrangement::AsListed => names.resize(self.columns, String::new()),
            Arrangement::AroundBlank => names.insert(blank, String::new()),
            Arrangement::BeforeSpace => {
                names.insert(0, String::new());
                names.push(" ".into());
            }
            Arrangement::AfterSymbols => {
                drop(names.splice(0..0, FAIRSEQ_SYMBOLS.map(String::from)))
            }
        }
        Columns { names, blank }
    }

    /// The columns with the blank that the user gives, as a column's number or else as a label's name.
    pub fn with_blank(&self, given: &str) -> Result<Columns> {
        let number = given
            .parse::<usize>()
            .ok()
            .filter(|&column| column < self.columns);
        let is_listed_marker =
            |column: usize| self.names.get(column).is_some_and(|name| is_marker(name));
        let arrangement = match (self.arrangement, number) {
            (Arrangement::AroundBlank, None) => Arrangement::AsListed,
            (Arrangement::AroundBlank, Some(column))
                if self.kind == ListKind::Numbered && is_listed_marker(column)
                    || named_blank(&self.names) == number =>
            {
                Arrangement::AsListed
            }
            (Arrangement::BeforeSpace, _) if number != Some(0) => return Err(self.two_spare()),
            (usual, _) => usual,
        };
        let mut columns = self.arranged(arrangement, number.unwrap_or(0));
        let named = columns.names.iter().position(|name| name == given);
        columns.blank = number.or(named).ok_or_else(|| {
            Error::invalid(format!(
                "the blank \"{given}\" is neither a label nor one of the {} columns, counted from 0",
                self.columns
            ))
        })?;
        Ok(columns)
    }

    fn two_spare(&self) -> Error {
        Error::invalid(message!(
            "there are {} columns, but {} labels; if the blank comes first and a space last, as \
             in PaddleOCR, {}, and otherwise list every column",
            self.columns,
            self.names.len(),
            set_option("blank", "0")
        ))
    }

    /// The columns with the blank that the names suggest, unless the matrices show another.
    pub fn with_evidence(&self, matrices: &[&Matrix], warnings: &mut Warnings) -> Result<Columns> {
        let evidence = Evidence::of(matrices, self.columns);
        let last = self.columns - 1;
        if self.arrangement == Arrangement::BeforeSpace {
            if evidence.wins(0) < evidence.most_wins_but(0).max(1) {
                return Err(self.two_spare());
            }
            return Ok(self.arranged(self.arrangement, 0));
        }
        let mut columns = self.arranged(self.arrangement, last);
        let guess = match self.arrangement {
            Arrangement::AroundBlank => Some(last),
            Arrangement::AfterSymbols => Some(0),
            _ => named_blank(&self.names),
        };
        let is_certain = self.arrangement == Arrangement::AsListed
            && position_of(&self.names, &BLANKS).is_some();
        let commonest = evidence.commonest(0..self.columns).unwrap_or(0);
        let commonest_name = &columns.names[commonest];

        // Mistaking one column that spells nothing for another changes no letter, so the commonest of them is taken.
        // The exception is column 0 under a list that names no blank and is one name short. Such a list more likely
        // omits column 0 than has the blank as its first name.
        let may_lack_first =
            self.arrangement == Arrangement::AroundBlank && named_blank(&self.names).is_none();
        let is_silent = |&column: &usize| {
            let name = &columns.names[column];
            let is_other_marker = is_marker(name) && !name.to_lowercase().contains("unk");
            name.is_empty() || (is_other_marker && !(may_lack_first && column == 0))
        };
        let silent = (0..self.columns)
            .filter(is_silent)
            .filter(|&column| evidence.wins(column) > 0);
        let guess = match guess {
            Some(guess) if is_certain => Some(guess),
            _ => evidence.commonest(guess.into_iter().chain(silent)),
        };
        let is_punctuation = !commonest_name.contains(char::is_alphanumeric)
            && ![" ", "|", "▁"].contains(&commonest_name.as_str());
        let may_be_blank = is_punctuation
            || commonest_name.len() > 1 && commonest_name.to_lowercase().contains("blank");
        let unlisted_first = self.arrangement == Arrangement::AroundBlank && commonest == 0;
        let ask = format!(
            "column {commonest} (from 0) is the likeliest in {} of the {} frames",
            evidence.wins(commonest),
            evidence.frames
        );
        columns.blank = match guess {
            Some(guess) if is_certain || guess == commonest => guess,
            Some(guess) if unlisted_first && evidence.prefers(0, guess) => {
                return Ok(self.arranged(Arrangement::AroundBlank, 0));
            }
            Some(guess) if evidence.wins(guess) == 0 && evidence.shows_blank(commonest) => {
                return Err(Error::invalid(message!(
                    "column {guess} should be the blank, but it is never the likeliest, while \
                     {ask}; name the blank with {}",
                    option("blank")
                )));
            }
            Some(guess) => {
                if evidence.suggests(commonest) && (unlisted_first || evidence.wins(guess) == 0) {
                    warnings.push(message!(
                        "column {guess} is taken for the blank, though {ask}; if that is the \
                         blank, {}",
                        set_option("blank", commonest)
                    ));
                }
                guess
            }
            None if may_be_blank && evidence.shows_blank(commonest) => {
                warnings.push(message!(
                    "the label {commonest_name} is taken for the blank, since {ask}; {} names \
                     another",
                    option("blank")
                ));
                commonest
            }
            None => {
                let hint = if evidence.suggests(commonest) {
                    format!(" ({ask})")
                } else {
                    String::new()
                };
                return Err(Error::invalid(message!(
                    "no label is named like a blank, such as <pad>, and no spare column looks like \
                     one{hint}; name the blank with {}",
                    option("blank")
                )));
            }
        };
        warn_of_unnamed(&columns, &evidence, warnings);
        Ok(columns)
    }
}

fn warn_of_unnamed(columns: &Columns, evidence: &Evidence, warnings: &mut Warnings) {
    let is_unnamed = |&column: &usize| column != columns.blank && columns.names[column].is_empty();
    let unnamed = (0..columns.names.len()).filter(is_unnamed);
    let wins: usize = unnamed.map(|column| evidence.wins(column)).sum();
    if wins as f64 > MOST_UNNAMED_SHARE * evidence.frames as f64 {
        warnings.push(format!(
            "columns that the labels do not list are the likeliest in {wins} of the {} frames, \
             and spell nothing; are they this network's labels?",
            evidence.frames
        ));
    }
}
