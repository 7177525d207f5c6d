//! A compressed file that is open for reading at any offset, and the entries that it holds.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read};
use std::ops::Range;

use lzlfs::{Entry, Error, SeekReader, Settings, Source};
use unicode_normalization::UnicodeNormalization;

use crate::args::Args;
use crate::files::input::Input;
use crate::files::slice::FileSlice;
use crate::message::escape::escape;
use crate::message::failure::{library_error, locate, tell};

/// A look for a torn tail gives up beyond this much memory, which millions of tiny frames could take.
const MAX_LOOK: u64 = 256 << 20;

/// An archive is known for one even under a limit that decodes nothing, so that the advice suits it.
const MIN_LOOK: u64 = 16 << 20;

/// The magic number, the version and the flags of a first batch, and of release 0.2.0's first entry.
const ARCHIVE_STARTS: [&[u8]; 2] = [b"\x8cLFS\x01\x30", b"\x8cLFS\x01\x18"];

pub struct OpenFile<'a> {
    pub reader: SeekReader<'a, FileSlice<'a>>,
    /// The bytes of the file as they were when it was opened.
    pub slice: FileSlice<'a>,
    buffer: Vec<u8>,
}

impl<'a> OpenFile<'a> {
    pub fn open(input: &'a Input, settings: &Settings<'a>) -> io::Result<Self> {
        Self::of_slice(input.slice()?, settings)
    }

    pub fn of_slice(slice: FileSlice<'a>, settings: &Settings<'a>) -> io::Result<Self> {
        Ok(Self { reader: SeekReader::new(slice, settings)?, slice, buffer: Vec::new() })
    }

    /// Opens a file or a device that has entries. Whatever is wrong with any other input is left for the
    /// stream decoder to report.
    pub fn of_archive(args: &Args, input: &'a Input) -> Option<Self> {
        let file = input.holds_data().then(|| Self::look(args, input))?.ok()?;
        (!file.reader.entries().is_empty()).then_some(file)
    }

    /// Opens a file only to see its entries.
    pub fn look(args: &Args, input: &'a Input) -> io::Result<Self> {
        let limit = args.memory.unwrap_or(MAX_LOOK).max(MIN_LOOK);
        Self::open(input, &Settings::new().memory_limit(limit))
    }

    /// Fails if damage or a cut hides the rest of the file. An empty one is an archive without entries.
    pub fn check_end(&self) -> io::Result<()> {
        if self.slice.len == 0 {
            return Ok(());
        }
        self.reader.size().map(drop).map_err(|error| self.locate(error))
    }

    pub fn locate(&self, error: Error) -> io::Error {
        locate(error.into(), self.reader.error_offset())
    }

    /// Whether the start of an entry follows the last complete one. Padding starts with a zero.
    pub fn has_torn_tail(&self) -> bool {
        let mut next = [0];
        let read = self.slice.read_at(self.reader.complete_len(), &mut next);
        self.reader.size().is_ok() && read.is_ok() && next != [0]
    }

    /// Whether an append holds the file's lock, or has changed the file since it was read.
    pub fn is_being_appended_to(&self, input: &Input) -> bool {
        is_locked_by_another(input) || input.slice().is_ok_and(|now| now.len != self.slice.len)
    }

    pub fn warn_of_torn_tail(&self, args: &Args, input: &Input) {
        if !args.quiet && self.has_torn_tail() {
            let offset = self.reader.complete_len();
            tell(format_args!(
                "lzlfs: {}: warning: ignored an unfinished entry of {} bytes at offset {offset}: an \
                 append is in progress or was interrupted, or the file was cut",
                input.name,
                self.slice.len - offset,
            ));
        }
    }

    /// Fails for a file that is not an archive.
    pub fn entries(&self) -> io::Result<&[Entry]> {
        if self.reader.entries().is_empty() && self.slice.len > 0 {
            self.check_end()?;
            return Err(io::Error::other("not an archive: only --append makes entries"));
        }
        Ok(self.reader.entries())
    }

    /// The flag that cuts off damage after the last entry, if there is any. What a later release has written is none.
    pub fn cure_for_tail(&self) -> Option<String> {
        let entries = self.reader.entries();
        let (kept, end) = (entries.len(), entries.last().and_then(|it| it.batch_end).unwrap_or(0));
        let cure = format!(
            "--truncate={kept} cuts off the {} bytes after the last complete entry, so first save any data \
             in them with -d --recover",
            self.slice.len.saturating_sub(end)
        );
        let is_damaged =
            self.reader.size().is_err_and(|it| !matches!(it, Error::Unsupported { .. }));
        (is_damaged && starts_as_archive(self.slice)).then_some(cure)
    }

    /// The part of the output that `--entry`, `--entry-number` and `--range` choose.
    pub fn selection(&self, args: &Args) -> io::Result<Range<u64>> {
        let chosen = args.chooses_entry().then(|| self.chosen(args)).transpose()?;
        let entry = chosen.and_then(|chosen| self.reader.entries().get(*chosen.first()?));
        let (start, len) = entry.map_or((0, u64::MAX), |entry| (entry.offset, entry.size));
        let range = args.chosen_range();
        Ok(start + range.start.min(len)..start + range.end.min(len))
    }

    /// The numbers of the entries that `--entry`, `--entry-number` and `--last` choose, or else of all, in order.
    pub fn chosen(&self, args: &Args) -> io::Result<Vec<usize>> {
        let count = self.entries()?.len();
        let last = args.last.unwrap_or(if args.chooses_entry() { 0 } else { count });
        let named = args.entry.iter().map(|name| self.named(name.as_encoded_bytes()));
        let numbered = args.entry_number.iter().map(|&number| self.numbered(number, args));
        let all = named.chain(numbered).chain((count.saturating_sub(last)..count).map(Ok));
        let mut numbers = all.collect::<io::Result<Vec<_>>>()?;
        numbers.sort_unstable();
        numbers.dedup();
        Ok(numbers)
    }

    /// From a placeholder on, a number may lead to another entry than it did, so only `--recover` takes it.
    fn numbered(&self, number: usize, args: &Args) -> io::Result<usize> {
        let entries = self.entries()?;
        let placeholder =
            entries.iter().take(number.saturating_add(1)).position(|it| it.is_placeholder);
        let doubt = placeholder.map(|first| {
            format!("entry {first} stands for any number whose names are lost, so later numbers may have shifted")
        });
        if number >= entries.len() {
            self.check_end()?;
            let known = entries.len().checked_sub(1);
            let known =
                known.map_or("it has none".into(), |last| format!("the numbers are 0 to {last}"));
            let doubt = doubt.map_or(String::new(), |doubt| format!("; {doubt}"));
            return Err(io::Error::other(format!("no entry number {number}: {known}{doubt}")));
        }
        match doubt {
            Some(doubt) if !args.recover => {
                let advice = "--recover takes them as --entries lists them";
                return Err(io::Error::other(format!("damaged: {doubt}; {advice}")));
            }
            Some(doubt) if !args.quiet => tell(format_args!("lzlfs: warning: {doubt}")),
            _ => {}
        }
        Ok(number)
    }

    /// The latest entry of this name; or else the one whose name or number `--entries` prints so.
    fn named(&self, name: &[u8]) -> io::Result<usize> {
        let entries = self.entries()?;
        let printed = || entries.iter().rfind(|entry| escape(&entry.name).as_bytes() == name);
        let exact = entries.iter().rfind(|entry| entry.name == name).or_else(printed);
        let name_found = exact.map_or(name, |entry| &entry.name);
        match self.reader.entry(name_found) {
            Err(error) if error.is_damage() && !entries.is_empty() => {
                let advice =
                    "later entries are hidden, so choose one with --entries and --entry-number";
                let cure = self.cure_for_tail().map_or(String::new(), |cure| format!("; {cure}"));
                Err(io::Error::other(format!("{}; {advice}{cure}", self.locate(error))))
            }
            _ => {
                // Among build numbers, a missing one must not give another build.
                let is_free =
                    |&it: &usize| entries.get(it).is_some_and(|it| number_in(&it.name).is_none());
                let found = entries.iter().rposition(|entry| entry.name == name_found);
                found
                    .or(number_in(name).filter(is_free))
                    .ok_or_else(|| no_entry_named(name, entries))
            }
        }
    }

    /// Calls `each` with the bytes in a range of the output, at most `piece` at a time.
    pub fn for_each_piece(
        &mut self,
        Range { mut start, end }: Range<u64>,
        piece: u64,
        mut each: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let end = self.reader.size().map_or(end, |size| end.min(size));
        let len = piece.min(end.saturating_sub(start)) as usize;
        self.buffer.try_reserve_exact(len.saturating_sub(self.buffer.len()))?;
        self.buffer.resize(len.max(self.buffer.len()), 0);
        while start < end {
            let wanted = &mut self.buffer[..(end - start).min(piece) as usize];
            match self.reader.read_at(start, wanted) {
                Ok(0) => break,
                Ok(len) => each(&wanted[..len]).map(|()| start += len as u64)?,
                Err(error) => return Err(self.locate(error)),
            }
        }
        Ok(())
    }

    /// Whether an entry has its name and all its bytes.
    pub fn is_whole(&mut self, entry: &Entry, piece: u64) -> io::Result<bool> {
        match self.for_each_piece(entry.offset..entry.offset + entry.size, piece, |_| Ok(())) {
            Err(error) if library_error(&error).is_some_and(Error::is_damage) => Ok(false),
            result => result.map(|()| !entry.is_placeholder),
        }
    }
}

/// Whether a file's first bytes, as far as it has any, are those of an archive.
pub fn starts_as_archive(file: FileSlice) -> bool {
    let mut start = Vec::new();
    let read = file.take(ARCHIVE_STARTS[0].len() as u64).read_to_end(&mut start);
    read.is_ok() && ARCHIVE_STARTS.iter().any(|known| known.starts_with(&start))
}

pub fn tell_damaged(number: usize, entry: &Entry) {
    tell(format_args!("damaged {number} {}", escape(&entry.name)));
}

/// The error names the latest entry whose name is another spelling of the same path.
fn no_entry_named(name: &[u8], entries: &[Entry]) -> io::Error {
    let wanted = plain_spelling(name);
    let advice = match entries.iter().rposition(|entry| plain_spelling(&entry.name) == wanted) {
        None => " (see --entries)".into(),
        // Two Unicode forms look alike, so the number is the way to choose.
        Some(number) => format!(
            "; did you mean '{}' (--entry-number={number})? Names must match byte for byte",
            escape(&entries[number].name)
        ),
    };
    io::Error::other(format!("no entry named '{}'{advice}", escape(name)))
}

/// The parts of a path in one Unicode form, without those that are `.` or empty.
fn plain_spelling(name: &[u8]) -> Vec<String> {
    let parts = name.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']));
    parts.map(|part| escape(part).nfd().collect()).collect()
}

/// A lock belongs to an open file, and standard input's is the caller's too: trying its lock would replace
/// the caller's own. So that file is opened again, where the system can.
fn is_locked_by_another(input: &Input) -> bool {
    let is_locked = |file: &File| match file.try_lock_shared() {
        Err(error) => matches!(error, TryLockError::WouldBlock),
        // Closing the file releases the lock in any case.
        Ok(()) => {
            let _ = file.unlock();
            false
        }
    };
    if input.path.is_some() {
        return is_locked(input.handle.as_file());
    }
    let is_callers = fs::read_to_string("/proc/self/fdinfo/0").is_ok_and(|it| it.contains("FLOCK"));
    !is_callers && File::open("/proc/self/fd/0").is_ok_and(|file| is_locked(&file))
}

fn number_in(name: &[u8]) -> Option<usize> {
    str::from_utf8(name).ok().filter(|_| name.iter().all(u8::is_ascii_digit))?.parse().ok()
}
