//! The frames of tests/frames: good ones decode for ever, and the others are refused for their reason.

use std::io::Cursor;

use lzlfs::{Error, Reference, SeekReader, Settings, decompress};

use crate::address_space::Sparse;
use crate::samples::Frozen;
use crate::streams::decode_in_pieces;

/// Runs `check` with settings that have the frame's reference and accept any window.
pub fn with_settings<T>(frame: &Frozen, check: impl FnOnce(&Settings) -> T) -> T {
    let (settings, reference) = (Settings::new().window(128 << 30), frame.reference());
    check(&reference.as_ref().map_or(settings, |reference| settings.reference(reference)))
}

#[test]
fn good_frames_decode_in_one_call_and_in_pieces() {
    for frame in Frozen::quick("good") {
        with_settings(&frame, |settings| {
            let output = decompress(&frame.bytes, &settings.threads(2)).unwrap();
            frame.assert_output(&output);
            assert_eq!(lzlfs::decompressed_size(&frame.bytes), Ok(output.len() as u64));
            assert!(decode_in_pieces(&frame.bytes, 7, settings) == (output, Ok(())));
        });
    }
}

/// All that range reads give, and how they end.
pub fn read_by_ranges(
    bytes: &[u8],
    len: usize,
    settings: &Settings,
) -> (Vec<u8>, Result<(), Error>) {
    let (mut output, mut range) = (Vec::new(), vec![0; len]);
    let result = SeekReader::new(Cursor::new(bytes), settings).map_err(Error::from).and_then(
        |mut reader| {
            while let read @ 1.. = reader.read_at(output.len() as u64, &mut range)? {
                output.extend(&range[..read]);
            }
            Ok(())
        },
    );
    (output, result)
}

#[test]
fn good_frames_are_read_by_ranges() {
    for frame in Frozen::quick("good") {
        let (output, result) =
            with_settings(&frame, |settings| read_by_ranges(&frame.bytes, 61, settings));
        assert_eq!(result, Ok(()), "{}", frame.name);
        frame.assert_output(&output);
    }
}

#[test]
fn large_frames_decode() {
    for frame in Frozen::all("good", "large-") {
        let output = match frame.reference_parts() {
            // A reference that does not fit in the address space is read from storage.
            Some((start, zeros)) if isize::try_from(zeros).is_err() => {
                let source = Sparse { start, zeros, end: Vec::new() };
                let reference = Reference::from_source(&source).unwrap();
                decompress(&frame.bytes, &Settings::new().window(128 << 30).patch_from(&reference))
            }
            _ => with_settings(&frame, |settings| decompress(&frame.bytes, settings)),
        };
        frame.assert_output(&output.unwrap());
    }
}

#[test]
fn bad_and_unsupported_frames_are_refused_for_their_reason() {
    for kind in ["bad", "unsupported"] {
        for frame in Frozen::all(kind, "") {
            let results = with_settings(&frame, |settings| {
                let whole = decompress(&frame.bytes, settings).map(drop);
                [whole, decode_in_pieces(&frame.bytes, 7, settings).1]
            });
            for result in results {
                let error = result.expect_err(&frame.name);
                let reason = frame.note("error").unwrap();
                assert!(error.to_string().starts_with(reason), "{}: {error}", frame.name);
                assert_eq!(matches!(error, Error::Unsupported { .. }), kind == "unsupported");
            }
        }
    }
}
