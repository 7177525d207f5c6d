//! `--append`: adds one input to the archive as an entry.

use std::fs;
use std::io;
use std::ops::ControlFlow;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use lzlfs::{Appender, Error, LocatedError, Source};

use crate::archive::locked::{LockedArchive, Unmade};
use crate::args::Args;
use crate::files::input::Input;
use crate::files::progress::Progress;
use crate::files::{notes, removal};
use crate::memory::Memory;
use crate::message::escape::{escape, escape_path};
use crate::message::failure::{About, Failure, Outcome, tell};
use crate::message::listing;
use crate::stream::counted::Counted;
use crate::system::stdio;

/// Refuses the whole command, before anything is added, if it names the archive as an input.
pub fn check_inputs(args: &Args, archive: &Path) -> Outcome {
    let metadata = |path: Option<&Path>| match path {
        Some(path) => fs::metadata(path),
        None => stdio::stdin()?.as_file().metadata(),
    };
    if args.inputs().any(|path| metadata(path).is_ok_and(|input| is_same(&input, archive))) {
        return Err(Failure::error(escape_path(archive), "cannot be appended to itself"));
    }
    Ok(())
}

fn is_same(input: &fs::Metadata, archive: &Path) -> bool {
    fs::metadata(archive).is_ok_and(|it| (it.dev(), it.ino()) == (input.dev(), input.ino()))
}

pub fn append(args: &Args, memory: &Memory, archive: &Path, path: Option<&Path>) -> Outcome {
    let mut input = Input::open(path)?;
    if is_same(&input.metadata, archive) {
        return Err(Failure::warning(input.name, "is the archive; skipped"));
    }
    let name = args.entry_name(path);
    if name.len() > Appender::MAX_NAME {
        let problem = format!("the name of an entry has at most {} bytes", Appender::MAX_NAME);
        return Err(Failure::error(input.name, problem));
    }
    if args.rm && !args.force {
        removal::check(&input)?;
    }
    let added = add(args, memory, archive, name, &mut input)?;
    if args.verbose {
        let (read, ratio) = (input.read, listing::ratio(input.read, added));
        tell(format_args!("{}: {read} -> {added} bytes, ratio {ratio}", escape(name)));
    }
    notes::tell_if_packed(args, &input, added);
    if args.rm && removal::applies_to(&input) {
        return removal::remove(&input);
    }
    notes::warn_if_changed(args, &input);
    Ok(())
}

/// Returns the bytes that the entry takes, once they are synced.
fn add(args: &Args, memory: &Memory, path: &Path, name: &[u8], input: &mut Input) -> Outcome<u64> {
    let subject = escape_path(path);
    // The archive would fail the next input in the same way.
    let failure = |error: io::Error| memory.explain_for(&subject, &error, None, 0).ending_the_run();
    let on_wait = || {
        if !args.quiet {
            tell(format_args!("lzlfs: {subject}: waiting for another append to finish"));
        }
    };
    let settings = memory.fit(args.settings(), input, 0);
    // Bad settings must show before a file is made, and some show only in use.
    if !path.exists() {
        Appender::new(&Unmade, name, &settings).map_err(|error| failure(error.into()))?;
    }
    let archive = LockedArchive::lock(path, input, on_wait).map_err(failure)?;
    let progress = Progress::start(input, true, !args.quiet);
    let show = |finished| {
        progress.set_finished(finished);
        ControlFlow::Continue(())
    };
    let found = archive.size().map_err(failure)?;
    let mut entry = Appender::new(&archive, name, &settings.progress(&show))
        .map_err(|error| failure(refusal(error)))?;
    let start = archive.size().map_err(failure)?;
    if start < found && !args.quiet {
        progress.tell(format_args!(
            "lzlfs: {subject}: warning: cut off {} bytes after the last complete entry, at offset {start}",
            found - start
        ));
    }
    if let Err(error) = entry.push_from(Counted(&mut *input, &progress.read)) {
        // An entry that still takes bytes has not failed, so the input has.
        if entry.push(&[]).is_err() {
            return Err(failure(error));
        }
        entry.abort().map_err(|error| failure(error.into()))?;
        return Err(error).about(&input.name);
    }
    let end = entry.finish().map_err(|error| failure(error.into()))?;
    archive.finish(start..end).map_err(failure)?;
    Ok(end - start)
}

fn refusal(error: LocatedError) -> io::Error {
    let advice = match error.error {
        Error::Io { action: "truncate", kind: io::ErrorKind::PermissionDenied, .. } => {
            "an unfinished entry must be cut off, which chattr +a forbids"
        }
        damage if damage.is_damage() => "nothing was added",
        _ => return error.into(),
    };
    io::Error::other(format!("{error}; {advice}"))
}
