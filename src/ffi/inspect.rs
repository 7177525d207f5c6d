//! Calls that go through a whole file in storage: its totals, and what is left of it after damage.

use std::ffi::{c_int, c_void};

use super::buffers::{NULL_ARGUMENT, check_struct};
use super::context::{guard, lzlfs_ctx};
use super::seeking::LZLFS_UNKNOWN_SIZE;
use super::status::lzlfs_status;
use super::storage::{Callbacks, call, lzlfs_storage};
use crate::Recovered;
use crate::api::inspect_source;
use crate::error::Error;
use crate::seek::{Probed, recover_to};

/// The totals of a compressed file, as `lzlfs -l` shows them.
#[repr(C)]
#[derive(Default)]
pub struct lzlfs_summary {
    /// The number of frames, skippable ones left out, and of their blocks.
    pub frames: u64,
    pub blocks: u64,
    /// Its length, and the length that it decompresses to.
    pub compressed: u64,
    pub decompressed: u64,
    /// The largest window, or budget, of any frame.
    pub window: u64,
    /// The lowest LZLFS_MEMORY_LIMIT under which it decompresses as a stream.
    pub memory: u64,
    /// The length of the reference that it needs, or 0 if it is no patch.
    pub reference: u64,
    /// How many of the frames are seekable, an archive's included.
    pub seekable: u64,
    /// The number of entries.
    pub entries: u64,
}

/// Sets `*summary` to the totals of the file in `storage`, or to zeros after an error. Its headers are verified, and
/// its data is not. Zeros after the last frame and an archive's unfinished batch do not count, but if that batch is
/// the first, this gives LZLFS_TRUNCATED. `ctx` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_inspect(
    ctx: *mut lzlfs_ctx,
    storage: *const lzlfs_storage,
    summary: *mut lzlfs_summary,
) -> lzlfs_status {
    // SAFETY: the pointer is checked first, and the caller vouches for what it points to.
    let set = |value| check_struct(summary).map(|()| unsafe { summary.write(value) });
    let cleared = set(lzlfs_summary::default());
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        guard(ctx, |ctx| {
            cleared?;
            let found = inspect_source(&Callbacks::new(storage, false)?, ctx.settings.memory_limit)
                .inspect_err(|error| ctx.error_offset = error.offset)?;
            set(lzlfs_summary {
                frames: found.frames,
                blocks: found.blocks,
                compressed: found.compressed,
                decompressed: found.decompressed,
                window: found.window,
                memory: found.memory,
                reference: found.reference.unwrap_or(0),
                seekable: found.seekable,
                entries: found.entries,
            })
        })
    }
}

/// Takes the next part of the recovered data: `len` verified `bytes`, which hold until it returns, or NULL for so many
/// lost ones. If their number is lost too, `len` is LZLFS_UNKNOWN_SIZE, and later parts may lie further on than the sum
/// says. It returns 0 to go on; anything else gives LZLFS_CANCELLED. The rules of lzlfs_storage's functions hold for it.
pub type lzlfs_recovered =
    Option<unsafe extern "C-unwind" fn(user: *mut c_void, bytes: *const c_void, len: u64) -> c_int>;

/// Calls `each` with all that can be verified of a damaged file, and with what is lost, in order. It covers
/// `len` bytes of the decompressed data from `offset` on: those of an entry, or 0 and LZLFS_UNKNOWN_SIZE for
/// all. A `len` of 0 covers no bytes. If a loss of unknown length lies before `offset`, that is all that
/// `each` gets. The whole file is searched in any case, and the blocks of an unfinished batch are given too.
/// Damage is no error, but a file with no trace of a frame is. A read that fails is tried again up to the
/// next multiple of 4 KiB, and those bytes then count as damaged. That gives LZLFS_IO_ERROR only if other
/// places cannot be read either. `ctx` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_recover(
    ctx: *mut lzlfs_ctx,
    storage: *const lzlfs_storage,
    offset: u64,
    len: u64,
    each: lzlfs_recovered,
    user: *mut c_void,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold, and gave `each` to be called so.
    unsafe {
        guard(ctx, |ctx| {
            each.ok_or(NULL_ARGUMENT)?;
            let (storage, range) =
                (Callbacks::new(storage, false)?, offset..offset.saturating_add(len));
            recover_to(&Probed::new(&storage), range, &ctx.settings, &mut |part| {
                let (bytes, len) = match part {
                    Recovered::Bytes(bytes) => (bytes.as_ptr().cast(), bytes.len() as u64),
                    Recovered::Lost { len } => (std::ptr::null(), len),
                    Recovered::Unknown { .. } => (std::ptr::null(), LZLFS_UNKNOWN_SIZE),
                };
                let goes_on = call(each, |each| each(user, bytes, len)) == Some(0);
                goes_on.then_some(()).ok_or(Error::Cancelled)
            })
        })
    }
}
