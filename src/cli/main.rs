//! The `lzlfs` command.

#[cfg(unix)]
mod appending;
#[cfg(unix)]
mod archive;
mod args;
mod attributes;
mod blocking;
mod catalog;
#[cfg(target_os = "linux")]
#[path = "../parallel/cgroup.rs"]
mod cgroup;
mod conversion;
mod counted;
mod decoding;
mod destination;
mod documents;
mod escape;
mod failure;
mod file_system;
mod heap;
mod input;
mod level;
mod limits;
mod listing;
mod memory;
mod notes;
mod output;
mod padding;
mod pauses;
mod progress;
mod pump;
mod recovery;
mod reference;
mod removal;
mod runner;
mod signals;
mod size;
mod sparse;
mod stdio;
mod stored;
mod summary;
mod usage;
mod walk;

/// The library appends to files only on Unix.
#[cfg(not(unix))]
mod appending {
    use std::path::Path;

    use crate::args::Args;
    use crate::failure::{Failure, Outcome};
    use crate::memory::Memory;

    pub fn check_inputs(_: &Args, _: &Path) -> Outcome {
        Err(Failure::error("--append", "is not supported on this system"))
    }

    pub fn append(args: &Args, _: &Memory, archive: &Path, _: Option<&Path>) -> Outcome {
        check_inputs(args, archive)
    }
}

use std::process::ExitCode;

use args::Args;
use failure::{Outcome, Severity};
use memory::Memory;
use reference::ReferenceFile;
use runner::Runner;

fn main() -> ExitCode {
    let worst = match Args::from_command_line() {
        Ok(args) => run(&args).unwrap_or_else(|failure| Some(failure.report(args.quiet))),
        // clap would exit with 2, which to a gzip user means only a warning.
        Err(error) if error.use_stderr() => {
            let _ = error.print();
            Some(Severity::Error)
        }
        Err(help) => documents::print_help(&help).err().map(|failure| failure.report(false)),
    };
    match worst {
        None => ExitCode::SUCCESS,
        Some(Severity::Error) => ExitCode::FAILURE,
        Some(Severity::Warning) => ExitCode::from(2),
    }
}

/// Does all that was asked, and returns the worst thing that happened to an input.
fn run(args: &Args) -> Outcome<Option<Severity>> {
    if let Some(document) = args.generate {
        return documents::print(document).map(|()| None);
    }
    usage::check(args)?;
    let mut memory = Memory::new(args);
    signals::watch(progress::tell_current);
    let reference =
        args.patch_from.as_ref().map(|path| ReferenceFile::open(args, path)).transpose()?;
    memory.reference_len = reference.as_ref().map_or(0, |file| file.len);
    let (mut runner, mut worst) = (Runner::new(args, memory, reference.as_ref())?, None);
    for found in walk::inputs(args) {
        match found.and_then(|path| runner.run(path.as_deref())) {
            Ok(()) => {}
            Err(failure) if failure.ends_run => return Err(failure),
            Err(failure) => worst = worst.max(Some(failure.report(args.quiet))),
        }
    }
    Ok(worst)
}
