//! Status numbers and the version.

use std::ffi::{c_char, c_int};

use crate::error::Error;

/// What a call returns: LZLFS_OK or one of the errors below. The numbers never change, and later
/// releases may add more.
pub type lzlfs_status = c_int;

/// Success.
pub const LZLFS_OK: lzlfs_status = 0;
/// A NULL or misaligned pointer, overlapping buffers, a setting out of range, or a call out of turn.
pub const LZLFS_BAD_ARGUMENT: lzlfs_status = 1;
/// The output does not fit. The length that the call reports is the size that is needed.
pub const LZLFS_OUTPUT_TOO_SMALL: lzlfs_status = 2;
/// The input does not start with an lzlfs frame.
pub const LZLFS_NOT_LZLFS: lzlfs_status = 3;
/// The frame has a version, coder or filter that only a later release knows.
pub const LZLFS_UNSUPPORTED: lzlfs_status = 4;
/// The input is empty, or ends inside a frame.
pub const LZLFS_TRUNCATED: lzlfs_status = 5;
/// The input breaks a rule of its format, or fails a checksum.
pub const LZLFS_CORRUPT: lzlfs_status = 6;
/// A patch's reference is missing, is not the one that it was made against, or changed while in use.
pub const LZLFS_WRONG_REFERENCE: lzlfs_status = 7;
/// Over the memory limit, the window limit, or a parser's longest input.
pub const LZLFS_OVER_LIMIT: lzlfs_status = 8;
/// An allocation failed.
pub const LZLFS_OUT_OF_MEMORY: lzlfs_status = 9;
/// The progress callback, or that of lzlfs_recover, asked to stop.
pub const LZLFS_CANCELLED: lzlfs_status = 10;
/// A fault in lzlfs itself. Its place may also be printed to standard error.
pub const LZLFS_INTERNAL_ERROR: lzlfs_status = 11;
/// Bytes that are not a frame follow the last frame.
pub const LZLFS_TRAILING_DATA: lzlfs_status = 12;
/// A function of the storage failed, or another append has changed the archive.
pub const LZLFS_IO_ERROR: lzlfs_status = 13;
/// The storage to append to holds something else than an archive.
pub const LZLFS_NOT_ARCHIVE: lzlfs_status = 14;
/// The archive has no entry of that name or number.
pub const LZLFS_NOT_FOUND: lzlfs_status = 15;

pub(super) fn status_of(error: Error) -> lzlfs_status {
    match error {
        Error::BadArgument(_) => LZLFS_BAD_ARGUMENT,
        Error::OutputTooSmall { .. } => LZLFS_OUTPUT_TOO_SMALL,
        Error::NotLzlfs => LZLFS_NOT_LZLFS,
        Error::Unsupported { .. } => LZLFS_UNSUPPORTED,
        Error::Truncated => LZLFS_TRUNCATED,
        Error::Corrupt(_) => LZLFS_CORRUPT,
        Error::MissingReference { .. } | Error::WrongReference { .. } | Error::ReferenceChanged => {
            LZLFS_WRONG_REFERENCE
        }
        Error::MemoryLimit { .. }
        | Error::WindowLimit { .. }
        | Error::InputTooLong { .. }
        | Error::ArchiveTooLarge { .. } => LZLFS_OVER_LIMIT,
        Error::OutOfMemory => LZLFS_OUT_OF_MEMORY,
        Error::Cancelled => LZLFS_CANCELLED,
        Error::Internal(_) => LZLFS_INTERNAL_ERROR,
        Error::TrailingData => LZLFS_TRAILING_DATA,
        Error::Io { .. } => LZLFS_IO_ERROR,
        Error::NotArchive => LZLFS_NOT_ARCHIVE,
        Error::NoSuchEntry => LZLFS_NOT_FOUND,
    }
}

/// A few words on any status, in static storage. lzlfs_last_error has the details.
#[unsafe(no_mangle)]
pub extern "C" fn lzlfs_strerror(status: lzlfs_status) -> *const c_char {
    let text = match status {
        LZLFS_OK => c"success",
        LZLFS_BAD_ARGUMENT => c"bad argument",
        LZLFS_OUTPUT_TOO_SMALL => c"output buffer too small",
        LZLFS_NOT_LZLFS => c"not an lzlfs file",
        LZLFS_UNSUPPORTED => c"unsupported version or feature",
        LZLFS_TRUNCATED => c"truncated data",
        LZLFS_CORRUPT => c"corrupt data",
        LZLFS_WRONG_REFERENCE => c"wrong or missing reference",
        LZLFS_OVER_LIMIT => c"over a limit",
        LZLFS_OUT_OF_MEMORY => c"out of memory",
        LZLFS_CANCELLED => c"cancelled",
        LZLFS_INTERNAL_ERROR => c"internal error",
        LZLFS_TRAILING_DATA => c"trailing garbage after the compressed data",
        LZLFS_IO_ERROR => c"the storage failed",
        LZLFS_NOT_ARCHIVE => c"not an archive",
        LZLFS_NOT_FOUND => c"no such entry",
        _ => c"unknown status",
    };
    text.as_ptr()
}

/// The version of this header. lzlfs_version gives that of the library.
pub const LZLFS_VERSION_MAJOR: u32 = 0;
/// See LZLFS_VERSION_MAJOR.
pub const LZLFS_VERSION_MINOR: u32 = 3;
/// See LZLFS_VERSION_MAJOR.
pub const LZLFS_VERSION_PATCH: u32 = 0;
const _: () = {
    let major = u32::from_str_radix(env!("CARGO_PKG_VERSION_MAJOR"), 10);
    let minor = u32::from_str_radix(env!("CARGO_PKG_VERSION_MINOR"), 10);
    let patch = u32::from_str_radix(env!("CARGO_PKG_VERSION_PATCH"), 10);
    assert!(matches!(
        (major, minor, patch),
        (Ok(LZLFS_VERSION_MAJOR), Ok(LZLFS_VERSION_MINOR), Ok(LZLFS_VERSION_PATCH))
    ));
};

/// The library's version, such as "1.2.3", in static storage.
#[unsafe(no_mangle)]
pub extern "C" fn lzlfs_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
