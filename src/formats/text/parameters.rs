//! The weights of `.pcfg` and `.pfa` files, which are numbers or expressions over parameters.

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Line, excerpt, expressions, limits, number};
use crate::error::{Argument, Error, Result, message, set_option};
use crate::model::Literal;
use crate::model::expression::Expression;
use crate::numeric::{Weight, rational};

/// The number of a weight's characters that an error shows.
const EXCERPT: usize = 40;

/// The values that a caller has given to parameters, and which of them a file has used.
#[derive(Default)]
pub(in crate::formats) struct Parameters<'a> {
    values: &'a [(String, f64)],
    is_used: Vec<AtomicBool>,
}

impl<'a> Parameters<'a> {
    pub fn new(values: &'a [(String, f64)]) -> Self {
        let is_used = values.iter().map(|_| AtomicBool::new(false)).collect();
        Self { values, is_used }
    }

    /// The names that no weight has used so far.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let names = self.values.iter().map(|(name, _)| name.as_str());
        let uses = names.zip(&self.is_used);
        uses.filter(|(_, is_used)| !is_used.load(Ordering::Relaxed))
            .map(|(name, _)| name)
    }

    /// The weight that `text` stands for, with its exact value if it has one.
    pub fn weight(&self, text: &str, line: &Line) -> Result<(Weight, Option<Literal>)> {
        let not_a_number = match number::weight(text, line) {
            Ok((weight, literal)) => return Ok((weight, Some(literal))),
            Err(error) => error,
        };
        let is_meant_as_number = |c: char| c.is_ascii_digit() || " .,/".contains(c);
        let unsigned = text.trim().trim_start_matches(['-', '−']);
        if text.len() > limits::NUMBER_BYTES || unsigned.chars().all(is_meant_as_number) {
            return Err(not_a_number);
        }
        match expressions::parse(text, line) {
            Ok(expression) => self.value(&expression, text, line),
            Err(error) if text.contains(['(', '*', '^', '+']) => Err(error),
            Err(_) => Err(not_a_number),
        }
    }

    fn value(
        &self,
        expression: &Expression,
        text: &str,
        line: &Line,
    ) -> Result<(Weight, Option<Literal>)> {
        for name in expression.parameters() {
            self.mark_used(name, text, line)?;
        }
        let value_of = |name: &str| {
            let given = self.values.iter().find(|(given, _)| given == name);
            given.expect("every parameter has a value").1
        };
        let exact = expression.exact_value(value_of);
        let weight = exact
            .as_ref()
            .map(rational::to_weight)
            .or_else(|| expression.value(value_of));
        let help = "a weight must be a finite number, and not below 0";
        match weight {
            None => Err(refusal(text, "is undefined or infinite", help, line)),
            Some(weight) if weight < Weight::ZERO => Err(refusal(
                text,
                format_args!("is negative: it comes to {weight}"),
                help,
                line,
            )),
            Some(weight) => Ok((weight, exact.as_ref().map(Literal::of))),
        }
    }

    /// Fails if the parameter has no value.
    fn mark_used(&self, name: &str, text: &str, line: &Line) -> Result<()> {
        if let Some(position) = self.values.iter().position(|(given, _)| given == name) {
            self.is_used[position].store(true, Ordering::Relaxed);
            return Ok(());
        }
        let why = format!("is not a number, and the parameter {name} has no value");
        let help = message!(
            "write a decimal or a fraction, such as 0.5 or 2/5, or {}",
            set_option("at", format!("{name}=0.5"))
        );
        Err(refusal(text, why, help, line))
    }
}

fn refusal(text: &str, why: impl std::fmt::Display, help: impl Argument, line: &Line) -> Error {
    line.error(
        format_args!("the weight \"{}\" {why}", excerpt(text, EXCERPT)),
        help,
    )
}

#[cfg(test)]
mod tests {
    use crate::error::Warnings;
    use crate::formats::ReadOptions;
    use crate::model::Model;
    use crate::testing::assert_close;

    fn read(name: &str, text: &str, p: f64) -> Result<(Model, String), String> {
        let options = ReadOptions {
            at: vec![("p".into(), p)],
            ..ReadOptions::default()
        };
        let mut warnings = Warnings::default();
        let model = Model::parse_with(name, text, &options, &mut warnings)
            .map_err(|error| error.to_string())?;
        Ok((model, warnings.iter().collect()))
    }

    fn native_text(model: &Model) -> String {
        model.to_text(None, &mut Warnings::default()).unwrap()
    }

    #[test]
    fn arithmetic_on_decimals_is_exact() {
        let (grammar, warnings) =
            read("g.pcfg", "S -> 'a' S [p^2 / 3] | 'c' [1 - p^2 / 3]", 0.1).unwrap();
        assert_eq!(
            native_text(&grammar),
            "%start S\nS -> 'a' S [1/300]\nS -> 'c' [299/300]\n"
        );
        assert_eq!(warnings, "");
        let (automaton, _) =
            read("m.pfa", "start q\nq -> q 'a' [p]\nfinal q [1 - p]", 0.7).unwrap();
        assert!(native_text(&automaton).ends_with("final q [3/10]\n"));
    }

    #[test]
    fn a_function_gives_a_weight_with_no_exact_value() {
        let (model, _) = read("g.pcfg", "S -> 'a' [exp(-p)] | 'c' [p^0.5]", 2.0).unwrap();
        let grammar = model.body.as_grammar().unwrap();
        assert_close(grammar.rules[0].weight.ln(), -2.0, 1e-15);
        assert_close(grammar.rules[1].weight.to_f64(), 2f64.sqrt(), 1e-15);
        assert!(!grammar.is_unweighted && grammar.rules.iter().all(|rule| rule.literal.is_none()));
    }

    #[test]
    fn a_bad_weight_is_refused_with_its_line_and_an_idle_parameter_is_named() {
        for (weight, says) in [
            ("1 - p", "is negative: it comes to -0.5"),
            ("1 / (p - 1.5)", "undefined"),
            ("p * q", "the parameter q has no value"),
            ("(p", "a closing bracket"),
            ("1,234", "ambiguous"),
            ("p ^ 99 ^ 99 ^ 99", "undefined"),
        ] {
            let error = read("g.pcfg", &format!("\nS -> 'a' [{weight}]"), 1.5).unwrap_err();
            assert!(
                error.starts_with("g.pcfg:2:") && error.contains(says),
                "{error}"
            );
        }
        let (_, warnings) = read("g.pcfg", "S -> 'a' [1]", 1.5).unwrap();
        assert!(warnings.contains("no weight uses p"), "{warnings}");
    }
}
