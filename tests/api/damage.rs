//! Damaged input gives an error or the original bytes, and a stream gives no wrong byte before that.

use lzlfs::{Error, Settings, decompress};

use crate::frozen::{read_by_ranges, with_settings};
use crate::samples::{Frozen, Random};
use crate::streams::decode_in_pieces;
use crate::{level, round_trip};

#[test]
fn every_prefix_of_each_kind_of_frame_is_truncated() {
    for frame in Frozen::all("good", "tiny-") {
        with_settings(&frame, |settings| {
            let original = decompress(&frame.bytes, settings).unwrap();
            for len in 0..frame.bytes.len() {
                let (prefix, rest) = frame.bytes.split_at(len);
                // What ends between two frames is a whole file.
                let is_whole = len > 0 && rest.starts_with(b"\x8cLFS");
                let expected = if is_whole { Ok(()) } else { Err(Error::Truncated) };
                assert_eq!(decompress(prefix, settings).map(drop), expected, "{}", frame.name);
                let (output, result) = decode_in_pieces(prefix, 50, settings);
                assert!(result == expected && original.starts_with(&output), "{}", frame.name);
            }
        });
    }
}

#[test]
fn every_change_of_one_byte_in_each_kind_of_frame_is_noticed_or_harmless() {
    use Error::{Corrupt, NotLzlfs, TrailingData, Truncated, Unsupported};
    for frame in Frozen::all("good", "tiny-") {
        with_settings(&frame, |settings| {
            let original = decompress(&frame.bytes, settings).unwrap();
            let mut damaged = frame.bytes.clone();
            for (at, flip) in (0..damaged.len()).flat_map(|at| (1..=255).map(move |by| (at, by))) {
                damaged[at] ^= flip;
                match decompress(&damaged, settings) {
                    Ok(restored) => assert!(restored == original, "{}", frame.name),
                    Err(Corrupt(_) | Unsupported { .. } | Truncated | NotLzlfs | TrailingData) => {}
                    Err(other) => panic!("byte {at} of {} gives {other:?}", frame.name),
                }
                if flip == 1 {
                    let (output, result) = decode_in_pieces(&damaged, 50, settings);
                    assert!(
                        original.starts_with(&output) && (result.is_err() || output == original)
                    );
                    let (output, result) = read_by_ranges(&damaged, 50, settings);
                    assert!(
                        original.starts_with(&output) && (result.is_err() || output == original),
                        "byte {at} of {}",
                        frame.name
                    );
                }
                damaged[at] ^= flip;
            }
        });
    }
}

/// The header and the blocks of a frame that has no reference.
fn split_blocks(frame: &[u8]) -> (&[u8], Vec<&[u8]>) {
    let ((header, mut rest), mut blocks) = (frame.split_at(7), Vec::new());
    while let [kind, ..] = *rest {
        let (mut at, mut stored_len) = (1, 0);
        for _ in 0..=kind % 128 {
            let digits = &rest[at..=at + rest[at..].iter().position(|&byte| byte < 128).unwrap()];
            stored_len =
                digits.iter().rev().fold(0, |len, digit| len << 7 | usize::from(digit % 128));
            at += digits.len();
        }
        blocks.push(rest.split_off(..at + 12 + stored_len).unwrap());
    }
    (header, blocks)
}

#[test]
fn dropped_repeated_and_swapped_blocks_are_found_before_any_wrong_byte() {
    let settings = level(1).window(64 << 10);
    // Blocks of one length that do not depend on each other; blocks with one text; and a mixture.
    let frames = [
        round_trip(&Random(3).noise(4 << 16), &settings),
        round_trip(&[7; 4 << 16], &settings),
        Frozen::all("good", "tiny-blocks").remove(0).bytes,
    ];
    for frame in frames {
        let (original, (header, blocks)) =
            (decompress(&frame, &settings).unwrap(), split_blocks(&frame));
        assert!(blocks.len() >= 4);
        let check = |edit: &dyn Fn(&mut Vec<&[u8]>)| {
            let mut edited = blocks.clone();
            edit(&mut edited);
            let damaged = [header, &edited.concat()].concat();
            assert!(decompress(&damaged, &settings).is_err());
            let (output, result) = decode_in_pieces(&damaged, 1 << 16, &settings);
            assert!(result.is_err() && original.starts_with(&output));
        };
        for first in 0..blocks.len() {
            check(&|blocks| _ = blocks.remove(first));
            for second in 0..blocks.len() {
                check(&|blocks| blocks.insert(second, blocks[first]));
                if first < second {
                    check(&|blocks| blocks.swap(first, second));
                }
            }
        }
    }
}

#[test]
fn a_stream_gives_the_blocks_before_a_fault() {
    let plain = Random(3).noise(3 << 16);
    let mut frame = round_trip(&plain, &level(1).window(64 << 10));
    *frame.last_mut().unwrap() ^= 1;
    let (output, result) = decode_in_pieces(&frame, 1 << 20, &Settings::new());
    assert!(output == plain[..2 << 16] && matches!(result, Err(Error::Corrupt(_))));
}
