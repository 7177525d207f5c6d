//! Decodes frames that are all in memory.

use super::blocks::BlockDecoder;
use crate::error::{Error, Result};
use crate::frame::{Block, Payload, Scanner};
use crate::settings::Settings;
use crate::sink::{Sink, VecSink};

/// The sum of the sizes that the block headers state.
pub fn decoded_size(mut bytes: &[u8]) -> Result<u64> {
    let (mut scanner, mut size) = (Scanner::default(), 0_u64);
    while let Some((block, _)) = scanner.next_block(&mut bytes)? {
        size = size.saturating_add(block.header.decoded_len as u64);
    }
    Ok(size)
}

pub fn decode_whole(bytes: &[u8], out: &mut dyn Sink, settings: &Settings) -> Result<()> {
    out.check_fits(decoded_size(bytes)?)?;
    decode_frames(bytes, out, &mut BlockDecoder::new(settings)?).map_err(|error| match error {
        // With every block in view, the exact need is known.
        Error::MemoryLimit { .. } => {
            super::most_memory(bytes).map_or(error, |needed| Error::MemoryLimit { needed })
        }
        _ => error,
    })
}

fn decode_frames(mut bytes: &[u8], out: &mut dyn Sink, decoder: &mut BlockDecoder) -> Result<()> {
    let mut scanner = Scanner::default();
    let (mut history, mut frame_start) = (None, 0);
    while let Some((block, body)) = scanner.next_block(&mut bytes)? {
        if block.first {
            history = needs_history((block, body), scanner, bytes)?.then(VecSink::default);
            frame_start = out.filled().len();
        }
        decoder.admit(&block, history.as_mut())?;
        match &mut history {
            Some(history) => {
                out.append(decoder.decode(&block, body, history, 0)?.bytes(&history.bytes))?
            }
            None => drop(decoder.decode(&block, body, out, frame_start)?),
        }
    }
    Ok(())
}

/// Whether the frame that starts with `first` has a text that differs from its output.
fn needs_history<'a>(
    first: (Block, &'a [u8]),
    mut scanner: Scanner,
    mut rest: &'a [u8],
) -> Result<bool> {
    let mut next = Some(first);
    while let Some((block, body)) = next {
        if !block.header.is_stored() && Payload::is_filtered(body) {
            return Ok(true);
        }
        next = if block.header.last { None } else { scanner.next_block(&mut rest)? };
    }
    Ok(false)
}
