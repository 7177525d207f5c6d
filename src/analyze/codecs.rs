//! The coders that a level may use for its residual, and how long their chunks are.

use crate::coder::{Effort, Method};

/// The LZ coder and the mixer are slow, so their chunks are shorter than others where that loses little.
const LZ_CHUNK: usize = 16 << 20;
const MIXED_CHUNK: usize = 32 << 20;

/// How a level codes its residual.
#[derive(Clone, Copy, Debug)]
pub struct CodecSet {
    /// The two general coders. Levels that use zstd have it as both.
    pub sorting: Method,
    pub lz: Method,
    pub dna: Method,
    /// For bytes that look random, but for a few repeats.
    pub noise: Method,
    /// The mixer, which takes the place of `sorting` and `lz` wherever it does better.
    pub mixer: Option<Effort>,
    /// The longest chunk.
    pub max_chunk: usize,
    /// More than this is cut in two where that loses little, so that two threads have work.
    pub split_above: usize,
}

impl CodecSet {
    /// The longest chunk that a method may get.
    pub(super) fn longest_chunk(&self, method: Method) -> usize {
        // At these lengths none takes more memory than block sorting does at the full one.
        let shorter = |usual: usize| self.max_chunk.min(usual).max(self.max_chunk / 4 * 3);
        match method {
            Method::Lz(_) => shorter(LZ_CHUNK),
            Method::Mixing(_) => shorter(MIXED_CHUNK),
            _ => self.max_chunk,
        }
    }

    /// The longest chunk when `len` bytes are cut with only speed in mind.
    pub(super) fn usual_chunk(&self, method: Method, len: usize) -> usize {
        let most = match method {
            // These are quick, and lose several percent to a cut.
            Method::Bwt(_) | Method::FarZstd { .. } => return self.max_chunk,
            Method::Lz(_) => LZ_CHUNK,
            Method::Mixing(_) => MIXED_CHUNK,
            _ => self.max_chunk,
        };
        if len > self.split_above { most.min(len / 4 * 3) } else { most }
    }

    /// What codes a block's layout.
    pub fn for_layout(&self) -> Method {
        self.mixer.map_or(self.sorting, Method::Mixing)
    }

    /// The most memory that coding one chunk takes, or a trial on a sample no longer than that.
    pub fn memory(&self) -> u64 {
        let methods = [self.sorting, self.lz, self.dna, self.noise];
        let methods = methods.into_iter().chain(self.mixer.map(Method::Mixing));
        methods.map(|method| method.memory(self.longest_chunk(method))).max().unwrap_or(0)
    }
}
