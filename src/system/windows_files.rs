//! A file as storage on Windows.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::windows::fs::FileExt;
use std::os::windows::io::{AsRawHandle, HandleOrInvalid, OwnedHandle};
use std::thread;
use std::time::Duration;

use windows_sys::Win32::Foundation::{ERROR_LOCK_VIOLATION, GENERIC_WRITE};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_SHARE_DELETE, FILE_SHARE_READ, FILE_SHARE_WRITE, FILE_TYPE_DISK, GetFileType, LockFile,
    ReOpenFile, UnlockFile,
};

/// The low and high halves of 2^63 - 1, the offset of the one byte that an append locks.
///
/// A lock here also makes reads of its range fail, so `File::lock`, which covers every byte, would shut
/// out an archive's readers. No file reaches this byte, and a lock on the whole file still conflicts with it.
const LOCKED_BYTE: (u32, u32) = (u32::MAX, u32::MAX >> 1);

pub fn size(file: &File) -> io::Result<u64> {
    // A pipe would state a length, and ignore every offset.
    // SAFETY: the handle is open.
    if unsafe { GetFileType(file.as_raw_handle()) } != FILE_TYPE_DISK {
        return Err(io::ErrorKind::NotSeekable.into());
    }
    Ok(file.metadata()?.len())
}

pub fn read_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    keeping_position(file, || file.seek_read(buffer, offset))
}

pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<usize> {
    keeping_position(file, || file.seek_write(bytes, offset))
}

/// Unlike `pread` and `pwrite`, a call with an offset moves the file's position.
fn keeping_position(
    mut file: &File,
    call: impl FnOnce() -> io::Result<usize>,
) -> io::Result<usize> {
    let position = file.stream_position()?;
    let result = call();
    file.seek(SeekFrom::Start(position)).and(result)
}

/// A handle that is open for appending lacks the right to cut, so a second one does that. The sync tells it
/// from a handle that may only read.
pub fn truncate(file: &File, size: u64) -> io::Result<()> {
    match file.set_len(size) {
        Err(error)
            if error.kind() == io::ErrorKind::PermissionDenied && file.sync_data().is_ok() =>
        {
            reopen_for_writing(file)?.set_len(size)
        }
        result => result,
    }
}

fn reopen_for_writing(file: &File) -> io::Result<File> {
    let sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    // SAFETY: the handle is open, and the call gives a new one or the invalid one.
    let handle = unsafe {
        HandleOrInvalid::from_raw_handle(ReOpenFile(
            file.as_raw_handle(),
            GENERIC_WRITE,
            sharing,
            0,
        ))
    };
    OwnedHandle::try_from(handle).map(File::from).map_err(|_| io::Error::last_os_error())
}

/// This polls, because a wait in `LockFileEx` would stall every other use of `file` and its clones.
pub fn lock(file: &File) -> io::Result<()> {
    // SAFETY: the handle is open.
    while unsafe { LockFile(file.as_raw_handle(), LOCKED_BYTE.0, LOCKED_BYTE.1, 1, 0) } == 0 {
        let error = io::Error::last_os_error();
        if error.raw_os_error() != Some(ERROR_LOCK_VIOLATION as i32) {
            return Err(error);
        }
        thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

pub fn unlock(file: &File) -> io::Result<()> {
    // SAFETY: the handle is open.
    let unlocked = unsafe { UnlockFile(file.as_raw_handle(), LOCKED_BYTE.0, LOCKED_BYTE.1, 1, 0) };
    (unlocked != 0).then_some(()).ok_or_else(io::Error::last_os_error)
}
