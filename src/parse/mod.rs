//! Parsers: from a text to the factors that replace its repeats.

pub mod alignment;
pub mod bridge;
mod factor;
pub mod paper;
pub mod prune;
mod restore;
pub mod sampled;
mod triple;

pub use factor::{Factor, FactorKind};
pub use paper::CostRule;
pub(crate) use restore::restore_into;
pub use restore::{residual, restore};
pub use triple::{Pair, Triple};

use crate::error::{Error, Result};

/// Which algorithm finds the repeats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parser {
    /// The level's choice when compressing, and [`Parser::Exact`] when only parsing.
    #[default]
    Auto,
    /// The paper's left-greedy LZ-LFS, computed on a suffix array.
    Exact,
    /// The same parse, by the paper's O(n log n) suffix tree algorithm.
    SuffixTree,
    /// The paper's O(n) variant, which picks any maximal set of Type 3 occurrences.
    Simplified,
    /// Longest first over the repeats found at sampled anchors.
    Sampled,
}

impl Parser {
    /// The longest text that [`factorize`](crate::factorize) takes. Compression takes any length.
    pub fn max_input(self) -> usize {
        if self == Self::Sampled { usize::MAX } else { paper::max_input(self) }
    }

    /// Fails if there is a rule and this parser cannot follow it.
    pub(crate) fn check_cost_rule(self, rule: Option<CostRule>) -> Result<()> {
        if self == Self::Sampled && rule.is_some() {
            return Err(Error::BadArgument(
                "the cost rule needs the exact, suffix-tree or simplified parser",
            ));
        }
        Ok(())
    }
}
