//! Running the real program in a folder of its own.

pub mod manual;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_gramata");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A temporary folder with copies of `grammars/` and `experiments/`.
pub struct Folder(tempfile::TempDir);

impl Folder {
    /// A temporary folder with no files in it.
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn new() -> Self {
        let folder = Self::empty();
        for part in ["grammars", "experiments"] {
            std::fs::create_dir(folder.path(part)).unwrap();
            for (name, bytes) in files(&Path::new(ROOT).join(part)) {
                std::fs::write(folder.path(part).join(name), bytes).unwrap();
            }
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command that runs the program in this folder. `$DATA` in an argument stands for the folder of corpora.
    pub fn command(&self, arguments: &str) -> Command {
        let data = || {
            std::fs::canonicalize(std::env::var_os("GRAMATA_DATA").expect("GRAMATA_DATA is set"))
                .unwrap()
        };
        let expand = |word: &str| {
            word.strip_prefix("$DATA/")
                .map_or_else(|| PathBuf::from(word), |rest| data().join(rest))
        };
        let mut command = Command::new(PROGRAM);
        command
            .args(arguments.split(' ').map(expand))
            .current_dir(&self.0);
        command
    }

    pub fn output(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        let output = self.output(&format!("{arguments} --json"));
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        serde_json::from_slice(&output.stdout).unwrap()
    }

    #[track_caller]
    pub fn number(&self, arguments: &str, pointer: &str) -> f64 {
        self.json(arguments)
            .pointer(pointer)
            .and_then(Value::as_f64)
            .unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&self, arguments: &str, cause: &str) {
        let output = self.output(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains(cause),
            "{arguments}: {message}"
        );
    }
}

/// The files directly in a folder.
pub fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = std::fs::read_dir(folder)
        .unwrap()
        .flatten()
        .filter(|entry| entry.path().is_file());
    entries
        .map(|entry| {
            (
                entry.file_name().into_string().unwrap(),
                std::fs::read(entry.path()).unwrap(),
            )
        })
        .collect()
}

/// A `PATH` on which `gramata` is the program under test.
pub fn path_with_program() -> String {
    let folder = Path::new(PROGRAM).parent().unwrap();
    format!("{}:{}", folder.display(), std::env::var("PATH").unwrap())
}
