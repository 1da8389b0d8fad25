//! `evaluate` and `derive`: the value and the derivatives of a functional automaton.

use std::fmt;

use indexmap::IndexMap;
use serde::{Serialize, Serializer};

use super::functional::Functional;
use crate::error::{Result, Warnings, file_place, message};
use crate::numeric::Weight;
use crate::options::options;

/// A real number that may lie past the range of floats. It is serialised as a float, or past that range as a string.
#[derive(Debug, Clone, Copy)]
pub struct WideNumber(pub(super) Weight);

impl WideNumber {
    /// The number as a float; `None` if it would overflow or underflow. `Display` gives its digits in any case.
    pub fn to_f64(self) -> Option<f64> {
        let float = self.0.to_f64();
        (self.0.is_zero() || float.is_normal()).then_some(float)
    }
}

impl fmt::Display for WideNumber {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.0, out)
    }
}

impl Serialize for WideNumber {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.to_f64() {
            Some(float) => serializer.serialize_f64(float),
            None => serializer.collect_str(self),
        }
    }
}

options! {
    /// Options of [`evaluate`].
    pub struct EvaluateOptions {
        /// Also give the second derivatives.
        #[option()]
        pub hessian: bool,
    }
}

type Gradient = Vec<(String, WideNumber)>;

/// The result of [`evaluate`]. Its lists follow the order of the point's parameters, and are serialised as maps.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The function's value at the point: the sum over all paths of the product of their weights.
    pub value: WideNumber,
    /// The function's partial derivative by each parameter.
    #[serde(serialize_with = "gradient_as_map")]
    pub gradient: Gradient,
    /// The second derivatives: for each parameter, the gradient of the partial derivative by it. `None` unless the
    /// option `hessian` is set.
    #[serde(serialize_with = "hessian_as_map")]
    pub hessian: Option<Vec<(String, Gradient)>>,
    /// The labels of the path with the greatest product, parted by spaces; `None` if there is no path.
    pub best_path: Option<String>,
    /// The product of the weights on the best path; `None` if there is no path, or the product is zero or past the
    /// range of floats.
    pub best_path_value: Option<f64>,
}

fn by_name(gradient: &Gradient) -> IndexMap<&str, WideNumber> {
    gradient
        .iter()
        .map(|(name, partial)| (name.as_str(), *partial))
        .collect()
}

fn gradient_as_map<S: Serializer>(gradient: &Gradient, serializer: S) -> Result<S::Ok, S::Error> {
    by_name(gradient).serialize(serializer)
}

fn hessian_as_map<S: Serializer>(
    hessian: &Option<Vec<(String, Gradient)>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match hessian {
        Some(rows) => serializer.collect_map(rows.iter().map(|(name, row)| (name, by_name(row)))),
        None => serializer.serialize_none(),
    }
}

/// The value, gradient and best path of a functional automaton at a point. Of two values for a name, the last counts.
///
/// ```
/// use gramata::{EvaluateOptions, Functional, Warnings};
///
/// let square = Functional::parse("f.fa", "start 0\n0 -> 1 [x]\n1 -> 2 [x]\nfinal 2", &mut Warnings::default())?;
/// let evaluation = gramata::evaluate(&square, &[("x", 3.0)], &EvaluateOptions::default())?;
/// assert_eq!(evaluation.value.to_f64(), Some(9.0));
/// # Ok::<(), gramata::Error>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`](crate::Error::Invalid) if a parameter has no value, or a weight or its derivative is not finite.
pub fn evaluate(
    function: &Functional,
    at: &[(impl AsRef<str>, f64)],
    options: &EvaluateOptions,
) -> Result<Evaluation> {
    let distinct: IndexMap<&str, f64> = at
        .iter()
        .map(|(name, value)| (name.as_ref(), *value))
        .collect();
    let at: Vec<(&str, f64)> = distinct.into_iter().collect();
    let named = |gradient: Vec<Weight>| -> Gradient {
        let names = at.iter().map(|&(name, _)| name.to_owned());
        names.zip(gradient.into_iter().map(WideNumber)).collect()
    };
    let (value, gradient) = function.value_and_gradient(&at)?;
    let hessian_row = |&(name, _): &(&str, f64)| {
        let (_, row) = function.derivative(name).value_and_gradient(&at)?;
        Ok((name.to_owned(), named(row)))
    };
    let hessian = if options.hessian {
        Some(at.iter().map(hessian_row).collect::<Result<_>>()?)
    } else {
        None
    };
    let (labels, product) = function.best_path(&at)?.unzip();
    Ok(Evaluation {
        value: WideNumber(value),
        gradient: named(gradient),
        hessian,
        best_path: labels.map(|labels| labels.join(" ")),
        best_path_value: product.filter(|product| product.is_normal()),
    })
}

/// The size of the automaton that [`derive()`] made.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Derivative {
    /// The number of states.
    pub states: usize,
    /// The number of arcs.
    pub arcs: usize,
}

/// [`Functional::derivative`] with its size, and a warning if no weight depends on the parameter.
pub fn derive(
    function: &Functional,
    by: &str,
    warnings: &mut Warnings,
) -> (Functional, Derivative) {
    if !function.parameters().contains(by) {
        warnings.push(message!(
            "{}: no weight depends on {by}, so the derivative is 0",
            file_place(&function.path)
        ));
    }
    let derivative = function.derivative(by);
    let size = Derivative {
        states: derivative.automaton.states.len(),
        arcs: derivative.automaton.arcs.len(),
    };
    (derivative, size)
}
