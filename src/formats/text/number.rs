//! Weights as people write them: decimals and fractions.

use super::limits;
use super::{Line, excerpt};
use crate::error::{Result, message};
use crate::model::Literal;
use crate::numeric::Weight;

/// Reads a non-negative decimal or fraction. A decimal comma is accepted where it cannot be a thousands separator.
pub(crate) fn weight(text: &str, line: &Line) -> Result<(Weight, Literal)> {
    let fail = |why: &str, help: &str| {
        Err(line.error(
            format_args!("the weight \"{}\" {why}", excerpt(text, 40)),
            help,
        ))
    };
    if text.len() > limits::NUMBER_BYTES {
        let cause = message!(
            "the weight \"{}\" is longer than the limit of {} characters",
            excerpt(text, 40),
            limits::NUMBER_BYTES
        );
        return Err(line.error(
            cause.with_limit(limits::NUMBER_BYTES as f64, "characters"),
            "round it",
        ));
    }
    let mut clean: Box<str> = text.into();
    // The range holds `-`, `.`, `/` and the digits.
    let is_plain = text.bytes().all(|byte| matches!(byte, b'-'..=b'9' | b'e'));
    if !is_plain {
        let parts: Vec<&str> = text.split('/').map(str::trim).collect();
        if parts.iter().any(|part| may_mark_thousands(part)) {
            return fail(
                "is ambiguous: its comma may mark thousands or decimals",
                "write 1234 or 1.234",
            );
        }
        clean = parts.join("/").replace(',', ".").replace('−', "-").into();
    }
    let value = match clean.split_once('/') {
        Some((numerator, denominator)) => decimal(numerator).zip(decimal(denominator)),
        None => decimal(&clean).zip(Some(Weight::ONE)),
    };
    match value {
        None if clean.starts_with('-') => fail(
            "is negative",
            "write the probability itself, not its logarithm",
        ),
        None => fail(
            "is not a number",
            "write a decimal or a fraction, such as 0.5, 1e-3 or 2/5",
        ),
        Some((_, denominator)) if denominator.is_zero() => {
            fail("divides by zero", "give it a positive denominator")
        }
        Some((numerator, denominator)) => Ok((numerator / denominator, Literal(clean))),
    }
}

/// Whether the number looks like `1,234`.
fn may_mark_thousands(number: &str) -> bool {
    number
        .split_once(',')
        .is_some_and(|(whole, rest)| matches!(whole.parse(), Ok(1..=999u16)) && rest.len() == 3)
}

/// An unsigned decimal, whose exponent may lie far beyond the range of `f64`.
pub(crate) fn decimal(text: &str) -> Option<Weight> {
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == '+') {
        return None;
    }
    let value: f64 = fast_float2::parse(text).ok()?;
    if value.is_normal() {
        return Some(Weight::new(value));
    }
    extreme_decimal(text)
}

/// Reads a decimal that is zero, or too small or large for `f64`, by splitting it into `0.ddd` and a power of ten.
fn extreme_decimal(text: &str) -> Option<Weight> {
    let (digits, exponent) = text
        .trim_start_matches('+')
        .split_once(['e', 'E'])
        .unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let all = format!("{whole}{fraction}");
    let significant = all.trim_start_matches('0');
    let exponent = exponent.parse::<f64>().ok()? + significant.len() as f64 - fraction.len() as f64;
    let mantissa: f64 = format!("0.{significant}").parse().ok()?;
    let ln = exponent * std::f64::consts::LN_10;
    (ln.abs() <= Weight::MAX_LN).then(|| Weight::new(mantissa) * Weight::from_ln(ln))
}

/// Reads a signed logarithm, and multiplies it by `scale` to make it a natural one. The logarithm of zero is allowed.
#[inline]
pub(crate) fn logarithm(text: &str, scale: f64, line: &Line) -> Result<f64> {
    let parsed: Option<f64> = fast_float2::parse(text).ok();
    match parsed.map(|value| value * scale) {
        Some(ln) if ln.abs() <= Weight::MAX_LN || ln == f64::NEG_INFINITY => Ok(ln),
        Some(ln) if ln.is_finite() => Err(line.error(
            message!(
                "the score {} is past the limit of {} nats",
                excerpt(text, 40),
                format_args!("{:e}", Weight::MAX_LN)
            )
            .with_limit(Weight::MAX_LN, "nats"),
            "scale the scores down",
        )),
        _ => Err(line.error(
            format_args!("\"{}\" is not a usable number", excerpt(text, 40)),
            "write a decimal with a point, such as -1.25",
        )),
    }
}

/// A count, or the number of a state or node.
#[inline]
pub(crate) fn count(text: &str, line: &Line) -> Result<usize> {
    match text.parse() {
        Ok(count @ ..=limits::DECLARED_COUNT) => Ok(count),
        _ if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) => Err(line.error(
            message!(
                "{} is past the limit of {}",
                excerpt(text, 40),
                limits::DECLARED_COUNT
            )
            .with_limit(limits::DECLARED_COUNT as f64, "items"),
            "check that the file is whole",
        )),
        _ => Err(line.error(
            format_args!("\"{}\" is not a whole number", excerpt(text, 40)),
            "write digits alone",
        )),
    }
}
