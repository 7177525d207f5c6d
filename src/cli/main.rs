//! The `lzlfs` command. Each module imports only from those that are listed before it:
//! `system`, `message`, `args`, `stream`, `files`, `memory`, `archive`, `convert`, `runner`.

mod archive;
mod args;
mod convert;
mod documents;
mod files;
mod memory;
mod message;
mod runner;
mod stream;
mod system;

use std::process::ExitCode;

use archive::batch::Target;
use archive::{append, copy, truncate};
use args::{Args, usage};
use files::reference::ReferenceFile;
use files::{progress, walk};
use memory::Memory;
use message::failure::{Outcome, Severity};
use runner::Runner;
use system::signals;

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
    let target = |path| Target { args, memory: &memory, path, held: 0 };
    match (&args.append, args.copy.first(), args.truncate) {
        (Some(archive), Some(source), _) => return copy::copy(target(archive), source),
        (Some(archive), ..) => return append::append(target(archive)),
        (.., Some(kept)) => return truncate::truncate(target(&args.files[0]), kept).map(|()| None),
        _ => {}
    }
    let reference =
        args.patch_from.as_ref().map(|path| ReferenceFile::open(args, path)).transpose()?;
    memory.reference_len = reference.as_ref().map_or(0, |file| file.len);
    let (mut runner, mut worst) = (Runner::new(args, memory, reference.as_ref())?, None);
    for found in walk::inputs(args) {
        match found.and_then(|path| runner.run(path.as_deref())) {
            Ok(()) => {}
            Err(failure) => worst = worst.max(Some(failure.report(args.quiet))),
        }
    }
    Ok(worst)
}
