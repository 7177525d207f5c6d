//! The one error type. No variant allocates, so running out of memory can be reported too.

use std::fmt;

/// The result of every fallible call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or a call is not allowed in this state.
    #[error("bad argument: {0}")]
    BadArgument(&'static str),
    /// The output buffer cannot hold the result.
    #[error("the output buffer is too small: {needed} bytes are needed")]
    OutputTooSmall {
        /// The size that the result takes.
        needed: u64,
    },
    /// The input does not start with an lzlfs frame.
    #[error("not an lzlfs file")]
    NotLzlfs,
    /// The frame uses something that only a later release knows.
    #[error("unsupported {what} {number}: a later release of lzlfs may read it")]
    Unsupported {
        /// The kind of thing, such as "coder".
        what: &'static str,
        /// Its number in the frame.
        number: u64,
    },
    /// The input ends inside a frame.
    #[error("the compressed data is truncated")]
    Truncated,
    /// The input breaks a rule of the format or fails a checksum.
    #[error("corrupt data: {0}")]
    Corrupt(&'static str),
    /// Bytes that are not a frame follow the last frame.
    #[error("trailing garbage after the compressed data")]
    TrailingData,
    /// The frame is a patch, and no reference was given.
    #[error("missing reference: this is a patch against {length} bytes (see patch-from)")]
    MissingReference {
        /// The length of the reference that the patch was made against.
        length: u64,
    },
    /// The frame is a patch against other bytes than the reference given.
    #[error("wrong reference: this is a patch against other data, {length} bytes long")]
    WrongReference {
        /// The length of the reference that the patch was made against.
        length: u64,
    },
    /// The work needs more memory than the limit allows.
    #[error("over the memory limit: raise the memory setting to {needed} bytes")]
    MemoryLimit {
        /// A limit that is enough.
        needed: u64,
    },
    /// The frame's window is larger than the decoder accepts.
    #[error("over the window limit: raise the window setting to {needed} bytes")]
    WindowLimit {
        /// The frame's window.
        needed: u64,
    },
    /// The input is longer than the chosen parser takes.
    #[error(
        "the {parser} parser takes at most {limit} bytes{}",
        if *parser == "sampled" { "" } else { "; the sampled parser takes any size" }
    )]
    InputTooLong {
        /// The parser's name.
        parser: &'static str,
        /// The longest input that it takes.
        limit: u64,
    },
    /// An archive has more new data than a stream may hold. [`SeekReader`](crate::SeekReader) reads it.
    #[error(
        "the archive has outgrown what a stream may hold: read it from a file, or set the memory \
         limit to at least {needed} bytes"
    )]
    ArchiveTooLarge {
        /// The least memory limit under which the stream gets further.
        needed: u64,
    },
    /// The file to append to holds something else than an archive.
    #[error("not an archive: only a file that was made by appending can be appended to")]
    NotArchive,
    /// The archive has no entry of that name or number.
    #[error("no such entry")]
    NoSuchEntry,
    /// The reference's bytes are no longer those that were read first.
    #[error("the reference changed or shrank while it was in use")]
    ReferenceChanged,
    /// The caller's storage failed.
    #[error("cannot {action}: {}", Cause(*kind, *code))]
    Io {
        /// What was asked of it: "read", "write", "sync", "truncate" or "lock".
        action: &'static str,
        /// The kind of its error.
        kind: std::io::ErrorKind,
        /// The operating system's number for it, if it had one.
        code: Option<i32>,
    },
    /// An allocation failed. On a 32-bit processor, address space may run out before memory does.
    #[error("out of memory{}", if usize::BITS == 32 { " or 32-bit address space" } else { "" })]
    OutOfMemory,
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// A fault in lzlfs itself.
    #[error("internal error: {0}")]
    Internal(&'static str),
}

/// The words for a failure of the storage. It is busy, with no number from the system, only when an append
/// finds that the archive no longer ends where it did.
struct Cause(std::io::ErrorKind, Option<i32>);

impl fmt::Display for Cause {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self(_, Some(code)) => std::io::Error::from_raw_os_error(code).fmt(out),
            Self(std::io::ErrorKind::ResourceBusy, None) => {
                out.write_str("another append has changed the archive")
            }
            Self(kind, None) => kind.fmt(out),
        }
    }
}

impl Error {
    /// Whether the fault lies in the compressed data, and so has an offset in it.
    pub fn is_damage(self) -> bool {
        use Error::{Corrupt, NotLzlfs, TrailingData, Truncated, Unsupported};
        matches!(self, NotLzlfs | Unsupported { .. } | Truncated | Corrupt(_) | TrailingData)
    }

    /// This error, with `offset` in the compressed data if it is damage.
    pub fn at(self, offset: u64) -> LocatedError {
        LocatedError { error: self, offset: self.is_damage().then_some(offset) }
    }
}

/// An error from opening a file, which leaves no reader to ask where the damage lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LocatedError {
    /// What went wrong.
    pub error: Error,
    /// Where in the compressed data, if it is [damage](Error::is_damage).
    pub offset: Option<u64>,
}

impl fmt::Display for LocatedError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.error.fmt(out)?;
        self.offset.map_or(Ok(()), |offset| write!(out, " (at offset {offset})"))
    }
}

impl std::error::Error for LocatedError {}

impl From<Error> for LocatedError {
    fn from(error: Error) -> Self {
        Self { error, offset: None }
    }
}

impl From<LocatedError> for Error {
    fn from(located: LocatedError) -> Self {
        located.error
    }
}

impl From<std::collections::TryReserveError> for Error {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}
