//! Diffs: short gaps inside one diagonal, kept as differences from the bytes that they replace.
//!
//! When code moves, many addresses change by the same amount, so their differences repeat where
//! their new values do not.

use super::{BlockFactor, Content};

/// The top bit of each byte of a word. Arithmetic without them carries nothing from byte to byte.
const TOPS: u64 = u64::from_le_bytes([0x80; 8]);

/// Frozen: how a diff byte combines with its source byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiffKind {
    /// Subtraction of little-endian numbers, with the borrow carried along the diff.
    Numbers = 0,
    /// Exclusive or of ranks, under which the commonest substitutions (A-G and C-T) are both 1.
    Bases = 1,
    /// Subtraction byte by byte, so that any byte can be read without those before it.
    Bytes = 2,
}

/// Which gaps of a block are diffs, and of what kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DiffRule {
    pub kind: DiffKind,
    /// The longest gap that is a diff.
    pub longest: u8,
}

impl DiffRule {
    /// The rule under which no byte is in a diff.
    pub const NONE: Self = Self { kind: DiffKind::Bytes, longest: 0 };

    /// DNA has the longest diffs: even between close mutations, half of the bases are unchanged.
    pub const BASES: Self = Self { kind: DiffKind::Bases, longest: 10 };

    /// A changed address has at most four bytes; a longer gap is new data.
    pub const NUMBERS: Self = Self { kind: DiffKind::Numbers, longest: 4 };

    /// The rule for these factors of `text`: differences of bases if most of them end in DNA.
    pub fn choose(text: &[u8], factors: &[BlockFactor], paged: bool) -> Self {
        let sample = factors.iter().step_by(factors.len() / 256 + 1);
        let is_in_dna = |it: &&BlockFactor| Content::at_start(&text[it.end()..]) == Content::Bases;
        match 2 * sample.clone().filter(is_in_dna).count() > sample.len() {
            true => Self::BASES,
            false if paged => Self { kind: DiffKind::Bytes, ..Self::NUMBERS },
            false => Self::NUMBERS,
        }
    }

    /// Whether the gap between two neighbouring factors is a diff.
    #[inline]
    pub fn applies(self, before: BlockFactor, after: BlockFactor) -> bool {
        before.diagonal == after.diagonal && after.start() - before.end() <= self.longest.into()
    }
}

impl DiffKind {
    /// The diff byte that turns `source` into `actual`. `carry` starts false in each diff.
    #[inline]
    pub fn difference(self, actual: u8, source: u8, carry: &mut bool) -> u8 {
        match self {
            Self::Bases => rank(actual) ^ rank(source),
            Self::Bytes => actual.wrapping_sub(source),
            Self::Numbers => {
                let wide = i16::from(actual) - i16::from(source) - i16::from(*carry);
                *carry = wide < 0;
                wide as u8
            }
        }
    }

    /// [`Self::difference`] for a whole diff of up to eight bytes, little-endian, or `None` for bases.
    /// The bytes past the diff's end do not affect its result.
    #[inline]
    pub fn word_difference(self, actual: u64, source: u64) -> Option<u64> {
        match self {
            Self::Bases => None,
            Self::Bytes => Some(((actual | TOPS) - (source & !TOPS)) ^ (!(actual ^ source) & TOPS)),
            Self::Numbers => Some(actual.wrapping_sub(source)),
        }
    }

    /// The inverse of [`Self::word_difference`].
    #[inline]
    pub fn apply_word(self, diff: u64, source: u64) -> Option<u64> {
        match self {
            Self::Bases => None,
            Self::Bytes => Some(((diff & !TOPS) + (source & !TOPS)) ^ ((diff ^ source) & TOPS)),
            Self::Numbers => Some(diff.wrapping_add(source)),
        }
    }

    /// The inverse of [`Self::difference`].
    #[inline]
    pub fn apply(self, diff: u8, source: u8, carry: &mut bool) -> u8 {
        match self {
            Self::Bases => rank(diff ^ rank(source)),
            Self::Bytes => diff.wrapping_add(source),
            Self::Numbers => {
                let wide = u16::from(diff) + u16::from(source) + u16::from(*carry);
                *carry = wide > 0xFF;
                wide as u8
            }
        }
    }
}

/// The eight bytes at `index` as a little-endian word, unless `bytes` ends first.
#[inline(always)]
pub(super) fn word_at(bytes: &[u8], index: usize) -> Option<u64> {
    bytes.get(index..)?.first_chunk().copied().map(u64::from_le_bytes)
}

/// Frozen: swaps `AGCT` with 0 to 3, so it is its own inverse.
#[inline]
fn rank(byte: u8) -> u8 {
    static RANKS: [u8; 256] = {
        let mut ranks = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            ranks[byte] = byte as u8;
            byte += 1;
        }
        let mut rank = 0;
        while rank < 4 {
            ranks.swap(rank, b"AGCT"[rank] as usize);
            rank += 1;
        }
        ranks
    };
    RANKS[usize::from(byte)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    #[test]
    fn the_diff_of_a_word_is_that_of_its_bytes() {
        let mut random = Random(1);
        for kind in [DiffKind::Numbers, DiffKind::Bytes].repeat(1000) {
            let [actual, source] = [(); 2].map(|()| random.letters(8, b"\0\x01\x7F\x80\xC3\xFF"));
            let mut carry = false;
            let diff =
                std::array::from_fn(|at| kind.difference(actual[at], source[at], &mut carry));
            let [actual, source] = [actual, source].map(|bytes| word_at(&bytes, 0).unwrap());
            assert_eq!(kind.word_difference(actual, source), Some(u64::from_le_bytes(diff)));
            assert_eq!(kind.apply_word(u64::from_le_bytes(diff), source), Some(actual));
        }
    }
}
