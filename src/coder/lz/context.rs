//! The contexts of each part of a token, and the rows of weights that they select.
//!
//! Nearly all contexts are one byte wide and index their table directly. Several of those predict
//! as well as wider hashed ones, and unlike them they stay in the cache, where a miss costs more
//! than all the arithmetic of a token.

use super::token::{Kind, State, bucket, bytes_before};

/// A byte or a bucket is coded as two halves. This is the `half` of the high one; that of the low
/// one is the high one's value.
pub const HIGH: u32 = 16;
const HALVES: u32 = 17;

/// A length takes one or two of three kinds of symbol, for each group of kinds.
const LENGTH_SYMBOLS: u32 = 3 * Kind::GROUPS as u32;

/// The classes of length under which a bucket is coded.
const LENGTH_CLASSES: u32 = 21;

/// Pairs of bytes share `1 << PAIR_BITS` rows by hash. Four times as many save under 0.1%.
const PAIR_BITS: u32 = 14;

/// Consecutive rows that learn alike.
#[derive(Clone, Copy)]
pub struct Table {
    first: u32,
    rows: u32,
    /// The lasting learning rate, in 1/1024. Tables with few rows see each often, and with a high
    /// rate they follow the changes of the data while the others keep what is stable.
    pub rate: u16,
    /// The extra rate of a new row, in about 1/128.
    pub novelty: u16,
}

impl Table {
    const fn then(self, rows: u32, rate: u16, novelty: u16) -> Self {
        Self { first: self.first + self.rows, rows, rate, novelty }
    }

    #[inline(always)]
    fn row(self, row: u32) -> Key {
        debug_assert!(row < self.rows);
        Key { table: self, row: self.first + row }
    }
}

const LITERAL_BY_PAIR: Table = Table { first: 0, rows: 1 << PAIR_BITS, rate: 40, novelty: 40 };
const LITERAL_BY_ALIGNMENT: Table = LITERAL_BY_PAIR.then(4 * HALVES, 18, 20);
const LITERAL_BY_FIRST: Table = LITERAL_BY_ALIGNMENT.then(256 * HALVES, 80, 50);
const LITERAL_BY_SECOND: Table = LITERAL_BY_FIRST.then(256 * HALVES, 8, 30);
const LITERAL_BY_THIRD: Table = LITERAL_BY_SECOND.then(256 * HALVES, 12, 30);
const LITERAL_BY_EXPECTED: Table = LITERAL_BY_THIRD.then(513 * HALVES, 40, 40);
const KIND_BY_HISTORY: Table = LITERAL_BY_EXPECTED.then(256, 50, 30);
const KIND_BY_FIRST: Table = KIND_BY_HISTORY.then(1024, 30, 30);
const KIND_BY_SECOND: Table = KIND_BY_FIRST.then(1024, 10, 30);
const KIND_BY_EXPECTED: Table = KIND_BY_SECOND.then(1024, 18, 20);
const LENGTH_BY_ALIGNMENT: Table = KIND_BY_EXPECTED.then(8 * LENGTH_SYMBOLS, 50, 60);
const LENGTH_BY_LAST: Table = LENGTH_BY_ALIGNMENT.then(128 * LENGTH_SYMBOLS, 18, 20);
const BUCKET_BY_LENGTH: Table = LENGTH_BY_LAST.then(2 * LENGTH_CLASSES * HALVES, 56, 30);
const LOW_BITS_BY_BUCKET: Table = BUCKET_BY_LENGTH.then(256, 5, 6);

/// The rows of all tables.
pub const ROWS: usize = (LOW_BITS_BY_BUCKET.first + LOW_BITS_BY_BUCKET.rows) as usize;

/// A row, counted from the start of the first table.
#[derive(Clone, Copy)]
pub struct Key {
    pub table: Table,
    pub row: u32,
}

/// What is known at the start of a token.
#[derive(Clone, Copy)]
pub struct Context {
    /// The three bytes before, the nearest first.
    before: [u32; 3],
    at: u32,
    /// The byte at the latest distance.
    expected: u32,
    history: u32,
    len: u32,
}

impl Context {
    #[inline(always)]
    pub fn new(text: &[u8], at: usize, state: &State) -> Self {
        let before = bytes_before(text, at);
        let source = at.wrapping_sub(state.distances[0] as usize);
        Self {
            before: [before & 255, before >> 8 & 255, before >> 16 & 255],
            at: at as u32,
            expected: text.get(source).map_or(0, |&byte| byte.into()),
            history: state.history.into(),
            len: state.len,
        }
    }

    #[inline(always)]
    pub fn kind(&self) -> [Key; 4] {
        let last = self.history % 4;
        [
            KIND_BY_HISTORY.row(self.history),
            KIND_BY_FIRST.row(4 * self.before[0] + last),
            KIND_BY_SECOND.row(4 * self.before[1] + last),
            KIND_BY_EXPECTED.row(4 * self.expected + last),
        ]
    }

    /// Every key of half a literal.
    #[inline(always)]
    pub fn literal(&self, half: u32) -> [Key; 6] {
        let [pair, alignment, first, second, third] = self.literal_by_text(half);
        [pair, alignment, first, second, third, self.literal_by_state(half)]
    }

    /// The keys of half a literal that do not depend on the tokens before it.
    #[inline(always)]
    pub fn literal_by_text(&self, half: u32) -> [Key; 5] {
        [
            self.literal_by_pair(half),
            LITERAL_BY_ALIGNMENT.row(self.at % 4 * HALVES + half),
            LITERAL_BY_FIRST.row(self.before[0] * HALVES + half),
            LITERAL_BY_SECOND.row(self.before[1] * HALVES + half),
            LITERAL_BY_THIRD.row(self.before[2] * HALVES + half),
        ]
    }

    /// A pair's low halves share two neighbouring rows, so that they can be fetched before the high
    /// half is known.
    #[inline(always)]
    pub fn literal_by_pair(&self, half: u32) -> Key {
        let key = u32::from(half == HIGH) << 16 | self.before[1] << 8 | self.before[0];
        LITERAL_BY_PAIR.row(2 * (key.wrapping_mul(0x9e37_79b1) >> (33 - PAIR_BITS)) + half % 2)
    }

    /// The expected byte says most right after a match, which it ended, and little after two literals.
    #[inline(always)]
    pub fn literal_by_state(&self, half: u32) -> Key {
        let known = 1 + self.expected + 256 * u32::from(self.history & 3 != 0);
        LITERAL_BY_EXPECTED.row(known * u32::from(self.history & 15 != 0) * HALVES + half)
    }

    #[inline(always)]
    pub fn length(&self, kind: Kind, step: u32) -> [Key; 2] {
        let symbol = step * Kind::GROUPS as u32 + kind.group() as u32;
        [
            LENGTH_BY_ALIGNMENT.row(8 * symbol + self.at % 8),
            LENGTH_BY_LAST.row(128 * symbol + 4 * self.len.min(31) + self.history % 4),
        ]
    }
}

#[inline(always)]
pub fn bucket_keys(kind: Kind, len: u32, half: u32) -> [Key; 1] {
    let class = bucket(len).0.min(LENGTH_CLASSES - 1);
    [BUCKET_BY_LENGTH.row((2 * class + u32::from(kind == Kind::RANKED)) * HALVES + half)]
}

#[inline(always)]
pub fn low_bit_keys(bucket: u32) -> [Key; 1] {
    [LOW_BITS_BY_BUCKET.row(bucket)]
}
