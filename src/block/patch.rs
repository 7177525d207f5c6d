//! Patches: short gaps inside one diagonal, kept as differences from the bytes that they replace.
//!
//! When code moves, many addresses change by the same amount, so their differences repeat where
//! their new values do not.

use super::BlockFactor;

/// How a patch byte combines with its source byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PatchKind {
    /// Subtraction of little-endian numbers, with the borrow carried along the patch.
    Numbers = 0,
    /// Exclusive or of ranks, under which the commonest substitutions (A-G and C-T) are both 1.
    Bases = 1,
    /// Subtraction byte by byte, so that any byte can be read without those before it.
    Bytes = 2,
}

/// Which gaps of a block are patches, and of what kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PatchRule {
    pub kind: PatchKind,
    /// The longest gap that is a patch.
    pub longest: u8,
}

impl PatchRule {
    /// The rule under which no byte is in a patch.
    pub const NONE: Self = Self { kind: PatchKind::Bytes, longest: 0 };

    /// Whether the gap between two neighbouring factors is a patch.
    #[inline]
    pub fn applies(self, before: BlockFactor, after: BlockFactor) -> bool {
        before.diagonal == after.diagonal && after.start() - before.end() <= self.longest.into()
    }
}

impl PatchKind {
    /// The patch byte that turns `source` into `actual`. `carry` starts false in each patch.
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

    /// The inverse of [`Self::difference`].
    #[inline]
    pub fn apply(self, patch: u8, source: u8, carry: &mut bool) -> u8 {
        match self {
            Self::Bases => rank(patch ^ rank(source)),
            Self::Bytes => patch.wrapping_add(source),
            Self::Numbers => {
                let wide = u16::from(patch) + u16::from(source) + u16::from(*carry);
                *carry = wide > 0xFF;
                wide as u8
            }
        }
    }
}

/// Swaps `AGCT` with 0 to 3, so it is its own inverse.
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
