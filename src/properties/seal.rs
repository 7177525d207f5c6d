//! Mends the checks and checksums of a changed file, so that the decoder looks behind them.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::decode::BlockDecoder;
use crate::frame::{Item, Scanner};
use crate::settings::Settings;
use crate::sink::VecSink;
use crate::wire::Cursor;
use crate::{Error, Result};

/// Mends as many headers as can be found, and the checksums of the blocks that decode, up to `most`
/// bytes in all. It returns those bytes if that was the whole file.
pub fn seal(file: &mut [u8], settings: &Settings, most: usize) -> Option<Vec<u8>> {
    let (mut scanner, mut rest, mut seed) = (Scanner::default(), file, None);
    let (mut decoder, mut history) = (BlockDecoder::new(settings).ok()?, VecSink::default());
    let mut output = Some(Vec::new());
    while !(rest.is_empty() && scanner.may_end()) {
        seal_header(rest, seed).ok()?;
        let (item, header_len) = scanner.clone().next(rest).ok()?;
        let end = header_len.checked_add(item.body_len().try_into().ok()?)?;
        let (header, body) = rest.split_off_mut(..end)?.split_at_mut(header_len);
        if let Item::Block(block) = item {
            output = output.and_then(|mut output| {
                (output.len() + block.header.decoded_len <= most).then_some(())?;
                decoder.admit(&block, Some(&mut history)).ok()?;
                let decoded = decoder.decode_unverified(&block, body, &mut history, 0).ok()?;
                let bytes = decoded.bytes(&history.bytes);
                header[header_len - 12..][..8].copy_from_slice(&xxh3_64(bytes).to_le_bytes());
                output.extend(bytes);
                Some(output)
            });
            let hash = seal_header(header, seed).ok()?;
            seed = (!block.header.last).then_some(hash);
        }
        scanner.next(header).ok()?;
    }
    output
}

/// Writes the check of the header that starts `bytes`, and returns its hash. Without a `seed` that
/// header starts a frame.
fn seal_header(bytes: &mut [u8], seed: Option<u64>) -> Result<u64> {
    let first = Cursor::new(bytes, Error::Truncated);
    let mut cursor = first;
    let hash = match seed {
        Some(seed) => hash_block_header(&mut cursor, seed)?,
        None if cursor.bytes(5)?[4] == 0 => {
            cursor.wide_number()?;
            xxh3_64(cursor.since(first))
        }
        None => {
            if cursor.bytes(2)?[0] != 0 {
                cursor.wide_number()?;
                cursor.bytes(8)?;
            }
            let seed = xxh3_64(cursor.since(first));
            hash_block_header(&mut cursor, seed)?
        }
    };
    let at = cursor.since(first).len();
    let check = bytes.get_mut(at..at + 4).ok_or(Error::Truncated)?;
    check.copy_from_slice(&hash.to_le_bytes()[..4]);
    Ok(hash)
}

fn hash_block_header(cursor: &mut Cursor, seed: u64) -> Result<u64> {
    let first = *cursor;
    for _ in 0..if cursor.byte()? % 128 == 0 { 1 } else { 2 } {
        cursor.wide_number()?;
    }
    cursor.bytes(8)?;
    Ok(xxh3_64_with_seed(cursor.since(first), seed))
}
