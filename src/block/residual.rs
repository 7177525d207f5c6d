//! What the factors leave of a block: its diffs and its residual.

use std::ops::Range;

use super::diff::word_at;
use super::{BlockFactor, DiffRule, OUT_OF_REACH, Reach, Text};
use crate::error::{Error, Result};
use crate::kernel::prefetch;
use crate::memory::TryGrow;

/// Diffs come in runs along a diagonal, so the bytes this far after one are worth prefetching.
const AHEAD: usize = 1024;

/// Everything about a block's text but its residual.
pub struct Factored {
    /// In position order, without overlaps.
    pub factors: Vec<BlockFactor>,
    pub rule: DiffRule,
    /// The bytes of all diffs, in order.
    pub diffs: Vec<u8>,
}

impl Factored {
    /// No factors yet.
    pub const fn empty(rule: DiffRule) -> Self {
        Self { factors: Vec::new(), rule, diffs: Vec::new() }
    }

    /// Works out the diffs between the factors of `text`.
    pub fn new(text: &Text, factors: Vec<BlockFactor>, rule: DiffRule) -> Result<Self> {
        let factored = Self { factors, ..Self::empty(rule) };
        Ok(Self { diffs: factored.diffs_in(text)?, ..factored })
    }

    /// Computes the diff bytes between these factors from `text`.
    pub fn diffs_in(&self, text: &Text) -> Result<Vec<u8>> {
        let (rule, mut diffs) = (self.rule, Vec::new());
        for pair in self.factors.windows(2).filter(|pair| rule.applies(pair[0], pair[1])) {
            let len = pair[1].start() - pair[0].end();
            if let Some(word) = self.diff_word(text, pair[0]).filter(|_| len <= 8) {
                // A copy of fixed length is faster than one of varying length.
                diffs.try_extend(&word.to_le_bytes())?;
                diffs.truncate(diffs.len() - 8 + len);
                continue;
            }
            let mut carry = false;
            for position in pair[0].end()..pair[1].start() {
                let source = text.predicted(pair[0].diagonal, position);
                let source = source.ok_or(Error::Internal("a diff has no source"))?;
                diffs.try_push(rule.kind.difference(text.block()[position], source, &mut carry))?;
            }
        }
        Ok(diffs)
    }

    /// The eight bytes after `factor` as a diff, if one word operation can compute them.
    #[inline(always)]
    fn diff_word(&self, text: &Text, factor: BlockFactor) -> Option<u64> {
        let source = factor.diagonal.source(factor.end()) + text.start as i64;
        let source = usize::try_from(source).ok().filter(|_| !factor.diagonal.is_reverse())?;
        prefetch(text.bytes, source + AHEAD);
        prefetch(text.bytes, text.start + factor.end() + AHEAD);
        let actual = word_at(text.bytes, text.start + factor.end())?;
        self.rule.kind.word_difference(actual, word_at(text.bytes, source)?)
    }

    /// Fails unless every factor copies from before itself and within `reach`, when position 0 lies at
    /// `abs_offset`. The sources of a diff lie between those of its factors.
    pub fn check_sources(&self, abs_offset: i64, reach: Reach) -> Result<()> {
        let is_known = |factor: &BlockFactor| {
            let sources = factor.diagonal.sources(factor.range());
            factor.source() < factor.start() as i64
                && reach.allows(abs_offset + sources.start..abs_offset + sources.end)
        };
        if self.factors.iter().all(is_known) { Ok(()) } else { Err(OUT_OF_REACH) }
    }

    pub fn residual_len(&self, block_len: usize) -> usize {
        let copied: usize = self.factors.iter().map(|factor| factor.len()).sum();
        block_len - copied - self.diffs.len()
    }
}

/// The block's ranges of residual, given that `factored` covers the range `part` of the block.
pub fn gaps(factored: &Factored, part: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let factors = &factored.factors;
    let first = 0..factors.first().map_or(part.len(), |factor| factor.start());
    let between = factors.windows(2).filter(|pair| !factored.rule.applies(pair[0], pair[1]));
    let last = factors.last().map(|factor| factor.end()..part.len());
    let all = [first].into_iter().chain(between.map(|pair| pair[0].end()..pair[1].start()));
    all.chain(last)
        .filter(|gap| !gap.is_empty())
        .map(move |gap| part.start + gap.start..part.start + gap.end)
}
