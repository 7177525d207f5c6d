//! The DNA coder, for chunks that are mostly the letters A, C, G and T.
//!
//! Any other bytes are exceptions, which go to side streams, so every chunk comes back exactly. The
//! bases are then packed in two bits each, or range-coded under a hidden Markov model of codons. The
//! thorough effort mixes several of those with approximate match models. `docs/format/nucleotide.md`
//! specifies the stream.

mod base;
mod codons;
mod exceptions;
mod matches;
mod normal;
#[cfg(test)]
mod tests;
mod thorough;

use self::exceptions::Exceptions;
use self::matches::MatchModel;
use self::normal::NormalModel;
use self::thorough::ThoroughModel;
use super::Effort;
use super::arithmetic::{BitCoder, BitDecoder, BitEncoder};
use crate::error::{Error, Result};
use crate::kernel::{Cpu, Isa, Job};
use crate::memory::TryGrow;
use crate::progress::Tick;
use crate::wire::Cursor;

/// Frozen: the bases between changes of the learning rate. The normal model finds the reading frame
/// anew twice in each block, for about five bits.
const BLOCK_LEN: usize = 1 << 14;

/// More than the tables of either model that do not grow with the chunk.
const MODEL_MEMORY: u64 = 256 << 10;

/// Frozen: the first byte of a stream: two bits a base, or the model of either effort.
const PACKED: u8 = 0;
const NORMAL: u8 = 1;
const THOROUGH: u8 = 2;

/// Codes a chunk. Without an effort, its bases are only packed.
pub fn encode(chunk: &[u8], effort: Option<Effort>, tick: Tick) -> Result<Vec<u8>> {
    let (exceptions, mut bases) = Exceptions::remove(chunk)?;
    let mut coded = Vec::new();
    coded.try_push(match effort {
        None => PACKED,
        Some(Effort::Normal) => NORMAL,
        Some(Effort::Thorough) => THOROUGH,
    })?;
    exceptions.write(&mut coded)?;
    if let Some(effort) = effort {
        let job = Modelling { effort, coder: BitEncoder::new(), bases: &mut bases, tick };
        coded.try_extend(&Cpu::detect().run(job)?.finish()?)?;
        tick(exceptions.len())?;
    } else {
        base::pack(&bases, &mut coded)?;
        tick(chunk.len())?;
    }
    Ok(coded)
}

pub fn decode(coded: &[u8], out: &mut [u8], tick: Tick) -> Result<()> {
    let mut coded = Cursor::new(coded, Error::Corrupt("a DNA chunk ends early"));
    let effort = match coded.byte()? {
        PACKED => None,
        NORMAL => Some(Effort::Normal),
        THOROUGH => Some(Effort::Thorough),
        number => return Err(Error::Unsupported { what: "DNA model", number: number.into() }),
    };
    let exceptions = Exceptions::read(&mut coded, out.len())?;
    let bases = &mut out[exceptions.len()..];
    if let Some(effort) = effort {
        let job = Modelling { effort, coder: BitDecoder::new(coded.rest()), bases, tick };
        Cpu::detect().run(job)?;
    } else {
        base::unpack(coded.rest(), bases)?;
        tick(bases.len())?;
    }
    exceptions.restore(out)?;
    tick(exceptions.len())
}

/// The most memory that encoding `len` bytes takes, with the output.
pub fn encode_memory(len: usize, effort: Option<Effort>) -> u64 {
    // The output stays under 1.2 times the chunk, and briefly takes three times its length while it grows.
    let model = if effort == Some(Effort::Thorough) { MatchModel::memory(len) as u64 } else { 0 };
    Exceptions::encode_memory(len) + model + MODEL_MEMORY + 4 * len as u64
}

/// The most memory that decoding `len` bytes takes, without the output.
pub fn decode_memory(len: usize) -> u64 {
    Exceptions::decode_memory(len) + MatchModel::memory(len) as u64 + MODEL_MEMORY
}

/// The coding of the bases by a model, in either direction.
struct Modelling<'a, C> {
    effort: Effort,
    coder: C,
    bases: &'a mut [u8],
    tick: Tick<'a>,
}

impl<C: BitCoder> Job for Modelling<'_, C> {
    type Output = Result<C>;

    #[inline(always)]
    fn run(self, math: impl Isa) -> Result<C> {
        let Self { effort, mut coder, bases, tick } = self;
        if effort == Effort::Thorough {
            let mut model = ThoroughModel::new(bases.len())?;
            for block in bases.chunks_mut(BLOCK_LEN) {
                model.code_block(math, &mut coder, block);
                coder.check()?;
                tick(block.len())?;
            }
        } else {
            let mut model = NormalModel::new()?;
            for block in bases.chunks_mut(BLOCK_LEN) {
                model.code_block(math, &mut coder, block);
                coder.check()?;
                tick(block.len())?;
            }
        }
        Ok(coder)
    }
}
