//! A stretch of parsed text, in which any position can be looked up.

use std::ops::Range;

use crate::block::{BlockFactor, Diagonal, DiffRule, Factored, push_joined};
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// A lookup finds a mark, and then reads on through at most this many factors.
const FACTORS_PER_MARK: usize = 8;

/// How many bytes of the residual, and of diffs, come before a position.
#[derive(Clone, Copy, Default)]
pub struct Uncovered {
    pub residual: u32,
    pub diffs: u32,
}

impl Uncovered {
    #[inline]
    fn add(&mut self, len: usize, is_diff: bool) {
        *(if is_diff { &mut self.diffs } else { &mut self.residual }) += len as u32;
    }
}

/// Where the gap before a marked factor starts, and the residual and diff bytes before that gap.
#[derive(Clone, Copy)]
struct Mark {
    position: u32,
    before: Uncovered,
}

#[derive(Clone, Copy)]
pub enum Role {
    Residual,
    Diff(Diagonal),
    Copy(Diagonal),
}

/// The part of a gap or a factor that lies in a range.
pub struct Piece {
    pub role: Role,
    pub range: Range<usize>,
    /// The whole gap or factor, and the residual and diff bytes before it.
    pub whole: Range<usize>,
    pub before: Uncovered,
    /// An upper bound on its depth. Only an encoder's pages, and those read from a file, record this.
    pub depth: u8,
}

/// The first period of a piece that overlaps its source, as stretches of the piece with where their
/// sources start; the rest of the piece repeats it. A piece that does not overlap is its own period.
pub fn first_period(piece: &Piece, diagonal: Diagonal) -> [(Range<usize>, i64); 2] {
    let (range, sources) = (piece.range.clone(), diagonal.sources(piece.range.clone()));
    let start = piece.whole.start;
    if diagonal.is_reverse() || sources.end <= start as i64 || matches!(piece.role, Role::Diff(_)) {
        return [(range.clone(), sources.start), (range.end..range.end, 0)];
    }
    let source = diagonal.source(start);
    let period = (start as i64 - source) as usize;
    let phase = (range.start - start) % period;
    let wrap = range.end.min(range.start + period - phase);
    [
        (range.start..wrap, source + phase as i64),
        (wrap..range.end.min(range.start + period), source),
    ]
}

/// Positions count from the page's start.
pub struct Page {
    /// The absolute offset of position 0.
    pub start: i64,
    pub len: usize,
    pub factored: Factored,
    /// The depth of each factor, the diff before it included. If this is empty, `deepest` applies to all.
    pub depths: Vec<u8>,
    pub deepest: u8,
    marks: Vec<Mark>,
    /// How many marks lie before each multiple of `1 << cell_bits`; empty while the page is open. A
    /// binary search through all marks would miss the processor's cache at each step.
    cells: Vec<u32>,
    cell_bits: u32,
    /// The residual and diff bytes before the end of the last factor.
    tip: Uncovered,
}

impl Page {
    /// A page with no factors yet.
    pub fn open(start: i64, len: usize, rule: DiffRule) -> Self {
        Self {
            start,
            len,
            factored: Factored::empty(rule),
            depths: Vec::new(),
            deepest: 0,
            marks: Vec::new(),
            cells: Vec::new(),
            cell_bits: 0,
            tip: Uncovered::default(),
        }
    }

    pub fn new(start: i64, len: usize, factored: Factored) -> Result<Self> {
        let marks = factored.factors.len().div_ceil(FACTORS_PER_MARK);
        let mut page =
            Self { marks: memory::with_capacity(marks)?, ..Self::open(start, len, factored.rule) };
        page.factored = factored;
        (0..page.factored.factors.len()).try_for_each(|index| page.count(index))?;
        // This gives at most two more cells than marks.
        page.cell_bits = (len / marks.max(1)).max(1).ilog2() + 1;
        let mut passed = 0;
        page.cells = memory::collect((0..(len >> page.cell_bits) + 2).map(|cell| {
            let is_before = |mark: &&Mark| (mark.position as usize >> page.cell_bits) < cell;
            passed += page.marks[passed..].iter().take_while(is_before).count();
            passed as u32
        }))?;
        Ok(page)
    }

    /// A copy whose vectors have no spare capacity.
    pub fn trimmed(&self) -> Result<Self> {
        let factors = memory::copy(&self.factored.factors)?;
        let page = Self::new(
            self.start,
            self.len,
            Factored { factors, ..Factored::empty(self.factored.rule) },
        )?;
        Ok(Self { depths: memory::copy(&self.depths)?, deepest: self.deepest, ..page })
    }

    /// Adds the next factor, or extends the last one if the new one continues it.
    pub fn push(&mut self, factor: BlockFactor, depth: u8) -> Result<()> {
        let index = self.factored.factors.len();
        push_joined(&mut self.factored.factors, factor)?;
        if index < self.factored.factors.len() {
            self.count(index)?;
            self.depths.try_push(0)?;
        }
        self.deepest = self.deepest.max(depth);
        self.depths.last_mut().into_iter().for_each(|last| *last = depth.max(*last));
        Ok(())
    }

    /// Like [`Self::push`], for a page that is not searched, and so needs no marks and no depths.
    pub fn push_unmarked(&mut self, factor: BlockFactor) -> Result<()> {
        let index = self.factored.factors.len();
        push_joined(&mut self.factored.factors, factor)?;
        if index < self.factored.factors.len() {
            let (gap, is_diff) = self.gap_before(index);
            self.tip.add(gap.len(), is_diff);
        }
        Ok(())
    }

    /// Counts the gap before a factor.
    #[inline]
    fn count(&mut self, index: usize) -> Result<()> {
        let (gap, is_diff) = self.gap_before(index);
        if index.is_multiple_of(FACTORS_PER_MARK) {
            self.marks.try_push(Mark { position: gap.start as u32, before: self.tip })?;
        }
        self.tip.add(gap.len(), is_diff);
        Ok(())
    }

    /// The gap before a factor, or after the last, and whether it is a diff.
    #[inline]
    fn gap_before(&self, index: usize) -> (Range<usize>, bool) {
        let factors = &self.factored.factors;
        let (before, after) = (factors.get(index.wrapping_sub(1)), factors.get(index));
        let gap = before.map_or(0, |factor| factor.end())
            ..after.map_or(self.len, |factor| factor.start());
        (
            gap,
            before
                .zip(after)
                .is_some_and(|(&before, &after)| self.factored.rule.applies(before, after)),
        )
    }

    pub fn end(&self) -> i64 {
        self.start + self.len as i64
    }

    /// The bytes that no factor covers.
    pub fn uncovered(&self) -> usize {
        let tail = self.gap_before(self.factored.factors.len()).0;
        (self.tip.residual + self.tip.diffs) as usize + tail.len()
    }

    pub fn memory(&self) -> usize {
        let Factored { factors, diffs, .. } = &self.factored;
        size_of::<Self>() + factors.len() * (size_of::<BlockFactor>() + 3) + diffs.len()
    }

    /// The number of the last mark at or before `position`.
    #[inline]
    fn mark_before(&self, position: usize) -> usize {
        let cell = position >> self.cell_bits;
        let among = match self.cells.get(cell..cell + 2) {
            Some(&[first, end]) => first as usize..end as usize,
            _ => 0..self.marks.len(),
        };
        let is_passed = |mark: &Mark| mark.position as usize <= position;
        (among.start + self.marks[among].partition_point(is_passed)).saturating_sub(1)
    }

    /// An upper bound on the depth in `range`. `hint` is the factor that the last range ended in, where
    /// the next one often starts.
    #[inline]
    pub fn depth_in(&self, range: Range<usize>, hint: &mut usize) -> u8 {
        let factors = &self.factored.factors;
        let is_near = factors.get(*hint).is_some_and(|factor| factor.start() <= range.start)
            && factors.get(*hint + FACTORS_PER_MARK).is_none_or(|it| it.end() > range.start);
        let first = if is_near { *hint } else { self.mark_before(range.start) * FACTORS_PER_MARK };
        let (mut index, mut deepest) = (first, 0);
        while let Some(factor) = factors.get(index) {
            if factor.end() > range.start {
                if factor.start() < range.end || self.gap_before(index).1 {
                    deepest = self.depths.get(index).map_or(self.deepest, |&it| it).max(deepest);
                }
                if factor.end() >= range.end {
                    break;
                }
            }
            index += 1;
        }
        *hint = index.saturating_sub(1);
        deepest
    }

    /// Calls `each` with the pieces of `range`, in order.
    #[inline]
    pub fn for_each_piece(
        &self,
        range: Range<usize>,
        mut each: impl FnMut(Piece) -> Result<()>,
    ) -> Result<()> {
        let mark = self.mark_before(range.start);
        let mut before = self.marks.get(mark).map_or(Uncovered::default(), |mark| mark.before);
        for index in mark * FACTORS_PER_MARK.. {
            let ((gap, is_diff), factor) =
                (self.gap_before(index), self.factored.factors.get(index));
            let mut offer = |role, whole: Range<usize>, before| {
                let range = whole.start.max(range.start)..whole.end.min(range.end);
                if range.is_empty() {
                    return Ok(());
                }
                let depth = match role {
                    Role::Residual => 0,
                    _ => self.depths.get(index).copied().unwrap_or(self.deepest),
                };
                each(Piece { role, range, whole, before, depth })
            };
            let Some(factor) = factor else { return offer(Role::Residual, gap, before) };
            if factor.end() > range.start {
                let role = if is_diff { Role::Diff(factor.diagonal) } else { Role::Residual };
                offer(role, gap.clone(), before)?;
                offer(Role::Copy(factor.diagonal), factor.range(), before)?;
                if factor.end() >= range.end {
                    break;
                }
            }
            before.add(gap.len(), is_diff);
        }
        Ok(())
    }
}
