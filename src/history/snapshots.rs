//! Bounds the depth of a far frame's history without changing a factor.
//!
//! Depth only matters once text has left the plain buffer, and is read through its factors. So where a byte would
//! be too deep, the block lists a *snapshot*: a stretch that both sides keep as plain bytes, which have depth 0.
//! Like a key frame, it cuts the chains of factors. It costs memory, but only a few bytes of the file.
//!
//! Bytes that reach the bound one after another would each need an entry in the list. So a snapshot is
//! extended for as long as the earlier text that it copies is deep on average. In a series of versions,
//! it ends where the next version starts to copy from it.

use std::ops::Range;

use super::depth_map::{DepthMap, FINE_EXCESS, Runs};
use super::page::Page;
use crate::block::{DiffRule, Factored, outside};
use crate::error::Result;
use crate::frame::MAX_ENTRIES;
use crate::memory::{self, TryGrow};
use crate::parse::alignment::MIN_ALIGNMENT;

/// A snapshot is extended while its sources average at least this depth. A text that is one level
/// deeper in each version then has snapshots of at most one version in this many.
const DEEP: i64 = 64;

/// The depth limit for a factor that copies a neighbouring record. If these factors used up the depth, every
/// later version that copied the records would need snapshots again: releases of a table would be 3% larger.
const RECORD_DEPTH: u8 = 128;

/// The snapshots of a block so far, and its depths with them.
#[derive(Default)]
struct Planner {
    snapshots: Vec<Range<usize>>,
    runs: Runs,
    /// Sums of source depth minus [`DEEP`]: over the last snapshot's bytes, and over the bytes since its end.
    surplus: i64,
    pending: i64,
}

/// Returns a block's snapshots, and the page that the history keeps for it. Its depths are added to `past`,
/// whose fine runs may take `room` bytes. Once the block has `most_runs` runs, each factor adds only one.
pub fn take_snapshots(
    block: &Page,
    past: &mut DepthMap,
    (most_runs, room): (usize, u64),
) -> Result<(Vec<Range<usize>>, Page)> {
    let (mut planner, mut sources) = (Planner::default(), Runs::default());
    for factor in &block.factored.factors {
        planner.pass(factor.start() - planner.runs.end(), 0, 0)?;
        // What follows the first period of a factor that overlaps its source is a copy of that period.
        let (start, period) = (factor.start(), factor.period());
        let is_record = start as i64 - factor.source() < MIN_ALIGNMENT as i64;
        let limit = if is_record { RECORD_DEPTH } else { u8::MAX };
        let (limit, mut deepest) = (limit - u8::from(period < factor.len()), 0);
        let excess = if planner.runs.len() < most_runs { FINE_EXCESS } else { u64::MAX };
        let positions = factor.diagonal.sources(start..start + period);
        past.read((block.start, &planner.runs), positions, &mut sources, excess)?;
        for run in 0..sources.len() {
            let run = if factor.diagonal.is_reverse() { sources.len() - 1 - run } else { run };
            let source = factor.diagonal.source(planner.runs.end());
            deepest = deepest.max(planner.copy(source, sources.get(run), limit)?);
        }
        planner.pass(factor.len() - period, deepest.saturating_add(1), 0)?;
    }
    planner.pass(block.len - planner.runs.end(), 0, 0)?;
    let Planner { snapshots, runs, .. } = planner;
    past.push(block.start, &runs, room)?;
    let factors = outside(memory::copy(&block.factored.factors)?, &snapshots)?;
    let depths = runs.deepest_in(&factors)?;
    drop(runs);
    let mut page =
        Page::new(block.start, block.len, Factored { factors, ..Factored::empty(DiffRule::NONE) })?;
    page.depths = depths;
    Ok((snapshots, page))
}

impl Planner {
    /// Adds `len` bytes that are copied from `source`, which has this `depth`. Returns their own depth,
    /// which is at most `limit`.
    #[inline]
    fn copy(&mut self, source: i64, (len, depth): (usize, u8), limit: u8) -> Result<u8> {
        let (start, is_too_deep) = (self.runs.end(), depth >= limit);
        // Depth that has built up inside a snapshot is no reason to extend it.
        let is_earlier = self.snapshots.last().is_some_and(|last| source < last.start as i64);
        let inherited = if is_earlier { depth } else { 0 };
        let gain = len as i64 * (i64::from(inherited) - DEEP);
        let goes_on = match is_too_deep {
            true => {
                (is_earlier && self.surplus + self.pending >= 0)
                    || self.snapshots.len() == MAX_ENTRIES
            }
            false => self.pending + gain > 0 && gain > 0,
        };
        match self.snapshots.last_mut() {
            Some(last) if goes_on => {
                self.runs.truncate(last.end);
                last.end = start + len;
                self.surplus += self.pending + gain;
            }
            _ if is_too_deep => {
                self.snapshots.try_push(start..start + len)?;
                self.surplus = len as i64 * (i64::from(depth) - DEEP);
            }
            _ => return self.pass(len, depth + 1, inherited).map(|()| depth + 1),
        }
        self.pending = 0;
        self.runs.add_open(start + len - self.runs.end(), 0).map(|()| 0)
    }

    /// Adds `len` bytes of this depth without starting or extending a snapshot.
    #[inline]
    fn pass(&mut self, len: usize, depth: u8, inherited: u8) -> Result<()> {
        self.pending += len as i64 * (i64::from(inherited) - DEEP);
        self.runs.add_open(len, depth)
    }
}
