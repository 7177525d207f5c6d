//! The frames of tests/frames.

use lzlfs::{Settings, decompress};

use crate::samples::Frozen;

fn decode(frame: &Frozen) -> lzlfs::Result<Vec<u8>> {
    let (settings, reference) = (Settings::new().window(128 << 30).threads(2), frame.reference());
    decompress(&frame.bytes, &reference.as_ref().map_or(settings, |it| settings.reference(it)))
}

#[test]
fn good_frames_decode() {
    for frame in Frozen::quick("good") {
        frame.assert_output(&decode(&frame).unwrap());
    }
}

#[test]
fn the_others_are_refused_for_their_reason() {
    for frame in Frozen::quick("bad").chain(Frozen::quick("unsupported")) {
        let error = decode(&frame).unwrap_err().to_string();
        assert!(error.starts_with(frame.note("error").unwrap()), "{}: {error}", frame.name);
    }
}
