//! The manual and `--help` are true: their commands run as they are written, and print what is shown.
//!
//! | In a page | What the test does |
//! |---|---|
//! | A block `sh` | Runs it; if it begins with `# needs X`, only in the test that is ignored by default |
//! | A block `output` after an `sh` | Compares it with what was printed, warnings included |
//! | A block such as `toml file=NAME` | Saves it under that name |
//! | A picture with a title, `![…](COPY "FILE")` | Checks that the page's commands wrote that file |
//!
//! With `GRAMATA_REFRESH_DOCS=1` it rewrites the outputs and the copies of pictures instead.

use std::path::Path;
use std::process::Command;

use crate::common::manual::Page;
use crate::common::{Folder, ROOT, path_with_program};
use clap::ValueEnum;

const REFRESH: &str = "GRAMATA_REFRESH_DOCS";

/// The start of every script. It makes `cargo` do nothing, since the program is built already and these tests must not
/// run themselves.
const PRELUDE: &str = "exec 2>&1\ncargo() { :; }\n";

fn shell(folder: &Folder, script: &str) -> std::process::Output {
    Command::new("sh")
        .args(["-ec", &format!("{PRELUDE}{script}")])
        .env("PATH", path_with_program())
        .env_remove("GRAMATA_DATA")
        .current_dir(folder.path(""))
        .output()
        .unwrap()
}

/// Runs a script and returns what it prints, without the lines of progress, which depend on the machine's speed.
#[track_caller]
fn run(folder: &Folder, script: &str) -> String {
    let output = shell(folder, script);
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{script}\n{printed}");
    let lines = printed.split_inclusive('\n');
    lines
        .filter(|line| !line.starts_with("progress:"))
        .collect()
}

/// Whether a script needs a program that a fresh machine lacks.
fn needs_a_program(script: &str) -> bool {
    script.starts_with("# needs ")
}

/// Whether a page is the tutorial or a guide. Those bring their own files, and so start in an empty folder.
fn is_lesson(page: &Page) -> bool {
    page.name == "docs/tutorial.md" || page.name.starts_with("docs/guides/")
}

/// A link or a picture.
struct Link {
    /// The target's path relative to the linking page; empty for a link within the page.
    file: String,
    heading: Option<String>,
    title: Option<String>,
}

fn links(page: &Page) -> Vec<Link> {
    let link = |rest: &str| {
        let inside = rest.split(')').next().unwrap();
        let mut parts = inside.split('"').map(str::trim);
        let mut target = parts.next().unwrap().split('#');
        Link {
            file: target.next().unwrap().into(),
            heading: target.next().map(String::from),
            title: parts.next().map(String::from),
        }
    };
    page.prose().split("](").skip(1).map(link).collect()
}

/// The numbers of scripts that have run, and of outputs that have been checked.
#[derive(Default)]
struct Checked {
    scripts: usize,
    outputs: usize,
    /// Whether the scripts that need other programs run too.
    has_programs: bool,
}

/// Does what a reader of the page would do, in a folder.
fn follow(page: &Page, folder: &Folder, checked: &mut Checked) {
    let is_refreshing = std::env::var_os(REFRESH).is_some();
    let mut refreshed = String::new();
    let mut copied_to = 0;
    let mut last_printed = None;
    for block in page.blocks() {
        let printed = last_printed.take();
        if let Some((_, name)) = block.info.split_once(" file=") {
            folder.write(name, block.code);
        } else if block.info == "sh" && (checked.has_programs || !needs_a_program(block.code)) {
            last_printed = Some(run(folder, block.code));
            checked.scripts += 1;
        } else if let ("output", Some(printed)) = (block.info, printed) {
            assert!(
                is_refreshing || printed == block.code,
                "{} shows\n{}\nbut the program prints\n{printed}\n{REFRESH}=1 rewrites it; then reread the text around it",
                page.name,
                block.code
            );
            refreshed += &page.text[copied_to..block.place.start];
            refreshed += &printed;
            copied_to = block.place.end;
            checked.outputs += 1;
        }
    }
    refreshed += &page.text[copied_to..];
    if refreshed != page.text {
        std::fs::write(page.path(), refreshed).unwrap();
    }

    for link in links(page) {
        let Some(original) = link.title.map(|title| folder.path(&title)) else {
            continue;
        };
        assert!(original.is_file(), "{}: no {original:?}", page.name);
        if is_refreshing {
            std::fs::copy(original, page.path().with_file_name(link.file)).unwrap();
        }
    }
}

#[test]
fn the_references_commands_run() {
    let mut checked = Checked::default();
    for page in Page::all().iter().filter(|page| !is_lesson(page)) {
        follow(page, &Folder::new(), &mut checked);
    }
    assert!(checked.scripts > 15);
}

#[test]
#[ignore = "needs GNU parallel, OpenFst and Graphviz"]
fn the_commands_that_need_other_programs_run() {
    let mut checked = Checked {
        has_programs: true,
        ..Checked::default()
    };
    for page in Page::all() {
        if page
            .blocks()
            .iter()
            .any(|block| needs_a_program(block.code))
        {
            follow(&page, &Folder::new(), &mut checked);
        }
    }
    assert!(checked.scripts >= 3);
}

#[test]
fn the_tutorial_and_the_guides_show_what_is_printed() {
    let mut checked = Checked::default();
    for page in Page::all().iter().filter(|page| is_lesson(page)) {
        follow(page, &Folder::empty(), &mut checked);
    }
    assert!(checked.outputs >= 10);
}

/// The anchor by which a link names a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    let is_kept = |c: char| c.is_alphanumeric() || " -_".contains(c);
    words.replace(|c| !is_kept(c), "").replace(' ', "-")
}

/// The files that `cargo package` takes. `None` in an unpacked package, where those are all the files there are.
fn packaged_files() -> Option<String> {
    if Path::new(ROOT).join("Cargo.toml.orig").exists() {
        return None;
    }
    let output = Command::new(env!("CARGO"))
        .args(["package", "--list", "--allow-dirty", "--offline"])
        .current_dir(ROOT)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    Some(String::from_utf8(output.stdout).unwrap())
}

#[test]
fn links_and_pictures_work_in_a_package_too() {
    let root = Path::new(ROOT).canonicalize().unwrap();
    let packaged = packaged_files();
    let mut count = 0;
    for page in Page::all() {
        for link in links(&page)
            .iter()
            .filter(|link| !link.file.contains("://"))
        {
            let target = match link.file.as_str() {
                "" => page.path(),
                file => page.path().with_file_name(file),
            };
            let Ok(target) = target.canonicalize() else {
                panic!("{}: there is no {}", page.name, link.file);
            };
            let name = target.strip_prefix(&root).unwrap().to_str().unwrap();
            if let Some(packaged) = &packaged {
                let is_packaged = packaged.lines().any(|file| file == name);
                assert!(is_packaged, "{}: Cargo.toml excludes {name}", page.name);
            }
            if let Some(heading) = &link.heading {
                let prose = Page::read(name).prose();
                let mut headings = prose.lines().filter(|line| line.starts_with('#'));
                let is_there = headings.any(|line| anchor(line) == *heading);
                assert!(is_there, "{}: {name} has no #{heading}", page.name);
            }
            count += 1;
        }
    }
    assert!(count > 50);
}

fn help(command: &str) -> String {
    run(&Folder::empty(), &format!("gramata help {command}"))
}

/// The commands in a help's listing, whose lines have a name and then a summary.
fn listed_commands(help: &str) -> Vec<String> {
    let entries = help.lines().filter_map(|line| line.strip_prefix("  "));
    entries
        .filter_map(|entry| Some(entry.split_once("  ")?.0))
        .filter(|name| name.starts_with(char::is_alphabetic) && *name != "help")
        .map(String::from)
        .collect()
}

/// Each command, and each kind of `train`.
fn commands() -> Vec<String> {
    let mut commands = listed_commands(&help(""));
    let kinds = listed_commands(&help("train"));
    commands.extend(kinds.iter().map(|kind| format!("train {kind}")));
    assert!(commands.len() >= 27);
    commands
}

#[test]
fn every_command_has_an_example_that_runs() {
    let folder = Folder::new();
    for command in commands() {
        let help = help(&command);
        let Some((_, example)) = help.split_once("Example:\n") else {
            panic!("{command} has no example");
        };
        run(&folder, example);
    }
}

#[test]
fn only_convert_lists_the_formats() {
    for command in commands() {
        let help = help(&command);
        for format in gramata::Format::value_variants() {
            let value = format.to_possible_value().unwrap();
            let line_end = format!("  {}\n", value.get_help().unwrap());
            let times = usize::from(command == "convert");
            assert_eq!(help.matches(&line_end).count(), times, "{help}");
        }
    }
    let refusal = Folder::empty().output("inspect any --from none").stderr;
    assert!(String::from_utf8(refusal).unwrap().contains("fst-backoff"));
}
