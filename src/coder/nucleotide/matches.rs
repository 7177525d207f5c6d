//! The approximate match model: finds earlier sequence that resembles the latest bases, on either
//! strand, by a spaced seed, and follows it through substitutions.
//!
//! Exact repeats are gone from a residual; what is left are related genes that differ every few bases,
//! mostly in the third codon position. So the seed skips every third base. It is symmetric and indexed
//! under the smaller of itself and its reverse complement, so one lookup serves both strands. A lookup
//! is finished one base after it starts, which hides its cache miss.
//!
//! Frozen: every number and rule here.

use super::base::COMPLEMENT;
use crate::error::Result;
use crate::hash::hash64;
use crate::kernel::prefetch;
use crate::memory;

/// How many matches are followed at once.
pub const MATCHES: usize = 4;

/// The bases that a seed spans, and the twelve of them that count.
const SEED_SPAN: usize = 17;
const SEED_MASK: u64 = 0x3_CF3C_F3CF;

/// The misses in 32 bases that a match may have when it is taken up; chance gives about 15.
const MAX_FIRST_MISSES: u32 = 9;

/// The misses in 32 bases at which a match is still followed; chance gives about 24.
const MAX_MISSES: u32 = 21;

/// The low bit of each code in a word.
const LOW_BITS: u64 = 0x5555_5555_5555_5555;

#[derive(Clone, Copy)]
pub struct Match {
    /// Where the expected base is; 0 for no match.
    source: usize,
    reversed: bool,
    /// Two bits for each of the last 32 bases, the newest lowest; the low one is set if it differed.
    pub misses: u64,
    pub expected: usize,
}

const NONE: Match = Match { source: 0, reversed: false, misses: LOW_BITS, expected: 0 };

pub struct MatchModel {
    pub followed: [Match; MATCHES],
    /// The codes so far, 32 a word and the first lowest.
    words: Vec<u64>,
    len: usize,
    /// The last 32 codes, the newest lowest; and their complements, the newest highest.
    forward: u64,
    backward: u64,
    /// For each seed, twice the length when it was last seen, plus 1 if it was filed reversed.
    seeds: Vec<u32>,
    /// The entry and the strand of the seed that ended one base ago.
    pending: (usize, u32),
}

impl Match {
    #[inline(always)]
    pub fn exists(&self) -> bool {
        self.source != 0
    }
}

/// There are 2^23 seeds when each is filed with its reverse complement; twice that spares collisions.
fn seed_count(len: usize) -> usize {
    (2 * len + 1).min(1 << 24)
}

impl MatchModel {
    /// The bytes that [`Self::new`] allocates.
    pub fn memory(len: usize) -> usize {
        4 * seed_count(len) + len / 4 + 16
    }

    pub fn new(len: usize) -> Result<Self> {
        Ok(Self {
            followed: [NONE; MATCHES],
            words: memory::filled(0, len / 32 + 2)?,
            len: 0,
            forward: 0,
            backward: 0,
            seeds: memory::filled(0, seed_count(len))?,
            pending: (0, 0),
        })
    }

    /// The 32 codes from `start` on, the first lowest.
    #[inline(always)]
    fn window(&self, start: usize) -> u64 {
        let pair =
            u128::from(self.words[start / 32 + 1]) << 64 | u128::from(self.words[start / 32]);
        (pair >> (start % 32 * 2)) as u64
    }

    #[inline(always)]
    pub fn advance(&mut self, code: usize) {
        self.words[self.len / 32] |= (code as u64) << (self.len % 32 * 2);
        self.len += 1;
        self.forward = self.forward << 2 | code as u64;
        self.backward = self.backward >> 2 | ((code ^ COMPLEMENT) as u64) << 62;
        for candidate in &mut self.followed {
            if candidate.exists() {
                candidate.misses = candidate.misses << 2 | u64::from(code != candidate.expected);
                candidate.source =
                    if candidate.reversed { candidate.source - 1 } else { candidate.source + 1 };
                if !candidate.exists() || candidate.misses.count_ones() > MAX_MISSES {
                    *candidate = NONE;
                }
            }
        }

        let (entry, strand) = self.pending;
        let seen = std::mem::replace(&mut self.seeds[entry], 2 * (self.len as u32 - 1) + strand);
        let seeds =
            [self.forward, self.backward >> (64 - 2 * SEED_SPAN)].map(|seed| seed & SEED_MASK);
        let hash = hash64(seeds[0].min(seeds[1])) >> 32;
        let next = ((hash * self.seeds.len() as u64) >> 32) as usize;
        self.pending = (next, u32::from(seeds[1] < seeds[0]));
        prefetch(&self.seeds, next);
        self.consider(seen as usize / 2, seen % 2 != strand);
        for candidate in &mut self.followed {
            let code = self.words[candidate.source / 32] >> (candidate.source % 32 * 2) & 3;
            candidate.expected = code as usize ^ (COMPLEMENT * usize::from(candidate.reversed));
        }
    }

    /// Follows the match whose seed ends at `end`, if it is better than the worst one followed.
    #[inline(always)]
    fn consider(&mut self, end: usize, reversed: bool) {
        if end < 32 || end + 32 > self.len {
            return;
        }
        let (source, differences) = if reversed {
            let source = end - SEED_SPAN - 2;
            (source, self.window(source + 1) ^ self.forward ^ (LOW_BITS * COMPLEMENT as u64))
        } else {
            let differences =
                self.window(end - 31) ^ self.backward ^ (LOW_BITS * COMPLEMENT as u64);
            (end + 1, differences.reverse_bits())
        };
        let misses = (differences | differences >> 1) & LOW_BITS;
        if misses.count_ones() > MAX_FIRST_MISSES
            || self
                .followed
                .iter()
                .any(|other| (other.source, other.reversed) == (source, reversed))
        {
            return;
        }
        if let Some(worst) = self.followed.iter_mut().max_by_key(|other| other.misses.count_ones())
            && misses.count_ones() < worst.misses.count_ones()
        {
            *worst = Match { source, reversed, misses, expected: 0 };
        }
    }
}
