//! What both directions know before each symbol.
//!
//! Frozen: every number and rule here but `NEARBY`.

use std::hint::select_unpredictable;

use super::bits::Buckets;
use crate::block::Diagonal;
use crate::hash::hash64;

/// The kinds of symbol, each with tables of its own.
#[derive(Clone, Copy)]
pub enum Field {
    Head,
    Gap,
    Shift,
    Distance,
    Length,
    FirstByte,
    NextByte,
}

pub const FIELDS: usize = Field::NextByte as usize + 1;

/// How many diagonals are remembered.
pub const RECENT: u8 = 16;

/// The heads. Each of the first three is for rank 0, and is followed by the heads for the other ranks.
pub mod head {
    /// On a recent diagonal.
    pub const REVISITED: u8 = 0;
    /// A few bytes off a recent diagonal.
    pub const SHIFTED: u8 = 16;
    /// A few bytes from where a recent diagonal stopped copying, as after an insertion.
    pub const RESUMED: u8 = 32;
    /// By its distance.
    pub const FORWARD: u8 = 48;
    /// By its distance, on the other strand.
    pub const REVERSE: u8 = 49;
    /// On the last diagonal, after any gap. All later heads are on that diagonal too, and the next ones
    /// have a gap of 1, 2 and so on.
    pub const SAME: u8 = 50;
    /// After a repeat of the last diff.
    pub const REPEATED: u8 = 62;
    /// After the diff that followed the last diff on its previous occurrence.
    pub const SUCCESSOR: u8 = 63;
    /// After the diff in the first slot of the cache. The next heads are for the other slots.
    pub const CACHED: u8 = 64;
}

const SLOTS: usize = 64;

/// The first length symbols are *echoes*: the copy's source ends where one of the factors that built it
/// did. Successive versions tend to change in the same places.
pub const ECHOES: usize = 8;

pub static GAPS: Buckets = Buckets::new(5);
pub static OFFSETS: Buckets = Buckets::new(6);
pub static LENGTHS: Buckets = Buckets::new(7);

/// No factor lies on this diagonal, along which a byte would copy itself.
#[inline(always)]
pub fn no_diagonal() -> Diagonal {
    Diagonal::through(0, 0, false)
}

#[inline(always)]
pub fn width(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

/// A diff of one to seven bytes, lowest first, with its length in the top byte; or 0 for no such diff.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Word(pub u64);

impl Word {
    pub const NONE: Self = Self(0);

    /// The diff of `len` bytes at the front of `bytes`.
    #[inline(always)]
    pub fn new(bytes: &[u8], len: usize) -> Self {
        if !(1..8).contains(&len) {
            return Self::NONE;
        }
        let bits = match bytes.first_chunk() {
            Some(&eight) => u64::from_le_bytes(eight) & ((1 << (8 * len)) - 1),
            None => bytes[..len].iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)),
        };
        Self(bits | (len as u64) << 56)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        (self.0 >> 56) as usize
    }

    #[inline(always)]
    pub fn slot(self) -> u8 {
        (hash64(self.0) >> (64 - SLOTS.ilog2())) as u8
    }
}

/// The diffs that a head can name.
pub struct DiffCache {
    /// The diff of each head, so that the decoder need not tell their kinds apart.
    by_head: [Word; 256],
    /// For each slot, the diff that last followed one of that slot.
    successors: [Word; SLOTS],
}

impl DiffCache {
    pub fn new() -> Self {
        Self { by_head: [Word::NONE; 256], successors: [Word::NONE; SLOTS] }
    }

    #[inline(always)]
    pub fn named(&self, head: u8) -> Word {
        self.by_head[usize::from(head)]
    }

    #[inline(always)]
    pub fn note(&mut self, word: Word) {
        self.successors[usize::from(self.named(head::REPEATED).slot())] = word;
        self.by_head[usize::from(head::REPEATED)] = word;
        self.by_head[usize::from(head::SUCCESSOR)] = self.successors[usize::from(word.slot())];
        self.by_head[usize::from(head::CACHED + word.slot())] = word;
    }
}

/// A ring of the diagonals that were last switched to, each with the end of its last factor.
pub struct Recents {
    ring: [(Diagonal, usize); RECENT as usize],
    /// The switches so far, modulo 256.
    pub switches: u8,
}

impl Recents {
    pub fn new() -> Self {
        Self { ring: [(no_diagonal(), 0); _], switches: 0 }
    }

    #[inline(always)]
    pub fn get(&self, rank: u8) -> (Diagonal, usize) {
        self.ring[usize::from(self.switches.wrapping_sub(rank) % RECENT)]
    }

    /// Notes where the last factor on the latest diagonal ends.
    #[inline(always)]
    pub fn leave(&mut self, end: usize) {
        self.ring[usize::from(self.switches % RECENT)].1 = end;
    }

    #[inline(always)]
    pub fn switch(&mut self, diagonal: Diagonal) {
        self.switches = self.switches.wrapping_add(1);
        self.ring[usize::from(self.switches % RECENT)].0 = diagonal;
    }
}

/// The index of the first of `ends` that lies after `source`, which is seldom far beyond `guess`.
#[inline(always)]
pub fn first_after(ends: &[u32], source: u32, guess: usize) -> usize {
    const NEARBY: usize = 16;
    match ends.get(guess..).and_then(<[_]>::first_chunk::<NEARBY>) {
        Some(near) if near[0] <= source && source < near[1] => guess + 1,
        Some(near) if near[0] <= source && source < near[NEARBY - 1] => {
            guess + near.iter().map(|&end| u32::from(end <= source)).sum::<u32>() as usize
        }
        _ => ends.partition_point(|&end| end <= source),
    }
}

/// One of thirteen classes of head, for use in contexts.
#[inline(always)]
pub fn class(head: u8, gap: usize) -> u8 {
    static CLASSES: [u8; 256] = {
        let (mut classes, mut at) = ([0; 256], 0);
        while at < 256 {
            classes[at] = match at as u8 {
                head @ ..head::SAME => head / RECENT,
                head::SAME => 8,
                ..head::REPEATED => 9,
                head::REPEATED => 10,
                head::SUCCESSOR => 11,
                _ => 12,
            };
            at += 1;
        }
        classes
    };
    CLASSES[usize::from(head)] + 4 * u8::from((head < head::SAME) & (gap == 0))
}

/// The context of the head after a factor of this class and length symbol. The length itself would make
/// the head wait for its extra bits, or for the search of an echo.
#[inline(always)]
pub fn head_context(class: u8, length: u8) -> u8 {
    static SIZES: [u8; 256] = {
        let (mut sizes, mut symbol) = ([0; 256], 0);
        while symbol < 256 {
            sizes[symbol] = match symbol.checked_sub(ECHOES) {
                None => (symbol > 0) as u8,
                Some(bucket @ ..128) => (bucket | 4).ilog2() as u8,
                Some(bucket @ ..160) => (bucket / 4 - 25) as u8,
                Some(_) => 15,
            };
            symbol += 1;
        }
        sizes
    };
    16 * class + SIZES[usize::from(length)]
}

/// The field and the context of the offset of a head from [`head::SHIFTED`] to [`head::REVERSE`].
#[inline(always)]
pub fn offset_context(head: u8, gap: usize) -> (Field, u8) {
    let rank = width((head % RECENT).into()).min(3) as u8;
    let shift = head / RECENT * 64 + rank * 16 + width(gap as u64).min(15) as u8;
    let is_shift = head < head::FORWARD;
    let field = select_unpredictable(is_shift, Field::Shift, Field::Distance);
    (field, select_unpredictable(is_shift, shift, head))
}

/// The field and the context of the byte at `index` in a diff of `len` bytes.
#[inline(always)]
pub fn byte_context(index: usize, len: usize) -> (Field, u8) {
    let field = if index == 0 { Field::FirstByte } else { Field::NextByte };
    (field, (16 * len + index) as u8)
}

/// The context of a length, given the symbol of the last one.
#[inline(always)]
pub fn length_context(class: u8, word: Word, last: u8) -> u8 {
    let echo = select_unpredictable(usize::from(last) < ECHOES, 1 + u8::from(last > 0), 0);
    let by_diff = (word != Word::NONE) & (echo == 0);
    select_unpredictable(by_diff, word.slot(), SLOTS as u8 + 3 * class + echo)
}
