//! A way to reach a position, as the parser keeps it.

use super::token::{Token, TokenKind};
use crate::coder::MAX_CHUNK;

const DISTANCE_BITS: u32 = 26;
const _: () = assert!(MAX_CHUNK <= 1 << DISTANCE_BITS, "a distance in a chunk must fit its field");
const _: () = assert!(DISTANCE_BITS + u8::BITS <= 34, "the length must end below the kind");

/// A price and the last token of the path, packed so that the cheaper of two is the lesser number
/// and taking it needs no branch. From the top: 24 bits of price, 3 for the slot that the token came from,
/// and the token's kind, length and distance in 3, 8 and 26.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arrival(u64);

impl Arrival {
    pub const START: Self = Self(0);
    pub const NONE: Self = Self(u64::MAX);

    /// A token that has no length yet.
    #[inline(always)]
    pub fn new(price: u32, slot: usize, kind: TokenKind, distance: u32) -> Self {
        let token = u64::from(kind.0) << 34 | u64::from(distance);
        Self(u64::from(price) << 40 | (slot as u64) << 37 | token)
    }

    /// Gives the token its length, at a further price.
    #[inline(always)]
    pub fn with_len(self, len: usize, price: u32) -> Self {
        Self(self.0 + (u64::from(price) << 40) + ((len as u64) << DISTANCE_BITS))
    }

    #[inline(always)]
    pub fn price(self) -> u32 {
        (self.0 >> 40) as u32
    }

    #[inline(always)]
    pub fn slot(self) -> usize {
        (self.0 >> 37) as usize % 8
    }

    #[inline(always)]
    pub fn token(self) -> Token {
        let (kind, len) =
            (TokenKind((self.0 >> 34) as u8 % 8), u32::from((self.0 >> DISTANCE_BITS) as u8));
        Token { kind, len, distance: self.0 as u32 % (1 << DISTANCE_BITS) }
    }
}
