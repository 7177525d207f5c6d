//! The factor stream: a block's factors and patches under an adaptive model.

mod model;
mod predictor;
mod sources;

use super::arithmetic::{BitDecoder, BitEncoder};
use crate::block::{BlockFactor, Factored, PatchRule};
use crate::error::{Error, Result};
use crate::memory::TryGrow;
use model::{Model, Trace};

/// The contexts that the mixed model has for each symbol.
const MIXED_CONTEXTS: usize = 4;

/// The coders of a factor stream, by their numbers in the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FactorCoder {
    /// One context for each symbol.
    Plain = 0,
    /// Several contexts mixed: smaller, and about a third as fast.
    Mixed = 1,
}

/// What a block's directory says of its factors.
#[derive(Clone, Copy)]
pub struct FactorCounts {
    pub factors: usize,
    pub patch_bytes: usize,
}

impl FactorCoder {
    pub fn from_number(number: u8) -> Result<Self> {
        match number {
            0 => Ok(Self::Plain),
            1 => Ok(Self::Mixed),
            _ => Err(Error::Unsupported { what: "factor coder", number: number.into() }),
        }
    }

    pub fn encode(self, factored: &Factored, block_len: usize) -> Result<Vec<u8>> {
        match self {
            Self::Plain => encode::<1>(factored, block_len),
            Self::Mixed => encode::<MIXED_CONTEXTS>(factored, block_len),
        }
    }

    /// The factors are in order and lie within the block. Their sources are not checked.
    pub fn decode(
        self,
        coded: &[u8],
        rule: PatchRule,
        counts: FactorCounts,
        block_len: usize,
    ) -> Result<Factored> {
        match self {
            Self::Plain => decode::<1>(coded, rule, counts, block_len),
            Self::Mixed => decode::<MIXED_CONTEXTS>(coded, rule, counts, block_len),
        }
    }

    /// The memory of the model, the factors and the patches, in either direction.
    pub fn memory(self, counts: FactorCounts) -> u64 {
        let (contexts, trace) = match self {
            Self::Plain => (1, 0),
            Self::Mixed => (MIXED_CONTEXTS, size_of::<Trace>()),
        };
        let lists = counts.factors as u64 * (size_of::<BlockFactor>() + trace) as u64;
        lists + (counts.patch_bytes + predictor::memory(contexts, counts.factors)) as u64
    }
}

fn encode<const N: usize>(factored: &Factored, block_len: usize) -> Result<Vec<u8>> {
    let mut model =
        Model::<_, N>::new(BitEncoder::new(), factored.rule, factored.factors.len(), block_len)?;
    let (mut patches, mut patch) = (&factored.patches[..], [0; 255]);
    for &factor in &factored.factors {
        let most = patches.len().min(factored.rule.longest.into());
        patch[..most].copy_from_slice(&patches[..most]);
        patches = &patches[model.code(Some(factor), &mut patch)?.1..];
    }
    model.predictor.coder.finish()
}

fn decode<const N: usize>(
    coded: &[u8],
    rule: PatchRule,
    counts: FactorCounts,
    block_len: usize,
) -> Result<Factored> {
    const MISCOUNTED: Error = Error::Corrupt("the patches do not have their stated length");
    let mut model = Model::<_, N>::new(BitDecoder::new(coded), rule, counts.factors, block_len)?;
    let mut factored = Factored { factors: Vec::new(), rule, patches: Vec::new() };
    let mut patch = [0; 255];
    for _ in 0..counts.factors {
        let (factor, patch_len) = model.code(None, &mut patch)?;
        model.predictor.coder.check()?;
        if patch_len > counts.patch_bytes - factored.patches.len() {
            return Err(MISCOUNTED);
        }
        factored.factors.try_push(factor)?;
        factored.patches.try_extend(&patch[..patch_len])?;
    }
    if factored.patches.len() == counts.patch_bytes { Ok(factored) } else { Err(MISCOUNTED) }
}
