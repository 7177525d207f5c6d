//! Makes the catalog of a file: from its indexes, back to front, or else from all its headers.

use super::catalog::{Catalog, Fault, Run};
use super::landmarks::lacks_middle;
use super::listings::{ListedChain, Listings, labelled};
use super::salvage::{Salvage, Salvaged};
use crate::error::{Error, Result};
use crate::frame::{
    Block, BlockKind, COMMIT_MISFIT, FrameHeader, FrameKind, FrameRecord, Index, Item, MAX_HEADERS,
    Offsets, PAGED_HEADER, Scanner, Window,
};
use crate::history::Slot;
use crate::memory::TryGrow;
use crate::storage::{self, Source};

impl Catalog {
    /// Damage is no error here. The catalog has what can still be found, and says why it ends early if it does.
    pub fn read(source: &dyn Source, limit: Option<u64>) -> Result<Self> {
        let (file_len, limit) = (storage::size(source)?, limit.unwrap_or(u64::MAX));
        let mut catalog = Self::empty(file_len, limit);
        match catalog.add_from_indexes(source) {
            // Walking the headers takes less memory.
            Err(Error::MemoryLimit { .. }) => {}
            Err(error) if error.is_damage() => {}
            result => return result.map(|()| catalog),
        }
        let mut catalog = Self::empty(file_len, limit);
        catalog.add_from_headers(source, Scanner::default())?;
        if let Some(fault) = catalog.fault.filter(|fault| !fault.is_torn)
            && let Some(end) = catalog.add_salvage(source, fault)?
        {
            catalog.add_from_headers(source, Scanner::after_frame(end))?;
        }
        Ok(catalog)
    }

    /// Fails unless the file is all seekable frames, with indexes that add up.
    fn add_from_indexes(&mut self, source: &dyn Source) -> Result<()> {
        let (mut listings, mut chains) = (Listings::new(source, self), Vec::new());
        let mut end = self.file_len;
        while end > 0 || chains.is_empty() {
            let chain = listings.chain_ending_at(end)?;
            end = chain.start;
            chains.try_push(chain)?;
        }
        for ListedChain { start, header, frames } in chains.into_iter().rev() {
            self.start_run(header, start)?;
            for frame in frames.into_iter().rev() {
                for pair in frame.bounds.windows(2) {
                    self.add_block(0, Some(Slot { at: pair[0], end: pair[1], shifts: [0; 2] }))?;
                }
                let position = start + frame.end().file;
                self.end_frame(frame, position)?;
            }
        }
        Ok(())
    }

    /// Adds the frames that follow the complete ones, and notes the fault that stops it.
    fn add_from_headers(&mut self, source: &dyn Source, scanner: Scanner) -> Result<()> {
        let mut offset = self.complete;
        self.fault = match self.walk(source, scanner, &mut offset) {
            Err(error) if error.is_damage() => {
                let fault = fault(source, self, error, offset)?;
                self.drop_open_batch();
                fault
            }
            result => result.map(|()| None)?,
        };
        Ok(())
    }

    /// After an error, `offset` is that of the faulty header or block.
    fn walk(&mut self, source: &dyn Source, mut scanner: Scanner, offset: &mut u64) -> Result<()> {
        let mut bounds = Vec::new();
        while !(*offset == self.file_len && scanner.may_end()) {
            let (item, body) = item_at(source, &mut scanner, *offset)?;
            let end = body.checked_add(item.body_len()).filter(|&end| end <= self.file_len);
            let end = end.ok_or(Error::Truncated)?;
            if let Item::Block(block) = item {
                if block.starts_history() {
                    self.start_run(block.frame, *offset)?;
                }
                let (header, is_paged) = (&block.header, block.frame.kind.is_paged());
                bounds.try_extend(&[header.paging.at][..is_paged.into()])?;
                if header.kind == BlockKind::Index {
                    let frame = self.record(source, &block, body, std::mem::take(&mut bounds))?;
                    self.end_frame(frame, end)?;
                } else {
                    let start = self.runs.last().map_or(0, |run| run.chain.start);
                    let shift = (end - start).wrapping_sub(header.end().file) as i64;
                    let slot = is_paged.then(|| Slot { shifts: [shift; 2], ..Slot::of(header) });
                    self.add_block(header.decoded_len as u64, slot)?;
                }
            }
            *offset = end;
            if scanner.may_end() {
                self.complete = end;
            }
        }
        Ok(())
    }

    /// The record of the frame that has these `bounds`, and whose `index` has its payload at `body`.
    fn record(
        &self,
        source: &dyn Source,
        index: &Block,
        body: u64,
        bounds: Vec<Offsets>,
    ) -> Result<FrameRecord> {
        let (mut listings, header) = (Listings::new(source, self), &index.header);
        let offset = body - PAGED_HEADER as u64;
        if index.frame.kind.is_batch() {
            let own = listings.at(header, offset)?.pop().filter(|own| own.bounds == bounds);
            return own.ok_or(COMMIT_MISFIT);
        }
        let payload = listings.payload(header, offset)?;
        let read = Index::read(header, &payload)?;
        read.check_label(index.frame.kind)?;
        labelled(self.runs.last().map(Run::end).unwrap_or_default(), bounds, header, &read)
    }

    /// Adds the frames of an archive that lie beyond a `fault`, and returns where they end if there are any.
    fn add_salvage(&mut self, source: &dyn Source, fault: Fault) -> Result<Option<Offsets>> {
        let (start, known) = match self.runs.last() {
            Some(run) if run.frame.kind.is_archive() => (run.chain.start, run.end()),
            // A file of another kind is not searched.
            None if self.complete == 0
                && (fault.error != Error::NotLzlfs
                    || Listings::new(source, self).is_archive_end(self.file_len)?) =>
            {
                (0, Offsets::default())
            }
            _ => return Ok(None),
        };
        let is_open = start + known.file == self.complete;
        let found = is_open.then(|| Salvage::find(source, self, (start, known))).transpose()?;
        let Some(Salvage { frames, slots }) = found.flatten() else { return Ok(None) };
        if self.runs.is_empty() {
            let kind = FrameKind::FirstBatch;
            self.start_run(FrameHeader { kind, window: Window::MIN, reference: None }, 0)?;
        }
        slots.into_iter().try_for_each(|slot| self.add_block(0, Some(slot)))?;
        for Salvaged { record, position, is_placeholder } in frames {
            self.end_frame(record, position)?;
            if let Some(entry) = self.entries.last_mut().filter(|_| is_placeholder) {
                entry.is_placeholder = true;
                self.first_placeholder.get_or_insert(self.entries.len() - 1);
            }
        }
        self.bypassed = Some(fault);
        Ok(self.runs.last().map(Run::end))
    }
}

/// The item at `offset`, and where its body starts.
pub fn item_at(source: &dyn Source, scanner: &mut Scanner, offset: u64) -> Result<(Item, u64)> {
    let (item, header_len) =
        scanner.next(storage::read_some(source, offset, &mut [0; MAX_HEADERS])?)?;
    Ok((item, offset + header_len as u64))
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
    let archive = catalog.runs.last().filter(|run| run.frame.kind.is_archive());
    let kinds = match archive.is_some_and(|run| !run.frames.is_empty()) {
        true => [FrameKind::LaterBatch, FrameKind::LaterEntry],
        false => [FrameKind::FirstBatch, FrameKind::FirstEntry],
    };
    let (mut before_window, mut is_entry) = ([0; 6], false);
    let found = storage::read_some(source, catalog.complete, &mut before_window)?;
    for kind in kinds {
        let mut expected = Vec::new();
        FrameHeader { kind, window: Window::MIN, reference: None }.write(&mut expected)?;
        is_entry |= expected.starts_with(found);
    }
    let is_cut = error == Error::Truncated;
    // Every header of an archive has a fixed length and a check, so a changed byte cannot look like truncation.
    // Bytes missing from the middle could. They draw later headers into the last block that the walk has met, which ends
    // within a header's length of the file's end, or beyond it.
    let start = archive.map_or(catalog.complete, |run| run.chain.start);
    let last = archive.and_then(|run| run.chain.slots.last());
    let last = last.map_or(0, |it| (start + it.at.file).saturating_add_signed(it.shifts[0]));
    let rest = catalog.complete.max(last)..catalog.file_len;
    let due = offset.max(catalog.file_len.saturating_sub(MAX_HEADERS as u64));
    let known = archive.map(Run::end).unwrap_or_default();
    let go_on = || Ok(Salvage::find(source, catalog, (start, known))?.is_some());
    if is_cut && is_entry && lacks_middle(source, rest, (start, due), go_on)? {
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
