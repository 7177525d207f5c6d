//! Decodes frames that are all in memory.

use std::borrow::Cow;

use super::ahead::Fault;
use super::blocks::{BlockDecoder, Target};
use crate::error::{Error, LocatedError, Result};
use crate::frame::{Block, BlockKind, Directory, Scanner};
use crate::settings::Settings;
use crate::sink::Sink;

/// The sum of the sizes that the block headers state.
pub fn decoded_size(bytes: &[u8]) -> Result<u64> {
    sum_sizes(&mut &*bytes)
}

/// After an error, `rest` starts at the faulty header or block.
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
    let size = sum_sizes(&mut rest).map_err(|error| (error, (bytes.len() - rest.len()) as u64));
    let result = size.and_then(|size| {
        let decoder = out.check_fits(size).and_then(|()| BlockDecoder::new(settings));
        decode_frames(bytes, out, &mut decoder.map_err(|error| (error, 0))?)
    });
    // With every block in view, the exact need is known.
    let exact = |error, with: fn(u64) -> Error| super::most_memory(bytes).map_or(error, with);
    result.map_err(|(error, offset)| {
        let error = match error {
            Error::MemoryLimit { .. } => exact(error, |needed| Error::MemoryLimit { needed }),
            Error::ArchiveTooLarge { .. } => {
                exact(error, |needed| Error::ArchiveTooLarge { needed })
            }
            _ => error,
        };
        error.at(if error == Error::Truncated { bytes.len() as u64 } else { offset })
    })
}

/// The caller has already checked the headers.
fn decode_frames(
    bytes: &[u8],
    out: &mut dyn Sink,
    decoder: &mut BlockDecoder,
) -> Result<(), Fault> {
    let (mut scanner, mut rest) = (Scanner::default(), bytes);
    let blocks = std::iter::from_fn(move || {
        let offset = (bytes.len() - rest.len()) as u64;
        scanner.next_block(&mut rest).ok()?.map(|(block, payload)| (block, payload, offset))
    });
    let mut blocks = blocks.peekable();
    while let Some(first) = blocks.next() {
        let is_later = |(block, ..): &(Block, &[u8], u64)| !block.starts_history();
        let mut history = [first].into_iter().chain(blocks.clone().take_while(is_later));
        let mut target = match history.any(|(block, payload, _)| is_filtered(&block, payload)) {
            true => Target::Pieces(&mut |piece| out.append(piece)),
            false => Target::Direct(out),
        };
        decoder.run(&mut target, |ahead| {
            let later = std::iter::from_fn(|| blocks.next_if(is_later));
            [first].into_iter().chain(later).try_for_each(|(block, payload, offset)| {
                ahead.header(&block, offset)?;
                ahead.payload(&block, Cow::Borrowed(payload), offset)
            })
        })?;
    }
    Ok(())
}

/// Whether the block has a text that differs from its output.
fn is_filtered(block: &Block, payload: &[u8]) -> bool {
    matches!(block.header.kind, BlockKind::Coded | BlockKind::Paged)
        && Directory::is_filtered(payload)
}
