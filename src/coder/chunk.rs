//! The coders of a chunk of bytes, behind their numbers in the format.

use super::zstd;
use crate::error::{Error, Result};
use crate::progress::Tick;

/// The longest chunk.
pub const MAX_CHUNK: usize = 64 << 20;

/// What a decoder must know of how a chunk was coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coder {
    Stored = 0,
    Zstd = 1,
}

/// A coder with the encoder's settings for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Store,
    Zstd { level: u8 },
}

impl Method {
    /// The coder and its output, or `None` if the chunk is best stored.
    pub fn encode(self, chunk: &[u8], tick: Tick) -> Result<Option<(Coder, Vec<u8>)>> {
        let coded = match self {
            Self::Store => None,
            Self::Zstd { level } => Some((Coder::Zstd, zstd::encode(chunk, level)?)),
        };
        tick(chunk.len())?;
        Ok(coded.filter(|(_, coded)| coded.len() < chunk.len()))
    }

    /// The most memory that coding `len` bytes takes, with the output.
    pub fn memory(self, len: usize) -> u64 {
        match self {
            Self::Store => 0,
            Self::Zstd { level } => zstd::encode_memory(len, level),
        }
    }
}

impl Coder {
    pub fn from_number(number: u8) -> Result<Self> {
        let known = [Self::Stored, Self::Zstd];
        let unknown = Error::Unsupported { what: "coder", number: number.into() };
        known.into_iter().find(|&coder| coder as u8 == number).ok_or(unknown)
    }

    /// Fills `out`. A stored chunk has its length.
    pub fn decode(self, coded: &[u8], out: &mut [u8], tick: Tick) -> Result<()> {
        match self {
            Self::Stored => out.copy_from_slice(coded),
            Self::Zstd => zstd::decode(coded, out)?,
        }
        tick(out.len())
    }

    /// The most memory that decoding `len` bytes takes, without the output.
    pub fn memory(self, _len: usize) -> u64 {
        match self {
            Self::Stored => 0,
            Self::Zstd => zstd::DECODE_MEMORY,
        }
    }
}
