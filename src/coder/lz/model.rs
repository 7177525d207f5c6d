//! How the parts of a token become symbols of up to four bits.
//!
//! Frozen: every number and rule here.

use super::context::{Context, HIGH, low_bit_keys};
use super::token::{MIN_LEN, REPEATS, TokenKind, bucket};
use super::weights::Weights;
use crate::coder::MAX_CHUNK;
use crate::coder::arithmetic::BitCoder;
use crate::coder::modelling::code_raw;
use crate::kernel::Row;
use crate::kernel::tree::{Path, TreeMath};

/// The least share of literals, so that their high halves keep some precision.
const MIN_LITERAL: u16 = 64;

// The lanes of the nodes in the tree of kinds.
pub const IS_MATCH: usize = 0;
pub const IS_REPEAT: usize = 1;
pub const IS_ROLZ: usize = 2;
/// The first of the nodes that ask, for each rep distance in turn, whether the match uses an older one.
pub const IS_OLDER: usize = 3;

/// The low bits of a distance are modelled, since tables of records align their matches.
pub const LOW_BITS: u32 = 4;

/// The buckets of offsets below 2^26.
pub const BUCKETS: u32 = 192;
const _: () = assert!(bucket(MAX_CHUNK as u32 - 1).0 < BUCKETS, "every offset needs a bucket");

// A length above its minimum is one symbol if it is below `SHORT`, and two below `LONG`.
pub const SHORT: u32 = 14;
pub const LONG: u32 = SHORT + 16;

/// Codes a token's kind and, if it is a literal, its byte. A literal's high half takes the same step
/// of the coder as its kind, so that a decoder divides while it waits for the rows.
#[inline(always)]
pub fn code_head(
    coder: &mut impl BitCoder,
    weights: &mut Weights<impl TreeMath>,
    context: &Context,
    (kind, byte): (TokenKind, u8),
) -> (TokenKind, u8) {
    let keys = context.kind();
    let probabilities = weights.probabilities(keys);
    let total = (probabilities.0[IS_MATCH] as u16).max(MIN_LITERAL);
    if !coder.escape(kind != TokenKind::LITERAL, total) {
        let by_high = weights.probabilities(context.literal(HIGH));
        let high = weights.code_by(coder, by_high, u32::from(byte) >> 4, total);
        let by_low = weights.probabilities(context.literal(high));
        // The updates come here so that they run while the low half is being decoded.
        weights.update(keys, probabilities, &KIND_PATHS[usize::from(TokenKind::LITERAL.0)]);
        weights.update(context.literal(HIGH), by_high, Path::of(high));
        let low = weights.code_by(coder, by_low, byte.into(), u16::MAX);
        weights.update(context.literal(high), by_low, Path::of(low));
        return (TokenKind::LITERAL, (high << 4 | low) as u8);
    }
    let kind = if decide(coder, &probabilities, IS_REPEAT, kind.place() < REPEATS) {
        let mut place = 0;
        while place < REPEATS - 1
            && decide(coder, &probabilities, IS_OLDER + place, kind.place() > place)
        {
            place += 1;
        }
        TokenKind::repeat(place)
    } else if decide(coder, &probabilities, IS_ROLZ, kind == TokenKind::ROLZ) {
        TokenKind::ROLZ
    } else {
        TokenKind::EXPLICIT
    };
    weights.update(keys, probabilities, &KIND_PATHS[usize::from(kind.0)]);
    (kind, 0)
}

/// Codes one decision about the kind. The code branches on each anyway, so a CDF would save nothing.
#[inline(always)]
fn decide(coder: &mut impl BitCoder, probabilities: &Row, node: usize, bit: bool) -> bool {
    !coder.bit(!bit, u32::from(probabilities.0[node] as u16 | 1))
}

/// The decisions that make each kind.
static KIND_PATHS: [Path; 3 + REPEATS] = {
    let matched = Path::EMPTY.then(IS_MATCH, true);
    let new = matched.then(IS_REPEAT, false);
    let mut paths = [matched.then(IS_REPEAT, true); _];
    paths[TokenKind::LITERAL.0 as usize] = Path::EMPTY.then(IS_MATCH, false);
    paths[TokenKind::EXPLICIT.0 as usize] = new.then(IS_ROLZ, false);
    paths[TokenKind::ROLZ.0 as usize] = new.then(IS_ROLZ, true);
    let mut place = 0;
    while place < REPEATS - 1 {
        let kind = TokenKind::repeat(place).0 as usize;
        paths[kind + 1] = paths[kind].then(IS_OLDER + place, true);
        paths[kind] = paths[kind].then(IS_OLDER + place, false);
        place += 1;
    }
    paths
};

#[inline(always)]
pub fn code_length(
    coder: &mut impl BitCoder,
    weights: &mut Weights<impl TreeMath>,
    context: &Context,
    kind: TokenKind,
    len: u32,
) -> u32 {
    let excess = len.saturating_sub(MIN_LEN);
    let first = excess.min(SHORT) + u32::from(excess >= LONG);
    let excess = match weights.code_nibble(coder, context.length(kind, 0), first) {
        short @ ..SHORT => short,
        SHORT => {
            SHORT
                + weights.code_nibble(coder, context.length(kind, 1), excess.saturating_sub(SHORT))
        }
        _ => {
            // From 8 up, so that the first octave is not a single length.
            let rest = excess.saturating_sub(LONG) + 8;
            let bits = 3 + weights.code_nibble(coder, context.length(kind, 2), rest.ilog2() - 3);
            LONG - 8 + (1 << bits | code_raw(coder, rest, bits))
        }
    };
    MIN_LEN + excess
}

/// Codes a ROLZ index, or a distance less one. A damaged stream may give a value past every chunk.
#[inline(always)]
pub fn code_offset(
    coder: &mut impl BitCoder,
    weights: &mut Weights<impl TreeMath>,
    context: &Context,
    kind: TokenKind,
    len: u32,
    offset: u32,
) -> u32 {
    let (bucket, _) = bucket(offset);
    let high = weights.code_nibble(coder, context.bucket(kind, len, HIGH), bucket >> 4);
    let bucket = high << 4 | weights.code_nibble(coder, context.bucket(kind, len, high), bucket);
    if bucket < 16 {
        return bucket;
    }
    if bucket >= BUCKETS {
        return 1 << 31;
    }
    let extra = bucket / 8 - 1;
    let top = (8 + bucket % 8) << extra;
    if kind == TokenKind::ROLZ || extra < LOW_BITS {
        return top | code_raw(coder, offset, extra);
    }
    let middle = code_raw(coder, offset >> LOW_BITS, extra - LOW_BITS) << LOW_BITS;
    top | middle | weights.code_nibble(coder, low_bit_keys(bucket), offset)
}
