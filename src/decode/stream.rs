//! Decodes frames that arrive in pieces of any size. Only verified blocks are handed out.

use super::blocks::{BlockDecoder, Decoded};
use crate::error::{Error, Result};
use crate::frame::{Block, Item, MAX_HEADERS, Scanner};
use crate::memory::{self, TryGrow};
use crate::settings::Settings;
use crate::sink::VecSink;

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
        decoded: Decoded,
        taken: usize,
    },
}

const NO_HEADER: State = State::Header { bytes: [0; MAX_HEADERS], len: 0 };

pub struct StreamDecoder<'a> {
    scanner: Scanner,
    blocks: BlockDecoder<'a>,
    history: VecSink,
    state: State,
}

impl<'a> StreamDecoder<'a> {
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        let blocks = BlockDecoder::new(settings)?;
        Ok(Self {
            scanner: Scanner::default(),
            blocks,
            history: VecSink::default(),
            state: NO_HEADER,
        })
    }

    /// Takes some of `input`, never past the end of a block, and returns how much. Nothing is taken
    /// while output is pending.
    pub fn push(&mut self, input: &[u8]) -> Result<usize> {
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
                        self.blocks.admit(&block, Some(&mut self.history))?;
                        State::Body { block, bytes: Vec::new() }
                    }
                };
                header_len - held + self.push(&input[header_len - held..])?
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
                    let decoded = self.blocks.decode(block, body, &mut self.history, 0)?;
                    self.state = State::Output { decoded, taken: 0 };
                    self.consume(0);
                }
                taken
            }
        };
        Ok(taken)
    }

    /// The next decoded bytes; empty if none are ready.
    pub fn pending(&self) -> &[u8] {
        match &self.state {
            State::Output { decoded, taken } => &decoded.bytes(&self.history.bytes)[*taken..],
            _ => &[],
        }
    }

    /// Marks the first `len` pending bytes as taken.
    pub fn consume(&mut self, len: usize) {
        let State::Output { taken, .. } = &mut self.state else { return };
        *taken += len;
        if self.pending().is_empty() {
            self.state = NO_HEADER;
            if self.scanner.may_end() {
                self.history = VecSink::default();
            }
        }
    }

    /// Whether a frame has ended, all its bytes are taken, and no other has begun.
    pub fn is_between_frames(&self) -> bool {
        matches!(self.state, State::Header { len: 0, .. }) && self.scanner.may_end()
    }
}
