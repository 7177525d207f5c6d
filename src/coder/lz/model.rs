//! How the parts of a token become symbols of up to four bits.

use super::context::{Context, HIGH, bucket_keys, low_bit_keys};
use super::token::{Kind, REPEATS, bucket};
use super::weights::Weights;
use crate::coder::MAX_CHUNK;
use crate::coder::arithmetic::BitCoder;
use crate::coder::modelling::code_raw;
use crate::kernel::RowMath;

// The nodes of the tree of kinds.
pub const IS_MATCH: usize = 1;
pub const IS_REPEAT: usize = 2;
pub const IS_RANKED: usize = 3;
/// The first of the nodes that ask, place by place, whether the distance is an older one.
pub const IS_OLDER: usize = 4;

/// The low bits of a distance are modelled, since tables of records align their matches.
pub const LOW_BITS: u32 = 4;

/// The buckets of offsets below 2^26.
const BUCKETS: u32 = 192;
const _: () = assert!(bucket(MAX_CHUNK as u32 - 1).0 < BUCKETS, "every offset needs a bucket");

// A length above its minimum is one symbol if it is below `SHORT`, and two below `LONG`.
const SHORT: u32 = 14;
const LONG: u32 = SHORT + 16;

#[inline(always)]
pub fn code_kind(
    coder: &mut impl BitCoder,
    weights: &mut Weights<impl RowMath>,
    context: &Context,
    kind: Kind,
) -> Kind {
    weights.code(
        context.kind(),
        #[inline(always)]
        |path| {
            if !path.bit(coder, IS_MATCH, kind != Kind::LITERAL) {
                Kind::LITERAL
            } else if path.bit(coder, IS_REPEAT, kind.place() < REPEATS) {
                let mut place = 0;
                while place < REPEATS - 1 && path.bit(coder, IS_OLDER + place, kind.place() > place)
                {
                    place += 1;
                }
                Kind::repeat(place)
            } else if path.bit(coder, IS_RANKED, kind == Kind::RANKED) {
                Kind::RANKED
            } else {
                Kind::DISTANT
            }
        },
    )
}

#[inline(always)]
pub fn code_literal(
    coder: &mut impl BitCoder,
    weights: &mut Weights<impl RowMath>,
    context: &Context,
    byte: u8,
) -> u8 {
    let high = weights.code_bits(coder, context.literal(HIGH), u32::from(byte) >> 4, 4);
    let low = weights.code_bits(coder, context.literal(high), byte.into(), 4);
    (high << 4 | low) as u8
}

#[inline(always)]
pub fn code_length(
    coder: &mut impl BitCoder,
    weights: &mut Weights<impl RowMath>,
    context: &Context,
    kind: Kind,
    len: u32,
) -> u32 {
    let excess = len.saturating_sub(kind.min_len());
    let first = excess.min(SHORT) + u32::from(excess >= LONG);
    let excess = match weights.code_bits(coder, context.length(kind, 0), first, 4) {
        short @ ..SHORT => short,
        SHORT => {
            SHORT
                + weights.code_bits(coder, context.length(kind, 1), excess.saturating_sub(SHORT), 4)
        }
        _ => {
            // From 8 up, so that the first octave is not a single length.
            let rest = excess.saturating_sub(LONG) + 8;
            let bits = 3 + weights.code_bits(coder, context.length(kind, 2), rest.ilog2() - 3, 4);
            LONG - 8 + (1 << bits | code_raw(coder, rest, bits))
        }
    };
    kind.min_len() + excess
}

/// Codes a rank, or a distance less one. A damaged stream may give a value past every chunk.
#[inline(always)]
pub fn code_offset(
    coder: &mut impl BitCoder,
    weights: &mut Weights<impl RowMath>,
    kind: Kind,
    len: u32,
    offset: u32,
) -> u32 {
    let (bucket, _) = bucket(offset);
    let high = weights.code_bits(coder, bucket_keys(kind, len, HIGH), bucket >> 4, 4);
    let bucket = high << 4 | weights.code_bits(coder, bucket_keys(kind, len, high), bucket, 4);
    if bucket < 16 {
        return bucket;
    }
    if bucket >= BUCKETS {
        return 1 << 31;
    }
    let extra = bucket / 8 - 1;
    let top = (8 + bucket % 8) << extra;
    if kind == Kind::RANKED {
        return top | code_raw(coder, offset, extra);
    }
    let low_bits = extra.min(LOW_BITS);
    let middle = code_raw(coder, offset >> low_bits, extra - low_bits) << low_bits;
    top | middle | weights.code_bits(coder, low_bit_keys(bucket), offset, low_bits)
}
