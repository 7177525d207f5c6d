//! `--truncate`: keeps the first entries of an archive, and cuts off all that follows them.

use std::io;

use lzlfs::{Error, SeekReader, Settings, Source, Storage};

use crate::archive::batch::Target;
use crate::archive::entries::{OpenFile, starts_as_archive};
use crate::files::input::Input;
use crate::message::failure::{Outcome, tell};

pub fn truncate(target: Target, kept: usize) -> Outcome {
    let archive = target.lock(&Input::open(Some(target.path))?)?;
    // The archive may have been replaced during the wait for its lock.
    let input = Input::open(Some(target.path))?;
    let settings = target.memory.fit_ranges(Settings::new(), 0);
    let cut = || {
        let size = archive.size()?;
        let (count, end) = end_after(kept, &input, &settings)?;
        if end < size {
            archive.truncate(end).and_then(|()| archive.sync())?;
        }
        archive.finish(end..end).map(|()| (count - kept, size - end))
    };
    let (entries, bytes) = cut().map_err(|error| target.failure(error))?;
    if !target.args.quiet {
        let noun = if entries == 1 { "entry" } else { "entries" };
        tell(format_args!(
            "lzlfs: {}: cut off {entries} {noun} and {bytes} bytes; {kept} left",
            input.name
        ));
    }
    Ok(())
}

/// The number of entries, and where the first `kept` of them end.
fn end_after(kept: usize, input: &Input, settings: &Settings) -> io::Result<(usize, u64)> {
    if !starts_as_archive(input.slice()?) {
        return Err(io::Error::other(
            "not an archive, or its first bytes are damaged; nothing was cut off",
        ));
    }
    let file = OpenFile::open(input, settings);
    if kept == 0 {
        return Ok((file.map_or(0, |file| file.reader.entries().len()), 0));
    }
    let file = file?;
    let entries = file.entries()?;
    let last = kept - 1;
    let refusal = |problem| Err(io::Error::other(format!("{problem}; nothing was cut off")));
    let Some(entry) = entries.get(last) else {
        return refusal(format!("it has only {} entries", entries.len()));
    };
    let ends_batch = |entry: &lzlfs::Entry| entry.batch_end.is_some();
    let Some(end) = entry.batch_end else {
        let before = entries[..last].iter().rposition(ends_batch).map_or(0, |it| it + 1);
        let after = kept + entries[kept..].iter().position(ends_batch).map_or(0, |it| it + 1);
        return refusal(format!(
            "entries {before} to {} are one batch: keep {before} or {after}, or take any entries to a new archive with --copy",
            after - 1
        ));
    };
    // A later commit may be all that still lists these entries.
    let mut slice = file.slice;
    slice.len = end;
    let left = SeekReader::new(slice, settings).map_err(Error::from);
    match left.and_then(|left| left.size().map(|_| left.entries().len())) {
        Ok(count) if count == kept => Ok((entries.len(), end)),
        Err(error) if !error.is_damage() => Err(error.into()),
        _ => refusal(format!(
            "the index of entry {last} is damaged, so take the entries to a new archive with --copy"
        )),
    }
}
