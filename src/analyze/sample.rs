//! A sample of a group, and what the coders make of it.

use std::ops::Range;

use crate::coder::Method;
use crate::error::Result;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;

/// A sample has up to four windows, each long enough for the repeats between lines and records to show.
const WINDOW: usize = 16 << 10;
pub const MIN_SAMPLE: usize = 2 * WINDOW;
pub const MAX_SAMPLE: usize = 256 << 10;

/// Some evenly spread windows of a text, joined.
pub struct Sample(pub Vec<u8>);

impl Sample {
    /// How much of `len` bytes a sample takes. A sixteenth keeps a trial to a small share of the coding. A short text
    /// gives up to a quarter.
    pub fn len_for(len: usize) -> usize {
        (len / 16).clamp(MIN_SAMPLE.min(len / 4), MAX_SAMPLE)
    }

    /// A sample of these `pieces` of a text, of about `wanted` bytes.
    pub fn of(text: &[u8], pieces: &[Range<usize>], wanted: usize) -> Result<Self> {
        let len: usize = pieces.iter().map(Range::len).sum();
        let wanted = wanted.min(len);
        let count = (wanted / WINDOW).clamp(1, 4);
        let (width, stride, mut bytes) =
            (wanted / count, len / count, memory::with_capacity(wanted)?);
        for window in 0..count {
            // A start that is a multiple of 64 keeps the alignment of a table's fields.
            let (start, mut before) = ((window * stride + (stride - width) / 2) & !63, 0);
            for piece in pieces {
                let within = |at: usize| piece.start + at.saturating_sub(before).min(piece.len());
                bytes.try_extend(&text[within(start)..within(start + width)])?;
                before += piece.len();
            }
        }
        Ok(Self(bytes))
    }

    /// The bytes that a method leaves of it.
    pub fn size(&self, method: Method) -> Result<usize> {
        if self.0.is_empty() {
            return Ok(0);
        }
        Ok(method
            .encode(&self.0, &Team::ALONE, &|_| Ok(()))?
            .map_or(self.0.len(), |(_, coded)| coded.len()))
    }
}
