//! A compressed file that is open for reading at any offset, and the entries that it holds.

use std::fs::{self, File, TryLockError};
use std::io;
use std::ops::Range;

use lzlfs::{Entry, SeekReader, Settings, Source};
use unicode_normalization::UnicodeNormalization;

use crate::args::Args;
use crate::files::input::Input;
use crate::files::slice::FileSlice;
use crate::message::escape::escape;
use crate::message::failure::{locate, tell};

/// A look for a torn tail gives up beyond this much memory, which millions of tiny frames could take.
const MAX_LOOK: u64 = 256 << 20;

/// An archive is known for one even under a limit that decodes nothing, so that the advice suits it.
const MIN_LOOK: u64 = 16 << 20;

pub struct OpenFile<'a> {
    pub reader: SeekReader<'a, FileSlice<'a>>,
    slice: FileSlice<'a>,
}

impl<'a> OpenFile<'a> {
    pub fn open(input: &'a Input, settings: &Settings<'a>) -> io::Result<Self> {
        let slice = input.slice()?;
        Ok(Self { reader: SeekReader::new(slice, settings)?, slice })
    }

    /// Opens a file or a device that has entries. Whatever is wrong with any other input is left for the
    /// stream decoder to report.
    pub fn of_archive(args: &Args, input: &'a Input) -> Option<Self> {
        let settings = Settings::new().memory_limit(args.memory.unwrap_or(MAX_LOOK).max(MIN_LOOK));
        let file = input.holds_data().then(|| Self::open(input, &settings))?.ok()?;
        (!file.reader.entries().is_empty()).then_some(file)
    }

    /// The bytes of the file as they were when it was opened.
    pub fn into_slice(self) -> FileSlice<'a> {
        self.slice
    }

    /// Fails if damage or a cut hides the rest of the file.
    pub fn check_end(&self) -> io::Result<()> {
        self.reader.size().map(drop).map_err(|error| self.locate(error))
    }

    pub fn locate(&self, error: lzlfs::Error) -> io::Error {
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
        if self.reader.entries().is_empty() {
            self.check_end()?;
            return Err(io::Error::other("not an archive: only --append makes entries"));
        }
        Ok(self.reader.entries())
    }

    /// The part of the output that `--entry`, `--entry-number` and `--range` choose.
    pub fn selection(&self, args: &Args) -> io::Result<Range<u64>> {
        let entry = match (args.entry.first(), args.entry_number.first()) {
            (Some(name), _) => Some(self.named(name.as_encoded_bytes())?),
            (_, Some(&number)) => Some(self.numbered(number)?),
            _ => None,
        };
        let (start, len) = entry.map_or((0, u64::MAX), |entry| (entry.offset, entry.size));
        let range = args.chosen_range();
        Ok(start + range.start.min(len)..start + range.end.min(len))
    }

    fn numbered(&self, number: usize) -> io::Result<&Entry> {
        let entries = self.entries()?;
        entries.get(number).ok_or_else(|| {
            let last = entries.len() - 1;
            let missing = format!("no entry number {number}: the numbers are 0 to {last}");
            self.check_end().err().unwrap_or(io::Error::other(missing))
        })
    }

    /// The latest entry of this name; or else the one whose name or number `--entries` prints so.
    fn named(&self, name: &[u8]) -> io::Result<&Entry> {
        let entries = self.entries()?;
        self.check_end().map_err(|error| {
            let advice =
                "later entries are hidden, so choose one with --entries and --entry-number";
            io::Error::other(format!("{error}; {advice}"))
        })?;
        let printed = || entries.iter().rfind(|entry| escape(&entry.name).as_bytes() == name);
        // Among build numbers, a missing one must not give another build.
        let numbered = || entries.get(number_in(name)?).filter(|it| number_in(&it.name).is_none());
        let found = self.reader.entry(name).ok().or_else(printed).or_else(numbered);
        found.ok_or_else(|| no_entry_named(name, entries))
    }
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
