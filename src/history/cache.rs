//! A cache of bounded size that drops what was used least recently.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use crate::error::Result;

/// What an entry takes beside its value.
const OVERHEAD: usize = 512;

/// The keys are offsets in a file.
#[derive(Default)]
struct OffsetHasher(u64);

impl Hasher for OffsetHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = xxhash_rust::xxh3::xxh3_64(bytes);
    }
}

struct Entry<V> {
    /// Damage is remembered too, so that recovery does not read it again for each piece.
    value: Result<V>,
    size: usize,
    used: u64,
}

pub struct Cache<V> {
    entries: HashMap<u128, Entry<V>, BuildHasherDefault<OffsetHasher>>,
    size: usize,
    capacity: usize,
    clock: u64,
}

impl<V> Cache<V> {
    /// It holds `capacity` bytes, or one value if that is larger.
    pub fn new(capacity: u64) -> Self {
        let capacity = capacity.try_into().unwrap_or(usize::MAX);
        Self { entries: HashMap::default(), size: 0, capacity, clock: 0 }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Part `index` of the block at the offset `block`. If it is not held, `load` gives it with its size.
    pub fn get(
        &mut self,
        (block, index): (u64, usize),
        load: impl FnOnce() -> Result<(V, usize)>,
    ) -> Result<&V> {
        let key = u128::from(block) << 64 | index as u128;
        if !self.entries.contains_key(&key) {
            let (value, size) = match load() {
                Ok((value, size)) => (Ok(value), size + OVERHEAD),
                Err(error) if error.is_damage() => (Err(error), OVERHEAD),
                Err(error) => return Err(error),
            };
            self.make_room(size);
            self.entries.try_reserve(1)?;
            self.entries.insert(key, Entry { value, size, used: 0 });
            self.size += size;
        }
        self.clock += 1;
        let entry =
            self.entries.get_mut(&key).ok_or(crate::Error::Internal("a cache lost an entry"))?;
        entry.used = self.clock;
        entry.value.as_ref().map_err(|error| *error)
    }

    /// Drops the oldest entries, an eighth of the capacity or more at a time, so that this is rare.
    fn make_room(&mut self, size: usize) {
        if self.size + size <= self.capacity {
            return;
        }
        while self.size > (self.capacity - self.capacity / 8).saturating_sub(size) {
            let oldest = self.entries.values().map(|entry| entry.used).min().unwrap_or(0);
            let threshold = oldest + (self.clock - oldest) / 16;
            self.entries.retain(|_, entry| entry.used > threshold);
            self.size = self.entries.values().map(|entry| entry.size).sum();
        }
    }
}
