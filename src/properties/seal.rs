//! Mends the checks and checksums of a changed file, so that the decoder looks behind them.

use crate::checksum::{xxh3, xxh3_with_seed};
use crate::decode::BlockDecoder;
use crate::frame::{
    BlockHeader, BlockKind, Directory, Item, MARKER, PAGED_HEADER, Scanner, directory_check,
};
use crate::memory::TryGrow;
use crate::settings::Settings;
use crate::wire::Cursor;
use crate::{Error, Result};

/// Mends as many headers as can be found, and the checksums of the blocks that decode, up to `most`
/// bytes in all. It returns those bytes if that was the whole file.
pub fn seal(file: &mut [u8], settings: &Settings, most: usize) -> Option<Vec<u8>> {
    let (mut scanner, mut rest, mut seed) = (Scanner::default(), file, None);
    let mut decoder = BlockDecoder::new(settings).ok()?;
    let mut output = Some(Vec::new());
    while !(rest.is_empty() && scanner.may_end()) {
        seal_header(rest, seed).ok()?;
        let (item, header_len) = scanner.clone().next(rest).ok()?;
        let end = header_len.checked_add(item.body_len().try_into().ok()?)?;
        let (header, body) = rest.split_off_mut(..end)?.split_at_mut(header_len);
        if let Item::Block(mut block) = item {
            let is_paged = block.frame.kind.is_paged();
            if block.header.kind == BlockKind::Paged {
                seal_bodies(&mut block.header, body);
                header[header_len - 8..][..4]
                    .copy_from_slice(&block.header.paging.directory_check.to_le_bytes());
            }
            let mut checksum = (block.header.kind == BlockKind::Index).then(|| xxh3(body));
            output = output.and_then(|mut output| {
                (output.len() + block.header.decoded_len <= most).then_some(())?;
                decoder.admit(&block, true).ok()?;
                block.header.checksum =
                    *checksum.insert(decoder.decode_unverified(&block, body).ok()?);
                if block.header.kind == BlockKind::Index {
                    decoder.decode(&block, body).ok()?;
                }
                decoder.for_each_output(|bytes| output.try_extend(bytes)).ok()?;
                Some(output)
            });
            if let Some(checksum) = checksum {
                header[header_len - if is_paged { 16 } else { 12 }..][..8]
                    .copy_from_slice(&checksum.to_le_bytes());
            }
            let hash = seal_header(header, seed).ok()?;
            seed = (!block.header.last).then_some((hash, is_paged));
        }
        scanner.next(header).ok()?;
    }
    output
}

/// Mends the checks of a paged block's bodies, if its directory can be read, and then the directory's.
fn seal_bodies(header: &mut BlockHeader, payload: &mut [u8]) {
    let (len, file) = (header.paging.directory_len, header.paging.at.file);
    header.paging.directory_check = directory_check(&payload[..len], file);
    let Ok(mut directory) = Directory::read(payload, header) else { return };
    for body in directory.bodies_mut() {
        body.check = body.check_of(&payload[len + body.start..][..body.len], file);
    }
    let mut mended = Vec::new();
    if directory.write(header, &mut mended).is_ok() && mended.len() == len {
        payload[..len].copy_from_slice(&mended);
        header.paging.directory_check = directory_check(&mended, file);
    }
}

/// Writes the check of the header that starts `bytes`, and returns its hash. Inside a frame `open` has
/// the hash of the header before, and whether the frame is paged.
fn seal_header(bytes: &mut [u8], open: Option<(u64, bool)>) -> Result<u64> {
    let first = Cursor::new(bytes, Error::Truncated);
    let mut cursor = first;
    let (hash, is_paged_next) = match open {
        Some((_, true)) => {
            let header = bytes.get_mut(..PAGED_HEADER - 4).ok_or(Error::Truncated)?;
            header[..4].copy_from_slice(&MARKER);
            let hash = xxh3(header);
            return put_check(bytes, PAGED_HEADER - 4, hash);
        }
        Some((seed, false)) => (hash_block_header(&mut cursor, seed)?, false),
        None if cursor.bytes(5)?[4] == 0 => {
            cursor.wide_varint()?;
            (xxh3(cursor.since(first)), false)
        }
        None => {
            let flags = cursor.bytes(2)?[0];
            if flags % 8 != 0 {
                cursor.wide_varint()?;
                cursor.bytes(8)?;
            }
            let seed = xxh3(cursor.since(first));
            if matches!(flags / 8, 2..=4 | 6 | 7) {
                (seed, true)
            } else {
                (hash_block_header(&mut cursor, seed)?, false)
            }
        }
    };
    let at = cursor.since(first).len();
    put_check(bytes, at, hash)?;
    if is_paged_next { seal_header(&mut bytes[at + 4..], Some((0, true))) } else { Ok(hash) }
}

fn put_check(bytes: &mut [u8], at: usize, hash: u64) -> Result<u64> {
    let check = bytes.get_mut(at..at + 4).ok_or(Error::Truncated)?;
    check.copy_from_slice(&hash.to_le_bytes()[..4]);
    Ok(hash)
}

fn hash_block_header(cursor: &mut Cursor, seed: u64) -> Result<u64> {
    let first = *cursor;
    for _ in 0..if cursor.byte()? % 64 == 0 { 1 } else { 2 } {
        cursor.wide_varint()?;
    }
    cursor.bytes(8)?;
    Ok(xxh3_with_seed(cursor.since(first), seed))
}
