//! The filter that narrows a list of suffixes to the candidates at one length.
//!
//! A list holds suffixes in sorted order, each with the number of bytes that it shares with the one
//! before it in the list. At a given length, a *class* is a run that shares that many bytes, and a
//! *candidate* is a live suffix with another live one in its class. A dropped suffix hands its count
//! on to the next as a minimum, so the output is again a list, good for that length and any longer.
//!
//! Whether an entry stays is close to a coin toss, so each loop stores every entry and advances only
//! past those that it keeps. The loops take turns on a chunk that stays in the cache.

use std::hint::select_unpredictable;

use crate::error::Result;
use crate::memory;
use crate::parse::paper::replaced::{LONG, Replaced, SHORT};

/// A suffix's position, and the bytes that it shares with the entry before it.
pub type Entry = [u32; 2];

/// The most entries fed at once: two buffers of them fill a level 1 cache.
pub const CHUNK: usize = 2048;

/// Entries between a prefetch and its use: enough to cover a miss in the last cache level.
const LOOKAHEAD: usize = 48;

/// An entry in one word, the count on top, so that it moves in one store and compares by its count.
type Packed = u64;

/// Shares nothing, so it is never kept and it closes the class before it.
const BOUNDARY: Packed = 0;

/// The bits of the count, and so also the greatest count.
const COUNT: Packed = !(u32::MAX as u64);

/// Scratch space and the state between two chunks.
pub struct Sieve {
    length: u32,
    /// The last entry that each pass of [`drop_lone`] saw: its fate depends on the next.
    undecided: [Packed; 2],
    /// The least count among the entries dropped since the last live one.
    inherited: Packed,
    buffers: Vec<Packed>,
}

impl Sieve {
    pub fn new() -> Result<Self> {
        let buffers = memory::filled(BOUNDARY, 2 * CHUNK + LOOKAHEAD)?;
        Ok(Self { length: 0, undecided: [BOUNDARY; 2], inherited: 0, buffers })
    }

    /// Starts on a new list.
    pub fn start(&mut self, length: u32) {
        (self.length, self.undecided, self.inherited) = (length, [BOUNDARY; 2], 0);
    }

    /// Takes the next entries of the list, and returns the candidates that are now certain. An
    /// empty chunk ends the list.
    pub fn feed(
        &mut self,
        chunk: &[Entry],
        replaced: &Replaced,
    ) -> impl ExactSizeIterator<Item = Entry> + use<'_> {
        let (kept, paired) = self.buffers.split_at_mut(CHUNK);
        let ends = chunk.is_empty();
        let chunk = if ends { &[[0, 0]] } else { chunk };
        let entries = chunk.iter().map(|entry| u64::from(entry[0]) | u64::from(entry[1]) << 32);
        // Dropping lone suffixes first saves their cache misses, and leaves only suffixes that are
        // long enough to test.
        let count = drop_lone(entries, paired, self.length, &mut self.undecided[0]);
        let padded = &mut paired[..count + LOOKAHEAD];
        let (length, least) = (self.length, &mut self.inherited);
        let mut count = if length <= SHORT {
            let is_live = |at| replaced.is_live_short(at, length);
            drop_dead(padded, least, is_live, |at| replaced.prefetch(at))
        } else if length < LONG {
            let is_live = |at| replaced.is_live(at, length);
            drop_dead(padded, least, is_live, |at| replaced.prefetch(at + length / 2))
        } else {
            let is_live = |at| replaced.is_live_long(at, length);
            drop_dead(padded, least, is_live, |at| replaced.prefetch_long(at))
        };
        if ends {
            paired[count] = BOUNDARY;
            count += 1;
        }
        let live = paired[..count].iter().copied();
        let count = drop_lone(live, kept, self.length, &mut self.undecided[1]);
        kept[..count].iter().map(|&entry| [entry as u32, (entry >> 32) as u32])
    }
}

/// Drops the entries that are alone in their class, and returns how many are left.
#[inline(always)]
fn drop_lone(
    entries: impl Iterator<Item = Packed>,
    out: &mut [Packed],
    length: u32,
    undecided: &mut Packed,
) -> usize {
    let out = &mut out[..CHUNK];
    let joined = u64::from(length) << 32;
    let mut previous = *undecided;
    let mut count = 0;
    for entry in entries {
        out[count % CHUNK] = previous;
        count += usize::from(previous.max(entry) >= joined);
        previous = entry;
    }
    *undecided = previous;
    count
}

/// Drops the entries that are not live, and returns how many are left. The last [`LOOKAHEAD`] are
/// padding.
#[inline(never)]
fn drop_dead(
    entries: &mut [Packed],
    inherited: &mut Packed,
    is_live: impl Fn(u32) -> bool,
    prefetch: impl Fn(u32),
) -> usize {
    let len = entries.len() - LOOKAHEAD;
    entries[..len.min(LOOKAHEAD)].iter().for_each(|&entry| prefetch(entry as u32));
    let mut least = *inherited;
    let mut count = 0;
    for at in 0..len {
        prefetch(entries[at + LOOKAHEAD] as u32);
        let position = entries[at] as u32;
        let live = is_live(position);
        // `min` compiles to a branch here.
        let shared = entries[at] & COUNT;
        least = select_unpredictable(shared < least, shared, least);
        entries[count] = least | u64::from(position);
        count += usize::from(live);
        least = select_unpredictable(live, COUNT, least);
    }
    *inherited = least;
    count
}
