//! The context, and the guard that every call runs in.

use std::ffi::{c_char, c_int, c_void};
use std::io::{ErrorKind, Write};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use super::buffers::NULL_ARGUMENT;
use super::status::{LZLFS_OK, lzlfs_status, status_of};
use super::storage::{Anchored, Callbacks};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::seek::RangeDecoder;
use crate::{
    Appender, Decoder, Encoder, Factor, Factorizer, Reference, Settings, Workspace, memory,
};

const MESSAGE_LEN: usize = 200;

/// Settings, the state of a stream, an open file, the last parse, and the text of the last error. It also keeps
/// up to 32 MiB of buffers for the next call, as far as LZLFS_MEMORY_LIMIT has room for them. One
/// thread at a time may use a context; separate contexts are independent. Other calls may come between
/// those of a stream or a file, and but for lzlfs_reset and the setters they leave it alone.
pub struct lzlfs_ctx {
    /// These four borrow `hook`, `reference` and `workspace`, and are dropped before them.
    pub(super) settings: Settings<'static>,
    pub(super) stream: Stream,
    pub(super) file: File,
    pub(super) factorizer: Option<Factorizer<'static>>,
    /// The factors of the last parse, and the length of its text if that was whole.
    pub(super) parse: Option<(Vec<Factor>, Option<usize>)>,
    pub(super) hook: Option<Anchored<Hook>>,
    /// It borrows the caller's bytes, for as long as the caller promised, or the callbacks beside it.
    pub(super) reference: Option<(Anchored<Reference<'static>>, Option<Anchored<Callbacks>>)>,
    /// The context that stands in for NULL has none.
    #[allow(dead_code, reason = "it is held for the settings")]
    workspace: Option<Anchored<Workspace>>,
    /// Where in its input the present call has met damage.
    pub(super) error_offset: Option<u64>,
    message: [u8; MESSAGE_LEN],
    /// The memory that the context itself lies in. It needs more alignment than `malloc` gives, and
    /// [`crate::kernel::AlignedVec`] says why that is not asked for.
    _room: Vec<u8>,
}

#[allow(clippy::large_enum_variant, reason = "a box would be one more allocation that can fail")]
pub(super) enum Stream {
    Idle,
    Compressing(Encoder<'static>),
    Decompressing { decoder: Decoder<'static>, between_frames: bool },
}

/// What a context does with the caller's storage.
#[allow(clippy::large_enum_variant, reason = "a box would be one more allocation that can fail")]
pub(super) enum File {
    Closed,
    Reading(RangeDecoder<'static>, Callbacks),
    /// The appender borrows the callbacks, and is dropped first.
    Appending(
        Appender<'static>,
        #[allow(dead_code, reason = "it is held for the appender")] Anchored<Callbacks>,
    ),
}

pub(super) struct Hook {
    pub callback: unsafe extern "C" fn(*mut c_void, u64) -> c_int,
    pub user: *mut c_void,
}

// SAFETY: the pointer is only handed back to the callback, and only on the calling thread.
unsafe impl Sync for Hook {}

impl Progress for Hook {
    fn report(&self, finished: u64) -> ControlFlow<()> {
        // SAFETY: the caller gave this function to be called with this pointer.
        match unsafe { (self.callback)(self.user, finished) } {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

impl lzlfs_ctx {
    fn new() -> Self {
        Self {
            settings: Settings::new(),
            stream: Stream::Idle,
            file: File::Closed,
            factorizer: None,
            parse: None,
            hook: None,
            reference: None,
            workspace: None,
            error_offset: None,
            message: [0; MESSAGE_LEN],
            _room: Vec::new(),
        }
    }
}

/// Runs `work` on the context, or on a fresh one if that is null, and turns its end into a status.
///
/// # Safety
///
/// `ctx` is null, or came from [`lzlfs_new`] and is not in use.
pub(super) unsafe fn guard(
    ctx: *mut lzlfs_ctx,
    work: impl FnOnce(&mut lzlfs_ctx) -> Result<()>,
) -> lzlfs_status {
    let mut fresh = None;
    // SAFETY: the caller vouches for the pointer.
    let ctx = unsafe { ctx.as_mut() }.unwrap_or_else(|| fresh.insert(lzlfs_ctx::new()));
    let result = catch_unwind(AssertUnwindSafe(|| work(ctx))).unwrap_or_else(|_| {
        let error = Error::Internal("a panic was caught");
        (ctx.stream, ctx.file) = (Stream::Idle, File::Closed);
        // Without it the next piece would start a new text, and its positions would count from there.
        ctx.factorizer.iter_mut().for_each(|factorizer| factorizer.fail(error));
        Err(error)
    });
    ctx.message.fill(0);
    let offset = ctx.error_offset.take();
    let Err(error) = result else { return LZLFS_OK };
    // A message that is too long is cut, and keeps its final zero.
    let mut message = &mut ctx.message[..MESSAGE_LEN - 1];
    let _ = match (error, offset.filter(|_| error.is_damage())) {
        (_, Some(offset)) => write!(message, "{error}, at byte {offset} of the input"),
        // A callback says no more than that it failed. It is the library that finds an archive busy.
        (Error::Io { action, kind, .. }, _) if kind != ErrorKind::ResourceBusy => {
            write!(message, "the storage failed to {action}")
        }
        _ => write!(message, "{error}"),
    };
    status_of(error)
}

/// [`guard`] for a call that keeps state, and so needs a context.
///
/// # Safety
///
/// As for [`guard`].
pub(super) unsafe fn guard_stateful(
    ctx: *mut lzlfs_ctx,
    work: impl FnOnce(&mut lzlfs_ctx) -> Result<()>,
) -> lzlfs_status {
    // SAFETY: the caller vouches for the pointer.
    if ctx.is_null() { status_of(NULL_ARGUMENT) } else { unsafe { guard(ctx, work) } }
}

/// A context with default settings, or NULL if memory has run out.
#[unsafe(no_mangle)]
pub extern "C" fn lzlfs_new() -> *mut lzlfs_ctx {
    let (size, alignment) = (size_of::<lzlfs_ctx>(), align_of::<lzlfs_ctx>());
    let (Ok(mut room), Ok(workspace)) =
        (memory::with_capacity::<u8>(size + alignment), Anchored::new(Workspace::new()))
    else {
        return ptr::null_mut();
    };
    // SAFETY: the context holds the workspace until it is freed, and drops it after all that borrows it.
    let settings = Settings::new().workspace(unsafe { workspace.borrow() });
    let workspace = Some(workspace);
    let place = room.as_mut_ptr().map_addr(|at| at.next_multiple_of(alignment)).cast::<lzlfs_ctx>();
    // SAFETY: the place is aligned, and the room reaches past the context's end.
    unsafe { place.write(lzlfs_ctx { settings, workspace, _room: room, ..lzlfs_ctx::new() }) };
    place
}

/// Frees a context and all that it holds. NULL is harmless.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_free(ctx: *mut lzlfs_ctx) {
    if !ctx.is_null() {
        // SAFETY: `lzlfs_new` made it, and the caller gives it up. It moves out before its room is freed.
        // It borrows from itself, so it must be dropped here and not be passed to a function.
        let _owned = unsafe { ctx.read() };
    }
}

/// Abandons the context's stream, file, parse and text in pieces, and frees their memory and the buffers that
/// it has kept. Its settings stay, and so does the index of its reference. NULL is harmless.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_reset(ctx: *mut lzlfs_ctx) {
    // SAFETY: the caller vouches for the pointer.
    if let Some(ctx) = unsafe { ctx.as_mut() } {
        (ctx.stream, ctx.file) = (Stream::Idle, File::Closed);
        (ctx.factorizer, ctx.parse) = (None, None);
        ctx.settings.workspace.inspect(|workspace| workspace.clear());
        ctx.message.fill(0);
    }
}

/// Why the last call on this context failed, with the figures and the offset of any damage; "" if it did
/// not, or if `ctx` is NULL. The text belongs to the context, and holds until the next call on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_last_error(ctx: *const lzlfs_ctx) -> *const c_char {
    // SAFETY: the caller vouches for the pointer.
    unsafe { ctx.as_ref() }.map_or(c"".as_ptr(), |ctx| ctx.message.as_ptr().cast())
}

#[cfg(test)]
mod tests {
    use super::super::parse::lzlfs_parse_next;
    use super::super::status::LZLFS_INTERNAL_ERROR;
    use super::*;

    #[test]
    fn after_a_panic_a_text_in_pieces_does_not_start_anew_until_it_is_reset() {
        let ctx = lzlfs_new();
        // SAFETY: the context lives until the end, and the piece has its length.
        unsafe {
            let parse = || lzlfs_parse_next(ctx, c"piece".as_ptr().cast(), 5, &mut 0);
            assert_eq!(parse(), LZLFS_OK);
            assert_eq!([guard(ctx, |_| panic!()), parse()], [LZLFS_INTERNAL_ERROR; 2]);
            lzlfs_reset(ctx);
            assert_eq!(parse(), LZLFS_OK);
            lzlfs_free(ctx);
        }
    }
}
