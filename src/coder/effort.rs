//! How hard a residual coder works.

/// The trade between time and size. A stream says which model it has, so a decoder needs no setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Normal,
    Thorough,
}
