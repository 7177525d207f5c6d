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
use crate::parse::paper::ledger::Replaced;

/// A suffix's position, and the bytes that it shares with the entry before it.
pub type Entry = [u32; 2];

/// The most entries fed at once: two buffers of them fill a level 1 cache.
pub const CHUNK: usize = 2048;

/// Entries between a prefetch and its use: enough to cover a miss in the last cache level.
const LOOKAHEAD: usize = 48;

/// Shares nothing, so it is never kept and it closes the class before it.
const BOUNDARY: Entry = [0, 0];

/// Scratch space and the state between two chunks.
pub struct Sieve {
    length: u32,
    /// The last entry that each pass of [`drop_lone`] saw: its fate depends on the next.
    undecided: [Entry; 2],
    /// The least count among the entries dropped since the last live one.
    inherited: u32,
    buffers: Vec<Entry>,
}

impl Sieve {
    pub fn new() -> Result<Self> {
        let buffers = memory::filled(BOUNDARY, 2 * CHUNK)?;
        Ok(Self { length: 0, undecided: [BOUNDARY; 2], inherited: 0, buffers })
    }

    /// Starts on a new list.
    pub fn start(&mut self, length: u32) {
        (self.length, self.undecided, self.inherited) = (length, [BOUNDARY; 2], 0);
    }

    /// Takes the next entries of the list, and returns the candidates that are now certain. An
    /// empty chunk ends the list.
    pub fn feed(&mut self, chunk: &[Entry], replaced: &Replaced) -> &[Entry] {
        let (paired, kept) = self.buffers.split_at_mut(CHUNK);
        let ends = chunk.is_empty();
        let chunk = if ends { &[BOUNDARY] } else { chunk };
        // Dropping lone suffixes first saves their cache misses, and leaves only suffixes that are
        // long enough to test.
        let count = drop_lone(chunk, paired, self.length, &mut self.undecided[0]);
        let mut count = drop_dead(&mut paired[..count], self.length, replaced, &mut self.inherited);
        if ends {
            paired[count] = BOUNDARY;
            count += 1;
        }
        let count = drop_lone(&paired[..count], kept, self.length, &mut self.undecided[1]);
        &kept[..count]
    }
}

/// Drops the entries that are alone in their class, and returns how many are left.
#[inline]
fn drop_lone(entries: &[Entry], out: &mut [Entry], length: u32, undecided: &mut Entry) -> usize {
    let mut previous = *undecided;
    let mut count = 0;
    for &entry in entries {
        out[count] = previous;
        count += usize::from(previous[1].max(entry[1]) >= length);
        previous = entry;
    }
    *undecided = previous;
    count
}

/// Drops the entries that are not live, and returns how many are left.
#[inline]
fn drop_dead(
    entries: &mut [Entry],
    length: u32,
    replaced: &Replaced,
    inherited: &mut u32,
) -> usize {
    let mut least = *inherited;
    let mut count = 0;
    for at in 0..entries.len() {
        if let Some(&[ahead, _]) = entries.get(at + LOOKAHEAD) {
            replaced.prefetch(ahead);
            replaced.prefetch(ahead + length - 1);
        }
        let [position, shared] = entries[at];
        let live = replaced.is_live(position, length);
        least = least.min(shared);
        entries[count] = [position, least];
        count += usize::from(live);
        least = select_unpredictable(live, u32::MAX, least);
    }
    *inherited = least;
    count
}
