//! Adds an entry to an archive.
//!
//! An append only adds bytes: the entry's blocks, a sync, its index, and a sync. The index is what makes
//! the entry count, so whenever the work stops, the archive is its old self and perhaps a torn tail,
//! which readers pass over and the next append cuts off.
//!
//! A lock may not reach other hosts, and a stated size may be a cached one. So before it changes the
//! archive, an append reads at the end, and gives up if another has got there first.

use std::io::{self, ErrorKind, Read, Write};

use super::catalog::{Catalog, Fault};
use super::resume::{Resumption, entry_encoder};
use crate::encode::{FrameEncoder, Input, Then};
use crate::error::{Error, LocatedError, Result};
use crate::frame::{MAX_NAME, Offsets};
use crate::history::Chain;
use crate::settings::Settings;
use crate::storage::{self, Storage, attempt};

const OVERTAKEN: Error = Error::Io { action: "write", kind: ErrorKind::ResourceBusy, code: None };

/// Compresses what is written to it into a new entry, against all that the archive holds.
///
/// The entry counts once [`Appender::finish`] returns. After an error the archive is cut back to what it
/// was, if the storage still allows that. An appender that is only dropped leaves a torn tail. One that finds
/// another's bytes at the end leaves them alone, and fails with [`ErrorKind::ResourceBusy`].
///
/// ```no_run
/// use std::io::Write;
/// let file = std::fs::File::options().read(true).write(true).create(true).open("nightly.lzlfs")?;
/// let mut entry = lzlfs::Appender::new(&file, b"monday", &lzlfs::Settings::new())?;
/// entry.write_all(b"the data of monday")?;
/// entry.finish()?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Appender<'a> {
    storage: Locked<'a>,
    frame: Result<FrameEncoder<'a>>,
    /// The length of the archive before the entry, and with as much as is written of it.
    start: u64,
    end: u64,
}

struct Locked<'a>(&'a dyn Storage);

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        self.0.unlock();
    }
}

impl<'a> Appender<'a> {
    /// The most bytes in a name.
    pub const MAX_NAME: usize = MAX_NAME;

    /// Starts an entry. Empty storage becomes an archive, and anything else must be one. This reads and
    /// verifies all the archive's new data, and changes nothing if that is damaged. The level is that of
    /// the last entry, unless the settings have one.
    pub fn new(
        storage: &'a dyn Storage,
        name: &[u8],
        settings: &Settings<'a>,
    ) -> Result<Self, LocatedError> {
        settings.check()?;
        if name.len() > MAX_NAME {
            return Err(Error::BadArgument("the name of an entry has at most 4096 bytes").into());
        }
        if settings.reference_len() > 0 {
            return Err(
                Error::BadArgument("an archive is its own reference, and takes no other").into()
            );
        }
        attempt("lock", || storage.lock())?;
        let locked = Locked(storage);
        // With a size from before an earlier append, this one would write over that entry or cut it off.
        if !ends_at(storage, storage::size(storage)?)? {
            return Err(Error::BadArgument("the storage does not end at its stated size").into());
        }
        settings.spares_beside(|| u64::MAX);
        let mut catalog = Catalog::read(storage, settings.memory_limit)?;
        let (chain, end) = take_chain(&mut catalog)?;
        let last = catalog.entries.last();
        let delta_base = catalog.find(name).map(|number| &catalog.entries[number]).or(last);
        let delta_base = delta_base.map_or(0..0, |entry| entry.text.clone());
        let settings =
            Settings { level: settings.level.or(last.map(|entry| entry.level)), ..*settings };
        let (start, file_len) = (catalog.complete, catalog.file_len);
        drop(catalog);
        let frame = entry_encoder(storage, Resumption { chain, end, delta_base }, name, &settings)?;
        if start < file_len {
            // What looked like a torn tail may have been an entry in progress.
            if !ends_at(storage, file_len)? {
                return Err(OVERTAKEN.into());
            }
            attempt("truncate", || storage.truncate(start))?;
        }
        Ok(Self { storage: locked, frame: Ok(frame), start, end: start })
    }

    /// Adds all of `bytes` to the entry.
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.encode(&mut Input::Slice(bytes), Then::Wait)
    }

    /// Adds all the rest of `input` to the entry. With several threads this is faster than short pushes. If
    /// only the read fails, no byte is lost and the entry can go on.
    pub fn push_from(&mut self, mut input: impl Read) -> io::Result<()> {
        let mut input = Input::stream(&mut input);
        self.encode(&mut input, Then::Wait)?;
        input.into_result()
    }

    /// Completes the entry, and returns the length of the archive once that is synced.
    pub fn finish(mut self) -> Result<u64> {
        // The blocks are synced before the index that makes them count.
        for then in [Then::Flush, Then::Finish] {
            self.encode(&mut Input::Slice(&[]), then)?;
            attempt("sync", || self.storage.0.sync()).inspect_err(|&error| self.fail(error))?;
        }
        Ok(self.end)
    }

    /// Gives the entry up, and cuts the archive back to what it was.
    pub fn abort(self) -> Result<()> {
        self.cut_back()
    }

    /// If nothing was written, or if another appender has written since, whatever follows the old end
    /// is not this one's to cut.
    fn cut_back(&self) -> Result<()> {
        let is_own = match self.frame {
            _ if self.end == self.start => false,
            // A write that fails may leave some of its bytes.
            Err(Error::Io { action: "write", kind, .. }) => kind != ErrorKind::ResourceBusy,
            _ => ends_at(self.storage.0, self.end)?,
        };
        if is_own { attempt("truncate", || self.storage.0.truncate(self.start)) } else { Ok(()) }
    }

    fn encode(&mut self, input: &mut Input, then: Then) -> Result<()> {
        let (storage, start, end) = (self.storage.0, self.start, &mut self.end);
        let frame = self.frame.as_mut().map_err(|error| *error)?;
        let result = frame.encode(input, then, &mut |bytes| {
            if is_overtaken(storage, start, *end)? {
                return Err(OVERTAKEN);
            }
            storage::write_some(storage, *end, bytes).inspect(|&len| *end += len as u64)
        });
        result.map(drop).inspect_err(|&error| self.fail(error))
    }

    fn fail(&mut self, error: Error) {
        self.frame = Err(error);
        // If this fails too, what stays is a torn tail or a whole entry, and both are harmless.
        let _ = self.cut_back();
    }
}

/// Whether another append has been at work since this one, which has written from `start` to `end`.
fn is_overtaken(storage: &dyn Storage, start: u64, end: u64) -> Result<bool> {
    if end == start {
        return Ok(!ends_at(storage, end)?);
    }
    // Storage may hold this entry's own bytes back until it is synced.
    Ok(!storage::read_some(storage, end, &mut [0])?.is_empty())
}

/// Whether the storage holds exactly `len` bytes, whatever it says of its size.
fn ends_at(storage: &dyn Storage, len: u64) -> Result<bool> {
    let last = len.saturating_sub(1);
    Ok(storage::read_some(storage, last, &mut [0; 2])?.len() as u64 == len - last)
}

/// The blocks of a file that is one archive, or none yet, and where its last entry ends.
fn take_chain(catalog: &mut Catalog) -> Result<(Chain, Offsets), LocatedError> {
    let is_archive = match &catalog.runs[..] {
        [] => catalog.complete == 0 && catalog.fault.is_some_and(|fault| fault.is_torn),
        [run] => {
            run.frame.kind.is_entry() && run.chain.start == 0 && run.end.file == catalog.complete
        }
        _ => false,
    };
    match catalog.fault.filter(|fault| !fault.is_torn) {
        Some(Fault { error, offset, .. })
            if is_archive || matches!(error, Error::Corrupt(_) | Error::Unsupported { .. }) =>
        {
            Err(error.at(offset))
        }
        _ if !is_archive => Err(Error::NotArchive.into()),
        _ => Ok(catalog.runs.pop().map(|run| (run.chain, run.end)).unwrap_or_default()),
    }
}

impl Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.push(bytes).map(|()| bytes.len())?)
    }

    /// Does nothing, since no part of an entry counts before all of it does.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
