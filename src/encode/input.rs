//! The bytes that one call hands to the encoder.

use std::io::{self, Read};

/// A stream that is read until it ends or fails.
pub struct Stream<'i> {
    reader: &'i mut dyn Read,
    /// A byte that was read to learn that there is one.
    peeked: Option<u8>,
    /// How the reading has ended, if it has.
    pub end: Option<io::Result<()>>,
}

impl Stream<'_> {
    /// Fills as much of `room` as there is input for, and returns how much that is.
    pub fn fill(&mut self, room: &mut [u8]) -> usize {
        let mut len = 0;
        if let Some(first) = room.first_mut()
            && let Some(byte) = self.peeked.take()
        {
            (*first, len) = (byte, 1);
        }
        while len < room.len() && self.end.is_none() {
            match self.reader.read(&mut room[len..]) {
                Ok(0) => self.end = Some(Ok(())),
                Ok(read) => len = room.len().min(len + read),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.end = Some(Err(error)),
            }
        }
        len
    }
}

pub enum Input<'i> {
    /// What is left of some bytes in memory.
    Slice(&'i [u8]),
    Stream(Stream<'i>),
}

impl<'i> Input<'i> {
    pub fn stream(reader: &'i mut dyn Read) -> Self {
        Self::Stream(Stream { reader, peeked: None, end: None })
    }

    /// Whether no more will come. It may wait for a byte to find out.
    pub fn is_empty(&mut self) -> bool {
        match self {
            Self::Slice(bytes) => bytes.is_empty(),
            Self::Stream(stream) => {
                let mut byte = [0];
                stream.peeked = (stream.fill(&mut byte) > 0).then_some(byte[0]);
                stream.peeked.is_none()
            }
        }
    }

    /// How many bytes are known to be left.
    pub fn known_len(&self) -> usize {
        if let Self::Slice(bytes) = self { bytes.len() } else { 0 }
    }

    /// Whether it stopped short of its end.
    pub fn has_failed(&self) -> bool {
        matches!(self, Self::Stream(Stream { end: Some(Err(_)), .. }))
    }

    pub fn into_result(self) -> io::Result<()> {
        if let Self::Stream(Stream { end: Some(end), .. }) = self { end } else { Ok(()) }
    }
}
