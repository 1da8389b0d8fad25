//! What `--help` shows beyond clap's own layout: the commands by task, and the formats in one place.

use clap::builder::StyledStr;
use clap::{Command, ValueEnum};
use gramata::Format;

/// Commands that serve one purpose.
struct Task {
    heading: &'static str,
    commands: &'static [&'static str],
}

const TASKS: [Task; 7] = [
    Task {
        heading: "Approximate a grammar, and measure the loss",
        commands: &["approximate", "compare", "fit"],
    },
    Task {
        heading: "Run experiments",
        commands: &["example", "run"],
    },
    Task {
        heading: "Study a model and its sentences",
        commands: &["inspect", "counts", "sample", "score", "predict"],
    },
    Task {
        heading: "Make a model from another, from trees or from a family",
        commands: &["convert", "normalize", "intersect", "induce", "generate"],
    },
    Task {
        heading: "Decode a recogniser's CTC output",
        commands: &["decode", "spot"],
    },
    Task {
        heading: "Learn from text",
        commands: &["train", "tag", "correct", "evaluate", "derive"],
    },
    Task {
        heading: "Set up a shell",
        commands: &["completions"],
    },
];

/// The program, with its commands listed under their tasks. clap itself has one heading for them all.
pub(super) fn grouped_by_task(program: Command) -> Command {
    let style = *program.get_styles().get_header();
    let literal = *program.get_styles().get_literal();
    let width = widest(program.get_subcommands().map(Command::get_name));
    let mut template = String::from("{about}\n\n{usage-heading} {usage}\n");
    for Task { heading, commands } in TASKS {
        template += &format!("\n{style}{heading}:{style:#}\n");
        for name in commands {
            let about = program
                .find_subcommand(name)
                .and_then(Command::get_about)
                .expect("a task lists only commands, and each has a summary");
            template += &format!("  {literal}{name:width$}{literal:#}  {about}\n");
        }
    }
    template += &format!("\n{style}Options:{style:#}\n{{options}}{{after-help}}");
    program.help_template(template)
}

/// A table of the formats that `--from` and `--to` take, with a line for each.
pub(super) fn formats() -> String {
    let formats: Vec<_> = Format::value_variants()
        .iter()
        .filter_map(Format::to_possible_value)
        .collect();
    let width = widest(formats.iter().map(|format| format.get_name()));
    let mut table = String::from("Formats, for --from and --to:\n");
    for format in &formats {
        let name = format.get_name();
        let about = format.get_help().map(StyledStr::to_string);
        table += &format!("  {name:width$}  {}\n", about.unwrap_or_default());
    }
    table
}

fn widest<'a>(names: impl Iterator<Item = &'a str>) -> usize {
    names.map(str::len).max().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_command_has_one_task() {
        let program = super::super::Cli::command();
        let mut commands: Vec<&str> = program.get_subcommands().map(Command::get_name).collect();
        let mut listed = TASKS.map(|task| task.commands).concat();
        commands.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, commands);
    }
}
