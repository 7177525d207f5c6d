//! The text of the delta bases, held so that the parser need not follow factors to compare with it.

use crate::error::Result;

#[derive(Default)]
pub struct BaseText {
    /// The absolute offset and the bytes of each segment, in the order of the text, and when it was last in use.
    held: Vec<(i64, Vec<u8>, u64)>,
    clock: u64,
}

impl BaseText {
    pub fn memory(&self) -> u64 {
        self.held.iter().map(|(_, bytes, _)| bytes.len() as u64).sum()
    }

    #[inline]
    fn find(&self, abs_offset: i64) -> Option<usize> {
        let number = self.held.partition_point(|held| held.0 <= abs_offset).checked_sub(1)?;
        let (start, bytes, _) = &self.held[number];
        (abs_offset - start < bytes.len() as i64).then_some(number)
    }

    /// Notes that the segment at `abs_offset` is in use.
    pub fn touch(&mut self, abs_offset: i64) {
        self.clock += 1;
        self.find(abs_offset).into_iter().for_each(|number| self.held[number].2 = self.clock);
    }

    /// Drops the segments that have been out of use for longest, until the rest take at most `memory` bytes.
    pub fn shrink_to(&mut self, memory: u64) {
        while self.memory() > memory
            && let Some(oldest) = (0..self.held.len()).min_by_key(|&number| self.held[number].2)
        {
            self.held.remove(oldest);
        }
    }

    pub fn insert(&mut self, abs_offset: i64, bytes: Vec<u8>) -> Result<()> {
        self.held.try_reserve(1)?;
        self.clock += 1;
        let number = self.held.partition_point(|held| held.0 < abs_offset);
        self.held.insert(number, (abs_offset, bytes, self.clock));
        Ok(())
    }

    /// The segment that holds `abs_offset`, and the index of that byte in it.
    #[inline]
    pub fn around(&self, abs_offset: i64) -> Option<(&[u8], usize)> {
        let (start, bytes, _) = &self.held[self.find(abs_offset)?];
        Some((bytes, (abs_offset - start) as usize))
    }
}
