//! The bytes of a file or a block device, read at any offset without moving its position.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use lzlfs::Source;

/// The part of a file from `start` to where it ended when this was made.
#[derive(Clone, Copy)]
pub struct FileSlice<'a> {
    file: &'a File,
    start: u64,
    pub len: u64,
    position: u64,
}

impl<'a> FileSlice<'a> {
    pub fn new(mut file: &'a File, start: u64) -> io::Result<Self> {
        // A block device states no length.
        let position = file.stream_position()?;
        let end = file.seek(SeekFrom::End(0))?;
        file.seek(SeekFrom::Start(position))?;
        Ok(Self { file, start, len: end.saturating_sub(start), position: 0 })
    }
}

impl Source for FileSlice<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match self.len.saturating_sub(offset).min(buffer.len() as u64) as usize {
            0 => Ok(0),
            len => self.file.read_at(self.start + offset, &mut buffer[..len]),
        }
    }
}

impl Read for FileSlice<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_at(self.position, buffer).inspect(|&len| self.position += len as u64)
    }
}

impl Seek for FileSlice<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
