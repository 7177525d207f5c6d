//! A direct-mapped cache of text that has been resolved.
//!
//! Most factors copy from a little before themselves. So when old text is read in order, their sources
//! have just been read, and are found here without following their chains of factors.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::Result;
use crate::memory;

/// The bytes of text that it holds: a power of two.
const CAPACITY: usize = 32 << 20;

const LINE: usize = 256;

/// The bytes behind one lock. Threads read text at least this far apart, so they seldom contend.
const SHARD: usize = 256 << 10;

/// The memory charged for a shard's lock and vectors. Their true size depends on the processor, and the
/// encoder's budget must not.
const SHARD_HEADER: usize = 56;

/// Which stretch of which line a slot holds. Partial lines are cached too, since the bytes beside a
/// change are the very ones that the next record copies.
#[derive(Clone, Copy, Default)]
struct Tag {
    /// The line's absolute offset divided by [`CAPACITY`].
    round: u32,
    start: u16,
    end: u16,
}

/// It takes no memory until something is put in it.
#[derive(Default)]
struct Shard {
    tags: Vec<Tag>,
    bytes: Vec<u8>,
}

pub struct TextCache(Vec<Mutex<Shard>>);

impl TextCache {
    /// The most memory that one takes.
    pub const MEMORY: u64 =
        (CAPACITY + CAPACITY / LINE * size_of::<Tag>() + CAPACITY / SHARD * SHARD_HEADER) as u64;

    pub fn new() -> Result<Self> {
        memory::collect((0..CAPACITY / SHARD).map(|_| Mutex::default())).map(Self)
    }

    /// Keeps `bytes`, which lie at `abs_offset` in the frame's own text.
    pub fn put(&self, abs_offset: u64, bytes: &[u8]) -> Result<()> {
        for (mut shard, abs_offset, part) in self.shards(abs_offset, bytes.len()) {
            if shard.tags.is_empty() {
                shard.bytes = memory::zeroed(SHARD)?;
                shard.tags = memory::filled(Tag::default(), SHARD / LINE)?;
            }
            let mut bytes = &bytes[part];
            for (slot, new) in lines(abs_offset, bytes.len()) {
                let (part, rest) = bytes.split_at(usize::from(new.end - new.start));
                shard.bytes[slot * LINE + usize::from(new.start)..][..part.len()]
                    .copy_from_slice(part);
                bytes = rest;
                let old = shard.tags[slot];
                shard.tags[slot] = match old.round == new.round {
                    true if old.start <= new.end && new.start <= old.end => {
                        Tag { start: old.start.min(new.start), end: old.end.max(new.end), ..new }
                    }
                    true if old.end - old.start > new.end - new.start => old,
                    _ => new,
                };
            }
        }
        Ok(())
    }

    /// Fills `out` with the bytes at `abs_offset` if they are all cached. A miss may still overwrite part of it.
    #[inline]
    pub fn get(&self, abs_offset: i64, out: &mut [u8]) -> bool {
        let Ok(abs_offset) = u64::try_from(abs_offset) else { return false };
        self.shards(abs_offset, out.len()).all(|(shard, abs_offset, part)| {
            let is_held = lines(abs_offset, part.len()).all(|(slot, wanted)| {
                shard.tags.get(slot).is_some_and(|held| {
                    held.round == wanted.round
                        && held.start <= wanted.start
                        && wanted.end <= held.end
                })
            });
            if is_held {
                let bytes = &shard.bytes[abs_offset as usize % SHARD..][..part.len()];
                out[part].copy_from_slice(bytes);
            }
            is_held
        })
    }

    /// Splits `len` bytes at `abs_offset` by shard: each locked shard, with its part's offset and range.
    #[inline]
    fn shards(
        &self,
        abs_offset: u64,
        len: usize,
    ) -> impl Iterator<Item = (MutexGuard<'_, Shard>, u64, Range<usize>)> {
        let mut done = 0;
        std::iter::from_fn(move || {
            let (start, abs_offset) = (done, abs_offset + done as u64);
            done = len.min(start + SHARD - abs_offset as usize % SHARD);
            let shard =
                (start < len).then(|| self.0[abs_offset as usize % CAPACITY / SHARD].lock())?;
            Some((shard.unwrap_or_else(PoisonError::into_inner), abs_offset, start..done))
        })
    }
}

/// The slot and the tag for each line that `len` bytes at `abs_offset` touch, within one shard. A tag's
/// `round` wraps only after 2^57 bytes of text.
#[inline]
fn lines(abs_offset: u64, len: usize) -> impl Iterator<Item = (usize, Tag)> {
    let (line, end, round) =
        (LINE as u64, abs_offset + len as u64, (abs_offset / CAPACITY as u64) as u32);
    (abs_offset / line..end.div_ceil(line)).map(move |number| {
        let within = |abs_offset: u64| abs_offset.saturating_sub(number * line).min(line) as u16;
        (
            number as usize % (SHARD / LINE),
            Tag { round, start: within(abs_offset), end: within(end) },
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_what_was_put_until_other_lines_take_the_slots() {
        let text: Vec<u8> = (0..1000_u32).map(|at| (at * 7 % 251) as u8).collect();
        let cache = TextCache::new().unwrap();
        // The text straddles the end of a shard.
        let base = SHARD as u64 - 512;
        let put = |abs_offset, bytes: &[u8]| cache.put(base + abs_offset, bytes).unwrap();
        let get = |abs_offset, len| {
            let mut out = vec![0; len];
            cache.get((base + abs_offset) as i64, &mut out).then_some(out)
        };
        assert_eq!(get(0, 1), None);
        put(100, &text[..500]);
        put(600, &text[500..]);
        put(1105, &[1, 2]);
        assert_eq!(get(100, 1000).unwrap(), text);
        assert_eq!([get(99, 2), get(1099, 7)], [None, None]);
        assert!(!cache.get(-300, &mut [0; 2]));

        put(CAPACITY as u64 + 600, &[9; 4]);
        assert_eq!((get(300, 300), get(300, 200)), (None, Some(text[200..400].to_vec())));
        assert_eq!(get(CAPACITY as u64 + 601, 2), Some(vec![9, 9]));
        assert_eq!(get(CAPACITY as u64 + 599, 2), None);
    }
}
