//! The rules that keep the source in order.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Each source file by its path under `src/`, without its tests and comments.
fn sources() -> BTreeMap<PathBuf, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut folders = vec![root.clone()];
    let mut sources = BTreeMap::new();
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let is_test = path
                .file_stem()
                .is_some_and(|stem| stem.to_str().unwrap().ends_with("tests") || stem == "testing");
            if path.is_dir() && !is_test {
                folders.push(path);
            } else if !is_test && path.extension().is_some_and(|ending| ending == "rs") {
                let text = std::fs::read_to_string(&path).unwrap();
                let code = text
                    .split("#[cfg(test)]\nmod tests {")
                    .next()
                    .unwrap()
                    .lines();
                let code: Vec<&str> = code
                    .filter(|line| !line.trim_start().starts_with("//"))
                    .collect();
                sources.insert(
                    path.strip_prefix(&root).unwrap().to_owned(),
                    code.join("\n"),
                );
            }
        }
    }
    assert!(sources.len() > 100);
    sources
}

/// The names that follow `prefix` in some code.
fn names_after<'a>(prefix: &str, code: &'a str) -> BTreeSet<&'a str> {
    let name = |rest: &'a str| {
        rest.split(|c: char| !c.is_alphanumeric() && c != '_')
            .next()
    };
    code.split(prefix).skip(1).filter_map(name).collect()
}

#[test]
fn a_folder_imports_only_from_the_layers_below_it() {
    const LAYERS: [&str; 14] = [
        "error",
        "options",
        "numeric",
        "model",
        "transform",
        "formats",
        "analysis",
        "sentences generate",
        "intersect",
        "divergence",
        "approximate",
        "decode learn",
        "report",
        "experiment",
    ];
    let layer = |folder: &str| {
        LAYERS
            .iter()
            .position(|names| names.split(' ').any(|name| name == folder))
    };
    for (path, code) in sources() {
        let folder = path.iter().next().unwrap().to_str().unwrap();
        let Some(own) = layer(folder) else { continue };
        for imported in names_after("crate::", &code)
            .into_iter()
            .filter(|&name| name != folder)
        {
            assert!(
                layer(imported).is_some_and(|other| other < own),
                "{} imports {imported}",
                path.display()
            );
        }
    }
}

#[test]
fn no_message_of_the_library_names_a_flag() {
    for (path, code) in sources()
        .into_iter()
        .filter(|(path, _)| !path.starts_with("cli"))
    {
        let flags: Vec<&str> = names_after(" --", &code)
            .into_iter()
            .filter(|name| !name.is_empty())
            .collect();
        assert!(flags.is_empty(), "{} has {flags:?}", path.display());
    }
}

#[test]
fn the_library_makes_errors_only_through_the_constructors_that_keep_details() {
    for (path, code) in sources() {
        let variants = names_after("Error::", &code);
        let has_plain_variant = ["Io", "Syntax", "Invalid", "TooLarge"]
            .iter()
            .any(|name| variants.contains(name));
        assert!(
            path.starts_with("cli") || !has_plain_variant,
            "{}",
            path.display()
        );
        assert!(
            path.starts_with("error") || !code.contains("the option `"),
            "{}",
            path.display()
        );
    }
}

#[test]
fn no_threshold_differs_under_test() {
    for (path, code) in sources() {
        assert!(!code.contains("cfg!(test)"), "{}", path.display());
    }
}

/// The lines that begin the arms of each `match` in formatted code.
fn arms_of_matches(code: &str) -> Vec<Vec<&str>> {
    let lines: Vec<&str> = code.lines().filter(|line| !line.is_empty()).collect();
    let indent = |line: &str| line.len() - line.trim_start().len();
    let mut matches = Vec::new();
    for (at, opening) in lines.iter().enumerate() {
        if opening.contains("match ") && opening.ends_with('{') {
            let inside = lines[at + 1..]
                .iter()
                .take_while(|line| indent(line) > indent(opening));
            let arms = inside.filter(|line| indent(line) == indent(opening) + 4);
            matches.push(arms.map(|line| line.trim_start()).collect());
        }
    }
    matches
}

#[test]
fn no_wildcard_hides_a_kind_of_model() {
    let mut count = 0;
    let mut wildcards = Vec::new();
    for (path, code) in sources() {
        for arms in arms_of_matches(&code) {
            let patterns = || arms.iter().map(|arm| arm.split(" =>").next().unwrap());
            if patterns().any(|pattern| pattern.contains("Body::")) {
                count += 1;
                let is_wildcard = |pattern: &str| {
                    pattern.trim_start_matches('(').starts_with('_')
                        || pattern.chars().all(char::is_lowercase)
                };
                if patterns().any(is_wildcard) {
                    wildcards.push(path.clone());
                }
            }
        }
    }
    assert!(count > 20);
    assert!(wildcards.is_empty(), "{wildcards:?}");
}

/// The paths that a `use` tree names, such as `a::b` and `a::c` for `a::{b, c}`.
fn paths_of(tree: &str) -> Vec<String> {
    let Some((prefix, list)) = tree.split_once('{') else {
        return vec![tree.trim().into()];
    };
    let mut depth = 0;
    let is_separator = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth < 0 || (depth == 0 && c == ',')
    };
    let paths = list.split(is_separator).flat_map(paths_of);
    paths
        .map(|path| format!("{}{path}", prefix.trim()))
        .collect()
}

/// The paths from `src/` of all that a file imports from this crate.
fn imports_of(file: &Path, code: &str) -> Vec<PathBuf> {
    let own = module_of(file);
    let trees = code
        .split("use ")
        .skip(1)
        .filter_map(|rest| rest.split(';').next());
    let mut imports = Vec::new();
    for path in trees
        .filter(|tree| tree.starts_with("crate::") || tree.starts_with("super::"))
        .flat_map(paths_of)
    {
        let mut import = own.clone();
        for name in path.split("::") {
            match name {
                "crate" => import.clear(),
                "super" => _ = import.pop(),
                _ => import.push(name),
            }
        }
        imports.push(import);
    }
    imports
}

fn module_of(file: &Path) -> PathBuf {
    match file.parent() {
        Some(folder) if file.ends_with("mod.rs") => folder.into(),
        _ => file.with_extension(""),
    }
}

#[test]
fn no_files_or_folders_side_by_side_import_each_other_in_a_ring() {
    let sources = sources();
    let modules: BTreeSet<PathBuf> = sources.keys().map(|file| module_of(file)).collect();
    let mut imports: BTreeMap<PathBuf, BTreeSet<PathBuf>> = BTreeMap::new();
    for (file, code) in &sources {
        let own = module_of(file);
        for import in imports_of(file, code) {
            // An import is one between the two neighbours at which the paths part.
            let common = own
                .iter()
                .zip(&import)
                .take_while(|(one, other)| one == other)
                .count();
            let importer: PathBuf = own.iter().take(common + 1).collect();
            let imported: PathBuf = import.iter().take(common + 1).collect();
            if own.iter().count() > common && modules.contains(&imported) {
                imports.entry(importer).or_default().insert(imported);
            }
        }
    }
    assert!(imports[Path::new("numeric/closure")].contains(Path::new("numeric/star")));
    // A module is in no ring if it imports none of those that are left, or if none of those imports it.
    loop {
        let is_free = |module: &&PathBuf| {
            imports[*module]
                .iter()
                .all(|other| !imports.contains_key(other))
                || imports.values().all(|others| !others.contains(*module))
        };
        let Some(free) = imports.keys().find(is_free).cloned() else {
            break;
        };
        imports.remove(&free);
    }
    assert!(imports.is_empty(), "a ring among {:?}", imports.keys());
}
