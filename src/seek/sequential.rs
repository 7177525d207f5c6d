//! Decodes the blocks of a file in order, with their history in memory, as a stream decoder does.

use std::borrow::Cow;
use std::ops::Range;

use crate::archive::{Run, item_at};
use crate::decode::{BlockDecoder, Target};
use crate::error::{Error, LocatedError, Result};
use crate::frame::{Block, Item, Scanner};
use crate::settings::Settings;
use crate::sink::Emit;
use crate::storage::{self, Source};

/// A source, and its length when it was opened.
pub(super) type File<'s> = (&'s dyn Source, u64);

pub(super) struct FrameDecoder<'a> {
    scanner: Scanner,
    pub blocks: BlockDecoder<'a>,
    /// Where the next header lies in the file.
    pub offset: u64,
    /// The part of the output that the last block is, unless it failed.
    last: Option<Range<u64>>,
}

impl<'a> FrameDecoder<'a> {
    /// It reports no progress, which would count from the start of the frame and not rise with the reads.
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        let blocks = BlockDecoder::new(&Settings { progress: None, ..*settings })?;
        Ok(Self { scanner: Scanner::default(), blocks, offset: 0, last: None })
    }

    /// Turns to the frame at `offset`.
    pub fn start(&mut self, offset: u64) {
        (self.scanner, self.offset) = (Scanner::default(), offset);
    }

    /// Reads the next header and moves past its block, whose payload lies at the offset that it returns.
    pub fn next_header(&mut self, source: &dyn Source) -> Result<(Block, u64)> {
        let (Item::Block(block), body) = item_at(source, &mut self.scanner, self.offset)? else {
            return Err(Error::Corrupt("the file changed while it was read"));
        };
        self.offset = body + block.header.stored_len as u64;
        Ok((block, body))
    }

    pub fn decode(&mut self, file: File, (block, body): (Block, u64)) -> Result<()> {
        self.blocks.admit(&block, true)?;
        self.blocks.decode(&block, &payload(file, &block, body)?)
    }

    /// Whether it has the block with this byte of the output.
    pub fn holds(&self, offset: u64) -> bool {
        self.last.as_ref().is_some_and(|last| last.contains(&offset))
    }

    /// Some bytes of a run from `offset` in the output on. If they lie behind the last block, the run is
    /// decoded from its start again.
    pub fn read(&mut self, file: File, run: &Run, offset: u64) -> Result<&[u8], LocatedError> {
        let last =
            self.last.take().filter(|last| (run.output.start..=offset).contains(&last.start));
        let mut block = last.unwrap_or_else(|| {
            self.start(run.chain.start);
            run.output.start..run.output.start
        });
        while block.end <= offset {
            let header = self.offset;
            let next = self.next_header(file.0).map_err(|error| error.at(header))?;
            self.decode(file, next).map_err(|error| error.at(header))?;
            block = block.end..block.end + next.0.header.decoded_len as u64;
        }
        let skipped = (offset - block.start) as usize;
        self.blocks.load(skipped)?;
        self.last = Some(block);
        Ok(self.blocks.output(skipped))
    }
}

fn payload((source, size): File, block: &Block, body: u64) -> Result<Vec<u8>> {
    if body + block.header.stored_len as u64 > size {
        return Err(Error::Truncated);
    }
    storage::read_vec(source, body, block.header.stored_len)
}

/// Hands all of a file to `emit`, with several blocks under way at once.
pub(super) fn decode_all(file: File, settings: &Settings, emit: Emit) -> Result<(), LocatedError> {
    let (mut scanner, mut offset) = (Scanner::default(), 0);
    let result = BlockDecoder::new(settings)?.run(&mut Target::Pieces(emit), |ahead| {
        while offset < file.1 || !scanner.may_end() {
            let located = |error| (error, offset);
            let (item, body) = item_at(file.0, &mut scanner, offset).map_err(located)?;
            let end = body.checked_add(item.body_len()).filter(|&end| end <= file.1);
            let end = end.ok_or(located(Error::Truncated))?;
            if let Item::Block(block) = item {
                ahead.header(&block, offset)?;
                let payload = payload(file, &block, body).map_err(located)?;
                ahead.payload(&block, Cow::Owned(payload), offset)?;
            }
            offset = end;
        }
        Ok(())
    });
    result.map_err(|(error, offset)| {
        error.at(if error == Error::Truncated { file.1 } else { offset })
    })
}
