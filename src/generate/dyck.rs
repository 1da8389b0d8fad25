//! Dyck languages: balanced brackets of several kinds, perhaps of bounded depth.

use std::fmt::Write;

use crate::error::{Error, Result, Warnings, message, option};
use crate::formats::ReadOptions;
use crate::model::{Body, Model};

/// With probability `open` a bracket of any kind opens. Otherwise the innermost closes, or the sentence ends.
#[derive(Debug, Clone)]
pub(crate) struct Dyck {
    pub kinds: usize,
    /// The depth at which no bracket opens.
    pub depth: Option<usize>,
    pub open: f64,
}

impl Dyck {
    /// The number of symbols in the rules, or an error if there is no such language.
    pub fn checked_size(&self) -> Result<f64> {
        let (bound, reason) = match self.depth {
            Some(_) => (1.0, ""),
            None => (
                0.5,
                "; with no depth, more leaves sentences no finite mean length",
            ),
        };
        if !(self.open > 0.0 && self.open < bound) {
            let open = self.open;
            return Err(Error::invalid(message!(
                "{} must be above 0 and below {bound}, not {open}{reason}",
                option("open")
            )));
        }
        Ok(4.0 * self.kinds as f64 * self.depth.unwrap_or(1) as f64)
    }

    /// The grammar. The nonterminal `S2` derives what stands within two brackets.
    pub fn body(&self) -> Result<Body> {
        let mut text = String::new();
        match self.depth {
            None => self.write_rules("S", "S", &mut text),
            Some(depth) => {
                for level in 0..depth {
                    let inner = level + 1;
                    let inside = if inner < depth {
                        format!("S{inner}")
                    } else {
                        String::new()
                    };
                    self.write_rules(&format!("S{level}"), &inside, &mut text);
                }
            }
        }
        // The reader evaluates the weights as fractions, so they sum to 1 exactly.
        let options = ReadOptions {
            at: vec![("open".into(), self.open)],
            ..ReadOptions::default()
        };
        let model = Model::parse_with("dyck.pcfg", &text, &options, &mut Warnings::default())?;
        Ok(model.body)
    }

    fn write_rules(&self, own: &str, inside: &str, text: &mut String) {
        let kinds = self.kinds;
        for kind in 1..=kinds {
            _ = writeln!(
                text,
                "{own} -> '({kind}' {inside} '){kind}' {own} [open / {kinds}]"
            );
        }
        _ = writeln!(text, "{own} -> [1 - open]");
    }
}
