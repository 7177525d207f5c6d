//! `--copy`: adds entries of another archive as one batch.

use std::io;
use std::ops::ControlFlow;
use std::path::Path;

use lzlfs::{Entry, Error};

use crate::archive::append::tell_sizes;
use crate::archive::batch::Target;
use crate::archive::entries::{OpenFile, tell_damaged};
use crate::files::input::Input;
use crate::files::progress::Progress;
use crate::message::escape::{escape, escape_path};
use crate::message::failure::{Failure, Outcome, Severity, library_error};

/// The reading of the source takes this fraction of a memory limit.
const READER_DIVISOR: u64 = 3;

pub fn copy(target: Target, source: &Path) -> Outcome<Option<Severity>> {
    let (args, memory) = (target.args, target.memory);
    let input = Input::open((source.as_os_str() != "-").then_some(source))?;
    if target.is(&input.handle) {
        return Err(Failure::error(escape_path(target.path), "cannot be appended to itself"));
    }
    let failure = |error: io::Error| {
        let error = match library_error(&error) {
            Some(Error::MemoryLimit { needed }) => {
                Error::MemoryLimit { needed: needed.saturating_mul(READER_DIVISOR + 1) }.into()
            }
            _ => error,
        };
        memory.explain_for(&input.name, &error, None, 0)
    };
    let (held, piece) =
        (memory.for_ranges().map(|it| it / READER_DIVISOR), memory.piece() / READER_DIVISOR + 1);
    let reading = args.settings();
    let reading = held.map_or(reading, |held| reading.memory_limit(held.saturating_sub(piece)));
    let mut file = OpenFile::open(&input, &reading).map_err(failure)?;
    file.warn_of_torn_tail(args, &input);
    let (entries, loss) = choose(target, &mut file, piece).map_err(failure)?;
    if let Some(last) = entries.last() {
        let target = Target { held: held.unwrap_or(0), ..target };
        write(target, (&input, &mut file, piece), (&entries, last.level), &failure)?;
    }
    Ok(loss.map(|loss| Failure::error(&input.name, loss).report(args.quiet)))
}

/// The entries to copy, and under `--recover` an account of what is left out.
fn choose(
    target: Target,
    file: &mut OpenFile,
    piece: u64,
) -> io::Result<(Vec<Entry>, Option<String>)> {
    let (args, mut whole, mut damaged) = (target.args, Vec::new(), 0);
    let hidden = file.check_end().err().filter(|_| !args.chooses_entry() || args.last.is_some());
    if let (Some(error), false) = (&hidden, args.recover) {
        return Err(io::Error::other(format!("{error}; --recover copies the entries before that")));
    }
    for number in file.chosen(args)? {
        let entry = file.reader.entries()[number].clone();
        if args.recover && !file.is_whole(&entry, piece)? {
            tell_damaged(number, &entry);
            damaged += 1;
        } else if entry.is_placeholder {
            return Err(io::Error::other(format!(
                "damage has cost entry {number} its name; --recover leaves it out"
            )));
        } else {
            whole.push(entry);
        }
    }
    let account = format!("damaged: entries copied: {}, left out: {damaged}", whole.len());
    let hidden = hidden.map(|error| format!("{account}; any later ones are hidden: {error}"));
    Ok((whole, hidden.or((damaged > 0).then_some(account))))
}

/// A new archive gets the source's `level`, unless one is given.
fn write(
    target: Target,
    (input, file, piece): (&Input, &mut OpenFile, u64),
    (entries, level): (&[Entry], u32),
    failure: &dyn Fn(io::Error) -> Failure,
) -> Outcome {
    let (args, total) =
        (target.args, entries.iter().fold(0, |sum, it| it.size.saturating_add(sum)));
    let is_new = !target.path.metadata().is_ok_and(|archive| archive.len() > 0);
    let settings =
        if is_new && !args.has_level() { args.settings().level(level) } else { args.settings() };
    let settings = target.memory.fit(settings, input, target.held);
    let archive = target.lock_for_batch(input, &settings)?;
    let progress = Progress::of(&input.name, Some(total), true, !args.quiet);
    let show = |finished| {
        progress.set_finished(finished);
        ControlFlow::Continue(())
    };
    let (mut appender, start) =
        target.begin(&archive, &entries[0].name, (&settings.progress(&show), &progress))?;
    for (number, entry) in entries.iter().enumerate() {
        let mut appended = if number > 0 { appender.next_entry(&entry.name) } else { Ok(()) };
        let read = file.for_each_piece(entry.offset..entry.offset + entry.size, piece, |bytes| {
            appended = appended.and_then(|()| appender.push(bytes));
            Ok(appended?)
        });
        let failure = match (appended, read) {
            (Ok(()), Ok(())) => continue,
            (Err(error), _) => target.failure(error),
            (_, Err(error)) if library_error(&error).is_some_and(Error::is_damage) => {
                Failure::error(
                    &input.name,
                    format_args!(
                        "entry '{}': {error}; nothing was added; --recover leaves damaged entries out",
                        escape(&entry.name)
                    ),
                )
            }
            (_, Err(error)) => failure(error),
        };
        // If this fails too, what stays is a torn tail.
        let _ = appender.abort();
        return Err(failure);
    }
    let end = appender.finish().map_err(|error| target.failure(error))?;
    archive.finish(start..end).map_err(|error| target.failure(error))?;
    if args.verbose {
        progress.aside(|| tell_sizes(&escape_path(target.path), total, end - start));
    }
    Ok(())
}
