//! What the headers of a compressed input state, with zero padding after its last frame left out.
//!
//! [`lzlfs::inspect`] gives totals only for a stream that ends with a frame. So a padded input is read
//! again, cut where its frames may end: too short a cut is truncated, and too long a one has trailing
//! data.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use lzlfs::{Error, Summary};
use tempfile::SpooledTempFile;

use crate::failure::library_error;
use crate::padding;
use crate::pump::BUFFER;

/// A longer stream's copy goes to an unnamed temporary file.
const HELD_IN_MEMORY: usize = 4 << 20;

enum Scan {
    Whole(Summary),
    /// If the input is padded frames, they end in this range.
    Padded(Range<u64>),
}

/// The summary of `file` from `start` on. Its position is left as it was.
pub fn of_file(mut file: &File, start: u64) -> io::Result<Summary> {
    let position = file.stream_position()?;
    file.seek(SeekFrom::Start(start))?;
    let summary = scan(file).and_then(|scanned| match scanned {
        Scan::Whole(summary) => Ok(summary),
        Scan::Padded(ends) => bisect(file, start, ends),
    });
    file.seek(SeekFrom::Start(position)).and(summary)
}

/// The summary of a stream that can be read only once, and so is copied on the way.
pub fn of_stream(source: impl Read) -> io::Result<Summary> {
    let mut tee = Tee { source, copy: Ok(SpooledTempFile::new(HELD_IN_MEMORY)) };
    match (scan(&mut tee)?, tee.copy) {
        (Scan::Whole(summary), _) => Ok(summary),
        (Scan::Padded(ends), Ok(copy)) => bisect(copy, 0, ends),
        (Scan::Padded(_), Err(error)) => {
            Err(io::Error::other(format!("a padded stream needs a temporary copy: {error}")))
        }
    }
}

fn scan(source: impl Read) -> io::Result<Scan> {
    let mut tally =
        Tally { source: BufReader::with_capacity(BUFFER, source), len: 0, zeros_from: 0 };
    match lzlfs::inspect(&mut tally) {
        Err(error) if padding::is_trailing(&error) && padding::only_zeros(tally.source)? => {
            Ok(Scan::Padded(tally.zeros_from..tally.len))
        }
        result => result.map(Scan::Whole),
    }
}

fn bisect(mut file: impl Read + Seek, start: u64, mut ends: Range<u64>) -> io::Result<Summary> {
    // Few frames end in a zero, so the first guess is nearly always right.
    let mut end = ends.start;
    while !ends.is_empty() {
        file.seek(SeekFrom::Start(start))?;
        match lzlfs::inspect(BufReader::with_capacity(BUFFER, file.by_ref().take(end))) {
            Err(error) if library_error(&error) == Some(Error::Truncated) => ends.start = end + 1,
            Err(error) if padding::is_trailing(&error) => ends.end = end,
            result => return result,
        }
        end = ends.start.midpoint(ends.end);
    }
    Err(Error::TrailingData.into())
}

/// Counts the bytes that are read, and notes where the zeros that they end in start.
struct Tally<R> {
    source: R,
    len: u64,
    zeros_from: u64,
}

impl<R: Read> Read for Tally<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(buffer)?;
        if let Some(last) = buffer[..len].iter().rposition(|&byte| byte != 0) {
            self.zeros_from = self.len + last as u64 + 1;
        }
        self.len += len as u64;
        Ok(len)
    }
}

/// Copies what is read for as long as that works. Most streams never need the copy.
struct Tee<R> {
    source: R,
    copy: io::Result<SpooledTempFile>,
}

impl<R: Read> Read for Tee<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(buffer)?;
        if let Ok(copy) = &mut self.copy
            && let Err(error) = copy.write_all(&buffer[..len])
        {
            self.copy = Err(error);
        }
        Ok(len)
    }
}
