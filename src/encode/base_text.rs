//! The text of the delta bases, held so that the parser need not follow factors to compare with it.
//!
//! If the segments that are in use outgrow their memory, they are *packed*: cut into short pieces that zstd codes
//! one by one. A piece decodes in microseconds, where a chunk of the archive takes milliseconds.

use std::ops::Range;

use crate::coder::{Coder, Method};
use crate::error::Result;
use crate::history::Cache;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::workspace::{Spares, Workspace};

/// The length of a piece. Prose packs to two fifths.
const PIECE: usize = 16 << 10;

/// The memory for the pieces that were read last, and for zstd's tables.
const UNPACKED: u64 = 1 << 20;
const TABLES: u64 = 1 << 20;

struct Held {
    text: Range<i64>,
    /// The text, or if there are `ends`, its pieces in turn.
    bytes: Vec<u8>,
    ends: Vec<u32>,
    /// When it was last hit.
    used: u64,
}

pub struct BaseText {
    /// In the order of the text.
    held: Vec<Held>,
    unpacked: Cache<Vec<u8>>,
    workspace: Workspace,
    /// It counts the segments of the new text.
    clock: u64,
}

impl Default for BaseText {
    fn default() -> Self {
        let workspace = Workspace::new();
        workspace.set_room(TABLES);
        Self { held: Vec::new(), unpacked: Cache::new(UNPACKED), workspace, clock: 0 }
    }
}

impl BaseText {
    pub fn memory(&self) -> u64 {
        let packing =
            if self.held.iter().all(|it| it.ends.is_empty()) { 0 } else { UNPACKED + TABLES };
        packing + self.held.iter().map(|held| held.bytes.len() as u64).sum::<u64>()
    }

    #[inline]
    fn find(&self, abs_offset: i64) -> Option<usize> {
        let next = self.held.partition_point(|held| held.text.end <= abs_offset);
        self.held.get(next).filter(|held| held.text.start <= abs_offset).map(|_| next)
    }

    pub fn holds(&self, abs_offset: i64) -> bool {
        self.find(abs_offset).is_some()
    }

    /// Turns to the next segment of the new text.
    pub fn tick(&mut self) {
        self.clock += 1;
    }

    /// Notes that the segment at `abs_offset` is in use, and returns whether it is held.
    pub fn touch(&mut self, abs_offset: i64) -> bool {
        self.find(abs_offset).map(|found| self.held[found].used = self.clock).is_some()
    }

    /// Makes room for `len` more bytes, and returns whether there is any. Within `ample` bytes everything stays.
    /// Beyond that the segments that are out of use go, and the others may take up to `most` once they are packed.
    pub fn make_room(&mut self, len: u64, (ample, most): (u64, u64)) -> Result<bool> {
        while self.memory() + len > ample
            && let Some(oldest) = (0..self.held.len()).min_by_key(|&at| self.held[at].used)
            && (self.held[oldest].used + 1 < self.clock || most == ample)
        {
            self.held.remove(oldest);
        }
        while self.memory() + len > most {
            let plain = self.held.iter_mut().filter(|held| held.ends.is_empty());
            let Some(oldest) = plain.min_by_key(|held| held.used) else { return Ok(false) };
            oldest.pack(&Team::ALONE.with_spares(Spares(Some(&self.workspace))))?;
        }
        Ok(true)
    }

    pub fn insert(&mut self, abs_offset: i64, bytes: Vec<u8>) -> Result<()> {
        let text = abs_offset..abs_offset + bytes.len() as i64;
        self.held.try_reserve(1)?;
        let at = self.held.partition_point(|held| held.text.start < abs_offset);
        self.held.insert(at, Held { text, bytes, ends: Vec::new(), used: self.clock });
        Ok(())
    }

    /// A stretch of text that holds `abs_offset`, and the index of that byte in it.
    #[inline]
    pub fn around(&mut self, abs_offset: i64) -> Option<Result<(&[u8], usize)>> {
        let held = &self.held[self.find(abs_offset)?];
        let index = (abs_offset - held.text.start) as usize;
        if held.ends.is_empty() {
            return Some(Ok((&held.bytes, index)));
        }
        let (number, spares) = (index / PIECE, Spares(Some(&self.workspace)));
        let unpack = || held.piece(number, &Team::ALONE.with_spares(spares)).map(|it| (it, PIECE));
        let piece = self.unpacked.get((held.text.start as u64, number), unpack);
        Some(piece.map(|piece| (&piece[..], index % PIECE)))
    }
}

impl Held {
    fn pack(&mut self, team: &Team) -> Result<()> {
        let mut packed = Vec::new();
        for piece in self.bytes.chunks(PIECE) {
            let coded = Method::Zstd { level: 1 }.encode(piece, team, &|_| Ok(()))?;
            packed.try_extend(coded.as_ref().map_or(piece, |(_, coded)| coded))?;
            self.ends.try_push(packed.len() as u32)?;
        }
        memory::copy(&packed).map(|packed| self.bytes = packed)
    }

    fn piece(&self, number: usize, team: &Team) -> Result<Vec<u8>> {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        let coded = &self.bytes[start as usize..self.ends[number] as usize];
        let left = (self.text.end - self.text.start) as usize - number * PIECE;
        let mut piece = memory::zeroed(left.min(PIECE))?;
        let coder = if coded.len() == piece.len() { Coder::Stored } else { Coder::Zstd };
        coder.decode(coded, &mut piece, team, &|_| Ok(())).map(|()| piece)
    }
}
