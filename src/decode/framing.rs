//! Finds the headers and payloads in a stream that arrives in pieces of any size.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::frame::{Block, Item, MAX_HEADERS, Scanner};
use crate::memory::{self, TryGrow};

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
}

const NO_HEADER: State = State::Header { bytes: [0; MAX_HEADERS], len: 0 };

/// A header or a payload that has arrived in full.
pub enum Part<'i> {
    Header(Block),
    Payload(Block, Cow<'i, [u8]>),
}

pub struct Framing {
    scanner: Scanner,
    state: State,
    /// The bytes taken so far, and the input offset at which the current header, or its block, starts.
    taken: u64,
    pub item_start: u64,
}

impl Framing {
    pub fn new() -> Self {
        Self { scanner: Scanner::default(), state: NO_HEADER, taken: 0, item_start: 0 }
    }

    /// Takes some of `input`, never past the end of a part, and returns how much.
    pub fn take<'i>(&mut self, input: &'i [u8]) -> Result<(usize, Option<Part<'i>>)> {
        let (taken, part) = match &mut self.state {
            State::Header { bytes, len } => {
                let (held, taken) = (*len, input.len().min(MAX_HEADERS - *len));
                self.item_start = self.taken - held as u64;
                bytes[held..held + taken].copy_from_slice(&input[..taken]);
                *len += taken;
                match self.scanner.next(&bytes[..*len]) {
                    Err(Error::Truncated) => (taken, None),
                    Err(error) => return Err(error),
                    Ok((Item::Skipped(left), len)) => {
                        self.state = State::Skipping { left };
                        (len - held, None)
                    }
                    Ok((Item::Block(block), len)) => {
                        self.state = State::Body { block, bytes: Vec::new() };
                        (len - held, Some(Part::Header(block)))
                    }
                }
            }
            State::Skipping { left } => {
                let taken = (*left).min(input.len() as u64);
                *left -= taken;
                (taken as usize, None)
            }
            State::Body { block, bytes } => {
                let stored_len = block.header.stored_len;
                let body = &input[..input.len().min(stored_len - bytes.len())];
                let payload = if body.len() == stored_len {
                    Some(Cow::Borrowed(body))
                } else {
                    memory::reserve_up_to(bytes, body.len(), stored_len as u64)?;
                    bytes.try_extend(body)?;
                    (bytes.len() == stored_len).then(|| Cow::Owned(std::mem::take(bytes)))
                };
                (body.len(), payload.map(|payload| Part::Payload(*block, payload)))
            }
        };
        if let (State::Skipping { left: 0 }, _) | (_, Some(Part::Payload(..))) =
            (&self.state, &part)
        {
            self.state = NO_HEADER;
        }
        self.taken += taken as u64;
        Ok((taken, part))
    }

    /// Whether the next part is an empty payload, which is complete without more input.
    pub fn needs_no_input(&self) -> bool {
        matches!(&self.state, State::Body { block, .. } if block.header.stored_len == 0)
    }

    /// The input offset to report for this error: the start of the faulty header or block, or the end
    /// of a truncated input.
    pub fn offset_of(&self, error: Error) -> u64 {
        if error == Error::Truncated { self.taken } else { self.item_start }
    }

    /// Whether a later block may copy from the earlier ones.
    pub fn keeps_history(&self) -> bool {
        self.scanner.keeps_history() || matches!(self.state, State::Body { .. })
    }

    /// Whether a frame has ended, and no other has begun.
    pub fn is_between_frames(&self) -> bool {
        matches!(self.state, State::Header { len: 0, .. }) && self.scanner.may_end()
    }
}
