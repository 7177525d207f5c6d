//! A chunk as one Zstandard frame.

use zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd_safe::{CCtx, CParameter, DCtx, ErrorCode};

use crate::error::{Error, Result};
use crate::memory;

/// The first zstd level that parses optimally, with a binary tree as its match finder.
const FIRST_TREE_LEVEL: u8 = 16;

/// The tree takes eight bytes for each byte that it reaches; it stops at 16 MiB.
const MAX_TREE_LOG: u32 = 25;

pub fn encode(chunk: &[u8], level: u8) -> Result<Vec<u8>> {
    let failed = |code| error(code, Error::Internal("zstd could not compress"));
    let mut context = CCtx::try_create().ok_or(Error::OutOfMemory)?;
    let mut set = |parameter| context.set_parameter(parameter).map_err(failed);
    set(CParameter::CompressionLevel(level.into()))?;
    set(CParameter::ContentSizeFlag(false))?;
    // The whole chunk is in memory in both directions, so a window that covers it costs nothing.
    // zstd cuts the window and its tables down to a short chunk by itself.
    set(CParameter::WindowLog(super::MAX_CHUNK.ilog2()))?;
    if level >= FIRST_TREE_LEVEL {
        set(CParameter::ChainLog(MAX_TREE_LOG))?;
    }
    let mut coded = memory::with_capacity(zstd_safe::compress_bound(chunk.len()))?;
    context.compress2(&mut coded, chunk).map_err(failed)?;
    Ok(coded)
}

pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<()> {
    const DAMAGED: Error = Error::Corrupt("a zstd chunk is damaged");
    let mut context = DCtx::try_create().ok_or(Error::OutOfMemory)?;
    let len = context.decompress(out, coded).map_err(|code| error(code, DAMAGED))?;
    if len == out.len() { Ok(()) } else { Err(DAMAGED) }
}

/// Tables and output. No level that is used has a hash table over 32 MiB.
pub fn encode_memory(len: usize, level: u8) -> u64 {
    let reach = len.next_power_of_two() as u64;
    let hash = (10 * reach).min(if level <= 5 { 4 << 20 } else { 40 << 20 });
    let tree = if level >= FIRST_TREE_LEVEL { (8 * reach).min(4 << MAX_TREE_LOG) } else { 0 };
    hash + tree + zstd_safe::compress_bound(len) as u64 + (2 << 20)
}

/// A context; the output is its own window.
pub const DECODE_MEMORY: u64 = 256 << 10;

fn error(code: ErrorCode, otherwise: Error) -> Error {
    let out_of_memory = ZSTD_ErrorCode::ZSTD_error_memory_allocation as usize;
    if code.wrapping_neg() == out_of_memory { Error::OutOfMemory } else { otherwise }
}
