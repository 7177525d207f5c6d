//! Literals and matches, and the state that they leave: the rep distances and the latest kinds.
//!
//! Frozen: every number and rule here but `MAX_LEN`.

use std::hint::select_unpredictable;

/// How many recent distances can be repeated.
pub const REPEATS: usize = 4;

/// The shortest match.
pub const MIN_LEN: u32 = 2;

/// The longest match that the parser takes. The format allows about twice as much.
pub const MAX_LEN: usize = 1 << 18;

/// How a token names its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TokenKind(pub u8);

impl TokenKind {
    /// One byte, spelled out.
    pub const LITERAL: Self = Self(0);
    /// A match with an explicit distance.
    pub const EXPLICIT: Self = Self(1);
    /// A match named by its index among the earlier positions that follow the same two bytes.
    pub const ROLZ: Self = Self(2);
    /// The number of values of [`TokenKind::group`].
    pub const GROUPS: usize = 5;

    /// A rep match: it reuses one of the recent distances, the latest being 0.
    pub const fn repeat(place: usize) -> Self {
        Self(3 + place as u8)
    }

    /// The rank of the recent distance that this repeats. It is at least [`REPEATS`] for other kinds.
    #[inline(always)]
    pub fn place(self) -> usize {
        self.0.wrapping_sub(3).into()
    }

    /// The kind, with all repeats but the first as one.
    #[inline(always)]
    pub fn group(self) -> usize {
        usize::from(self.0).min(Self::GROUPS - 1)
    }
}

/// A literal or a match.
#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub len: u32,
    /// Unused in a literal.
    pub distance: u32,
}

impl Token {
    pub const LITERAL: Self = Self { kind: TokenKind::LITERAL, len: 1, distance: 0 };
}

/// What the tokens so far have left.
#[derive(Clone, Copy)]
pub struct State {
    /// The latest first.
    pub distances: [u32; REPEATS],
    /// The last four tokens in two bits each, the latest lowest: 0 for a literal, 1 for a new
    /// distance, 2 for an older repeat, 3 for a repeat of the latest.
    pub history: u8,
    /// The length of the last match.
    pub len: u32,
}

impl State {
    pub const START: Self = Self { distances: [1; REPEATS], history: 0, len: 0 };

    #[inline(always)]
    pub fn after(&self, token: Token) -> Self {
        // The `history` code of each kind, two bits each.
        let history =
            self.history << 2 | (0b10_10_10_11_01_01_00_u16 >> (2 * token.kind.0)) as u8 & 3;
        let (is_match, place) = (token.kind != TokenKind::LITERAL, token.kind.place());
        let [a, b, c, d] = self.distances;
        let moves = |from: usize| is_match & (from < place);
        let distances = [
            select_unpredictable(is_match, token.distance, a),
            select_unpredictable(moves(0), a, b),
            select_unpredictable(moves(1), b, c),
            select_unpredictable(moves(2), c, d),
        ];
        Self { distances, history, len: select_unpredictable(is_match, token.len, self.len) }
    }
}

/// Splits a distance or ROLZ index into a bucket, eight to the octave, and a count of low bits left over.
#[inline(always)]
pub const fn bucket(offset: u32) -> (u32, u32) {
    let extra = (offset | 8).ilog2() - 3;
    (8 * extra + (offset >> extra), extra)
}

/// The four bytes before `at`, the nearest lowest. Zeros precede the text.
#[inline(always)]
pub fn bytes_before(text: &[u8], at: usize) -> u32 {
    match text[..at].last_chunk() {
        Some(bytes) => u32::from_be_bytes(*bytes),
        None => text[..at].iter().fold(0, |word, &byte| word << 8 | u32::from(byte)),
    }
}
