//! All that is known of one option.

use super::{Choice, FieldType, Kind, Mismatch, Value, find_choice};
use crate::error::{Message, message, option};

/// The largest magnitude of a scale, weight or penalty. No recogniser uses more, and scaled scores stay far from
/// overflow.
const LARGEST_WEIGHT: f64 = 1e6;

/// One option: a field of an options struct, with its doc, default and range.
#[derive(Debug, Clone)]
pub struct Declaration {
    /// The field's name.
    pub name: &'static str,
    /// What the option takes.
    pub kind: Kind,
    /// The value that it has if none is given.
    pub default: Option<Value>,
    /// What stands for its value in help, such as `N`.
    pub placeholder: Option<&'static str>,
    /// The letter of its short flag.
    pub short: Option<char>,
    /// Another name of its flag.
    pub alias: Option<&'static str>,
    /// The section of help that it stands in.
    pub heading: Option<&'static str>,
    /// Whether the program needs its flag.
    pub is_required: bool,
    /// Whether its value on a command line may begin with a hyphen.
    pub takes_hyphen: bool,
    /// The flag without which the program refuses this one.
    pub needs: Option<&'static str>,
    /// The options that cannot be used with it.
    pub excludes: &'static [&'static str],
    doc: &'static str,
    range: Option<Range>,
    /// The only choices that it takes, if those are not all of its type's.
    only: Option<&'static [&'static str]>,
    check_type: fn(&Value) -> Option<Mismatch>,
}

/// The values that a number may have.
#[derive(Debug, Clone, Copy)]
struct Range {
    least: f64,
    greatest: f64,
    has_greatest: bool,
}

impl Range {
    fn contains(self, number: f64) -> bool {
        let is_greatest = self.has_greatest && number == self.greatest;
        (self.least..self.greatest).contains(&number) || is_greatest
    }

    /// The words that follow "a number".
    fn description(self) -> String {
        let Self {
            least, greatest, ..
        } = self;
        if self.has_greatest {
            format!(" from {least} to {greatest}")
        } else if greatest.is_finite() {
            format!(", at least {least} and below {greatest}")
        } else {
            format!(", at least {least}")
        }
    }
}

/// Why an option does not take a value.
#[derive(Debug, Clone)]
pub struct Refusal {
    /// Whether the value is another sort of thing, and not merely out of range.
    pub is_wrong_type: bool,
    /// The option, what it must be, and what it was given.
    pub message: Message,
}

impl Declaration {
    /// The paragraphs of the field's doc comment, each on one line. The first is the option's help.
    pub fn paragraphs(&self) -> Vec<String> {
        let lines: Vec<&str> = self.doc.lines().map(str::trim).collect();
        let paragraphs = lines.split(|line| line.is_empty());
        paragraphs.map(|lines| lines.join(" ")).collect()
    }

    /// The choices that the option takes. There are none unless it is of the kind [`Kind::Choice`].
    pub fn choices(&self) -> Vec<Choice> {
        let Kind::Choice { choices, .. } = self.kind else {
            return Vec::new();
        };
        let is_allowed = |choice: &Choice| self.only.is_none_or(|only| only.contains(&choice.name));
        choices.iter().copied().filter(is_allowed).collect()
    }

    /// What a value must be, such as "a whole number from 1 to 6".
    pub fn expectation(&self) -> String {
        let description = self.kind.description();
        match (self.range, self.only) {
            (_, Some(only)) => only.join(" or "),
            (Some(range), None) => description + &range.description(),
            (None, None) if self.kind == Kind::Count => format!("{description}, at least 0"),
            (None, None) => description,
        }
    }

    /// Holds a value against the option's type and range.
    pub fn check(&self, value: &Value) -> Result<(), Refusal> {
        match (self.check_type)(value) {
            Some(mismatch) => Err(self.refusal(value, mismatch)),
            None => self.check_range(value),
        }
    }

    pub(super) fn check_range(&self, value: &Value) -> Result<(), Refusal> {
        let is_in_range = match (self.range, value.as_number()) {
            (Some(range), Some(number)) => range.contains(number),
            _ => true,
        };
        let is_allowed =
            self.only.is_none() || find_choice(&self.choices(), &value.to_string()).is_some();
        if is_in_range && is_allowed {
            Ok(())
        } else {
            Err(self.refusal(value, Mismatch::Value))
        }
    }

    fn refusal(&self, value: &Value, mismatch: Mismatch) -> Refusal {
        let expectation = self.expectation();
        let given = match value {
            Value::Text(text) => format!("{text:?}"),
            Value::Number(number) if self.kind == Kind::Count => format!("{number:?}"),
            _ => value.to_string(),
        };
        Refusal {
            is_wrong_type: mismatch == Mismatch::Type,
            message: message!("{} must be {expectation}, not {given}", option(self.name)),
        }
    }
}

/// These are the words that `#[option(…)]` takes.
impl Declaration {
    pub(crate) fn new<T: FieldType>(name: &'static str, doc: &'static str, default: &T) -> Self {
        Self {
            name,
            kind: T::KIND,
            default: default.to_value(),
            placeholder: None,
            short: None,
            alias: None,
            heading: None,
            is_required: false,
            takes_hyphen: false,
            needs: None,
            excludes: &[],
            doc,
            range: None,
            only: None,
            check_type: |value| T::from_value(value).err(),
        }
    }

    pub(crate) fn placeholder(mut self, placeholder: &'static str) -> Self {
        self.placeholder = Some(placeholder);
        self
    }

    pub(crate) fn short(mut self, letter: char) -> Self {
        self.short = Some(letter);
        self
    }

    pub(crate) fn alias(mut self, alias: &'static str) -> Self {
        self.alias = Some(alias);
        self
    }

    pub(crate) fn heading(mut self, heading: &'static str) -> Self {
        self.heading = Some(heading);
        self
    }

    pub(crate) fn required(mut self) -> Self {
        self.is_required = true;
        self
    }

    pub(crate) fn takes_hyphen(mut self) -> Self {
        self.takes_hyphen = true;
        self
    }

    pub(crate) fn needs(mut self, flag: &'static str) -> Self {
        self.needs = Some(flag);
        self
    }

    pub(crate) fn excludes(mut self, options: &'static [&'static str]) -> Self {
        self.excludes = options;
        self
    }

    pub(crate) fn only(mut self, choices: &'static [&'static str]) -> Self {
        self.only = Some(choices);
        self
    }

    /// The number lies from `least` to `greatest`.
    pub(crate) fn range(mut self, least: impl Into<f64>, greatest: impl Into<f64>) -> Self {
        self.range = Some(Range {
            least: least.into(),
            greatest: greatest.into(),
            has_greatest: true,
        });
        self
    }

    /// The number is at least `least`, and below `bound`.
    pub(crate) fn range_below(mut self, least: impl Into<f64>, bound: impl Into<f64>) -> Self {
        self.range = Some(Range {
            least: least.into(),
            greatest: bound.into(),
            has_greatest: false,
        });
        self
    }

    /// The number is finite, and at least `least`.
    pub(crate) fn at_least(self, least: impl Into<f64>) -> Self {
        self.range_below(least, f64::INFINITY)
    }

    /// The number is a scale, weight or penalty of either sign.
    pub(crate) fn weight(self) -> Self {
        self.range(-LARGEST_WEIGHT, LARGEST_WEIGHT)
    }

    /// The number is a weight or penalty that cannot be negative.
    pub(crate) fn nonnegative_weight(self) -> Self {
        self.range(0, LARGEST_WEIGHT)
    }
}
