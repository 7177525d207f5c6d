//! Calls that read ranges and entries of a file.

use std::ffi::{c_char, c_void};
use std::ptr;

use super::buffers::{Out, Output, check_struct, input};
use super::context::{File, guard_stateful, lzlfs_ctx};
use super::status::lzlfs_status;
use super::storage::{Callbacks, lzlfs_storage};
use crate::Appender;
use crate::archive::{Catalog, Entry};
use crate::error::{Error, LocatedError, Result};
use crate::seek::RangeDecoder;
use crate::sink::Sink;

/// The most bytes in the name of an entry.
pub const LZLFS_MAX_NAME: usize = 4096;
const _: () = assert!(LZLFS_MAX_NAME == Appender::MAX_NAME);

/// What lzlfs_open reports as the size of a file whose end is cut off or damaged.
pub const LZLFS_UNKNOWN_SIZE: u64 = 0xFFFF_FFFF_FFFF_FFFF;

const NOT_OPEN: Error = Error::BadArgument("no file is open: call lzlfs_open");

const SHIFTED: Error =
    Error::Corrupt("the names of some entries are lost, so later numbers may have shifted");

/// A named part of an archive.
#[repr(C)]
pub struct lzlfs_entry {
    /// Its number, from 0 for the oldest.
    pub number: u64,
    /// Where it starts in the decompressed data, for lzlfs_read, and its length.
    pub offset: u64,
    pub size: u64,
    /// Any bytes, and after them a zero that `name_len` does not count. They belong to the context, and
    /// hold while the file is open.
    pub name: *const c_char,
    pub name_len: usize,
}

/// Opens a compressed file for lzlfs_read. It sets `*size` to the length of the decompressed data, or
/// LZLFS_UNKNOWN_SIZE, and `*entries` to the number of entries, which is 0 unless it is an archive; either
/// pointer may be NULL. A batch that is still being appended does not count. The file stays open until
/// lzlfs_reset, and the setters are refused meanwhile. Any file that the context has open is closed first,
/// even if this call then fails. While the context is appending a batch, the call is refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_open(
    ctx: *mut lzlfs_ctx,
    storage: *const lzlfs_storage,
    size: *mut u64,
    entries: *mut u64,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        let (size, entries) = (Out::new(size), Out::new(entries));
        guard_stateful(ctx, |ctx| {
            ctx.close_file()?;
            let storage = Callbacks::new(storage, false)?;
            let decoder = RangeDecoder::open(&storage, &ctx.settings)
                .inspect_err(|error| ctx.error_offset = error.offset)?;
            let catalog = &decoder.catalog;
            size.iter().for_each(|size| {
                size.set(catalog.end_fault().map_or(catalog.len(), |_| LZLFS_UNKNOWN_SIZE))
            });
            entries.iter().for_each(|entries| entries.set(catalog.entries.len() as u64));
            ctx.file = File::Reading(decoder, storage);
            Ok(())
        })
    }
}

/// Reads the decompressed bytes from `offset` on into `dst`, and sets `*dst_len` to their number. That
/// is less than `dst_cap` only where the data ends, or before damage that a read from there reports. Only
/// verified bytes count, and after an error other parts can still be read. A seekable file or an archive
/// is decoded only where it is needed, with a cache that LZLFS_MEMORY_LIMIT bounds. Reads that go through
/// it in order are as fast as lzlfs_decompress_stream, and may take as much memory. Any other frame is
/// decoded from its start. A low limit may give LZLFS_OVER_LIMIT though lzlfs_decompress_stream works under
/// it. A read does not call the progress function; to stop one, let the storage's `read` fail.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_read(
    ctx: *mut lzlfs_ctx,
    offset: u64,
    dst: *mut c_void,
    dst_cap: usize,
    dst_len: *mut usize,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        let dst_len = Out::new(dst_len);
        guard_stateful(ctx, |ctx| {
            let (dst_len, mut dst) = (dst_len?, Output::new(dst, dst_cap, &[])?);
            dst.check_spares(&ctx.settings)?;
            let File::Reading(decoder, storage) = &mut ctx.file else { return Err(NOT_OPEN) };
            // One byte past the end shows whether the file is cut there.
            let wanted = decoder.catalog.len().saturating_sub(offset).max(1).min(dst_cap as u64);
            let read = decoder.read(storage, offset, dst.grow(wanted as usize)?);
            ctx.error_offset = Some(decoder.error_offset);
            dst_len.set_to(read)
        })
    }
}

/// Describes the entry of the open file that has this number, or gives LZLFS_NOT_FOUND.
///
/// Where damage has cost entries their names and bounds, one placeholder stands for them all, so later
/// entries may have lower numbers than they had. For a placeholder and every entry after it this gives
/// LZLFS_CORRUPT, and yet fills `*entry`, so that you can list them. A placeholder's `name` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_get_entry(
    ctx: *mut lzlfs_ctx,
    number: u64,
    entry: *mut lzlfs_entry,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        describe(ctx, entry, |catalog| {
            let number = number.try_into().or(Err(Error::NoSuchEntry))?;
            Ok((number, catalog.first_placeholder.is_some_and(|first| first <= number)))
        })
    }
}

/// Describes the latest entry of the open file that has this name, or gives LZLFS_NOT_FOUND. If
/// damage may hide a later one, it gives the status of that damage; lzlfs_get_entry still finds the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_find_entry(
    ctx: *mut lzlfs_ctx,
    name: *const c_char,
    name_len: usize,
    entry: *mut lzlfs_entry,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        describe(ctx, entry, |catalog| {
            let latest = catalog.latest(input(name.cast::<u8>(), name_len)?);
            latest.map(|number| (number, false)).map_err(|(error, offset)| error.at(offset))
        })
    }
}

/// `pick` gives the entry's number, and whether the caller may have meant another.
///
/// # Safety
///
/// As for [`guard_stateful`]. Unless it is null, `entry` can be written.
unsafe fn describe(
    ctx: *mut lzlfs_ctx,
    entry: *mut lzlfs_entry,
    pick: impl FnOnce(&Catalog) -> Result<(usize, bool), LocatedError>,
) -> lzlfs_status {
    // SAFETY: the pointer is checked first, and the caller vouches for what it points to.
    let set = |value| check_struct(entry).map(|()| unsafe { entry.write(value) });
    let cleared =
        set(lzlfs_entry { number: 0, offset: 0, size: 0, name: ptr::null(), name_len: 0 });
    let work = |ctx: &mut lzlfs_ctx| {
        cleared?;
        let File::Reading(decoder, _) = &mut ctx.file else { return Err(NOT_OPEN) };
        let (number, is_in_doubt) =
            pick(&decoder.catalog).inspect_err(|error| ctx.error_offset = error.offset)?;
        let Entry { name, offset, size, is_placeholder, .. } =
            decoder.catalog.entries.get_mut(number).ok_or(Error::NoSuchEntry)?;
        // The name can move only the first time, before any pointer to it is handed out.
        name.try_reserve_exact(1)?;
        name.spare_capacity_mut()[0].write(0);
        let name_len = name.len();
        let name = if *is_placeholder { ptr::null() } else { name.as_ptr().cast() };
        set(lzlfs_entry { number: number as u64, offset: *offset, size: *size, name, name_len })?;
        if is_in_doubt { Err(SHIFTED) } else { Ok(()) }
    };
    // SAFETY: the caller vouches for the pointer.
    unsafe { guard_stateful(ctx, work) }
}

impl lzlfs_ctx {
    pub(super) fn close_file(&mut self) -> Result<()> {
        if let File::Appending(..) = self.file {
            return Err(Error::BadArgument(
                "an entry is being appended: finish it or call lzlfs_reset",
            ));
        }
        self.file = File::Closed;
        Ok(())
    }
}
