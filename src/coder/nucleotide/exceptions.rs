//! Exceptions: takes everything that is not a base out of a chunk, and puts it back.
//!
//! An exception starts and ends with a byte that is not a base. Its position and length go to one side
//! stream, and its bytes to another. The side streams are usually tiny, and zstd codes them.

use crate::block::is_base;
use crate::coder::zstd;
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::wire::{Cursor, put_varint};
use crate::workspace::Spares;

/// An exception ends only at this many bases in a row. Fewer, as in the words of a header, cost less as
/// bytes than as another entry in `places`. This also keeps `places` shorter than the chunk plus two bytes.
const MIN_BASES: usize = 4;

/// The level for the side streams: beyond it, a chunk that is not DNA at all gets slow.
const ZSTD_LEVEL: u8 = 3;

/// The frozen frames hold this wording.
const MISPLACED: Error = Error::Corrupt("the interruptions of a DNA chunk do not fit it");

pub struct Exceptions {
    /// For each exception, the bases since the last one and its own length.
    places: Vec<u8>,
    bytes: Vec<u8>,
}

impl Exceptions {
    /// The exceptions of `chunk`, and the bases between them.
    pub fn remove(chunk: &[u8]) -> Result<(Self, Vec<u8>)> {
        let mut found = Self { places: Vec::new(), bytes: Vec::new() };
        let mut bases = memory::with_capacity(chunk.len())?;
        let mut rest = chunk;
        loop {
            let gap = leading_bases(rest);
            bases.try_extend(&rest[..gap])?;
            rest = &rest[gap..];
            if rest.is_empty() {
                return Ok((found, bases));
            }
            let mut len = 1;
            while let Some(next) =
                rest[len..].iter().take(MIN_BASES).position(|&byte| !is_base(byte))
            {
                len += next + 1;
            }
            put_varint(&mut found.places, gap)?;
            put_varint(&mut found.places, len)?;
            found.bytes.try_extend(&rest[..len])?;
            rest = &rest[len..];
        }
    }

    /// The bytes that the exceptions take in the chunk.
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Spreads the bases, which fill `chunk` after its first [`Self::len`] bytes, over the whole.
    pub fn restore(&self, chunk: &mut [u8]) -> Result<()> {
        let mut places = Cursor::new(&self.places, MISPLACED);
        let mut bytes = Cursor::new(&self.bytes, MISPLACED);
        let mut done = 0;
        while !places.rest().is_empty() {
            let bases = done + bytes.rest().len();
            let gap = places.varint(chunk.len() - bases)?;
            chunk.copy_within(bases..bases + gap, done);
            let exception = bytes.bytes(places.varint(usize::MAX)?)?;
            chunk[done + gap..][..exception.len()].copy_from_slice(exception);
            done += gap + exception.len();
        }
        if bytes.rest().is_empty() { Ok(()) } else { Err(MISPLACED) }
    }

    pub fn write(&self, coded: &mut Vec<u8>) -> Result<()> {
        for stream in [&self.places, &self.bytes] {
            put_varint(coded, stream.len())?;
            if !stream.is_empty() {
                let shrunk = zstd::encode(stream, ZSTD_LEVEL, Spares(None))?;
                let shorter = if shrunk.len() < stream.len() { &shrunk } else { stream };
                put_varint(coded, shorter.len())?;
                coded.try_extend(shorter)?;
            }
        }
        Ok(())
    }

    /// Reads the exceptions of a chunk of `len` bytes.
    pub fn read(coded: &mut Cursor, len: usize) -> Result<Self> {
        Ok(Self { places: read_stream(coded, len + 2)?, bytes: read_stream(coded, len)? })
    }

    /// The most that [`Self::remove`] and [`Self::write`] allocate, apart from the output.
    pub fn encode_memory(len: usize) -> u64 {
        // The streams together are at most 1.2 times the chunk, and a growing vector briefly takes
        // three times its length.
        5 * len as u64 + zstd::encode_memory(len + 2, ZSTD_LEVEL)
    }

    /// The most that [`Self::read`] allocates.
    pub fn decode_memory(len: usize) -> u64 {
        2 * len as u64 + 2 + zstd::DECODE_MEMORY
    }
}

fn read_stream(coded: &mut Cursor, max_len: usize) -> Result<Vec<u8>> {
    let mut stream = memory::zeroed(coded.varint(max_len)?)?;
    if !stream.is_empty() {
        match coded.counted_bytes()? {
            stored if stored.len() == stream.len() => stream.copy_from_slice(stored),
            shrunk => zstd::decode(shrunk, &mut stream, Spares(None))?,
        }
    }
    Ok(stream)
}

/// The number of bases that `bytes` starts with.
fn leading_bases(bytes: &[u8]) -> usize {
    // A test without an early exit compiles to vector code.
    let all_bases = |block: &&[u8; 32]| block.iter().fold(true, |all, &byte| all & is_base(byte));
    let whole = 32 * bytes.as_chunks().0.iter().take_while(all_bases).count();
    whole + bytes[whole..].iter().take_while(|&&byte| is_base(byte)).count()
}
