//! Calls for data that comes and goes in pieces.

use std::ffi::{c_int, c_void};

use super::buffers::{Output, check_struct, input};
use super::context::{Stream, guard_stateful, lzlfs_ctx};
use super::status::lzlfs_status;
use crate::encode::Then;
use crate::error::{Error, Result};
use crate::{Decoder, Encoder, Step};

const OTHER_DIRECTION: Error = Error::BadArgument(
    "the context is inside a stream of the other direction: finish it or call lzlfs_reset",
);

/// The buffers of a streaming call, of any sizes. The call moves each pointer past the bytes that it
/// used, and takes their number off the length. So a pointer may end just past its buffer, which a garbage
/// collector can take for a bad pointer: in Go, keep this struct on the C stack, as examples/go does.
#[repr(C)]
pub struct lzlfs_stream {
    /// The input that is not yet read.
    pub src: *const c_void,
    pub src_len: usize,
    /// The room that is left for output.
    pub dst: *mut c_void,
    pub dst_cap: usize,
    /// Set by the call: 1 if a frame, or a flush, is complete and all its output is written, else 0.
    pub done: c_int,
}

/// Compresses until all the input is read or the output is full. Pass a nonzero `last` once no more
/// input will follow this, and go on calling until `stream->done`; the call after that starts a new
/// frame. The bytes are those of lzlfs_compress, and come a block at a time, after up to 256 MiB of
/// input. After an error the pointers and lengths are unchanged. LZLFS_BAD_ARGUMENT leaves the stream as
/// it was; any other error abandons it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_compress_stream(
    ctx: *mut lzlfs_ctx,
    stream: *mut lzlfs_stream,
    last: c_int,
) -> lzlfs_status {
    let then = if last != 0 { Then::Finish } else { Then::Wait };
    // SAFETY: the header states what the caller must uphold.
    unsafe { advance(ctx, stream, |ctx, src, dst| compress(ctx, src, dst, then)) }
}

/// Like lzlfs_compress_stream, and then ends the block, so that a decoder can give all the input so far.
/// Go on calling until `stream->done`. The frame stays open, and later blocks still copy from earlier
/// ones, but each flush costs some bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_flush_stream(
    ctx: *mut lzlfs_ctx,
    stream: *mut lzlfs_stream,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe { advance(ctx, stream, |ctx, src, dst| compress(ctx, src, dst, Then::Flush)) }
}

fn compress(ctx: &mut lzlfs_ctx, src: &[u8], dst: &mut Output, then: Then) -> Result<Step> {
    if let Stream::Idle | Stream::Decompressing { between_frames: true, .. } = ctx.stream {
        ctx.stream = Stream::Compressing(Encoder::new(&ctx.settings)?);
    }
    let Stream::Compressing(encoder) = &mut ctx.stream else { return Err(OTHER_DIRECTION) };
    let step = encoder.encode_to(src, dst, then)?;
    if step.done && encoder.has_ended() {
        ctx.stream = Stream::Idle;
    }
    Ok(step)
}

/// Decompresses until all the input is read, the output is full, or a frame ends. When `stream->done`,
/// nothing beyond that frame has been read; call again with the rest to decode the next. Pass a nonzero
/// `last` once no more input will follow this, so that a cut-off frame gives LZLFS_TRUNCATED. Only bytes
/// that passed their checksum are written. Once a call with `last` is done and has read everything, the
/// next call starts a new stream. Errors act as in lzlfs_compress_stream, but a call that has written
/// good bytes returns LZLFS_OK, and leaves its error to the next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_decompress_stream(
    ctx: *mut lzlfs_ctx,
    stream: *mut lzlfs_stream,
    last: c_int,
) -> lzlfs_status {
    let work = |ctx: &mut lzlfs_ctx, src: &[u8], dst: &mut Output| {
        if let Stream::Idle = ctx.stream {
            ctx.stream = Stream::Decompressing {
                decoder: Decoder::new(&ctx.settings)?,
                between_frames: true,
            };
        }
        let Stream::Decompressing { decoder, between_frames } = &mut ctx.stream else {
            return Err(OTHER_DIRECTION);
        };
        let step = decoder.decode_to(src, dst, last != 0);
        let step = step.inspect_err(|_| ctx.error_offset = Some(decoder.error_offset()))?;
        *between_frames = step.done || (*between_frames && step.read == 0);
        if step.done && last != 0 && step.read == src.len() {
            ctx.stream = Stream::Idle;
        }
        Ok(step)
    };
    // SAFETY: the header states what the caller must uphold.
    unsafe { advance(ctx, stream, work) }
}

/// Runs one step of a stream, and moves the caller's buffers on.
///
/// # Safety
///
/// As for [`guard_stateful`], [`input`] and [`Output::new`]; `stream` is null or can be written.
unsafe fn advance(
    ctx: *mut lzlfs_ctx,
    stream: *mut lzlfs_stream,
    work: impl FnOnce(&mut lzlfs_ctx, &[u8], &mut Output) -> Result<Step>,
) -> lzlfs_status {
    // SAFETY: the pointer is checked first. `done` is written before a reference is made, because it may
    // be uninitialised.
    let cleared = check_struct(stream).map(|()| unsafe { (&raw mut (*stream).done).write(0) });
    let step = |ctx: &mut lzlfs_ctx| {
        cleared?;
        // SAFETY: the caller vouches for the pointers.
        let (stream, src, mut dst) = unsafe {
            let stream = &mut *stream;
            let src = input(stream.src.cast::<u8>(), stream.src_len)?;
            let dst = Output::new(stream.dst, stream.dst_cap, src)?;
            (stream, src, dst)
        };
        dst.check_spares(&ctx.settings)?;
        let Step { read, written, done } = work(ctx, src, &mut dst).inspect_err(|error| {
            if !matches!(error, Error::BadArgument(_)) {
                ctx.stream = Stream::Idle;
            }
        })?;
        (stream.src, stream.src_len) = (stream.src.wrapping_byte_add(read), stream.src_len - read);
        (stream.dst, stream.dst_cap) =
            (stream.dst.wrapping_byte_add(written), stream.dst_cap - written);
        stream.done = done.into();
        Ok(())
    };
    // SAFETY: the caller vouches for the pointer.
    unsafe { guard_stateful(ctx, step) }
}
