//! The window: how much text before a block its factors may copy from.

use crate::error::{Error, Result};

/// Frozen: a size that one byte can state: 4, 5, 6 or 7 times a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Window(u8);

impl Window {
    /// 64 KiB.
    pub const MIN: Self = Self(0);
    /// 128 GiB.
    pub const MAX: Self = Self(84);

    pub fn from_code(code: u8) -> Result<Self> {
        let unknown = Error::Unsupported { what: "window code", number: code.into() };
        if code <= Self::MAX.0 { Ok(Self(code)) } else { Err(unknown) }
    }

    /// The smallest window of at least `bytes`, or the largest there is.
    pub fn covering(bytes: u64) -> Self {
        (0..Self::MAX.0).map(Self).find(|window| window.bytes() >= bytes).unwrap_or(Self::MAX)
    }

    pub fn code(self) -> u8 {
        self.0
    }

    pub fn bytes(self) -> u64 {
        u64::from(4 + self.0 % 4) << (14 + self.0 / 4)
    }

    /// The size as a `usize`, or half the address space if it does not fit.
    pub fn len(self) -> usize {
        usize::try_from(self.bytes()).unwrap_or(usize::MAX / 2)
    }

    /// The next size down, if there is one.
    pub fn smaller(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}
