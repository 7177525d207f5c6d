//! Decides by a trial whether a segment's stray factors are left to the residual's coder.
//!
//! In logs, tables, reads and alignments every record resembles many earlier ones. The coder weighs them
//! all, where a factor names one, and each factor takes context from the bytes around it. So there the
//! best number of stray factors is none, even of those that would each pay for themselves. A sample is
//! parsed on its own and coded both ways to find out.

use crate::block::{BlockFactor, Factored, Text, gaps};
use crate::coder::{FactorCoder, FactorCounts, Sample, windows};
use crate::error::Result;
use crate::frame::ITEMS_PER_BYTE;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::parse::bridge::{BYTES_PER_BRIDGE, bridge};
use crate::parse::chains::strays;
use crate::parse::sampled::{Index, Sampler};
use crate::settings::Level;

use super::draft::diff_rule;

/// A trial takes this share of a segment, within these bounds.
const SAMPLE_DIVISOR: usize = 8;
const MIN_SAMPLE: usize = 64 << 10;
const MAX_SAMPLE: usize = 256 << 10;

/// A segment is taken for versions of something, and left alone, once chains cover this share of it, or
/// of it and the one before.
const VERSIONED_DIVISOR: usize = 3;

/// Strays that cover less than this share cannot matter.
const TRIFLING_DIVISOR: usize = 32;

/// The thousandths of its size with strays that the sample must come under without, since the coder takes
/// longer than the factors did.
const WORTHWHILE: usize = 980;

/// The same in a short segment whose sample is itself repetitive. That is quick either way, and the coder
/// gains more from the rest of the segment than the factors do.
const TOLERATED: usize = 1060;
const SHORT_SEGMENT: usize = 8 << 20;

/// A sample says little of factors that copy text outside it. So it must shrink by this much more for
/// each multiple, beyond two, by which its own parse leaves more bytes than the segment's does.
const DOUBT: usize = 20;

/// The format pads a payload to a share of its residual. Factors that leave less than twice that, as in padded
/// records, have little to lose to the coder, and a sample of them shows only its start. They are kept untried.
const NEAR_FLOOR_DIVISOR: usize = ITEMS_PER_BYTE / 2;

/// How many segments a verdict stands for. That doubles each time that it is confirmed.
const MIN_TERM: usize = 2;
const MAX_TERM: usize = 8;

#[derive(Default)]
pub struct StrayJudge {
    /// The length of the last segment, and how much of it chains covered.
    last: (usize, usize),
    drops: bool,
    /// For how many segments the verdict was given, and for how many more it stands.
    term: usize,
    left: usize,
}

impl StrayJudge {
    /// The most memory that a trial takes, for a segment of `len` bytes.
    pub fn memory(level: &Level, len: usize) -> u64 {
        if !level.tries_strays {
            return 0;
        }
        let len = sample_len(len);
        let factors = 2 * Sampler::most_factors(len) + len / BYTES_PER_BRIDGE;
        let factoring = FactorCoder::Tabled.memory(FactorCounts { factors, diff_bytes: len });
        let parsing = Index::memory(4 * len as u64) + Sampler::segment_memory(len);
        let coders = level.recipe.judges().map(|method| method.memory(len));
        // The sample is coded both ways at once.
        let coding = len as u64 + 3 * factoring + coders.into_iter().max().unwrap_or(0);
        len as u64 + parsing.max(2 * coding)
    }

    /// Drops the strays from `found`, the factors of the block from `start` on, if that pays.
    pub fn sift(
        &mut self,
        text: &Text,
        start: usize,
        found: &mut Vec<BlockFactor>,
        level: &Level,
        team: &Team,
    ) -> Result<()> {
        let segment = &text.block()[start..];
        let mut is_stray = strays(found)?;
        let (mut stray, mut chained) = (0, 0);
        for (factor, is_stray) in found.iter().zip(&mut is_stray) {
            let oldest = factor.start().saturating_sub(level.recipe.sight()) as i64;
            chained += if *is_stray { 0 } else { factor.len() };
            *is_stray &= factor.source() >= oldest && !factor.diagonal.is_reverse();
            stray += if *is_stray { factor.len() } else { 0 };
        }
        let (last_len, last_chained) = std::mem::replace(&mut self.last, (segment.len(), chained));
        let is_versioned = chained > segment.len() / VERSIONED_DIVISOR
            || chained + last_chained > (segment.len() + last_len) / VERSIONED_DIVISOR;
        if is_versioned || stray <= segment.len() / TRIFLING_DIVISOR {
            return Ok(());
        }
        if self.left == 0 {
            let drops = is_better_without(text, start, found, level, team)?;
            self.term = if drops == self.drops {
                (2 * self.term).clamp(MIN_TERM, MAX_TERM)
            } else {
                MIN_TERM
            };
            (self.drops, self.left) = (drops, self.term);
        }
        self.left -= 1;
        if self.drops {
            let mut is_stray = is_stray.into_iter();
            found.retain(|_| is_stray.next() == Some(false));
        }
        Ok(())
    }
}

fn sample_len(segment: usize) -> usize {
    (segment / SAMPLE_DIVISOR).clamp(MIN_SAMPLE, MAX_SAMPLE).min(segment)
}

fn is_better_without(
    text: &Text,
    start: usize,
    found: &[BlockFactor],
    level: &Level,
    team: &Team,
) -> Result<bool> {
    let (block, range) = (text.block(), start..text.block().len());
    let wanted = sample_len(range.len());
    let sample = Sample::of(block, std::slice::from_ref(&range), wanted)?;
    let (alone, len) = (Text::plain(&sample.0, 0), sample.0.len());
    let mut left = len;
    for window in windows(range.len(), wanted) {
        let within = |at: usize| (at - start).clamp(window.start, window.end);
        left -=
            found.iter().map(|factor| within(factor.end()) - within(factor.start())).sum::<usize>();
    }
    if left < len / NEAR_FLOOR_DIVISOR {
        return Ok(false);
    }

    let own = Sampler::new(level.tuning, 4 * len as u64)?.parse(&alone, 0, &[], team)?;
    let left_alone = len - own.iter().map(|factor| factor.len()).sum::<usize>();
    let is_cheap = range.len() <= SHORT_SEGMENT && 3 * left_alone < 2 * len;
    let doubt = DOUBT * left_alone.saturating_sub(2 * left) / left.max(1);
    let Some(most) = if is_cheap { TOLERATED } else { WORTHWHILE }.checked_sub(doubt) else {
        return Ok(false);
    };

    let chains = own.iter().zip(strays(&own)?).filter(|&(_, is_stray)| !is_stray);
    let chains = memory::collect(chains.map(|(&factor, _)| factor))?;
    let mut sizes = [(&chains, 0), (&own, 0)];
    team.for_each(&mut sizes, |(found, size), _| {
        coded_size(&alone, found, level).map(|it| *size = it)
    })?;
    let [(_, without), (_, with)] = sizes;
    Ok(1000 * without < most * with)
}

/// What the factors with their bridges take, and what the best coder leaves of the rest, with any padding.
fn coded_size(text: &Text, found: &[BlockFactor], level: &Level) -> Result<usize> {
    let (factored, residual) = factor(text, found, level)?;
    let factors = FactorCoder::Tabled.encode(&factored, text.block().len(), &Team::ALONE)?;
    let floor = residual.len() / ITEMS_PER_BYTE;
    Ok(floor.max(factors.len() + level.recipe.least_size(&Sample(residual))?))
}

/// The factors with their bridges, and the residual.
pub fn factor(text: &Text, found: &[BlockFactor], level: &Level) -> Result<(Factored, Vec<u8>)> {
    let (block, mut factors) = (text.block(), Vec::new());
    bridge(text, 0, found, &level.bridging, &Team::ALONE, &[])?
        .try_for_each(|list| factors.try_extend(&list))?;
    let rule = diff_rule(block, &factors, false);
    let factored = Factored::new(text, factors, rule)?;
    let mut residual = memory::with_capacity(factored.residual_len(block.len()))?;
    gaps(&factored, 0..block.len()).try_for_each(|gap| residual.try_extend(&block[gap]))?;
    Ok((factored, residual))
}
