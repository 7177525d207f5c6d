//! The flags `-1` to `-9`, of which the last one counts.

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};

/// `None` if no level was given, which leaves an archive its own.
pub struct Level(pub Option<u32>);

const LEVEL_FLAGS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(LEVEL_FLAGS.into_iter().zip('1'..).map(|(id, digit)| {
            let flag = Arg::new(id)
                .short(digit)
                .action(ArgAction::SetTrue)
                .overrides_with_all(LEVEL_FLAGS);
            match digit {
                '1' => flag
                    .long("fast")
                    .help("The fastest level; -2 to -8 lie between, and -6 is the default"),
                '9' => flag.long("best").help("The level with the smallest output"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = (1..).zip(LEVEL_FLAGS).find(|(_, id)| matches.get_flag(id));
        Ok(Self(given.map(|(level, _)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}

/// Refuses a level of several digits, which clap would read as several flags: `-12` as `-1 -2`.
pub fn check_digits(command: &mut Command, words: &[OsString]) -> Result<(), clap::Error> {
    command.build();
    let takes_value = |is_named: &dyn Fn(&Arg) -> bool| {
        let mut options = command.get_arguments().filter(|arg| arg.get_action().takes_values());
        options.any(|arg| is_named(arg) && !arg.is_require_equals_set())
    };
    let mut words = words.iter().skip(1).map(|word| word.to_string_lossy());
    while let Some(word) = words.next().filter(|word| word != "--") {
        let value_follows = if let Some(name) = word.strip_prefix("--") {
            takes_value(&|arg| arg.get_long() == Some(name))
        } else if let Some(letters) = word.strip_prefix('-') {
            let option = letters.find(|letter| takes_value(&|arg| arg.get_short() == Some(letter)));
            let flags = &letters[..option.unwrap_or(letters.len())];
            let mut numbers = flags.split(|letter: char| !letter.is_ascii_digit());
            if let Some(level) = numbers.find(|number| number.len() > 1 || *number == "0") {
                let problem = format!("there is no level {level}: the levels are -1 to -9");
                return Err(command.error(ErrorKind::InvalidValue, problem));
            }
            flags.len() + 1 == letters.len()
        } else {
            false
        };
        if value_follows {
            words.next();
        }
    }
    Ok(())
}
