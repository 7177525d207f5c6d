//! Picks the anchors of a stretch of text and gives each its key.
//!
//! An anchor depends only on the bytes that start there, so both occurrences of a repeat have their
//! anchors at the same offsets. A sparser scan picks a subset of a denser one's anchors.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::hash::hash64;
use crate::kernel::{Cpu, Isa, Job, Stretch, anchor_hash, prefetch};

/// The most positions in one scan.
pub const BATCH: usize = 1024;

/// A scan may write so many anchors past those that it finds.
pub const SPARE: usize = 4;

/// The bases that a DNA key covers: enough that chance hits stay rare in gigabases of history.
pub const KMER: usize = 20;

/// A stretch of this many spacings without an anchor is almost surely a run or a short period.
const BLIND_SPACINGS: usize = 8;

#[derive(Clone, Copy, Default)]
pub struct Anchor {
    pub position: u32,
    pub key: u32,
}

pub struct AnchorPicker {
    cpu: Cpu,
    /// The bytes that a key covers: a multiple of 8, at most 64.
    key_len: usize,
    /// Positions scanned since the last anchor.
    blind: usize,
}

impl AnchorPicker {
    pub fn new(cpu: Cpu, key_len: usize) -> Self {
        Self { cpu, key_len, blind: 0 }
    }

    /// Writes about one anchor in `spacing` positions of `range`, whose length is a multiple of 64,
    /// and returns their number.
    pub fn scan_bytes(
        &mut self,
        block: &[u8],
        range: Range<usize>,
        spacing: usize,
        anchors: &mut [Anchor],
    ) -> usize {
        self.cpu.run(ByteScan { picker: self, block, range, spacing, anchors })
    }
}

struct ByteScan<'a> {
    picker: &'a mut AnchorPicker,
    block: &'a [u8],
    range: Range<usize>,
    spacing: usize,
    anchors: &'a mut [Anchor],
}

impl Job for ByteScan<'_> {
    type Output = usize;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> usize {
        let Self { picker: AnchorPicker { key_len, blind, .. }, block, range, spacing, anchors } =
            self;
        let (threshold, end) = (u32::MAX / spacing as u32, range.end.min(block.len()));
        let (mut start, mut count, mut padded) = (range.start, 0, [0; size_of::<Stretch>()]);
        while start < end {
            let stretch = match block[start..].first_chunk() {
                Some(stretch) => stretch,
                None => {
                    padded.fill(0);
                    padded[..block.len() - start].copy_from_slice(&block[start..]);
                    &padded
                }
            };
            prefetch(block, start + BATCH);
            let mut mask = isa.anchor_mask(stretch, threshold);
            *blind = select_unpredictable(mask == 0, *blind + 64, 0);
            if *blind >= BLIND_SPACINGS * spacing {
                // Text with few distinct substrings may have no hash below the threshold. The least
                // hash serves as well, since it too recurs with the text.
                mask = 1 << (0..64).min_by_key(|&at| anchor_hash(stretch, at)).unwrap_or(0);
                *blind = 0;
            }
            // A fixed number is written whether there are so many or not, since a branch on that would miss.
            let found = count + mask.count_ones() as usize;
            loop {
                for anchor in &mut anchors[count..count + SPARE] {
                    anchor.position = start as u32 + mask.trailing_zeros();
                    mask &= mask.wrapping_sub(1);
                }
                count += SPARE;
                if mask == 0 {
                    break;
                }
            }
            (start, count) = (start + 64, found);
        }
        for (count, anchor) in anchors[..count].iter_mut().enumerate() {
            let position = anchor.position as usize;
            let Some(window) = block.get(position..position + *key_len) else { return count };
            anchor.key = key_of(0, window);
        }
        count
    }
}

/// The key of whole eight-byte words.
#[inline]
pub fn key_of(seed: u64, window: &[u8]) -> u32 {
    let step = |hash: u64, word| hash64(hash.rotate_left(29) ^ u64::from_le_bytes(word));
    let hash = window.as_chunks().0.iter().copied().fold(hash64(seed), step);
    (hash64(hash ^ hash >> 32) >> 32) as u32
}

/// Like [`AnchorPicker::scan_bytes`] for DNA, where a k-mer and its reverse complement share a key.
pub fn scan_bases(
    block: &[u8],
    range: Range<usize>,
    spacing: usize,
    anchors: &mut [Anchor],
) -> usize {
    let threshold = u32::MAX / spacing as u32;
    let bases = &block[range.start..block.len().min(range.end + KMER - 1)];
    let (mut forward, mut reverse, mut count) = (0_u64, 0_u64, 0);
    for (offset, &base) in bases.iter().enumerate() {
        // Two bits of the ASCII code tell the bases apart, and the higher one flips the strand.
        let code = u64::from(base >> 1 & 3);
        forward = (forward << 2 | code) & ((1 << (2 * KMER)) - 1);
        reverse = reverse >> 2 | (code ^ 2) << (2 * KMER - 2);
        let Some(start) = offset.checked_sub(KMER - 1) else { continue };
        let hash = hash64(forward.min(reverse));
        let key = (hash64(hash ^ hash >> 29) >> 32) as u32;
        anchors[count] = Anchor { position: (range.start + start) as u32, key };
        count += usize::from(((hash >> 32) as u32) < threshold);
    }
    count
}
