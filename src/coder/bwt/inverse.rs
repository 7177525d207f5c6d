//! The inverse transform, by LF mapping.
//!
//! Row 0 is the sentinel's own suffix and rows 1 to n are the text's suffixes in order. A row's entry
//! holds the byte before its suffix, and how often that byte came earlier in the same part of the
//! column. Entries are therefore written in order as the runs are decoded, with no pass to count or
//! to link. A base for the part and the byte turns an entry into the row of the suffix one byte longer.
//!
//! Following rows misses the cache at every step, so one walk for each stride of the text advances
//! in turn and the misses overlap. Every entry leads to a row whatever the column holds, and the
//! number of steps is fixed, so a damaged column gives wrong bytes and nothing worse.

use super::alphabet::BYTES;
use super::parts::{GRANULES, granule};
use super::starts::Starts;
use crate::error::Result;
use crate::kernel::prefetch;
use crate::memory;
use crate::parallel::Team;

/// A byte, and above it a count of 24 bits.
pub type Entry = [u8; 4];

/// The most walks that one thread makes at once: about as many cache misses as a core overlaps.
const MAX_GROUP: usize = 64;

/// The fewest, however many threads there are. With two walks a byte takes four times as long.
const MIN_GROUP: usize = 16;

/// Steps between writes to the text. Strides are powers of two, so the walks' positions in the text
/// share a cache set, and writing them byte by byte would evict one for another.
const TILE: usize = 128;

/// Makes the entries of one part.
pub struct Ranker {
    /// The next entry of each symbol.
    next: [u32; 256],
}

impl Ranker {
    pub fn new() -> Self {
        Self { next: BYTES.map(u32::from) }
    }

    /// Writes the entries of a run of `len`, and as many more as `entries` holds.
    #[inline(always)]
    pub fn fill(&mut self, entries: &mut [Entry], symbol: u8, len: u32) {
        let next = &mut self.next[usize::from(symbol)];
        let first = *next;
        *next = first.wrapping_add(len << 8);
        for (at, entry) in entries.iter_mut().enumerate() {
            *entry = first.wrapping_add((at as u32) << 8).to_ne_bytes();
        }
    }

    /// How often each byte came.
    pub fn counts(&self) -> [u32; 256] {
        let mut counts = [0; 256];
        for entry in self.next {
            counts[usize::from(entry as u8)] = entry >> 8;
        }
        counts
    }
}

/// The step from a row to that of the suffix one byte longer.
pub struct Mapping<'a> {
    entries: &'a [Entry],
    /// For each part and byte, the row that its first entry leads to.
    first_rows: Vec<[u32; 256]>,
    /// The part that holds each granule.
    parts: [u8; GRANULES],
    granule_log: u32,
    /// The row of the whole text, which has no entry.
    whole: u32,
}

impl<'a> Mapping<'a> {
    /// Takes each part's length and [`Ranker::counts`].
    pub fn new(
        entries: &'a [Entry],
        lens: impl Iterator<Item = usize>,
        mut first_rows: Vec<[u32; 256]>,
        starts: &Starts,
    ) -> Self {
        let mut row = 1;
        for byte in BYTES {
            for counts in &mut first_rows {
                row += std::mem::replace(&mut counts[usize::from(byte)], row);
            }
        }
        let granule = granule(entries.len());
        let (mut parts, mut first) = ([0; GRANULES], 0);
        for (part, len) in (0..).zip(lens) {
            parts[first..][..len.div_ceil(granule)].fill(part);
            first += len / granule;
        }
        Self { entries, first_rows, parts, granule_log: granule.ilog2(), whole: starts.rows[0] }
    }

    /// The index of a row's entry.
    #[inline(always)]
    fn place(&self, row: u32) -> u32 {
        row - u32::from(row >= self.whole)
    }

    /// Returns the byte of the entry at `place`, and moves `place` to the entry of the text's previous byte.
    #[inline(always)]
    fn step(&self, place: &mut u32) -> u8 {
        let entry = u32::from_ne_bytes(self.entries[*place as usize]);
        let part = self.parts[(*place >> self.granule_log) as usize % GRANULES];
        *place =
            self.place(self.first_rows[usize::from(part)][usize::from(entry as u8)] + (entry >> 8));
        prefetch(self.entries, *place as usize);
        entry as u8
    }

    /// Writes the text.
    pub fn restore(&self, starts: &Starts, text: &mut [u8], team: &Team) -> Result<()> {
        // A walk runs backwards, from the start of the next stride.
        let ends =
            memory::collect(starts.rows[1..].iter().chain(&[0]).map(|&row| self.place(row)))?;
        let groups = ends.len().div_ceil(MAX_GROUP).next_multiple_of(team.size());
        let group = ends.len().div_ceil(groups).max(MIN_GROUP);
        let mut jobs =
            memory::collect(text.chunks_mut(group * starts.stride).zip(ends.chunks(group)))?;
        team.for_each(&mut jobs, |(text, ends), _| {
            self.walk(text, ends, starts.stride);
            Ok(())
        })
    }

    /// Out of line, the loop has the registers to itself.
    #[inline(never)]
    fn fill_tiles(&self, places: &mut [u32], tiles: &mut [[u8; TILE]; MAX_GROUP]) {
        for step in (0..TILE).rev() {
            for (place, tile) in places.iter_mut().zip(&mut *tiles) {
                tile[step] = self.step(place);
            }
        }
    }

    fn walk(&self, text: &mut [u8], ends: &[u32], stride: usize) {
        let mut places = [0; MAX_GROUP];
        places[..ends.len()].copy_from_slice(ends);
        let (text, odd) = text.split_at_mut(text.len() / TILE * TILE);
        for byte in odd.iter_mut().rev() {
            *byte = self.step(&mut places[ends.len() - 1]);
        }
        let mut tiles = [[0; TILE]; MAX_GROUP];
        for at in (0..stride.min(text.len())).step_by(TILE).rev() {
            let walks = (text.len() - at).div_ceil(stride);
            self.fill_tiles(&mut places[..walks], &mut tiles);
            for (rest, tile) in text[at..].chunks_mut(stride).zip(&tiles) {
                rest[..TILE].copy_from_slice(tile);
            }
        }
    }
}
