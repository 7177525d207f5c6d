//! Lowers a factor: replaces it by what its source was copied from, level by level, until all its pieces copy
//! text that is shallow enough. In a series of versions, the pieces list the edits of the skipped versions.

use std::ops::Range;

use super::page::{Page, Piece, Role, first_period};
use super::resolve::Pages;
use crate::block::{BlockFactor, Diagonal, push_joined};
use crate::error::Result;
use crate::memory::TryGrow;

/// A piece that is shorter than this goes to the residual.
const MIN_PIECE: usize = 16;

/// The factor coders take any distance up to this.
const MAX_DISTANCE: i64 = 1 << 39;

/// The open page and those before it. Positions count from the open page.
pub(super) struct AllPages<'a> {
    pub open: &'a mut Page,
    past: &'a mut dyn Pages,
    /// For [`Page::depth_in`].
    hint: usize,
}

impl<'a> AllPages<'a> {
    pub fn new(open: &'a mut Page, past: &'a mut dyn Pages) -> Self {
        Self { open, past, hint: 0 }
    }

    /// Calls `each` with every page that overlaps `range`, the overlap within it, and the page's position.
    #[inline]
    fn for_each_page(
        &mut self,
        range: Range<i64>,
        mut each: impl FnMut(&Page, Range<usize>, i64) -> Result<()>,
    ) -> Result<()> {
        let origin = self.open.start;
        let mut at = range.start.max(-origin);
        while at < range.end {
            let page = if at >= 0 { &*self.open } else { self.past.page(origin + at)? };
            let (start, end) = (page.start - origin, range.end.min(page.end() - origin));
            each(page, (at - start) as usize..(end - start) as usize, start)?;
            at = end;
        }
        Ok(())
    }

    /// Calls `each` with the pieces of the text in `range`, and the position of each one's page.
    fn for_each_piece(
        &mut self,
        range: Range<i64>,
        mut each: impl FnMut(Piece, i64) -> Result<()>,
    ) -> Result<()> {
        self.for_each_page(range, |page, part, start| {
            page.for_each_piece(part, |it| each(it, start))
        })
    }

    /// Adds the factor if neither it nor the diff before it would be deeper than `most`.
    pub fn try_add(&mut self, factor: BlockFactor, most: u8) -> Result<bool> {
        let last = self.open.factored.factors.last();
        let before_diff = last.filter(|&&last| self.open.factored.rule.applies(last, factor));
        let from = before_diff.map_or(factor.start(), |last| last.end());
        let sources = factor.diagonal.sources(from..factor.end());
        let (mut deepest, mut hint) = (0, self.hint);
        self.for_each_page(sources.start..sources.end.min(from as i64), |page, part, _| {
            deepest = deepest.max(page.depth_in(part, &mut hint));
            Ok(())
        })?;
        self.hint = hint;
        let mut depth = usize::from(deepest) + 1;
        if sources.end > from as i64 {
            // The diff is among the sources, and each of its periods is one level.
            depth += (factor.start() - from).div_ceil((from as i64 - sources.start) as usize);
        }
        let fits = depth <= most.into();
        if fits {
            self.open.push(factor, depth as u8)?;
        }
        Ok(fits)
    }

    /// At most `room` factors, in order, that cover most of `factor` from sources no deeper than `goal`.
    pub fn lowered(
        &mut self,
        factor: BlockFactor,
        goal: u8,
        room: usize,
    ) -> Result<Vec<BlockFactor>> {
        let (mut waiting, mut done) = (Vec::new(), Vec::new());
        let first =
            BlockFactor::new(factor.start(), factor.start() + factor.period(), factor.diagonal);
        if first != factor {
            done.try_push(BlockFactor::new(first.end(), factor.end(), factor.diagonal))?;
        }
        waiting.try_push(first)?;
        let text_start = -self.open.start;
        while let Some(next) = waiting.pop() {
            let sources = next.diagonal.sources(next.range());
            let mut shallow = Vec::new();
            if sources.start < text_start {
                shallow.try_push(copying(next, sources.start..sources.end.min(text_start)))?;
            }
            self.for_each_piece(sources, |mut piece, origin| {
                let of = |range: &Range<usize>| {
                    copying(next, origin + range.start as i64..origin + range.end as i64)
                };
                match piece.role {
                    _ if piece.depth <= goal => join(&mut shallow, of(&piece.range)),
                    Role::Copy(diagonal) if waiting.len() + done.len() < room => {
                        let whole = of(&piece.range);
                        let period =
                            first_period(&piece, diagonal).iter().map(|part| part.0.len()).sum();
                        if next.diagonal.is_reverse() {
                            piece.range.start = piece.range.end - period;
                        }
                        for (range, source) in first_period(&piece, diagonal) {
                            if range.len() >= MIN_PIECE {
                                let reverse = next.diagonal.is_reverse() ^ diagonal.is_reverse();
                                waiting.try_push(pointed(of(&range), origin + source, reverse))?;
                            }
                        }
                        if whole.len() >= period + MIN_PIECE {
                            let repeat = Diagonal::through(period, 0, false);
                            done.try_push(BlockFactor::new(
                                whole.start() + period,
                                whole.end(),
                                repeat,
                            ))?;
                        }
                        Ok(())
                    }
                    _ => Ok(()),
                }
            })?;
            let is_useful =
                |piece: &BlockFactor| piece.len() >= MIN_PIECE && piece.source() > -MAX_DISTANCE;
            for piece in shallow.into_iter().filter(is_useful).take(room.saturating_sub(done.len()))
            {
                done.try_push(piece)?;
            }
        }
        done.truncate(room);
        done.sort_unstable_by_key(|piece| piece.start());
        Ok(done)
    }
}

/// The part of `factor` that copies these sources.
fn copying(factor: BlockFactor, sources: Range<i64>) -> BlockFactor {
    let offset = match factor.diagonal.is_reverse() {
        true => factor.source() - (sources.end - 1),
        false => sources.start - factor.source(),
    };
    let start = factor.start() + offset as usize;
    BlockFactor::new(start, start + (sources.end - sources.start) as usize, factor.diagonal)
}

/// The factor over the same positions whose sources start at `source`.
fn pointed(factor: BlockFactor, source: i64, reverse: bool) -> BlockFactor {
    let first = if reverse { source + factor.len() as i64 - 1 } else { source };
    BlockFactor::new(
        factor.start(),
        factor.end(),
        Diagonal::through(factor.start(), first, reverse),
    )
}

/// Appends a piece, as part of the last one if they are neighbours on either side.
fn join(pieces: &mut Vec<BlockFactor>, piece: BlockFactor) -> Result<()> {
    match pieces.last_mut() {
        Some(last) if last.start() == piece.end() => {
            *last = BlockFactor::new(piece.start(), last.end(), last.diagonal);
            Ok(())
        }
        _ => push_joined(pieces, piece),
    }
}
