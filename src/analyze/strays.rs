//! Decides by a trial whether the stray factors of a segment are left to the residual's coder.
//!
//! In logs, tables, reads and sequence alignments every record resembles many earlier ones. The coder weighs
//! them all, where a factor names one, and each factor takes context from the bytes around it. So there the
//! best number of strays is none, even of those that would each pay for themselves. For each group, a sample
//! is parsed on its own and coded both ways to find out.

use super::codecs::CodecSet;
use super::group::{Class, Group, PIECE, SPLITS, groups};
use super::sample::{MAX_SAMPLE, Sample};
use crate::block::{BlockFactor, DiffRule, Factored, Text, gaps};
use crate::coder::{FactorCoder, FactorCounts};
use crate::error::Result;
use crate::frame::ITEMS_PER_BYTE;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::parse::alignment::strays;
use crate::parse::bridge::{BYTES_PER_BRIDGE, Bridging, bridge};
use crate::parse::sampled::{Index, Sampler, SearchParams};

/// The thousandths of its size that a sample must save without strays. Proteins save 5 on a sample and lose 290
/// on the whole, since their strays copy from far away. Sequencing reads save 20 or more, and 70 on the whole.
const LEAST_SAVING: u64 = 10;

/// The price of time, which follows the length of the residual and its bits per byte. For each bit, each further
/// multiple of the residual must save this much more. A tar of source code saves 22 and would take a third longer;
/// a gapped alignment gets twenty times the residual, and saves 220.
const SAVING_PER_BIT: u64 = 12;

/// Where the residual would grow by more than this factor, no sample has saved enough.
const MOST_GROWTH: usize = 48;

/// How a level parses and codes, which a trial imitates.
pub struct StrayTrial<'a> {
    pub search: SearchParams,
    pub bridging: &'a Bridging,
    pub codecs: &'a CodecSet,
}

/// How many bytes strays cover, and how many the other factors do.
#[derive(Clone, Copy, Default)]
struct Coverage {
    stray: usize,
    aligned: usize,
}

impl Coverage {
    /// Among versions the strays copy other versions, which a sample does not hold. And no group has gained 1% where
    /// they cover less than an eighth of its `len` bytes. Without these two tests, some inputs take twice as long.
    fn is_worth_a_trial(self, len: usize) -> bool {
        self.stray > 2 * self.aligned + len / 8
    }
}

impl StrayTrial<'_> {
    /// The most memory that a trial takes, for a segment of `len` bytes.
    pub fn memory(&self, len: usize) -> u64 {
        let len = sample_len(len);
        let factors = 2 * Sampler::most_factors(len) + len / BYTES_PER_BRIDGE;
        let factoring = FactorCoder::Tabled.memory(FactorCounts { factors, diff_bytes: len });
        let parsing = Index::memory(4 * len as u64) + Sampler::segment_memory(len);
        let CodecSet { sorting, lz, dna, .. } = *self.codecs;
        let coders = [sorting, lz, dna].map(|method| method.fast().memory(len));
        // The sample is coded both ways at once.
        let coding = len as u64 + 3 * factoring + coders.into_iter().max().unwrap_or(0);
        len as u64 + parsing.max(2 * coding)
    }

    /// Drops the strays from `found`, the factors of the block from `start` on, in each group where that pays.
    pub fn drop_strays(
        &self,
        text: &Text,
        start: usize,
        found: &mut Vec<BlockFactor>,
        team: &Team,
    ) -> Result<()> {
        let (segment, mut is_stray) = (&text.block()[start..], strays(found)?);
        let mut pieces = memory::filled(Coverage::default(), segment.len().div_ceil(PIECE))?;
        for (factor, is_stray) in found.iter().zip(&mut is_stray) {
            // The coder sees neither earlier blocks nor the other strand.
            let is_visible = factor.source() >= 0 && !factor.diagonal.is_reverse();
            let range = factor.start() - start..factor.end() - start;
            for (index, piece) in (range.start / PIECE..)
                .zip(&mut pieces[range.start / PIECE..range.end.div_ceil(PIECE)])
            {
                let len = range.end.min((index + 1) * PIECE) - range.start.max(index * PIECE);
                piece.aligned += if *is_stray { 0 } else { len };
                piece.stray += if *is_stray && is_visible { len } else { 0 };
            }
            *is_stray &= is_visible;
        }
        // No group is worth a trial unless one of its pieces is.
        if !pieces
            .iter()
            .zip(segment.chunks(PIECE))
            .any(|(it, bytes)| it.is_worth_a_trial(bytes.len()))
        {
            return Ok(());
        }
        let mut drops = memory::filled(false, pieces.len())?;
        for mut group in groups(segment, SPLITS)? {
            // A piece that is one long copy is left to no coder either way.
            group.pieces.retain(|piece| pieces[piece.start / PIECE].aligned < piece.len());
            let own = group.pieces.iter().map(|piece| piece.start / PIECE);
            let coverage = Coverage {
                stray: own.clone().map(|index| pieces[index].stray).sum(),
                aligned: own.clone().map(|index| pieces[index].aligned).sum(),
            };
            if self.is_better_without(segment, &group, coverage, team)? {
                own.for_each(|index| drops[index] = true);
            }
        }
        let mut is_stray = is_stray.into_iter();
        found.retain(|factor| {
            !(is_stray.next() == Some(true) && drops[(factor.start() - start) / PIECE])
        });
        Ok(())
    }

    fn is_better_without(
        &self,
        segment: &[u8],
        group: &Group,
        coverage @ Coverage { stray, aligned }: Coverage,
        team: &Team,
    ) -> Result<bool> {
        let (len, left) = (group.len(), group.len().saturating_sub(aligned + stray));
        // A segment's last piece may be a group of its own, and too short to give a sample.
        if !coverage.is_worth_a_trial(len) || stray > MOST_GROWTH * left || sample_len(len) == 0 {
            return Ok(false);
        }
        let sample = Sample::of(segment, &group.pieces, sample_len(len))?;
        let alone = Text::plain(&sample.0, 0);
        let all =
            Sampler::new(self.search, 4 * sample.0.len() as u64)?.parse(&alone, 0, &[], team)?;
        let aligning = all.iter().zip(strays(&all)?).filter(|&(_, is_stray)| !is_stray);
        let aligning = memory::collect(aligning.map(|(&factor, _)| factor))?;
        let mut sizes = [(&aligning, 0), (&all, 0)];
        team.for_each(&mut sizes, |(found, size), _| {
            self.coded_size(&alone, found, group.class).map(|it| *size = it)
        })?;
        let [(_, without), (_, with)] = sizes;
        let [without, with, sampled, stray, left] =
            [without, with, sample.0.len(), stray, left].map(|it| it as u64);
        let needed = LEAST_SAVING + SAVING_PER_BIT * 8 * without * stray / (sampled * left);
        Ok(1000 * without + needed * with < 1000 * with)
    }

    /// What the factors with their bridges take, and what the better coder leaves of the rest, with any padding.
    fn coded_size(&self, text: &Text, found: &[BlockFactor], class: Class) -> Result<usize> {
        let (factored, residual) = factor(text, found, self.bridging)?;
        let factors = FactorCoder::Tabled.encode(&factored, text.block().len())?.len();
        let (floor, residual) = (residual.len() / ITEMS_PER_BYTE, Sample(residual));
        let CodecSet { sorting, lz, dna, .. } = *self.codecs;
        let other = if class == Class::Dna { dna } else { sorting };
        Ok(floor.max(factors + residual.size(lz.fast())?.min(residual.size(other.fast())?)))
    }
}

/// Without strays the coder has more to learn, so this sample is twice as long as the one that picks a coder.
fn sample_len(len: usize) -> usize {
    (2 * Sample::len_for(len)).min(MAX_SAMPLE).min(len)
}

/// The factors with their bridges, and the residual.
fn factor(text: &Text, found: &[BlockFactor], bridging: &Bridging) -> Result<(Factored, Vec<u8>)> {
    let (block, mut factors) = (text.block(), Vec::new());
    bridge(text, 0, found, bridging, &Team::ALONE, &[])?
        .try_for_each(|list| factors.try_extend(&list))?;
    let rule = DiffRule::choose(block, &factors, false);
    let factored = Factored::new(text, factors, rule)?;
    let mut residual = memory::with_capacity(factored.residual_len(block.len()))?;
    gaps(&factored, 0..block.len()).try_for_each(|gap| residual.try_extend(&block[gap]))?;
    Ok((factored, residual))
}
