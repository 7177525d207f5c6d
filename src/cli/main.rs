//! The `lzlfs` command.

mod args;
mod attributes;
#[cfg(target_os = "linux")]
#[path = "../parallel/cgroup.rs"]
mod cgroup;
mod conversion;
mod destination;
mod documents;
mod failure;
mod heap;
mod input;
mod level;
mod limits;
mod listing;
mod memory;
mod output;
mod padding;
mod progress;
mod pump;
mod reference;
mod removal;
mod runner;
mod signals;
mod size;
mod sparse;
mod stdio;
mod summary;
mod walk;

use std::process::ExitCode;

use args::Args;
use failure::{About, Failure, Severity};
use runner::Runner;

fn main() -> ExitCode {
    let worst = match Args::from_command_line() {
        Ok(args) => run(&args),
        // clap would exit with 2, which to a gzip user means only a warning.
        Err(error) if error.use_stderr() => {
            let _ = error.print();
            Some(Severity::Error)
        }
        Err(help) => {
            let printed = stdio::stdout().and_then(|_| help.print()).about("(stdout)");
            printed.err().map(|failure| failure.report(false))
        }
    };
    match worst {
        None => ExitCode::SUCCESS,
        Some(Severity::Error) => ExitCode::FAILURE,
        Some(Severity::Warning) => ExitCode::from(2),
    }
}

/// Does all that was asked, and returns the worst thing that happened.
fn run(args: &Args) -> Option<Severity> {
    let report = |failure: Failure| failure.report(args.quiet);
    if let Some(document) = args.generate {
        return documents::print(document).err().map(report);
    }
    match Runner::new(args) {
        Ok(mut runner) => walk::inputs(args)
            .filter_map(|found| found.and_then(|path| runner.run(path.as_deref())).err())
            .map(report)
            .max(),
        Err(failure) => Some(report(failure)),
    }
}
