//! The level table.
//!
//! The denser a level's anchors, the fewer repeats it misses. Its minimum lengths only bound the search:
//! from level 6 on, estimates and trials decide which factors are kept.

use crate::analyze::{CodecSet, StrayTrial};
use crate::coder::{Effort, FactorCoder, FactorCounts, Method};
use crate::error::{Error, Result};
use crate::parse::bridge::{Bridging, MatchLimits};
use crate::parse::prune::Rates;
use crate::parse::sampled::SearchParams;

const MIB: usize = 1 << 20;

/// The longest chunk where memory matters more than the last few percent. Sorting it takes 96 MiB.
const LEAN_CHUNK: usize = 16 * MIB;

/// Everything that a level decides.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub search: SearchParams,
    pub bridging: Bridging,
    pub factor_coder: FactorCoder,
    /// A second coder that is tried where the factors are much of a block.
    pub second_factor_coder: Option<FactorCoder>,
    /// Whether a trial decides if the factors that align no versions are kept at all.
    pub tries_strays: bool,
    /// An input up to this long is not parsed if it has few long repeats, since its coder finds them too.
    pub max_unparsed: usize,
    pub codecs: CodecSet,
    /// A residual up to this long goes to the context mixer, whatever `codecs` says.
    pub mix_up_to: usize,
    /// The most bytes in a block. A long block gives the residual's coder more to learn from.
    pub block: usize,
    /// The bytes that are parsed at once, at the start of a stream and later. A short first segment is soon
    /// read, a long one has more stripes for the threads, and the trial of strays needs much text.
    pub segments: [usize; 2],
    /// A block that is sure to shrink ends early once its residual is this long. If that is about one
    /// chunk, the coder loses nothing, and works on it while the next block is parsed.
    pub early_residual: usize,
    /// Any block ends after the segment in which its residual reaches this, or its factors this count.
    pub max_residual: usize,
    pub max_entries: usize,
    /// The least that the bound on the work in progress can be, in bytes of residual.
    pub min_work: usize,
    pub paging: PageSizes,
    pub patch: Patching,
}

/// What a level spends on a patch. Nearly all of a patch is copied, so the little that is left can
/// afford more than the level's usual search and coders.
#[derive(Clone, Copy, Debug)]
pub enum Patching {
    Usual,
    DenseAnchors,
    /// Dense anchors, and the context mixer for the factors and for a short residual.
    DenseAnchorsAndMixer,
}

/// How finely a seekable frame is cut. Each part starts with a cold model, and a read decodes whole parts.
#[derive(Clone, Copy, Debug)]
pub struct PageSizes {
    /// The longest chunk.
    pub chunk: usize,
    /// The most factors in a page.
    pub factors: usize,
}

/// Beside zstd's chunks, the pages of factors are most of a read's time.
const SMALL_PAGES: PageSizes = PageSizes { chunk: MIB / 2, factors: 2048 };
const LARGE_PAGES: PageSizes = PageSizes { chunk: MIB, factors: 8192 };

const QUICK_SEARCH: SearchParams = SearchParams {
    key_len: 32,
    spacing: 24,
    base_spacing: 16,
    ways: 2,
    min_length: 48,
    min_near: 40,
    min_history: 32,
    min_bases: 24,
    chunk_span: 0,
    both_strands: true,
};

const CLOSE_SEARCH: SearchParams = SearchParams {
    key_len: 24,
    spacing: 8,
    base_spacing: 8,
    ways: 4,
    min_length: 64,
    min_near: 40,
    min_history: 24,
    min_bases: 22,
    chunk_span: 0,
    both_strands: true,
};

/// The full mixer predicts a repeat of up to about a hundred bytes for less than a factor costs.
const LONG_SEARCH: SearchParams = SearchParams { min_length: 128, min_near: 64, ..CLOSE_SEARCH };

const BRIDGES: Bridging = Bridging {
    text: MatchLimits { same: 12, nonzero: 12, recent: 24, reach: 24, detour: 2 },
    binary: MatchLimits { same: 6, nonzero: 2, recent: 16, reach: 16, detour: 3 },
    bases: MatchLimits { same: 4, nonzero: 4, recent: 14, reach: 64, detour: 3 },
    recents: 8,
    rates: None,
};

/// Fewer factors, which decode sooner. Three bytes are what is left of a 32-bit number whose low byte has changed.
/// With five, patches of pickles and of bytecode are half as large again.
const LONG_BRIDGES: Bridging = Bridging {
    text: MatchLimits { same: 16, nonzero: 16, recent: 48, reach: 8, detour: 1 },
    binary: MatchLimits { same: 12, nonzero: 3, recent: 48, reach: 8, detour: 2 },
    bases: MatchLimits { same: 8, nonzero: 8, recent: 24, reach: 16, detour: 2 },
    recents: 2,
    rates: None,
};

/// Block sorting, the LZ coder and the mixer all code a repeat that they can see for a fraction of what
/// new text costs. zstd does not, and pruning gains it nothing.
const MODELLED: Rates = Rates { byte: 4, near: 48, far: 144, unseen: 256 };

/// One method for everything but DNA, in chunks of at most `max_chunk` MiB.
const fn codecs(method: Method, dna: Method, max_chunk: usize, split_above: usize) -> CodecSet {
    let (max_chunk, split_above) = (max_chunk * MIB, split_above * MIB);
    CodecSet {
        sorting: method,
        lz: method,
        dna,
        noise: Method::FarZstd { level: 9 },
        mixer: None,
        max_chunk,
        split_above,
    }
}

const fn zstd(level: u8, max_chunk: usize) -> CodecSet {
    let noise = if level < 9 { Method::Store } else { Method::FarZstd { level } };
    CodecSet { noise, ..codecs(Method::Zstd { level }, Method::PackBases, max_chunk, max_chunk) }
}

const fn bwt_or_lz(effort: Effort, split_above: usize) -> CodecSet {
    let sorted = codecs(Method::Bwt(effort), Method::Nucleotide(Effort::Normal), 64, split_above);
    CodecSet { lz: Method::Lz(effort), ..sorted }
}

const fn mixing(effort: Effort) -> CodecSet {
    let (dna, noise) = (Method::Nucleotide(Effort::Thorough), Method::Mixing(effort));
    CodecSet { dna, noise, mixer: Some(effort), ..bwt_or_lz(Effort::Thorough, 9) }
}

const FAST: Level = Level {
    search: QUICK_SEARCH,
    bridging: LONG_BRIDGES,
    factor_coder: FactorCoder::Tabled,
    second_factor_coder: None,
    tries_strays: false,
    max_unparsed: 0,
    codecs: zstd(3, 4),
    mix_up_to: 0,
    block: 64 * MIB,
    segments: [MIB, 4 * MIB],
    early_residual: usize::MAX,
    max_residual: usize::MAX,
    max_entries: usize::MAX,
    min_work: usize::MAX,
    paging: SMALL_PAGES,
    patch: Patching::Usual,
};

const THOROUGH: Level = Level {
    search: SearchParams { min_length: QUICK_SEARCH.min_length, ..CLOSE_SEARCH },
    bridging: BRIDGES,
    block: 256 * MIB,
    patch: Patching::DenseAnchors,
    ..FAST
};

const STRONG: Level = Level {
    search: CLOSE_SEARCH,
    bridging: Bridging {
        binary: MatchLimits { same: 8, ..BRIDGES.binary },
        rates: Some(MODELLED),
        ..BRIDGES
    },
    factor_coder: FactorCoder::Mixed,
    second_factor_coder: Some(FactorCoder::Tabled),
    tries_strays: true,
    segments: [16 * MIB; 2],
    paging: LARGE_PAGES,
    ..THOROUGH
};

static LEVELS: [Level; 9] = [
    Level {
        search: SearchParams { spacing: 48, min_length: 64, min_near: 48, ..QUICK_SEARCH },
        codecs: CodecSet { sorting: Method::QuickZstd, lz: Method::QuickZstd, ..FAST.codecs },
        max_unparsed: MIB,
        early_residual: 3 * MIB,
        ..FAST
    },
    Level { codecs: zstd(6, 8), bridging: BRIDGES, early_residual: 7 * MIB, ..FAST },
    Level { codecs: zstd(9, 16), ..THOROUGH },
    Level { codecs: zstd(16, 16), ..THOROUGH },
    Level { codecs: zstd(19, 32), ..THOROUGH },
    Level {
        codecs: bwt_or_lz(Effort::Normal, 3),
        search: SearchParams { spacing: 12, ..CLOSE_SEARCH },
        factor_coder: FactorCoder::Tabled,
        max_unparsed: MIB / 4,
        second_factor_coder: Some(FactorCoder::Mixed),
        min_work: LEAN_CHUNK,
        patch: Patching::DenseAnchorsAndMixer,
        ..STRONG
    },
    Level {
        codecs: bwt_or_lz(Effort::Thorough, 9),
        min_work: LEAN_CHUNK,
        patch: Patching::DenseAnchorsAndMixer,
        ..STRONG
    },
    Level { codecs: mixing(Effort::Normal), ..STRONG },
    Level { codecs: mixing(Effort::Thorough), search: LONG_SEARCH, ..STRONG },
];

impl Level {
    /// This level, for a frame with a reference. Its coder sees too little of the text for pruning to pay.
    pub fn patching(self) -> Self {
        let min_length = self.search.min_length.max(CLOSE_SEARCH.min_length);
        let search = SearchParams { key_len: 16, spacing: 4, min_length, ..self.search };
        let level = Self { second_factor_coder: None, ..self.unpruned() };
        match self.patch {
            Patching::Usual => level,
            Patching::DenseAnchors => Self { search, ..level },
            Patching::DenseAnchorsAndMixer => {
                Self { search, factor_coder: FactorCoder::Mixed, mix_up_to: MIB, ..level }
            }
        }
    }

    /// This level, for a seekable frame. A read decodes whole chunks, so they are short. Their coder then
    /// sees little, so a short repeat from further back is worth a factor.
    pub fn seekable(self) -> Self {
        let max_chunk = self.paging.chunk;
        // The residual of repetitive data is about a quarter of its text.
        let mut search = SearchParams { min_history: 32, chunk_span: 4 * max_chunk, ..self.search };
        // With dense anchors, shorter factors would only make a read follow more of them.
        if search.spacing <= CLOSE_SEARCH.spacing {
            search.min_length = search.min_length.max(CLOSE_SEARCH.min_length);
        }
        let codecs = CodecSet { max_chunk, ..self.codecs };
        Self {
            search,
            mix_up_to: 0,
            second_factor_coder: None,
            segments: [2 * MIB; 2],
            early_residual: usize::MAX,
            // Damage to a block's directory costs all of the block, and a read decodes all of its directory.
            max_residual: 3 * MIB,
            max_entries: 256 << 10,
            codecs,
            ..self.unpruned()
        }
    }

    /// This level, keeping every factor that its parser finds.
    pub fn unpruned(self) -> Self {
        let bridging = if self.bridging.rates.is_some() { BRIDGES } else { self.bridging };
        Self { bridging, tries_strays: false, max_unparsed: 0, ..self }
    }

    /// This level without the searches and trials that take megabytes however short the block is.
    pub fn without_trials(self) -> Self {
        let noise = match self.codecs.noise {
            Method::FarZstd { .. } => Method::Store,
            other => other,
        };
        let codecs = CodecSet { noise, ..self.codecs };
        Self { tries_strays: false, second_factor_coder: None, codecs, ..self }
    }

    /// This level with chunks and a residual that are no longer than this.
    pub fn within(self, max_chunk: usize, max_residual: usize) -> Self {
        let codecs = CodecSet { max_chunk: self.codecs.max_chunk.min(max_chunk), ..self.codecs };
        Self { codecs, max_residual: self.max_residual.min(max_residual), ..self }
    }

    /// This level beside a large history. Every byte that pruning leaves to the coder stays in the history of
    /// both sides, and in a full index denser anchors only push each other out. On linux at level 6 this saves
    /// an eighth of the memory for 0.7% of the size.
    pub fn lean(self) -> Self {
        let search = SearchParams { spacing: self.search.spacing.max(16), ..self.search };
        Self { search, min_work: usize::MAX, ..self.unpruned().within(LEAN_CHUNK, 2 * LEAN_CHUNK) }
    }

    /// The trial of strays, if this level has one.
    pub fn stray_trial(&self) -> Option<StrayTrial<'_>> {
        let Self { search, bridging, codecs, .. } = self;
        self.tries_strays.then_some(StrayTrial { search: *search, bridging, codecs })
    }

    /// The most memory that coding or decoding so many factors takes.
    pub fn factor_memory(&self, counts: FactorCounts) -> u64 {
        let coders = [self.factor_coder].into_iter().chain(self.second_factor_coder);
        coders.map(|coder| coder.memory(counts)).max().unwrap_or(0)
    }

    /// The coders for a residual of `len` bytes.
    pub fn codecs_for(&self, len: usize) -> CodecSet {
        let mixer = Method::Mixing(Effort::Normal);
        if len <= self.mix_up_to {
            CodecSet { sorting: mixer, lz: mixer, ..self.codecs }
        } else {
            self.codecs
        }
    }

    /// This level's search, with nothing coded. The host's coder may see only a few kilobytes back, so
    /// the repeats that a residual coder would find are replaced too.
    pub fn uncoded(self) -> Self {
        let store = Method::Store;
        Self {
            search: SearchParams { min_length: 32, min_near: 32, ..self.search },
            factor_coder: FactorCoder::Plain,
            second_factor_coder: None,
            mix_up_to: 0,
            early_residual: usize::MAX,
            codecs: CodecSet {
                sorting: store,
                lz: store,
                dna: store,
                noise: store,
                mixer: None,
                ..self.codecs
            },
            ..self.unpruned()
        }
    }

    pub fn get(level: u32) -> Result<Self> {
        let level = level.checked_sub(1).and_then(|index| LEVELS.get(index as usize));
        level.copied().ok_or(Error::BadArgument("the level must be from 1 to 9"))
    }
}
