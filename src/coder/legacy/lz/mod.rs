//! The model of coder 4, which release 0.1.0 wrote and which is now only decoded.
//!
//! Its tokens are those of the current coder, but every bit of a symbol is a binary decision of its
//! own, under a logistic sum of rows.
//!
//! Frozen: every number and rule here.

mod weights;

use crate::coder::arithmetic::BitDecoder;
use crate::coder::lz::context::{Context, HALVES, HIGH, length_class};
use crate::coder::lz::decoder::{Model, decode_tokens};
use crate::coder::lz::model::{BUCKETS, LONG, LOW_BITS, SHORT};
use crate::coder::lz::rolz::RolzDecoder;
use crate::coder::lz::token::{REPEATS, TokenKind};
use crate::coder::modelling::code_raw;
use crate::error::Result;
use crate::progress::Tick;
use weights::{Key, Weights};

/// Restores the chunk that fills `out`.
pub fn decode(coded: &[u8], out: &mut [u8], tick: Tick) -> Result<()> {
    decode_tokens(Weights::new(out.len())?, coded, out, tick)
}

/// The most that [`decode`] allocates.
pub fn decode_memory(len: usize) -> u64 {
    weights::memory(len) + RolzDecoder::memory(len)
}

#[inline(always)]
fn pair_row(context: &Context, half: u32) -> u32 {
    2 * (context.pair_hash(half) >> 19) + half % 2
}

#[inline(always)]
fn literal_keys(context: &Context, half: u32) -> [Key; 6] {
    let known = 1 + context.expected + 256 * u32::from(context.history & 3 != 0);
    [
        (pair_row(context, half), 40, 40),
        (16384 + HALVES * (context.at % 4) + half, 18, 20),
        (16452 + HALVES * context.back(1) + half, 80, 50),
        (20804 + HALVES * context.back(2) + half, 8, 30),
        (25156 + HALVES * context.back(3) + half, 12, 30),
        (29508 + HALVES * known * u32::from(context.history & 15 != 0) + half, 40, 40),
    ]
}

#[inline(always)]
fn length_keys(context: &Context, kind: TokenKind, step: u32) -> [Key; 2] {
    let symbol = step * TokenKind::GROUPS as u32 + kind.group() as u32;
    [
        (41557 + 8 * symbol + context.at % 8, 50, 60),
        (41677 + 128 * symbol + 4 * context.len.min(31) + context.history % 4, 18, 20),
    ]
}

impl Model for Weights {
    #[inline(always)]
    fn head(&mut self, coder: &mut BitDecoder, context: &Context) -> (TokenKind, u8) {
        self.prefetch(pair_row(context, HIGH));
        self.prefetch(pair_row(context, 0));
        let last = context.history % 4;
        let keys = [
            (38229 + context.history, 50, 30),
            (38485 + 4 * context.back(1) + last, 30, 30),
            (39509 + 4 * context.back(2) + last, 10, 30),
            (40533 + 4 * context.expected + last, 18, 20),
        ];
        let kind = self.read(
            keys,
            #[inline(always)]
            |path| {
                if !path.bit(coder, 1) {
                    TokenKind::LITERAL
                } else if path.bit(coder, 2) {
                    let mut place = 0;
                    while place < REPEATS - 1 && path.bit(coder, 4 + place) {
                        place += 1;
                    }
                    TokenKind::repeat(place)
                } else if path.bit(coder, 3) {
                    TokenKind::ROLZ
                } else {
                    TokenKind::EXPLICIT
                }
            },
        );
        if kind != TokenKind::LITERAL {
            return (kind, 0);
        }
        let high = self.read_bits(coder, literal_keys(context, HIGH), 4);
        (kind, (high << 4 | self.read_bits(coder, literal_keys(context, high), 4)) as u8)
    }

    fn length(&mut self, coder: &mut BitDecoder, context: &Context, kind: TokenKind) -> u32 {
        let excess = match self.read_bits(coder, length_keys(context, kind, 0), 4) {
            short @ ..SHORT => short,
            SHORT => SHORT + self.read_bits(coder, length_keys(context, kind, 1), 4),
            _ => {
                let bits = 3 + self.read_bits(coder, length_keys(context, kind, 2), 4);
                LONG - 8 + (1 << bits | code_raw(coder, 0, bits))
            }
        };
        excess + if kind == TokenKind::repeat(0) { 1 } else { 2 }
    }

    fn offset(&mut self, coder: &mut BitDecoder, _: &Context, kind: TokenKind, len: u32) -> u32 {
        let row = 43597 + HALVES * length_class(kind, len);
        let high = self.read_bits(coder, [(row + HIGH, 56, 30)], 4);
        let bucket = high << 4 | self.read_bits(coder, [(row + high, 56, 30)], 4);
        if bucket < 16 {
            return bucket;
        }
        if bucket >= BUCKETS {
            return 1 << 31;
        }
        let extra = bucket / 8 - 1;
        let top = (8 + bucket % 8) << extra;
        if kind == TokenKind::ROLZ {
            return top | code_raw(coder, 0, extra);
        }
        let low_bits = extra.min(LOW_BITS);
        let middle = code_raw(coder, 0, extra - low_bits) << low_bits;
        top | middle | self.read_bits(coder, [(44311 + bucket, 5, 6)], low_bits)
    }
}
