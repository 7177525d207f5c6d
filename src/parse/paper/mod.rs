//! The parsers that give the LZ-LFS of Nishi, Nakashima, Inenaga, Bannai and Takeda.
//!
//! Each step takes a longest repeat of the text that is still unreplaced, and replaces occurrences
//! other than its leftmost. docs/algorithm.md has the definition and each parser's cost.

mod cost_rule;
mod exact;
mod ledger;
mod libsais;
mod order;
mod replaced;

pub use self::cost_rule::CostRule;
use self::ledger::Ledger;
use super::{Factor, Parser};
use crate::error::{Error, Result};

/// The factors of `text` that have at least `min_length` bytes, in position order.
/// [`Parser::Auto`] means [`Parser::Exact`].
pub fn parse(
    text: &[u8],
    parser: Parser,
    min_length: usize,
    cost_rule: Option<CostRule>,
) -> Result<Vec<Factor>> {
    if parser == Parser::Sampled {
        return Err(Error::BadArgument("the sampled parser is not one of the paper's"));
    }
    if min_length < 2 {
        return Err(Error::BadArgument("the minimum length is at least 2"));
    }
    let rule = cost_rule.unwrap_or(CostRule::FREE);
    rule.check()?;
    if text.len() > max_input(parser) {
        return Err(Error::InputTooLong { parser: "exact", limit: max_input(parser) as u64 });
    }
    let min_length = min_length.max(rule.shortest_passing() as usize);
    if min_length >= text.len() {
        return Ok(Vec::new());
    }
    let mut ledger = Ledger::new(text.len(), min_length as u32)?;
    exact::parse(text, min_length as u32..=u32::MAX, rule, &mut ledger)?;
    ledger.into_factors()
}

/// The longest input that `parser` takes.
pub fn max_input(_parser: Parser) -> usize {
    exact::MAX_INPUT
}

/// The most memory that [`parse`] allocates for `len` bytes, its result included.
pub fn memory(_parser: Parser, len: usize) -> u64 {
    (exact::MEMORY_PER_BYTE + 7).saturating_mul(len as u64).saturating_add(1 << 16)
}
