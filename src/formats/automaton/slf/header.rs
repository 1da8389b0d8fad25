//! The fields before a lattice's nodes and links.

use std::borrow::Cow;
use std::iter::Peekable;

use super::fields::{self, Field};
use crate::error::Result;
use crate::formats::text::{Line, Text, number};
use crate::numeric::Map;

pub(super) struct Header<'a> {
    fields: Map<&'a str, HeaderField<'a>>,
}

struct HeaderField<'a> {
    value: Cow<'a, str>,
    line: Line<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Size {
    pub nodes: usize,
    pub links: usize,
}

impl<'a> Header<'a> {
    /// Takes the lines before the first node or link.
    pub fn read(lines: &mut Peekable<impl Iterator<Item = Line<'a>>>) -> Result<Self> {
        let is_body = |line: &Line| {
            let mut fields = line.text.split_ascii_whitespace();
            fields.any(|field| field.starts_with("I=") || field.starts_with("J="))
        };
        let mut header = Self {
            fields: Map::default(),
        };
        let mut fields = Vec::new();
        while let Some(line) = lines.next_if(|line| !is_body(line)) {
            fields::split(&line, &mut fields)?;
            for Field { name, value } in fields.drain(..) {
                header.fields.insert(name, HeaderField { value, line });
            }
        }
        if let Some(HeaderField { line, .. }) = header.fields.get("SUBLAT") {
            return Err(line.error(
                "sub-lattices are not supported",
                "expand them with HTK's HBuild first",
            ));
        }
        Ok(header)
    }

    pub fn real(&self, name: &str) -> Result<Option<f64>> {
        let Some(HeaderField { value, line }) = self.fields.get(name) else {
            return Ok(None);
        };
        match number::logarithm(value, 1.0, line)? {
            f64::NEG_INFINITY => {
                Err(line.error(format_args!("{name}= is infinite"), "write a finite number"))
            }
            value => Ok(Some(value)),
        }
    }

    pub fn count(&self, names: &[&str]) -> Result<Option<usize>> {
        let field = names.iter().find_map(|name| self.fields.get(name));
        field
            .map(|field| number::count(&field.value, &field.line))
            .transpose()
    }

    /// The line of a field that the header has.
    pub fn line(&self, name: &str) -> Line<'a> {
        self.fields[name].line
    }

    pub fn size(&self, text: &Text) -> Result<Size> {
        let nodes = self.count(&["N", "NODES"])?;
        let links = self.count(&["L", "LINKS"])?;
        match (nodes, links) {
            (Some(nodes), Some(links)) => Ok(Size { nodes, links }),
            _ => {
                Err(text
                    .error("the header has no line such as N=24 L=39; the file may be cut short"))
            }
        }
    }
}
