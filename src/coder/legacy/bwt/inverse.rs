//! The inverse transform.
//!
//! Row 0 is the sentinel's own suffix and rows 1 to n are the text's suffixes in order. A counting
//! sort of the last column links each row to the row of the suffix one byte shorter. Following the
//! links misses the cache at every step, so one walk for each stride of the text advances in turn
//! and the misses overlap. Every link is a row whatever the column holds, and the number of steps
//! is fixed, so a damaged column gives wrong bytes and nothing worse.

use super::starts::{MAX_WALKS, Starts};
use crate::coder::bwt::alphabet::BYTES;
use crate::error::Result;
use crate::kernel::prefetch;
use crate::memory;

/// Steps between writes to the text. Strides are powers of two, so the walks' places in the text
/// share a cache set, and writing them byte by byte would evict one for another.
const TILE: usize = 128;

/// Entries in the index of the first column: enough that few of them span two symbols.
const INDEX_LEN: usize = 2048;

/// Turns a last column into the bytes of its text, in place. Every start is a row from 1 to the length.
pub fn restore(bytes: &mut [u8], starts: &Starts) -> Result<()> {
    let mut next_row = first_rows(bytes);
    let mut links = memory::filled(0u32, bytes.len() + 1)?;
    let sentinel_row = starts.rows[0];
    for (at, &symbol) in (0..).zip(bytes.iter()) {
        let row = &mut next_row[usize::from(symbol)];
        links[*row as usize] = at + u32::from(at >= sentinel_row);
        *row += 1;
    }
    let first_column = FirstColumn::new(next_row);

    let mut rows = starts.rows;
    let mut tiles = [[0; TILE]; MAX_WALKS];
    for done in (0..starts.stride.min(bytes.len())).step_by(TILE) {
        let walks = (bytes.len() - done).div_ceil(starts.stride);
        for step in 0..TILE {
            for (row, tile) in rows[..walks].iter_mut().zip(&mut tiles) {
                tile[step] = BYTES[usize::from(first_column.symbol(*row))];
                *row = links[*row as usize];
                prefetch(&links, *row as usize);
            }
        }
        for (rest, tile) in bytes[done..].chunks_mut(starts.stride).zip(&tiles) {
            let len = rest.len().min(TILE);
            rest[..len].copy_from_slice(&tile[..len]);
        }
    }
    Ok(())
}

/// The links.
pub fn memory(len: usize) -> u64 {
    4 * (len as u64 + 1)
}

/// For each symbol, the first row that starts with it.
fn first_rows(column: &[u8]) -> [u32; 256] {
    // The column is mostly runs, and a single counter would wait for its own last store.
    let mut counts = [[0; 256]; 4];
    for group in column.chunks(counts.len()) {
        for (counts, &symbol) in counts.iter_mut().zip(group) {
            counts[usize::from(symbol)] += 1;
        }
    }
    let mut row = 1;
    std::array::from_fn(|symbol| {
        let first = row;
        row += counts.iter().map(|counts| counts[symbol]).sum::<u32>();
        first
    })
}

/// The first symbol of each row, in little enough memory to stay in the cache.
struct FirstColumn {
    /// For each symbol, the row after its last.
    ends: [u32; 256],
    /// The symbol of every `1 << shift`th row.
    index: [u8; INDEX_LEN],
    shift: u32,
}

impl FirstColumn {
    fn new(ends: [u32; 256]) -> Self {
        let shift = (ends[255] as usize).div_ceil(INDEX_LEN).next_power_of_two().ilog2();
        let mut symbol = 0;
        let index = std::array::from_fn(|entry| {
            while symbol < u8::MAX && ends[usize::from(symbol)] as usize <= entry << shift {
                symbol += 1;
            }
            symbol
        });
        Self { ends, index, shift }
    }

    #[inline(always)]
    fn symbol(&self, row: u32) -> u8 {
        let mut symbol = self.index[(row >> self.shift) as usize % INDEX_LEN];
        while self.ends[usize::from(symbol)] <= row {
            symbol += 1;
        }
        symbol
    }
}
