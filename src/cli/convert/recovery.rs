//! `--recover`: writes all that can be verified, and lists what cannot.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use lzlfs::{Entry, Error, Recovered, Source};

use super::job::Conversion;
use crate::archive::entries::{OpenFile, tell_damaged};
use crate::files::input::Input;
use crate::files::output::Output;
use crate::files::progress::Progress;
use crate::files::slice::FileSlice;
use crate::message::failure::{library_error, locate};
use crate::stream::counted::Counted;
use crate::stream::pump;
use crate::system::file_system::close;

/// Returns an account of the losses, if there are any.
pub fn recover(
    job: &Conversion,
    input: &mut Input,
    output: &mut Output,
) -> io::Result<Option<String>> {
    let copy = (!input.holds_data()).then(|| spool(input)).transpose()?;
    let slice = copy.as_ref().map_or_else(|| input.slice(), |copy| FileSlice::new(copy, 0))?;
    let settings = job.memory.fit_ranges(job.settings, job.held);
    let file = OpenFile::of_slice(slice, &settings);
    let (file, range) = match job.args.chooses_entry() {
        true => file.and_then(|file| file.selection(job.args).map(|range| (Ok(file), range)))?,
        false => (file, 0..u64::MAX),
    };
    let entries = file.as_ref().map_or(&[][..], |file| file.reader.entries());
    let (name, progress) = (&input.name, job.progress);
    let damaged = BTreeSet::new();
    let mut losses = Losses {
        name,
        progress,
        open: None,
        bytes: 0,
        gaps: 0,
        entries,
        origin: range.start,
        damaged,
    };
    let source = Watched { slice, failures: Mutex::default() };
    let result = lzlfs::recover_range(&source, range.clone(), &settings, |part| match part {
        Recovered::Bytes(bytes) => {
            losses.close();
            Counted(&mut *output, &job.progress.written).write_all(bytes)
        }
        Recovered::Lost { len } => {
            losses.add(output.written..output.written.saturating_add(len));
            output.write_zeros(len)
        }
        Recovered::Unknown { offset } => {
            losses.add_gap(offset, output.written);
            Ok(())
        }
    });
    losses.close();
    // The only damage that ends a recovery is an input with no frame at all.
    result.map_err(|error| locate(error, 0))?;
    for Range { start, end } in source.unreadable() {
        let (name, len) = (&input.name, end - start);
        job.progress.tell(format_args!("lzlfs: {name}: cannot read {len} bytes at offset {start}"));
    }
    losses.mark(range.start.saturating_add(output.written)..range.end);
    for &number in &losses.damaged {
        job.progress.aside(|| tell_damaged(number, &entries[number]));
    }
    let account = losses.account(output.written);
    if account.is_none() && !job.args.quiet && !job.args.chooses_entry() && hides_entries(&file) {
        job.progress.tell(format_args!(
            "lzlfs: {}: warning: no data is lost, but damage hides some from --range and --entry",
            input.name
        ));
    }
    if copy.is_none() {
        input.read = slice.len;
    }
    Ok(account)
}

/// Whether damage hides the end of a file, or the name of an entry.
fn hides_entries(file: &io::Result<OpenFile>) -> bool {
    match file {
        Ok(file) => {
            file.reader.size().is_err() || file.reader.entries().iter().any(|it| it.is_placeholder)
        }
        Err(error) => {
            library_error(error).is_some_and(|it| it.is_damage() || matches!(it, Error::Io { .. }))
        }
    }
}

/// Recovery reads back and forth, so a stream is copied to an unnamed temporary file.
fn spool(input: &mut Input) -> io::Result<File> {
    let failed = |error| io::Error::other(format!("--recover needs a temporary copy: {error}"));
    let mut copy = tempfile::tempfile().map_err(failed)?;
    pump::pour(input, |bytes| copy.write_all(bytes).map_err(failed))?;
    let kept = copy.try_clone().map_err(failed)?;
    close(copy).map_err(failed).map(|()| kept)
}

/// Notes which parts of the input cannot be read. The library tries a failed read again with less, so the
/// last read at an offset tells.
struct Watched<'a> {
    slice: FileSlice<'a>,
    /// The start and the end of each read that failed.
    failures: Mutex<BTreeMap<u64, u64>>,
}

impl Watched<'_> {
    /// The ranges in order, with those that touch as one.
    fn unreadable(self) -> Vec<Range<u64>> {
        let mut ranges = Vec::<Range<u64>>::new();
        for (start, end) in self.failures.into_inner().unwrap_or_else(PoisonError::into_inner) {
            match ranges.last_mut() {
                Some(last) if start <= last.end => last.end = last.end.max(end),
                _ => ranges.push(start..end),
            }
        }
        ranges
    }
}

impl Source for Watched<'_> {
    fn size(&self) -> io::Result<u64> {
        self.slice.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.slice.read_at(offset, buffer);
        let mut failures = self.failures.lock().unwrap_or_else(PoisonError::into_inner);
        match result {
            Ok(_) => failures.remove(&offset),
            Err(_) => failures.insert(offset, self.slice.len.min(offset + buffer.len() as u64)),
        };
        result
    }
}

/// Lists the losses on standard error as they come.
struct Losses<'a> {
    name: &'a str,
    progress: &'a Progress,
    /// The last lost range of the output, while the next may still join it.
    open: Option<Range<u64>>,
    bytes: u64,
    /// The number of places where a length is lost too.
    gaps: u64,
    /// The file's entries, where the output starts among them, and the numbers of those that have lost a byte.
    entries: &'a [Entry],
    origin: u64,
    damaged: BTreeSet<usize>,
}

impl Losses<'_> {
    fn add(&mut self, range: Range<u64>) {
        self.open.get_or_insert(range.clone()).end = range.end;
    }

    fn close(&mut self) {
        if let Some(Range { start, end }) = self.open.take() {
            self.bytes += end - start;
            self.mark(self.origin + start..self.origin + end);
            self.progress.tell(format_args!("lzlfs: {}: lost {start}:{}", self.name, end - start));
        }
    }

    /// Notes the entries that have a byte in this range of the decompressed data.
    fn mark(&mut self, lost: Range<u64>) {
        let first = self.entries.partition_point(|it| it.offset + it.size <= lost.start);
        let touched = (first..)
            .zip(&self.entries[first..])
            .take_while(|(_, it)| it.offset.max(lost.start) < lost.end);
        self.damaged.extend(touched.filter(|(_, it)| it.size > 0).map(|(number, _)| number));
    }

    fn add_gap(&mut self, input_offset: u64, output_offset: u64) {
        self.close();
        self.gaps += 1;
        self.progress.tell(format_args!(
            "lzlfs: {}: lost {output_offset}:? (cut or unreadable at offset {input_offset})",
            self.name
        ));
    }

    fn account(&self, written: u64) -> Option<String> {
        let mut account = format!("damaged: recovered {} bytes", written - self.bytes);
        if self.bytes > 0 {
            account += &format!("; zeros stand for the {} that are lost", self.bytes);
        }
        if self.gaps > 0 {
            account += "; any number may be missing where a length is '?'";
        }
        (self.bytes > 0 || self.gaps > 0).then_some(account)
    }
}
