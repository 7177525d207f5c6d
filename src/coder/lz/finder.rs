//! The match finder: bucketed hash tables that give, for a position, the nearest match of each
//! length.
//!
//! One hash table for each of several key lengths keeps the latest few positions of a key. A short key
//! yields near matches and a long one the longest, and unlike in a hash chain or a tree, no load waits
//! for another. So the work is a pipeline that runs ahead of the parser: hash a position and prefetch
//! its buckets; later, read and update them and prefetch the text that they point to; later still, if
//! the parser asks, compare. An entry is a position and five bits of its hash.

use crate::coder::MAX_CHUNK;
use crate::error::Result;
use crate::hash::{hash32, hash64};
use crate::kernel::candidates::{CandidateMath, WINDOW};
use crate::kernel::{Cpu, common_prefix, prefetch};
use crate::memory;

/// The longest match reported.
pub const MAX_FOUND: usize = 255;

/// Each key's length, and log2 of the most buckets in its table. A short match pays only nearby, so a
/// short key's table need not remember much. Each key costs a cache miss at every position.
const NORMAL_KEYS: &[(usize, u32)] = &[(5, 18), (12, 21)];
const THOROUGH_KEYS: &[(usize, u32)] = &[(5, 16), (8, 20), (16, 22)];
const MAX_KEYS: usize = THOROUGH_KEYS.len();

/// Log2 of the most slots in the table for three-byte keys, which keeps one position in each.
const TRIPLE_BITS: u32 = 14;

const WAYS: usize = 4;
/// The first group of ways holds only the candidate for three bytes.
const CANDIDATES: usize = (1 + MAX_KEYS) * WAYS;
const POSITION_MASK: u32 = (1 << 26) - 1;
/// The sign stays clear, since vectors compare signed numbers.
const TAG_MASK: u32 = i32::MAX as u32 & !POSITION_MASK;
const _: () = assert!(MAX_CHUNK - 1 <= POSITION_MASK as usize, "a position must fit its entry");

/// Positions between the stages of the pipeline: enough to cover a cache miss.
const LEAD: usize = 6;
const TEXT_LEAD: usize = 2;
const RING: usize = 16;

/// When the parser skips more than `MAX_GAP` positions, the normal effort inserts only a few at each
/// end. The rest lie inside a match, so the tables already have their bytes.
const MAX_GAP: usize = 20;
const GAP_ENDS: (usize, usize) = (4, 8);

#[derive(Clone, Copy, Default)]
pub struct Match {
    pub len: u32,
    pub distance: u32,
}

/// Matches of three bytes or more, in order of length and, nearly always, of distance.
#[derive(Clone, Copy, Default)]
pub struct Matches {
    count: usize,
    items: [Match; CANDIDATES],
}

impl Matches {
    #[inline(always)]
    pub fn as_slice(&self) -> &[Match] {
        &self.items[..self.count]
    }
}

/// The finder for a parser with `SLOTS` arrivals at each position. With one slot, it is the fast one.
pub struct Finder<'a, const SLOTS: usize> {
    text: &'a [u8],
    cpu: Cpu,
    triples: Vec<u32>,
    buckets: Vec<[u32; WAYS]>,
    /// For each key, its first bucket and the shift from a hash to a bucket.
    layout: [(u32, u32); MAX_KEYS],
    /// The positions before this one are in the tables.
    inserted: usize,
    /// The bucket and tag of each key, for the positions from `inserted` on.
    hashed: [[(u32, u32); MAX_KEYS]; RING],
    candidates: [[i32; CANDIDATES]; RING],
}

impl<'a, const SLOTS: usize> Finder<'a, SLOTS> {
    const KEYS: &'static [(usize, u32)] = if SLOTS == 1 { NORMAL_KEYS } else { THOROUGH_KEYS };

    /// A table has a bucket for about every eight bytes. With fewer it forgets the short matches between
    /// one build of a program and the next.
    fn bucket_bits(len: usize, most: u32) -> u32 {
        (len >> 3 | 2).ilog2().min(most)
    }

    pub fn new(text: &'a [u8]) -> Result<Self> {
        let (mut layout, mut buckets) = ([(0, 0); MAX_KEYS], 0);
        for (table, &(_, most)) in layout.iter_mut().zip(Self::KEYS) {
            let bits = Self::bucket_bits(text.len(), most);
            *table = (buckets, u64::BITS - bits);
            buckets += 1 << bits;
        }
        let mut finder = Self {
            text,
            cpu: Cpu::detect(),
            triples: memory::filled(0, text.len().next_power_of_two().min(1 << TRIPLE_BITS))?,
            buckets: memory::filled([0; WAYS], buckets as usize)?,
            layout,
            inserted: 0,
            hashed: [[(0, 0); _]; _],
            candidates: [[i32::MAX; _]; _],
        };
        (0..LEAD).for_each(|at| finder.hash(at));
        Ok(finder)
    }

    pub fn memory(len: usize) -> u64 {
        let buckets = Self::KEYS.iter().map(|&(_, most)| 1 << Self::bucket_bits(len, most));
        4 * (WAYS * buckets.sum::<usize>() + (1 << TRIPLE_BITS)) as u64
    }

    /// How many bytes from `at`, at most `limit`, equal those at an earlier `source`. The limit is at
    /// least [`WINDOW`].
    #[inline(always)]
    pub fn match_len(
        &self,
        math: impl CandidateMath,
        at: usize,
        source: usize,
        limit: usize,
    ) -> usize {
        let window = |at: usize| self.text.get(at..at + WINDOW).and_then(<[u8]>::first_chunk);
        if let (Some(here), Some(there)) = (window(at), window(source))
            && let len @ ..WINDOW = math.short_prefix(here, there)
        {
            return len;
        }
        self.long_match_len(at, source, limit)
    }

    #[inline(never)]
    fn long_match_len(&self, at: usize, source: usize, limit: usize) -> usize {
        let end = self.text.len().min(at + limit);
        common_prefix(self.cpu, &self.text[at..end], &self.text[source..])
    }

    /// Finds the matches at a position, which is at most a few before the furthest one asked for.
    #[inline(always)]
    pub fn find(&mut self, math: impl CandidateMath, at: usize, matches: &mut Matches) {
        if SLOTS == 1 && at > self.inserted + MAX_GAP {
            for _ in 0..GAP_ENDS.0 {
                self.insert_next();
            }
            self.inserted = at - GAP_ENDS.1;
            (0..LEAD).for_each(|step| self.hash(self.inserted + step));
        }
        while self.inserted <= at + LEAD {
            self.insert_next();
        }
        // The parser seldom asks for one position alone, so all the candidates of a later one are fetched.
        let ahead = &self.candidates[(at + TEXT_LEAD) % RING];
        for &source in &ahead[WAYS..(1 + Self::KEYS.len()) * WAYS] {
            prefetch(self.text, (source as usize).min(at) + WINDOW / 2);
        }
        let candidates = &self.candidates[at % RING];
        let mut left = math.mask_below(candidates, at as i32);
        let (mut count, mut best) = (0, 2);
        while left != 0 {
            let source = candidates[left.trailing_zeros() as usize % CANDIDATES] as u32;
            left &= left - 1;
            // A long match is slow to measure, so a candidate that cannot be longer is ruled out first.
            let last = |start: usize| self.text.get(start + best as usize);
            if best >= WINDOW as u32
                && (best == MAX_FOUND as u32 || last(source as usize) != last(at))
            {
                continue;
            }
            let len = self.match_len(math, at, source as usize, MAX_FOUND) as u32;
            matches.items[count % CANDIDATES] = Match { len, distance: at as u32 - source };
            count += usize::from(len > best);
            best = best.max(len);
        }
        matches.count = count;
    }

    /// The sixteen bytes at a position, or zeros near the end.
    #[inline(always)]
    fn words(&self, at: usize) -> [u64; 2] {
        let bytes = self.text.get(at..at + 16).and_then(|bytes| bytes.try_into().ok());
        let both = bytes.map_or(0, u128::from_le_bytes);
        [both as u64, (both >> 64) as u64]
    }

    /// The slot and the tag of a word's first three bytes.
    #[inline(always)]
    fn triple(&self, word: u64) -> (usize, u32) {
        let hash = hash32((word as u32) << 8);
        let slot = (hash >> (32 - TRIPLE_BITS)) as usize & (self.triples.len() - 1);
        (slot, hash << (TRIPLE_BITS - 1) & TAG_MASK)
    }

    #[inline(always)]
    fn hash(&mut self, at: usize) {
        let [head, tail] = self.words(at);
        prefetch(&self.triples, self.triple(head).0);
        for (key, &(len, _)) in Self::KEYS.iter().enumerate() {
            let hash = hash64(match len {
                ..=8 => head & u64::MAX >> (64 - 8 * len),
                _ => hash64(head).rotate_left(32) ^ tail & u64::MAX >> (128 - 8 * len),
            });
            let (first, shift) = self.layout[key];
            let bucket = first + (hash >> shift) as u32;
            prefetch(&self.buckets, bucket as usize);
            self.hashed[at % RING][key] = (bucket, (hash >> 8) as u32 & TAG_MASK);
        }
    }

    #[inline(always)]
    fn insert_next(&mut self) {
        let at = self.inserted;
        self.inserted += 1;
        self.hash(at + LEAD);
        let (slot, tag) = self.triple(self.words(at)[0]);
        let [_, _, _, nearest, others @ ..] = &mut self.candidates[at % RING];
        *nearest = (std::mem::replace(&mut self.triples[slot], at as u32 | tag) ^ tag) as i32;
        let (by_key, _) = others.as_chunks_mut::<WAYS>();
        for (found, &(bucket, tag)) in
            by_key.iter_mut().zip(&self.hashed[at % RING][..Self::KEYS.len()])
        {
            let bucket = &mut self.buckets[bucket as usize];
            let old = *bucket;
            // An entry with another tag becomes a position past the end of any chunk.
            *found = std::array::from_fn(|way| (old[way] ^ tag) as i32);
            *bucket =
                std::array::from_fn(|way| if way == 0 { at as u32 | tag } else { old[way - 1] });
            prefetch(self.text, ((old[0] ^ tag) as usize).min(at));
        }
    }
}
