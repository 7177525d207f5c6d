//! Adds a batch of entries to an archive.
//!
//! An append only adds bytes: the batch's blocks, a sync, its commit, and a sync. The commit is what makes
//! the entries count, so whenever the work stops, the archive is its old self and perhaps a torn tail,
//! which readers pass over and the next append cuts off.
//!
//! A lock may not reach other hosts, and a stated size may be a cached one. So before it changes the
//! archive, an append reads at the end, and gives up if another has got there first.

use std::io::{self, ErrorKind, Read, Write};

use super::catalog::Catalog;
use super::frames::{Frames, MOST_WEIGHT};
use super::resume::batch_encoder;
use crate::buffered::Extents;
use crate::decode::{PagedBlock, PagedDecoder};
use crate::encode::{FrameEncoder, Input, Then};
use crate::error::{Error, LocatedError, Result};
use crate::frame::{
    ARCHIVE_HEADER, COMMIT_MISFIT, FrameRecord, MAX_NAME, Member, Offsets, ROW_WEIGHT,
};
use crate::memory::{self, TryGrow};
use crate::settings::Settings;
use crate::storage::{self, Storage, attempt};

const NO_ENTRY: Error = Error::BadArgument("the entry was discarded: start the next one");
const OVERTAKEN: Error = Error::Io { action: "write", kind: ErrorKind::ResourceBusy, code: None };

/// What an entry takes for each byte of its weight: while it is held, in the listing, and in the commit.
const MEMORY_PER_WEIGHT: u64 = 4;

/// Every memory limit allows so much for the entries of the archive, and again for those of the batch.
const FREE_ROOM: u64 = 1 << 20;

/// A batch that outgrows that gets at least this fraction of the limit, since each step verifies the archive anew.
const ROOM_DIVISOR: u64 = 16;

/// Compresses what is written to it into a *batch* of one or more new entries, against all that the archive holds.
///
/// The batch counts, whole, once [`Appender::finish`] returns. After an error the archive is cut back to what it
/// was, if the storage still allows that. An appender that is only dropped leaves a torn tail. One that finds
/// another's bytes at the end leaves them alone, and fails with [`ErrorKind::ResourceBusy`].
///
/// ```no_run
/// use std::io::Write;
/// let file = std::fs::File::options().read(true).write(true).create(true).open("nightly.lzlfs")?;
/// let mut batch = lzlfs::Appender::new(&file, b"monday/users", &lzlfs::Settings::new())?;
/// batch.write_all(b"the users of monday")?;
/// batch.next_entry(b"monday/orders")?;
/// batch.write_all(b"the orders of monday")?;
/// batch.finish()?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Appender<'a> {
    storage: Locked<'a>,
    settings: Settings<'a>,
    frame: Result<FrameEncoder<'a>>,
    earlier: Frames,
    /// The entries of the batch, their weight in its listing, and whether the last one still takes bytes.
    members: Vec<Member>,
    weight: u64,
    is_open: bool,
    /// The memory that those entries may take, and the part of the limit that the encoder leaves to all entries.
    room: u64,
    reserved: u64,
    /// The length of the archive before the batch, and with as much as is written of it.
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

    /// Starts a batch and its first entry. Empty storage becomes an archive, and anything else must be one. This
    /// verifies the checks of all its bytes, and changes nothing if it is damaged. The level is that of the last
    /// entry, unless the settings have one.
    pub fn new(
        storage: &'a dyn Storage,
        name: &[u8],
        settings: &Settings<'a>,
    ) -> Result<Self, LocatedError> {
        settings.check()?;
        let first = member(name)?;
        if settings.reference_len() > 0 {
            return Err(
                Error::BadArgument("an archive is its own reference, and takes no other").into()
            );
        }
        attempt("lock", || storage.lock())?;
        let (locked, file_len) = (Locked(storage), storage::size(storage)?);
        // With a size from before an earlier append, this one would write over that batch or cut it off.
        if !ends_at(storage, file_len)? {
            return Err(Error::BadArgument("the storage does not end at its stated size").into());
        }
        settings.spares_beside(|| u64::MAX);
        let limit = settings.memory_limit;
        let catalog = Catalog::read(&Extents::new(limit).over(storage, file_len), limit)?;
        let reserved = catalog.memory() / FREE_ROOM * FREE_ROOM;
        let (start, earlier) = (catalog.complete, Frames::of(catalog)?);
        let settings = Settings { level: settings.level.or(earlier.last_level()), ..*settings };
        let end = earlier.end();
        let frame =
            batch_encoder(storage, (end, end), earlier.text_like(name), (&settings, reserved))?;
        let is_listed = frame
            .with_slots(|slots| slots.iter().map(|slot| (slot.at, slot.end)).eq(earlier.blocks()));
        if !is_listed {
            return Err(COMMIT_MISFIT.at(start));
        }
        if start < file_len {
            // What looked like a torn tail may have been a batch in progress.
            if !ends_at(storage, file_len)? {
                return Err(OVERTAKEN.into());
            }
            attempt("truncate", || storage.truncate(start))?;
        }
        let (storage, frame, members) = (locked, Ok(frame), memory::collect([first])?);
        Ok(Self {
            storage,
            settings,
            frame,
            earlier,
            members,
            weight: 0,
            is_open: true,
            room: FREE_ROOM,
            reserved,
            start,
            end: start,
        })
    }

    /// Adds all of `bytes` to the entry.
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.add(&mut Input::Slice(bytes))
    }

    /// Adds all the rest of `input` to the entry. With several threads this is faster than short pushes. If
    /// only the read fails, no byte is lost, and the entry can go on or be discarded.
    pub fn push_from(&mut self, mut input: impl Read) -> io::Result<()> {
        let mut input = Input::stream(&mut input);
        self.add(&mut input)?;
        input.into_result()
    }

    /// Ends the entry, and starts another in the same batch. The entries of a batch share their blocks, so many
    /// small ones cost about what their tar would. After [`Error::BadArgument`] the batch is as it was.
    ///
    /// The names of a batch, with 32 bytes more for each, may take 256 MiB. A memory limit needs room for up to eight times
    /// what they take.
    pub fn next_entry(&mut self, name: &[u8]) -> Result<()> {
        self.frame.as_ref().map_err(|error| *error)?;
        let weight = self.weight + ROW_WEIGHT + name.len() as u64;
        if weight > MOST_WEIGHT {
            return Err(Error::BadArgument("the names in one batch take at most 256 MiB"));
        }
        let next = member(name).and_then(|next| {
            self.make_room(MEMORY_PER_WEIGHT * weight, name)?;
            self.members.try_push(next)
        });
        match next {
            Ok(()) => (self.weight, self.is_open) = (weight, true),
            Err(Error::BadArgument(_)) => {}
            // The encoder's own failure has cut the batch off already.
            Err(error) if self.frame.as_ref().is_err_and(|it| *it == error) => {}
            Err(error) => self.fail(error),
        }
        next
    }

    /// Leaves the entry out of the batch, which goes on with [`Self::next_entry`] or ends. If the entry has any bytes,
    /// this takes about as long as [`Self::new`].
    pub fn discard_entry(&mut self) -> Result<()> {
        self.frame.as_ref().map_err(|error| *error)?;
        let discarded = self.members.pop_if(|_| self.is_open).ok_or(NO_ENTRY)?;
        self.is_open = false;
        if discarded.size == 0 {
            return Ok(());
        }
        self.encode(&mut Input::Slice(&[]), Then::Flush)?;
        self.rewind(discarded).inspect_err(|&error| self.fail(error))
    }

    /// Completes the batch, and returns the length of the archive once that is synced.
    pub fn finish(mut self) -> Result<u64> {
        if self.members.is_empty() {
            return self.frame.as_ref().map(|_| self.start).map_err(|error| *error);
        }
        // The blocks are synced before the commit that makes them count.
        self.encode(&mut Input::Slice(&[]), Then::Flush)?;
        self.sync().and_then(|()| self.prepare_commit()).inspect_err(|&error| self.fail(error))?;
        self.encode(&mut Input::Slice(&[]), Then::Finish)?;
        self.sync().inspect_err(|&error| self.fail(error)).map(|()| self.end)
    }

    /// Gives the batch up, and cuts the archive back to what it was.
    pub fn abort(self) -> Result<()> {
        self.cut_back()
    }

    fn sync(&self) -> Result<()> {
        attempt("sync", || self.storage.0.sync())
    }

    fn add(&mut self, input: &mut Input) -> Result<()> {
        let before = self.frame.as_ref().map_err(|error| *error)?.taken();
        self.is_open.then_some(()).ok_or(NO_ENTRY)?;
        self.encode(input, Then::Wait)?;
        if let (Ok(frame), Some(entry)) = (&self.frame, self.members.last_mut()) {
            entry.size += frame.taken() - before;
        }
        Ok(())
    }

    /// Lets the entries of the batch take `needed` bytes. An encoder fills its memory limit, so another with a lower one
    /// goes on from the entry of this `name`.
    fn make_room(&mut self, needed: u64, name: &[u8]) -> Result<()> {
        let Some(limit) = self.settings.memory_limit.filter(|_| needed > self.room) else {
            return Ok(());
        };
        self.encode(&mut Input::Slice(&[]), Then::Flush)?;
        self.sync()?;
        let start = self.earlier.end();
        let last = std::mem::replace(&mut self.frame, Err(NO_ENTRY))?.into_chain().slots.pop();
        let end = last.map(|it| it.end).filter(|end| end.file > start.file).unwrap_or(start);
        let room = (2 * needed).max(limit / ROOM_DIVISOR);
        (self.reserved, self.room) = (self.reserved + room - self.room, room);
        self.resume(end, name)
    }

    /// Starts an encoder for the rest of the batch, which is written up to `end`.
    fn resume(&mut self, end: Offsets, name: &[u8]) -> Result<()> {
        let (written, suggested) = ((self.earlier.end(), end), self.earlier.text_like(name));
        let frame =
            batch_encoder(self.storage.0, written, suggested, (&self.settings, self.reserved))?;
        self.frame = Ok(frame);
        Ok(())
    }

    fn prepare_commit(&mut self) -> Result<()> {
        let (frame, start) = (self.frame.as_mut().map_err(|error| *error)?, self.earlier.end());
        let bounds = frame.with_slots(|slots| {
            let own = &slots[slots.partition_point(|slot| slot.at.file < start.file)..];
            let first = Offsets { file: start.file + ARCHIVE_HEADER, ..start };
            memory::collect([first].into_iter().chain(own.iter().map(|slot| slot.end)))
        })?;
        let (level, members) =
            (self.settings.level_number() as u8, std::mem::take(&mut self.members));
        let own = FrameRecord { start, bounds, index_len: 0, level, members, listed: 1 };
        self.earlier.commit(own).map(|payload| frame.commit = payload)
    }

    /// Takes back the bytes of an entry, all of which are written. The block in which it starts is cut off too, and the
    /// entries before it in there are decoded and added again.
    fn rewind(&mut self, discarded: Member) -> Result<()> {
        let (storage, start) = (self.storage.0, self.earlier.end());
        let frame = std::mem::replace(&mut self.frame, Err(NO_ENTRY))?;
        let (header, chain) = (frame.header, frame.into_chain());
        let cut = chain.slots.last().map_or(0, |last| last.end.output) - discarded.size;
        let slot = chain.slots[chain.slots.partition_point(|slot| slot.end.output <= cut)];
        let mut kept = memory::zeroed((cut - slot.at.output) as usize)?;
        let block =
            PagedBlock { source: storage, size: self.end, frame: &header, chain: &chain, slot };
        PagedDecoder::new(&self.settings, self.reserved + kept.len() as u64)
            .read(block, 0, &mut kept, None)?;
        let end = if slot.at.file == start.file + ARCHIVE_HEADER { start } else { slot.at };
        if !ends_at(storage, self.end)? {
            return Err(OVERTAKEN);
        }
        attempt("truncate", || storage.truncate(end.file))?;
        self.end = end.file;
        self.resume(end, &discarded.name)?;
        self.encode(&mut Input::Slice(&kept), Then::Wait)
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
        // If this fails too, what stays is a torn tail or a whole batch, and both are harmless.
        let _ = self.cut_back();
    }
}

/// Whether another append has been at work since this one, which has written from `start` to `end`.
fn is_overtaken(storage: &dyn Storage, start: u64, end: u64) -> Result<bool> {
    if end == start {
        return Ok(!ends_at(storage, end)?);
    }
    // Storage may hold this batch's own bytes back until it is synced.
    Ok(!storage::read_some(storage, end, &mut [0])?.is_empty())
}

/// Whether the storage holds exactly `len` bytes, whatever it says of its size.
fn ends_at(storage: &dyn Storage, len: u64) -> Result<bool> {
    let last = len.saturating_sub(1);
    Ok(storage::read_some(storage, last, &mut [0; 2])?.len() as u64 == len - last)
}

fn member(name: &[u8]) -> Result<Member> {
    if name.len() > MAX_NAME {
        return Err(Error::BadArgument("the name of an entry has at most 4096 bytes"));
    }
    Ok(Member { name: memory::copy(name)?, size: 0 })
}

impl Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.push(bytes).map(|()| bytes.len())?)
    }

    /// Does nothing, since no part of a batch counts before all of it does.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
