//! Reads storage in few, aligned pieces, since each call may be a request to a server.
//!
//! The readers of a file ask for many short parts, and move through it in one direction or the other. So a read
//! near the last one that went to storage fetches twice as much as that did, further along the same way.

use std::io;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use crate::memory;
use crate::storage::Source;
use crate::system::is_medium_error;

/// Reads start and end at multiples of this, or of less under a tight memory limit.
const PIECE: u64 = 64 << 10;

/// The most that is held, and the share of a memory limit that it may take.
const MOST_HELD: u64 = 8 << 20;
const LIMIT_DIVISOR: u64 = 64;

/// The bytes that have been read last.
pub struct Extents {
    /// Each with its offset, the oldest first. They do not overlap.
    held: Mutex<Vec<(u64, Vec<u8>)>>,
    capacity: u64,
}

impl Extents {
    pub fn new(memory_limit: Option<u64>) -> Self {
        let share = memory_limit.map_or(MOST_HELD, |limit| limit / LIMIT_DIVISOR);
        Self { held: Mutex::default(), capacity: share.clamp(8 * PIECE, MOST_HELD) }
    }

    /// The first `len` bytes of `source`, which must not change while these extents are in use.
    pub fn over<'a>(&'a self, source: &'a dyn Source, len: u64) -> Buffered<'a> {
        Buffered { source, extents: self, len }
    }

    fn longest(&self) -> u64 {
        self.capacity / 4
    }
}

pub struct Buffered<'a> {
    source: &'a dyn Source,
    extents: &'a Extents,
    len: u64,
}

impl Buffered<'_> {
    /// What to fetch for the bytes that are `wanted`. The first of those is not `held`, and is always in the range.
    fn range_for(&self, wanted: Range<u64>, held: &[(u64, Vec<u8>)]) -> Range<u64> {
        let ranges = held.iter().map(|(start, bytes)| *start..start + bytes.len() as u64);
        let Range { mut start, mut end } = wanted;
        if let Some(last) = ranges.clone().next_back().filter(|last| !last.is_empty()) {
            let len = (2 * (last.end - last.start)).min(self.extents.longest());
            if (last.end..last.end + len / 2).contains(&wanted.start) {
                (start, end) = (last.end, end.max(last.end + len));
            } else if (wanted.start..wanted.end + len / 2).contains(&last.start) {
                (start, end) = (start.min(last.start.saturating_sub(len)), last.start);
            }
        }
        let piece = PIECE.min(1 << (self.extents.capacity / 32).ilog2());
        let aligned = start - start % piece..end.next_multiple_of(piece).min(self.len);
        ranges.fold(aligned, |range, other| match other.start > wanted.start {
            true => range.start..range.end.min(other.start),
            false => range.start.max(other.end)..range.end,
        })
    }

    /// Fills as much of `bytes` as the source has.
    fn fill(&self, offset: u64, bytes: &mut Vec<u8>) -> io::Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            match self.source.read_at(offset + done as u64, &mut bytes[done..]) {
                Ok(0) => bytes.truncate(done),
                Ok(len) => done += len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl Source for Buffered<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.len.saturating_sub(offset).min(buffer.len() as u64);
        let mut buffer = &mut buffer[..len as usize];
        let held = &mut *self.extents.held.lock().unwrap_or_else(PoisonError::into_inner);
        let copy_from = |(start, bytes): &(u64, Vec<u8>), buffer: &mut &mut [u8]| {
            let rest = bytes.get(usize::try_from(offset.checked_sub(*start)?).ok()?..)?;
            (!rest.is_empty()).then(|| io::Write::write(buffer, rest))
        };
        if let Some(copied) = held.iter().rev().find_map(|extent| copy_from(extent, &mut buffer)) {
            return copied;
        }
        if len == 0 {
            return Ok(0);
        }
        if len >= self.extents.longest() {
            let len = self.source.read_at(offset, buffer)?;
            // An empty extent marks the end, so that the next piece does not start before it.
            held.retain(|(_, bytes)| !bytes.is_empty());
            let mark = held.try_reserve(1).ok().map(|()| (offset + len as u64, Vec::new()));
            held.extend(mark);
            return Ok(len);
        }
        let Range { start, end } = self.range_for(offset..offset + len, held);
        let mut total: u64 = held.iter().map(|(_, bytes)| bytes.len() as u64).sum();
        while !held.is_empty() && total + (end - start) > self.extents.capacity {
            total -= held.remove(0).1.len() as u64;
        }
        let (Ok(mut bytes), Ok(())) = (memory::zeroed((end - start) as usize), held.try_reserve(1))
        else {
            return self.source.read_at(offset, buffer);
        };
        match self.fill(start, &mut bytes) {
            // The bad sector may lie beside the wanted bytes.
            Err(error) if is_medium_error(&error) => self.source.read_at(offset, buffer),
            Err(error) => Err(error),
            Ok(()) => {
                let extent = (start, bytes);
                let copied = copy_from(&extent, &mut buffer);
                held.extend(copied.is_some().then_some(extent));
                // Only the source may say that it ends here.
                copied.unwrap_or_else(|| self.source.read_at(offset, buffer))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    #[test]
    fn any_series_of_reads_gives_the_bytes_of_the_source() {
        let mut random = Random(1);
        let plain = &random.noise(5 << 20)[..];
        for limit in [None, Some(0), Some(100 << 20)] {
            let (extents, mut offset) = (Extents::new(limit), 0_usize);
            let buffered = extents.over(&plain, plain.len() as u64);
            for _ in 0..3000 {
                let unit = random.pick(&[1, PIECE as usize]);
                let most = random.pick(&[100, 200_000, 3 << 20]);
                let (anywhere, before) = (random.below(plain.len() + 9), random.below(most));
                let start = random.pick(&[offset, offset, offset.saturating_sub(before), anywhere]);
                let start = start - start % random.pick(&[1, unit]);
                offset = (start + 1 + random.below(most)).next_multiple_of(unit);
                let mut bytes = vec![0; offset - start];
                let read = crate::storage::read_some(&buffered, start as u64, &mut bytes).unwrap();
                let expected = &plain[start.min(plain.len())..offset.min(plain.len())];
                assert!(read == expected, "{start}..{offset} under {limit:?}");
            }
        }
    }
}
