//! A file or standard input, opened for reading.

use std::fs;
use std::io::{self, IsTerminal, Read, Seek};
use std::path::Path;
use std::sync::atomic::AtomicU64;

use lzlfs::Summary;
use same_file::Handle;

use crate::files::slice::FileSlice;
use crate::message::escape::escape_path;
use crate::message::failure::{About, Failure, Outcome};
use crate::stream::counted::Counted;
use crate::stream::summary;
use crate::system::blocking::Blocking;
use crate::system::files::{self, Metadata};
use crate::system::{access, stdio};

/// Enough to tell a format by its magic number.
const HEAD_LEN: usize = 8;

pub struct Input<'a> {
    /// `None` for standard input.
    pub path: Option<&'a Path>,
    pub name: String,
    pub handle: Handle,
    pub metadata: Metadata,
    /// The bytes read so far.
    pub read: u64,
    /// Where reading began, which for standard input need not be the start of its file.
    start: u64,
    /// The first bytes of a stream, from when they are looked at until they are read.
    pub ahead: Vec<u8>,
    /// The first few bytes that were read.
    pub head: Vec<u8>,
}

impl<'a> Input<'a> {
    pub fn open(path: Option<&'a Path>) -> Outcome<Self> {
        let name = path.map_or("(stdin)".into(), escape_path);
        let handle = path
            .map_or_else(stdio::stdin, |path| files::open(path).and_then(Handle::from_file))
            .about(&name)?;
        let metadata = Metadata::of(handle.as_file()).about(&name)?;
        if metadata.is_dir() {
            return Err(Failure::directory(name));
        }
        let start = handle.as_file().stream_position().unwrap_or(0);
        Ok(Self {
            path,
            name,
            handle,
            metadata,
            read: 0,
            start,
            ahead: Vec::new(),
            head: Vec::new(),
        })
    }

    pub fn is_terminal(&self) -> bool {
        self.handle.as_file().is_terminal()
    }

    /// Whether the bytes stay where they are once read, as a terminal's or a pipe's do not.
    pub fn holds_data(&self) -> bool {
        self.metadata.holds_data()
    }

    /// What says who may read it.
    pub fn origin(&self) -> access::Origin<'_> {
        Some((self.handle.as_file(), self.metadata.details()?))
    }

    fn regular(&self) -> Option<&fs::Metadata> {
        self.metadata.details().filter(|details| details.is_file())
    }

    /// The length, if this is a regular file.
    pub fn len(&self) -> Option<u64> {
        self.regular().map(fs::Metadata::len)
    }

    /// Whether this is a regular file that has been written to since it was opened, or may have been.
    pub fn has_changed(&self) -> bool {
        let Some(before) = self.regular() else { return false };
        let state = |metadata: &fs::Metadata| (metadata.len(), metadata.modified().ok());
        !self.handle.as_file().metadata().is_ok_and(|now| state(&now) == state(before))
    }

    /// What a regular file's headers state. Reading goes on from where it was.
    pub fn summary(&self) -> io::Result<Summary> {
        self.len().ok_or(io::ErrorKind::NotSeekable)?;
        summary::of(self.slice()?)
    }

    /// Puts the first `len` bytes of a stream in `ahead`. A file is left alone: it has a summary.
    pub fn look_ahead(&mut self, len: usize) -> io::Result<()> {
        let len = if self.metadata.is_file() { 0 } else { len as u64 };
        Blocking(self.handle.as_file()).take(len).read_to_end(&mut self.ahead).map(drop)
    }

    /// The bytes that it has now, to be read at any offset.
    pub fn slice(&self) -> io::Result<FileSlice<'_>> {
        if !self.holds_data() {
            let problem = "entries are found from the end of the archive, so it must be a file";
            return Err(io::Error::new(io::ErrorKind::NotSeekable, problem));
        }
        FileSlice::new(self.handle.as_file(), self.start)
    }

    /// Counts all that it had when it was opened as read, once that has been dealt with at offsets.
    pub fn skip_rest(&mut self) -> io::Result<()> {
        let len = match self.len() {
            Some(len) => len.saturating_sub(self.start),
            None => self.slice()?.len,
        };
        self.read = self.read.max(len);
        self.handle.as_file().seek(io::SeekFrom::Start(self.start + self.read)).map(drop)
    }

    /// All that is left, unless that is more than `most` bytes; a file's length tells that at once.
    /// The bytes are added to `count` as they come.
    pub fn read_at_most(&mut self, most: u64, count: &AtomicU64) -> Outcome<Option<Vec<u8>>> {
        let (mut bytes, len) = (Vec::new(), self.len().unwrap_or(0));
        if len > most {
            return Ok(None);
        }
        let len = len.try_into().unwrap_or(usize::MAX);
        let reserved = bytes.try_reserve_exact(len).map_err(io::Error::from);
        let mut rest = Counted(&mut *self, count).take(most.saturating_add(1));
        match reserved.and_then(|()| rest.read_to_end(&mut bytes)) {
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => {
                let shortage = lzlfs::Error::OutOfMemory;
                Err(Failure::error(&self.name, format!("{shortage}: this file must be held whole")))
            }
            result => result.about(&self.name).map(|_| (self.read <= most).then_some(bytes)),
        }
    }

    /// All that is left, if it is within the `--memory` that was given.
    pub fn read_within(&mut self, memory: Option<u64>, count: &AtomicU64) -> Outcome<Vec<u8>> {
        let bytes = self.read_at_most(memory.unwrap_or(u64::MAX), count)?;
        bytes.ok_or_else(|| {
            Failure::error(&self.name, "must be held whole, and is larger than --memory allows")
        })
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.ahead.as_slice().chain(Blocking(self.handle.as_file())).read(buffer)?;
        self.ahead.drain(..len.min(self.ahead.len()));
        self.head.extend(&buffer[..len.min(HEAD_LEN - self.head.len())]);
        self.read += len as u64;
        Ok(len)
    }
}
