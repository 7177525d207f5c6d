//! Writes a sparse file: seeks over blocks of zeros, which the file system then keeps as holes.

use std::fs::File;
use std::io::{self, Seek, Write};

use super::files;

/// The usual block of a file system, and so the shortest hole.
const BLOCK: usize = 4096;

/// Whether what is skipped in `file` reads as zeros. It does not on a device or over earlier bytes.
pub fn is_possible(mut file: &File) -> bool {
    let (Ok(metadata), Ok(position)) = (file.metadata(), file.stream_position()) else {
        return false;
    };
    metadata.is_file() && position >= metadata.len() && files::seeks_leave_holes(file)
}

/// Adds `bytes` to the end of `file`, which has its full length afterwards even if they end in a hole.
pub fn write_all(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    if bytes.len() < BLOCK {
        return file.write_all(bytes);
    }
    let offset = (file.stream_position()? % BLOCK as u64) as usize;
    let (first, others) = bytes.split_at(BLOCK - offset);
    let mut blocks = [first].into_iter().chain(others.chunks(BLOCK)).peekable();
    let is_zero = |block: &[u8]| *block == [0; BLOCK][..block.len()];
    let mut rest = bytes;
    while let Some(block) = blocks.next() {
        let (hole, mut len) = (is_zero(block), block.len());
        while let Some(alike) = blocks.next_if(|block| is_zero(block) == hole) {
            len += alike.len();
        }
        if hole {
            let end = file.seek(io::SeekFrom::Current(len as i64))?;
            if len == rest.len() {
                file.set_len(end)?;
            }
        } else {
            file.write_all(&rest[..len])?;
        }
        rest = &rest[len..];
    }
    Ok(())
}

/// Adds `len` zeros to the end of `file`, as a hole.
pub fn write_zeros(mut file: &File, len: u64) -> io::Result<()> {
    let end = file.stream_position()?.saturating_add(len);
    file.set_len(end)?;
    file.seek(io::SeekFrom::Start(end)).map(drop)
}
