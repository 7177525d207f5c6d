//! How hard a residual coder works.

/// The trade between time and size. A decoder needs no telling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Level 6.
    Normal,
    /// Level 7.
    Thorough,
}
