//! Keeps the chains of factors short, as in height-bounded LZ.
//!
//! A byte of the residual or of the reference has depth 0, and any other is one deeper than its source.
//! A factor that would be too deep is *lowered*: it is replaced by what its source was copied from,
//! level by level, until half the limit is free again. So a chain of versions pays for listing its
//! edits anew only once in many versions.

use std::ops::Range;

use super::page::{Page, Piece, Role, first_period};
use super::resolve::Pages;
use crate::block::{BlockFactor, Diagonal, push_joined};
use crate::error::Result;
use crate::frame::FrameKind;
use crate::memory::TryGrow;

/// A piece of a lowered factor that is shorter than this goes to the residual.
const MIN_PIECE: usize = 16;

/// The factor coders take any distance up to this.
const MAX_DISTANCE: i64 = 1 << 39;

/// An entry is at most so much deeper than its model, but may always be as deep as one that was lowered.
const ENTRY_STEP: u8 = 8;
const LOWERED_ENTRY: u8 = 80;

/// How deep the factors of a block may be.
#[derive(Clone, Copy)]
pub struct DepthLimit {
    /// A factor that is shorter than `short_len` and copies from its own block is at most this deep.
    pub short: u8,
    pub short_len: usize,
    /// No factor is deeper.
    pub long: u8,
    /// Lowering stops adding factors at this count.
    pub factors: usize,
}

impl DepthLimit {
    /// Short factors make the long chains inside one version, and must leave most of the depth to the
    /// versions that will copy them. In a seekable frame each level may also be one more page to decode.
    pub fn new(kind: FrameKind, factors: usize) -> Self {
        let (short, short_len) = match kind {
            // An append knows only the greatest depth of each stored page, so one long chain would use up
            // the depth of all the factors beside it.
            FrameKind::FirstEntry | FrameKind::LaterEntry => (32, 16 << 10),
            // Lowering longer factors early costs a third more on data that is nearly all repeats.
            FrameKind::Seekable => (32, 128),
            FrameKind::Far | FrameKind::Sliding => (96, 128),
        };
        Self { short, short_len, long: u8::MAX, factors }
    }

    /// This limit, for an entry whose model is so deep.
    ///
    /// One deep factor makes its whole stored page deep. If factors were lowered only as each reached the
    /// format's bound, some would always be left near it, and every later entry would list all edits anew.
    /// So an entry stays close to its model's depth, and near the bound all of it is lowered at once.
    pub fn following(self, model: u8) -> Self {
        let long = model.checked_add(ENTRY_STEP).map_or(LOWERED_ENTRY, |it| it.max(LOWERED_ENTRY));
        Self { long, ..self }
    }
}

/// Adds `factors` to the open page, which follows the pages of `past`, within the limit.
pub fn add_within(
    open: &mut Page,
    past: &mut dyn Pages,
    factors: &[BlockFactor],
    limit: DepthLimit,
) -> Result<()> {
    let mut all = AllPages { open, past, hint: 0 };
    for (index, &factor) in factors.iter().enumerate() {
        let most = if factor.len() < limit.short_len && factor.source() >= 0 {
            limit.short
        } else {
            limit.long
        };
        if all.try_add(factor, most)? {
            continue;
        }
        let spoken_for = all.open.factored.factors.len() + factors.len() - index - 1;
        for piece in all.lowered(factor, most / 2, limit.factors.saturating_sub(spoken_for))? {
            // If it is the diff before a piece that is too deep, a longer gap is no diff.
            let start = piece.start() + usize::from(all.open.factored.rule.longest) + 1;
            if !all.try_add(piece, most)? && start < piece.end() {
                all.try_add(BlockFactor::new(start, piece.end(), piece.diagonal), most)?;
            }
        }
    }
    Ok(())
}

/// The open page and those before it. Positions count from the open page.
struct AllPages<'a> {
    open: &'a mut Page,
    past: &'a mut dyn Pages,
    /// For [`Page::depth_in`].
    hint: usize,
}

impl AllPages<'_> {
    /// Calls `each` with every page that `range` meets, the part of it that does, and its position.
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
    fn try_add(&mut self, factor: BlockFactor, most: u8) -> Result<bool> {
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

    /// At most `room` factors, in order, that spell most of `factor` from sources no deeper than `goal`.
    fn lowered(&mut self, factor: BlockFactor, goal: u8, room: usize) -> Result<Vec<BlockFactor>> {
        let (mut waiting, mut done) = (Vec::new(), Vec::new());
        let mut first = factor;
        let distance = factor.start() as i64 - factor.source();
        if !factor.diagonal.is_reverse() && distance < factor.len() as i64 {
            let end = factor.start() + distance as usize;
            first = BlockFactor::new(factor.start(), end, factor.diagonal);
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
