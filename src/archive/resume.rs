//! Prepares the encoder of an archive's next entry: verifies the archive, and indexes what it holds.

use std::ops::Range;

use crate::encode::{
    DEFAULT_WINDOW, Dictionaries, FrameEncoder, Indexer, Params, ParsedHistory, segments,
};
use crate::error::{LocatedError, Result};
use crate::frame::{FrameKind, Offsets, Window};
use crate::history::{Chain, FileHistory, PageCache};
use crate::memory::{self, TryGrow};
use crate::progress::{self, Callback};
use crate::settings::Settings;
use crate::storage::Source;

/// Where an archive stands.
pub struct Resumption {
    pub chain: Chain,
    /// Where its last entry ends.
    pub end: Offsets,
    /// The text of the entry that the new one is likeliest to resemble.
    pub delta_base: Range<i64>,
}

pub fn entry_encoder<'a>(
    archive: &'a dyn Source,
    Resumption { chain, end, delta_base }: Resumption,
    name: &[u8],
    settings: &Settings<'a>,
) -> Result<FrameEncoder<'a>, LocatedError> {
    let kind = if end.file == 0 { FrameKind::FirstEntry } else { FrameKind::LaterEntry };
    let params = Params::new(settings, Some(kind))?;
    let mut cache = PageCache::new(params.archive_cache(settings.memory_limit));
    cache.threads = params.threads;
    let past = ParsedHistory::Archive { chain, cache, latest: None };
    let mut frame = FrameEncoder::after(past, end, settings, params, None)?;
    frame.blocks.history.distant.archive = archive;
    frame.header.window = Window::covering(settings.window.unwrap_or(DEFAULT_WINDOW));
    frame.label = Some((settings.level_number() as u8, memory::copy(name)?));
    if kind == FrameKind::LaterEntry {
        let result = index_residual(&mut frame, &delta_base, settings.progress)
            .and_then(|()| index_delta_base(&mut frame, delta_base, settings.progress));
        result.map_err(|error| error.at(frame.blocks.history.distant.last_offset()))?;
    }
    Ok(frame)
}

/// Lets the parser find repeats in all of the archive's new data. This decodes every body, so any damage shows.
fn index_residual(
    frame: &mut FrameEncoder,
    delta_base: &Range<i64>,
    progress: Option<Callback>,
) -> Result<()> {
    let (history, sampler) = (&mut frame.blocks.history, &mut frame.blocks.parser.sampler);
    let (mut residual, mut depths, mut base_depth) = (0, Vec::new(), 0);
    if let ParsedHistory::Archive { chain, cache, .. } = &mut history.distant.readers().past {
        let mut file = FileHistory::complete(history.distant.archive, chain, cache);
        for &slot in &chain.slots {
            progress::report(progress, 0)?;
            file.restorer(slot)?;
            let (text, depth) = (slot.at.text as i64..slot.end.text as i64, file.deepest(slot)?);
            depths.try_push(depth)?;
            if delta_base.contains(&text.start) {
                base_depth = base_depth.max(depth);
            }
            file.for_each_gap(text, |abs_offset, bytes| {
                residual += bytes.len() as u64;
                sampler.as_mut().map_or(Ok(()), |sampler| sampler.note(bytes, abs_offset))
            })?;
        }
    }
    history.add_residual(residual, &frame.blocks.params);
    history.depth_policy.resume(&depths, base_depth);
    Ok(())
}

/// The delta base gets an index of its own, since a copy from there is far longer than the pieces of residual
/// that it is made of. If it is the last entry and fits the buffer, it also becomes the plain history.
fn index_delta_base(
    frame: &mut FrameEncoder,
    base: Range<i64>,
    progress: Option<Callback>,
) -> Result<()> {
    let (history, params) = (&mut frame.blocks.history, &frame.blocks.params);
    if frame.blocks.parser.sampler.is_none() || history.distant.is_costly {
        return Ok(());
    }
    let (indexer, mut plain) =
        (Indexer { distant: &history.distant, params, progress }, Vec::new());
    if base.end == history.abs_offset()
        && base.end - base.start <= (params.buffer - params.block) as i64
    {
        indexer.read(base.clone(), &mut plain)?;
    }
    let parts = segments(base.clone(), params.segment()).map(|part| (part, params.level.search));
    let text = (!plain.is_empty()).then_some(&plain[..]);
    let index = indexer.index(base.start, parts, text, params.dictionary_bytes())?;
    frame.blocks.parser.dictionaries = Dictionaries::Own(memory::collect([index])?);
    history.text.set_history(plain);
    history.distant.readers().text.end = history.text.origin();
    Ok(())
}
