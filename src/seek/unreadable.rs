//! Turns the sectors that a disk cannot read into ordinary damage, for recovery.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::Error;
use crate::storage::Source;
use crate::system::{MEDIUM_ERRORS, is_medium_error};

/// The unit that is given up as unreadable. A page cache fails in units this large, even with smaller sectors.
const SECTOR: u64 = 4096;

/// What an unreadable byte reads as. Zeros would pass for padding at the end of a file, and so hide the loss.
const FILLER: u8 = 0xFF;

/// A source whose bad sectors read as filler. A sector that is known to be bad is not read again, since
/// a failing disk takes seconds to refuse.
pub struct Tolerant<'a> {
    source: &'a dyn Source,
    found: Mutex<Found>,
}

#[derive(Default)]
struct Found {
    /// In order, without overlaps.
    bad: Vec<Range<u64>>,
    first_error: Option<Error>,
}

impl<'a> Tolerant<'a> {
    pub fn new(source: &'a dyn Source) -> Self {
        Self { source, found: Mutex::default() }
    }

    /// The error of the first sector that was given up.
    pub fn first_error(&self) -> Option<Error> {
        self.found().first_error
    }

    fn found(&self) -> MutexGuard<'_, Found> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Source for Tolerant<'_> {
    fn size(&self) -> io::Result<u64> {
        self.source.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let (found, room) = (&mut *self.found(), buffer.len() as u64);
        let up_to = |end: u64| (end - offset).min(room) as usize;
        let next = found.bad.partition_point(|bad| bad.end <= offset);
        let Range { start, end } = found.bad.get(next).cloned().unwrap_or(u64::MAX..u64::MAX);
        if start <= offset {
            buffer[..up_to(end)].fill(FILLER);
            return Ok(up_to(end));
        }
        // A long read may fail as a whole for a sector far into it.
        let sector_end = (offset / SECTOR + 1).saturating_mul(SECTOR).min(start);
        let mut result = self.source.read_at(offset, &mut buffer[..up_to(start)]);
        if result.as_ref().is_err_and(is_medium_error) && up_to(sector_end) < up_to(start) {
            result = self.source.read_at(offset, &mut buffer[..up_to(sector_end)]);
        }
        let error = match result {
            Err(error) if is_medium_error(&error) => error,
            result => return result,
        };
        let end = sector_end.min(self.size()?);
        if end <= offset {
            return Ok(0);
        }
        let (kind, code) = (error.kind(), error.raw_os_error());
        found.first_error.get_or_insert(Error::Io { action: "read", kind, code });
        if let Some(touching) = found.bad[..next].last_mut().filter(|bad| bad.end == offset) {
            touching.end = end;
        } else {
            found.bad.try_reserve(1)?;
            found.bad.insert(next, offset..end);
        }
        buffer[..up_to(end)].fill(FILLER);
        Ok(up_to(end))
    }
}

/// A source whose failures have no cause, as a C callback's. One counts as a bad sector if another place can still be
/// read. Otherwise the whole source is gone, and it would take hours to give up each of its sectors.
pub struct Probed<'a> {
    source: &'a dyn Source,
    /// Where a read last succeeded.
    sound: AtomicU64,
}

impl<'a> Probed<'a> {
    pub fn new(source: &'a dyn Source) -> Self {
        Self { source, sound: AtomicU64::new(0) }
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read_at(offset, buffer)?;
        if len > 0 {
            self.sound.store(offset, Relaxed);
        }
        Ok(len)
    }
}

impl Source for Probed<'_> {
    fn size(&self) -> io::Result<u64> {
        self.source.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.read(offset, buffer).or_else(|error| {
            let last = self.size()?.saturating_sub(1);
            let places = [self.sound.load(Relaxed), last, last / 2, 0];
            let is_alive = places.iter().any(|&at| matches!(self.read(at, &mut [0]), Ok(1)));
            Err(if is_alive { io::Error::from_raw_os_error(MEDIUM_ERRORS[0]) } else { error })
        })
    }
}
