//! The depth of every byte of a far frame's history, as runs.
//!
//! One depth for each factor would not do. A long factor would take the depth of its deepest source byte and
//! pass that on, so real histories would seem several times deeper than they are. Exact depths would take a run
//! for every edit in every version. So neighbouring runs are merged, to the greater depth, as long as the
//! *excess* stays small: the sum over their bytes of how much too deep each is then taken to be.

use std::ops::Range;

use crate::block::BlockFactor;
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// A lookup starts from the first run of its cell. This is log2 of a cell's length in bytes.
const CELL_BITS: u32 = 12;

/// The most excess in a run. With fine runs, real releases of a JSON file need snapshots of 1% of their text,
/// and the runs take as much. With coarse runs, which old blocks get, snapshots take 6% and runs almost nothing.
pub const FINE_EXCESS: u64 = 4 << 10;
const COARSE_EXCESS: u64 = 256 << 10;

/// The depths of one block's text. Positions count from its start.
#[derive(Default)]
pub struct Runs {
    ends: Vec<u32>,
    depths: Vec<u8>,
    /// For each cell, the run that it starts in. Only the open block, which is looked up most, has these.
    cells: Vec<u32>,
    /// The excess of the last run.
    excess: u64,
    /// In the result of a read, the run that it ended in. The next read often starts near there.
    read_to: usize,
}

impl Runs {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Where the last run ends.
    pub fn end(&self) -> usize {
        self.ends.last().map_or(0, |&end| end as usize)
    }

    /// The length and the depth of a run.
    #[inline]
    pub fn get(&self, run: usize) -> (usize, u8) {
        let start = run.checked_sub(1).map_or(0, |before| self.ends[before]);
        ((self.ends[run] - start) as usize, self.depths[run])
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, u8)> {
        (0..self.len()).map(|run| self.get(run))
    }

    /// The greatest depth in each of these factors of the block, which are in order.
    pub fn deepest_in(&self, factors: &[BlockFactor]) -> Result<Vec<u8>> {
        let mut run = 0;
        memory::collect(factors.iter().map(|factor| {
            run +=
                self.ends[run..].iter().take_while(|&&end| end as usize <= factor.start()).count();
            let more =
                self.ends[run..].iter().take_while(|&&end| (end as usize) < factor.end()).count();
            self.depths[run..=run + more].iter().fold(0, |deepest, &depth| depth.max(deepest))
        }))
    }

    /// Adds `len` bytes of this depth. They join the last run if its excess stays within `most_excess`.
    #[inline]
    fn add(&mut self, len: usize, depth: u8, most_excess: u64) -> Result<()> {
        let end = (self.end() + len) as u32;
        if let Some(last) = self.len().checked_sub(1) {
            let (last_len, last_depth) = self.get(last);
            let raised = if depth > last_depth { last_len } else { len };
            self.excess += u64::from(depth.abs_diff(last_depth)) * raised as u64;
            if self.excess <= most_excess {
                (self.ends[last], self.depths[last]) = (end, depth.max(last_depth));
                return Ok(());
            }
        }
        self.excess = 0;
        self.depths.try_push(depth)?;
        self.ends.try_push(end)
    }

    /// Adds `len` bytes of this depth to the open block. Runs are not merged here: a gap that took the depth of
    /// the factor beside it would make the next factor that copies it deeper still.
    #[inline]
    pub fn add_open(&mut self, len: usize, depth: u8) -> Result<()> {
        if len > 0 {
            self.add(len, depth, 0)?;
            while self.cells.len() << CELL_BITS < self.end() {
                self.cells.try_push(self.len() as u32 - 1)?;
            }
        }
        Ok(())
    }

    /// Drops the runs of the open block that end after `position`.
    pub fn truncate(&mut self, position: usize) {
        while self.end() > position {
            self.ends.pop();
            self.depths.pop();
        }
        self.cells.truncate(self.end().div_ceil(1 << CELL_BITS));
    }

    /// The same depths, merged into as few runs as `most_excess` allows.
    fn merged(&self, most_excess: u64) -> Result<Self> {
        let mut merged = Self::default();
        self.iter().try_for_each(|(len, depth)| merged.add(len, depth, most_excess))?;
        let (ends, depths) = (memory::copy(&merged.ends)?, memory::copy(&merged.depths)?);
        Ok(Self { ends, depths, ..Self::default() })
    }

    /// Adds the depths in `range`, which is not empty, to `out`.
    #[inline]
    fn read(&self, range: Range<usize>, out: &mut Self, most_excess: u64) -> Result<()> {
        let cell = |number: usize| self.cells.get(number).map(|&run| run as usize);
        let number = range.start >> CELL_BITS;
        let (first, last) = (cell(number).unwrap_or(0), cell(number + 1).unwrap_or(self.len()));
        let is_before = |&end: &u32| end as usize <= range.start;
        let near = out.read_to.saturating_sub(1);
        let mut run = match self.ends.get(near..).and_then(<[_]>::first_chunk::<8>) {
            Some(ends) if is_before(&ends[0]) && !is_before(&ends[7]) => {
                near + ends.iter().filter(|end| is_before(end)).count()
            }
            _ => first + self.ends[first..last].partition_point(is_before),
        };
        let mut at = range.start;
        while at < range.end {
            let end = range.end.min(self.ends[run] as usize);
            out.add(end - at, self.depths[run], most_excess)?;
            (at, out.read_to, run) = (end, run, run + 1);
        }
        Ok(())
    }

    fn memory(&self) -> u64 {
        (size_of::<u32>() + 1) as u64 * self.len() as u64
    }
}

/// The depths of the blocks since the last restart. Any other byte has depth 0.
#[derive(Default)]
pub struct DepthMap {
    /// Each block's absolute offset, in order.
    blocks: Vec<(i64, Runs)>,
    /// How many of the first blocks have coarse runs. The other blocks' runs take `fine_memory` bytes.
    coarse: usize,
    fine_memory: u64,
    /// The memory that all the runs take.
    pub memory: u64,
}

impl DepthMap {
    /// Adds the block at `abs_offset`, and coarsens the oldest runs until the fine ones fit in `room` bytes.
    pub fn push(&mut self, abs_offset: i64, runs: &Runs, room: u64) -> Result<()> {
        let runs = runs.merged(FINE_EXCESS)?;
        self.memory += runs.memory();
        self.fine_memory += runs.memory();
        self.blocks.try_push((abs_offset, runs))?;
        while self.fine_memory > room {
            let oldest = &mut self.blocks[self.coarse].1;
            let coarse = oldest.merged(COARSE_EXCESS)?;
            self.fine_memory -= oldest.memory();
            self.memory -= oldest.memory() - coarse.memory();
            (*oldest, self.coarse) = (coarse, self.coarse + 1);
        }
        Ok(())
    }

    /// Replaces the last block by a stored one: `len` bytes of depth 0.
    pub fn store_last(&mut self, len: usize) -> Result<()> {
        let Some((abs_offset, runs)) = self.blocks.pop() else { return Ok(()) };
        self.memory -= runs.memory();
        self.fine_memory -= if self.coarse > self.blocks.len() { 0 } else { runs.memory() };
        self.coarse = self.coarse.min(self.blocks.len());
        let mut plain = Runs::default();
        plain.add_open(len, 0).and_then(|()| self.push(abs_offset, &plain, u64::MAX))
    }

    /// Puts the depths of `positions` into `out`. Positions count from the `open` block at
    /// `abs_offset`: negative ones lie in earlier blocks, and the others must lie in its runs so far.
    #[inline]
    pub fn read(
        &self,
        (abs_offset, open): (i64, &Runs),
        positions: Range<i64>,
        out: &mut Runs,
        most_excess: u64,
    ) -> Result<()> {
        out.ends.clear();
        out.depths.clear();
        let (mut at, end) = (abs_offset + positions.start, abs_offset + positions.end.min(0));
        while at < end {
            let next = self.blocks.partition_point(|&(start, _)| start <= at);
            let until = end.min(self.blocks.get(next).map_or(abs_offset, |&(start, _)| start));
            match next.checked_sub(1).map(|index| &self.blocks[index]) {
                Some((start, runs)) => {
                    runs.read((at - start) as usize..(until - start) as usize, out, most_excess)?
                }
                None => out.add((until - at) as usize, 0, most_excess)?,
            }
            at = until;
        }
        if positions.end > 0 {
            open.read(positions.start.max(0) as usize..positions.end as usize, out, most_excess)?;
        }
        Ok(())
    }
}
