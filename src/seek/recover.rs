//! Decodes what can still be verified of a damaged file.
//!
//! The whole file is searched for headers, each of which has a check. A paged block states its own offsets, so each
//! one that has not moved can be placed without an index, and only the bytes that depend on a damaged part are lost.
//! An archive's catalog also places those that have moved. Any other frame is lost from its first damaged block on.

use std::io;
use std::ops::Range;

use super::sequential::FrameDecoder;
use super::unreadable::Tolerant;
use crate::archive::{Catalog, Landmarks, are_zeros, item_at};
use crate::decode::{PagedBlock, PagedDecoder};
use crate::error::{Error, Result};
use crate::frame::{
    BlockHeader, BlockKind, FrameHeader, FrameKind, Item, MAX_BLOCK, MAX_FRAME_HEADER,
};
use crate::frame::{Offsets, PAGED_HEADER, Scanner, Window};
use crate::history::{Chain, Slot};
use crate::kernel::{Cpu, common_prefix};
use crate::memory::{self, TryGrow};
use crate::progress;
use crate::settings::Settings;
use crate::storage::{self, Source};

/// A paged block is read this much at a time, or less under a memory limit.
const MAX_PIECE: u64 = 8 << 20;
const FIRST_PIECE: usize = 64 << 10;

/// Lost ranges that are no further apart than a line break count as one.
const MAX_BREAK: usize = 2;

/// The next part of the decompressed data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recovered<'a> {
    /// Bytes that were verified.
    Bytes(&'a [u8]),
    /// Bytes that are lost. More may follow at once.
    Lost {
        /// How many.
        len: u64,
    },
    /// The file cannot be read up to the next frame, or ends too early. Any number of bytes may be missing.
    /// The next frame may be an lzlfs file that was stored inside the damaged one.
    Unknown {
        /// The offset in the compressed file at which the unreadable part begins.
        offset: u64,
    },
}

/// Calls `each` with the parts of the decompressed data in order, and stops if that fails.
///
/// Damage is not an error, but a file with no trace of a frame, a missing reference and an exceeded limit
/// are. Bytes that were inserted into the file or removed from it cost the rest of their frame, unless it is an archive's.
/// The blocks of an unfinished batch are given too.
///
/// A read that fails with `EIO` or `EBADMSG` is tried again up to the next multiple of 4 KiB. If that fails
/// too, those bytes count as damaged. Any other failure of `source` is an error.
pub fn recover(
    source: &dyn Source,
    settings: &Settings,
    each: impl FnMut(Recovered) -> io::Result<()>,
) -> io::Result<()> {
    recover_range(source, 0..u64::MAX, settings, each)
}

/// Like [`recover`], for a range of the decompressed data, such as an [`Entry`](crate::Entry)'s. If a loss of unknown
/// length lies before the range, that is all that `each` gets.
pub fn recover_range(
    source: &dyn Source,
    range: Range<u64>,
    settings: &Settings,
    mut each: impl FnMut(Recovered) -> io::Result<()>,
) -> io::Result<()> {
    let mut failure = None;
    let mut each = |part: Recovered| {
        each(part).map_err(|error| failure = Some(error)).map_err(|()| Error::Cancelled)
    };
    let result = recover_to(source, range, settings, &mut each);
    failure.map_or(result.map_err(Into::into), Err)
}

/// [`recover_range`] with the library's own errors.
pub(crate) fn recover_to(
    source: &dyn Source,
    range: Range<u64>,
    settings: &Settings,
    each: &mut dyn FnMut(Recovered) -> Result<()>,
) -> Result<()> {
    let source = Tolerant::new(source);
    let result = Recovery::new(&source, range, settings, each).and_then(|mut it| it.run());
    // If no frame was found, the cause may be the bytes that could not be read.
    result.map_err(|error| source.first_error().filter(|_| error.is_damage()).unwrap_or(error))
}

struct Recovery<'r, 'a> {
    source: &'r dyn Source,
    size: u64,
    settings: Settings<'a>,
    landmarks: Landmarks,
    /// Kept from frame to frame, with what it knows of the reference.
    frames: Option<FrameDecoder<'a>>,
    each: &'r mut dyn FnMut(Recovered) -> Result<()>,
    /// The part of the output that `each` gets, and how much of all the output has been passed.
    wanted: Range<u64>,
    finished: u64,
}

impl<'r, 'a> Recovery<'r, 'a> {
    fn new(
        source: &'r dyn Source,
        wanted: Range<u64>,
        settings: &Settings<'a>,
        each: &'r mut dyn FnMut(Recovered) -> Result<()>,
    ) -> Result<Self> {
        settings.check()?;
        let size = storage::size(source)?;
        let landmarks = Landmarks::find(source, size, settings.memory_limit)?;
        let settings = *settings;
        Ok(Self { source, size, settings, landmarks, frames: None, each, wanted, finished: 0 })
    }

    fn emit(&mut self, part: Recovered) -> Result<()> {
        let len = match part {
            Recovered::Bytes(bytes) => bytes.len() as u64,
            Recovered::Lost { len } => len,
            Recovered::Unknown { .. } => 0,
        };
        let within = |offset: u64| offset.saturating_sub(self.finished).min(len);
        let (start, end) = (within(self.wanted.start), within(self.wanted.end));
        match part {
            Recovered::Unknown { .. } if self.finished < self.wanted.end => {
                // The offsets are lost from here on, so a range that is still to come cannot be found.
                if self.finished < self.wanted.start {
                    self.wanted.end = self.finished;
                }
                (self.each)(part)?
            }
            _ if start >= end => {}
            Recovered::Bytes(bytes) => {
                (self.each)(Recovered::Bytes(&bytes[start as usize..end as usize]))?
            }
            _ => (self.each)(Recovered::Lost { len: end - start })?,
        }
        self.finished = self.finished.saturating_add(len);
        progress::report(self.settings.progress, self.finished)
    }

    fn run(&mut self) -> Result<()> {
        let (mut offset, mut displaced) = (0, self.displaced_archive()?);
        while (offset < self.size || offset == 0) && self.finished < self.wanted.end {
            let item = item_at(self.source, &mut Scanner::default(), offset);
            let moved = displaced.take_if(|(chain, _)| chain.start == offset);
            let (end, is_whole) = match item {
                _ if moved.is_some() || self.landmarks.chain(offset as i64).next().is_some() => {
                    let chain = Chain { start: offset, slots: Vec::new() };
                    let (chain, end) = moved.unwrap_or((chain, Default::default()));
                    self.chain(chain, end)?
                }
                Ok((Item::Skipped(len), body)) => {
                    (body.saturating_add(len), body.saturating_add(len) <= self.size)
                }
                Ok((Item::Block(_), _)) => self.frame(offset)?,
                Err(error) if !error.is_damage() => return Err(error),
                Err(error) if offset == 0 && self.landmarks.next_start(0).is_none() => {
                    return Err(error);
                }
                Err(_) if are_zeros(self.source, offset..self.size)? => return Ok(()),
                Err(_) => (offset, false),
            };
            offset = match is_whole {
                true => end,
                false => {
                    self.emit(Recovered::Unknown { offset: end.min(self.size) })?;
                    self.landmarks.next_start(end.max(offset + 1)).unwrap_or(u64::MAX)
                }
            };
        }
        Ok(())
    }

    /// Recovers the frame at `start`, which is not seekable. Returns the offset up to which it is known,
    /// and whether that is its end.
    fn frame(&mut self, start: u64) -> Result<(u64, bool)> {
        let mut decoder =
            self.frames.take().map_or_else(|| FrameDecoder::new(&self.settings), Ok)?;
        decoder.start(start);
        let mut is_sound = true;
        let is_whole = loop {
            let (block, body) = match decoder.next_header(self.source) {
                Err(error) if error.is_damage() => break false,
                result => result?,
            };
            match is_sound.then(|| decoder.decode((self.source, self.size), (block, body))) {
                Some(Ok(())) => {
                    decoder.blocks.for_each_output(|bytes| self.emit(Recovered::Bytes(bytes)))?
                }
                Some(Err(error)) if !error.is_damage() => return Err(error),
                _ => {
                    is_sound = false;
                    self.emit(Recovered::Lost { len: block.header.decoded_len as u64 })?;
                }
            }
            if block.header.last {
                break true;
            }
        };
        decoder.blocks.forget();
        Ok((self.frames.insert(decoder).offset, is_whole))
    }

    /// If blocks have moved in the archive that holds the file's first damage: those up to its last sound index, the
    /// offsets after that, and how far it has moved.
    fn displaced_archive(&self) -> Result<Option<(Chain, (Offsets, i64))>> {
        if self.landmarks.are_all_in_place() {
            return Ok(None);
        }
        let catalog = Catalog::read(self.source, self.settings.memory_limit)?;
        let Catalog { mut runs, entries, bypassed, .. } = catalog;
        let count =
            runs.partition_point(|run| run.chain.start <= bypassed.map_or(0, |it| it.offset));
        let next = runs.get(count).map_or(u64::MAX, |run| run.chain.start);
        runs.truncate(count);
        let Some(run) = runs.pop().filter(|run| run.frame.kind.is_archive()) else {
            return Ok(None);
        };
        let (start, end) = (run.chain.start, run.end());
        let position = entries.iter().filter_map(|entry| entry.batch_end).rfind(|&it| it <= next);
        let shift =
            position.filter(|&it| it > start).map_or(0, |it| (it - start) as i64 - end.file as i64);
        let has_moved = shift != 0 || run.chain.slots.iter().any(|slot| slot.shifts != [0; 2]);
        Ok(has_moved.then_some((run.chain, (end, shift))))
    }

    /// Like [`Self::frame`], for a seekable frame or an archive. The `chain` has its blocks up to `end`, and the
    /// others lie `shift` bytes later than they say.
    fn chain(&mut self, mut chain: Chain, (mut end, shift): (Offsets, i64)) -> Result<(u64, bool)> {
        let (start, mut is_whole) = (chain.start, end.file > 0);
        for offset in self.landmarks.chain(start as i64 + shift) {
            let bytes = storage::read_vec(self.source, offset, PAGED_HEADER)?;
            // A weak sector can fail after it has been read once.
            let Ok(header) = BlockHeader::read_paged(&bytes) else { continue };
            let at = header.paging.at;
            // The blocks that are missing before it must have had room in the file.
            let most = at
                .file
                .checked_sub(end.file)
                .map(|gap| (gap / PAGED_HEADER as u64).saturating_mul(MAX_BLOCK as u64));
            let (output, text) = (at.output.checked_sub(end.output), at.text.checked_sub(end.text));
            if text.is_some() && text <= output && output <= most {
                (end, is_whole) = (header.end(), header.kind == BlockKind::Index);
                if !is_whole {
                    chain.slots.try_push(Slot { at, end, shifts: [shift; 2] })?;
                }
            }
        }
        // Without its header the frame is read as if it had no reference, so any copy from one is lost.
        let header = Scanner::frame_header(storage::read_some(
            self.source,
            start,
            &mut [0; MAX_FRAME_HEADER],
        )?);
        let unknown =
            FrameHeader { kind: FrameKind::Seekable, window: Window::MIN, reference: None };
        let frame = header.map_or(unknown, |(frame, _)| frame);
        let piece =
            self.settings.memory_limit.map_or(MAX_PIECE, |limit| (limit / 32).clamp(1, MAX_PIECE));
        let piece = piece.min(end.output.max(1));
        let mut decoder =
            PagedDecoder::new(&self.settings, 4 * self.landmarks.memory() + 2 * piece);
        let (mut bytes, mut lost, mut done) =
            (memory::zeroed(piece as usize)?, memory::zeroed(piece as usize)?, 0);
        for &slot in &chain.slots {
            self.emit(Recovered::Lost { len: slot.at.output - done })?;
            let len = (slot.end.output - slot.at.output) as usize;
            let (source, size, mut offset) = (self.source, self.size, 0);
            let block = PagedBlock { source, size, frame: &frame, chain: &chain, slot };
            while offset < len {
                let skipped = match self.wanted.start.saturating_sub(self.finished) {
                    _ if self.finished >= self.wanted.end => len - offset,
                    before => before.min((len - offset) as u64) as usize,
                };
                if skipped > 0 {
                    (self.finished, offset) = (self.finished + skipped as u64, offset + skipped);
                    continue;
                }
                // The first read is short, so that `damaged_len` below skips the rest of a damaged page.
                let bytes_len =
                    bytes.len().min(len - offset).min(if offset == 0 { FIRST_PIECE } else { len });
                let bytes_len = (self.wanted.end - self.finished).min(bytes_len as u64) as usize;
                let (bytes, lost) = (&mut bytes[..bytes_len], &mut lost[..bytes_len]);
                match decoder.read(block, offset, bytes, Some(lost)) {
                    Err(error) if error.is_damage() => {
                        self.emit(Recovered::Lost { len: bytes_len as u64 })?
                    }
                    result => result.and_then(|()| self.emit_marked(bytes, lost))?,
                }
                offset += bytes_len;
                let damaged = if offset < len { decoder.damaged_len(block, offset) } else { 0 };
                self.emit(Recovered::Lost { len: damaged as u64 })?;
                offset += damaged;
            }
            done = slot.end.output;
        }
        self.emit(Recovered::Lost { len: end.output - done })?;
        // An archive that is cut inside an index may have had more entries.
        let position = (start + end.file).saturating_add_signed(shift);
        let is_cut = frame.kind.is_archive() && position > self.size;
        Ok((position, is_whole && !is_cut))
    }

    /// Emits `bytes`, reporting as lost those that have a 1 in `lost`.
    fn emit_marked(&mut self, bytes: &[u8], lost: &[u8]) -> Result<()> {
        let mut at = 0;
        while at < lost.len() {
            // A run ends at the first mark that differs from the next.
            let run = &lost[at..][..1 + common_prefix(Cpu::detect(), &lost[at..], &lost[at + 1..])];
            let is_break = run.len() <= MAX_BREAK && at > 0 && at + run.len() < lost.len();
            self.emit(match run[0] == 1 || is_break {
                true => Recovered::Lost { len: run.len() as u64 },
                false => Recovered::Bytes(&bytes[at..at + run.len()]),
            })?;
            at += run.len();
        }
        Ok(())
    }
}
