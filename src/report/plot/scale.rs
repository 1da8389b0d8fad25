//! An axis's range and ticks, as a coordinate for `plotters`.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use super::data::Axis;

/// Larger values are left out, so that differences of the rest cannot overflow.
const LARGEST_VALUE: f64 = 1e300;
/// Relative differences this small are rounding error.
const ROUNDING_NOISE: f64 = 1e-9;
/// The least magnitude that [`ROUNDING_NOISE`] is taken relative to, so that noise around zero is recognised too.
const SMALLEST_SIZE: f64 = 1e-3;
/// The share of the values' range that is left free at each end.
const MARGIN: f64 = 0.05;
/// On a logarithmic axis, zero stands below the other values by this share of their range.
const ZERO_GAP: f64 = 0.15;
/// The margin at each end of an axis whose values are all equal, as a share of that value.
const LONE_MARGIN: f64 = 0.01;
/// The least margin at each end of an axis whose values are all equal, so that even 0 gets a range.
const LEAST_LONE_MARGIN: f64 = 0.5;
/// The most ticks on a linear axis. More would crowd their labels.
pub(super) const MOST_TICKS: usize = 9;
/// A logarithmic axis of fewer decades than this has a tick at each of the [`DIGITS`], or it would have too few ticks.
const DECADES_FOR_DIGITS: f64 = 0.8;
/// A logarithmic axis of this many decades or more has ticks only at powers of ten, and not at 2 and 5 times those.
const DECADES_FOR_ROUND_FACTORS: f64 = 3.0;
/// A logarithmic axis of fewer decades than this may have only one power of ten, so it gets [`HALF_DECADES`] at least.
const DECADES_FOR_HALVES: f64 = 2.0;
const HALF_DECADES: [f64; 2] = [1.0, 3.0];
const DIGITS: [f64; 9] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
const ROUND_FACTORS: [f64; 3] = [1.0, 2.0, 5.0];
/// Ticks whose steps are outside this range are written with an exponent.
const PLAIN_STEPS: Range<f64> = 1e-4..1e6;

/// Maps values to a side of a chart.
#[derive(Clone)]
pub(super) struct Scale {
    logarithmic: bool,
    /// The lower end of the axis; on a logarithmic axis, its base-10 logarithm.
    low: f64,
    /// The upper end of the axis; on a logarithmic axis, its base-10 logarithm.
    high: f64,
    /// The position between `low` and `high` at which a logarithmic axis draws zero, if it has a place for zero.
    zero: Option<f64>,
    ticks: Vec<Tick>,
}

/// A marked value on an axis.
#[derive(Clone)]
struct Tick {
    value: f64,
    label: String,
}

impl Tick {
    /// The tick of a multiple of `step`, which decides how many digits its label needs.
    fn round(value: f64, step: f64) -> Self {
        let is_fine_step = step < PLAIN_STEPS.start && PLAIN_STEPS.contains(&value.abs());
        let label = if PLAIN_STEPS.contains(&step) || is_fine_step {
            let decimals = (-step.log10() - ROUNDING_NOISE).ceil().max(0.0) as usize;
            format!("{:.decimals$}", value + 0.0)
        } else if value == 0.0 {
            "0".into()
        } else {
            format!("{:e}", value as f32)
        };
        Self { value, label }
    }

    /// The tick of a value that a user wrote, with its own digits.
    fn written(value: f64) -> Self {
        if value == 0.0 || PLAIN_STEPS.contains(&value.abs()) {
            Self {
                value,
                label: (value as f32).to_string(),
            }
        } else {
            Self::round(value, value.abs())
        }
    }
}

impl Scale {
    /// A scale that has room for all `values`. It has at most about `most_ticks` ticks.
    pub fn new(axis: &Axis, values: impl Iterator<Item = f64>, most_ticks: usize) -> Self {
        if !axis.categories.is_empty() {
            return Self::of_categories(&axis.categories, most_ticks);
        }
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let mut has_zero = false;
        for value in values {
            if axis.logarithmic && axis.from_zero && value <= Axis::NEGLIGIBLE {
                has_zero = true;
                continue;
            }
            let value = if axis.logarithmic {
                value.log10()
            } else {
                value
            };
            if value.abs() < LARGEST_VALUE {
                low = low.min(value);
                high = high.max(value);
            }
        }
        if low > high {
            low = 0.0;
            high = 1.0;
        } else if axis.from_zero && !axis.logarithmic {
            low = low.min(0.0);
            high = high.max(0.0);
        }
        let margin = if high - low > ROUNDING_NOISE * high.abs().max(SMALLEST_SIZE) {
            MARGIN * (high - low)
        } else {
            LEAST_LONE_MARGIN.max(LONE_MARGIN * high.abs())
        };
        let range = low - margin..high + margin;
        let scale = if axis.logarithmic {
            Self::logarithmic(range, has_zero, most_ticks)
        } else {
            Self::linear(range, axis.is_whole, most_ticks)
        };
        scale.with_ticks_at(&axis.preferred_ticks, most_ticks)
    }

    /// A scale with a name at each whole number. If the names are too many, only every second, third or so has a tick.
    fn of_categories(names: &[String], most_ticks: usize) -> Self {
        let tick = |(at, name): (usize, &String)| Tick {
            value: at as f64,
            label: name.clone(),
        };
        let ticks = names
            .iter()
            .enumerate()
            .step_by(names.len().div_ceil(most_ticks))
            .map(tick);
        Self {
            ticks: ticks.collect(),
            ..Self::without_ticks(-0.5..names.len() as f64 - 0.5)
        }
    }

    /// This scale with ticks at the sorted `values`, if there are several and their labels have room.
    fn with_ticks_at(self, values: &[f64], most_ticks: usize) -> Self {
        let least_gap = (self.high - self.low) / (most_ticks + 1) as f64;
        let has_room = |pair: &[f64]| self.position(pair[1]) - self.position(pair[0]) >= least_gap;
        if values.len() < 2 || !values.windows(2).all(has_room) {
            return self;
        }
        Self {
            ticks: values.iter().copied().map(Tick::written).collect(),
            ..self
        }
    }

    /// This scale with each tick's label passed through `change`.
    pub fn relabelled(mut self, change: impl Fn(&str) -> String) -> Self {
        for tick in &mut self.ticks {
            tick.label = change(&tick.label);
        }
        self
    }

    /// A linear scale for the lengths of bars. Zero is at the frame's side unless a length is negative.
    pub fn of_lengths(values: impl Iterator<Item = f64> + Clone) -> Self {
        let scale = Self::new(&Axis::from_zero(""), values.clone(), MOST_TICKS);
        if values.fold(0.0, f64::min) < 0.0 {
            scale
        } else {
            Self::linear(0.0..scale.high, false, MOST_TICKS)
        }
    }

    pub fn without_ticks(range: Range<f64>) -> Self {
        Self {
            logarithmic: false,
            low: range.start,
            high: range.end,
            zero: None,
            ticks: Vec::new(),
        }
    }

    fn linear(range: Range<f64>, is_whole: bool, most_ticks: usize) -> Self {
        let mut values = RangedCoordf64::from(range.clone()).key_points(most_ticks);
        if is_whole {
            values.retain(|value| (value - value.round()).abs() < ROUNDING_NOISE);
        }
        let step = match values[..] {
            // The difference may fall just short of the round step.
            [first, second, ..] => (second - first) * (1.0 + f64::from(f32::EPSILON)),
            _ => 1.0,
        };
        let tick =
            |value: f64| Tick::round(if value.abs() < step / 2.0 { 0.0 } else { value }, step);
        Self {
            ticks: values.into_iter().map(tick).collect(),
            ..Self::without_ticks(range)
        }
    }

    /// A logarithmic scale over these powers of ten. It chooses its own ticks, since `plotters` puts none below the
    /// first power of ten, and may put none at all.
    fn logarithmic(exponents: Range<f64>, has_zero: bool, most_ticks: usize) -> Self {
        let decades = exponents.end - exponents.start;
        // Labels are about as crowded as on a full axis over this number of decades.
        let crowding = decades * MOST_TICKS as f64 / most_ticks as f64;
        let factors: &[f64] = match crowding {
            ..DECADES_FOR_DIGITS => &DIGITS,
            ..DECADES_FOR_ROUND_FACTORS => &ROUND_FACTORS,
            _ if decades < DECADES_FOR_HALVES => &HALF_DECADES,
            _ => &[1.0],
        };
        let mut scale = Self {
            logarithmic: true,
            ..Self::without_ticks(exponents.clone())
        };
        if has_zero {
            let zero = exponents.start - ZERO_GAP * decades;
            scale.zero = Some(zero);
            scale.low = zero - MARGIN * decades;
            scale.ticks.push(Tick::round(0.0, 1.0));
        }
        let powers = exponents.start.floor() as i32..=exponents.end as i32;
        for power in powers.step_by(1 + decades as usize / most_ticks) {
            let step = 10f64.powi(power);
            for value in factors.iter().map(|factor| factor * step) {
                if exponents.contains(&value.log10()) {
                    scale.ticks.push(Tick::round(value, step));
                }
            }
        }
        if scale.ticks.len() < 2 {
            // Over so short a range the scale is nearly linear.
            let ends = [exponents.start, exponents.end].map(|exponent| 10f64.powf(exponent));
            scale.ticks = Self::linear(ends[0]..ends[1], false, most_ticks).ticks;
        }
        scale
    }

    /// Each tick's value and label.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, &str)> {
        self.ticks
            .iter()
            .map(|tick| (tick.value, tick.label.as_str()))
    }

    pub fn labels(&self) -> Vec<String> {
        self.ticks.iter().map(|tick| tick.label.clone()).collect()
    }

    /// Whether `value` lies within the axis's range.
    pub fn shows(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&self.position(value))
    }

    fn position(&self, value: f64) -> f64 {
        match self.zero {
            Some(zero) if value <= Axis::NEGLIGIBLE => zero,
            _ if self.logarithmic => value.max(0.0).log10(),
            _ => value,
        }
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    /// The coordinate of a value. A value outside the axis's range is clamped to the nearer end.
    fn map(&self, value: &f64, limits: (i32, i32)) -> i32 {
        let position = self.position(*value).clamp(self.low, self.high);
        RangedCoordf64::from(self.low..self.high).map(&position, limits)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        self.ticks.iter().map(|tick| tick.value).collect()
    }

    fn range(&self) -> Range<f64> {
        f64::NEG_INFINITY..f64::INFINITY
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.value == *value);
        tick.map(|tick| tick.label.clone()).unwrap_or_default()
    }
}
