//! A cache of bounded size that drops what was used least recently.

use crate::error::Result;
use crate::hash::NumberMap;
use crate::memory::TryGrow;

/// The memory that an entry takes in addition to its value.
const OVERHEAD: u64 = 512;

type Key = (u64, u64);

struct Entry<V> {
    key: Key,
    /// Damage is remembered too, so that recovery does not read it again for each piece.
    value: Result<V>,
    size: u64,
    used: u64,
}

pub struct Cache<V> {
    entries: Vec<Entry<V>>,
    index_by_key: NumberMap<Key, usize>,
    /// The entry that was asked for last, which is the likeliest to be asked for next.
    last: usize,
    size: u64,
    capacity: u64,
    clock: u64,
}

impl<V> Cache<V> {
    /// It holds `capacity` bytes, or one value if that is larger.
    pub fn new(capacity: u64) -> Self {
        Self {
            entries: Vec::new(),
            index_by_key: NumberMap::default(),
            last: 0,
            size: 0,
            capacity,
            clock: 0,
        }
    }

    /// Part `index` of the block at file offset `block`. On a miss, `load` returns the value and its size.
    #[inline]
    pub fn get(
        &mut self,
        (block, index): (u64, usize),
        load: impl FnOnce() -> Result<(V, usize)>,
    ) -> Result<&V> {
        let key = (block, index as u64);
        if self.entries.get(self.last).is_none_or(|entry| entry.key != key) {
            self.last = self
                .index_by_key
                .get(&key)
                .copied()
                .map_or_else(|| self.insert(key, load()), Ok)?;
            self.clock += 1;
            self.entries[self.last].used = self.clock;
        }
        self.entries[self.last].value.as_ref().map_err(|error| *error)
    }

    pub fn set_capacity(&mut self, capacity: u64) {
        self.capacity = capacity;
        self.make_room(0);
    }

    /// Whether the part, or the damage found in it, is cached.
    #[inline]
    pub fn holds(&self, (block, index): (u64, usize)) -> bool {
        self.index_by_key.contains_key(&(block, index as u64))
    }

    #[inline(never)]
    fn insert(&mut self, key: Key, loaded: Result<(V, usize)>) -> Result<usize> {
        let (value, size) = match loaded {
            Ok((value, size)) => (Ok(value), size as u64 + OVERHEAD),
            Err(error) if error.is_damage() => (Err(error), OVERHEAD),
            Err(error) => return Err(error),
        };
        self.make_room(size);
        self.index_by_key.try_reserve(1)?;
        self.entries.try_push(Entry { key, value, size, used: self.clock })?;
        self.index_by_key.insert(key, self.entries.len() - 1);
        self.size += size;
        Ok(self.entries.len() - 1)
    }

    /// Drops the oldest entries, an eighth of the capacity or more at a time, so that this is rare.
    #[inline(never)]
    fn make_room(&mut self, size: u64) {
        if self.size + size <= self.capacity {
            return;
        }
        while self.size > (self.capacity - self.capacity / 8).saturating_sub(size) {
            let oldest = self.entries.iter().map(|entry| entry.used).min().unwrap_or(0);
            let threshold = oldest + (self.clock - oldest) / 16;
            self.entries.retain(|entry| entry.used > threshold);
            self.size = self.entries.iter().map(|entry| entry.size).sum();
        }
        // The map keeps its capacity, so this allocates nothing.
        self.index_by_key.clear();
        for (place, entry) in self.entries.iter().enumerate() {
            self.index_by_key.insert(entry.key, place);
        }
    }
}
