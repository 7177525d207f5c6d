//! The file that `--append` names, locked for one entry.
//!
//! The lock is taken here and not by the library, because it must also cover the clean-up after a signal.
//! An archive whose first entry fails stays as an empty file: another program may be waiting for its lock,
//! and would write to a file without a name.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Once;

use lzlfs::{Source, Storage};
use same_file::Handle;

use crate::input::Input;
use crate::output::{directory_of, sync_directory};
use crate::signals;

pub struct Archive {
    handle: Handle,
    /// The entry's first write says where a signal must cut the file.
    first_write: Once,
}

impl Archive {
    /// Opens or makes the archive for `input`. It calls `on_wait` before it waits for another append.
    pub fn lock(path: &Path, input: &Input, on_wait: impl Fn()) -> io::Result<Self> {
        loop {
            let file = open(path, input)?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    on_wait();
                    file.lock()?;
                }
                result => result?,
            }
            // The archive may have been replaced or removed during the wait.
            let handle = Handle::from_file(file)?;
            if leads_to(path, &handle)? {
                return Self::locked(path, handle);
            }
        }
    }

    fn locked(path: &Path, handle: Handle) -> io::Result<Self> {
        let archive = Self { handle, first_write: Once::new() };
        if archive.size()? == 0 {
            // This comes before the first byte, so an archive that has any has a durable name.
            sync_directory(directory_of(&fs::canonicalize(path)?))?;
        }
        Ok(archive)
    }

    /// Fails if the file has lost its name meanwhile, since its entry is then lost too.
    pub fn check_name(&self, path: &Path) -> io::Result<()> {
        let gone = || io::Error::other("removed or replaced during the append; nothing was added");
        leads_to(path, &self.handle)?.then_some(()).ok_or_else(gone)
    }
}

fn leads_to(path: &Path, file: &Handle) -> io::Result<bool> {
    match Handle::from_path(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        named => Ok(named? == *file),
    }
}

/// A new file is closed to those whom the input's mode keeps out.
fn open(path: &Path, input: &Input) -> io::Result<File> {
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return Err(io::Error::other("not an archive: it is not a regular file"));
    }
    let mode = input.len().map_or(0o666, |_| input.metadata.mode() & 0o666 | 0o600);
    File::options().read(true).write(true).create(true).truncate(false).mode(mode).open(path)
}

impl Drop for Archive {
    /// The file is closed, and so unlocked, only after this.
    fn drop(&mut self) {
        signals::hold().set_unfinished_tail(None);
    }
}

impl Source for Archive {
    fn size(&self) -> io::Result<u64> {
        self.handle.as_file().size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.handle.as_file().read_at(offset, buffer)
    }
}

impl Storage for Archive {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<usize> {
        let file = self.handle.as_file();
        self.first_write.call_once(|| signals::hold().set_unfinished_tail(Some((file, offset))));
        file.write_at(offset, bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.handle.as_file().sync()
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.handle.as_file().truncate(size)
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
