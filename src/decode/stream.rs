//! Decodes frames that arrive in pieces of any size. Only verified bytes are handed out.

use std::borrow::Cow;
use std::io::{self, BufRead};

use super::blocks::{BlockDecoder, Target};
use super::framing::{Framing, Part};
use crate::error::{Error, Result};
use crate::memory;
use crate::settings::Settings;
use crate::sink::Emit;

pub struct StreamDecoder<'a> {
    framing: Framing,
    blocks: BlockDecoder<'a>,
    /// How much of the last block's output has been consumed; `None` once all of it has.
    taken: Option<usize>,
    /// The input offset of a fault that was found after the input had been read past it.
    fault: Option<u64>,
}

impl<'a> StreamDecoder<'a> {
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        let blocks = BlockDecoder::new(settings)?;
        Ok(Self { framing: Framing::new(), blocks, taken: None, fault: None })
    }

    /// Takes some of `input`, never past the end of a block, and returns how much. Nothing is taken
    /// while output is pending.
    pub fn push(&mut self, input: &[u8]) -> Result<usize> {
        if self.taken.is_some() {
            return Ok(0);
        }
        let (taken, part) = self.framing.take(input)?;
        match part {
            Some(Part::Header(block)) => {
                self.blocks.admit(&block, true)?;
                return Ok(taken + self.push(&input[taken..])?);
            }
            Some(Part::Payload(block, payload)) => {
                self.blocks.decode(&block, &payload)?;
                self.taken = Some(0);
                self.consume(0)?;
            }
            None => {}
        }
        Ok(taken)
    }

    /// Decodes all of `input` to `emit`, reading ahead of the decoding. No output may be pending. A failed read
    /// is returned as the inner error, after all blocks before it are handed out; the stream can then go on.
    pub fn decode_all(&mut self, input: &mut dyn BufRead, emit: Emit) -> Result<io::Result<()>> {
        let (framing, mut read) = (&mut self.framing, Ok(()));
        let result = self.blocks.run(&mut Target::Pieces(emit), |ahead| {
            loop {
                let bytes =
                    match if framing.needs_no_input() { Ok(&[][..]) } else { input.fill_buf() } {
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                        Err(error) => break read = Err(error),
                        Ok([]) if framing.is_between_frames() => break,
                        Ok([]) if !framing.needs_no_input() => {
                            return Err((Error::Truncated, framing.offset_of(Error::Truncated)));
                        }
                        Ok(bytes) => bytes,
                    };
                let (taken, offset) = (framing.take(bytes), framing.item_start);
                let (taken, part) = taken.map_err(|error| (error, offset))?;
                match part {
                    Some(Part::Header(block)) => ahead.header(&block, offset)?,
                    Some(Part::Payload(block, mut payload)) => {
                        let owned = memory::make_owned(&mut payload).map(std::mem::take);
                        let payload = Cow::Owned(owned.map_err(|error| (error, offset))?);
                        ahead.payload(&block, payload, offset)?;
                    }
                    None => {}
                }
                input.consume(taken);
            }
            Ok(())
        });
        self.fault = result.err().map(|(_, offset)| offset);
        self.release();
        result.map(|()| read).map_err(|(error, _)| error)
    }

    /// The input offset to report for this error: the start of the faulty header or block, or the end
    /// of a truncated input.
    pub fn offset_of(&self, error: Error) -> u64 {
        self.fault.unwrap_or(self.framing.offset_of(error))
    }

    /// The next decoded bytes; empty if none are ready.
    pub fn pending(&self) -> &[u8] {
        self.taken.map_or(&[], |taken| self.blocks.output(taken))
    }

    /// Marks the first `len` pending bytes as taken.
    pub fn consume(&mut self, len: usize) -> Result<()> {
        let Some(taken) = &mut self.taken else { return Ok(()) };
        *taken += len;
        self.blocks.load(*taken)?;
        if self.pending().is_empty() {
            self.taken = None;
            self.release();
        }
        Ok(())
    }

    fn release(&mut self) {
        if !self.framing.keeps_history() {
            self.blocks.forget();
        }
    }

    /// Whether a frame has ended, all its bytes are taken, and no other has begun.
    pub fn is_between_frames(&self) -> bool {
        self.taken.is_none() && self.framing.is_between_frames()
    }
}
