//! Decodes frames that are all in memory.

use super::blocks::BlockDecoder;
use crate::error::{Error, LocatedError, Result};
use crate::frame::{Block, BlockKind, Directory, Scanner};
use crate::settings::Settings;
use crate::sink::Sink;

/// The sum of the sizes that the block headers state.
pub fn decoded_size(bytes: &[u8]) -> Result<u64> {
    sum_sizes(&mut &*bytes)
}

/// After an error, `rest` starts with the header or the block that has it.
fn sum_sizes(rest: &mut &[u8]) -> Result<u64> {
    let (mut scanner, mut size) = (Scanner::default(), 0_u64);
    while let Some((block, _)) = scanner.next_block(rest)? {
        size = size.saturating_add(block.header.decoded_len as u64);
    }
    Ok(size)
}

/// An error comes with the offset of the header or the block that has it.
pub fn decode_whole(
    bytes: &[u8],
    out: &mut dyn Sink,
    settings: &Settings,
) -> Result<(), LocatedError> {
    let mut rest = bytes;
    let result = sum_sizes(&mut rest).and_then(|size| {
        rest = bytes;
        out.check_fits(size)?;
        decode_frames(&mut rest, out, &mut BlockDecoder::new(settings)?)
    });
    // With every block in view, the exact need is known.
    let exact = |error, with: fn(u64) -> Error| super::most_memory(bytes).map_or(error, with);
    result.map_err(|error| {
        let error = match error {
            Error::MemoryLimit { .. } => exact(error, |needed| Error::MemoryLimit { needed }),
            Error::ArchiveTooLarge { .. } => {
                exact(error, |needed| Error::ArchiveTooLarge { needed })
            }
            _ => error,
        };
        let left = if error == Error::Truncated { 0 } else { rest.len() };
        error.at((bytes.len() - left) as u64)
    })
}

fn decode_frames(bytes: &mut &[u8], out: &mut dyn Sink, decoder: &mut BlockDecoder) -> Result<()> {
    let (mut scanner, mut rest, mut direct) = (Scanner::default(), *bytes, false);
    while let Some((block, payload)) = scanner.next_block(&mut rest)? {
        if block.starts_history() {
            direct = !is_filtered((block, payload), scanner, rest)?;
        }
        decoder.admit(&block, direct)?;
        if direct {
            decoder.decode(&block, payload, Some(out))?;
        } else {
            decoder.decode(&block, payload, None)?;
            decoder.for_each_output(|piece| out.append(piece))?;
        }
        *bytes = rest;
    }
    Ok(())
}

/// Whether the frame or the archive that starts with `first` has a text that differs from its output.
fn is_filtered<'a>(
    first: (Block, &'a [u8]),
    mut scanner: Scanner,
    mut rest: &'a [u8],
) -> Result<bool> {
    let mut next = Some(first);
    while let Some((block, payload)) = next {
        if matches!(block.header.kind, BlockKind::Coded | BlockKind::Paged)
            && Directory::is_filtered(payload)
        {
            return Ok(true);
        }
        next = if scanner.keeps_history() { scanner.next_block(&mut rest)? } else { None };
        next = next.filter(|(block, _)| !block.starts_history());
    }
    Ok(false)
}
