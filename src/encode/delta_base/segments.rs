//! The segments of an archive, and which of them have stored a key.

use std::ops::Range;

use super::sketch::{KEYS, MAX_SEGMENT, SPACING, for_each_row, sketch_len};
use crate::encode::dictionary::segments;
use crate::error::Result;
use crate::memory::TryGrow;

/// A shorter segment takes in the next of its block, so that a forged table cannot make one of every byte.
const MIN_SEGMENT: u64 = 32 << 10;

/// A key leads to no more segments than this, the latest.
const MOST_HITS: usize = 64;

pub struct Segment {
    pub text: Range<i64>,
    /// An upper bound on its depth.
    pub depth: u8,
    /// The length of the longest chunk in its block.
    pub chunk: u64,
    /// Whether its block has a table, so that it is hit if the new text resembles it.
    pub has_keys: bool,
    pub starts_frame: bool,
    /// Whether the parser has the anchors of all its text, and of its residual.
    pub is_indexed: bool,
    pub is_residual_indexed: bool,
}

impl Segment {
    /// A segment of the batch itself, which the parser has indexed as it went.
    pub fn own(text: Range<i64>, chunk: u64) -> Self {
        let (has_keys, starts_frame, is_indexed) = (true, true, true);
        Self {
            text,
            depth: 0,
            chunk,
            has_keys,
            starts_frame,
            is_indexed,
            is_residual_indexed: true,
        }
    }

    pub fn len(&self) -> u64 {
        (self.text.end - self.text.start) as u64
    }
}

/// A block whose residual is not indexed yet.
pub struct Block {
    pub segments: Range<usize>,
    pub residual: u64,
}

/// What an append learns of a block when it verifies it.
pub struct VerifiedBlock<'a> {
    pub text: Range<i64>,
    pub residual: u64,
    pub depth: u8,
    pub longest_chunk: u64,
    pub starts_frame: bool,
    /// Its table of anchors, if it has one that passes its check.
    pub table: Option<&'a [u8]>,
}

/// A stored key that a new segment has too, and the bytes of the old one that it stands for.
pub struct Hit {
    pub segment: usize,
    pub key: u32,
    pub weight: u64,
}

pub struct Segments {
    pub all: Vec<Segment>,
    pub blocks: Vec<Block>,
    /// The residual of all blocks.
    pub residual: u64,
    /// Where the last segment ends that has no keys.
    pub keyless_end: i64,
    /// Each is a key, a segment's number and whether the key is in its sketch, in 32, 31 and 1 bits.
    keys: Vec<u64>,
    is_sorted: bool,
    /// So that there are at most `most_keys`, only those below `ceiling` are kept.
    pub most_keys: usize,
    ceiling: u32,
}

impl Segments {
    /// Its keys take at most `memory` bytes.
    pub fn new(memory: u64) -> Self {
        let (all, blocks, keys) = Default::default();
        let most_keys = (memory / (2 * size_of::<u64>() as u64)) as usize;
        Self {
            all,
            blocks,
            residual: 0,
            keyless_end: 0,
            keys,
            is_sorted: false,
            most_keys,
            ceiling: KEYS,
        }
    }

    pub fn add_block(&mut self, block: VerifiedBlock) -> Result<()> {
        let (first, mut start) = (self.all.len(), block.text.start);
        let segment = |text: Range<i64>, has_keys| Segment {
            starts_frame: block.starts_frame && text.start == block.text.start,
            text,
            depth: block.depth,
            chunk: block.longest_chunk,
            has_keys,
            is_indexed: false,
            is_residual_indexed: false,
        };
        // A block that was stored has lost its filter, so it may be longer than its rows.
        let text_len = (block.text.end - start) as usize;
        let table = block.table.filter(|it| for_each_row(it, text_len, |_, _| Ok(())).is_ok());
        let has_keys = table.is_some();
        for_each_row(table.unwrap_or_default(), text_len, |len, keys| {
            let text = start..start + len as i64;
            start = text.end;
            match self.all[first..].last_mut() {
                Some(last) if last.len() < MIN_SEGMENT => last.text.end = text.end,
                _ => self.all.try_push(segment(text, true))?,
            }
            self.add_keys(keys, sketch_len(len))
        })?;
        segments(start..block.text.end, MAX_SEGMENT)
            .try_for_each(|text| self.all.try_push(segment(text, has_keys)))?;
        self.residual += block.residual;
        self.keyless_end = if has_keys { self.keyless_end } else { block.text.end };
        let segments = first..self.all.len();
        self.blocks.try_push(Block { segments, residual: block.residual })
    }

    /// Adds the rising keys of the last segment, the first `sketch` of which are its sketch.
    fn add_keys(&mut self, keys: &[u32], sketch: usize) -> Result<()> {
        let number = (self.all.len() as u64 - 1) << 1;
        for (rank, &key) in keys.iter().enumerate().take_while(|(_, key)| **key < self.ceiling) {
            self.keys.try_push(u64::from(key) << 32 | number | u64::from(rank < sketch))?;
        }
        while self.keys.len() > self.most_keys {
            self.ceiling /= 2;
            self.keys.retain(|&key| key >> 32 < self.ceiling.into());
        }
        Ok(())
    }

    /// Adds the hits of `key` to `hits`.
    pub fn find(&mut self, key: u32, hits: &mut Vec<Hit>) -> Result<()> {
        if !std::mem::replace(&mut self.is_sorted, true) {
            self.keys.sort_unstable();
        }
        let end = self.keys.partition_point(|&stored| stored >> 32 <= key.into());
        let same = self.keys[..end].iter().rev().take_while(|&stored| stored >> 32 == key.into());
        for &stored in same.take(MOST_HITS) {
            let segment = (stored as u32 >> 1) as usize;
            let len = self.all[segment].len();
            let weight = match stored & 1 {
                1 => len / sketch_len(len as usize) as u64,
                _ => SPACING as u64 * u64::from(KEYS / self.ceiling.max(1)),
            };
            hits.try_push(Hit { segment, key, weight })?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    const TEXT: Range<i64> = 1000..3_000_000;

    fn segments_with(table: &[u8], memory: u64) -> Segments {
        let (mut segments, table) = (Segments::new(memory), Some(table));
        let (residual, depth, longest_chunk, starts_frame) = Default::default();
        let block =
            VerifiedBlock { text: TEXT, residual, depth, longest_chunk, starts_frame, table };
        segments.add_block(block).map(|()| segments).unwrap()
    }

    #[test]
    fn a_table_that_breaks_a_rule_is_ignored() {
        let has_keys = |table: &[u8]| segments_with(table, 1000).all[0].has_keys;
        assert!(has_keys(&[1, 0, 2, 0, 7]));
        let (same_key_twice, past_the_text) = ([1, 0, 2, 7, 0], [1, 0, 1, 7, 0, 1, 7]);
        assert!(!has_keys(&same_key_twice) && !has_keys(&past_the_text));
    }

    #[test]
    fn whatever_the_table_the_segments_cover_the_text_once() {
        let mut random = Random(1);
        for _ in 0..20_000 {
            let len = random.below(16);
            let table = [vec![1], random.letters(len, &[0, 0, 1, 1, 2, 4, 0x7F, 0xFF])].concat();
            let (mut segments, mut hits) =
                (segments_with(&table, random.pick(&[0, 16, 1000])), Vec::new());
            let end = segments.all.iter().fold(TEXT.start, |start, segment| {
                assert!(segment.text.start == start && segment.text.end > start, "{table:?}");
                assert!(segment.len() < MAX_SEGMENT as u64 + MIN_SEGMENT);
                segment.text.end
            });
            assert_eq!(end, TEXT.end, "{table:?}");
            (0..5).try_for_each(|key| segments.find(key, &mut hits)).unwrap();
        }
    }
}
