//! Paths as a config writes them, with placeholders such as `{seed}` and with wildcards.

use std::path::Path;

use super::config::ConfigFile;
use super::settings::{self, Settings};
use crate::error::{Error, Result, file_place, message};

/// The names in braces in a path. `${NAME}` is a variable, and not among them.
pub(crate) fn placeholders(path: &str) -> Vec<&str> {
    let is_name =
        |name: &&str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    let mut names = Vec::new();
    for (at, _) in path
        .match_indices('{')
        .filter(|&(at, _)| !path[..at].ends_with('$'))
    {
        let inside = path[at + 1..].split_once('}').map(|(name, _)| name);
        names.extend(inside.filter(is_name));
    }
    names
}

/// The path with the settings' values in its placeholders. A placeholder names a column, or the key that gives it.
/// Those with no setting stay.
pub(crate) fn filled(path: &str, settings: &Settings) -> String {
    let mut filled = path.to_owned();
    for name in placeholders(path) {
        let columns = [
            name.into(),
            format!("budget_{name}"),
            format!("source_{name}"),
        ];
        if let Some(value) = columns.iter().find_map(|column| settings.get(column)) {
            filled = filled.replace(&format!("{{{name}}}"), &settings::text(value));
        }
    }
    filled
}

pub(crate) fn has_seed(path: &str) -> bool {
    placeholders(path).contains(&"seed")
}

pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// A file's name without its extensions, such as `.pcfg.gz` or `.fst.txt`.
pub(crate) fn stem(path: &str) -> &str {
    let mut stem = file_name(path);
    for wrapper in [".gz", ".txt"] {
        stem = stem.strip_suffix(wrapper).unwrap_or(stem);
    }
    // What follows the point in `p0.25` is no extension.
    match stem.rsplit_once('.') {
        Some((before, ending)) if !before.is_empty() && ending.starts_with(char::is_alphabetic) => {
            before
        }
        _ => stem,
    }
}

/// The paths, with each that has wildcards replaced by the files that match it, in alphabetical order. A path that
/// names a file as it stands has no wildcards.
pub(crate) fn expanded(paths: &[String], file: &ConfigFile) -> Result<Vec<String>> {
    let mut all = Vec::new();
    for path in paths {
        if path.contains(['*', '?', '[']) && file.require(path).is_err() {
            all.extend(matches(path, file)?);
        } else {
            all.push(path.clone());
        }
    }
    Ok(all)
}

fn matches(pattern: &str, file: &ConfigFile) -> Result<Vec<String>> {
    let refusal = |cause: &str| Error::invalid(message!("{}: {cause}", file_place(pattern)));
    if !placeholders(pattern).is_empty() {
        return Err(refusal(
            "a path may have wildcards or placeholders, but not both",
        ));
    }
    let first_wildcard = pattern.find(['*', '?', '[']).unwrap_or(0);
    let fixed_length = pattern[..first_wildcard]
        .rfind('/')
        .map_or(0, |slash| slash + 1);
    let (fixed, variable) = pattern.split_at(fixed_length);
    let folder = std::path::absolute(file.resolve(&format!("{fixed}."))?);
    let folder = folder.map_err(|cause| Error::io(Path::new(pattern), &cause))?;
    let whole = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(variable);
    let options = glob::MatchOptions {
        require_literal_leading_dot: true,
        ..glob::MatchOptions::new()
    };
    let found =
        glob::glob_with(&whole.to_string_lossy(), options).map_err(|error| refusal(error.msg))?;
    let mut paths = Vec::new();
    for path in found.flatten().filter(|path| path.is_file()) {
        let own_part = path.strip_prefix(&folder).unwrap_or(&path);
        paths.push(format!("{fixed}{}", own_part.display()));
    }
    if paths.is_empty() {
        return Err(refusal("no file matches this pattern"));
    }
    Ok(paths)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_placeholder_takes_a_column_or_its_key_and_other_braces_stay() {
        let mut settings = Settings::default();
        settings.set("source_p", 0.25);
        settings.set("budget_states", 8);
        assert_eq!(
            filled(
                "${GRAMATA_DATA}/{source_p}_{p}_{states}_{other}_{a b}",
                &settings
            ),
            "${GRAMATA_DATA}/0.25_0.25_8_{other}_{a b}"
        );
    }

    #[test]
    fn a_stem_loses_only_extensions() {
        for (path, want) in [
            ("a/g.pcfg.gz", "g"),
            ("m.fst.txt", "m"),
            ("p0.25.pcfg", "p0.25"),
            ("p0.25", "p0.25"),
            (".g", ".g"),
        ] {
            assert_eq!(stem(path), want);
        }
    }
}
