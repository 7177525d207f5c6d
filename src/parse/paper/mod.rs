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
mod tree;

pub use self::cost_rule::CostRule;
use self::ledger::Ledger;
use self::tree::Selection;
use super::{Factor, Parser};
use crate::error::{Error, Result};

/// The factors of `text` that have at least `min_length` bytes, in position order.
/// [`Parser::Auto`] means [`Parser::Exact`]. The caller has checked the settings' ranges.
pub fn parse(
    text: &[u8],
    parser: Parser,
    min_length: usize,
    cost_rule: Option<CostRule>,
) -> Result<Vec<Factor>> {
    debug_assert!(parser != Parser::Sampled && min_length >= 2);
    let rule = cost_rule.unwrap_or(CostRule::FREE);
    if text.len() > max_input(parser) {
        let name = match parser {
            Parser::SuffixTree => "suffix-tree",
            Parser::Simplified => "simplified",
            _ => "exact",
        };
        return Err(Error::InputTooLong { parser: name, limit: max_input(parser) as u64 });
    }
    let shortest = min_length.max(rule.shortest_passing() as usize);
    if shortest >= text.len() {
        return Ok(Vec::new());
    }

    let shortest = shortest as u32;
    let mut ledger = Ledger::new(text.len(), shortest)?;
    let mut longest = u32::MAX;
    if let Some(selection) = tree_selection(parser) {
        // The tree's updates rely on no longer repeat being left, which a skipped one would break.
        // So it stops above the lengths at which the rule can fail, and leaves those to the array.
        let always_passing = shortest.max(rule.always_passing());
        tree::parse(text, always_passing, selection, &mut ledger)?;
        longest = always_passing - 1;
    }
    if shortest <= longest {
        exact::parse(text, shortest..=longest, rule, &mut ledger)?;
    }
    ledger.into_factors()
}

/// The longest input that `parser` takes.
pub fn max_input(parser: Parser) -> usize {
    if tree_selection(parser).is_some() { tree::MAX_INPUT } else { exact::MAX_INPUT }
}

/// The most memory that [`parse`] allocates for `len` bytes, its result included.
///
/// This holds for every text, and counts room that is reserved but seldom touched.
pub fn memory(parser: Parser, len: usize) -> u64 {
    /// The sieve's buffers and the tables of libsais, rounded up.
    const FIXED: u64 = 64 << 10;
    // The result takes at most 17 bytes for each input byte, after the parser has freed more.
    let per_byte = match tree_selection(parser) {
        Some(_) => tree::MEMORY_PER_BYTE,
        None => exact::MEMORY_PER_BYTE,
    };
    (per_byte + Ledger::MEMORY_PER_BYTE).saturating_mul(len as u64).saturating_add(FIXED)
}

fn tree_selection(parser: Parser) -> Option<Selection> {
    match parser {
        Parser::SuffixTree => Some(Selection::LeftGreedy),
        Parser::Simplified => Some(Selection::Maximal),
        _ => None,
    }
}
