//! The sizes of window, block and segment, and the number of threads, that settings come to.
//!
//! Under a memory limit the block shrinks until its work takes at most half, the window gets the rest,
//! and threads get what is still left. The first two steps ignore the thread setting, so the output
//! does not depend on it.

use crate::block::BlockFactor;
use crate::coder::{FactorCounts, Recipe};
use crate::error::{Error, Result};
use crate::filter::fasta;
use crate::frame::{MAX_BLOCK, Window};
use crate::history;
use crate::memory::{FIXED_MEMORY, THREAD_MEMORY};
use crate::parse::bridge::BYTES_PER_BRIDGE;
use crate::parse::sampled::Sampler;
use crate::parse::{Parser, paper};
use crate::settings::{Level, Settings};

const DEFAULT_WINDOW: u64 = 1 << 30;

/// No block but the last is shorter.
pub const MIN_BLOCK: usize = 64 << 10;

/// Long enough that few repeats are cut, and short enough that the lists of one stay in the cache.
const MAX_SEGMENT: usize = 16 << 20;

/// The index gets this share of the window. That is room for all anchors while a fifth of it is new text.
const INDEX_DIVISOR: u64 = 4;

#[derive(Clone, Copy)]
pub struct Budget {
    pub level: Level,
    pub parser: Parser,
    pub window: Window,
    pub block: usize,
    pub threads: usize,
    /// The length of the reference, if it is sequence data and so is flattened.
    pub flattened: Option<u64>,
}

impl Budget {
    pub fn new(settings: &Settings) -> Result<Self> {
        settings.check()?;
        let mut level = Level::get(settings.level)?;
        let reference = settings.reference.map_or(0, <[u8]>::len) as u64;
        if reference > 0 {
            level = level.patching();
        }
        if settings.raw {
            level = level.uncoded();
        }
        if let Some(min_length) = settings.min_length {
            level.tuning = level.tuning.with_min_length(min_length);
        }
        let parser =
            if settings.parser == Parser::Auto { Parser::Sampled } else { settings.parser };
        parser.check_cost_rule(settings.cost_rule)?;
        let window = settings.window_or(DEFAULT_WINDOW);
        // The paper's parsers see no further than a segment or two, so theirs are as long as can be.
        let block = if parser == Parser::Sampled { level.block } else { MAX_BLOCK };
        let flattened =
            settings.reference.is_some_and(fasta::is_mostly_sequence).then_some(reference);
        let budget = Self { level, parser, window, block, threads: 1, flattened }
            .with_block(1 << window.len().ilog2());
        // A patch that cannot reach its reference is no patch, unless the caller asked for that.
        let least_window = Window::covering(reference).min(window);
        let limit = settings.memory_limit.unwrap_or(u64::MAX);
        let mut budget = budget.fitted(limit, least_window)?;
        let wanted = settings.thread_count();
        while budget.threads < wanted && budget.with_threads(budget.threads + 1).memory() <= limit {
            budget.threads += 1;
        }
        Ok(budget)
    }

    fn with_block(mut self, most: usize) -> Self {
        self.block = self.block.min(most).max(MIN_BLOCK);
        let recipe = &mut self.level.recipe;
        recipe.max_chunk = recipe.max_chunk.min((self.block / 4).max(MIN_BLOCK));
        self
    }

    fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    fn fitted(mut self, limit: u64, least_window: Window) -> Result<Self> {
        if self.memory() <= limit {
            return Ok(self);
        }
        // Room is kept for two threads, however many there are.
        while self.block > MIN_BLOCK && self.with_threads(2).block_memory() > limit / 2 {
            self = self.with_block(self.block / 2);
        }
        while self.window > least_window && self.with_threads(2).memory() > limit {
            self.window = self.window.smaller();
        }
        while self.block > MIN_BLOCK && self.memory() > limit {
            self = self.with_block(self.block / 2);
        }
        match self.memory() {
            needed if needed > limit => Err(Error::MemoryLimit { needed }),
            _ => Ok(self),
        }
    }

    /// The bytes that are filtered and parsed at once.
    pub fn segment(&self) -> usize {
        if self.parser == Parser::Sampled {
            (self.block / 4).clamp(MIN_BLOCK, MAX_SEGMENT)
        } else {
            self.block
        }
    }

    /// How much history one of the paper's parsers sees with a segment of `len` bytes.
    pub fn lookback(&self, len: usize) -> usize {
        self.segment() * 3 / 2 - len
    }

    pub fn index_bytes(&self) -> u64 {
        self.window.bytes() / INDEX_DIVISOR
    }

    /// A block ends early after the segment in which its residual, or the count of its factors or of
    /// its layout's bytes, reaches these.
    pub fn max_residual(&self) -> usize {
        self.block / 2
    }

    pub fn max_entries(&self) -> usize {
        self.block / 64
    }

    /// The most bytes of history and block together.
    pub fn max_text(&self) -> u64 {
        history::most_held(self.window) + self.block as u64
    }

    /// The most memory that compression takes, on any input. Decompression takes no more.
    pub fn memory(&self) -> u64 {
        let index = if self.parser == Parser::Sampled {
            Sampler::index_memory(self.index_bytes())
        } else {
            0
        };
        // The decoder has no index, but keeps a flattened reference beside its history.
        let flattened = self.flattened.map_or(0, |len| len.min(self.window.bytes()));
        history::most_held(self.window) + index.max(flattened) + self.block_memory()
    }

    /// The part of [`Self::memory`] that does not depend on the window.
    fn block_memory(&self) -> u64 {
        let segment = self.segment();
        let (found, parsing) = match self.parser {
            Parser::Sampled => (Sampler::most_factors(segment), Sampler::segment_memory(segment)),
            parser => {
                (segment / self.level.tuning.min_length, paper::memory(parser, segment * 3 / 2))
            }
        };
        // A job that has used up its room for bridges still adds each factor that was found.
        let bridged = 2 * found + segment / BYTES_PER_BRIDGE;
        let bridging = ((found + bridged) * size_of::<BlockFactor>()) as u64;
        let residual = self.block.min(self.max_residual() + segment);
        // Patches count towards the limit on the residual, so they are in its terms.
        let counts = FactorCounts { factors: self.max_entries() + bridged, patch_bytes: 0 };
        let recipe = &self.level.recipe;
        let small = self.level.mix_up_to.min(recipe.max_chunk);
        let mixing = Recipe { max_chunk: small, ..self.level.recipe_for(small) };
        let coders =
            self.threads as u64 * (recipe.memory().max(mixing.memory()) + recipe.max_chunk as u64);
        // The residual, its coded chunks and the payload; then the block restored from its filter.
        let coding = 2 * residual as u64 + coders.max((residual + self.block) as u64);
        let layout = 2 * (self.max_entries() + segment / 4);
        let held = FIXED_MEMORY
            + self.threads as u64 * THREAD_MEMORY
            + (self.block + layout) as u64
            + self.level.factor_coder.memory(counts);
        held + parsing.max(bridging).max(coding)
    }
}
