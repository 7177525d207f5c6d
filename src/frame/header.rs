//! The header of a frame.

use super::Window;
use crate::checksum::{xxh3, xxh3_with_seed};
use crate::error::{Error, Result};
use crate::memory::TryGrow;
use crate::wire::{Cursor, put_wide_varint};

/// Frozen: what a frame starts with.
pub const MAGIC: [u8; 4] = *b"\x8cLFS";
pub const VERSION: u8 = 1;

/// The most bytes in a frame header.
pub const MAX_FRAME_HEADER: usize = 28;

/// Frozen: in the flags byte, the reference's form is below this bit, and the frame's kind starts at it.
const KIND_SHIFT: u8 = 3;

/// What a frame's blocks may copy from, and how they can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    /// The window is a distance.
    Sliding = 0,
    /// A far frame without snapshots, whose restarts keep no text. It is only decoded.
    LegacyFar = 1,
    /// A far frame with paged blocks and an index, and without snapshots.
    Seekable = 2,
    /// A seekable frame of one entry, which starts an archive. This and the next are only decoded.
    FirstEntry = 3,
    /// A seekable frame whose history is all the archive's frames before it.
    LaterEntry = 4,
    /// The window is a budget for the history in parsed form, which reaches any distance.
    Far = 5,
    /// Like the frames of one entry, but for any number. Their blocks have anchors, and their index is a commit.
    FirstBatch = 6,
    LaterBatch = 7,
}

impl FrameKind {
    pub fn is_paged(self) -> bool {
        self == Self::Seekable || self.is_archive()
    }

    /// Whether its history restarts when the new data outgrows the window.
    pub fn has_budget(self) -> bool {
        matches!(self, Self::Far | Self::LegacyFar | Self::Seekable)
    }

    /// Frozen: how much of the last block's text a restart keeps, when the budget has been charged
    /// `sum`. The kept text fits in the memory that the restart frees.
    pub fn kept_by_restart(self, window: Window, last_text: usize, sum: u64) -> usize {
        let most = if self == Self::Far { sum.min(window.bytes()) / 2 } else { 0 };
        most.min(last_text as u64) as usize
    }

    pub fn is_archive(self) -> bool {
        matches!(self, Self::FirstEntry | Self::LaterEntry) || self.is_batch()
    }

    pub fn is_batch(self) -> bool {
        matches!(self, Self::FirstBatch | Self::LaterBatch)
    }

    /// Whether it continues an archive.
    pub fn is_later(self) -> bool {
        matches!(self, Self::LaterEntry | Self::LaterBatch)
    }
}

/// How the history holds a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain = 1,
    /// Without line breaks and in upper case, as the filter leaves sequence.
    Flattened = 3,
    /// Flattened, and then plain.
    Both = 7,
}

/// The data that a patch was made against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReferenceId {
    pub length: u64,
    pub hash: u64,
    pub form: Form,
}

#[derive(Clone, Copy, Debug)]
pub struct FrameHeader {
    pub kind: FrameKind,
    pub window: Window,
    pub reference: Option<ReferenceId>,
}

impl FrameHeader {
    /// Appends the header, and returns the seed of the first block's check.
    pub fn write(&self, out: &mut Vec<u8>) -> Result<u64> {
        let start = out.len();
        let form = self.reference.map_or(0, |reference| reference.form as u8);
        out.try_extend(&MAGIC)?;
        out.try_extend(&[VERSION, (self.kind as u8) << KIND_SHIFT | form, self.window.code()])?;
        if let Some(reference) = self.reference {
            put_wide_varint(out, reference.length)?;
            out.try_extend(&reference.hash.to_le_bytes())?;
        }
        if self.kind.is_paged() { put_check(out, start, 0) } else { Ok(xxh3(&out[start..])) }
    }

    /// Reads what follows the magic number and the version; `start` points at the magic number. Also
    /// returns the seed of the first block's check.
    pub(super) fn read(cursor: &mut Cursor, start: Cursor) -> Result<(Self, u64)> {
        use FrameKind::*;
        let flags = cursor.byte()?;
        let unknown = Error::Unsupported { what: "frame flags", number: flags.into() };
        let kinds =
            [Sliding, LegacyFar, Seekable, FirstEntry, LaterEntry, Far, FirstBatch, LaterBatch];
        let kind = *kinds.get(usize::from(flags >> KIND_SHIFT)).ok_or(unknown)?;
        let form = match flags % (1 << KIND_SHIFT) {
            0 => None,
            number => {
                let forms = [Form::Plain, Form::Flattened, Form::Both];
                let form = forms.into_iter().find(|&form| form as u8 == number);
                Some(form.filter(|_| !kind.is_archive()).ok_or(unknown)?)
            }
        };
        let window = Window::from_code(cursor.byte()?)?;
        let mut reference = None;
        if let Some(form) = form {
            let (length, hash) = (cursor.wide_varint()?, u64::from_le_bytes(cursor.array()?));
            reference = Some(ReferenceId { length, hash, form });
        }
        let seed = match kind.is_paged() {
            true => read_check(cursor, start, 0)?,
            false => xxh3(cursor.since(start)),
        };
        Ok((Self { kind, window, reference }, seed))
    }
}

pub(super) const MISPLACED: Error =
    Error::Corrupt("a header is damaged, or a block is missing or out of place");

/// Appends the check of the bytes from `start` on, and returns their whole hash.
pub(super) fn put_check(out: &mut Vec<u8>, start: usize, seed: u64) -> Result<u64> {
    let hash = xxh3_with_seed(&out[start..], seed);
    out.try_extend(&(hash as u32).to_le_bytes()).map(|()| hash)
}

/// Reads the check of the bytes from `start` to `cursor`, and returns their whole hash.
pub(super) fn read_check(cursor: &mut Cursor, start: Cursor, seed: u64) -> Result<u64> {
    let hash = xxh3_with_seed(cursor.since(start), seed);
    if u32::from_le_bytes(cursor.array()?) == hash as u32 { Ok(hash) } else { Err(MISPLACED) }
}
