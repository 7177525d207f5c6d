//! The sizes of window, block and segment, and the number of threads, that settings come to.
//!
//! Under a memory limit the block shrinks until its work takes at most half, the history gets the rest,
//! and threads get what is still left. The first two steps ignore the thread setting, so the output
//! does not depend on it.

mod needs;

use crate::coder::Method;
use crate::error::{Error, Result};
use crate::frame::{FrameKind, MAX_BLOCK, Window};
use crate::history::{self, LARGE_HISTORY, Parsed, RECENT};
use crate::parse::Parser;
use crate::parse::bridge::BYTES_PER_BRIDGE;
use crate::parse::sampled::Sampler;
use crate::settings::{Level, Settings};

/// The budget for new data, and the window of the paper's parsers.
pub const DEFAULT_WINDOW: u64 = 1 << 30;

/// The decoded parts of an archive that are kept while an entry is added.
const ARCHIVE_CACHE: u64 = 512 << 20;

/// No block is shorter but the last, and one that is flushed.
pub const MIN_BLOCK: usize = 64 << 10;

/// Blocks up to this long are not shortened. Each costs some 100 bytes, and halving those of 2 MiB makes
/// revisions of a page 15% larger.
const AMPLE_BLOCK: usize = 8 << 20;

/// A segment grows to this share of the text before it.
const SEGMENT_DIVISOR: usize = 8;

/// A paged block ends soon after its residual reaches this, since damage to its directory costs all of it.
const PAGED_RESIDUAL: usize = 3 << 20;
const PAGED_SEGMENT: usize = 2 << 20;

/// A read decodes a paged block's whole directory and layout, which this bounds.
const PAGED_ENTRIES: usize = 256 << 10;

/// The decoder of a patch holds one block, so against a large reference blocks are this short. They
/// grow with a larger one still, so that the headers of a near copy stay a few hundred bytes.
const PATCH_BLOCK: u64 = 48 << 20;
const PATCH_BLOCKS: u64 = 16;
const PATCH_STEP: usize = 16 << 20;

/// Such a block is nearly all copied, so under a memory limit the work on it may shrink to this share of
/// the usual before the block does.
const PATCH_WORK_DIVISOR: usize = 16;

/// Under a memory limit the index of a reference gets this many times what the patch's own history does.
const BASE_WINDOWS: u64 = 8;

/// The residual of a block, and its longest chunk, beside a large history.
const FRUGAL_RESIDUAL: usize = 32 << 20;
const FRUGAL_CHUNK: usize = 16 << 20;

/// The least spacing of anchors then, since the index is full and denser ones only push each other out.
const FRUGAL_SPACING: usize = 16;

/// The longest block-sorted chunk in a long stream that is mostly copies.
const STREAM_CHUNK: usize = 14 << 20;

/// Below this length of block, trials and second coders would be much of the memory.
const FRUGAL_WORK: usize = 2 << 20;

/// The finely mapped depths of the latest blocks take this share of the budget, and at most so many bytes. That
/// holds some 400 MB of text in which every version has thousands of edits.
const DEPTH_DIVISOR: u64 = 32;
const DEPTH_MEMORY: u64 = 4 << 20;

/// The index gets this share of the window. That is room for all anchors while a fifth of it is new text.
const INDEX_DIVISOR: u64 = 4;

#[derive(Clone, Copy)]
pub struct Budget {
    pub level: Level,
    pub parser: Parser,
    pub kind: FrameKind,
    /// What the history may take: as plain text if it slides, in parsed form if it reaches far, and
    /// for an archive as a cache.
    pub window: Window,
    pub block: usize,
    /// By how much the block is shorter than its room.
    shortening: usize,
    /// The length of block that the segment, the residual and the lists are sized for.
    work: usize,
    /// Unless the window slides, the most plain text that is held, the block included.
    pub recent: usize,
    /// From this size of the parsed history on, a little size is given up for time and memory.
    pub large_history: u64,
    /// A block ends early after the segment in which its residual reaches this.
    pub max_residual: usize,
    pub threads: usize,
    /// How many closed blocks may be coded while the next is parsed.
    pub blocks_ahead: usize,
    reference_len: u64,
    is_limited: bool,
}

impl Budget {
    /// The budget of a frame, or of an archive's `entry`.
    pub fn new(settings: &Settings, entry: Option<FrameKind>) -> Result<Self> {
        settings.check()?;
        let parser =
            if settings.parser == Parser::Auto { Parser::Sampled } else { settings.parser };
        parser.check_cost_rule(settings.cost_rule)?;
        let kind = match entry {
            Some(kind) => kind,
            None if settings.seekable => FrameKind::Seekable,
            // The paper's parsers keep no index, so they could not use a far history.
            None if settings.window.is_some() || parser != Parser::Sampled => FrameKind::Sliding,
            None => FrameKind::Far,
        };
        let budget = Self::of_kind(settings, parser, kind);
        // Under the very lowest limits there is no room for a parsed history, and none for far reach.
        match (budget, kind) {
            (Err(Error::MemoryLimit { needed: far }), FrameKind::Far) => {
                Self::of_kind(settings, parser, FrameKind::Sliding).map_err(|error| match error {
                    Error::MemoryLimit { needed } => Error::MemoryLimit { needed: needed.min(far) },
                    _ => error,
                })
            }
            _ => budget,
        }
    }

    fn of_kind(settings: &Settings, parser: Parser, kind: FrameKind) -> Result<Self> {
        let (reference_len, limit) = (settings.reference_len(), settings.memory_limit);
        let (scale, usual) = (settings.scale_down, DEFAULT_WINDOW >> settings.scale_down);
        let window = match kind {
            FrameKind::Sliding => {
                settings.window.unwrap_or(usual.max(reference_len.saturating_mul(3)))
            }
            _ if kind.is_entry() => ARCHIVE_CACHE >> scale,
            _ => settings.window.unwrap_or(usual),
        };
        let (level, window) =
            (level_for(settings, kind)?.scaled_down(scale), Window::covering(window));
        // The paper's parsers see no further than a segment or two, so theirs are as long as can be.
        let block = if parser == Parser::Sampled { level.block } else { MAX_BLOCK };
        let (recent, max_residual, is_limited) = (RECENT >> scale, usize::MAX, false);
        let mut budget = Self {
            level,
            parser,
            kind,
            window,
            block,
            shortening: 0,
            work: block,
            recent,
            large_history: LARGE_HISTORY >> scale,
            max_residual,
            threads: 1,
            blocks_ahead: 0,
            reference_len,
            is_limited,
        };
        budget = budget.with_block(match kind {
            FrameKind::Sliding => block,
            FrameKind::Far => recent,
            _ => recent / 2,
        });
        if kind == FrameKind::Sliding {
            budget = budget.with_block(1 << window.len().ilog2());
        } else if budget.is_large_patch() {
            let block = PATCH_BLOCK.max(reference_len / PATCH_BLOCKS).min(MAX_BLOCK as u64);
            budget = budget.with_block((block as usize).next_multiple_of(PATCH_STEP));
            budget.recent = budget.block;
        }
        if let Some(limit) = limit {
            budget = budget.fitted(limit)?;
        }
        let (wanted, limit) = (settings.thread_count(), limit.unwrap_or(u64::MAX));
        while budget.threads < wanted && budget.with_threads(budget.threads + 1).memory() <= limit {
            budget.threads += 1;
        }
        let further = |budget: Self| Self { blocks_ahead: budget.blocks_ahead + 1, ..budget };
        let most_ahead = if budget.threads == 1 || kind.is_entry() { 0 } else { budget.threads };
        while budget.blocks_ahead < most_ahead && further(budget).memory() <= limit {
            budget = further(budget);
        }
        Ok(budget)
    }

    /// A decoder holds a block beside the history. So that a limit which a reader has set for release 0.2.0 still
    /// suffices, a long block leaves a sixteenth of its room to the history, and more once that has `snapshots`.
    pub fn shortened(mut self, snapshots: u64) -> Self {
        if matches!(self.kind, FrameKind::Far | FrameKind::Seekable) && !self.is_large_patch() {
            let spare = self.block.saturating_sub(AMPLE_BLOCK) as u64;
            self.shortening = (spare / 16 + snapshots).min(spare / 2) as usize;
            self.block -= self.shortening;
        }
        self
    }

    /// The budget of a block that is not the first, after `text` bytes of history that count for `held`. Of that,
    /// `snapshots` is for those.
    pub fn after(mut self, text: u64, held: u64, snapshots: u64) -> Self {
        if self.kind != FrameKind::Sliding && !self.is_large_patch() {
            // Once the plain text slides, whole blocks fill the half that each move frees.
            let half = self.recent / 2;
            let slides = text + self.block as u64 > self.recent as u64;
            self.block =
                if slides { half / half.div_ceil(self.block) } else { self.block.min(half) };
            self.block = self.block.max(MIN_BLOCK.min(half));
            self = self.shortened(snapshots);
            if self.is_limited && !self.kind.is_entry() {
                self.recent = self.borrowed_recent(held);
            }
        }
        if held > self.large_history {
            // Every byte that pruning leaves to the coder stays in the history of both sides.
            self.level = self.level.unpruned();
            self.level.tuning.spacing = self.level.tuning.spacing.max(FRUGAL_SPACING);
            self.max_residual = self.max_residual.min(FRUGAL_RESIDUAL);
            self.level.recipe.max_chunk = self.level.recipe.max_chunk.min(FRUGAL_CHUNK);
        }
        self
    }

    /// The plain text that fits while the history counts for `held`. Text that is not plain is read some twenty
    /// times more slowly, so under a memory limit it gets half of the budget that is not yet used. It gives that
    /// back in steps, each of which empties it.
    fn borrowed_recent(&self, held: u64) -> usize {
        let step = self.window.bytes() / 8;
        let spare = self.window.bytes().saturating_sub(held) / step * step;
        (self.recent as u64 + spare / 2).min(RECENT as u64) as usize
    }

    /// The distance within which a source is sure to be plain text.
    pub fn horizon(&self) -> usize {
        self.recent / 2
    }

    /// The memory for the finely mapped depths of the latest blocks, which is a part of the budget.
    pub fn depth_memory(&self) -> u64 {
        DEPTH_MEMORY.min(self.window.bytes() / DEPTH_DIVISOR)
    }

    /// The budget for coding a block whose factors leave so many bytes, beside a history that counts for `held`.
    /// A stream with little new data should take little memory, and its peak is block sorting, at six bytes
    /// for each of a chunk's. So its chunks are shorter, and while several are sorted, which keeps the threads
    /// busy anyway, the next block waits.
    pub fn for_coding(mut self, uncovered: usize, held: u64, last: bool) -> Self {
        let recipe = &mut self.level.recipe;
        let is_sorted = matches!(recipe.text, Method::Bwt(_)) && recipe.mixer.is_none();
        if is_sorted
            && self.kind == FrameKind::Far
            && uncovered < (self.block + self.shortening) / 4
        {
            if !last {
                recipe.max_chunk = recipe.max_chunk.min(STREAM_CHUNK);
            }
            if uncovered > STREAM_CHUNK && held <= self.large_history {
                self.blocks_ahead = 0;
            }
        }
        self
    }

    fn is_large_patch(&self) -> bool {
        self.kind != FrameKind::Sliding && self.reference_len >= PATCH_BLOCK
    }

    fn with_block(mut self, most: usize) -> Self {
        self.block = self.block.min(most).max(MIN_BLOCK);
        self.with_work(self.block)
    }

    fn with_work(mut self, most: usize) -> Self {
        self.work = self.work.min(most).max(MIN_BLOCK);
        self.max_residual =
            (self.work / 2).min(if self.kind.is_paged() { PAGED_RESIDUAL } else { usize::MAX });
        if self.work < FRUGAL_WORK {
            self.level = self.level.frugal();
        }
        let recipe = &mut self.level.recipe;
        recipe.max_chunk = recipe.max_chunk.min((self.work / 4).max(MIN_BLOCK));
        self
    }

    fn halved(self) -> Self {
        if self.is_large_patch() && self.work > (self.block / PATCH_WORK_DIVISOR).max(MIN_BLOCK) {
            return self.with_work(self.work / 2);
        }
        let halved = self.with_block(self.block / 2);
        let recent = if self.is_large_patch() { halved.block } else { 2 * halved.block };
        Self { recent: self.recent.min(recent), ..halved }
    }

    fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    fn fitted(mut self, limit: u64) -> Result<Self> {
        // Room is kept for two threads, however many there are. A large patch leaves little to code.
        let threads = if self.is_large_patch() { 1 } else { 2 };
        let fits = |budget: Self| budget.with_threads(threads).memory() <= limit;
        if self.memory() <= limit {
            return Ok(self);
        }
        self.is_limited = true;
        // A large patch holds little history of its own.
        let share = if self.is_large_patch() { limit / 8 * 5 } else { limit / 2 };
        while self.block > MIN_BLOCK && self.with_threads(threads).block_memory() > share {
            self = self.halved();
        }
        // A patch that cannot reach its reference is no patch, unless the caller asked for that.
        let least = if self.kind == FrameKind::Sliding { self.reference_len } else { 0 };
        while self.window > Window::covering(least) && !fits(self) {
            self.window = self.window.smaller();
        }
        while self.block > MIN_BLOCK && self.memory() > limit {
            self = self.halved();
        }
        match self.memory() {
            needed if needed > limit => Err(Error::MemoryLimit { needed }),
            _ => Ok(self),
        }
    }

    /// The most bytes that are filtered and parsed at once.
    pub fn segment(&self) -> usize {
        match self.parser {
            _ if self.kind.is_paged() => (self.work / 4).clamp(MIN_BLOCK, PAGED_SEGMENT),
            Parser::Sampled => (self.work / 4).clamp(MIN_BLOCK, self.level.segments[1]),
            _ => self.block,
        }
    }

    /// The length of the segment that follows so much of a frame's text.
    pub fn segment_after(&self, text: u64) -> usize {
        if self.parser != Parser::Sampled || self.kind.is_paged() {
            return self.segment();
        }
        let first = self.level.segments[0];
        let times = (text / (SEGMENT_DIVISOR * first) as u64).clamp(1, (MAX_BLOCK / first) as u64);
        self.segment().min(first * times as usize)
    }

    /// How much history one of the paper's parsers sees with a segment of `len` bytes.
    pub fn lookback(&self, len: usize) -> usize {
        self.paper_input() - len
    }

    fn paper_input(&self) -> usize {
        (self.segment() * 3 / 2).max(self.block.min(self.segment().saturating_mul(16)))
    }

    pub fn index_bytes(&self) -> u64 {
        (self.window.bytes() / INDEX_DIVISOR) >> u32::from(self.shares_index())
    }

    /// Whether the reference and the text take half of the index each, as they take one window.
    fn shares_index(&self) -> bool {
        self.kind == FrameKind::Sliding && self.is_limited && self.reference_len > 0
    }

    /// The same for the indexes of a reference, or of an archive's last entry.
    pub fn base_bytes(&self) -> u64 {
        let (len, window) = (self.reference_len, self.window.bytes());
        match self.kind {
            FrameKind::LaterEntry => self.index_bytes() / 2,
            _ if len == 0 => 0,
            _ if self.shares_index() => self.index_bytes(),
            _ if self.is_limited => {
                (BASE_WINDOWS * window).max(len / 256).min(8 * len.max(1 << 16))
            }
            _ => (len / 2).max(DEFAULT_WINDOW / INDEX_DIVISOR).min(16 * len.max(1 << 16)),
        }
    }

    /// A block ends early after the segment in which the count of its factors, or of its layout's
    /// bytes, reaches this.
    pub fn max_entries(&self) -> usize {
        if self.kind.is_paged() { PAGED_ENTRIES.min(self.work / 64) } else { self.work / 64 }
    }

    /// The most factors in a block, and the most bytes that they leave.
    pub fn block_bounds(&self) -> (usize, usize) {
        (
            self.max_entries() + self.segment_factors().1,
            self.block.min(self.max_residual + self.segment()),
        )
    }

    /// The most factors that a parser finds in a segment, and that there are with its bridges.
    fn segment_factors(&self) -> (usize, usize) {
        let segment = self.segment();
        let found = match self.parser {
            Parser::Sampled => Sampler::most_factors(segment),
            _ => segment / self.level.tuning.min_length,
        };
        // A job that has used up its room for bridges still adds each factor that was found.
        (found, 2 * found + segment / BYTES_PER_BRIDGE)
    }

    /// The most bytes of plain history and block together.
    pub fn max_text(&self) -> u64 {
        match self.kind {
            FrameKind::Sliding => history::most_held(self.window) + self.block as u64,
            _ => self.recent as u64,
        }
    }

    /// The longest stretch of distant history that is read at once. In an archive each read may decode
    /// many chunks, so it should be long.
    pub fn max_span(&self) -> usize {
        if self.kind.is_entry() { self.block / 8 } else { (self.block / 8).min(256 << 10) }
    }

    /// The memory for the lists of such a read.
    pub fn resolver_memory(&self) -> u64 {
        self.max_span() as u64 * if self.kind.is_entry() { 4 } else { 1 }
    }

    /// The memory for the text that was last read from a history in memory. Under a tight limit, reach
    /// comes first.
    pub fn cache_memory(&self) -> u64 {
        let is_parsed = matches!(self.kind, FrameKind::Far | FrameKind::Seekable);
        if is_parsed && !self.is_limited && !self.is_large_patch() {
            Parsed::CACHE_MEMORY
        } else {
            0
        }
    }
}

fn level_for(settings: &Settings, kind: FrameKind) -> Result<Level> {
    let mut level = Level::get(settings.level_number())?;
    if settings.reference_len() > 0 {
        level = level.patching();
    }
    if kind.is_paged() {
        level = level.seekable();
    }
    if settings.raw {
        level = level.uncoded();
    }
    if settings.min_length.is_some() || !matches!(settings.parser, Parser::Auto | Parser::Sampled) {
        level = level.unpruned();
    }
    if let Some(min_length) = settings.min_length {
        level.tuning = level.tuning.with_min_length(min_length);
    }
    Ok(level)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The longest chunk and the blocks ahead, for a block of a default stream on two threads.
    fn coding(level: u32, uncovered: usize, held: u64, last: bool) -> (usize, usize) {
        let budget = Budget::new(&Settings::new().level(level).threads(2), None).unwrap();
        let budget = budget.for_coding(uncovered, held, last);
        (budget.level.recipe.max_chunk, budget.blocks_ahead)
    }

    #[test]
    fn only_a_small_stream_with_several_sorts_waits_for_its_block() {
        let (usual, several) = (coding(6, 0, 0, true).0, STREAM_CHUNK + 1);
        assert!(usual > STREAM_CHUNK);
        assert_eq!(coding(6, several, 0, false), (STREAM_CHUNK, 0));
        assert_eq!(coding(6, several, 0, true), (usual, 0));
        assert_eq!(coding(6, STREAM_CHUNK, 0, false), (STREAM_CHUNK, 2));
        assert_eq!(coding(6, several, LARGE_HISTORY + 1, false), (STREAM_CHUNK, 2));
        assert_eq!(coding(6, RECENT / 2, 0, false), (usual, 2));
        assert_eq!(coding(3, several, 0, false).1, 2);
    }
}
