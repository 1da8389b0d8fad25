//! Finding the files that a JSGF grammar imports, and linking their rules.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::unit::Unit;
use crate::error::{Error, Result, Warnings, message};
use crate::formats::text::{Text, limits};
use crate::model::{Grammar, NonterminalId, Symbol};
use crate::numeric::Map;

/// What an import names to take every public rule.
const EVERY_RULE: &str = "*";

/// A file and all that it imports, directly or not.
pub(super) struct Units {
    units: Vec<Unit>,
    by_name: Map<String, usize>,
}

/// A file whose imports are yet to be read.
struct Importer {
    unit: usize,
    folder: PathBuf,
    depth: usize,
}

/// A grammar that a file imports, or only names in a reference.
struct Needed {
    name: String,
    /// The error to give if the grammar's file is not found. A mere reference has none, since its qualifier may be
    /// short for the name of another grammar.
    if_missing: Option<Error>,
}

impl Units {
    /// Adds the rules of every file to `grammar`.
    pub fn read(text: &Text, grammar: &mut Grammar, warnings: &mut Warnings) -> Result<Self> {
        let root = Unit::read(text, "", grammar, warnings)?;
        let mut by_name = Map::from_iter([(root.name.clone(), 0)]);
        let mut units = vec![root];
        let mut queue = VecDeque::from([Importer {
            unit: 0,
            folder: text.folder.clone(),
            depth: 0,
        }]);
        while let Some(importer) = queue.pop_front() {
            for Needed { name, if_missing } in needed_by(&units[importer.unit]) {
                if by_name.contains_key(&name) {
                    continue;
                }
                let Some(path) = locate(&name, [&importer.folder, &text.folder]) else {
                    match if_missing {
                        Some(error) => return Err(error),
                        None => continue,
                    }
                };
                if importer.depth == limits::IMPORT_DEPTH {
                    return Err(text.error(
                        message!(
                            "imports are nested past the limit of {}",
                            limits::IMPORT_DEPTH
                        )
                        .with_limit(limits::IMPORT_DEPTH as f64, "levels"),
                    ));
                }
                let imported = Text::read(&path, warnings)?;
                let unit = units.len();
                units.push(Unit::read(
                    &imported,
                    &format!("{name}."),
                    grammar,
                    warnings,
                )?);
                by_name.insert(name, unit);
                queue.push_back(Importer {
                    unit,
                    folder: imported.folder,
                    depth: importer.depth + 1,
                });
            }
        }
        Ok(Self { units, by_name })
    }

    pub fn root(&self) -> &Unit {
        &self.units[0]
    }

    /// Replaces each name that a file uses and does not define by the rule that it imports.
    pub fn link(&self, grammar: &mut Grammar) -> Result<()> {
        let mut meanings: Vec<NonterminalId> =
            (0..grammar.nonterminals.len()).map(Into::into).collect();
        for unit in &self.units {
            for import in &unit.imports {
                if import.rule != EVERY_RULE
                    && self.public_rule(&import.grammar, &import.rule).is_none()
                {
                    return Err(import.if_missing.clone());
                }
            }
            for (name, reference) in &unit.references {
                meanings[reference.id] = self
                    .meaning(unit, name)
                    .ok_or_else(|| reference.if_missing.clone())?;
            }
        }
        for symbol in grammar.rules.iter_mut().flat_map(|rule| &mut rule.rhs) {
            if let Symbol::Nonterminal(id) = symbol {
                *id = meanings[*id];
            }
        }
        Ok(())
    }

    /// The rule that `name` means in `unit`: its own, or else an imported one, or else one that is named in full.
    fn meaning(&self, unit: &Unit, name: &str) -> Option<NonterminalId> {
        let (qualifier, rule) = match name.rsplit_once('.') {
            Some((qualifier, rule)) => (Some(qualifier), rule),
            None => (None, name),
        };
        let may_be_in = |grammar: &str| {
            qualifier.is_none_or(|given| given == grammar || given == without_package(grammar))
        };
        if let Some(own) = unit.rules.get(rule)
            && may_be_in(&unit.name)
        {
            return Some(own.id);
        }
        unit.imports
            .iter()
            .filter(|import| {
                may_be_in(&import.grammar) && (import.rule == rule || import.rule == EVERY_RULE)
            })
            .find_map(|import| self.public_rule(&import.grammar, rule))
            .or_else(|| self.public_rule(qualifier?, rule))
    }

    fn public_rule(&self, grammar: &str, rule: &str) -> Option<NonterminalId> {
        let unit = &self.units[*self.by_name.get(grammar)?];
        let definition = unit.rules.get(rule)?;
        definition.is_public.then_some(definition.id)
    }
}

fn needed_by(unit: &Unit) -> Vec<Needed> {
    let imported = unit.imports.iter().map(|import| Needed {
        name: import.grammar.clone(),
        if_missing: Some(import.if_missing.clone()),
    });
    let qualifiers = unit
        .references
        .keys()
        .filter_map(|name| name.rsplit_once('.'));
    let named = qualifiers.map(|(grammar, _)| Needed {
        name: grammar.into(),
        if_missing: None,
    });
    imported.chain(named).collect()
}

fn without_package(grammar: &str) -> &str {
    grammar.rsplit_once('.').map_or(grammar, |(_, last)| last)
}

/// Finds a grammar's file. For `pkg.g` that is `pkg/g.gram` or `g.gram`, or the same with `.jsgf`, in one of the
/// `folders` or on `JSGF_PATH`.
fn locate(name: &str, folders: [&Path; 2]) -> Option<PathBuf> {
    // A name must not lead out of the folder.
    if name.contains(['/', '\\']) || name.starts_with('.') {
        return None;
    }
    let search_path = std::env::var_os("JSGF_PATH").unwrap_or_default();
    let searched =
        std::env::split_paths(&search_path).filter(|folder| !folder.as_os_str().is_empty());
    let in_package = name.replace('.', "/");
    for folder in folders.into_iter().map(Path::to_owned).chain(searched) {
        for stem in [&in_package, without_package(name)] {
            for ending in ["gram", "jsgf"] {
                let path = folder.join(format!("{stem}.{ending}"));
                if path.is_file() {
                    return Some(path);
                }
            }
        }
    }
    None
}
