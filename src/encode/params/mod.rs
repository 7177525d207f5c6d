//! The compression parameters of a frame. [`Params::new`] derives them from the settings.
//! `block` derives each block's from them and from the size of the history, and `memory` adds up what they take.
//!
//! Under a memory limit the block is halved until its work takes at most half, the history gets the rest,
//! and threads get what is still left. The first two steps ignore the thread setting, so the output
//! does not depend on it.

mod block;
mod memory;

pub use self::block::{BlockParams, HistorySize};
use crate::error::{Error, Result};
use crate::frame::{FrameKind, MAX_BLOCK, Window};
use crate::history::{LARGE_HISTORY, Parsed, RECENT};
use crate::parse::Parser;
use crate::parse::bridge::BYTES_PER_BRIDGE;
use crate::parse::sampled::Sampler;
use crate::settings::{Level, Settings};

/// The budget for new data, and the window of the paper's parsers. An archive's cache is half of it.
pub const DEFAULT_WINDOW: u64 = 1 << 30;

/// No block is shorter but the last, and one that is flushed.
pub const MIN_BLOCK: usize = 64 << 10;

/// The decoder of a patch holds one block, so from this length of the reference on, blocks are this short. That
/// takes a sixth off the memory of a patch of typescript's versions, and more of a longer one.
const PATCH_BLOCK: u64 = 48 << 20;

/// Below this much work, trials and second coders would be much of the memory: level 6 would refuse 32 MiB.
const SMALL_WORK: usize = 2 << 20;

#[derive(Clone, Copy)]
pub struct Params {
    pub level: Level,
    pub parser: Parser,
    pub kind: FrameKind,
    /// What the history may take: as plain text if it slides, in parsed form if it reaches far, and
    /// for an archive as a cache.
    pub window: Window,
    /// The longest block.
    pub block: usize,
    /// The length of block that the segment, the residual and the lists are sized for. It is less than
    /// `block` only in a large patch, which is nearly all copied.
    work: usize,
    /// Unless the window slides, the length of the buffer for plain text, the block included.
    pub buffer: usize,
    /// From this size of the parsed history on, blocks get the level's lean form.
    pub large_history: u64,
    pub threads: usize,
    /// How many closed blocks may be coded while the next is parsed.
    pub blocks_ahead: usize,
    reference_len: u64,
    /// Whether the memory limit has made anything smaller.
    is_limited: bool,
}

impl Params {
    /// The parameters of a frame, or of an archive's `batch`.
    pub fn new(settings: &Settings, batch: Option<FrameKind>) -> Result<Self> {
        settings.check()?;
        let parser =
            if settings.parser == Parser::Auto { Parser::Sampled } else { settings.parser };
        parser.check_cost_rule(settings.cost_rule)?;
        let kind = match batch {
            Some(kind) => kind,
            None if settings.seekable => FrameKind::Seekable,
            // The paper's parsers keep no index, so they could not use a far history.
            None if settings.window.is_some() || parser != Parser::Sampled => FrameKind::Sliding,
            None => FrameKind::Far,
        };
        let limit = settings.memory_limit.unwrap_or(u64::MAX);
        let fitted = |kind| Self::fitted(settings, parser, kind, limit);
        let mut params = fitted(kind)?;
        // Under the very lowest limits there is no room for a parsed history, and so none for far reach.
        if !params.fits(limit) && kind == FrameKind::Far {
            params = std::cmp::min_by_key(params, fitted(FrameKind::Sliding)?, Self::memory);
        }
        if !params.fits(limit) {
            return Err(Error::MemoryLimit { needed: params.memory() });
        }
        let fitting = |more: Self| Some(more).filter(|more| more.fits(limit));
        while params.threads < settings.thread_count()
            && let Some(more) = fitting(Self { threads: params.threads + 1, ..params })
        {
            params = more;
        }
        let most_ahead = match params.threads {
            1 => 0,
            // An archive is read with all the memory that a limit leaves, and from all blocks but the last.
            _ if kind.is_archive() => usize::from(settings.memory_limit.is_none()),
            threads => threads,
        };
        while params.blocks_ahead < most_ahead
            && let Some(more) = fitting(Self { blocks_ahead: params.blocks_ahead + 1, ..params })
        {
            params = more;
        }
        Ok(params)
    }

    /// The largest parameters for one thread that fit in `limit`, or else the smallest.
    fn fitted(settings: &Settings, parser: Parser, kind: FrameKind, limit: u64) -> Result<Self> {
        let (reference_len, usual) =
            (settings.reference_len(), DEFAULT_WINDOW >> settings.scale_down);
        let asked = Window::covering(match kind {
            FrameKind::Sliding => {
                settings.window.unwrap_or(usual.max(reference_len.saturating_mul(3)))
            }
            _ if kind.is_archive() => usual / 2,
            _ => settings.window.unwrap_or(usual),
        });
        let level = level_for(settings, kind)?;
        let halved = |times| Self::sized(settings, (level, parser, kind, asked), times);
        let full = halved(0);
        if full.fits(limit) {
            return Ok(full);
        }
        // Room is kept for two threads, however many there are. A large patch has little to code, and little
        // history of its own.
        let (threads, share) =
            if full.is_large_patch() { (1, limit / 8 * 5) } else { (2, limit / 2) };
        let limited =
            |times, window, threads| Self { window, threads, is_limited: true, ..halved(times) };
        let (mut times, mut window) = (0, asked);
        while halved(times).block > MIN_BLOCK
            && limited(times, window, threads).block_memory() > share
        {
            times += 1;
        }
        // A patch that cannot reach its reference is no patch, unless the caller asked for that.
        let least = Window::covering(if kind == FrameKind::Sliding { reference_len } else { 0 });
        while window > least && limited(times, window, threads).memory() > limit {
            window = window.smaller();
        }
        while halved(times).block > MIN_BLOCK && limited(times, window, 1).memory() > limit {
            times += 1;
        }
        Ok(limited(times, window, 1))
    }

    /// The parameters for one thread, with the work on a block halved so many `times`.
    fn sized(
        settings: &Settings,
        (level, parser, kind, window): (Level, Parser, FrameKind, Window),
        times: u32,
    ) -> Self {
        let (reference_len, scale) = (settings.reference_len(), settings.scale_down);
        let (full_buffer, is_large_patch) = (RECENT >> scale, is_large_patch(kind, reference_len));
        let mut longest = match kind {
            FrameKind::Sliding => 1 << window.len().ilog2(),
            FrameKind::Far => full_buffer,
            _ => full_buffer / 2,
        };
        // The paper's parsers see no further than a segment or two, so their blocks are as long as can be.
        longest = longest.min(if parser == Parser::Sampled { level.block } else { MAX_BLOCK });
        if is_large_patch {
            // Some sixteen blocks keep the headers of a near copy to a few hundred bytes.
            let patch = PATCH_BLOCK.max(reference_len / 16).next_multiple_of(16 << 20);
            longest = patch.min(longest as u64) as usize;
        }
        let halved = |times: u32| (longest >> times).max(MIN_BLOCK);
        let (work, block) =
            (halved(times), halved(times - if is_large_patch { times.min(4) } else { 0 }));
        let buffer = match times {
            _ if is_large_patch => block,
            0 => full_buffer,
            _ => full_buffer.min(2 * block),
        };
        let level = if work < SMALL_WORK { level.without_trials() } else { level };
        Self {
            level: level.within((work / 4).max(MIN_BLOCK), work / 2),
            parser,
            kind,
            window,
            block,
            work,
            buffer,
            large_history: LARGE_HISTORY >> scale,
            threads: 1,
            blocks_ahead: 0,
            reference_len,
            is_limited: false,
        }
    }

    /// Adding up the memory takes as long as coding a hundred bytes, so that is done only under a limit.
    fn fits(&self, limit: u64) -> bool {
        limit == u64::MAX || self.memory() <= limit
    }

    fn is_large_patch(&self) -> bool {
        is_large_patch(self.kind, self.reference_len)
    }

    /// The most bytes that are filtered and parsed at once.
    pub fn segment(&self) -> usize {
        if self.parser != Parser::Sampled && !self.kind.is_paged() {
            return self.block;
        }
        (self.work / 4).clamp(MIN_BLOCK, self.level.segments[1])
    }

    /// The length of the segment that follows so much of a frame's text. It grows to an eighth of that.
    pub fn segment_after(&self, text: u64) -> usize {
        let first = if self.parser == Parser::Sampled { self.level.segments[0] } else { MAX_BLOCK };
        let times = (text / 8 / first as u64).clamp(1, (MAX_BLOCK / first) as u64);
        self.segment().min(first * times as usize)
    }

    /// How many bytes one of the paper's parsers sees at once: a segment, and the history before it.
    pub fn paper_input(&self) -> usize {
        (self.segment() * 3 / 2).max(self.block.min(self.segment().saturating_mul(16)))
    }

    /// The most text that a sliding window and its block can copy from.
    pub fn window_span(&self) -> u64 {
        self.window.bytes() + self.block as u64
    }

    /// The most memory for the index. A quarter of the window has room for all anchors while a fifth of that is
    /// new text.
    pub fn index_bytes(&self) -> u64 {
        self.window.bytes() / if self.shares_index() { 8 } else { 4 }
    }

    /// Whether the reference and the text take half of the index each, as they take one window.
    fn shares_index(&self) -> bool {
        self.kind == FrameKind::Sliding && self.is_limited && self.reference_len > 0
    }

    /// The most memory for the indexes of a reference, or of a batch's delta bases.
    pub fn dictionary_bytes(&self) -> u64 {
        let (len, window) = (self.reference_len, self.window.bytes());
        match self.kind {
            _ if self.parser != Parser::Sampled => 0,
            FrameKind::LaterBatch => self.index_bytes() / 2,
            _ if len == 0 => 0,
            _ if self.shares_index() => self.index_bytes(),
            // A patch's own history matters far less than its reference.
            _ if self.is_limited => (8 * window).max(len / 256).min(8 * len.max(1 << 16)),
            _ => (len / 2).max(DEFAULT_WINDOW / 4).min(16 * len.max(1 << 16)),
        }
    }

    /// The memory for the sparse keys of an archive. As much again is for those of the text that is indexed.
    pub fn key_memory(&self) -> u64 {
        self.window.bytes() / 64
    }

    /// A block ends early after the segment in which the count of its factors, or of its layout's
    /// bytes, reaches this.
    pub fn max_entries(&self) -> usize {
        self.level.max_entries.min(self.work / 64)
    }

    /// The most factors in a block, and the most bytes that they leave.
    pub fn block_bounds(&self) -> (usize, usize) {
        let residual = self.block.min(self.level.max_residual + self.segment());
        (self.max_entries() + self.segment_factors().1, residual)
    }

    /// The most factors that a parser finds in a segment, and that there are with its bridges.
    fn segment_factors(&self) -> (usize, usize) {
        let segment = self.segment();
        let found = match self.parser {
            Parser::Sampled => Sampler::most_factors(segment),
            _ => segment / self.level.search.min_length,
        };
        // A job that has used up its room for bridges still adds each factor that was found.
        (found, 2 * found + segment / BYTES_PER_BRIDGE)
    }

    /// The memory for the finely mapped depths of the latest blocks, which is a part of the budget. At its most
    /// it holds some 400 MB of text in which every version has thousands of edits.
    pub fn depth_memory(&self) -> u64 {
        (self.window.bytes() / 32).min(4 << 20)
    }

    /// The longest stretch of distant history that is read at once. In an archive each read may decode
    /// many chunks, so it should be long.
    pub fn max_span(&self) -> usize {
        if self.kind.is_archive() { self.block / 8 } else { (self.block / 8).min(256 << 10) }
    }

    /// The memory for the lists of such a read.
    pub fn resolver_memory(&self) -> u64 {
        self.max_span() as u64 * if self.kind.is_archive() { 4 } else { 1 }
    }

    /// The memory for the text that was last read from a history in memory. Under a tight limit, reach
    /// comes first.
    pub fn cache_memory(&self) -> u64 {
        let has_cache = self.kind.has_budget() && !self.is_limited && !self.is_large_patch();
        if has_cache { Parsed::CACHE_MEMORY } else { 0 }
    }
}

fn is_large_patch(kind: FrameKind, reference_len: u64) -> bool {
    kind != FrameKind::Sliding && reference_len >= PATCH_BLOCK
}

/// The level that the settings ask for, in the form that suits a frame of this kind.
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
    let search = settings.min_length.map_or(level.search, |it| level.search.with_min_length(it));
    let [block, early_residual] =
        [level.block, level.early_residual].map(|it| it >> settings.scale_down);
    // Only a far frame's buffer is so small that the work on a block is most of the memory.
    let min_work =
        if kind == FrameKind::Far { level.min_work >> settings.scale_down } else { usize::MAX };
    Ok(Level { search, block, early_residual, min_work, ..level })
}
