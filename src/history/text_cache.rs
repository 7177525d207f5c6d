//! A direct-mapped cache of text that has been resolved.
//!
//! Most factors copy from a little before themselves. So when old text is read in order, their sources
//! have just been read, and are found here instead of at the ends of their chains.

use crate::error::Result;
use crate::memory;

/// The bytes of text that it holds: a power of two.
const CAPACITY: usize = 32 << 20;

const LINE: usize = 256;
const LINES: usize = CAPACITY / LINE;

/// Which stretch of which line a slot holds. Parts of lines count, since the bytes beside a change are
/// the very ones that the next record copies.
#[derive(Clone, Copy, Default)]
struct Tag {
    /// How many times the capacity comes before the line.
    round: u32,
    start: u16,
    end: u16,
}

/// It is empty until the first [`TextCache::put`], and takes no memory till then.
#[derive(Default)]
pub struct TextCache {
    tags: Vec<Tag>,
    bytes: Vec<u8>,
}

impl TextCache {
    /// The most memory that one takes.
    pub const MEMORY: u64 = (CAPACITY + LINES * size_of::<Tag>()) as u64;

    /// Keeps `bytes`, which lie at `place` in the frame's own text.
    pub fn put(&mut self, place: u64, mut bytes: &[u8]) -> Result<()> {
        if self.tags.is_empty() {
            self.bytes = memory::zeroed(CAPACITY)?;
            self.tags = memory::filled(Tag::default(), LINES)?;
        }
        for (slot, new) in lines(place, bytes.len()) {
            let (part, rest) = bytes.split_at(usize::from(new.end - new.start));
            self.bytes[slot * LINE + usize::from(new.start)..][..part.len()].copy_from_slice(part);
            bytes = rest;
            let old = self.tags[slot];
            self.tags[slot] = match old.round == new.round {
                true if old.start <= new.end && new.start <= old.end => {
                    Tag { start: old.start.min(new.start), end: old.end.max(new.end), ..new }
                }
                true if old.end - old.start > new.end - new.start => old,
                _ => new,
            };
        }
        Ok(())
    }

    /// The `len` bytes at `place`, if they are all here and do not wrap around.
    #[inline]
    pub fn get(&self, place: i64, len: usize) -> Option<&[u8]> {
        let place = u64::try_from(place).ok()?;
        let bytes = self.bytes.get(place as usize % CAPACITY..)?.get(..len)?;
        let is_held = |(slot, wanted): (usize, Tag)| {
            self.tags.get(slot).is_some_and(|held| {
                held.round == wanted.round && held.start <= wanted.start && wanted.end <= held.end
            })
        };
        lines(place, len).all(is_held).then_some(bytes)
    }
}

/// The slot and the tag of each line's part of some places. Rounds recur only after 2^57 bytes of text.
#[inline]
fn lines(place: u64, len: usize) -> impl Iterator<Item = (usize, Tag)> {
    let (line, end) = (LINE as u64, place + len as u64);
    (place / line..end.div_ceil(line)).map(move |number| {
        let within = |place: u64| place.saturating_sub(number * line).min(line) as u16;
        let round = (number / LINES as u64) as u32;
        (number as usize % LINES, Tag { round, start: within(place), end: within(end) })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_what_was_put_until_other_lines_take_the_slots() {
        let text: Vec<u8> = (0..1000_u32).map(|at| (at * 7 % 251) as u8).collect();
        let mut cache = TextCache::default();
        assert_eq!(cache.get(0, 1), None);
        cache.put(100, &text[..500]).unwrap();
        cache.put(600, &text[500..]).unwrap();
        cache.put(1105, &[1, 2]).unwrap();
        assert_eq!(cache.get(100, 1000), Some(&text[..]));
        assert_eq!([cache.get(99, 2), cache.get(1099, 7), cache.get(-300, 2)], [None; 3]);

        cache.put(CAPACITY as u64 + 600, &[9; 4]).unwrap();
        assert_eq!((cache.get(300, 300), cache.get(300, 200)), (None, Some(&text[200..400])));
        assert_eq!(cache.get(CAPACITY as i64 + 601, 2), Some(&[9, 9][..]));
        assert_eq!(cache.get(CAPACITY as i64 + 599, 2), None);
    }
}
