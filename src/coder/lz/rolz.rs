//! ROLZ (reduced-offset LZ) of order 2: a match names its source by an index into the list of the
//! positions that follow the same two bytes, the latest first.
//!
//! Where the two bytes before a match equal those before its source, which is true of most matches in
//! text, an index is many bits shorter than a distance. Every position is listed, however it was
//! coded, so indexes do not depend on the parse. Pairs of bytes share lists by hash.
//!
//! Frozen: every number and rule here.

use super::token::{TokenKind, bytes_before};
use crate::error::Result;
use crate::hash::hash32;
use crate::kernel::prefetch;
use crate::memory;

/// The bytes that a ROLZ match shares with its source before both start.
pub const ORDER: usize = 2;

/// Indexes are below this. Higher ones belong to pairs so common that they save little.
pub const DEPTH: u32 = 1024;

/// More lists barely shrink the output, and their ends would not stay in the cache.
const MAX_LIST_BITS: u32 = 12;

/// There is a list for every 256 bytes of a chunk, or fewer.
fn list_count(len: usize) -> usize {
    1 << (len >> 8 | 1).ilog2().min(MAX_LIST_BITS)
}

#[inline(always)]
fn list_of(pair: u16, lists: usize) -> usize {
    (hash32(u32::from(pair)) >> (32 - MAX_LIST_BITS)) as usize & (lists - 1)
}

/// The encoder's side: from positions to indexes.
pub struct RolzEncoder {
    /// For each position, how many earlier ones are in its list.
    serials: Vec<u32>,
}

impl RolzEncoder {
    pub fn new(text: &[u8]) -> Result<Self> {
        let mut counts = memory::filled(0, list_count(text.len()))?;
        let mut serials = memory::with_capacity(text.len())?;
        let (lists, mut pair) = (counts.len(), 0);
        serials.extend(text.iter().map(|&byte| {
            let count = &mut counts[list_of(pair, lists)];
            pair = pair << 8 | u16::from(byte);
            std::mem::replace(count, *count + 1)
        }));
        Ok(Self { serials })
    }

    pub fn memory(len: usize) -> u64 {
        4 * (len + list_count(len)) as u64
    }

    #[inline(always)]
    pub fn prefetch(&self, source: usize) {
        prefetch(&self.serials, source);
    }

    /// What a new match at `at` is coded by: its distance less one or, for ROLZ, its index.
    #[inline(always)]
    pub fn offset(&self, kind: TokenKind, at: usize, distance: u32) -> u32 {
        if kind != TokenKind::ROLZ {
            return distance - 1;
        }
        self.serials[at] - self.serials[at - distance as usize] - 1
    }
}

/// The latest positions of a list, and a spare cache line, so that rings start in different cache sets.
type Ring = [u32; DEPTH as usize + 16];

/// The decoder's side: from indexes to positions.
pub struct RolzDecoder {
    rings: Vec<Ring>,
    counts: Vec<u32>,
    /// The positions before this one are in their lists.
    listed: usize,
}

impl RolzDecoder {
    pub fn new(len: usize) -> Result<Self> {
        let lists = list_count(len);
        Ok(Self {
            rings: memory::filled([0; _], lists)?,
            counts: memory::filled(0, lists)?,
            listed: 0,
        })
    }

    pub fn memory(len: usize) -> u64 {
        ((size_of::<Ring>() + size_of::<u32>()) * list_count(len)) as u64
    }

    /// The distance from the end of `text` to the source of this index, if there is one.
    #[inline(always)]
    pub fn distance(&mut self, text: &[u8], index: u32) -> Option<u32> {
        let lists = self.counts.len();
        let mut pair = bytes_before(text, self.listed) as u16;
        for (at, &byte) in (self.listed as u32..).zip(&text[self.listed..]) {
            let list = list_of(pair, lists);
            let count = self.counts[list];
            self.counts[list] = count + 1;
            // Stores miss the cache one after another, whereas prefetches overlap their misses.
            prefetch(&self.rings[list], (count % DEPTH) as usize);
            self.rings[list][(count % DEPTH) as usize] = at;
            pair = pair << 8 | u16::from(byte);
        }
        self.listed = text.len();
        let list = list_of(pair, lists);
        let count = self.counts[list];
        (index < count.min(DEPTH))
            .then(|| text.len() as u32 - self.rings[list][((count - 1 - index) % DEPTH) as usize])
    }
}
