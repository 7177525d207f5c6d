//! The caller's storage: bytes that are read, and for an archive written, at an offset.

use std::io;

use crate::error::{Error, Result};
#[cfg(any(unix, windows))]
use crate::system::files;

/// Bytes that can be read at any offset, such as a file. It is only called on the caller's thread.
pub trait Source: Sync {
    /// The number of bytes.
    fn size(&self) -> io::Result<u64>;

    /// Reads some bytes at `offset` and returns how many, which is 0 only at the end.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize>;
}

/// Where an archive is kept.
pub trait Storage: Source {
    /// Writes some of `bytes` at `offset`, which is always the end, and returns how many. A long batch
    /// reads them back before it syncs.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<usize>;

    /// Returns once all that was written would survive a power failure.
    fn sync(&self) -> io::Result<()>;

    /// Drops the bytes from `size` on.
    fn truncate(&self, size: u64) -> io::Result<()>;

    /// Waits until no one else is appending, and keeps others out until [`Storage::unlock`]. The
    /// default does nothing, which leaves that to the caller.
    fn lock(&self) -> io::Result<()> {
        Ok(())
    }

    /// Ends what [`Storage::lock`] began.
    fn unlock(&self) {}
}

impl Source for &[u8] {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
        io::Read::read(&mut rest.unwrap_or_default(), buffer)
    }
}

/// Reading leaves the file's position alone. On Windows it is moved and put back, so there it is lost if
/// several threads use one `File` at once.
#[cfg(any(unix, windows))]
impl Source for std::fs::File {
    fn size(&self) -> io::Result<u64> {
        files::size(self)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        files::read_at(self, offset, buffer)
    }
}

/// On Unix the lock is `flock`'s, so it keeps out all who opened the file themselves. It cannot keep out
/// another appender on the same `File` or on a clone of it, so open the file once for each. An append also
/// ends a lock that the caller holds through this `File`.
///
/// On Windows it locks only the byte at offset 2^63 - 1, so that others can still read. It waits for every
/// other lock on that byte, even for one that is held through this `File`, such as `File::lock`'s.
#[cfg(any(unix, windows))]
impl Storage for std::fs::File {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<usize> {
        if self.size()? != offset {
            return Err(io::ErrorKind::ResourceBusy.into());
        }
        files::write_at(self, offset, bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        files::truncate(self, size)
    }

    fn lock(&self) -> io::Result<()> {
        files::lock(self)
    }

    fn unlock(&self) {
        // Closing the file releases the lock in any case.
        let _ = files::unlock(self);
    }
}

/// Calls `call` until no signal interrupts it. `action` names it in the error.
pub(crate) fn attempt<T>(
    action: &'static str,
    mut call: impl FnMut() -> io::Result<T>,
) -> Result<T> {
    loop {
        match call() {
            Ok(value) => return Ok(value),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => {
                return Err(Error::Io { action, kind: error.kind(), code: error.raw_os_error() });
            }
        }
    }
}

pub(crate) fn size(source: &dyn Source) -> Result<u64> {
    attempt("read", || source.size())
}

/// Fills `buffer` as far as the source goes, and returns that part.
pub(crate) fn read_some<'b>(
    source: &dyn Source,
    offset: u64,
    buffer: &'b mut [u8],
) -> Result<&'b [u8]> {
    let mut done = 0;
    while done < buffer.len() {
        match attempt("read", || source.read_at(offset + done as u64, &mut buffer[done..]))? {
            0 => break,
            len => done += len.min(buffer.len() - done),
        }
    }
    Ok(&buffer[..done])
}

/// The `len` bytes at `offset`. The caller has checked that a file of this size can have them.
pub(crate) fn read_vec(source: &dyn Source, offset: u64, len: usize) -> Result<Vec<u8>> {
    let mut bytes = crate::memory::zeroed(len)?;
    if read_some(source, offset, &mut bytes)?.len() < len {
        Err(Error::Truncated)
    } else {
        Ok(bytes)
    }
}

/// Writes some of `bytes`, and returns how many; at least one.
pub(crate) fn write_some(storage: &dyn Storage, offset: u64, bytes: &[u8]) -> Result<usize> {
    attempt("write", || match storage.write_at(offset, bytes)? {
        0 => Err(io::ErrorKind::WriteZero.into()),
        len => Ok(len.min(bytes.len())),
    })
}
