//! Gives the library a hash of its own source, so that a run never reuses rows that other code computed. The running
//! program's file would not do, since from Python that is the interpreter.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for input in ["src", "Cargo.toml", "Cargo.lock"].map(Path::new) {
        if input.exists() {
            println!("cargo::rerun-if-changed={}", input.display());
            hash_files(input, &mut hasher)?;
        }
    }
    println!(
        "cargo::rustc-env=GRAMATA_SOURCE_HASH={:016x}",
        hasher.finish()
    );
    Ok(())
}

/// Hashes a file, or all files under a folder in the order of their names.
fn hash_files(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_file() {
        fs::read(path)?.hash(hasher);
    } else if path.is_dir() {
        let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut children = entries.collect::<io::Result<Vec<_>>>()?;
        children.sort();
        for child in children {
            hash_files(&child, hasher)?;
        }
    }
    Ok(())
}
