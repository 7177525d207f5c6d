//! The coders of a chunk of bytes, behind their numbers in the format.

use super::{Effort, bwt, legacy, lz, mixing, nucleotide, zstd};
use crate::error::{Error, Result};
use crate::parallel::Team;
use crate::progress::Tick;

/// Frozen: the longest chunk.
pub const MAX_CHUNK: usize = 64 << 20;

/// Frozen: the number by which a block names the coder of a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coder {
    Stored = 0,
    Zstd = 1,
    Nucleotide = 2,
    /// This and the next are the coders of release 0.1.0. They are only decoded.
    LegacyBwt = 3,
    LegacyLz = 4,
    Mixing = 5,
    Bwt = 6,
    Lz = 7,
}

/// A coder with the encoder's settings for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Store,
    /// zstd's level 3 with less to search and fewer matches to decode.
    QuickZstd,
    Zstd {
        level: u8,
    },
    /// zstd with a dense search for distant matches, which its usual one gives up on in random bytes.
    FarZstd {
        level: u8,
    },
    /// The nucleotide coder without a model: two bits a base.
    PackBases,
    Nucleotide(Effort),
    Bwt(Effort),
    Lz(Effort),
    Mixing(Effort),
}

impl Method {
    /// The coder and its output, or `None` if the chunk is best stored.
    pub fn encode(self, chunk: &[u8], team: &Team, tick: Tick) -> Result<Option<(Coder, Vec<u8>)>> {
        let at_once = |coded| tick(chunk.len()).and(coded);
        let (coder, coded) = match self {
            Self::Store => return tick(chunk.len()).map(|()| None),
            Self::QuickZstd => {
                (Coder::Zstd, Some(at_once(zstd::encode_quick(chunk, team.spares))?))
            }
            Self::Zstd { level } => {
                (Coder::Zstd, Some(at_once(zstd::encode(chunk, level, team.spares))?))
            }
            Self::FarZstd { level } => {
                (Coder::Zstd, Some(at_once(zstd::encode_far(chunk, level, team.spares))?))
            }
            Self::PackBases => (Coder::Nucleotide, Some(nucleotide::encode(chunk, None, tick)?)),
            Self::Nucleotide(effort) => {
                (Coder::Nucleotide, Some(nucleotide::encode(chunk, Some(effort), tick)?))
            }
            Self::Bwt(effort) => (Coder::Bwt, bwt::encode(chunk, effort, team, tick)?),
            Self::Lz(effort) => (Coder::Lz, lz::encode(chunk, effort, tick)?),
            Self::Mixing(effort) => (Coder::Mixing, mixing::encode(chunk, effort, tick)?),
        };
        Ok(coded.filter(|coded| coded.len() < chunk.len()).map(|coded| (coder, coded)))
    }

    /// The same coder at its lower effort, for a trial.
    pub fn fast(self) -> Self {
        match self {
            Self::Nucleotide(_) => Self::Nucleotide(Effort::Normal),
            Self::Bwt(_) => Self::Bwt(Effort::Normal),
            Self::Lz(_) => Self::Lz(Effort::Normal),
            _ => self,
        }
    }

    /// Roughly how long a byte takes, relative to the other methods of one level.
    pub fn slowness(self) -> usize {
        match self {
            Self::Store => 0,
            Self::PackBases | Self::Nucleotide(_) => 1,
            Self::QuickZstd | Self::Zstd { .. } | Self::FarZstd { .. } | Self::Bwt(_) => 4,
            Self::Lz(_) | Self::Mixing(_) => 16,
        }
    }

    /// The most memory that coding `len` bytes takes, with the output, or that decoding them does.
    pub fn memory(self, len: usize) -> u64 {
        match self {
            Self::Store => 0,
            Self::QuickZstd => zstd::encode_memory(len, zstd::QUICK_LEVEL),
            Self::Zstd { level } => zstd::encode_memory(len, level),
            Self::FarZstd { level } => zstd::encode_memory(len, level) + zstd::far_memory(len),
            Self::PackBases => {
                nucleotide::encode_memory(len, None).max(Coder::Nucleotide.memory(len))
            }
            Self::Nucleotide(effort) => {
                nucleotide::encode_memory(len, Some(effort)).max(Coder::Nucleotide.memory(len))
            }
            Self::Bwt(effort) => bwt::encode_memory(len, effort).max(Coder::Bwt.memory(len)),
            Self::Lz(_) => lz::encode_memory(len).max(Coder::Lz.memory(len)),
            Self::Mixing(effort) => {
                mixing::encode_memory(len, effort).max(Coder::Mixing.memory(len))
            }
        }
    }
}

impl Coder {
    pub fn from_number(number: u8) -> Result<Self> {
        let known = [
            Self::Stored,
            Self::Zstd,
            Self::Nucleotide,
            Self::LegacyBwt,
            Self::LegacyLz,
            Self::Mixing,
            Self::Bwt,
            Self::Lz,
        ];
        let unknown = Error::Unsupported { what: "coder", number: number.into() };
        known.into_iter().find(|&coder| coder as u8 == number).ok_or(unknown)
    }

    /// Fills `out`. For a stored chunk, `coded` must be as long as `out`.
    pub fn decode(self, coded: &[u8], out: &mut [u8], team: &Team, tick: Tick) -> Result<()> {
        match self {
            Self::Stored => out.copy_from_slice(coded),
            Self::Zstd => zstd::decode(coded, out, team.spares)?,
            Self::LegacyBwt => return legacy::bwt::decode(coded, out, tick),
            Self::Bwt => return bwt::decode(coded, out, team, tick),
            Self::LegacyLz => return legacy::lz::decode(coded, out, tick),
            Self::Lz => return lz::decode(coded, out, tick),
            Self::Nucleotide => return nucleotide::decode(coded, out, tick),
            Self::Mixing => return mixing::decode(coded, out, tick),
        }
        tick(out.len())
    }

    /// The most memory that decoding `len` bytes takes, without the output.
    pub fn memory(self, len: usize) -> u64 {
        match self {
            Self::Stored => 0,
            Self::Zstd => zstd::DECODE_MEMORY,
            Self::Nucleotide => nucleotide::decode_memory(len),
            Self::LegacyBwt => legacy::bwt::decode_memory(len),
            Self::Bwt => bwt::decode_memory(len),
            Self::LegacyLz => legacy::lz::decode_memory(len),
            Self::Lz => lz::decode_memory(len),
            Self::Mixing => mixing::decode_memory(len),
        }
    }
}
