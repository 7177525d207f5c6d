//! `--append`: adds the inputs to the archive as one batch.

use std::ops::ControlFlow;
use std::path::Path;

use lzlfs::Appender;
use same_file::Handle;

use crate::archive::batch::Target;
use crate::files::input::Input;
use crate::files::progress::Progress;
use crate::files::removal::{self, Removal};
use crate::files::{notes, walk};
use crate::message::escape::{escape, escape_path};
use crate::message::failure::{About, Failure, Outcome, Severity, tell};
use crate::message::listing;
use crate::stream::counted::Counted;
use crate::system::stdio;

/// What is left to do for an input once the batch counts.
struct Added {
    /// The entry's name and the input's, as they are printed.
    entry: String,
    input: String,
    read: u64,
    head: Vec<u8>,
    removal: Option<Outcome<Removal>>,
}

struct Batch<'a> {
    target: Target<'a>,
    /// Only the inputs for which something is left to do, since a tree may have millions.
    added: Vec<Added>,
    /// The bytes of all that were added.
    total: u64,
    /// The worst thing that has happened to an input.
    worst: Option<Severity>,
}

/// An input that fails is reported and left out. A failure of the archive is the error, and adds nothing.
pub fn append(target: Target) -> Outcome<Option<Severity>> {
    refuse_itself(target)?;
    let mut batch = Batch { target, added: Vec::new(), total: 0, worst: None };
    let mut paths = walk::inputs(target.args);
    // No archive is made until an input has opened.
    while let Some(found) = paths.next() {
        let Some(path) = batch.unless_failed(found) else { continue };
        if let Some(first) = batch.unless_failed(open(target, path.as_deref())) {
            let stored = batch.write(first, &mut paths)?;
            batch.conclude(stored);
        }
    }
    Ok(batch.worst)
}

/// Refuses the whole command, before anything is added, if it names the archive as an input.
fn refuse_itself(target: Target) -> Outcome {
    let is_archive = |path: Option<&Path>| match path {
        Some(path) => path.is_file() && Handle::from_path(path).is_ok_and(|file| target.is(&file)),
        None => stdio::stdin().is_ok_and(|file| target.is(&file)),
    };
    if target.args.inputs().any(is_archive) {
        return Err(Failure::error(escape_path(target.path), "cannot be appended to itself"));
    }
    Ok(())
}

fn open<'p>(target: Target, path: Option<&'p Path>) -> Outcome<Input<'p>> {
    let (input, args) = (Input::open(path)?, target.args);
    if target.is(&input.handle) {
        return Err(Failure::warning(input.name, "is the archive; skipped"));
    }
    if args.entry_name(path).len() > Appender::MAX_NAME {
        let problem = format!("the name of an entry has at most {} bytes", Appender::MAX_NAME);
        return Err(Failure::error(input.name, problem));
    }
    if args.rm && !args.force {
        removal::check(&input)?;
    }
    Ok(input)
}

impl Batch<'_> {
    fn unless_failed<T>(&mut self, outcome: Outcome<T>) -> Option<T> {
        let quiet = self.target.args.quiet;
        outcome.map_err(|failure| self.worst = self.worst.max(Some(failure.report(quiet)))).ok()
    }

    /// Adds the `first` input and all the others, and returns the bytes that they take once they are synced.
    fn write(
        &mut self,
        first: Input,
        others: &mut dyn Iterator<Item = walk::Found>,
    ) -> Outcome<u64> {
        let (target, args) = (self.target, self.target.args);
        let settings = target.memory.fit(args.settings(), &first, 0);
        let archive = target.lock_for_batch(&first, &settings)?;
        let progress = match args.has_several_inputs() {
            true => Progress::of(&escape_path(target.path), None, true, !args.quiet),
            false => Progress::start(&first, true, !args.quiet),
        };
        let show = |finished| {
            progress.set_finished(finished);
            ControlFlow::Continue(())
        };
        let (mut appender, start) = target.begin(
            &archive,
            &args.entry_name(first.path),
            (&settings.progress(&show), &progress),
        )?;
        self.add(&mut appender, first, &progress)?;
        for found in others {
            let Some(path) = progress.aside(|| self.unless_failed(found)) else { continue };
            let input = open(target, path.as_deref());
            if let Some(input) = progress.aside(|| self.unless_failed(input)) {
                if let Err(error) = appender.next_entry(&args.entry_name(input.path)) {
                    return Err(target.failure(appender.abort().err().unwrap_or(error)));
                }
                self.add(&mut appender, input, &progress)?;
            }
        }
        let end = appender.finish().map_err(|error| target.failure(error))?;
        archive.finish(start..end).map_err(|error| target.failure(error))?;
        Ok(end - start)
    }

    fn add(&mut self, appender: &mut Appender, mut input: Input, progress: &Progress) -> Outcome {
        let (target, args) = (self.target, self.target.args);
        if let Err(error) = appender.push_from(Counted(&mut input, &progress.read)) {
            // If the entry can still be discarded, the archive has not failed, so the input has.
            appender.discard_entry().map_err(|error| target.failure(error))?;
            progress.aside(|| self.unless_failed(Err::<(), _>(error).about(&input.name)));
            return Ok(());
        }
        let removal = (args.rm && removal::applies_to(&input)).then(|| Removal::of(&input));
        if removal.is_none() {
            progress.aside(|| notes::warn_if_changed(args, &input));
        }
        let Input { path, name, read, head, .. } = input;
        self.total += read;
        if !args.verbose && removal.is_none() && notes::unpacker(&head).is_none() {
            return Ok(());
        }
        self.added.push(Added {
            entry: escape(&args.entry_name(path)),
            input: name,
            read,
            head,
            removal,
        });
        Ok(())
    }

    /// Tells the sizes of a batch that has taken `stored` bytes, and removes its inputs if that was asked for.
    fn conclude(&mut self, stored: u64) {
        let (args, all) = (self.target.args, std::mem::take(&mut self.added));
        let (total, is_alone) = (self.total, all.len() == 1);
        // Only the whole batch has a size, so a packed input is blamed if such inputs can account for most of it.
        let packed = all.iter().filter(|added| notes::unpacker(&added.head).is_some());
        let is_mostly_packed = packed.map(|added| added.read).sum::<u64>() > stored / 2;
        for Added { entry, input, read, head, removal } in all {
            match is_alone {
                _ if !args.verbose => {}
                true => tell_sizes(&entry, read, stored),
                false => tell(format_args!("{entry}: {read} bytes")),
            }
            if is_mostly_packed {
                notes::tell_if_packed(args, (&input, &head), (read, stored));
            }
            if let Some(removal) = removal {
                self.unless_failed(removal.and_then(Removal::carry_out));
            }
        }
        if args.verbose && !is_alone && stored > 0 {
            tell_sizes(&escape_path(self.target.path), total, stored);
        }
    }
}

pub fn tell_sizes(name: &str, read: u64, stored: u64) {
    tell(format_args!("{name}: {read} -> {stored} bytes, ratio {}", listing::ratio(read, stored)));
}
