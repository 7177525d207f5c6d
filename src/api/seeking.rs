//! `Read` and `Seek` over a compressed file.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use super::adapters::keep;
use crate::archive::Entry;
use crate::error::{LocatedError, Result};
use crate::seek::RangeDecoder;
use crate::settings::Settings;
use crate::storage::Source;

/// Reads any part of the decompressed bytes of all the frames in `R`.
///
/// In a [seekable](Settings::seekable) file or an archive, a read decodes only the few parts that it
/// depends on, and keeps them in a cache that the memory limit bounds. Reads that go through it in order
/// are as fast as a [`Reader`](crate::Reader), and may take as much memory. Any other frame is decoded from
/// its start. Only verified bytes are handed out, and after an error other parts can still be read.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
/// let settings = lzlfs::Settings::new().seekable(true);
/// let packed = lzlfs::compress(b"one, two, three", &settings)?;
/// let mut reader = lzlfs::SeekReader::new(Cursor::new(packed), &settings)?;
/// reader.seek(SeekFrom::Start(10))?;
/// assert_eq!(std::io::read_to_string(reader)?, "three");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct SeekReader<'a, R> {
    inner: Shared<R>,
    decoder: RangeDecoder<'a>,
    position: u64,
}

struct Shared<R>(Mutex<R>);

impl<R: Read + Seek + Send> Source for Shared<R> {
    fn size(&self) -> io::Result<u64> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).seek(SeekFrom::End(0))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let mut inner = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        inner.seek(SeekFrom::Start(offset))?;
        inner.read(buffer)
    }
}

impl<'a, R: Read + Seek + Send> SeekReader<'a, R> {
    /// Reads the file's indexes, or without them its headers. It sees the file as it is now: a batch
    /// that is still being appended does not count.
    pub fn new(inner: R, settings: &Settings<'a>) -> Result<Self, LocatedError> {
        let inner = Shared(Mutex::new(inner));
        Ok(Self { decoder: RangeDecoder::open(&inner, settings)?, inner, position: 0 })
    }

    /// Reads from `offset` until `out` is full or the data ends, and returns the length. It also stops
    /// before a block in which it meets damage; a read that starts there reports it. Shorter reads, or
    /// [`recover`](crate::recover), still give the good bytes of that block.
    pub fn read_at(&mut self, offset: u64, out: &mut [u8]) -> Result<usize> {
        self.decoder.read(&self.inner, offset, out)
    }

    /// Decompresses and verifies the whole file into `out`, wherever the reader stands. It is as fast as
    /// [`Reader::write_to`](crate::Reader::write_to), and also takes an archive that outgrows the memory limit.
    pub fn write_to(&mut self, out: &mut impl Write) -> io::Result<()> {
        let mut failure = None;
        let result = self.decoder.read_all(&self.inner, &mut |bytes| {
            out.write_all(bytes).map_err(|error| keep(&mut failure, error))
        });
        failure.map_or_else(|| Ok(result?), Err)
    }
}

impl<R> SeekReader<'_, R> {
    /// The length of the decompressed data. It fails if the file is cut or damaged in a way that hides
    /// its end; what comes before can still be read.
    ///
    /// An archive that is cut after its first entry looks like one with an unfinished append, so it reads as
    /// its complete entries, without an error. [`Self::complete_len`] is then less than the file's length.
    pub fn size(&self) -> Result<u64> {
        let catalog = &self.decoder.catalog;
        catalog.end_fault().map_or(Ok(catalog.len()), |fault| Err(fault.error))
    }

    /// The entries of an archive, oldest first. Other files have none.
    pub fn entries(&self) -> &[Entry] {
        &self.decoder.catalog.entries
    }

    /// The latest entry of this name, or [`Error::NoSuchEntry`](crate::Error::NoSuchEntry). Like
    /// [`Self::size`], it fails if damage may hide a later one.
    pub fn entry(&self, name: &[u8]) -> Result<&Entry> {
        let latest = self.decoder.catalog.latest(name).map_err(|(error, _)| error);
        latest.map(|number| &self.entries()[number])
    }

    /// The length of the file without a batch that is not finished, or padding.
    pub fn complete_len(&self) -> u64 {
        self.decoder.catalog.complete
    }

    /// Where in the file the damage lies that was last reported.
    pub fn error_offset(&self) -> u64 {
        self.decoder.error_offset
    }

    /// Gives the inner reader back.
    pub fn into_inner(self) -> R {
        self.inner.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<R: Read + Seek + Send> Read for SeekReader<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.read_at(self.position, out)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<R> Seek for SeekReader<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.size()?.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
