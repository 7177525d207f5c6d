//! Checkpoints: the running value of a block's checksum at even intervals.
//!
//! With them a decoder hands out the start of a block, verified, while it still rebuilds the rest.

use crate::checksum::Xxh3;
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::wire::Cursor;

/// Frozen: the interval is a power of two between these.
const MIN_BITS: u8 = 16;
const MAX_BITS: u8 = 27;

/// The encoder's shortest interval, which is about what a processor's cache holds.
const USUAL_BITS: u8 = 19;

/// The encoder spends at most this fraction of a payload on checkpoints.
const PAYLOAD_DIVISOR: usize = 2000;

pub const MISMATCH: Error = Error::Corrupt("a block fails its checksum");

/// The low four bytes of the XXH3 of the decoded bytes up to each multiple of `1 << bits` that lies
/// inside the block.
#[derive(Default)]
pub struct Checkpoints {
    bits: u8,
    checks: Vec<u32>,
}

impl Checkpoints {
    pub fn is_empty(&self) -> bool {
        self.checks.is_empty()
    }

    /// Doubles the interval until a payload of `len` bytes can afford the checkpoints.
    pub fn thinned(mut self, len: usize) -> Self {
        while size_of_val(&self.checks[..]) > len / PAYLOAD_DIVISOR {
            let mut is_kept = true;
            self.checks.retain(|_| (is_kept = !is_kept, is_kept).1);
            self.bits += 1;
        }
        self
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<()> {
        out.try_push(self.bits)?;
        self.checks.iter().try_for_each(|check| out.try_extend(&check.to_le_bytes()))
    }

    pub(super) fn read(cursor: &mut Cursor, decoded_len: usize) -> Result<Self> {
        let bits = cursor.byte()?;
        if !(MIN_BITS..=MAX_BITS).contains(&bits) || decoded_len <= 1 << bits {
            return Err(Error::Corrupt("a block's checkpoints have an impossible interval"));
        }
        let (checks, _) = cursor.bytes(4 * ((decoded_len - 1) >> bits))?.as_chunks();
        Ok(Self { bits, checks: memory::collect(checks.iter().copied().map(u32::from_le_bytes))? })
    }
}

/// The checksum of a block's decoded bytes, as they come.
pub struct Checksum {
    hasher: Xxh3,
    len: usize,
    passed: Checkpoints,
}

impl Checksum {
    /// The encoder's checksum, with checkpoints at its shortest interval.
    pub fn new() -> Self {
        Self::with_bits(USUAL_BITS)
    }

    /// A checksum whose checkpoints have the same interval as `stated`.
    pub fn like(stated: &Checkpoints) -> Self {
        Self::with_bits(if stated.is_empty() { usize::BITS as u8 - 1 } else { stated.bits })
    }

    fn with_bits(bits: u8) -> Self {
        Self { hasher: Xxh3::new(), len: 0, passed: Checkpoints { bits, checks: Vec::new() } }
    }

    /// The bytes so far.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn update(&mut self, mut bytes: &[u8]) -> Result<()> {
        let interval = 1 << self.passed.bits;
        while !bytes.is_empty() {
            // A checkpoint is passed only when a byte follows it.
            if self.len > 0 && self.len.is_multiple_of(interval) {
                self.passed.checks.try_push(self.hasher.digest() as u32)?;
            }
            let (part, rest) = bytes.split_at(bytes.len().min(interval - self.len % interval));
            self.hasher.update(part);
            (self.len, bytes) = (self.len + part.len(), rest);
        }
        Ok(())
    }

    /// How many bytes are verified by the checkpoints passed so far.
    pub fn verified(&self, stated: &Checkpoints) -> usize {
        let pairs = self.passed.checks.iter().zip(&stated.checks);
        pairs.take_while(|(passed, stated)| passed == stated).count() << stated.bits
    }

    /// Whether all checkpoints that have been passed are as stated.
    pub fn agrees(&self, stated: &Checkpoints) -> bool {
        // Comparing slices calls `memcmp`, which in glibc takes a hundred cycles on the address of an empty one.
        self.passed.checks.is_empty() || stated.checks.starts_with(&self.passed.checks)
    }

    pub fn digest(&self) -> u64 {
        self.hasher.digest()
    }

    pub fn into_checkpoints(self) -> Checkpoints {
        self.passed
    }
}
