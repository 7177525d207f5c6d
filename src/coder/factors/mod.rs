//! The coders of a block's factors, which are what LZ77 calls sequences: a gap of literals, an offset
//! and a length. The bytes of the diffs go with them.

mod mixed;
mod model;
mod plain;
pub(super) mod predictor;
mod sources;
mod tabled;

use super::arithmetic::{BitCoder, BitDecoder, BitEncoder};
use super::legacy::factors::{self as legacy, Legacy};
use crate::block::{BlockFactor, DiffRule, Factored};
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use mixed::Mixed;
use model::{Model, Trace};
use predictor::Predictor;

/// Frozen: no source lies further back. The parser's index and the depth bound both stay short of it.
const MAX_DISTANCE: u64 = 1 << 40;

const OUTSIDE: Error = Error::Corrupt("a factor lies outside its block");
const MISCOUNTED: Error = Error::Corrupt("the patches do not have their stated length");

/// Frozen: the coders of a factor stream, by their numbers in the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FactorCoder {
    /// Numbers in columns, not coded.
    Plain = 0,
    /// One adaptive context for each symbol. It is the coder of release 0.1.0, and is only decoded.
    Legacy = 1,
    /// Several contexts mixed: the smallest, and the slowest.
    Mixed = 2,
    /// Static tables, made for each part of the list.
    Tabled = 3,
}

/// What a block's directory says of its factors.
#[derive(Clone, Copy)]
pub struct FactorCounts {
    pub factors: usize,
    pub diff_bytes: usize,
}

impl FactorCoder {
    pub fn from_number(number: u8) -> Result<Self> {
        match number {
            0 => Ok(Self::Plain),
            1 => Ok(Self::Legacy),
            2 => Ok(Self::Mixed),
            3 => Ok(Self::Tabled),
            _ => Err(Error::Unsupported { what: "factor coder", number: number.into() }),
        }
    }

    pub fn encode(self, factored: &Factored, block_len: usize) -> Result<Vec<u8>> {
        let (coder, count) = (BitEncoder::new(), factored.factors.len());
        match self {
            Self::Plain => plain::encode(factored),
            Self::Legacy => Err(Error::Internal("the legacy factor coder only decodes")),
            Self::Mixed => encode(Mixed::new(coder, count)?, factored, block_len)?.coder.finish(),
            Self::Tabled => tabled::encode(factored),
        }
    }

    /// The factors are in order and lie within the block. Their sources are not checked.
    pub fn decode(
        self,
        coded: &[u8],
        rule: DiffRule,
        counts: FactorCounts,
        block_len: usize,
    ) -> Result<Factored> {
        let coder = BitDecoder::new(coded);
        match self {
            Self::Plain => plain::decode(coded, rule, counts, block_len),
            Self::Legacy => decode(Legacy::new(coder, counts.factors)?, rule, counts, block_len),
            Self::Mixed => decode(Mixed::new(coder, counts.factors)?, rule, counts, block_len),
            Self::Tabled => tabled::decode(coded, rule, counts, block_len),
        }
    }

    /// The memory of the model, the factors and the diffs, in either direction.
    pub fn memory(self, counts: FactorCounts) -> u64 {
        let traces = counts.factors as u64 * size_of::<Trace>() as u64;
        let model = match self {
            Self::Plain => traces,
            Self::Legacy => traces + legacy::memory(counts.factors) as u64,
            Self::Mixed => traces + mixed::memory(counts.factors) as u64,
            Self::Tabled => tabled::memory(counts),
        };
        model + counts.factors as u64 * size_of::<BlockFactor>() as u64 + counts.diff_bytes as u64
    }
}

fn encode<P: Predictor>(predictor: P, factored: &Factored, block_len: usize) -> Result<P> {
    let mut model = Model::new(predictor, factored.rule, factored.factors.len(), block_len)?;
    let (mut diffs, mut diff) = (&factored.diffs[..], [0; 255]);
    for &factor in &factored.factors {
        let most = diffs.len().min(factored.rule.longest.into());
        diff[..most].copy_from_slice(&diffs[..most]);
        diffs = &diffs[model.code(Some(factor), &mut diff)?.1..];
    }
    Ok(model.predictor)
}

fn decode(
    predictor: impl Predictor,
    rule: DiffRule,
    counts: FactorCounts,
    block_len: usize,
) -> Result<Factored> {
    let mut model = Model::new(predictor, rule, counts.factors, block_len)?;
    let (factors, diffs) =
        (memory::with_capacity(counts.factors)?, memory::with_capacity(counts.diff_bytes)?);
    let mut factored = Factored { factors, rule, diffs };
    let mut diff = [0; 255];
    for _ in 0..counts.factors {
        let (factor, diff_len) = model.code(None, &mut diff)?;
        model.predictor.coder().check()?;
        if diff_len > counts.diff_bytes - factored.diffs.len() {
            return Err(MISCOUNTED);
        }
        factored.factors.try_push(factor)?;
        factored.diffs.try_extend(&diff[..diff_len])?;
    }
    if factored.diffs.len() == counts.diff_bytes { Ok(factored) } else { Err(MISCOUNTED) }
}
