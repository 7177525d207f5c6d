//! Finds, for a position, the nearest match of each length.
//!
//! One hash table for each of several key lengths keeps the latest few positions of a key. A short
//! key yields near matches and a long one the longest, and unlike a chain or a tree no load waits
//! for another. So the work is a pipeline that runs ahead of the parser: hash a position and
//! prefetch its buckets; later, read and update them and prefetch the text that they point to;
//! later still, if the parser asks, compare. An entry is a position and six bits of its hash.

use crate::coder::MAX_CHUNK;
use crate::error::Result;
use crate::kernel::{Cpu, common_prefix, prefetch};
use crate::memory;

/// The longest match reported.
pub const MAX_FOUND: usize = 255;

/// Each key's length, and the most bits in the number of one of its buckets. A short match pays only
/// nearby, so a short key's table need not remember much.
const KEYS: [(usize, u32); 3] = [(5, 16), (8, 20), (16, 22)];

/// The same for the table of three bytes, which keeps one position.
const TRIPLE_BITS: u32 = 14;

const WAYS: usize = 4;
const CANDIDATES: usize = 1 + KEYS.len() * WAYS;
const POSITION_MASK: u32 = (1 << 26) - 1;
const _: () = assert!(MAX_CHUNK - 1 <= POSITION_MASK as usize, "a position must fit its entry");

/// Positions between the stages of the pipeline: enough to cover a cache miss.
const LEAD: usize = 6;
const RING: usize = 16;

#[derive(Clone, Copy, Default)]
pub struct Match {
    pub len: u32,
    pub distance: u32,
}

/// Matches of three bytes or more, in order of length and of distance.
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

pub struct Finder<'a> {
    text: &'a [u8],
    cpu: Cpu,
    triples: Vec<u32>,
    buckets: Vec<[u32; WAYS]>,
    /// For each key, its first bucket and the shift from a hash to a bucket.
    layout: [(u32, u32); KEYS.len()],
    /// The positions before this one are in the tables.
    inserted: usize,
    /// The bucket and tag of each key, for the positions from `inserted` on.
    hashed: [[(u32, u32); KEYS.len()]; RING],
    candidates: [[u32; CANDIDATES]; RING],
}

impl<'a> Finder<'a> {
    /// Each table has a bucket for about every `1 << sparseness` bytes.
    pub fn new(text: &'a [u8], sparseness: u32) -> Result<Self> {
        let mut buckets = 0;
        let layout = KEYS.map(|(_, most)| {
            let bits = (text.len() >> sparseness | 2).ilog2().min(most);
            buckets += 1 << bits;
            (buckets - (1 << bits), u64::BITS - bits)
        });
        let mut finder = Self {
            text,
            cpu: Cpu::detect(),
            triples: memory::filled(0, text.len().next_power_of_two().min(1 << TRIPLE_BITS))?,
            buckets: memory::filled([0; WAYS], buckets as usize)?,
            layout,
            inserted: 0,
            hashed: [[(0, 0); _]; _],
            candidates: [[0; _]; _],
        };
        (0..LEAD).for_each(|at| finder.hash(at));
        Ok(finder)
    }

    pub fn memory(len: usize, sparseness: u32) -> u64 {
        let buckets = KEYS.map(|(_, most)| (len >> sparseness | 2).min(1 << most));
        4 * (WAYS * buckets.iter().sum::<usize>() + (1 << TRIPLE_BITS)) as u64
    }

    /// How many bytes from `at`, at most `limit`, equal those at a distance that is within the text.
    #[inline(always)]
    pub fn match_len(&self, at: usize, distance: usize, limit: usize) -> usize {
        let end = self.text.len().min(at + limit);
        common_prefix(self.cpu, &self.text[at..end], &self.text[at - distance..])
    }

    /// Finds the matches at a position, which is at most a few before the furthest one asked for.
    #[inline(never)]
    pub fn find(&mut self, at: usize, matches: &mut Matches) {
        while self.inserted <= at + LEAD {
            self.insert_next();
        }
        let text = self.text;
        let limit = (text.len() - at).min(MAX_FOUND);
        let (mut count, mut best) = (0, 2);
        for &source in &self.candidates[at % RING] {
            if best >= limit {
                break;
            }
            let source = (source as usize).min(at);
            if (source == at) | (text[source + best] != text[at + best]) {
                continue;
            }
            let len = self.match_len(at, at - source, MAX_FOUND);
            if len > best {
                best = len;
                let distance = (at - source) as u32;
                while count > 0 && matches.items[count - 1].distance >= distance {
                    count -= 1;
                }
                matches.items[count] = Match { len: len as u32, distance };
                count += 1;
            }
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

    #[inline(always)]
    fn hash(&mut self, at: usize) {
        const MIX: u64 = 0x9e37_79b9_7f4a_7c15;
        let [head, tail] = self.words(at);
        for (key, (len, _)) in KEYS.into_iter().enumerate() {
            let hash = MIX.wrapping_mul(match len {
                ..=8 => head & u64::MAX >> (64 - 8 * len),
                _ => head.wrapping_mul(MIX).rotate_left(32) ^ tail,
            });
            let (first, shift) = self.layout[key];
            let bucket = first + (hash >> shift) as u32;
            prefetch(&self.buckets, bucket as usize);
            self.hashed[at % RING][key] = (bucket, (hash >> 8) as u32 & !POSITION_MASK);
        }
    }

    #[inline(always)]
    fn insert_next(&mut self) {
        let at = self.inserted;
        self.inserted += 1;
        self.hash(at + LEAD);
        let triple = ((self.words(at)[0] as u32) << 8).wrapping_mul(0x9e37_79b1);
        let slot = (triple >> (32 - TRIPLE_BITS)) as usize & (self.triples.len() - 1);
        let [nearest, others @ ..] = &mut self.candidates[at % RING];
        *nearest = std::mem::replace(&mut self.triples[slot], at as u32);
        let (by_key, _) = others.as_chunks_mut::<WAYS>();
        for (found, (bucket, tag)) in by_key.iter_mut().zip(self.hashed[at % RING]) {
            let bucket = &mut self.buckets[bucket as usize];
            let old = *bucket;
            // An entry with another tag becomes a position past the end of any chunk.
            *found = std::array::from_fn(|way| old[way] ^ tag);
            *bucket =
                std::array::from_fn(|way| if way == 0 { at as u32 | tag } else { old[way - 1] });
            prefetch(self.text, (old[0] & POSITION_MASK) as usize);
        }
    }
}
