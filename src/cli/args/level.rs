//! The flags `-1` to `-9`, of which the last one counts. zstd's `-10` to `-22` stand for `-9`.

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
                '9' => flag
                    .long("best")
                    .help("The level with the smallest output; -10 to -22 mean the same"),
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

impl Level {
    /// The second digit of `-10` or `-20`. Only the parser is given it, since completions offer hidden flags too.
    pub fn zero() -> Arg {
        Arg::new("0").short('0').action(ArgAction::SetTrue).hide(true)
    }

    /// The level, if the last one given has two digits. clap reads those as two flags: `-12` as `-1 -2`.
    pub fn of_two_digits(
        command: &mut Command,
        words: &[OsString],
    ) -> Result<Option<Self>, clap::Error> {
        let mut last = None;
        for number in numbers(command, words) {
            last = match number.parse::<u32>() {
                Ok(1..=9) if number.len() == 1 => None,
                Ok(10..=22) if number.len() == 2 => Some(Self(Some(9))),
                _ => {
                    let problem = format!("there is no level {number}: the levels are -1 to -9");
                    return Err(command.error(ErrorKind::InvalidValue, problem));
                }
            };
        }
        Ok(last)
    }
}

/// The digits of each level among the `words`, in order.
fn numbers(command: &mut Command, words: &[OsString]) -> Vec<String> {
    command.build();
    let takes_value = |is_named: &dyn Fn(&Arg) -> bool| {
        let mut options = command.get_arguments().filter(|arg| arg.get_action().takes_values());
        options.any(|arg| is_named(arg) && !arg.is_require_equals_set())
    };
    let mut words = words.iter().skip(1).map(|word| word.to_string_lossy());
    let mut found = Vec::new();
    while let Some(word) = words.next().filter(|word| word != "--") {
        let value_follows = if let Some(name) = word.strip_prefix("--") {
            let flag = command.get_arguments().find(|arg| arg.get_long() == Some(name));
            found
                .extend(flag.and_then(Arg::get_short).filter(char::is_ascii_digit).map(Into::into));
            takes_value(&|arg| arg.get_long() == Some(name))
        } else if let Some(letters) = word.strip_prefix('-') {
            let option = letters.find(|letter| takes_value(&|arg| arg.get_short() == Some(letter)));
            let flags = &letters[..option.unwrap_or(letters.len())];
            let numbers = flags.split(|letter: char| !letter.is_ascii_digit());
            found.extend(numbers.filter(|number| !number.is_empty()).map(Into::into));
            flags.len() + 1 == letters.len()
        } else {
            false
        };
        if value_follows {
            words.next();
        }
    }
    found
}
