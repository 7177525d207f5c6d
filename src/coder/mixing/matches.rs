//! A match model: the byte that followed the latest occurrence of the last few bytes.
//!
//! A match survives a wrong byte, since edited text and relocated code go on at the same distance.
//! It gives way to a candidate that agrees with more of the latest bytes.
//!
//! Frozen: every number and rule here.

use crate::coder::MAX_CHUNK;
use crate::error::Result;
use crate::hash::hash64;
use crate::kernel::prefetch;
use crate::memory;

/// Positions take this many low bits of a table entry; the rest check the hash.
const POSITION_BITS: u32 = 26;
const POSITION_MASK: u32 = (1 << POSITION_BITS) - 1;
const _: () = assert!(MAX_CHUNK <= 1 << POSITION_BITS, "a position must fit its entry");

/// Candidates are compared this far back; longer matches are all about as reliable.
const MAX_VERIFIED: usize = 32;

/// A match is dropped when more of its last 16 bytes than this were wrong.
const MAX_MISSES: u32 = 8;

pub struct MatchModel {
    /// For each hash, where the bytes last ended.
    latest: Vec<u32>,
    /// The bytes that a candidate must share, at most 8.
    order: u32,
    /// Where the expected byte is; 0 without a match.
    source: usize,
    /// The bytes that have agreed since the last wrong one.
    length: u32,
    /// A bit for each of the latest bytes, set if it was wrong.
    misses: u32,
    pub expected: u8,
    /// From 1 to 63, a class of matches that are equally reliable; 0 without a match.
    pub strength: u8,
}

/// One entry for each byte, up to the few million latest contexts that are worth keeping.
fn entry_count(len: usize) -> usize {
    len.clamp(1 << 12, 1 << 22)
}

impl MatchModel {
    /// The bytes that [`Self::new`] allocates.
    pub fn memory(len: usize) -> usize {
        entry_count(len) * size_of::<u32>()
    }

    pub fn new(order: u32, len: usize) -> Result<Self> {
        let latest = memory::filled(0, entry_count(len))?;
        Ok(Self { latest, order, source: 0, length: 0, misses: 0, expected: 0, strength: 0 })
    }

    /// The table entry and the check for the bytes that end `past`.
    #[inline(always)]
    fn entry(&self, past: &[u8]) -> (usize, u32) {
        let last = past.last_chunk().map_or(0, |&last| u64::from_le_bytes(last));
        let hash = hash64(last >> (64 - 8 * self.order));
        let entry = ((hash >> 32) * self.latest.len() as u64) >> 32;
        (entry as usize, hash as u32 & !POSITION_MASK)
    }

    /// Starts loading what [`Self::advance`] will need for `past`.
    #[inline(always)]
    pub fn prefetch(&self, past: &[u8]) {
        prefetch(&self.latest, self.entry(past).0);
    }

    /// Takes in the last byte of `past` and settles on the byte to expect next.
    #[inline(never)]
    pub fn advance(&mut self, past: &[u8]) {
        if self.source != 0 {
            let wrong = past.last() != Some(&self.expected);
            self.misses = self.misses << 1 | u32::from(wrong);
            self.length = if wrong { 0 } else { self.length + 1 };
            self.source += 1;
        }
        let (entry, check) = self.entry(past);
        let found = std::mem::replace(&mut self.latest[entry], check | past.len() as u32) ^ check;
        let candidate = found as usize;
        if self.length < self.order && found <= POSITION_MASK && candidate != self.source {
            let pairs = past[..candidate].iter().rev().zip(past.iter().rev());
            let length = pairs.take(MAX_VERIFIED).take_while(|(a, b)| a == b).count() as u32;
            if length >= self.order {
                (self.source, self.length, self.misses) = (candidate, length, 0);
            }
        }
        let misses = (self.misses & 0xFFFF).count_ones();
        if self.source == 0 || misses > MAX_MISSES {
            (self.source, self.length, self.misses, self.expected, self.strength) = (0, 0, 0, 0, 0);
            return;
        }
        self.expected = past[self.source];
        self.strength = match (misses, self.length) {
            (0, length @ ..16) => length,
            (0, length) => (12 + length / 4).min(31),
            (_, length) => 32 + 8 * misses.ilog2().min(3) + length.min(4 + length / 4),
        } as u8;
    }
}

/// The log-odds of a one that a vote (twice the strength, plus the expected bit) starts with.
pub fn prior(vote: u8) -> i32 {
    let sureness = match i32::from(vote / 2) {
        0 => 0,
        length @ ..32 => 256 + 24 * length,
        _ => 256,
    };
    if vote % 2 == 1 { sureness } else { -sureness }
}
