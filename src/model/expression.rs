//! Real functions of named parameters.

use num_rational::BigRational;
use num_traits::{CheckedDiv, ToPrimitive, Zero};

use super::Literal;
use crate::numeric::Weight;

/// The most bits in the terms of an exact value. Larger fractions are slow, and too long to write as a weight.
const MOST_EXACT_BITS: u64 = 4096;
/// Below this angle `sin x` equals `x` to every digit. Taking `x` itself keeps values too small for an `f64`.
const TINY_ANGLE: f64 = 1e-100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Unary {
    Negate,
    Exp,
    Ln,
    Sin,
    Cos,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// One operation of an [`Expression`]. Its operands are the positions of earlier nodes.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Node {
    Number(f64),
    Parameter(Box<str>),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

/// An expression as a flat list of nodes with the root last, so that deep nesting cannot overflow the stack.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Expression(pub Vec<Node>);

impl Expression {
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|node| {
            if let Node::Parameter(name) = node {
                Some(&**name)
            } else {
                None
            }
        })
    }

    pub fn push(&mut self, node: Node) -> usize {
        self.0.push(node);
        self.0.len() - 1
    }

    pub fn combined(&self, operator: Binary, other: &Self) -> Self {
        let mut both = self.clone();
        let shift = self.0.len();
        both.0.extend(
            other
                .0
                .iter()
                .map(|node| node.moved(|operand| operand + shift)),
        );
        both.binary(operator, shift - 1, both.0.len() - 1);
        both
    }

    /// This expression with a number in place of each parameter for which `value` gives one.
    pub fn substituted(&self, value: impl Fn(&str) -> Option<f64>) -> Self {
        let mut result = Self(Vec::new());
        let mut places = Vec::new();
        for node in &self.0 {
            let number = match node {
                Node::Parameter(name) => value(name),
                _ => None,
            };
            // Numbers are unsigned, as they are when parsed, so a negative one becomes a negation.
            let own = number.map_or_else(
                || node.moved(|operand| places[operand]),
                |number| Node::Number(number.abs()),
            );
            let mut place = result.push(own);
            if number.is_some_and(|number| number < 0.0) {
                place = result.push(Node::Unary(Unary::Negate, place));
            }
            places.push(place);
        }
        result
    }

    /// The value for the given parameters, computed without underflow. `None` if a subexpression is undefined or
    /// infinite.
    pub fn value(&self, parameter: impl Fn(&str) -> f64) -> Option<Weight> {
        let mut values: Vec<Weight> = Vec::with_capacity(self.0.len());
        for node in &self.0 {
            values.push(match *node {
                Node::Number(value) => plain(value)?,
                Node::Parameter(ref name) => plain(parameter(name))?,
                Node::Unary(Unary::Negate, x) => Weight::ZERO - values[x],
                Node::Unary(Unary::Exp, x) => exp(values[x].to_f64())?,
                Node::Unary(Unary::Ln, x) => plain(values[x].ln())?,
                Node::Unary(Unary::Sin, x) if values[x].to_f64().abs() < TINY_ANGLE => values[x],
                Node::Unary(Unary::Sin, x) => plain(values[x].to_f64().sin())?,
                Node::Unary(Unary::Cos, x) => plain(values[x].to_f64().cos())?,
                Node::Binary(Binary::Add, x, y) => values[x] + values[y],
                Node::Binary(Binary::Subtract, x, y) => values[x] - values[y],
                Node::Binary(Binary::Multiply, x, y) => values[x] * values[y],
                Node::Binary(Binary::Divide, _, y) if values[y].is_zero() => return None,
                Node::Binary(Binary::Divide, x, y) => values[x] / values[y],
                Node::Binary(Binary::Power, x, y) => raised(values[x], values[y].to_f64())?,
            });
        }
        values.pop()
    }

    /// The value as a fraction, in which each number is the shortest decimal that reads back as it. `None` unless the
    /// expression is rational and defined, and its fractions stay small.
    pub fn exact_value(&self, parameter: impl Fn(&str) -> f64) -> Option<BigRational> {
        let mut values: Vec<BigRational> = Vec::with_capacity(self.0.len());
        for node in &self.0 {
            let value = match *node {
                Node::Number(value) => exact_decimal(value)?,
                Node::Parameter(ref name) => exact_decimal(parameter(name))?,
                Node::Unary(Unary::Negate, x) => -&values[x],
                Node::Unary(Unary::Exp | Unary::Ln | Unary::Sin | Unary::Cos, _) => return None,
                Node::Binary(Binary::Add, x, y) => &values[x] + &values[y],
                Node::Binary(Binary::Subtract, x, y) => &values[x] - &values[y],
                Node::Binary(Binary::Multiply, x, y) => &values[x] * &values[y],
                Node::Binary(Binary::Divide, x, y) => values[x].checked_div(&values[y])?,
                Node::Binary(Binary::Power, x, y) => exact_power(&values[x], &values[y])?,
            };
            if bit_length(&value) > MOST_EXACT_BITS {
                return None;
            }
            values.push(value);
        }
        values.pop()
    }

    fn binary(&mut self, operator: Binary, x: usize, y: usize) -> usize {
        self.push(Node::Binary(operator, x, y))
    }

    fn times(&mut self, x: usize, y: usize) -> usize {
        match (&self.0[x], &self.0[y]) {
            (Node::Number(1.0), _) => y,
            (_, Node::Number(1.0)) => x,
            _ => self.binary(Binary::Multiply, x, y),
        }
    }

    /// Adds the partial derivative of node `at` by its first or `second` operand, and returns its position. `None` if
    /// that derivative is zero everywhere.
    fn partial(&mut self, at: usize, second: bool) -> Option<usize> {
        let unary = |own: &mut Self, function, x| own.push(Node::Unary(function, x));
        let one = self.push(Node::Number(1.0));
        let negated = |own: &mut Self, x| unary(own, Unary::Negate, x);
        Some(match (self.0[at].clone(), second) {
            (Node::Unary(Unary::Negate, _), _) | (Node::Binary(Binary::Subtract, ..), true) => {
                negated(self, one)
            }
            (Node::Unary(Unary::Exp, _), _) => at,
            (Node::Unary(Unary::Ln, x), _) | (Node::Binary(Binary::Divide, _, x), false) => {
                self.binary(Binary::Divide, one, x)
            }
            (Node::Unary(Unary::Sin, x), _) => unary(self, Unary::Cos, x),
            (Node::Unary(Unary::Cos, x), _) => {
                let sine = unary(self, Unary::Sin, x);
                negated(self, sine)
            }
            (Node::Binary(Binary::Multiply, x, y), _) => {
                if second {
                    x
                } else {
                    y
                }
            }
            (Node::Binary(Binary::Divide, _, y), true) => {
                let quotient = self.binary(Binary::Divide, at, y);
                negated(self, quotient)
            }
            (Node::Binary(Binary::Power, x, y), false) => {
                // Repeated derivatives of an integer power must end at zero. Going on to negative powers would divide
                // by zero at x = 0.
                let lower = match self.0[y] {
                    Node::Number(0.0) => return None,
                    Node::Number(1.0) => return Some(one),
                    Node::Number(power) => self.push(Node::Number(power - 1.0)),
                    _ => self.binary(Binary::Subtract, y, one),
                };
                let power = if self.0[lower] == Node::Number(1.0) {
                    x
                } else {
                    self.binary(Binary::Power, x, lower)
                };
                self.times(y, power)
            }
            (Node::Binary(Binary::Power, x, _), true) => {
                let ln = unary(self, Unary::Ln, x);
                self.times(at, ln)
            }
            _ => one,
        })
    }

    /// The derivative by the parameter `by`. `None` if it is zero everywhere.
    pub fn derivative(&self, by: &str) -> Option<Self> {
        let mut result = self.clone();
        // For each node, the node of its derivative, by the chain rule.
        let mut derivatives: Vec<Option<usize>> = Vec::new();
        for (at, node) in self.0.iter().enumerate() {
            let mut sum = None;
            if matches!(node, Node::Parameter(name) if **name == *by) {
                sum = Some(result.push(Node::Number(1.0)));
            }
            for (position, operand) in node.operands().enumerate() {
                let Some(inner) = derivatives[operand] else {
                    continue;
                };
                let Some(outer) = result.partial(at, position == 1) else {
                    continue;
                };
                let term = result.times(outer, inner);
                sum = match sum {
                    Some(first) => Some(result.binary(Binary::Add, first, term)),
                    None => Some(term),
                };
            }
            derivatives.push(sum);
        }
        let root = derivatives.pop().flatten()?;
        Some(result.part(root))
    }

    /// The subexpression whose root is the node `root`.
    fn part(&self, root: usize) -> Self {
        let mut needed: Vec<bool> = (0..=root).map(|at| at == root).collect();
        for at in (0..=root).rev() {
            for operand in self.0[at].operands() {
                needed[operand] |= needed[at];
            }
        }
        let mut part = Self(Vec::new());
        let mut places = vec![0; root + 1];
        for at in (0..=root).filter(|&at| needed[at]) {
            places[at] = part.push(self.0[at].moved(|operand| places[operand]));
        }
        part
    }
}

/// The value as a weight, or `None` if it is not finite.
fn plain(value: f64) -> Option<Weight> {
    value.is_finite().then(|| Weight::new(value))
}

/// `base` to the given power: in `f64` if base and result are within its range, and otherwise by logarithms.
fn raised(base: Weight, power: f64) -> Option<Weight> {
    let float = base.to_f64();
    if base.is_zero() || (float.is_normal() && float.powf(power).is_normal()) {
        return plain(float.powf(power));
    }
    let sign = float.signum();
    let magnitude = Weight::new(sign) * base;
    Some(plain(sign.powf(power))? * exp(power * magnitude.ln())?)
}

fn exp(x: f64) -> Option<Weight> {
    (x <= Weight::MAX_LN).then(|| {
        if x < -Weight::MAX_LN {
            Weight::ZERO
        } else {
            Weight::from_ln(x)
        }
    })
}

impl Node {
    fn operands(&self) -> impl Iterator<Item = usize> + use<> {
        let both = match *self {
            Self::Unary(_, x) => [Some(x), None],
            Self::Binary(_, x, y) => [Some(x), Some(y)],
            _ => [None; 2],
        };
        both.into_iter().flatten()
    }

    fn moved(&self, place: impl Fn(usize) -> usize) -> Self {
        match *self {
            Self::Unary(function, x) => Self::Unary(function, place(x)),
            Self::Binary(operator, x, y) => Self::Binary(operator, place(x), place(y)),
            _ => self.clone(),
        }
    }
}

fn exact_decimal(value: f64) -> Option<BigRational> {
    Literal(format!("{value:e}").into()).value()
}

fn bit_length(value: &BigRational) -> u64 {
    value.numer().bits() + value.denom().bits()
}

/// `None` unless the exponent is whole, and the power is defined and small.
fn exact_power(base: &BigRational, exponent: &BigRational) -> Option<BigRational> {
    let whole = exponent.is_integer().then(|| exponent.to_i32())??;
    let is_small = bit_length(base) * u64::from(whole.unsigned_abs()) <= MOST_EXACT_BITS;
    let is_defined = whole >= 0 || !base.is_zero();
    (is_small && is_defined).then(|| base.pow(whole))
}
