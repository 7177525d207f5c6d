//! The test by which Mauer, Beller and Ohlebusch leave out repeats that do not pay.

use crate::error::{Error, Result};

/// Replace a repeat only if `length >= alpha / s + beta`, with exact division.
///
/// `s` counts the repeat's Type 2 or Type 3 occurrences. A Type 1 occurrence on its own counts as
/// `s = 1`, since it too costs one pair and one marker. A repeat that fails stays in the text,
/// where shorter repeats may still use its bytes: each step takes the longest repeat that passes.
///
/// Mauer, Beller and Ohlebusch use `alpha = 30` and `beta = 80`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CostRule {
    /// What a repeat's pair costs, in bytes of text. At most 255.
    pub alpha: u32,
    /// What each replaced occurrence costs, in bytes of text.
    pub beta: u32,
}

impl CostRule {
    /// The largest `alpha`. A failed repeat can be looked at again at `alpha` shorter lengths, so
    /// this bounds the running time.
    const MAX_ALPHA: u32 = 255;

    /// The rule that every repeat passes.
    pub(crate) const FREE: Self = Self { alpha: 0, beta: 0 };

    /// Fails if the rule is out of range.
    pub(crate) fn check(self) -> Result<()> {
        if self.alpha > Self::MAX_ALPHA {
            return Err(Error::BadArgument("the cost rule's alpha is at most 255"));
        }
        Ok(())
    }

    /// No shorter repeat passes.
    pub(super) fn shortest_passing(self) -> u32 {
        self.beta.saturating_add(self.alpha.min(1))
    }

    /// Every repeat of this length or more passes.
    pub(super) fn always_passing(self) -> u32 {
        self.beta.saturating_add(self.alpha)
    }

    /// The fewest Type 2 or Type 3 occurrences with which a repeat passes, given a length of at
    /// least [`Self::shortest_passing`].
    pub(super) fn occurrences_needed(self, length: u32) -> usize {
        if length >= self.always_passing() {
            return 0;
        }
        self.alpha.div_ceil(length - self.beta) as usize
    }
}
