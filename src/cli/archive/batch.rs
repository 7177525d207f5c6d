//! One batch of `--append`: the archive under its lock, from the first entry to the commit.

use std::io;
use std::path::Path;

use lzlfs::{Appender, Error, LocatedError, Settings, Source};
use same_file::Handle;

use crate::archive::entries::{OpenFile, starts_as_archive};
use crate::archive::locked::{LockedArchive, Unmade};
use crate::args::Args;
use crate::files::input::Input;
use crate::files::progress::Progress;
use crate::memory::Memory;
use crate::message::escape::escape_path;
use crate::message::failure::{Failure, Outcome, library_error, tell};

/// The archive that the command changes.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub args: &'a Args,
    pub memory: &'a Memory<'a>,
    pub path: &'a Path,
    /// The memory that the command holds beside the appender's.
    pub held: u64,
}

impl<'a> Target<'a> {
    /// Whether this file is the archive. One that is not a regular file is not opened, which could wait.
    pub fn is(self, file: &Handle) -> bool {
        self.path.is_file() && Handle::from_path(self.path).is_ok_and(|archive| archive == *file)
    }

    pub fn failure(self, error: impl Into<io::Error>) -> Failure {
        self.memory.explain_for(&escape_path(self.path), &error.into(), None, self.held)
    }

    /// Opens the archive, or makes it for the readers of `input`, and waits for any other append.
    pub fn lock(self, input: &Input) -> Outcome<LockedArchive<'a>> {
        let on_wait = || {
            if !self.args.quiet {
                let subject = escape_path(self.path);
                tell(format_args!("lzlfs: {subject}: waiting for another append to finish"));
            }
        };
        LockedArchive::lock(self.path, input, on_wait).map_err(|error| self.failure(error))
    }

    /// The same for a batch with these settings.
    pub fn lock_for_batch(self, input: &Input, settings: &Settings) -> Outcome<LockedArchive<'a>> {
        // Bad settings must show before a file is made, and some show only in use.
        if !self.path.exists() {
            Appender::new(&Unmade, b"", settings).map_err(|error| self.failure(error))?;
        }
        self.lock(input)
    }

    /// Starts a batch and its first entry. Also returns where it starts in the file.
    pub fn begin<'s>(
        self,
        archive: &'s LockedArchive,
        name: &[u8],
        (settings, progress): (&Settings<'s>, &Progress),
    ) -> Outcome<(Appender<'s>, u64)> {
        let size = || archive.size().map_err(|error| self.failure(error));
        let found = size()?;
        let batch = Appender::new(archive, name, settings).map_err(|error| self.refusal(error))?;
        let start = size()?;
        if start < found && !self.args.quiet {
            progress.tell(format_args!(
                "lzlfs: {}: warning: cut off {} bytes after the last complete entry, at offset {start}",
                escape_path(self.path),
                found - start
            ));
        }
        Ok((batch, start))
    }

    /// What to do about the damaged archive, as the end of a message.
    fn cure(self) -> Option<String> {
        let input = Input::open(Some(self.path)).ok()?;
        let cure = match OpenFile::look(self.args, &input) {
            Ok(file) if !file.reader.entries().is_empty() => {
                file.cure_for_tail().unwrap_or_else(|| {
                    "--append=NEW --copy=THIS --recover saves its whole entries".into()
                })
            }
            // It may have entries that could not be listed.
            Err(error) if !library_error(&error).is_some_and(Error::is_damage) => return None,
            _ if !starts_as_archive(input.slice().ok()?) => return None,
            _ => "--truncate=0 empties it, so first save any data in it with -d --recover".into(),
        };
        Some(format!("; {cure}"))
    }

    fn refusal(self, error: LocatedError) -> Failure {
        let advice = match error.error {
            Error::Io { action: "truncate", kind: io::ErrorKind::PermissionDenied, .. } => {
                "an unfinished entry must be cut off, which chattr +a forbids".into()
            }
            Error::Unsupported { .. } => "nothing was added".into(),
            damage if damage.is_damage() => {
                format!("nothing was added{}", self.cure().unwrap_or_default())
            }
            _ => return self.failure(error),
        };
        self.failure(io::Error::other(format!("{error}; {advice}")))
    }
}
