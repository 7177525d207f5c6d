//! Which part of the history a block may copy from.

use std::ops::Range;

use crate::error::Error;

pub const OUT_OF_REACH: Error = Error::Corrupt("a factor copies from outside the window");

/// The earliest absolute offsets that a block may copy from: in the reference, and in the frame's own text.
/// Text between the two has been forgotten.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reach {
    /// At most 0, and 0 if no reference is in reach.
    pub reference: i64,
    /// At least 0.
    pub text: i64,
}

impl Reach {
    /// A window of `len` bytes before `abs_offset`, over a reference of `reference_len` bytes and the text.
    pub fn window(abs_offset: i64, len: u64, reference_len: u64) -> Self {
        let floor = (abs_offset - len as i64).max(-(reference_len as i64));
        Self { reference: floor.min(0), text: floor.max(0) }
    }

    /// The earliest absolute offset of all.
    pub fn floor(self) -> i64 {
        if self.reference < 0 { self.reference } else { self.text }
    }

    #[inline]
    pub fn allows(self, abs_range: Range<i64>) -> bool {
        abs_range.start >= self.text
            || (abs_range.start >= self.reference && (abs_range.end <= 0 || self.text == 0))
    }
}
