//! Damaged input gives an error or the original bytes.

use lzlfs::{Decoder, Error, Settings, decompress};
use xxhash_rust::xxh3::xxh3_64;

use crate::samples::{Random, fasta};
use crate::streams::in_pieces;
use crate::{level, round_trip};

#[test]
fn every_prefix_and_changed_byte_of_each_kind_of_frame() {
    let mut random = Random(1);
    let (text, genomes) =
        (random.versions(300, 3), fasta(&random.genomes(300), &[60], "\n").to_ascii_lowercase());
    let code = [0, 8].map(|shift| Random(2).machine_code(400, shift)).concat();
    let settings =
        [level(1), level(6), level(8), level(1).raw(true), level(6).reference(&text[..300])];
    for (settings, plain) in
        settings.iter().flat_map(|settings| [&text, &genomes, &code].map(|plain| (settings, plain)))
    {
        let mut packed = round_trip(plain, settings);
        for at in 0..packed.len() {
            assert_eq!(decompress(&packed[..at], settings), Err(Error::Truncated));
            for flip in [1, 0x80, 1 + random.below(255) as u8] {
                packed[at] ^= flip;
                match decompress(&packed, settings) {
                    Ok(restored) => assert!(restored == *plain),
                    Err(
                        Error::Corrupt(_)
                        | Error::Unsupported { .. }
                        | Error::Truncated
                        | Error::NotLzlfs,
                    ) => {}
                    Err(other) => panic!("byte {at} gives {other:?}"),
                }
                packed[at] ^= flip;
            }
        }
    }
}

#[test]
fn dropped_repeated_and_swapped_blocks_are_found_before_any_wrong_byte() {
    // Stored blocks do not depend on each other, and all have one length.
    const BLOCK: usize = (64 << 10) + 16;
    let plain = Random(3).noise(4 * (64 << 10));
    let packed = round_trip(&plain, &level(1).window(64 << 10));
    let (header, blocks) = packed.split_at(packed.len() - 4 * BLOCK);
    let orders: [&[usize]; 7] = [
        &[0, 2, 3],
        &[1, 2, 3],
        &[0, 1, 2],
        &[0, 1, 1, 2, 3],
        &[0, 1, 2, 3, 3],
        &[0, 2, 1, 3],
        &[1, 0, 2, 3],
    ];
    for order in orders {
        let mut damaged = header.to_vec();
        order.iter().for_each(|index| damaged.extend(&blocks[index * BLOCK..][..BLOCK]));
        assert!(decompress(&damaged, &Settings::new()).is_err(), "{order:?}");
        let mut decoder = Decoder::new(&Settings::new()).unwrap();
        let (output, result) =
            in_pieces(&damaged, 1 << 20, |input, output, last| decoder.decode(input, output, last));
        let intact = order.iter().zip(0..).take_while(|&(&index, place)| index == place).count();
        assert!(result.is_err() && output == plain[..intact << 16], "{order:?}");
    }
}

#[test]
fn an_unknown_number_is_unsupported_and_not_corrupt() {
    let packed = round_trip(&Random(4).prose(100), &level(1));
    // Seven bytes of frame header and fifteen of block header; then a directory without factors.
    let fields = [
        (4, "format version"),
        (5, "frame flags"),
        (6, "window code"),
        (22, "text filter"),
        (24, "residual filter"),
        (26, "coder"),
    ];
    for (at, what) in fields {
        let mut later = packed.clone();
        later[at] = 200;
        assert_eq!(
            decompress(&later, &Settings::new()),
            Err(Error::Unsupported { what, number: 200 })
        );
    }
}

#[test]
fn a_skippable_frame_is_passed_over() {
    let header = b"\x8cLFS\x00\x05";
    let skippable = [&header[..], &xxh3_64(header).to_le_bytes()[..4], b"index"].concat();
    let file = [skippable.clone(), round_trip(b"data", &level(1)), skippable].concat();
    assert_eq!(decompress(&file, &Settings::new()).unwrap(), b"data");
    assert_eq!(lzlfs::inspect(&file[..]).unwrap().frames, 1);
    let mut decoder = Decoder::new(&Settings::new()).unwrap();
    assert_eq!(
        in_pieces(&file, 1, |input, output, last| decoder.decode(input, output, last)),
        (b"data".to_vec(), Ok(()))
    );
}
