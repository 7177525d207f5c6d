//! The `lzlfs` command.

mod args;
mod destination;
mod documents;
mod failure;
mod heap;
mod input;
mod listing;
mod output;
mod progress;
mod pump;
mod runner;
mod signals;
mod size;

use std::process::ExitCode;

use clap::Parser;

use args::Args;
use failure::{Failure, Severity};
use runner::Runner;

fn main() -> ExitCode {
    let args = match Args::try_parse() {
        Ok(args) => args,
        Err(error) => {
            // clap would exit with 2, which to a gzip user means only a warning.
            let printed = error.print().is_ok();
            return if printed && !error.use_stderr() {
                ExitCode::SUCCESS
            } else {
                ExitCode::FAILURE
            };
        }
    };
    let mut worst = None;
    let mut report = |failure: Failure| worst = worst.max(Some(failure.report(args.quiet)));
    match args.generate {
        Some(document) => documents::print(document).unwrap_or_else(report),
        None => match Runner::new(&args) {
            Ok(mut runner) => {
                args.inputs().for_each(|path| runner.run(path).unwrap_or_else(&mut report))
            }
            Err(failure) => report(failure),
        },
    }
    match worst {
        None => ExitCode::SUCCESS,
        Some(Severity::Error) => ExitCode::FAILURE,
        Some(Severity::Warning) => ExitCode::from(2),
    }
}
