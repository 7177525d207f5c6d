//! The level table.
//!
//! The denser a level's anchors, the fewer repeats it misses. Its minimum lengths only bound the search:
//! from level 6 on, estimates and trials decide which factors are kept.

use crate::coder::{Effort, FactorCoder, FactorCounts, Method, Recipe};
use crate::error::{Error, Result};
use crate::parse::bridge::{Bridging, Spans};
use crate::parse::prune::Rates;
use crate::parse::sampled::Tuning;

const MIB: usize = 1 << 20;

/// Everything that a level decides.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub tuning: Tuning,
    pub bridging: Bridging,
    pub factor_coder: FactorCoder,
    /// A second coder that is tried where the factors are much of a block.
    pub rival_factor_coder: Option<FactorCoder>,
    /// Whether a trial decides if the factors that align no versions are kept at all.
    pub tries_strays: bool,
    pub recipe: Recipe,
    /// A residual up to this long goes to the context mixer, whatever the recipe says.
    pub mix_up_to: usize,
    /// The most bytes in a block. A long block gives the residual's coder more to learn from.
    pub block: usize,
    /// The bytes that are parsed at once, at the start of a stream and later. A short first segment is soon
    /// read, a long one has more stripes for the threads, and the trial of strays needs much text.
    pub segments: [usize; 2],
    /// A block that is sure to shrink ends early once its residual is this long. If that is about one
    /// chunk, the coder loses nothing, and works on it while the next block is parsed.
    pub early_residual: usize,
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

const QUICK_SEARCH: Tuning = Tuning {
    key_len: 32,
    spacing: 24,
    base_spacing: 16,
    places: 2,
    min_length: 48,
    min_near: 40,
    min_history: 32,
    min_bases: 24,
    sight: 0,
    both_strands: true,
};

const CLOSE_SEARCH: Tuning = Tuning {
    key_len: 24,
    spacing: 8,
    base_spacing: 8,
    places: 4,
    min_length: 64,
    min_near: 40,
    min_history: 24,
    min_bases: 22,
    sight: 0,
    both_strands: true,
};

/// The full mixer predicts a repeat of up to about a hundred bytes for less than a factor costs.
const LONG_SEARCH: Tuning = Tuning { min_length: 128, min_near: 64, ..CLOSE_SEARCH };

const BRIDGES: Bridging = Bridging {
    text: Spans { same: 12, shifted: 11, recent: 24, reach: 24, detour: 2 },
    binary: Spans { same: 6, shifted: 1, recent: 16, reach: 16, detour: 3 },
    bases: Spans { same: 4, shifted: 3, recent: 14, reach: 64, detour: 3 },
    rates: None,
};

/// Fewer factors, which decode sooner.
const LONG_BRIDGES: Bridging = Bridging {
    text: Spans { same: 16, shifted: 15, recent: 48, reach: 8, detour: 1 },
    binary: Spans { same: 12, shifted: 4, recent: 48, reach: 8, detour: 2 },
    bases: Spans { same: 8, shifted: 7, recent: 24, reach: 16, detour: 2 },
    rates: None,
};

/// Block sorting, the LZ coder and the mixer all code a repeat that they can see for a fraction of what
/// new text costs. zstd does not, and pruning gains it nothing.
const MODELLED: Rates = Rates { byte: 4, near: 48, far: 144, unseen: 256 };

/// One method for everything but DNA, in chunks of at most `max_chunk` MiB.
const fn recipe(method: Method, bases: Method, max_chunk: usize, split_above: usize) -> Recipe {
    let (max_chunk, split_above) = (max_chunk * MIB, split_above * MIB);
    Recipe {
        text: method,
        binary: method,
        bases,
        noise: Method::FarZstd { level: 9 },
        mixer: None,
        max_chunk,
        split_above,
    }
}

const fn zstd(level: u8, max_chunk: usize) -> Recipe {
    let noise = if level < 9 { Method::Store } else { Method::FarZstd { level } };
    Recipe { noise, ..recipe(Method::Zstd { level }, Method::PackBases, max_chunk, max_chunk) }
}

const fn bwt_or_lz(effort: Effort, split_above: usize) -> Recipe {
    let sorted = recipe(Method::Bwt(effort), Method::Nucleotide(Effort::Normal), 64, split_above);
    Recipe { binary: Method::Lz(effort), ..sorted }
}

const fn mixing(effort: Effort) -> Recipe {
    let (bases, noise) = (Method::Nucleotide(Effort::Thorough), Method::Mixing(effort));
    Recipe { bases, noise, mixer: Some(effort), ..bwt_or_lz(Effort::Thorough, 9) }
}

const FAST: Level = Level {
    tuning: QUICK_SEARCH,
    bridging: LONG_BRIDGES,
    factor_coder: FactorCoder::Tabled,
    rival_factor_coder: None,
    tries_strays: false,
    recipe: zstd(3, 4),
    mix_up_to: 0,
    block: 64 * MIB,
    segments: [MIB, 4 * MIB],
    early_residual: usize::MAX,
    paging: SMALL_PAGES,
    patch: Patching::Usual,
};

const THOROUGH: Level = Level {
    tuning: Tuning { min_length: QUICK_SEARCH.min_length, ..CLOSE_SEARCH },
    bridging: BRIDGES,
    block: 256 * MIB,
    patch: Patching::DenseAnchors,
    ..FAST
};

const STRONG: Level = Level {
    tuning: CLOSE_SEARCH,
    bridging: Bridging {
        binary: Spans { same: 8, ..BRIDGES.binary },
        rates: Some(MODELLED),
        ..BRIDGES
    },
    factor_coder: FactorCoder::Mixed,
    rival_factor_coder: Some(FactorCoder::Tabled),
    tries_strays: true,
    segments: [16 * MIB; 2],
    paging: LARGE_PAGES,
    ..THOROUGH
};

static LEVELS: [Level; 9] = [
    Level {
        tuning: Tuning { spacing: 48, min_length: 64, min_near: 48, ..QUICK_SEARCH },
        early_residual: 3 * MIB,
        ..FAST
    },
    Level { recipe: zstd(6, 8), bridging: BRIDGES, early_residual: 7 * MIB, ..FAST },
    Level { recipe: zstd(9, 16), ..THOROUGH },
    Level { recipe: zstd(16, 16), ..THOROUGH },
    Level { recipe: zstd(19, 32), ..THOROUGH },
    Level {
        recipe: bwt_or_lz(Effort::Normal, 3),
        tuning: Tuning { spacing: 12, ..CLOSE_SEARCH },
        factor_coder: FactorCoder::Tabled,
        rival_factor_coder: Some(FactorCoder::Mixed),
        patch: Patching::DenseAnchorsAndMixer,
        ..STRONG
    },
    Level {
        recipe: bwt_or_lz(Effort::Thorough, 9),
        patch: Patching::DenseAnchorsAndMixer,
        ..STRONG
    },
    Level { recipe: mixing(Effort::Normal), ..STRONG },
    Level { recipe: mixing(Effort::Thorough), tuning: LONG_SEARCH, ..STRONG },
];

impl Level {
    /// This level, for a frame with a reference. Its coder sees too little of the text for pruning to pay.
    pub fn patching(self) -> Self {
        let min_length = self.tuning.min_length.max(CLOSE_SEARCH.min_length);
        let tuning = Tuning { key_len: 16, spacing: 4, min_length, ..self.tuning };
        let level = Self { rival_factor_coder: None, ..self.unpruned() };
        match self.patch {
            Patching::Usual => level,
            Patching::DenseAnchors => Self { tuning, ..level },
            Patching::DenseAnchorsAndMixer => {
                Self { tuning, factor_coder: FactorCoder::Mixed, mix_up_to: MIB, ..level }
            }
        }
    }

    /// This level, for a seekable frame. A read decodes whole chunks, so they are short. Their coder then
    /// sees little, so a short repeat from further back is worth a factor.
    pub fn seekable(self) -> Self {
        let max_chunk = self.paging.chunk;
        // The residual of repetitive data is about a quarter of its text.
        let mut tuning = Tuning { min_history: 32, sight: 4 * max_chunk, ..self.tuning };
        // With dense anchors, shorter factors would only make a read follow more of them.
        if tuning.spacing <= CLOSE_SEARCH.spacing {
            tuning.min_length = tuning.min_length.max(CLOSE_SEARCH.min_length);
        }
        let recipe = Recipe { max_chunk, ..self.recipe };
        Self {
            tuning,
            mix_up_to: 0,
            rival_factor_coder: None,
            early_residual: usize::MAX,
            recipe,
            ..self.unpruned()
        }
    }

    /// This level, keeping every factor that its parser finds.
    pub fn unpruned(self) -> Self {
        let bridging = if self.bridging.rates.is_some() { BRIDGES } else { self.bridging };
        Self { bridging, tries_strays: false, ..self }
    }

    /// This level without the searches and trials that take megabytes however short the block is.
    pub fn frugal(self) -> Self {
        let noise = match self.recipe.noise {
            Method::FarZstd { .. } => Method::Store,
            other => other,
        };
        let recipe = Recipe { noise, ..self.recipe };
        Self { tries_strays: false, rival_factor_coder: None, recipe, ..self }
    }

    /// This level with its lengths of text divided by 2 to the power of `bits`.
    pub fn scaled_down(self, bits: u8) -> Self {
        let (block, early_residual) = (self.block >> bits, self.early_residual >> bits);
        Self { block, early_residual, ..self }
    }

    /// The most memory that coding or decoding so many factors takes.
    pub fn factor_memory(&self, counts: FactorCounts) -> u64 {
        let coders = [self.factor_coder].into_iter().chain(self.rival_factor_coder);
        coders.map(|coder| coder.memory(counts)).max().unwrap_or(0)
    }

    /// The recipe for a residual of `len` bytes.
    pub fn recipe_for(&self, len: usize) -> Recipe {
        let mixer = Method::Mixing(Effort::Normal);
        if len <= self.mix_up_to {
            Recipe { text: mixer, binary: mixer, ..self.recipe }
        } else {
            self.recipe
        }
    }

    /// This level's search, with nothing coded. The host's coder may see only a few kilobytes back, so
    /// the repeats that a residual coder would find are replaced too.
    pub fn uncoded(self) -> Self {
        let store = Method::Store;
        Self {
            tuning: Tuning { min_length: 32, min_near: 32, ..self.tuning },
            factor_coder: FactorCoder::Plain,
            rival_factor_coder: None,
            mix_up_to: 0,
            early_residual: usize::MAX,
            recipe: Recipe {
                text: store,
                binary: store,
                bases: store,
                noise: store,
                mixer: None,
                ..self.recipe
            },
            ..self.unpruned()
        }
    }

    pub fn get(level: u32) -> Result<Self> {
        let level = level.checked_sub(1).and_then(|index| LEVELS.get(index as usize));
        level.copied().ok_or(Error::BadArgument("the level must be from 1 to 9"))
    }
}
