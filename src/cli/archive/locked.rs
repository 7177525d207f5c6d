//! The file that `--append` names, locked for one entry.
//!
//! The lock is taken here and not by the library, because it must also cover the clean-up after a signal.
//! An archive whose first entry fails stays as an empty file: another program may be waiting for its lock,
//! and would write to a file without a name.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use lzlfs::{Source, Storage};
use same_file::Handle;

use crate::files::input::Input;
use crate::system::file_system::{close, sync_name};
use crate::system::files::{self, Metadata, fresh_len};
use crate::system::{access, signals};

pub struct LockedArchive<'a> {
    path: &'a Path,
    handle: Handle,
    /// The length that the file must still have when it is changed, until the entry's first write.
    expected_len: Mutex<Option<u64>>,
}

impl<'a> LockedArchive<'a> {
    /// Opens or makes the archive for `input`. It calls `on_wait` before it waits for another append.
    pub fn lock(path: &'a Path, input: &Input, on_wait: impl Fn()) -> io::Result<Self> {
        loop {
            let file = open(path, input)?;
            let locked = files::lock(&file, &on_wait);
            locked.map_err(|error| io::Error::other(format!("cannot lock: {error}")))?;
            // The archive may have been replaced or removed during the wait.
            let handle = Handle::from_file(file)?;
            if leads_to(path, &handle)? {
                return Self::locked(path, handle);
            }
        }
    }

    fn locked(path: &'a Path, handle: Handle) -> io::Result<Self> {
        let len = fresh_len(path)?;
        if len == 0 {
            // This comes before the first byte, so an archive that has any has a durable name.
            sync_name(&fs::canonicalize(path)?)?;
        }
        Ok(Self { path, handle, expected_len: Mutex::new(Some(len)) })
    }

    /// Before a cut to `new_len`, or a write, makes sure that no other host has changed the file: its lock
    /// may be its own. Returns whether the entry had no bytes yet.
    fn prepare_change(&self, new_len: Option<u64>) -> io::Result<bool> {
        let mut expected = self.expected_len.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(len) = *expected else { return Ok(false) };
        // Only the name gives a fresh look. If it is lost, `finish` says so.
        if leads_to(self.path, &self.handle)? && fresh_len(self.path)? != len {
            return Err(io::ErrorKind::ResourceBusy.into());
        }
        *expected = new_len;
        Ok(true)
    }

    /// Closes the file once its `entry` is synced. It fails if the file has lost its name meanwhile, since
    /// the entry is then lost too.
    pub fn finish(mut self, entry: Range<u64>) -> io::Result<()> {
        signals::hold().set_unfinished_tail(None);
        // The copy keeps the lock, for a cut.
        let copy = Handle::from_file(self.handle.as_file().try_clone()?)?;
        if let Err(error) = close(std::mem::replace(&mut self.handle, copy)) {
            if self.size().is_ok_and(|len| len <= entry.end) {
                // If this fails too, what stays is a torn tail or a whole entry.
                let _ = self.truncate(entry.start);
            }
            return Err(error);
        }
        let gone = || io::Error::other("removed or replaced during the append; nothing was added");
        leads_to(self.path, &self.handle)?.then_some(()).ok_or_else(gone)
    }
}

fn leads_to(path: &Path, file: &Handle) -> io::Result<bool> {
    match Handle::from_path(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        named => Ok(named? == *file),
    }
}

/// A new file is closed to those whom the input keeps out. A pipe says nothing of them.
fn open(path: &Path, input: &Input) -> io::Result<File> {
    if Metadata::at(path).is_ok_and(|metadata| !metadata.is_file()) {
        return Err(io::Error::other("not an archive: it is not a regular file"));
    }
    access::open_archive(path, input.origin().filter(|_| input.holds_data()))
}

impl Drop for LockedArchive<'_> {
    /// The file is closed, and so unlocked, only after this.
    fn drop(&mut self) {
        signals::hold().set_unfinished_tail(None);
    }
}

impl Source for LockedArchive<'_> {
    fn size(&self) -> io::Result<u64> {
        self.handle.as_file().size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.handle.as_file().read_at(offset, buffer)
    }
}

impl Storage for LockedArchive<'_> {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<usize> {
        let file = self.handle.as_file();
        if self.prepare_change(None)? {
            signals::hold().set_unfinished_tail(Some((file, offset)));
        }
        signals::before_clean_up(|| file.write_at(offset, bytes))
    }

    fn sync(&self) -> io::Result<()> {
        self.handle.as_file().sync()
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.prepare_change(Some(size))?;
        signals::before_clean_up(|| self.handle.as_file().truncate(size))
    }
}

/// Stands for an archive that does not exist yet. It is empty, and refuses every change.
pub struct Unmade;

impl Source for Unmade {
    fn size(&self) -> io::Result<u64> {
        Ok(0)
    }

    fn read_at(&self, _: u64, _: &mut [u8]) -> io::Result<usize> {
        Ok(0)
    }
}

impl Storage for Unmade {
    fn write_at(&self, _: u64, _: &[u8]) -> io::Result<usize> {
        Err(io::ErrorKind::NotFound.into())
    }

    fn sync(&self) -> io::Result<()> {
        Err(io::ErrorKind::NotFound.into())
    }

    fn truncate(&self, _: u64) -> io::Result<()> {
        Err(io::ErrorKind::NotFound.into())
    }
}
