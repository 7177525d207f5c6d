//! Reads the history that is no longer plain text, for the factors that copy from there.
//!
//! Such a read takes far longer than a copy, and depends on nothing in its own block. So with threads, all
//! the reads of a step are made side by side beforehand.

use std::ops::Range;

use crate::error::Result;
use crate::history::{Parsed, ReferenceReader, Resolver};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;

/// Short lists stay in the processor's cache, and a history in memory gains nothing from long ones.
pub const RESOLVER_MEMORY: u64 = 256 << 10;

/// A job reads about this many bytes, in order, so that the text cache still holds its earlier reads.
const JOB_BYTES: usize = 256 << 10;

/// The most reads, and bytes, that are made in advance. The memory allowed for the threads covers them.
const MAX_READS: usize = 16 << 10;
const BYTES_PER_THREAD: usize = 1 << 20;

pub struct FarReader<'r, 'a> {
    parsed: &'r Parsed,
    reference: Option<&'r ReferenceReader<'a>>,
    resolver: &'r mut Resolver,
    /// The absolute offset of the first plain byte, from which indexes count.
    origin: i64,
    /// The reads that have been made beforehand, their bytes, and how many of both have been asked for.
    reads: Vec<Range<i64>>,
    bytes: Vec<u8>,
    taken: (usize, usize),
}

impl<'r, 'a> FarReader<'r, 'a> {
    pub fn new(
        parsed: &'r Parsed,
        reference: Option<&'r ReferenceReader<'a>>,
        resolver: &'r mut Resolver,
        origin: i64,
    ) -> Self {
        let (reads, bytes) = (Vec::new(), Vec::new());
        Self { parsed, reference, resolver, origin, reads, bytes, taken: (0, 0) }
    }

    /// Makes some of the `coming` reads in advance, if threads can share them. They must be asked for in order.
    pub fn read_ahead(
        &mut self,
        coming: impl Iterator<Item = Range<i64>>,
        team: &Team,
    ) -> Result<()> {
        self.reads.clear();
        self.taken = (0, 0);
        if team.size() == 1 || self.reference.is_some() || !self.parsed.is_readable() {
            return Ok(());
        }
        let (len_of, mut len) = (|read: &Range<i64>| (read.end - read.start) as usize, 0);
        for read in coming.take(MAX_READS) {
            if len + len_of(&read) <= team.size() * BYTES_PER_THREAD {
                len += len_of(&read);
                self.reads.try_push(read)?;
            }
        }
        if self.bytes.len() < len {
            self.bytes = Vec::new();
            self.bytes = memory::zeroed(team.size() * BYTES_PER_THREAD)?;
        }
        // Each job starts `skipped` bytes into the read `first`.
        let (mut jobs, mut first, mut skipped) = (Vec::new(), 0, 0);
        for out in self.bytes[..len].chunks_mut(JOB_BYTES) {
            while skipped >= len_of(&self.reads[first]) {
                (first, skipped) = (first + 1, skipped - len_of(&self.reads[first]));
            }
            jobs.try_push((&self.reads[first..], skipped, out))?;
            skipped += JOB_BYTES;
        }
        let (parsed, origin) = (self.parsed, self.origin);
        team.for_each(&mut jobs, |(reads, skipped, out), _| {
            let mut resolver = Resolver::new(RESOLVER_MEMORY);
            for read in reads.iter() {
                let len = (len_of(read) - *skipped).min(out.len());
                let Some(part @ [_, ..]) = out.split_off_mut(..len) else { break };
                let abs_offset = origin + read.start + std::mem::take(skipped) as i64;
                resolver.read(&mut { parsed }, None, abs_offset, part, None)?;
            }
            Ok(())
        })
    }

    /// Fills `out` with the history from `index` on, which is negative.
    pub fn read(&mut self, index: i64, out: &mut [u8]) -> Result<()> {
        let (next, offset) = self.taken;
        if self.reads.get(next) == Some(&(index..index + out.len() as i64)) {
            out.copy_from_slice(&self.bytes[offset..offset + out.len()]);
            self.taken = (next + 1, offset + out.len());
            return Ok(());
        }
        self.resolver.read(&mut self.parsed, self.reference, self.origin + index, out, None)
    }
}
