//! Calls that add a batch of entries to an archive.

use std::ffi::{c_char, c_int, c_void};

use super::buffers::input;
use super::context::{File, guard_stateful, lzlfs_ctx};
use super::status::lzlfs_status;
use super::storage::{Anchored, Callbacks, lzlfs_storage};
use crate::Appender;
use crate::error::Error;

const NOT_BEGUN: Error = Error::BadArgument("no entry is begun: call lzlfs_append_begin");

/// Starts a batch of entries, and the first of them, in the archive in `storage`. It first closes any open
/// file as lzlfs_open does. Empty storage becomes an archive, and anything else that is none gives
/// LZLFS_NOT_ARCHIVE. This verifies the archive and changes nothing if it is damaged; it only cuts off what
/// an unfinished append has left. The level is the last entry's, unless LZLFS_LEVEL was set. You must keep
/// other appends out, for instance with flock (on Windows, lock the byte at 2^63 - 1), from before you take
/// the storage's size until the batch ends. Readers need no lock. If the storage does not end at its
/// `size`, this gives LZLFS_BAD_ARGUMENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_append_begin(
    ctx: *mut lzlfs_ctx,
    storage: *const lzlfs_storage,
    name: *const c_char,
    name_len: usize,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold. The callbacks outlive the appender.
    unsafe {
        guard_stateful(ctx, |ctx| {
            // The name may be one that the open file holds.
            let name = input(name.cast::<u8>(), name_len).and_then(crate::memory::copy);
            ctx.close_file()?;
            let (name, storage) = (name?, Anchored::new(Callbacks::new(storage, true)?)?);
            let appender = Appender::new(storage.borrow(), &name, &ctx.settings)
                .inspect_err(|error| ctx.error_offset = error.offset)?;
            ctx.file = File::Appending(appender, storage);
            Ok(())
        })
    }
}

/// Adds all of `src` to the entry. With a nonzero `last` the batch ends, and counts, whole, once this returns
/// LZLFS_OK: it is then synced. Any error but LZLFS_BAD_ARGUMENT abandons the batch, and cuts the archive
/// back if the storage allows. lzlfs_reset and lzlfs_free abandon it without using the storage, and leave
/// a tail that readers pass over and the next append cuts off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_append(
    ctx: *mut lzlfs_ctx,
    src: *const c_void,
    src_len: usize,
    last: c_int,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        guard_stateful(ctx, |ctx| {
            let src = input(src.cast::<u8>(), src_len)?;
            let File::Appending(appender, _) = &mut ctx.file else { return Err(NOT_BEGUN) };
            let pushed = appender.push(src);
            if pushed.is_ok() && last == 0 {
                return Ok(());
            }
            match std::mem::replace(&mut ctx.file, File::Closed) {
                File::Appending(appender, _storage) => appender.finish().map(drop),
                _ => pushed,
            }
        })
    }
}

/// Ends the entry, and starts another in the same batch. The entries of a batch share their blocks, so many
/// small ones cost about what their tar would. Errors act as in lzlfs_append. The names of a batch, with 32
/// bytes more for each, may take 256 MiB: beyond that this gives LZLFS_BAD_ARGUMENT, and you can still end
/// the batch. It gives LZLFS_OVER_LIMIT unless LZLFS_MEMORY_LIMIT has room for up to eight times what they
/// take.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_append_next(
    ctx: *mut lzlfs_ctx,
    name: *const c_char,
    name_len: usize,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        guard_stateful(ctx, |ctx| {
            let name = input(name.cast::<u8>(), name_len)?;
            let File::Appending(appender, _) = &mut ctx.file else { return Err(NOT_BEGUN) };
            appender.next_entry(name).inspect_err(|error| {
                if !matches!(error, Error::BadArgument(_)) {
                    ctx.file = File::Closed;
                }
            })
        })
    }
}
