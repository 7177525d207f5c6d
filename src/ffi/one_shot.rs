//! Calls for data that is all in memory.

use std::ffi::c_void;
use std::ptr;

use super::buffers::{Out, input, transform};
use super::context::{guard, lzlfs_ctx};
use super::status::lzlfs_status;
use crate::api::{compress_to, decompress_to};
use crate::error::Result;
use crate::sink::Sink;

/// The most bytes that `src_len` bytes compress to, under any settings. It saturates at SIZE_MAX.
#[unsafe(no_mangle)]
pub extern "C" fn lzlfs_compress_bound(src_len: usize) -> usize {
    crate::compress_bound(src_len)
}

/// Compresses `src` into one frame at `dst`, and sets `*dst_len` to its length. `ctx` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_compress(
    ctx: *mut lzlfs_ctx,
    src: *const c_void,
    src_len: usize,
    dst: *mut c_void,
    dst_cap: usize,
    dst_len: *mut usize,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        code(ctx, (src, src_len), (dst, dst_cap, dst_len), |src, dst, ctx| {
            compress_to(src, dst, &ctx.settings)
        })
    }
}

/// Decompresses one frame, or several laid end to end, and sets `*dst_len` to the length. `ctx` may be
/// NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_decompress(
    ctx: *mut lzlfs_ctx,
    src: *const c_void,
    src_len: usize,
    dst: *mut c_void,
    dst_cap: usize,
    dst_len: *mut usize,
) -> lzlfs_status {
    let decompress = |src: &[u8], dst: &mut dyn Sink, ctx: &mut lzlfs_ctx| {
        let result = decompress_to(src, dst, &ctx.settings);
        Ok(result.inspect_err(|error| ctx.error_offset = error.offset)?)
    };
    // SAFETY: the header states what the caller must uphold.
    unsafe { code(ctx, (src, src_len), (dst, dst_cap, dst_len), decompress) }
}

/// Sets `*size` to the length that `src` decompresses to, from its headers alone. A small input can
/// be a very large output, so check the size of untrusted data before allocating it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_decompressed_size(
    src: *const c_void,
    src_len: usize,
    size: *mut u64,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe { measure(src, src_len, size, crate::decompressed_size) }
}

/// Sets `*size` to the most memory that compression takes under the context's settings, on any input.
/// A short or a repetitive input takes far less. `ctx` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_compress_memory(
    ctx: *mut lzlfs_ctx,
    size: *mut u64,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe { guard(ctx, |ctx| Out::new(size)?.set_to(crate::compress_memory(&ctx.settings))) }
}

/// Sets `*size` to a value of LZLFS_MEMORY_LIMIT under which lzlfs_decompress and lzlfs_decompress_stream
/// take the whole frames in `src`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_decompress_memory(
    src: *const c_void,
    src_len: usize,
    size: *mut u64,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe { measure(src, src_len, size, crate::decompress_memory) }
}

/// # Safety
///
/// As for [`guard`] and [`transform`].
unsafe fn code(
    ctx: *mut lzlfs_ctx,
    src: (*const c_void, usize),
    dst: (*mut c_void, usize, *mut usize),
    direction: fn(&[u8], &mut dyn Sink, &mut lzlfs_ctx) -> Result<()>,
) -> lzlfs_status {
    // SAFETY: the caller vouches for the pointers.
    unsafe {
        guard(ctx, |ctx| {
            transform(src, dst, |src, dst| {
                dst.check_spares(&ctx.settings)?;
                direction(src, dst, ctx)
            })
        })
    }
}

/// # Safety
///
/// As for [`input`] and [`Out::new`].
unsafe fn measure(
    src: *const c_void,
    src_len: usize,
    size: *mut u64,
    of: fn(&[u8]) -> Result<u64>,
) -> lzlfs_status {
    // SAFETY: the caller vouches for the pointers.
    unsafe { guard(ptr::null_mut(), |_| Out::new(size)?.set_to(of(input(src.cast(), src_len)?))) }
}
