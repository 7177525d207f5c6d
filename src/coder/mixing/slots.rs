//! The hash table from contexts to bit histories.
//!
//! A slot holds a check byte and the 15 histories of one group of the tree, and four slots share a
//! cache line, so a context costs one miss for every four decisions. All groups of a context lie
//! within 4 kB, so only the first can miss the TLB. A new context evicts the slot of its line that
//! has seen least. Two lanes may land on one slot, which is why the bytes are cells.
//!
//! Frozen: every number and rule here.

use std::cell::Cell;
use std::hint::select_unpredictable;

use crate::error::Result;
use crate::kernel::{AlignedVec, prefetch};
use crate::memory;

/// The lines among which the groups of one context are spread.
const PAGE_LINES: usize = 64;

/// Each context gets a page of lines for this many bytes. Twice the pages gain about 0.1%.
const BYTES_PER_PAGE: usize = 1024;

/// The bounds on the pages for each context. The minimum spares a short chunk false hits; the maximum
/// keeps the thorough model's table at 140 MiB.
const MIN_PAGES: usize = 4;
const MAX_PAGES: usize = 2560;

/// The check byte, then the histories in heap order.
#[derive(Clone, Default)]
pub struct Slot(Cell<[u8; 16]>);

impl Slot {
    /// The history of the node at heap index `place`, from 1 to 15.
    #[inline(always)]
    pub fn history(&self, place: usize) -> &Cell<u8> {
        let bytes: &Cell<[u8]> = &self.0;
        &bytes.as_slice_of_cells()[place % 16]
    }
}

#[derive(Clone, Default)]
#[repr(align(64))]
struct Line([Slot; 4]);

pub struct HistoryTable {
    lines: AlignedVec<Line>,
    /// Takes the writes that are not wanted.
    spare: Slot,
}

/// The lines for `len` bytes in `contexts` contexts.
fn line_count(contexts: usize, len: usize) -> usize {
    PAGE_LINES * contexts * (len / BYTES_PER_PAGE + MIN_PAGES).min(MAX_PAGES)
}

impl HistoryTable {
    pub fn new(contexts: usize, len: usize) -> Result<Self> {
        let lines = memory::aligned(Line::default(), line_count(contexts, len))?;
        Ok(Self { lines, spare: Slot::default() })
    }

    /// The bytes that [`Self::new`] allocates.
    pub fn memory(contexts: usize, len: usize) -> usize {
        line_count(contexts, len) * size_of::<Line>()
    }

    #[inline(always)]
    fn line(&self, key: u32, group: u8) -> usize {
        let first = (u64::from(key) * self.lines.len() as u64) >> 32;
        first as usize ^ (usize::from(group) % PAGE_LINES)
    }

    #[inline(always)]
    pub fn prefetch<const H: usize>(&self, keys: &[u32; H], group: u8) {
        for &key in keys {
            prefetch(&self.lines, self.line(key, group));
        }
    }

    /// The slot of each key for the group that starts at node `group`. A new one is blank.
    #[inline(always)]
    pub fn find<const H: usize>(&self, keys: &[u32; H], group: u8) -> [&Slot; H] {
        let mut found = [&self.spare; H];
        for (found, &key) in found.iter_mut().zip(keys) {
            let (line, check) = (&self.lines[self.line(key, group)].0, key as u8 ^ group);
            let mut best = usize::MAX;
            for (way, slot) in line.iter().enumerate() {
                let worth = 4 + 4 * usize::from(slot.history(1).get()) + way;
                best = best.min(select_unpredictable(slot.history(0).get() == check, way, worth));
            }
            *found = &line[best % 4];
            // Whether a key is new cannot be predicted, so the write is redirected, not skipped.
            let evicted = select_unpredictable(best < 4, &self.spare, *found);
            evicted.0.set(u128::from(check).to_le_bytes());
        }
        found
    }
}
