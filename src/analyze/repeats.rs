//! Estimates how much of a residual repeats, and across which cuts, from a sample of its words.
//!
//! A position is sampled by the hash of its next eight bytes, so a word is sampled wherever it occurs or
//! not at all. Unlike a trial on a few windows, this sees repeats at any distance.

use std::ops::Range;

use crate::error::Result;
use crate::kernel::{Cpu, Stretch, anchor_mask};
use crate::memory;

/// The most words that are expected in a sample, which then counts shares of 0.1% well enough.
const MAX_WORDS: usize = 1 << 15;
const MIN_SPACING: usize = 64;

/// A cut may part this many words from their last use, for each thousand new words. Without a limit, two chunks of
/// overlapping reads are a fifth larger than one.
const MAX_PARTED: usize = 30;

/// Where a cut parts more than these thousandths of the repeats, they lie scattered. Each exact word then stands
/// for a long approximate match, so fewer may be parted. That gains 8% on related proteins.
const SCATTERED: usize = 100;
const MAX_PARTED_SCATTERED: usize = 5;

/// Counts of the sampled words.
#[derive(Clone, Copy, Debug, Default)]
pub struct Repeats {
    /// Seen for the first time.
    pub new: usize,
    /// Seen before.
    pub repeated: usize,
    /// Of those, the ones that were last seen in an earlier part.
    pub parted: usize,
}

impl Repeats {
    /// The mean distance between the sampled words of `len` bytes of varied data.
    pub fn spacing<const WORD: usize>(len: usize) -> usize {
        (len / MAX_WORDS).max(MIN_SPACING).max(4 * WORD)
    }

    /// Samples words of `WORD` bytes, a multiple of 8, from the `parts` of the residual, each of which is some pieces.
    pub fn count<'p, const WORD: usize>(
        residual: &[u8],
        parts: impl Iterator<Item = &'p [Range<usize>]> + Clone,
    ) -> Result<Self> {
        let len: usize = parts.clone().flatten().map(Range::len).sum();
        let spacing = Self::spacing::<WORD>(len);
        let bits = (len / spacing + 1).ilog2() + 2;
        // For each word a check and the part that it was last seen in, counted from 1.
        let mut seen = memory::filled((0_u16, 0_u16), 1 << bits)?;
        let (cpu, mut counts) = (Cpu::detect(), Self::default());
        for (piece, now) in
            parts.zip(1..).flat_map(|(part, now)| part.iter().map(move |it| (it, now)))
        {
            let bytes = &residual[piece.clone()];
            for start in (0..bytes.len().saturating_sub(size_of::<Stretch>() + WORD)).step_by(64) {
                let Some(stretch) = bytes[start..].first_chunk() else { break };
                let mask = anchor_mask(cpu, stretch, u32::MAX / spacing as u32);
                if mask == 0 {
                    continue;
                }
                let word = &bytes[start + mask.trailing_zeros() as usize..][..WORD];
                let hash = word.as_chunks().0.iter().fold(0_u64, |hash, &half| {
                    (hash.rotate_left(29) ^ u64::from_le_bytes(half))
                        .wrapping_mul(0xD6E8_FEB8_6659_FD93)
                });
                let check = (hash >> 28) as u16;
                let (known, last) =
                    std::mem::replace(&mut seen[(hash >> (64 - bits)) as usize], (check, now));
                if last == 0 || known != check {
                    counts.new += 1;
                } else {
                    counts.repeated += 1;
                    counts.parted += usize::from(last != now);
                }
            }
        }
        Ok(counts)
    }

    /// Whether the parts lose more than about 2% if they are coded apart.
    pub fn forbids_cut(self) -> bool {
        let is_scattered = 1000 * self.parted > SCATTERED * self.repeated;
        1000 * self.parted > self.new * if is_scattered { MAX_PARTED_SCATTERED } else { MAX_PARTED }
    }

    /// The thousandths of the words in `pieces` that are repeats.
    pub fn share_in<const WORD: usize>(residual: &[u8], pieces: &[Range<usize>]) -> Result<usize> {
        let Self { new, repeated, .. } = Self::count::<WORD>(residual, [pieces].into_iter())?;
        Ok(1000 * repeated / (new + repeated).max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    #[test]
    fn a_far_copy_is_counted_and_so_is_a_cut_before_it() {
        let noise = Random(1).noise(3 << 16);
        let text = [&noise[..], &noise[..1 << 16]].concat();
        let pieces: Vec<_> = (0..4).map(|index| index << 16..(index + 1) << 16).collect();
        assert_eq!(Repeats::share_in::<8>(&text, &pieces[..3]).unwrap(), 0);
        let [whole, cut] =
            [4, 2].map(|part| Repeats::count::<16>(&text, pieces.chunks(part)).unwrap());
        assert!(
            (180..280).contains(&Repeats::share_in::<16>(&text, &pieces).unwrap()),
            "{whole:?}"
        );
        assert_eq!((whole.parted, cut.parted), (0, whole.repeated));
    }
}
