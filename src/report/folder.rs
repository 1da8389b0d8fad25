//! A report's folder, in which a run replaces or removes only what a run wrote.
//!
//! A hidden file, the manifest, lists those files with their checksums. A folder without a manifest may hold a report
//! of gramata's first release, whose files are recognised by their content.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::formats::text::output::{cannot_write, write_file, write_files};

pub(crate) const PAGE: &str = "index.html";
/// The subfolder for the models that a run builds. It is the only subfolder whose files the manifest lists.
pub(crate) const MODELS: &str = "models";
pub(super) const RESULTS: &str = "results.json";
const MANIFEST: &str = ".files.json";
const MANIFEST_VERSION: u32 = 1;
/// Text that every page of the first release contains, and that no other page is likely to.
const RELEASED_PAGE_MARK: &str =
    "<p class=\"key\">An exact value looks like <span class=\"exact\">1.25</span>";
/// The stems of the tables' files in reports of the first release.
const RELEASED_TABLES: [&str; 5] = [
    "comparison",
    "lattices",
    "decoders",
    "correction",
    "recognition",
];
const TABLE_ENDINGS: [&str; 3] = ["csv", "md", "tex"];

/// A file of a report, named within its folder.
#[derive(Clone)]
pub(crate) struct File {
    name: String,
    checksum: String,
    content: Content,
}

#[derive(Clone)]
enum Content {
    Bytes(Vec<u8>),
    /// A file that may be too large for memory. It waits under its final name in this temporary folder.
    Staged(Arc<TempDir>),
}

impl File {
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        Self {
            name: name.into(),
            checksum: checksum(&bytes[..]).expect("memory can be read"),
            content: Content::Bytes(bytes),
        }
    }

    /// A file that is already written, under `name` in a temporary folder.
    pub fn staged(name: String, folder: Arc<TempDir>) -> Result<Self> {
        let path = folder.path().join(&name);
        Ok(Self {
            name,
            checksum: checksum_at(&path).map_err(|cause| Error::io(&path, &cause))?,
            content: Content::Staged(folder),
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    format_version: u32,
    /// Each file's name with its checksum. While a report is being replaced, a file has two.
    files: BTreeMap<String, BTreeSet<String>>,
}

impl Manifest {
    /// The manifest of some pairs of a file's name and its checksum.
    fn of<'a>(files: impl IntoIterator<Item = (&'a String, &'a String)>) -> Self {
        let mut manifest = Self {
            format_version: MANIFEST_VERSION,
            files: BTreeMap::new(),
        };
        for (name, checksum) in files {
            let checksums = manifest.files.entry(name.clone()).or_default();
            checksums.insert(checksum.clone());
        }
        manifest
    }

    fn text(&self) -> Vec<u8> {
        format!("{:#}\n", serde_json::json!(self)).into()
    }
}

/// The SHA-256 hash of `content` without its carriage returns, which version control may add.
fn checksum(mut content: impl BufRead) -> io::Result<String> {
    let mut hash = Sha256::new();
    while let block @ [_, ..] = content.fill_buf()? {
        let plain = memchr::memchr(b'\r', block).unwrap_or(block.len());
        hash.update(&block[..plain]);
        let read = block.len().min(plain + 1);
        content.consume(read);
    }
    Ok(hash
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}

/// The checksum of a regular file. A pipe or a device counts as missing, since reading it might never end.
fn checksum_at(path: &Path) -> io::Result<String> {
    if !path.is_file() {
        return Err(io::ErrorKind::NotFound.into());
    }
    checksum(BufReader::new(std::fs::File::open(path)?))
}

/// Renames a file, or copies it if that fails, as when a symbolic link leads to another disk.
fn move_file(from: &Path, to: &Path) -> Result<()> {
    std::fs::rename(from, to)
        .or_else(|_| std::fs::copy(from, to).map(drop))
        .map_err(|cause| cannot_write(to, &cause))
}

/// A file's name up to its first dot. A model's file and its symbol table have the same stem.
fn stem(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()?.split('.').next()
}

pub(crate) struct Folder {
    path: PathBuf,
    /// The files that an earlier run wrote and nobody has changed, with their checksums.
    own: BTreeMap<String, String>,
    /// The names in `own` that must not be removed, because this run has read those files.
    kept: BTreeSet<String>,
}

impl Folder {
    /// Finds the files in a folder that an earlier run wrote. The folder need not exist.
    ///
    /// # Errors
    /// If the page or the results would replace a file that no run wrote.
    pub fn open(path: &Path) -> Result<Self> {
        let mut folder = Self {
            path: path.to_owned(),
            own: BTreeMap::new(),
            kept: BTreeSet::new(),
        };
        let manifest = folder
            .read(MANIFEST)
            .map(|bytes| serde_json::from_slice::<Manifest>(&bytes));
        folder.own = match manifest {
            Some(Ok(manifest)) if manifest.format_version == MANIFEST_VERSION => {
                folder.unchanged(manifest)
            }
            Some(_) => return Err(folder.refusal(MANIFEST)),
            None => {
                let names = folder.released().into_iter();
                names
                    .filter_map(|name| folder.with_checksum(name))
                    .collect()
            }
        };
        folder.require_free([PAGE, RESULTS])?;
        Ok(folder)
    }

    /// Protects from removal those of the `models` that an earlier run wrote here, with their symbol tables. Unless
    /// this run writes them again, they drop out of the manifest and become the user's files.
    pub fn keeping(mut self, models: &[PathBuf]) -> Self {
        let Ok(of_models) = self.path.join(MODELS).canonicalize() else {
            return self;
        };
        for model in models.iter().filter_map(|path| path.canonicalize().ok()) {
            if model.parent() == Some(&of_models) {
                let is_part = |name: &&String| {
                    Path::new(name).starts_with(MODELS) && stem(Path::new(name)) == stem(&model)
                };
                self.kept.extend(self.own.keys().filter(is_part).cloned());
            }
        }
        self
    }

    /// Writes the `files`, each whole or not at all, and removes the earlier run's files that are not among them.
    pub fn replace(&self, files: &[File]) -> Result<()> {
        let is_new = |file: &&File| {
            !self.own.contains_key(&file.name)
                && checksum_at(&self.path.join(&file.name)).ok().as_ref() != Some(&file.checksum)
        };
        self.require_free(files.iter().filter(is_new).map(|file| file.name.as_str()))?;
        let of_models = self.path.join(MODELS);
        if files
            .iter()
            .any(|file| Path::new(&file.name).starts_with(MODELS))
        {
            std::fs::create_dir_all(&of_models)
                .map_err(|cause| cannot_write(&of_models, &cause))?;
        }

        // Until the end the manifest lists both the old and the new files, so that the next run can replace either if
        // this one is killed.
        let manifest_path = self.path.join(MANIFEST);
        let listed = files.iter().map(|file| (&file.name, &file.checksum));
        let interim_manifest = Manifest::of(self.own.iter().chain(listed.clone())).text();
        let paths: Vec<PathBuf> = files
            .iter()
            .map(|file| self.path.join(&file.name))
            .collect();
        let mut contents = vec![(manifest_path.as_path(), interim_manifest.as_slice())];
        for (path, file) in paths.iter().zip(files) {
            if let Content::Bytes(bytes) = &file.content {
                contents.push((path, bytes));
            }
        }
        write_files(contents)?;
        for (path, file) in paths.iter().zip(files) {
            if let Content::Staged(folder) = &file.content {
                move_file(&folder.path().join(&file.name), path)?;
            }
        }

        let new_names: BTreeSet<&String> = files.iter().map(|file| &file.name).collect();
        for old in self.own.keys().filter(|old| !self.kept.contains(*old)) {
            if !new_names.contains(old) {
                let path = self.path.join(old);
                std::fs::remove_file(&path).map_err(|cause| Error::io(&path, &cause))?;
            }
        }
        if self
            .own
            .keys()
            .any(|old| Path::new(old).starts_with(MODELS))
        {
            // This fails, as it should, unless the folder is empty.
            _ = std::fs::remove_dir(of_models);
        }
        write_file(&manifest_path, &Manifest::of(listed).text())
    }

    fn read(&self, name: &str) -> Option<Vec<u8>> {
        let path = self.path.join(name);
        if path.is_file() {
            std::fs::read(path).ok()
        } else {
            None
        }
    }

    fn with_checksum(&self, name: String) -> Option<(String, String)> {
        let checksum = checksum_at(&self.path.join(&name)).ok()?;
        Some((name, checksum))
    }

    /// Fails unless each name is unused, or belongs to a file that a run wrote.
    fn require_free<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
        for name in names {
            if !self.own.contains_key(name) && self.path.join(name).symlink_metadata().is_ok() {
                return Err(self.refusal(name));
            }
        }
        Ok(())
    }

    fn refusal(&self, name: &str) -> Error {
        Error::unusable_file(
            &self.path.join(name),
            "no run wrote this file, or it has been changed since, so it is not replaced; \
             move it, or choose another folder",
        )
    }

    /// The manifest's files whose checksums still match. A name is ignored unless it lies directly in the report's
    /// folder or in [`MODELS`].
    fn unchanged(&self, manifest: Manifest) -> BTreeMap<String, String> {
        let is_in_folder = |name: &&String| {
            let name = name.strip_prefix(&format!("{MODELS}/")).unwrap_or(name);
            Path::new(name).file_name().is_some_and(|own| own == name)
        };
        let names = manifest.files.keys().filter(is_in_folder);
        names
            .filter_map(|name| self.with_checksum(name.clone()))
            .filter(|(name, checksum)| manifest.files[name].contains(checksum))
            .collect()
    }

    /// The files of a report that has no manifest: the results, the page, the plots that the page shows, and the table.
    fn released(&self) -> Vec<String> {
        let text = |name: &str| String::from_utf8(self.read(name)?).ok();
        let results = text(RESULTS)
            .and_then(|text| serde_json::from_str::<serde_json::Value>(&text).ok())
            .unwrap_or_default();
        if results["format_version"] != 1
            || !results["title"].is_string()
            || !results["warnings"].is_array()
        {
            return Vec::new();
        }
        let mut names = vec![RESULTS.to_owned()];
        for stem in RELEASED_TABLES {
            let table = TABLE_ENDINGS.map(|ending| format!("{stem}.{ending}"));
            if table.iter().all(|name| self.path.join(name).is_file()) {
                names.extend(table);
            }
        }
        let Some(page) = text(PAGE).filter(|page| page.contains(RELEASED_PAGE_MARK)) else {
            return names;
        };
        names.push(PAGE.into());
        let Ok(entries) = std::fs::read_dir(&self.path) else {
            return names;
        };
        for entry in entries.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_shown =
                || text(&name).is_some_and(|svg| page.contains(&format!(">{svg}<figcaption>")));
            if let Some(stem) = name.strip_suffix(".svg")
                && is_shown()
            {
                names.extend([format!("{stem}.png"), name]);
            }
        }
        names
    }
}
