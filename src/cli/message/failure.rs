//! What went wrong with a file, and how it is told.

use std::fmt::Display;
use std::io::{self, Write};

use lzlfs::{Error, LocatedError};

use crate::message::size::format_limit;
use crate::system::blocking::Blocking;
use crate::system::signals;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// The file was skipped, or kept when it was to be removed.
    Warning,
    Error,
}

pub struct Failure {
    severity: Severity,
    message: String,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn error(subject: impl Display, problem: impl Display) -> Self {
        Self { severity: Severity::Error, message: format!("{subject}: {problem}") }
    }

    pub fn warning(subject: impl Display, problem: impl Display) -> Self {
        Self { severity: Severity::Warning, ..Self::error(subject, problem) }
    }

    pub fn directory(name: impl Display) -> Self {
        Self::warning(name, "is a directory; skipped (use -r)")
    }

    /// An error of the system or of the library, in the command's own terms. `held` is the memory that
    /// the command holds beside the library's.
    pub fn from_io(subject: impl Display, error: &io::Error, held: u64) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            signals::die_of_closed_pipe();
        }
        let problem = match library_error(error) {
            Some(Error::MemoryLimit { needed }) => {
                format!("over the memory limit: use --memory={}", format_limit(needed + held))
            }
            Some(Error::ArchiveTooLarge { needed }) => format!(
                "the archive has outgrown what a pipe's decoder may hold: it decodes from a file, or \
                 gets further with at least --memory={}",
                format_limit(needed + held)
            ),
            Some(Error::WindowLimit { needed }) => {
                format!("the window is larger than allowed: use --window={}", format_limit(needed))
            }
            Some(Error::MissingReference { length }) => {
                format!(
                    "missing reference: this is a patch against {length} bytes; use --patch-from=FILE"
                )
            }
            _ => error.to_string(),
        };
        Self::error(subject, problem)
    }

    pub fn report(self, quiet: bool) -> Severity {
        if !quiet || self.severity == Severity::Error {
            tell(format_args!("lzlfs: {}", self.message));
        }
        self.severity
    }
}

/// Adds the `offset` in the input to an error, if that is a fault in the compressed data.
pub fn locate(error: io::Error, offset: u64) -> io::Error {
    library_error(&error).filter(|it| it.is_damage()).map_or(error, |it| it.at(offset).into())
}

/// The library's error, if `error` holds one.
pub fn library_error(error: &io::Error) -> Option<Error> {
    let inner = error.get_ref()?;
    inner.downcast_ref().copied().or_else(|| Some(inner.downcast_ref::<LocatedError>()?.error))
}

/// Prints a line to standard error. If even that fails, the exit status still tells.
pub fn tell(line: impl Display) {
    let _ = Blocking(io::stderr().lock()).write_all(format!("{line}\n").as_bytes());
}

/// Names the file that a system call failed on.
pub trait About<T> {
    fn about(self, subject: impl Display) -> Outcome<T>;
}

impl<T> About<T> for io::Result<T> {
    fn about(self, subject: impl Display) -> Outcome<T> {
        self.map_err(|error| Failure::from_io(subject, &error, 0))
    }
}
