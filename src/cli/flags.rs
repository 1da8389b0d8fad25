//! Flags that are made from the library's declarations of its options, and how messages name them.

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint};
use gramata::Wording;
use gramata::options::{Choice, Declaration, Kind, Options, Value};

/// A flag with more choices than this does not list them in its help.
const MOST_LISTED_CHOICES: usize = 10;

/// An options struct as a command's flags.
pub(super) struct Flags<T>(pub T);

impl<T: Options> clap::Args for Flags<T> {
    fn augment_args(command: Command) -> Command {
        with_flags(command, T::declarations())
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: Options> clap::FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        T::from_values(&mut |option| given_value(matches, option))
            .map(Self)
            .map_err(|refusal| usage_error(&refusal.message))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// Names the library's options as flags.
pub(super) struct AsFlags;

impl Wording for AsFlags {
    fn option(&self, name: &str) -> String {
        format!("--{}", long_name(name))
    }

    fn setting(&self, name: &str, value: &str) -> String {
        format!("pass {} {value}", self.option(name))
    }
}

/// The error for a wrong command line.
pub(super) fn usage_error(message: &gramata::Message) -> clap::Error {
    let text = message.worded(&AsFlags) + "\n";
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, text)
}

fn long_name(option: &str) -> String {
    option.replace('_', "-")
}

fn with_flags(command: Command, options: Vec<Declaration>) -> Command {
    command.args(options.into_iter().map(flag))
}

fn flag(option: Declaration) -> Arg {
    let mut flag = Arg::new(option.name)
        .long(long_name(option.name))
        .short(option.short)
        .visible_aliases(option.alias)
        .help(help(&option))
        .required(option.is_required)
        .conflicts_with_all(option.excludes);
    if let Some(needed) = option.needs {
        flag = flag.requires(needed);
    }
    if let Some(heading) = option.heading {
        flag = flag.help_heading(heading);
    }
    if option.kind == Kind::Switch {
        return flag.action(ArgAction::SetTrue);
    }
    let placeholder = option
        .placeholder
        .map_or_else(|| option.name.to_uppercase(), String::from);
    flag = flag
        .value_name(placeholder)
        .allow_negative_numbers(option.kind == Kind::Number)
        .allow_hyphen_values(option.takes_hyphen);
    if is_repeatable(option.kind) {
        flag = flag.action(ArgAction::Append).value_delimiter(',');
    }
    with_value_parser(flag, option)
}

fn with_value_parser(flag: Arg, option: Declaration) -> Arg {
    match option.kind {
        Kind::Path => flag
            .value_parser(PathBufValueParser::new().map(Value::Path))
            .value_hint(ValueHint::AnyPath),
        Kind::Choice { .. } => {
            let choices = option.choices();
            let names = PossibleValuesParser::new(choices.iter().map(Choice::to_possible_value));
            flag.value_parser(names.map(Value::Text))
                .hide_possible_values(choices.len() > MOST_LISTED_CHOICES)
        }
        kind => flag.value_parser(move |text: &str| {
            let value = kind.parse(text);
            match option.check(&value) {
                Ok(()) => Ok(value),
                Err(_) => Err(format!("expected {}", option.expectation())),
            }
        }),
    }
}

fn is_repeatable(kind: Kind) -> bool {
    matches!(kind, Kind::Names | Kind::Assignments)
}

fn given_value(matches: &ArgMatches, option: &Declaration) -> Option<Value> {
    if option.kind == Kind::Switch {
        return matches.get_flag(option.name).then_some(Value::Switch(true));
    }
    let mut values = matches.get_many::<Value>(option.name)?.cloned();
    if is_repeatable(option.kind) {
        Some(Value::List(values.collect()))
    } else {
        values.next()
    }
}

/// The first paragraph of the option's doc in plain text, and its default.
fn help(option: &Declaration) -> String {
    let summary = &option.paragraphs()[0];
    let mut help = String::new();
    for (at, piece) in summary.trim_end_matches('.').split('`').enumerate() {
        let is_code = at % 2 == 1;
        let is_option = piece.chars().all(|c| c.is_ascii_lowercase() || c == '_');
        if is_code && is_option {
            help += &AsFlags.option(piece);
        } else if is_code && piece.contains(' ') {
            help += &format!("`{piece}`");
        } else {
            help += piece;
        }
    }
    match &option.default {
        None | Some(Value::Switch(_)) => help,
        Some(default) => format!("{help} [default: {default}]"),
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    /// Returns how many flags the helps of `command` and its subcommands name.
    fn check_named_flags(command: &Command) -> usize {
        let mut count: usize = command.get_subcommands().map(check_named_flags).sum();
        for help in command.get_arguments().filter_map(Arg::get_help) {
            for rest in help.to_string().split("--").skip(1) {
                let name = rest.split([' ', ',', ':', ';', '.']).next();
                let mut flags = command.get_arguments();
                assert!(flags.any(|flag| flag.get_long() == name), "{help}");
                count += 1;
            }
        }
        count
    }

    #[test]
    fn flags_and_their_help_refer_only_to_flags_of_their_command() {
        let program = super::super::Cli::command();
        assert!(check_named_flags(&program) > 10);
        // This holds each flag's needs and exclusions against its command.
        program.debug_assert();
    }
}
