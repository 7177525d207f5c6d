//! Runs the chosen parser over each segment of a stream.

use std::ops::Range;

use super::dictionary::Dictionaries;
use super::params::Params;
use crate::block::{BlockFactor, Diagonal, Text};
use crate::error::Result;
use crate::filter::layout::Layout;
use crate::frame::FrameKind;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::parse::sampled::Sampler;
use crate::parse::{CostRule, Parser, paper};
use crate::settings::Level;

/// A copy of the reference is left unfiltered if it is this long, and would add this much to the layout.
const MIN_COPY: usize = 512;
const MIN_LAYOUT: usize = 16;

pub struct SegmentParser<'a> {
    /// The paper's parsers have none.
    pub sampler: Option<Sampler>,
    pub dictionaries: Dictionaries<'a>,
    cost_rule: Option<CostRule>,
}

impl SegmentParser<'_> {
    pub fn new(params: &Params, cost_rule: Option<CostRule>) -> Result<Self> {
        let mut parser =
            Self { sampler: None, dictionaries: Dictionaries::Own(Vec::new()), cost_rule };
        parser.restart(params).map(|()| parser)
    }

    /// Forgets the anchors of the frame's own text.
    pub fn restart(&mut self, params: &Params) -> Result<()> {
        self.sampler = None;
        if params.parser == Parser::Sampled {
            let sampler =
                self.sampler.insert(Sampler::new(params.level.search, params.index_bytes())?);
            if params.kind == FrameKind::Sliding {
                sampler.set_window(params.window_span(), u64::MAX);
            }
        }
        Ok(())
    }

    /// The parts of the unfiltered segment from `start` on that are long copies of the reference. As they
    /// are, each costs one factor; filtered, each would cost its layout. They count from `start`.
    pub fn copies_of_reference(&self, text: &Text, start: usize) -> Result<Vec<Range<usize>>> {
        let mut copies = Vec::new();
        let (Some(sampler), [plain, ..], ..0) =
            (&self.sampler, self.dictionaries.indexes(), text.floor)
        else {
            return Ok(copies);
        };
        let segment = &text.block()[start..];
        for factor in
            sampler.scout()?.parse(text, start, std::slice::from_ref(plain), &Team::ALONE)?
        {
            let range = factor.start() - start..factor.end() - start;
            if range.len() < MIN_COPY || text.abs_offset(factor.source()) >= 0 {
                continue;
            }
            let mut layout = Layout::default();
            if range.len() < segment.len() / 8 {
                layout.filter(&segment[range.clone()], 0, &[])?;
            }
            if !(1..MIN_LAYOUT).contains(&layout.len()) {
                copies.try_push(range)?;
            }
        }
        Ok(copies)
    }

    /// The factors of the block from `start` on, in position order.
    pub fn parse(
        &mut self,
        text: &Text,
        start: usize,
        (params, level): (&Params, &Level),
        team: &Team,
    ) -> Result<Vec<BlockFactor>> {
        if let Some(sampler) = &mut self.sampler {
            let mut found = sampler.parse(text, start, self.dictionaries.indexes(), team)?;
            if let Some(trial) = level.stray_trial() {
                trial.drop_strays(text, start, &mut found, team)?;
            }
            return Ok(found);
        }
        // These parsers keep no index, so they are shown some history with the segment.
        let shown = text.tail(text.block().len() as i64 - params.paper_input() as i64)?;
        let first = text.block().len() as i64 - shown.len() as i64;
        let factors =
            paper::parse(&shown, params.parser, params.level.search.min_length, self.cost_rule)?;
        memory::collect(factors.iter().filter_map(|factor| {
            let end = usize::try_from(first + (factor.position + factor.length) as i64).ok();
            let end = end.filter(|&end| end > start)?;
            let diagonal = Diagonal::through(factor.position, factor.source as i64, false);
            Some(BlockFactor::new(end.saturating_sub(factor.length).max(start), end, diagonal))
        }))
    }
}
