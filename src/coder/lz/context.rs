//! The contexts of each part of a token, and the rows of weights that they select.
//!
//! Nearly all contexts are one byte wide and index their table directly. Several of those predict
//! as well as wider hashed ones, and unlike them they stay in the cache, where a miss costs more
//! than all the arithmetic of a token.
//!
//! Frozen: every number and rule here.

use super::token::{State, TokenKind, bucket};
use crate::hash::hash32;
use crate::kernel::tree::Rates;

/// A byte or a bucket is coded as two nibbles, called halves. The `half` argument is `HIGH` for the
/// high nibble; for the low nibble it is the high nibble's value.
pub const HIGH: u32 = 16;
pub const HALVES: u32 = 17;

/// A length takes one or two of three kinds of symbol, for each group of kinds.
const LENGTH_SYMBOLS: u32 = 3 * TokenKind::GROUPS as u32;

/// The classes of length under which a bucket is coded.
const LENGTH_CLASSES: u32 = 21;

/// Pairs of bytes share `1 << PAIR_BITS` rows by hash. Twice as many save about 0.1%.
const PAIR_BITS: u32 = 13;

/// Consecutive rows that learn alike.
#[derive(Clone, Copy)]
struct RowGroup {
    index: usize,
    first: u32,
    rows: u32,
    /// The lasting learning rate. Tables with few rows see each often, and with a high rate they
    /// follow the changes of the data while the others keep what is stable.
    lasting: i32,
    /// The extra rate of a new row.
    novelty: i32,
}

impl RowGroup {
    const fn then(self, rows: u32, lasting: i32, novelty: i32) -> Self {
        Self { index: self.index + 1, first: self.first + self.rows, rows, lasting, novelty }
    }

    #[inline(always)]
    fn member(self, group: u32, member: u32) -> Key {
        debug_assert!(group + member < self.rows);
        Key { rates: &RATES[self.index], group: self.first + group, member }
    }

    #[inline(always)]
    fn row(self, row: u32) -> Key {
        self.member(row, 0)
    }

    #[inline(always)]
    fn half(self, context: u32, half: u32) -> Key {
        self.member(context * HALVES, half)
    }
}

const LITERAL_BY_PAIR: RowGroup =
    RowGroup { index: 0, first: 0, rows: 1 << PAIR_BITS, lasting: 220, novelty: 790 };
const LITERAL_BY_SECOND: RowGroup = LITERAL_BY_PAIR.then(512, 170, 840);
const LITERAL_BY_THIRD: RowGroup = LITERAL_BY_SECOND.then(512, 70, 550);
const LITERAL_BY_FIRST: RowGroup = LITERAL_BY_THIRD.then(256 * HALVES, 300, 1920);
const LITERAL_BY_SHAPE: RowGroup = LITERAL_BY_FIRST.then(256 * HALVES, 280, 890);
const LITERAL_BY_EXPECTED: RowGroup = LITERAL_BY_SHAPE.then(513 * HALVES, 120, 3000);
const KIND_BY_HISTORY: RowGroup = LITERAL_BY_EXPECTED.then(256, 490, 3600);
const KIND_BY_FIRST: RowGroup = KIND_BY_HISTORY.then(1024, 380, 1500);
const KIND_BY_SECOND: RowGroup = KIND_BY_FIRST.then(1024, 200, 1850);
const KIND_BY_EXPECTED: RowGroup = KIND_BY_SECOND.then(1024, 360, 770);
const LENGTH_BY_ALIGNMENT: RowGroup = KIND_BY_EXPECTED.then(8 * LENGTH_SYMBOLS, 500, 2650);
const LENGTH_BY_LAST: RowGroup = LENGTH_BY_ALIGNMENT.then(128 * LENGTH_SYMBOLS, 280, 500);
const LENGTH_BY_BYTE: RowGroup = LENGTH_BY_LAST.then(256 * LENGTH_SYMBOLS, 85, 1200);
const BUCKET_BY_LENGTH: RowGroup = LENGTH_BY_BYTE.then(2 * LENGTH_CLASSES * HALVES, 340, 2600);
const BUCKET_BY_TEXT: RowGroup = BUCKET_BY_LENGTH.then(512 * HALVES, 50, 960);
const LOW_BITS_BY_BUCKET: RowGroup = BUCKET_BY_TEXT.then(256, 30, 600);

/// The rates of all tables, in one place so that one register finds them. A row ages in step with its
/// rate, so the extra rate falls as the square root of its uses, which suits gradient descent.
static RATES: [Rates; LOW_BITS_BY_BUCKET.index + 1] = {
    let tables: [RowGroup; LOW_BITS_BY_BUCKET.index + 1] = [
        LITERAL_BY_PAIR,
        LITERAL_BY_SECOND,
        LITERAL_BY_THIRD,
        LITERAL_BY_FIRST,
        LITERAL_BY_SHAPE,
        LITERAL_BY_EXPECTED,
        KIND_BY_HISTORY,
        KIND_BY_FIRST,
        KIND_BY_SECOND,
        KIND_BY_EXPECTED,
        LENGTH_BY_ALIGNMENT,
        LENGTH_BY_LAST,
        LENGTH_BY_BYTE,
        BUCKET_BY_LENGTH,
        BUCKET_BY_TEXT,
        LOW_BITS_BY_BUCKET,
    ];
    let (mut rates, mut step) = ([[0; 256]; _], 0);
    while step < 256 * tables.len() {
        let (table, age) = (tables[step / 256], step % 256);
        rates[table.index][age] = (table.lasting + 6 * table.novelty / (age as i32 + 6)) as i16;
        step += 1;
    }
    rates
};

/// The rows of all tables.
pub const ROWS: usize = (LOW_BITS_BY_BUCKET.first + LOW_BITS_BY_BUCKET.rows) as usize;

/// A row: its group's first row, counted from the start of the first table, and its index in the group.
/// Both halves of a byte use one group, so its address is worked out once.
#[derive(Clone, Copy)]
pub struct Key {
    pub rates: &'static Rates,
    pub group: u32,
    pub member: u32,
}

/// What is known at the start of a token.
#[derive(Clone, Copy)]
pub struct Context {
    /// The four bytes before, the nearest lowest.
    before: u32,
    pub at: u32,
    /// The byte at the latest distance.
    pub expected: u32,
    pub history: u32,
    pub len: u32,
}

impl Context {
    #[inline(always)]
    pub fn new(text: &[u8], at: usize, before: u32, state: &State) -> Self {
        let source = at.wrapping_sub(state.distances[0] as usize);
        Self {
            before,
            at: at as u32,
            expected: text.get(source).map_or(0, |&byte| byte.into()),
            history: state.history.into(),
            len: state.len,
        }
    }

    /// The byte that lies `places` bytes back, from 1 to 4.
    #[inline(always)]
    pub fn back(&self, places: u32) -> u32 {
        self.before >> (8 * (places - 1)) & 255
    }

    /// A hash of the last two bytes, which is the same for all low halves.
    #[inline(always)]
    pub fn pair_hash(&self, half: u32) -> u32 {
        hash32(u32::from(half == HIGH) << 16 | self.before & 0xffff)
    }

    #[inline(always)]
    pub fn kind(&self) -> [Key; 4] {
        let last = self.history % 4;
        [
            KIND_BY_HISTORY.row(self.history),
            KIND_BY_SECOND.row(4 * self.back(2) + last),
            KIND_BY_EXPECTED.row(4 * self.expected + last),
            KIND_BY_FIRST.row(4 * self.back(1) + last),
        ]
    }

    /// Every key of half a literal. Those that a decoder knows last are added last.
    #[inline(always)]
    pub fn literal(&self, half: u32) -> [Key; 6] {
        let [third, second, first, shape, pair] = self.literal_by_text(half);
        [third, second, self.literal_by_state(half), first, shape, pair]
    }

    /// The keys of half a literal that do not depend on the tokens before it.
    #[inline(always)]
    pub fn literal_by_text(&self, half: u32) -> [Key; 5] {
        // The top two bits of each byte tell letters from digits, and the fields of records apart.
        let shape = (self.before & 0xc0c0_c0c0).wrapping_mul(0x4_1041) >> 24;
        [
            // These keep one row for all low halves, so that a context takes only 64 bytes of cache.
            LITERAL_BY_THIRD.member(2 * self.back(3), half / HIGH),
            LITERAL_BY_SECOND.member(2 * self.back(2), half / HIGH),
            LITERAL_BY_FIRST.half(self.back(1), half),
            LITERAL_BY_SHAPE.half(shape, half),
            self.literal_by_pair(half),
        ]
    }

    /// A pair's low halves share two neighbouring rows, so that they can be fetched before the high
    /// half is known.
    #[inline(always)]
    pub fn literal_by_pair(&self, half: u32) -> Key {
        LITERAL_BY_PAIR.member(2 * (self.pair_hash(half) >> (33 - PAIR_BITS)), half % 2)
    }

    /// The expected byte tells most right after a match, where it was the mismatch, and little after two literals.
    #[inline(always)]
    pub fn literal_by_state(&self, half: u32) -> Key {
        let known = 1 + self.expected + 256 * u32::from(self.history & 3 != 0);
        LITERAL_BY_EXPECTED.half(known * u32::from(self.history & 15 != 0), half)
    }

    #[inline(always)]
    pub fn length(&self, kind: TokenKind, step: u32) -> [Key; 3] {
        let symbol = step * TokenKind::GROUPS as u32 + kind.group() as u32;
        // Only a repeat of the latest distance has a first byte that is known by now.
        let byte = if kind == TokenKind::repeat(0) { self.expected } else { self.back(1) };
        [
            LENGTH_BY_ALIGNMENT.row(8 * symbol + self.at % 8),
            LENGTH_BY_LAST.row(128 * symbol + 4 * self.len.min(31) + self.history % 4),
            LENGTH_BY_BYTE.row(256 * symbol + byte),
        ]
    }

    #[inline(always)]
    pub fn bucket(&self, kind: TokenKind, len: u32, half: u32) -> [Key; 2] {
        // How high ROLZ indexes go depends on the list.
        let text =
            if kind == TokenKind::ROLZ { 256 + (self.pair_hash(0) >> 24) } else { self.back(1) };
        [BUCKET_BY_LENGTH.half(length_class(kind, len), half), BUCKET_BY_TEXT.half(text, half)]
    }
}

/// Sorts new matches by their length, and by whether they are ROLZ matches.
#[inline(always)]
pub fn length_class(kind: TokenKind, len: u32) -> u32 {
    2 * bucket(len).0.min(LENGTH_CLASSES - 1) + u32::from(kind == TokenKind::ROLZ)
}

#[inline(always)]
pub fn low_bit_keys(bucket: u32) -> [Key; 1] {
    [LOW_BITS_BY_BUCKET.row(bucket)]
}
