//! Tells zero padding after the last frame, which tar adds on tapes and FIFOs, from other trailing data.
//!
//! To the library both are [`Error::TrailingData`]. A frame may itself end in zeros, so only the library
//! can say where the padding starts.

use std::io::{self, BufRead, Read};

use lzlfs::Error;

use crate::failure::library_error;

const MAGIC_LEN: usize = 4;

pub fn is_trailing(error: &io::Error) -> bool {
    library_error(error) == Some(Error::TrailingData)
}

/// Whether `bytes` start with the magic number, or with as much of it as they have room for.
pub fn may_start_frame(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(MAGIC_LEN)];
    !start.is_empty() && lzlfs::decompressed_size(start) != Err(Error::NotLzlfs)
}

/// Reads up to the end or the first byte that is not zero, and tells whether it was the end.
pub fn only_zeros(mut source: impl BufRead) -> io::Result<bool> {
    loop {
        let len = match source.fill_buf()? {
            [] => return Ok(true),
            bytes if bytes.iter().any(|&byte| byte != 0) => return Ok(false),
            bytes => bytes.len(),
        };
        source.consume(len);
    }
}

/// A source that never offers just a part of the magic number while more can be read. A
/// [`lzlfs::Reader`] would take that part; this way it leaves all of the trailing data unread.
pub struct WholeMagic<R> {
    inner: R,
    held: Vec<u8>,
}

impl<R: BufRead> WholeMagic<R> {
    pub fn new(inner: R) -> Self {
        Self { inner, held: Vec::new() }
    }
}

impl<R: BufRead> BufRead for WholeMagic<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let next = if self.held.is_empty() { self.inner.fill_buf()? } else { &self.held };
        if next.is_empty() {
            return Ok(&[]);
        }
        if next.len() < MAGIC_LEN && may_start_frame(next) {
            let missing = MAGIC_LEN - self.held.len();
            self.inner.by_ref().take(missing as u64).read_to_end(&mut self.held)?;
        }
        if self.held.is_empty() { self.inner.fill_buf() } else { Ok(&self.held) }
    }

    fn consume(&mut self, len: usize) {
        if self.held.is_empty() {
            self.inner.consume(len);
        } else {
            self.held.drain(..len);
        }
    }
}

impl<R: BufRead> Read for WholeMagic<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(out).inspect(|&len| self.consume(len))
    }
}

#[cfg(test)]
mod tests {
    use std::io::BufReader;

    use lzlfs::Settings;

    use super::*;
    use crate::pump;

    #[test]
    fn padding_is_told_from_garbage_wherever_reads_end() {
        let settings = Settings::new();
        let magic = lzlfs::compress(b"", &settings).unwrap()[..MAGIC_LEN].to_vec();
        // These are stored, so each frame ends as its text does.
        for text in [&b"text"[..], b"text\0\0", &magic[..1], &magic[..3]] {
            let frames = lzlfs::compress(text, &settings).unwrap().repeat(2);
            for (piece, garbage) in (1..60).flat_map(|piece| (0..4).map(move |len| (piece, len))) {
                let stream = [&frames, &magic[..garbage], &[0; 9]].concat();
                let (source, mut out) = (BufReader::with_capacity(piece, &stream[..]), Vec::new());
                let result = pump::decompress(source, &mut out, &settings, false);
                assert_eq!(result.as_ref().err().map(is_trailing), (garbage > 0).then_some(true));
                assert_eq!(out, text.repeat(2));
            }
        }
    }
}
