//! Decodes frames that arrive in pieces of any size. Only verified blocks are handed out.

use super::blocks::BlockDecoder;
use crate::error::{Error, Result};
use crate::frame::{Block, Item, MAX_HEADERS, Scanner};
use crate::memory::{self, TryGrow};
use crate::settings::Settings;

enum State {
    /// Collecting the bytes of a header.
    Header {
        bytes: [u8; MAX_HEADERS],
        len: usize,
    },
    /// Collecting a payload, which grows only as its bytes arrive.
    Body {
        block: Block,
        bytes: Vec<u8>,
    },
    Skipping {
        left: u64,
    },
    Output {
        taken: usize,
    },
}

const NO_HEADER: State = State::Header { bytes: [0; MAX_HEADERS], len: 0 };

pub struct StreamDecoder<'a> {
    scanner: Scanner,
    blocks: BlockDecoder<'a>,
    state: State,
    /// The bytes taken so far, and how many of them come before the present header or its block.
    taken: u64,
    item_start: u64,
}

impl<'a> StreamDecoder<'a> {
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        let blocks = BlockDecoder::new(settings)?;
        Ok(Self { scanner: Scanner::default(), blocks, state: NO_HEADER, taken: 0, item_start: 0 })
    }

    /// Takes some of `input`, never past the end of a block, and returns how much. Nothing is taken
    /// while output is pending.
    pub fn push(&mut self, input: &[u8]) -> Result<usize> {
        if let State::Header { len: 0, .. } = self.state {
            self.item_start = self.taken;
        }
        self.take(input).inspect(|&taken| self.taken += taken as u64)
    }

    /// Where in the input this error of the stream lies: at the header or the block that has it, or
    /// where the input ends too early.
    pub fn offset_of(&self, error: Error) -> u64 {
        if error == Error::Truncated { self.taken } else { self.item_start }
    }

    fn take(&mut self, input: &[u8]) -> Result<usize> {
        let taken = match &mut self.state {
            State::Output { .. } => 0,
            State::Header { bytes, len } => {
                let (held, taken) = (*len, input.len().min(MAX_HEADERS - *len));
                bytes[held..held + taken].copy_from_slice(&input[..taken]);
                *len += taken;
                let (item, header_len) = match self.scanner.next(&bytes[..*len]) {
                    Err(Error::Truncated) => return Ok(taken),
                    result => result?,
                };
                self.state = match item {
                    Item::Skipped(left) => State::Skipping { left },
                    Item::Block(block) => {
                        self.blocks.admit(&block, false)?;
                        State::Body { block, bytes: Vec::new() }
                    }
                };
                header_len - held + self.take(&input[header_len - held..])?
            }
            State::Skipping { left } => {
                let taken = (*left).min(input.len() as u64);
                *left -= taken;
                if *left == 0 {
                    self.state = NO_HEADER;
                }
                taken as usize
            }
            State::Body { block, bytes } => {
                let stored_len = block.header.stored_len;
                let mut body = &input[..input.len().min(stored_len - bytes.len())];
                let taken = body.len();
                if taken < stored_len {
                    memory::reserve_up_to(bytes, taken, stored_len as u64)?;
                    bytes.try_extend(body)?;
                    body = bytes;
                }
                if body.len() == stored_len {
                    self.blocks.decode(block, body, None)?;
                    self.state = State::Output { taken: 0 };
                    self.consume(0)?;
                }
                taken
            }
        };
        Ok(taken)
    }

    /// The next decoded bytes; empty if none are ready.
    pub fn pending(&self) -> &[u8] {
        match &self.state {
            State::Output { taken } => self.blocks.output(*taken),
            _ => &[],
        }
    }

    /// Marks the first `len` pending bytes as taken.
    pub fn consume(&mut self, len: usize) -> Result<()> {
        let State::Output { taken } = &mut self.state else { return Ok(()) };
        *taken += len;
        self.blocks.load(*taken)?;
        if self.pending().is_empty() {
            self.state = NO_HEADER;
            if !self.scanner.keeps_history() {
                self.blocks.forget();
            }
        }
        Ok(())
    }

    /// Whether a frame has ended, all its bytes are taken, and no other has begun.
    pub fn is_between_frames(&self) -> bool {
        matches!(self.state, State::Header { len: 0, .. }) && self.scanner.may_end()
    }
}
