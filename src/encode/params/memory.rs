//! The most memory that compression takes under some parameters, worked out before any is allocated.

use super::Params;
use crate::analyze::CodecSet;
use crate::block::BlockFactor;
use crate::coder::FactorCounts;
use crate::encode::read_cache::LONG_SPANS;
use crate::frame::{FrameKind, history_cost};
use crate::history::{self, CacheLimits, ReferenceReader};
use crate::memory::{FIXED_MEMORY, THREAD_MEMORY};
use crate::parse::prune::Pruner;
use crate::parse::sampled::{Index, Sampler};
use crate::parse::{Parser, paper};

impl Params {
    /// The memory for reading an archive. Its parts are decoded while no chunk is being coded, so they
    /// can have the coder's memory, and what the limit has to spare. No thread counts, since the outcome
    /// must not depend on them.
    pub fn archive_cache(&self, limit: Option<u64>) -> CacheLimits {
        let (limit, alone) = (limit.unwrap_or(u64::MAX), Self { threads: 1, ..*self });
        let outside = alone.memory() - self.level.codecs.memory();
        CacheLimits {
            cache: self.window.bytes(),
            work: limit - outside,
            outside: limit.min(1 << 60),
        }
    }

    /// The most memory that compression takes, on any input. Decompression takes no more.
    pub fn memory(&self) -> u64 {
        let history = match self.kind {
            FrameKind::Sliding => history::most_held(self.window),
            _ => self.window.bytes() + self.cache_memory(),
        };
        let mut rest = history + self.block_memory() + ReferenceReader::memory(self.reference_len);
        if self.parser != Parser::Sampled {
            return rest;
        }
        if self.kind.is_archive() {
            rest += 2 * self.key_memory();
        }
        rest += Index::memory(self.index_bytes());
        if self.kind == FrameKind::Sliding {
            rest += Sampler::window_memory(self.window_span());
        }
        if self.dictionary_bytes() == 0 {
            return rest;
        }
        // The dictionaries are made first, and only then does the rest fill up.
        let dictionaries = Index::full_size(self.dictionary_bytes());
        (dictionaries + rest).max(Index::memory(self.dictionary_bytes()) + self.block_memory())
    }

    /// The part of [`Self::memory`] that does not depend on the window.
    pub(super) fn block_memory(&self) -> u64 {
        let (segment, (found, bridged)) = (self.segment(), self.segment_factors());
        let parsing = match self.parser {
            Parser::Sampled => {
                Sampler::segment_memory(segment)
                    + self.level.stray_trial().map_or(0, |it| it.memory(segment))
            }
            parser => paper::memory(parser, self.paper_input()) + self.paper_input() as u64,
        };
        let bridging = (found + bridged) as u64 * size_of::<BlockFactor>() as u64 + Pruner::MEMORY;
        let (factors, residual) = self.block_bounds();
        // Diffs count towards the limit on the residual, so they are in its terms.
        let counts = FactorCounts { factors, diff_bytes: 0 };
        let codecs = &self.level.codecs;
        let small = self.level.mix_up_to.min(codecs.max_chunk);
        let mixing = CodecSet { max_chunk: small, ..self.level.codecs_for(small) };
        let coders =
            self.threads as u64 * (codecs.memory().max(mixing.memory()) + codecs.max_chunk as u64);
        // The residual, its coded chunks and the payload; then the block restored from its filter.
        let restored = self.block.min(4 * residual);
        let coding = 2 * residual as u64 + coders.max((residual + restored) as u64);
        let layout = 2 * (self.max_entries() + segment / 4);
        // A page of the history keeps its own list of the block's factors.
        let (text, kept) = match self.kind {
            FrameKind::Sliding => (self.block, 0),
            _ => (self.buffer, history_cost(0, factors, 1)),
        };
        // Only an archive's spans and lists are more than small buffers.
        let spans = (LONG_SPANS * self.max_span()) as u64 + self.resolver_memory();
        let held = FIXED_MEMORY
            + self.threads as u64 * THREAD_MEMORY
            + (text + layout) as u64
            + if self.kind.is_archive() { spans } else { 0 }
            + kept
            + self.level.factor_memory(counts);
        let parsing = parsing.max(bridging);
        // Each block that is under way has its residual, its coded chunks, its layout and its factors.
        let draft = (2 * residual + layout) as u64 + self.level.factor_memory(counts);
        held + match self.blocks_ahead as u64 {
            0 => parsing.max(coding),
            ahead => parsing + coding + coders + ahead * draft,
        }
    }
}
