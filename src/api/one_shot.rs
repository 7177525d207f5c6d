//! Calls for data that is all in memory.

use crate::decode;
use crate::encode::{FrameEncoder, Input, MIN_BLOCK, Params, Then};
use crate::error::{LocatedError, Result};
use crate::frame::{INDEX_OVERHEAD, MAX_FRAME_HEADER, MAX_ROW, PAGED_HEADER};
use crate::settings::Settings;
use crate::sink::{Sink, SliceSink, VecSink};

/// The most bytes that `len` bytes compress to, under any settings. It saturates at `usize::MAX`.
pub const fn compress_bound(len: usize) -> usize {
    // A seekable frame that is stored is the worst case: each block has a header, a directory and a row.
    const BLOCK_OVERHEAD: usize = PAGED_HEADER + 16 + MAX_ROW;
    len.saturating_add(MAX_FRAME_HEADER + INDEX_OVERHEAD + BLOCK_OVERHEAD * (len / MIN_BLOCK + 1))
}

/// Compresses `src` into one frame.
pub fn compress(src: &[u8], settings: &Settings) -> Result<Vec<u8>> {
    let mut frame = VecSink::expecting(compress_bound(src.len()) as u64);
    compress_to(src, &mut frame, settings)?;
    Ok(frame.bytes)
}

/// Compresses `src` into one frame at the start of `dst`, and returns its length.
/// [`compress_bound`] bytes are always enough; [`OutputTooSmall`](crate::Error::OutputTooSmall) has
/// the exact size.
pub fn compress_into(src: &[u8], dst: &mut [u8], settings: &Settings) -> Result<usize> {
    let mut sink = SliceSink::new(dst);
    compress_to(src, &mut sink, settings)?;
    Ok(sink.filled().len())
}

pub(crate) fn compress_to(src: &[u8], out: &mut dyn Sink, settings: &Settings) -> Result<()> {
    let mut needed = 0;
    let mut frame = FrameEncoder::new(settings, Some(src))?;
    frame.encode(&mut Input::Slice(src), Then::Finish, &mut |bytes| {
        // Past the end of the buffer the work goes on, to learn the size that is needed.
        needed += bytes.len() as u64;
        if needed <= out.capacity() {
            out.append(bytes)?;
        }
        Ok(bytes.len())
    })?;
    out.check_fits(needed)
}

/// Decompresses one frame, or several laid end to end.
///
/// A small input can be a very large output. For untrusted data, check [`decompressed_size`] first or
/// use [`decompress_into`]. To learn where damage lies, use a [`Decoder`](crate::Decoder).
pub fn decompress(src: &[u8], settings: &Settings) -> Result<Vec<u8>> {
    let mut out = VecSink::expecting(decompressed_size(src)?);
    decompress_to(src, &mut out, settings)?;
    Ok(out.bytes)
}

/// Decompresses into the start of `dst`, and returns the length. After an error, `dst` holds nothing
/// of use.
pub fn decompress_into(src: &[u8], dst: &mut [u8], settings: &Settings) -> Result<usize> {
    let mut sink = SliceSink::new(dst);
    decompress_to(src, &mut sink, settings)?;
    Ok(sink.filled().len())
}

pub(crate) fn decompress_to(
    src: &[u8],
    out: &mut dyn Sink,
    settings: &Settings,
) -> Result<(), LocatedError> {
    decode::decode_whole(src, out, settings)
}

/// The length that `src` decompresses to, from its verified headers alone.
pub fn decompressed_size(src: &[u8]) -> Result<u64> {
    decode::decoded_size(src)
}

/// The most memory that compression takes under these settings, on an input of any length and
/// content. A short or a repetitive input takes far less.
pub fn compress_memory(settings: &Settings) -> Result<u64> {
    Ok(Params::new(settings, None)?.memory())
}

/// A memory limit under which `src` decompresses; the lowest one, for the streaming decoder.
pub fn decompress_memory(src: &[u8]) -> Result<u64> {
    decode::most_memory(src)
}
