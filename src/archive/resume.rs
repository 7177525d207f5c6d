//! Prepares the encoder of a batch: verifies the archive, and hands it what that has shown.

use std::ops::Range;

use super::verify::verify;
use crate::encode::{DEFAULT_WINDOW, DeltaBases, FrameEncoder, Params, ParsedHistory, Segments};
use crate::error::{Error, LocatedError};
use crate::frame::{FrameKind, Offsets, Window};
use crate::history::{Chain, PageCache};
use crate::memory::TryGrow;
use crate::settings::Settings;
use crate::storage::Source;

/// The encoder of a batch from `start` on, which is written up to `end`, where the archive ends. The text in
/// `suggested` is the likeliest to resemble its own. It leaves `reserved` bytes of the memory limit to the entries.
pub fn batch_encoder<'a>(
    archive: &'a dyn Source,
    (start, end): (Offsets, Offsets),
    suggested: Range<i64>,
    (settings, reserved): (&Settings<'a>, u64),
) -> Result<FrameEncoder<'a>, LocatedError> {
    let kind = if start.file == 0 { FrameKind::FirstBatch } else { FrameKind::LaterBatch };
    let memory_limit = settings.memory_limit.map(|limit| limit.saturating_sub(reserved));
    let settings = &Settings { memory_limit, ..*settings };
    let params = Params::new(settings, Some(kind)).map_err(|error| match error {
        Error::MemoryLimit { needed } => Error::MemoryLimit { needed: needed + reserved },
        error => error,
    })?;
    let (mut chain, mut depths) = (Chain::default(), Vec::new());
    let mut segments = Segments::new(params.key_memory());
    verify((archive, end.file), settings, &mut |slot, block| {
        chain.slots.try_push(slot)?;
        depths.try_push(block.depth)?;
        segments.add_block(block)
    })?;
    let mut cache = PageCache::new(params.archive_cache(settings.memory_limit));
    cache.chunks.count_uses();
    let past = ParsedHistory::Archive { chain, cache, latest: None };
    let mut frame = FrameEncoder::after(past, (start, end), settings, params, None)?;
    frame.header.window = Window::covering(settings.window.unwrap_or(DEFAULT_WINDOW));
    let history = &mut frame.blocks.history;
    history.distant.set_archive(archive, settings.memory_limit);
    history.depth_policy.resume(&depths);
    frame.blocks.delta_bases = Some(DeltaBases::new(segments, suggested));
    Ok(frame)
}
