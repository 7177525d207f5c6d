//! Opening, telling apart, naming and locking files.

use std::ffi::OsStr;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use tempfile::{PathPersistError, TempPath};

/// What kind of file something is. All else is in [`Metadata::details`].
pub struct Metadata(fs::Metadata);

impl Metadata {
    pub fn of(file: &File) -> io::Result<Self> {
        file.metadata().map(Self)
    }

    pub fn at(path: &Path) -> io::Result<Self> {
        fs::metadata(path).map(Self)
    }

    /// Its length, times and permissions, which a regular file has on every system.
    pub fn details(&self) -> Option<&fs::Metadata> {
        Some(&self.0)
    }

    pub fn is_file(&self) -> bool {
        self.0.is_file()
    }

    pub fn is_dir(&self) -> bool {
        self.0.is_dir()
    }

    /// Some shells join a pipeline with sockets.
    pub fn is_pipe(&self) -> bool {
        self.0.file_type().is_fifo() || self.0.file_type().is_socket()
    }

    /// Whether the bytes stay where they are once read, as a terminal's or a pipe's do not.
    pub fn holds_data(&self) -> bool {
        self.is_file() || self.0.file_type().is_block_device()
    }
}

/// Opens anything for reading, a directory too.
pub fn open(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Network file systems take a write at once, and may report its failure only here.
pub fn close(file: impl IntoRawFd) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

pub fn rename_to_free_name(file: TempPath, path: &Path) -> Result<(), PathPersistError> {
    file.persist_noclobber(path)
}

pub fn replace(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

pub fn sync_directory(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

/// The length that a file has now, even if another host has changed it. Opening it makes NFS and sshfs ask
/// their server.
pub fn fresh_len(path: &Path) -> io::Result<u64> {
    let file = File::open(path)?;
    // The kernel keeps its own copy of what a FUSE file system last said.
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, StatxFlags, statx};

        use crate::system::file_system::is_refusal;
        let flags = AtFlags::EMPTY_PATH | AtFlags::STATX_FORCE_SYNC;
        match statx(&file, "", flags, StatxFlags::SIZE).map_err(io::Error::from) {
            Err(error) if is_refusal(&error) => {}
            status => return Ok(status?.stx_size),
        }
    }
    Ok(file.metadata()?.len())
}

/// Takes the lock that the library's appends take. It calls `on_wait` before it waits for another.
pub fn lock(file: &File, on_wait: impl Fn()) -> io::Result<()> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            on_wait();
            file.lock()
        }
        result => Ok(result?),
    }
}

/// A file that is open for appending ignores seeks.
pub fn seeks_leave_holes(file: &File) -> bool {
    rustix::fs::fcntl_getfl(file).is_ok_and(|flags| !flags.contains(rustix::fs::OFlags::APPEND))
}

pub fn strip_suffix<'a>(name: &'a OsStr, suffix: &str) -> Option<&'a OsStr> {
    name.as_bytes().strip_suffix(suffix.as_bytes()).map(OsStr::from_bytes)
}
