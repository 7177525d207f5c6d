//! The anchor index: from a 32-bit key to its leftmost and its latest occurrences.
//!
//! A hash bucket is one cache line of eight entries. An entry holds the key's low 26 bits and an
//! absolute offset modulo 2^38; the key's high bits choose the bucket, so the table can double without
//! reading the text again. It doubles as entries arrive, up to a limit. In a full bucket the entry with
//! the largest key is evicted, which thins old anchors evenly rather than forgetting the oldest text.
//! Entries are hints: the finder checks every one against the text.

use super::anchors::Anchor;
use crate::error::Result;
use crate::kernel::{AlignedVec, match_bucket, prefetch};
use crate::memory;

const ENTRIES: usize = 8;
const POSITION_BITS: u32 = 38;
const POSITION_MASK: u64 = (1 << POSITION_BITS) - 1;

/// The key bits that no entry stores, which the smallest table must imply.
const MIN_BUCKET_BITS: u32 = 32 - (64 - POSITION_BITS);

/// Beyond this, too few stored key bits are left to tell the entries of a bucket apart.
const MAX_BUCKET_BITS: u32 = 24;

/// The mean entries per bucket at which the table doubles; above it, buckets start to overflow.
const MAX_LOAD: usize = 5;

/// Entries fill from the front, and 0 is an empty one.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket([u64; ENTRIES]);

impl Bucket {
    /// A bit for each entry with the key of `entry`, and a bit for each empty one.
    #[inline(always)]
    fn masks(&self, entry: u64) -> (u32, u32) {
        let (same, empty) = match_bucket::<{ 64 - POSITION_BITS }>(&self.0, entry);
        (same & !empty, empty)
    }
}

/// The distances back to a key's earlier occurrences.
#[derive(Default)]
pub struct Occurrences {
    distances: [u64; ENTRIES],
    count: usize,
}

impl Occurrences {
    /// The latest to be entered first, which is the nearest unless entries have moved.
    pub fn distances(&self) -> impl Iterator<Item = i64> {
        self.distances[..self.count].iter().rev().map(|&distance| distance as i64)
    }

    /// The occurrences that are at most `distance` back.
    pub fn within(mut self, distance: u64) -> Self {
        let far = self.distances[..self.count].iter().take_while(|&&it| it > distance).count();
        self.distances.copy_within(far.., 0);
        self.count -= far;
        self
    }
}

pub struct Index {
    buckets: AlignedVec<Bucket>,
    bits: u32,
    max_bits: u32,
    entries: usize,
    /// How many occurrences are kept for one key, at least 2.
    ways: usize,
}

impl Index {
    /// An empty index that grows to at most `max_bytes`. It takes entries only after [`Self::reserve`].
    pub fn new(ways: usize, max_bytes: u64) -> Result<Self> {
        let buckets = memory::aligned(Bucket::default(), 0)?;
        Ok(Self { buckets, bits: MIN_BUCKET_BITS, max_bits: bits_for(max_bytes), entries: 0, ways })
    }

    /// Allocates the first table, which a text that is never searched does without.
    pub fn reserve(&mut self) -> Result<()> {
        if self.buckets.is_empty() {
            self.buckets = memory::aligned(Bucket::default(), 1 << MIN_BUCKET_BITS)?;
        }
        Ok(())
    }

    /// The peak memory of an index limited to `max_bytes`, reached while it doubles for the last time.
    pub fn memory(max_bytes: u64) -> u64 {
        Self::full_size(max_bytes) * 3 / 2
    }

    /// The most that it takes once it has stopped growing.
    pub fn full_size(max_bytes: u64) -> u64 {
        (size_of::<Bucket>() as u64) << bits_for(max_bytes)
    }

    #[inline]
    fn bucket_of(&self, key: u32) -> usize {
        (key >> (32 - self.bits)) as usize
    }

    #[inline]
    pub fn prefetch(&self, key: u32) {
        prefetch(&self.buckets, self.bucket_of(key));
    }

    /// The occurrences of `key` within `reach` bytes before the absolute offset `position`.
    #[inline(always)]
    pub fn find(&self, key: u32, position: u64, reach: u64) -> Occurrences {
        let (entry, mut found) = (entry_of(key, position), Occurrences::default());
        let Some(bucket) = self.buckets.get(self.bucket_of(key)) else { return found };
        let (mut same, _) = bucket.masks(entry);
        while same != 0 {
            let old = bucket.0[same.trailing_zeros() as usize];
            same &= same - 1;
            let distance = entry.wrapping_sub(old) & POSITION_MASK;
            if (1..=reach).contains(&distance) {
                found.distances[found.count] = distance;
                found.count += 1;
            }
        }
        found
    }

    /// Records `key` at the absolute offset `position`, and returns its earlier occurrences within `reach` bytes.
    #[inline(always)]
    pub fn visit(&mut self, key: u32, position: u64, reach: u64) -> Occurrences {
        let (entry, at) = (entry_of(key, position), self.bucket_of(key));
        let bucket = &mut self.buckets[at];
        match bucket.masks(entry) {
            (0, empty @ 1..) => {
                bucket.0[empty.trailing_zeros() as usize % ENTRIES] = entry;
                self.entries += 1;
                Occurrences::default()
            }
            masks => self.visit_crowded(at, entry, masks, reach),
        }
    }

    /// [`Self::visit`], for a bucket that has the key already, or is full.
    fn visit_crowded(
        &mut self,
        at: usize,
        entry: u64,
        (mut same, empty): (u32, u32),
        reach: u64,
    ) -> Occurrences {
        let distance = |old: u64| entry.wrapping_sub(old) & POSITION_MASK;
        let bucket = &mut self.buckets[at];
        let mut found = Occurrences::default();
        // The occurrences of one key stay in order of age, so the new one goes after the others.
        let mut vacated = None;
        while same != 0 {
            let slot = same.trailing_zeros() as usize;
            same &= same - 1;
            let old = bucket.0[slot];
            let usable = (1..=reach).contains(&distance(old));
            if usable {
                found.distances[found.count] = distance(old);
                found.count += 1;
            }
            if !usable || found.count == 2 {
                vacated = vacated.or(Some((slot, usable)));
            }
        }
        let gives_way = match vacated {
            Some((slot, usable)) if !usable || found.count >= self.ways || empty == 0 => slot,
            _ if empty != 0 => {
                bucket.0[empty.trailing_zeros() as usize] = entry;
                self.entries += 1;
                return found;
            }
            _ => {
                let expendable = |&slot: &usize| (distance(bucket.0[slot]) > reach, bucket.0[slot]);
                (0..ENTRIES).max_by_key(expendable).unwrap_or(0)
            }
        };
        let last = (empty | 1 << ENTRIES).trailing_zeros() as usize - 1;
        for slot in gives_way.min(last)..last {
            bucket.0[slot] = bucket.0[slot + 1];
        }
        bucket.0[last] = entry;
        found
    }

    /// Moves each entry before `floor` to where `moved` says, if that is before `end`, which no entry has reached.
    pub fn move_entries(&mut self, floor: u64, end: u64, moved: impl Fn(u64) -> u64) {
        for entry in self.buckets.iter_mut().flat_map(|bucket| &mut bucket.0) {
            let position =
                end.wrapping_sub(end.wrapping_add(1).wrapping_sub(*entry) & POSITION_MASK);
            if position < floor && *entry != 0 {
                let later = Some(moved(position)).filter(|&later| later < end).unwrap_or(position);
                *entry = *entry & !POSITION_MASK | entry_of(0, later);
            }
        }
    }

    /// Doubles the table if it is crowded and may still grow.
    #[inline]
    pub fn make_room(&mut self) -> Result<()> {
        if self.entries > self.buckets.len() * MAX_LOAD && self.bits < self.max_bits {
            self.double()?;
        }
        Ok(())
    }

    fn double(&mut self) -> Result<()> {
        let mut doubled = memory::aligned_with_capacity(2 * self.buckets.len())?;
        let deciding_bit = 63 - (self.bits - MIN_BUCKET_BITS);
        for (at, bucket) in self.buckets.iter().enumerate() {
            doubled.extend([Bucket::default(); 2].into_iter());
            let (halves, mut lens) = (&mut doubled[2 * at..][..2], 0_usize);
            // The empty entries come last, and go after the others. Each half counts in four bits of `lens`.
            for entry in bucket.0 {
                let side = (entry >> deciding_bit & 1) as usize;
                halves[side].0[(lens >> (4 * side)) % ENTRIES] = entry;
                lens += 1 << (4 * side);
            }
        }
        self.buckets = doubled;
        self.bits += 1;
        Ok(())
    }
}

/// A lookup and insertion that a stripe has queued for the merge.
#[derive(Clone, Copy)]
pub struct Visit {
    pub anchor: Anchor,
    /// Whether the anchor lies in a known repeat, so that its other occurrences are of no interest.
    pub is_covered: bool,
}

/// How a search reaches the index.
pub enum Access<'a> {
    Own(&'a mut Index),
    /// Other searches are reading the index, so up to `most` visits are queued. `visits` has that capacity.
    Shared {
        index: &'a Index,
        visits: &'a mut Vec<Visit>,
        most: usize,
    },
}

impl Access<'_> {
    #[inline]
    pub fn table(&self) -> &Index {
        match self {
            Self::Own(index) => index,
            Self::Shared { index, .. } => index,
        }
    }

    /// [`Index::visit`], for an anchor with this absolute offset and reach.
    #[inline(always)]
    pub fn visit(&mut self, anchor: Anchor, (abs_offset, reach): (u64, u64)) -> Occurrences {
        if let Self::Own(index) = self {
            return index.visit(anchor.key, abs_offset, reach);
        }
        self.queue(Visit { anchor, is_covered: false });
        self.table().find(anchor.key, abs_offset, reach)
    }

    /// Inserts an anchor that lies in a known repeat, without returning its other occurrences.
    #[inline]
    pub fn record(&mut self, anchor: Anchor, (abs_offset, reach): (u64, u64)) {
        match self {
            Self::Own(index) => drop(index.visit(anchor.key, abs_offset, reach)),
            Self::Shared { .. } => self.queue(Visit { anchor, is_covered: true }),
        }
    }

    #[inline]
    fn queue(&mut self, visit: Visit) {
        if let (false, Self::Shared { visits, .. }) = (self.is_queue_full(), self) {
            visits.push(visit);
        }
    }

    /// Whether the queue is full, so that further visits would be dropped.
    #[inline]
    pub fn is_queue_full(&self) -> bool {
        matches!(self, Self::Shared { visits, most, .. } if visits.len() >= *most)
    }

    #[inline]
    pub fn make_room(&mut self) -> Result<()> {
        if let Self::Own(index) = self { index.make_room() } else { Ok(()) }
    }
}

#[inline]
fn entry_of(key: u32, position: u64) -> u64 {
    u64::from(key) << POSITION_BITS | position.wrapping_add(1) & POSITION_MASK
}

fn bits_for(bytes: u64) -> u32 {
    (bytes / size_of::<Bucket>() as u64).max(1).ilog2().clamp(MIN_BUCKET_BITS, MAX_BUCKET_BITS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::hash32;

    fn seen(index: &mut Index, key: u32, position: u64, reach: u64) -> Vec<i64> {
        index.visit(key, position, reach).distances().collect()
    }

    #[test]
    fn a_key_keeps_its_leftmost_and_latest_places_as_the_table_grows() {
        let mut index = Index::new(3, 1 << 20).unwrap();
        index.reserve().unwrap();
        for position in [0, 10, 20, 30, 40] {
            index.visit(77, position, 1000);
        }
        for other in 1..2000_u32 {
            index.visit(hash32(other), 50, 1000);
            index.make_room().unwrap();
        }
        assert!(index.bits > MIN_BUCKET_BITS);
        assert_eq!(seen(&mut index, 77, 100, 1000), [60, 70, 100]);
        assert_eq!(seen(&mut index, 77, 110, 80), [10, 70]);
    }

    #[test]
    fn distances_pass_four_gibibytes_and_the_wrap_of_positions() {
        let mut index = Index::new(2, 0).unwrap();
        index.reserve().unwrap();
        let first = POSITION_MASK - 5;
        index.visit(9, first, 0);
        assert_eq!(seen(&mut index, 9, first + (5 << 30), 6 << 30), [5 << 30]);
    }
}
