//! The FASTA filter, in both directions.

use super::draw::Draw;
use crate::error::Error;
use crate::filter::fasta::{Layout, flatten, restore};

/// A case is a mode, two lengths of two bytes, and then bytes.
///
/// In an even mode the bytes are a block, filtered as two segments, and it comes back. In an odd one they
/// are a layout and a text, which give the stated length or are refused.
pub fn fasta(case: &[u8]) {
    let mut draw = Draw(case);
    let (mode, cut, len) = (draw.number(1), draw.number(2), draw.number(2));
    let raw = draw.0;
    let (first, second) = (draw.bytes(cut), draw.0);
    if mode % 2 == 1 {
        match restore(second, first, len) {
            Ok(restored) => assert_eq!(restored.len(), len),
            Err(error) => assert!(matches!(error, Error::Corrupt(_))),
        }
        return;
    }
    let (mut layout, mut text) = (Layout::default(), Vec::new());
    for (segment, offset) in [(first, 0), (second, first.len())] {
        text.extend(layout.filter(segment, offset).unwrap().as_deref().unwrap_or(segment));
    }
    assert!(restore(&text, &layout.to_bytes().unwrap(), raw.len()).unwrap() == raw);

    let mut flat = raw.to_ascii_uppercase();
    flat.retain(|byte| !b"\r\n".contains(byte));
    assert!(flatten(raw, len).unwrap() == flat[flat.len().saturating_sub(len)..]);
}
