//! `.fa`: the native automaton format with expressions for weights.

use super::pfa;
use crate::error::{Result, Warnings};
use crate::formats::text::Text;
use crate::formats::text::expressions::{parse, spell};
use crate::model::Automaton;
use crate::model::expression::{Binary, Expression};
use crate::numeric::Weight;

/// Reads the automaton, with weight 1 everywhere, and the expression of each slot: each start, arc and final state.
pub(crate) fn read(text: &Text, warnings: &mut Warnings) -> Result<(Automaton, Vec<Expression>)> {
    let (automaton, functions) = pfa::read_with(
        text,
        |source, line| Ok((Weight::ONE, parse(source, line)?)),
        |one, other| one.combined(Binary::Add, &other),
        warnings,
    )?;
    Ok((
        automaton.reweighted(std::iter::repeat(Weight::ONE)),
        functions,
    ))
}

pub(crate) fn write(automaton: &Automaton, functions: &[Expression]) -> Result<String> {
    let spelt = functions.iter().map(spell).collect::<Result<Vec<_>>>()?;
    Ok(pfa::write_with(automaton, |out, at, _| {
        out.extend(if spelt[at] == "1" {
            ["", "", "\n"]
        } else {
            [" [", &spelt[at], "]\n"]
        })
    }))
}
