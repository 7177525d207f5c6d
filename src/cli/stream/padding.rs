//! Tells zero padding after the last frame, which tar adds on tapes and FIFOs, from other trailing data.
//!
//! To the library both are [`Error::TrailingData`]. A frame may itself end in zeros, so only the library
//! can say where the trailing data starts, and by then it has read some of that.

use std::io::{self, Read};

use lzlfs::Error;

use crate::message::failure::library_error;

/// Counts the bytes that are read, and notes where the zeros that they end in start.
pub struct Tally<R> {
    source: R,
    pub len: u64,
    zeros_from: u64,
}

impl<R: Read> Tally<R> {
    pub fn new(source: R) -> Self {
        Self { source, len: 0, zeros_from: 0 }
    }

    /// Whether all that is wrong is zeros from `offset` to the end. It reads on to find out.
    pub fn is_padding(&mut self, error: &io::Error, offset: u64) -> io::Result<bool> {
        while library_error(error) == Some(Error::TrailingData) && self.zeros_from <= offset {
            if io::copy(&mut self.by_ref().take(64 << 10), &mut io::sink())? == 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl<R: Read> Read for Tally<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(buffer)?;
        if let Some(last) = buffer[..len].iter().rposition(|&byte| byte != 0) {
            self.zeros_from = self.len + last as u64 + 1;
        }
        self.len += len as u64;
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use lzlfs::Settings;

    use super::*;
    use crate::stream::pump;

    #[test]
    fn padding_is_told_from_garbage_wherever_a_read_ends() {
        let settings = Settings::new();
        let magic = lzlfs::compress(b"", &settings).unwrap()[..4].to_vec();
        // These are stored, so each frame ends as its text does.
        for text in [&b"text"[..], b"text\0\0", &magic[..1], &magic[..3]] {
            let frames = lzlfs::compress(text, &settings).unwrap().repeat(2);
            for garbage in 0..4 {
                let stream = [&frames, &magic[..garbage], &[0; 9]].concat();
                for (first, second) in (0..stream.len()).map(|cut| stream.split_at(cut)) {
                    let mut out = Vec::new();
                    let result = pump::decompress(first.chain(second), &mut out, &settings, None);
                    let error = result.err().as_ref().map(library_error);
                    assert_eq!(error, (garbage > 0).then_some(Some(Error::TrailingData)));
                    assert_eq!(out, text.repeat(2));
                }
            }
        }
    }
}
