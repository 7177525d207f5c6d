//! Makes the catalog of a file: from its indexes, back to front, or else from all its headers.

use super::catalog::{Catalog, Fault};
use super::landmarks::has_displaced_header;
use crate::error::{Error, Result};
use crate::frame::{
    BlockHeader, BlockKind, FOOTER, FrameHeader, FrameKind, Index, Item, Offsets, Scanner,
};
use crate::frame::{MAX_FRAME_HEADER, MAX_HEADERS, MAX_INDEX, PAGED_HEADER, Window};
use crate::history::Slot;
use crate::memory::TryGrow;
use crate::storage::{self, Source};

const NO_INDEX: Error = Error::Corrupt("the file does not end with an index");

impl Catalog {
    /// Damage is no error here: the catalog ends before it, and says why.
    pub fn read(source: &dyn Source, limit: Option<u64>) -> Result<Self> {
        let (file_len, limit) = (storage::size(source)?, limit.unwrap_or(u64::MAX));
        let mut catalog = Self::empty(file_len, limit);
        match from_indexes(source, &mut catalog, limit) {
            Err(error) if error.is_damage() => catalog = Self::empty(file_len, limit),
            result => return result.map(|()| catalog),
        }
        let mut offset = 0;
        match from_headers(source, &mut catalog, &mut offset) {
            Err(error) if error.is_damage() => {
                catalog.drop_open_entry();
                catalog.fault = fault(source, &catalog, error, offset)?;
                Ok(catalog)
            }
            result => result.map(|()| catalog),
        }
    }
}

/// A seekable frame that was found from its end.
struct Indexed {
    start: u64,
    frame: FrameHeader,
    header_len: usize,
    header: BlockHeader,
    payload: Vec<u8>,
}

/// The offset, the header and the payload of the index that ends at `end`.
fn index_ending_at(source: &dyn Source, end: u64) -> Result<(u64, BlockHeader, Vec<u8>)> {
    let footer =
        storage::read_vec(source, end.checked_sub(FOOTER as u64).ok_or(NO_INDEX)?, FOOTER)?;
    let len = footer.first_chunk().map_or(0, |&footer| u32::from_le_bytes(footer) as usize);
    let offset = end
        .checked_sub(PAGED_HEADER as u64 + len as u64)
        .filter(|_| len <= MAX_INDEX)
        .ok_or(NO_INDEX)?;
    let mut payload = storage::read_vec(source, offset, PAGED_HEADER + len)?;
    let header = BlockHeader::read_paged(&payload)?;
    payload.drain(..PAGED_HEADER);
    if (header.kind, header.stored_len) != (BlockKind::Index, len) {
        return Err(NO_INDEX);
    }
    Ok((offset, header, payload))
}

fn frame_ending_at(source: &dyn Source, end: u64) -> Result<Indexed> {
    let (offset, header, payload) = index_ending_at(source, end)?;
    let start = offset.checked_sub(Index::read(&header, &payload)?.frame_len).ok_or(NO_INDEX)?;
    let (frame, header_len) =
        Scanner::frame_header(storage::read_some(source, start, &mut [0; MAX_FRAME_HEADER])?)?;
    if frame.kind.is_paged() {
        Ok(Indexed { start, frame, header_len, header, payload })
    } else {
        Err(NO_INDEX)
    }
}

/// Fails unless the file is all seekable frames, with indexes that add up.
fn from_indexes(source: &dyn Source, catalog: &mut Catalog, limit: u64) -> Result<()> {
    let (mut frames, mut end, mut held) = (Vec::new(), catalog.file_len, 0);
    while end > 0 || frames.is_empty() {
        let frame = frame_ending_at(source, end)?;
        (end, held) = (frame.start, held + (2 * size_of::<Indexed>() + frame.payload.len()) as u64);
        // Walking the headers instead takes less memory.
        if held > limit / 4 {
            return Err(NO_INDEX);
        }
        frames.try_push(frame)?;
    }
    while let Some(Indexed { start, frame, header_len, header, payload }) = frames.pop() {
        let (index, first) = (Index::read(&header, &payload)?, catalog.start_frame(frame, start)?);
        let mut at = Offsets { file: first.file + header_len as u64, ..first };
        for row in index.rows() {
            let row = row?;
            let end = Offsets {
                file: at.file + row.file,
                output: at.output + row.output,
                text: at.text + row.text,
            };
            if end.file > first.file + index.frame_len {
                return Err(NO_INDEX);
            }
            catalog.add_block(row.output, Some(Slot { at, end }))?;
            at = end;
        }
        if at != header.paging.at || at.file != first.file + index.frame_len {
            return Err(NO_INDEX);
        }
        catalog.end_frame(frame.kind, &header, &index)?;
    }
    Ok(())
}

/// The item at `offset`, and where its body starts.
pub fn item_at(source: &dyn Source, scanner: &mut Scanner, offset: u64) -> Result<(Item, u64)> {
    let (item, header_len) =
        scanner.next(storage::read_some(source, offset, &mut [0; MAX_HEADERS])?)?;
    Ok((item, offset + header_len as u64))
}

/// After an error, `offset` is that of the faulty header or block.
fn from_headers(source: &dyn Source, catalog: &mut Catalog, offset: &mut u64) -> Result<()> {
    let mut scanner = Scanner::default();
    while !(*offset == catalog.file_len && scanner.may_end()) {
        let (item, body) = item_at(source, &mut scanner, *offset)?;
        let end = body
            .checked_add(item.body_len())
            .filter(|&end| end <= catalog.file_len)
            .ok_or(Error::Truncated)?;
        if let Item::Block(block) = item {
            let header = &block.header;
            if block.first {
                catalog.start_frame(block.frame, *offset)?;
            }
            if header.kind == BlockKind::Index {
                let payload = storage::read_vec(source, body, header.stored_len)?;
                catalog.end_frame(block.frame.kind, header, &Index::read(header, &payload)?)?;
            } else {
                let slot = Slot { at: header.paging.at, end: header.end() };
                catalog.add_block(
                    header.decoded_len as u64,
                    block.frame.kind.is_paged().then_some(slot),
                )?;
            }
        }
        *offset = end;
        if scanner.may_end() {
            catalog.complete = end;
        }
    }
    Ok(())
}

/// The fault to report for an error at `offset`. Zeros after the last frame are padding, not a fault.
fn fault(
    source: &dyn Source,
    catalog: &Catalog,
    error: Error,
    offset: u64,
) -> Result<Option<Fault>> {
    if error == Error::TrailingData && are_zeros(source, offset..catalog.file_len)? {
        return Ok(None);
    }
    let follows_entry = |run: &super::catalog::Run| run.frame.kind.is_entry() && run.end.file > 0;
    let is_later = catalog.runs.last().is_some_and(follows_entry);
    let kind = if is_later { FrameKind::LaterEntry } else { FrameKind::FirstEntry };
    let mut expected = Vec::new();
    FrameHeader { kind, window: Window::MIN, reference: None }.write(&mut expected)?;
    let mut before_window = [0; 6];
    let is_entry =
        expected.starts_with(storage::read_some(source, catalog.complete, &mut before_window)?);
    let is_cut = error == Error::Truncated;
    // Every header of an entry has a fixed length and a check, so a changed byte cannot look like truncation.
    // Bytes missing from the middle could, but they leave later headers before their stated offsets.
    if is_cut && is_entry && has_displaced_header(source, offset..catalog.file_len)? {
        let error = Error::Corrupt("bytes are missing from the middle of the file");
        return Ok(Some(Fault { error, offset, is_torn: false }));
    }
    Ok(Some(Fault {
        error,
        offset: if is_cut { catalog.file_len } else { offset },
        is_torn: is_cut && is_entry,
    }))
}

pub fn are_zeros(source: &dyn Source, range: std::ops::Range<u64>) -> Result<bool> {
    let mut buffer = [0; 4096];
    for offset in range.step_by(buffer.len()) {
        if storage::read_some(source, offset, &mut buffer)?.iter().any(|&byte| byte != 0) {
            return Ok(false);
        }
    }
    Ok(true)
}
