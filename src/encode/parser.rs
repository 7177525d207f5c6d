//! Runs the chosen parser over each segment of a stream.

use super::Budget;
use crate::block::{BlockFactor, Diagonal, Text};
use crate::error::Result;
use crate::kernel::Cpu;
use crate::memory;
use crate::parse::sampled::Sampler;
use crate::parse::{CostRule, Parser, paper};

#[allow(clippy::large_enum_variant, reason = "there is one for each stream")]
pub enum SegmentParser {
    Sampled(Sampler),
    Paper(Option<CostRule>),
}

impl SegmentParser {
    pub fn new(budget: &Budget, cost_rule: Option<CostRule>) -> Result<Self> {
        Ok(match budget.parser {
            Parser::Sampled => Self::Sampled(Sampler::new(
                budget.level.tuning,
                budget.index_bytes(),
                Cpu::detect(),
            )?),
            _ => Self::Paper(cost_rule),
        })
    }

    /// Lets later segments find their repeats in the reference, which starts the stream.
    pub fn learn_reference(&mut self, reference: &[u8], budget: &Budget) -> Result<()> {
        match self {
            Self::Sampled(sampler) => {
                sampler.parse_whole(reference, budget.segment(), |_, _| Ok(()))
            }
            Self::Paper(_) => Ok(()),
        }
    }

    /// The factors of the block from `start` on, in position order.
    pub fn parse(
        &mut self,
        text: &Text,
        start: usize,
        budget: &Budget,
    ) -> Result<Vec<BlockFactor>> {
        let cost_rule = match self {
            Self::Sampled(sampler) => return sampler.parse(text, start),
            Self::Paper(cost_rule) => *cost_rule,
        };
        // These parsers keep no index, so they are shown some history with the segment.
        let first =
            (text.start + start).saturating_sub(budget.lookback(text.block().len() - start));
        let factors = paper::parse(
            &text.bytes[first..],
            budget.parser,
            budget.level.tuning.min_length,
            cost_rule,
        )?;
        memory::collect(factors.iter().filter_map(|factor| {
            let end = (first + factor.position + factor.length)
                .checked_sub(text.start)
                .filter(|&end| end > start)?;
            let diagonal = Diagonal::through(factor.position, factor.source as i64, false);
            Some(BlockFactor::new(end.saturating_sub(factor.length).max(start), end, diagonal))
        }))
    }
}
