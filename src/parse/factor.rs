//! What a parse is made of.

/// One replaced occurrence of a repeat: `length` bytes at `position` equal those at `source`.
///
/// Positions count from 0 in the original text, and `source < position`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Factor {
    /// Where the replaced bytes start.
    pub position: usize,
    /// How many bytes are replaced.
    pub length: usize,
    /// Where the earlier occurrence starts.
    pub source: usize,
    /// The occurrence's type in the paper.
    pub kind: FactorKind,
}

/// The paper's types of replaced occurrence. `as u8` gives the type's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FactorKind {
    /// Type 1: it overlaps the leftmost occurrence.
    Overlapping = 1,
    /// Type 2: the only replaced occurrence that does not.
    Single = 2,
    /// Type 3: one of two or more replaced occurrences that do not.
    Shared = 3,
}
