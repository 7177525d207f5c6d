//! Trials: what the coders make of a sample.

use std::ops::Range;

use super::Method;
use crate::error::Result;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;

/// A window is long enough for the repeats between lines and records to show.
const MIN_WINDOW: usize = 32 << 10;
const MAX_WINDOWS: usize = 4;

/// Evenly spread windows that hold about `wanted` of `len` bytes.
pub fn windows(len: usize, wanted: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let wanted = wanted.min(len);
    let count = (wanted / MIN_WINDOW).clamp(1, MAX_WINDOWS);
    let (width, stride) = (wanted / count, len / count);
    // A start that is a multiple of 64 keeps the alignment of a table's fields.
    let starts = (0..count).map(move |index| (index * stride + (stride - width) / 2) & !63);
    starts.map(move |start| start..start + width)
}

/// Some windows of a text, joined.
pub struct Sample(pub Vec<u8>);

impl Sample {
    /// About `wanted` bytes of `pieces` of a text.
    pub fn of(text: &[u8], pieces: &[Range<usize>], wanted: usize) -> Result<Self> {
        let windows = windows(pieces.iter().map(Range::len).sum(), wanted);
        let mut bytes = memory::with_capacity(windows.clone().map(|window| window.len()).sum())?;
        for window in windows {
            let mut before = 0;
            for piece in pieces {
                let within = |at: usize| piece.start + at.saturating_sub(before).min(piece.len());
                bytes.try_extend(&text[within(window.start)..within(window.end)])?;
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
