//! Keeps the index useful in a sliding window, by moving its entries forward to later copies of their text.
//!
//! Text that is copied gets no anchors, so the index points to first occurrences, and those leave the window
//! first. A table remembers how far forward each stretch of the window was copied. Before an entry's text goes,
//! the entry follows those copies. It is only a hint, so one that lands beside an edit does no harm.

use crate::block::{BlockFactor, Text};
use crate::error::Result;
use crate::memory;

/// The bytes of text that share one distance.
const CELL: u64 = 128;

pub struct Copies {
    /// The number of the first cell.
    first: u64,
    /// For each cell the distance to a later copy of it, or 0.
    distances: Vec<u32>,
    max_cells: u64,
}

impl Copies {
    /// A table for at most `span` bytes of text.
    pub fn new(span: u64) -> Self {
        Self { first: 0, distances: Vec::new(), max_cells: span / CELL + 2 }
    }

    /// The most memory that such a table takes, which is while it grows for the last time.
    pub fn memory(span: u64) -> u64 {
        2 * (span / CELL + 2) * size_of::<u32>() as u64
    }

    /// Takes in the factors of the latest text.
    pub fn note(&mut self, text: &Text, factors: &[BlockFactor]) -> Result<()> {
        let cells = (text.abs_offset(text.block().len() as i64) as u64).div_ceil(CELL);
        let more = (cells - self.first) as usize - self.distances.len();
        memory::reserve_up_to(&mut self.distances, more, self.max_cells)?;
        self.distances.resize(self.distances.len() + more, 0);
        for factor in factors.iter().filter(|factor| !factor.diagonal.is_reverse()) {
            let source = text.abs_offset(factor.source()) - (self.first * CELL) as i64;
            let distance = u32::try_from(factor.start() as i64 - factor.source()).unwrap_or(0);
            // The cells whose middle is copied. A short factor must not displace one that copies all of a cell.
            let [start, end] = [source, source + factor.len() as i64]
                .map(|offset| ((offset.max(0) as u64 + CELL / 2) / CELL) as usize);
            match &mut self.distances[start..end] {
                [first, middle @ .., last] => {
                    middle.fill(distance);
                    [first, last].into_iter().for_each(|edge| fill_if_empty(edge, distance));
                }
                cells => cells.iter_mut().for_each(|cell| fill_if_empty(cell, distance)),
            }
        }
        Ok(())
    }

    /// Makes each cell point to the end of its chain of copies, so that no entry has to walk a long chain.
    pub fn collapse(&mut self) {
        for cell in (0..self.distances.len()).rev() {
            let distance @ 1.. = self.distances[cell] else { continue };
            // A run moves a cell at a time, and not a period.
            let distance = (CELL as u32).next_multiple_of(distance);
            let target = cell.saturating_add(((u64::from(distance) + CELL / 2) / CELL) as usize);
            let further = self.distances.get(target).copied().unwrap_or(0);
            self.distances[cell] = distance.checked_add(further).unwrap_or(distance);
        }
    }

    /// Where the latest known copy of the byte at this absolute offset lies, after [`Self::collapse`].
    pub fn latest(&self, abs_offset: u64) -> u64 {
        let cell = (abs_offset / CELL).checked_sub(self.first).and_then(|n| n.try_into().ok());
        let distance = cell.and_then(|cell: usize| self.distances.get(cell));
        abs_offset + u64::from(distance.copied().unwrap_or(0))
    }

    /// Forgets the text before this absolute offset.
    pub fn forget(&mut self, abs_offset: u64) {
        let gone = (abs_offset / CELL).saturating_sub(self.first).min(self.distances.len() as u64);
        self.distances.drain(..gone as usize);
        self.first += gone;
    }
}

fn fill_if_empty(cell: &mut u32, distance: u32) {
    if *cell == 0 {
        *cell = distance;
    }
}
