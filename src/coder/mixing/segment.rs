//! The type of a segment (text, code or records), which decides the contexts that model it.
//!
//! The encoder guesses and the stream records the guess, so the guessing is no part of the format.

use crate::block::Census;
use crate::coder::arithmetic::BitCoder;

/// Frozen: the bytes that share a type: enough to judge by, and few enough to follow an archive's
/// members.
pub const SEGMENT_LEN: usize = 1024;

/// Frozen: the longest record of a table.
const MAX_STRIDE: usize = 64;

/// Frozen: the probability that a segment differs from the one before.
const CHANGE: u32 = 1 << 11;

/// The percentage of control bytes under which text continues, and under which it starts. Text with
/// some binary fields, as in a tar header, is still best taken as text.
const CONTROLS: (usize, usize) = (18, 10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SegmentType {
    Text,
    /// x86 instructions.
    Code,
    /// Other binary data, taken as records of `stride` bytes.
    Records {
        stride: usize,
    },
}

impl SegmentType {
    /// The number of kinds.
    pub const KINDS: usize = 3;

    #[inline(always)]
    pub fn kind(self) -> usize {
        match self {
            Self::Text => 0,
            Self::Code => 1,
            Self::Records { .. } => 2,
        }
    }

    /// Codes the type of the segment after this one. The decoder passes no bytes.
    pub fn code_next(self, coder: &mut impl BitCoder, segment: &[u8]) -> Self {
        let next = if segment.is_empty() { self } else { self.guess_next(segment) };
        if !coder.bit(next != self, CHANGE) {
            return self;
        }
        if coder.raw(u32::from(next.kind() == 2), 1) == 0 {
            return if coder.raw(u32::from(next == Self::Code), 1) == 1 {
                Self::Code
            } else {
                Self::Text
            };
        }
        let stride = if let Self::Records { stride } = next { stride } else { 1 };
        Self::Records { stride: coder.raw(stride as u32 - 1, MAX_STRIDE.ilog2()) as usize + 1 }
    }

    fn guess_next(self, segment: &[u8]) -> Self {
        let census = Census::of(segment);
        if census.controls() < if self == Self::Text { CONTROLS.0 } else { CONTROLS.1 } {
            return Self::Text;
        }
        if census.is_x86(self == Self::Code) {
            return Self::Code;
        }
        let score = |&stride: &usize| {
            let pairs = segment.iter().zip(segment.get(stride..).unwrap_or_default());
            let equal: u32 = pairs.map(|(a, b)| u32::from(a == b)).sum();
            // A change of stride starts the table contexts afresh, so it must gain clearly.
            if self == (Self::Records { stride }) { equal + equal / 4 + 16 } else { equal }
        };
        Self::Records { stride: (2..=MAX_STRIDE).rev().max_by_key(score).unwrap_or(4) }
    }
}
