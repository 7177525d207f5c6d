//! A table of rows that is indexed without a bounds check.

use super::{AlignedVec, Row};

/// Rows whose numbers wrap around, so that finding one needs no check.
pub struct RowTable {
    /// [`RowTable::SPARE`] more than `mask + 1`.
    rows: AlignedVec<Row>,
    mask: u32,
}

impl RowTable {
    /// The rows after the last group's first.
    pub const SPARE: usize = 32;

    /// `rows` are a power of two and [`RowTable::SPARE`] more.
    pub fn new(rows: AlignedVec<Row>) -> Self {
        assert!(rows.len() > Self::SPARE);
        Self { mask: ((rows.len() - Self::SPARE - 1) * size_of::<Row>()) as u32, rows }
    }

    /// In bytes, which saves a shift for each row.
    #[inline(always)]
    fn offset(&self, group: u32, member: u32) -> usize {
        let size = size_of::<Row>();
        (group.wrapping_mul(size as u32) & self.mask) as usize
            + member as usize % Self::SPARE * size
    }

    /// The row that is `member` after the one that `group` wraps to.
    #[inline(always)]
    pub fn get(&self, group: u32, member: u32) -> &Row {
        // SAFETY: the offset is a whole number of rows, and less than `SPARE` rows past the mask.
        unsafe { &*self.rows.as_ptr().byte_add(self.offset(group, member)) }
    }

    /// As [`RowTable::get`].
    #[inline(always)]
    pub fn get_mut(&mut self, group: u32, member: u32) -> &mut Row {
        // SAFETY: as in `get`.
        unsafe { &mut *self.rows.as_mut_ptr().byte_add(self.offset(group, member)) }
    }
}
