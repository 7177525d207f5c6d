//! A stretch of parsed text, in which any position can be looked up.

use std::ops::Range;

use crate::block::{BlockFactor, Diagonal, Factored, PatchRule, push_joined};
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// A lookup searches the marks, and then reads on through at most this many factors.
const FACTORS_PER_MARK: usize = 8;

/// How many bytes of the residual, and of patches, come before a position.
#[derive(Clone, Copy, Default)]
pub struct Uncovered {
    pub residual: u32,
    pub patches: u32,
}

#[derive(Clone, Copy)]
pub enum Role {
    Residual,
    Patch(Diagonal),
    Copy(Diagonal),
}

/// The part of a gap or a factor that lies in a range.
pub struct Piece {
    pub role: Role,
    pub range: Range<usize>,
    /// All of the gap or the factor, and what comes before that.
    pub whole: Range<usize>,
    pub before: Uncovered,
    /// No byte of it is deeper. Only an encoder's pages, and stored ones, know this.
    pub depth: u8,
}

/// The first period of a piece that overlaps its source, as stretches of the piece with where their
/// sources start; the rest of the piece repeats it. A piece that does not overlap is its own period.
pub fn first_period(piece: &Piece, diagonal: Diagonal) -> [(Range<usize>, i64); 2] {
    let (range, sources) = (piece.range.clone(), diagonal.sources(piece.range.clone()));
    let start = piece.whole.start;
    if diagonal.is_reverse() || sources.end <= start as i64 || matches!(piece.role, Role::Patch(_))
    {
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
    /// The place of position 0.
    pub start: i64,
    pub len: usize,
    pub factored: Factored,
    /// The depth of each factor with the patch before it. If there are none, `deepest` stands in.
    pub depths: Vec<u8>,
    pub deepest: u8,
    /// Where the gap before each marked factor starts, and what comes before that.
    mark_positions: Vec<u32>,
    marks: Vec<Uncovered>,
    /// What comes before the end of the last factor.
    tip: Uncovered,
}

impl Page {
    /// A page with no factors yet.
    pub fn open(start: i64, len: usize, rule: PatchRule) -> Self {
        Self {
            start,
            len,
            factored: Factored::empty(rule),
            depths: Vec::new(),
            deepest: 0,
            mark_positions: Vec::new(),
            marks: Vec::new(),
            tip: Uncovered::default(),
        }
    }

    pub fn new(start: i64, len: usize, factored: Factored) -> Result<Self> {
        let marks = factored.factors.len().div_ceil(FACTORS_PER_MARK);
        let mut page = Self {
            mark_positions: memory::with_capacity(marks)?,
            marks: memory::with_capacity(marks)?,
            ..Self::open(start, len, factored.rule)
        };
        page.factored = factored;
        (0..page.factored.factors.len()).try_for_each(|index| page.count(index))?;
        Ok(page)
    }

    /// The same page, without the spare room that its lists have gained as they grew.
    pub fn trimmed(self) -> Result<Self> {
        let factors = memory::copy(&self.factored.factors)?;
        let page = Self::new(self.start, self.len, Factored { factors, ..self.factored })?;
        Ok(Self { depths: memory::copy(&self.depths)?, deepest: self.deepest, ..page })
    }

    /// Adds the next factor, as part of the last one where it continues that.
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

    /// Counts the gap before a factor.
    #[inline]
    fn count(&mut self, index: usize) -> Result<()> {
        let (gap, is_patch) = self.gap_before(index);
        if index.is_multiple_of(FACTORS_PER_MARK) {
            self.mark_positions.try_push(gap.start as u32)?;
            self.marks.try_push(self.tip)?;
        }
        *(if is_patch { &mut self.tip.patches } else { &mut self.tip.residual }) +=
            gap.len() as u32;
        Ok(())
    }

    /// The gap before a factor, or after the last, and whether it is a patch.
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
        (self.tip.residual + self.tip.patches) as usize + tail.len()
    }

    pub fn memory(&self) -> usize {
        let Factored { factors, patches, .. } = &self.factored;
        size_of::<Self>() + factors.len() * (size_of::<BlockFactor>() + 3) + patches.len()
    }

    /// Calls `each` with the pieces of `range`, in order.
    #[inline]
    pub fn for_each_piece(
        &self,
        range: Range<usize>,
        mut each: impl FnMut(Piece) -> Result<()>,
    ) -> Result<()> {
        let mark =
            self.mark_positions.partition_point(|&at| at as usize <= range.start).saturating_sub(1);
        let mut before = self.marks.get(mark).copied().unwrap_or_default();
        for index in mark * FACTORS_PER_MARK.. {
            let ((gap, is_patch), factor) =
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
                let role = if is_patch { Role::Patch(factor.diagonal) } else { Role::Residual };
                offer(role, gap.clone(), before)?;
                offer(Role::Copy(factor.diagonal), factor.range(), before)?;
                if factor.end() >= range.end {
                    break;
                }
            }
            *(if is_patch { &mut before.patches } else { &mut before.residual }) +=
                gap.len() as u32;
        }
        Ok(())
    }
}
