//! Opening, telling apart, naming and locking files.
#![allow(unsafe_code)]

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{self, Component, Path, Prefix};

use tempfile::{PathPersistError, TempPath};
use windows_sys::Win32::Foundation::ERROR_LOCK_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_BACKUP_SEMANTICS, FILE_TYPE_CHAR, FILE_TYPE_PIPE, GetFileType, LockFile, MoveFileExW,
};

/// What kind of file something is. The standard library takes a pipe for a regular file, and fails for
/// a device.
pub enum Metadata {
    OnDisk(fs::Metadata),
    Pipe,
    /// Such as the console or `NUL`.
    Device,
}

impl Metadata {
    pub fn of(file: &File) -> io::Result<Self> {
        // SAFETY: the handle is open.
        match unsafe { GetFileType(file.as_raw_handle()) } {
            FILE_TYPE_PIPE => Ok(Self::Pipe),
            FILE_TYPE_CHAR => Ok(Self::Device),
            _ => file.metadata().map(Self::OnDisk),
        }
    }

    /// Pipes and devices are told by their names, since opening a pipe would use up its connection. The
    /// full name of `NUL` is `\\.\NUL`.
    pub fn at(path: &Path) -> io::Result<Self> {
        let full = path::absolute(path)?;
        let Some(Component::Prefix(prefix)) = full.components().next() else {
            return fs::metadata(path).map(Self::OnDisk);
        };
        match prefix.kind() {
            Prefix::DeviceNS(name) if name.eq_ignore_ascii_case("pipe") => Ok(Self::Pipe),
            Prefix::DeviceNS(_) if full.file_name().is_none() => Ok(Self::Device),
            _ => fs::metadata(path).map(Self::OnDisk),
        }
    }

    /// Its length, times and permissions, which a regular file has on every system.
    pub fn details(&self) -> Option<&fs::Metadata> {
        match self {
            Self::OnDisk(details) => Some(details),
            Self::Pipe | Self::Device => None,
        }
    }

    pub fn is_file(&self) -> bool {
        self.details().is_some_and(fs::Metadata::is_file)
    }

    pub fn is_dir(&self) -> bool {
        self.details().is_some_and(fs::Metadata::is_dir)
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self, Self::Pipe)
    }

    /// Whether the bytes stay where they are once read, as a console's or a pipe's do not.
    pub fn holds_data(&self) -> bool {
        self.is_file()
    }
}

/// Opens anything for reading, a directory too.
pub fn open(path: &Path) -> io::Result<File> {
    let is_dir = Metadata::at(path).is_ok_and(|metadata| metadata.is_dir());
    let flags = if is_dir { FILE_FLAG_BACKUP_SEMANTICS } else { 0 };
    File::options().read(true).custom_flags(flags).open(path)
}

/// Closing reports no failed write here.
pub fn close<T>(file: T) -> io::Result<()> {
    drop(file);
    Ok(())
}

/// `TempPath`'s own way would clear the file's read-only attribute. A path that is too long for this call
/// fails as on a file system that lacks it.
pub fn rename_to_free_name(mut file: TempPath, path: &Path) -> Result<(), PathPersistError> {
    let wide = |path: &Path| path.as_os_str().encode_wide().chain([0]).collect::<Vec<_>>();
    let (from, to) = (wide(&file), wide(path));
    // SAFETY: both strings are live, and end in a zero.
    if unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), 0) } == 0 {
        return Err(PathPersistError { error: io::Error::last_os_error(), path: file });
    }
    file.disable_cleanup(true);
    Ok(())
}

/// A read-only file cannot be replaced, so it loses that attribute for the attempt.
#[allow(clippy::permissions_set_readonly_false, reason = "it opens a file to others only on Unix")]
pub fn replace(from: &Path, to: &Path) -> io::Result<()> {
    let old = fs::symlink_metadata(to).ok().filter(fs::Metadata::is_file);
    let Some(read_only) = old.map(|old| old.permissions()).filter(fs::Permissions::readonly) else {
        return fs::rename(from, to);
    };
    let mut writable = read_only.clone();
    writable.set_readonly(false);
    fs::set_permissions(to, writable)?;
    fs::rename(from, to).inspect_err(|_| _ = fs::set_permissions(to, read_only))
}

/// NTFS can do this. Other file systems refuse in many ways, which cannot be told from a fault.
pub fn sync_directory(path: &Path) -> io::Result<()> {
    let directory = File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path);
    directory.and_then(|it| it.sync_all()).map_err(|_| io::ErrorKind::Unsupported.into())
}

/// The length that a file has now, even if another host has changed it.
pub fn fresh_len(path: &Path) -> io::Result<u64> {
    Ok(File::open(path)?.metadata()?.len())
}

/// Takes the lock that the library's appends take, which is on the byte at offset 2^63 - 1. It calls
/// `on_wait` before it waits for another.
pub fn lock(file: &File, on_wait: impl Fn()) -> io::Result<()> {
    // SAFETY: the handle is open.
    if unsafe { LockFile(file.as_raw_handle(), u32::MAX, u32::MAX >> 1, 1, 0) } != 0 {
        return Ok(());
    }
    if io::Error::last_os_error().raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32) {
        on_wait();
    }
    lzlfs::Storage::lock(file)
}

/// Windows fills what is skipped with zeros, unless the file is marked as sparse.
pub fn seeks_leave_holes(_: &File) -> bool {
    false
}

pub fn strip_suffix<'a>(name: &'a OsStr, suffix: &str) -> Option<&'a OsStr> {
    name.to_str()?.strip_suffix(suffix).map(OsStr::new)
}
