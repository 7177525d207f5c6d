//! The anchors that a batch stores, by which a later append finds the text that it resembles.
//!
//! A segment stores the keys of the sparse anchors in its new data, and a *sketch* of all its text: its few least
//! keys. So a segment that is all copied takes some dozens of bytes, and is still found. A key has no position,
//! since the segments that are hit get indexed in full.

use crate::block::{BlockFactor, Content};
use crate::error::{Error, Result};
use crate::kernel::Cpu;
use crate::memory::{self, TryGrow};
use crate::parse::sampled::{Anchor, AnchorPicker, BATCH, SPARE, scan_bases};
use crate::wire::{Cursor, put_varint};

/// The number of the way in which [`sparse_anchors`] picks and hashes anchors. Any change there needs a new one.
const HASH: u8 = 1;

/// The mean distance between the anchors. At three bytes each they add 0.6% to compressed text.
pub const SPACING: usize = 2048;

/// Anchors are picked by eight bytes, of which text has few that differ. So this many times more are picked, and
/// their keys thin them.
const THINNING: u32 = 8;

/// Frozen: the longest segment of a batch, whose length a row gives as 0.
pub const MAX_SEGMENT: usize = 2 << 20;

/// A shorter segment seldom has a key, and the table would be much of its block, so it starts none. If a longer one
/// follows, the rows lie that much too early, which matters little for a hint.
const MIN_SEGMENT: usize = 2 * SPACING;

const KEY_LEN: usize = 32;

/// Every key is below this.
pub const KEYS: u32 = 1 << 28;

const MISFIT: Error = Error::Corrupt("a table of anchors does not fit its block");

/// The sparse anchors of `text` in the order of their keys, with each key once.
pub fn sparse_anchors(text: &[u8], cpu: Cpu) -> Result<Vec<Anchor>> {
    let (mut picker, spacing) = (AnchorPicker::new(cpu, KEY_LEN), SPACING / THINNING as usize);
    let (mut batch, mut anchors) = (memory::filled(Anchor::default(), BATCH + SPARE)?, Vec::new());
    for at in (0..text.len()).step_by(BATCH) {
        let count = match Content::at_start(&text[at..]) {
            Content::Bases => scan_bases(text, at..at + BATCH, spacing, &mut batch),
            _ => picker.scan_bytes(text, at..at + BATCH, spacing, &mut batch),
        };
        // A short period may be all anchors.
        let kept = batch[..count].iter().filter(|anchor| anchor.key % THINNING == 0).take(4);
        for anchor in kept {
            anchors.try_push(Anchor { key: anchor.key / (u32::MAX / KEYS + 1), ..*anchor })?;
        }
    }
    anchors.sort_unstable_by_key(|anchor| (anchor.key, anchor.position));
    anchors.dedup_by_key(|anchor| anchor.key);
    Ok(anchors)
}

/// How many keys the sketch of a segment has: 1 for 64 KiB, and 6 for 2 MiB.
pub fn sketch_len(segment: usize) -> usize {
    segment.isqrt().div_ceil(256)
}

/// Adds a segment's row to its block's `table`. It has `len` bytes from the position `start`, which the last of
/// `factors` cover.
pub fn put_row(
    table: &mut Vec<u8>,
    anchors: &[Anchor],
    (start, len): (usize, usize),
    factors: &[BlockFactor],
) -> Result<()> {
    if len < MIN_SEGMENT && table.is_empty() {
        return Ok(());
    }
    let is_stored = |&(rank, anchor): &(usize, &Anchor)| {
        let position = start + anchor.position as usize;
        let next = factors.partition_point(|factor| factor.end() < position + KEY_LEN);
        rank < sketch_len(len) || factors.get(next).is_none_or(|it| it.start() > position)
    };
    let stored = anchors.iter().enumerate().filter(is_stored);
    if table.is_empty() {
        table.try_push(HASH)?;
    }
    put_varint(table, len % MAX_SEGMENT)?;
    put_varint(table, stored.clone().count())?;
    let mut last = 0;
    for (_, anchor) in stored {
        put_varint(table, (anchor.key - std::mem::replace(&mut last, anchor.key)) as usize)?;
    }
    Ok(())
}

/// Calls `each` with the length and the rising keys of each segment in the table of a block with `text_len` bytes. It
/// fails if the table breaks a rule. One that keeps them may still be false, which only costs matches: its keys choose
/// the text to compare with, and the parser compares the bytes.
pub fn for_each_row(
    table: &[u8],
    mut text_len: usize,
    mut each: impl FnMut(usize, &[u32]) -> Result<()>,
) -> Result<()> {
    let (mut rows, mut keys) = (Cursor::new(table, MISFIT), Vec::new());
    if !table.is_empty() && rows.byte()? != HASH {
        return Err(MISFIT);
    }
    while !rows.rest().is_empty() {
        let (len, mut key) =
            ((rows.varint(MAX_SEGMENT - 1)? + MAX_SEGMENT - 1) % MAX_SEGMENT + 1, 0);
        text_len = text_len.checked_sub(len).ok_or(MISFIT)?;
        keys.clear();
        for _ in 0..rows.varint(4 * len.div_ceil(BATCH))? {
            key += rows.varint((KEYS - 1 - key) as usize)? as u32;
            if keys.last() == Some(&key) {
                return Err(MISFIT);
            }
            keys.try_push(key)?;
        }
        each(len, &keys)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    /// Stored tables would silently be of no use after a change that this notices.
    #[test]
    fn the_keys_are_those_of_the_hashs_number() {
        let mut random = Random(1);
        let text = [random.noise(50_000), random.letters(50_000, b"ACGT")].concat();
        let anchors = sparse_anchors(&text, Cpu::detect()).unwrap();
        let sum: u64 = anchors.iter().map(|anchor| u64::from(anchor.key)).sum();
        assert_eq!((HASH, anchors.len(), sum), (1, 40, 5317839234));
    }
}
