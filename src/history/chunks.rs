//! The decoded chunks of a file's residual.
//!
//! An append compares its input with text all over the archive. If the chunks that it needs outgrow their memory,
//! those that are needed again are *packed*: cut into short pieces that zstd codes one by one. Twice as many then fit,
//! and a piece decodes in microseconds where a chunk takes milliseconds.

use super::cache::Cache;
use crate::coder::{Coder, Method};
use crate::error::Result;
use crate::hash::NumberMap;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::workspace::{Spares, Workspace};

/// The length of a piece. Prose packs to 45%.
const PIECE: usize = 8 << 10;

/// Beside packed chunks, the plain ones get this fraction of the memory.
const PLAIN_DIVISOR: u64 = 6;

/// The memory for the pieces that were read last, and as much again for zstd's tables.
const UNPACKED: u64 = 512 << 10;

/// The file offset of a chunk's block, and its index there.
pub type Key = (u64, usize);

pub struct Chunks {
    pub plain: Cache<Vec<u8>>,
    packed: Option<PackedChunks>,
    /// In an append, the chunks that have been asked for, the last of them, and their bytes. Unlike what the caches
    /// hold, this does not depend on the threads.
    used: Option<NumberMap<Key, ()>>,
    last: Option<Key>,
    pub used_bytes: u64,
}

struct PackedChunks {
    chunks: Cache<Packed>,
    pieces: Cache<Vec<u8>>,
    workspace: Workspace,
    /// It is called through a pointer, so that a program which only reads is linked without zstd's encoder.
    pack: fn(&[u8], &Team) -> Result<Packed>,
}

/// The pieces of a chunk of `len` bytes in turn, and where each ends.
struct Packed {
    len: usize,
    bytes: Vec<u8>,
    ends: Vec<u32>,
}

impl Chunks {
    pub fn new(capacity: u64) -> Self {
        Self { plain: Cache::new(capacity), packed: None, used: None, last: None, used_bytes: 0 }
    }

    pub fn count_uses(&mut self) {
        self.used = Some(NumberMap::default());
    }

    /// From now on it packs, in `capacity` bytes in all.
    pub fn start_packing(&mut self, capacity: u64) {
        let (plain, workspace) = (capacity / PLAIN_DIVISOR, Workspace::new());
        self.plain.set_capacity(plain);
        workspace.set_room(UNPACKED);
        let chunks = Cache::new((capacity - plain).saturating_sub(2 * UNPACKED));
        self.packed = Some(PackedChunks { chunks, pieces: Cache::new(UNPACKED), workspace, pack });
    }

    /// Whether a chunk can be read without decoding it.
    pub fn holds(&self, key: Key) -> bool {
        self.plain.holds(key) || self.packed.as_ref().is_some_and(|it| it.chunks.holds(key))
    }

    /// Fills `out` from `offset` on in a chunk of `len` bytes, which `decode` gives if it is not held.
    #[inline]
    pub fn read(
        &mut self,
        (key, len): (Key, usize),
        (offset, out): (usize, &mut [u8]),
        decode: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<()> {
        let mut is_again = false;
        if let Some(used) = self.used.as_mut().filter(|_| self.last != Some(key)) {
            used.try_reserve(1)?;
            (is_again, self.last) = (used.insert(key, ()).is_some(), Some(key));
            self.used_bytes += if is_again { 0 } else { len as u64 };
        }
        let packed = self.packed.as_mut().filter(|packed| is_again || packed.chunks.holds(key));
        let Some(packed) = packed.filter(|it| !self.plain.holds(key) || !it.chunks.holds(key))
        else {
            let chunk = self.plain.get(key, || Ok((decode()?, len)))?;
            out.copy_from_slice(&chunk[offset..][..out.len()]);
            return Ok(());
        };
        let team = &Team::ALONE.with_spares(Spares(Some(&packed.workspace)));
        let chunk = packed.chunks.get(key, || {
            let chunk = (packed.pack)(self.plain.get(key, || Ok((decode()?, len)))?, team)?;
            let size = chunk.bytes.len() + size_of_val(&chunk.ends[..]);
            Ok((chunk, size))
        })?;
        let mut done = 0;
        while done < out.len() {
            let (number, skipped) = ((offset + done) / PIECE, (offset + done) % PIECE);
            let unpack = || chunk.piece(number, team).map(|piece| (piece, PIECE));
            // A block has at most 2^16 chunks, and a chunk 2^13 pieces.
            let piece = &packed.pieces.get((key.0, key.1 << 13 | number), unpack)?[skipped..];
            let len = piece.len().min(out.len() - done);
            out[done..done + len].copy_from_slice(&piece[..len]);
            done += len;
        }
        Ok(())
    }
}

fn pack(chunk: &[u8], team: &Team) -> Result<Packed> {
    let (mut bytes, mut ends) = (Vec::new(), Vec::new());
    for piece in chunk.chunks(PIECE) {
        let coded = Method::Zstd { level: 1 }.encode(piece, team, &|_| Ok(()))?;
        bytes.try_extend(coded.as_ref().map_or(piece, |(_, coded)| coded))?;
        ends.try_push(bytes.len() as u32)?;
    }
    Ok(Packed { len: chunk.len(), bytes: memory::copy(&bytes)?, ends })
}

impl Packed {
    fn piece(&self, number: usize, team: &Team) -> Result<Vec<u8>> {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        let coded = &self.bytes[start as usize..self.ends[number] as usize];
        let mut piece = memory::zeroed(PIECE.min(self.len - number * PIECE))?;
        let coder = if coded.len() == piece.len() { Coder::Stored } else { Coder::Zstd };
        coder.decode(coded, &mut piece, team, &|_| Ok(())).map(|()| piece)
    }
}
