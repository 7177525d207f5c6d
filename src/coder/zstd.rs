//! A chunk as one Zstandard frame.
//!
//! What zstd itself accepts depends on its build: legacy frames if any crate in the program turns
//! them on, windows of 2 GiB only with 64-bit addresses, and offsets beyond the window only in its
//! one-shot call. So the decoder takes just the kind of frame that the encoder writes.

use zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd_safe::{CCtx, CParameter, ErrorCode, ResetDirective};

use super::MAX_CHUNK;
use crate::error::{Error, Result};
use crate::workspace::Spares;

/// The first zstd level that parses optimally, with a binary tree as its match finder.
const FIRST_TREE_LEVEL: u8 = 16;

/// The tree takes eight bytes for each byte that it reaches; it stops at 16 MiB.
const MAX_TREE_LOG: u32 = 25;

/// The shortest long-distance match, and log2 of their table's insertion spacing and of its most entries.
const FAR_MATCH: u32 = 6;
const FAR_SPACING_LOG: u32 = 2;
const MAX_FAR_TABLE_LOG: u32 = 23;

/// Frozen: the magic number, and a descriptor that says: no content size, checksum or dictionary.
const FRAME_START: [u8; 5] = [0x28, 0xB5, 0x2F, 0xFD, 0];

/// The level of [`encode_quick`], and what it changes. Tables of half the size stay in the processor's second cache,
/// for 1.5% of the size. Short chunks get the same shortest match as long ones.
pub const QUICK_LEVEL: u8 = 3;
const QUICK: [CParameter; 3] =
    [CParameter::HashLog(16), CParameter::ChainLog(15), CParameter::MinMatch(5)];

pub fn encode(chunk: &[u8], level: u8, spares: Spares) -> Result<Vec<u8>> {
    spares.with_compressor(|context| encode_with(context, chunk, (level, &[]), spares))
}

pub fn encode_quick(chunk: &[u8], spares: Spares) -> Result<Vec<u8>> {
    spares.with_compressor(|context| encode_with(context, chunk, (QUICK_LEVEL, &QUICK), spares))
}

/// Like [`encode`], with long-distance matching for repeats of a few bytes.
pub fn encode_far(chunk: &[u8], level: u8, spares: Spares) -> Result<Vec<u8>> {
    spares
        .with_compressor(|context| encode_with(context, chunk, (level, &far(chunk.len())), spares))
}

fn far(len: usize) -> [CParameter; 5] {
    [
        CParameter::EnableLongDistanceMatching(true),
        CParameter::LdmMinMatch(FAR_MATCH),
        CParameter::LdmHashRateLog(FAR_SPACING_LOG),
        CParameter::LdmHashLog(far_table_log(len)),
        CParameter::LdmBucketSizeLog(2),
    ]
}

fn far_table_log(len: usize) -> u32 {
    (len >> FAR_SPACING_LOG).next_power_of_two().ilog2().clamp(6, MAX_FAR_TABLE_LOG)
}

/// What [`encode_far`] takes beyond [`encode`]: its table, and the matches of one block.
pub fn far_memory(len: usize) -> u64 {
    (9 << far_table_log(len)) + 2 * len.min(128 << 10) as u64
}

fn encode_with(
    context: &mut CCtx,
    chunk: &[u8],
    (level, changes): (u8, &[CParameter]),
    spares: Spares,
) -> Result<Vec<u8>> {
    let failed = |code| error(code, Error::Internal("zstd could not compress"));
    context.reset(ResetDirective::SessionAndParameters).map_err(failed)?;
    let mut set = |parameter| context.set_parameter(parameter).map_err(failed);
    set(CParameter::CompressionLevel(level.into()))?;
    set(CParameter::ContentSizeFlag(false))?;
    // The whole chunk is in memory in both directions, so a window that covers it costs nothing.
    // zstd cuts the window and its tables down to a short chunk by itself.
    set(CParameter::WindowLog(MAX_CHUNK.ilog2()))?;
    if level >= FIRST_TREE_LEVEL {
        set(CParameter::ChainLog(MAX_TREE_LOG))?;
    }
    changes.iter().try_for_each(|&change| set(change).map(drop))?;
    let mut coded = spares.empty(zstd_safe::compress_bound(chunk.len()))?;
    context.compress2(&mut coded, chunk).map_err(failed)?;
    // Another release of zstd may choose its header differently, and must not cost anyone their data.
    if !is_plain_frame(&coded, chunk.len()) {
        return Err(Error::Internal("zstd wrote a frame that the format does not allow"));
    }
    Ok(coded)
}

pub fn decode(coded: &[u8], out: &mut [u8], spares: Spares) -> Result<()> {
    const DAMAGED: Error = Error::Corrupt("a zstd chunk is damaged");
    if !is_plain_frame(coded, out.len()) {
        return Err(DAMAGED);
    }
    let len = spares.with_decompressor(|context| {
        context.decompress(out, coded).map_err(|code| error(code, DAMAGED))
    })?;
    if len == out.len() { Ok(()) } else { Err(DAMAGED) }
}

/// Whether `coded` is one frame with no optional field, and a window that covers `len` bytes.
fn is_plain_frame(coded: &[u8], len: usize) -> bool {
    let Some(&[descriptor, ..]) = coded.strip_prefix(&FRAME_START) else { return false };
    let window = (8 + u64::from(descriptor % 8)) << (7 + descriptor / 8);
    (len as u64..=MAX_CHUNK as u64).contains(&window)
        && zstd_safe::find_frame_compressed_size(coded) == Ok(coded.len())
}

/// The memory of the tables and the output. No level that is used has a hash table over 32 MiB.
pub fn encode_memory(len: usize, level: u8) -> u64 {
    let reach = len.next_power_of_two() as u64;
    let hash = (10 * reach).min(if level <= 5 { 4 << 20 } else { 40 << 20 });
    let tree = if level >= FIRST_TREE_LEVEL { (8 * reach).min(4 << MAX_TREE_LOG) } else { 0 };
    hash + tree + zstd_safe::compress_bound(len) as u64 + (2 << 20)
}

/// The memory of a decompression context. The output serves as the window.
pub const DECODE_MEMORY: u64 = 256 << 10;

fn error(code: ErrorCode, otherwise: Error) -> Error {
    let out_of_memory = ZSTD_ErrorCode::ZSTD_error_memory_allocation as usize;
    if code.wrapping_neg() == out_of_memory { Error::OutOfMemory } else { otherwise }
}

#[cfg(test)]
mod tests {
    use zstd_safe::DCtx;

    use super::*;

    fn decode(coded: &[u8], out: &mut [u8]) -> Result<()> {
        super::decode(coded, out, Spares(None))
    }

    const LEN: usize = 2048;
    const COVERING: u8 = 1 << 3;

    /// A frame of `len` sevens in one run-length block, with these fields after its magic number.
    fn run(fields: &[u8], len: usize) -> Vec<u8> {
        [&FRAME_START[..4], fields, &(len << 3 | 0b011).to_le_bytes()[..3], &[7]].concat()
    }

    #[test]
    fn the_window_is_from_the_length_to_the_longest_chunk() {
        for window in 0..=u8::MAX {
            let accepted = decode(&run(&[0, window], LEN), &mut [0; LEN]).is_ok();
            assert_eq!(accepted, (COVERING..=16 << 3).contains(&window), "{window}");
        }
    }

    #[test]
    fn other_frames_that_zstd_takes_are_refused() {
        let (whole, half) = (run(&[0, COVERING], LEN), run(&[0, COVERING], LEN / 2));
        let skippable = [0x50, 0x2A, 0x4D, 0x18, 0, 0, 0, 0];
        let with = |parameter| {
            let (mut context, mut coded) = (CCtx::create(), Vec::with_capacity(LEN));
            context.set_parameter(CParameter::ContentSizeFlag(false)).unwrap();
            context.set_parameter(parameter).unwrap();
            context.compress2(&mut coded, &[7; LEN]).unwrap();
            coded
        };
        for (what, coded) in [
            ("two frames", half.repeat(2)),
            ("a skippable frame before", [&skippable, &whole[..]].concat()),
            ("a skippable frame after", [&whole[..], &skippable].concat()),
            ("dictionary 0", run(&[0x01, COVERING, 0], LEN)),
            ("the unused bit", run(&[0x10, COVERING], LEN)),
            ("a content size", with(CParameter::ContentSizeFlag(true))),
            ("a checksum", with(CParameter::ChecksumFlag(true))),
            ("a short window", with(CParameter::WindowLog(10))),
        ] {
            let mut out = [0; LEN];
            assert_eq!(zstd_safe::decompress(&mut out[..], &coded), Ok(LEN), "{what}");
            assert!(matches!(decode(&coded, &mut out), Err(Error::Corrupt(_))), "{what}");
        }
    }

    #[test]
    fn a_frame_must_fill_its_chunk_exactly() {
        for len in [0, LEN - 1, LEN + 1] {
            let result = decode(&run(&[0, 2 * COVERING], len), &mut [0; LEN]);
            assert!(matches!(result, Err(Error::Corrupt(_))), "{len}");
        }
    }

    /// The tables step up just past each power of two, and are at their largest from 8 MiB on.
    #[test]
    fn the_memory_figures_cover_what_zstd_allocates() {
        let zeros = vec![0; (8 << 20) + 1];
        for len in (0..=23).map(|log| (1 << log) + 1) {
            for level in [3, 6, 9, 16, 19] {
                let mut context = CCtx::create();
                let coded =
                    encode_with(&mut context, &zeros[..len], (level, &[]), Spares(None)).unwrap();
                let used = (context.sizeof() + coded.capacity()) as u64;
                assert!(used <= encode_memory(len, level), "{used} for {len} at level {level}");
            }
        }
        for len in (0..=23).map(|log| (1 << log) + 1) {
            for level in [9, 16, 19] {
                let mut context = CCtx::create();
                let coded =
                    encode_with(&mut context, &zeros[..len], (level, &far(len)), Spares(None))
                        .unwrap();
                let used = (context.sizeof() + coded.capacity()) as u64;
                let most = encode_memory(len, level) + far_memory(len);
                assert!(used <= most, "{used} for {len} at level {level}");
            }
        }
        let mut context = DCtx::create();
        context
            .decompress(&mut zeros.clone()[..], &encode(&zeros, 3, Spares(None)).unwrap())
            .unwrap();
        assert!(context.sizeof() as u64 <= DECODE_MEMORY);
    }
}
