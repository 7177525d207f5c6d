//! The text filter, in both directions.

use super::draw::Draw;
use crate::error::Error;
use crate::filter::layout::{Layout, Restorer};

/// A case is a mode, two lengths of two bytes, and then bytes.
///
/// In an even mode the bytes are a block, filtered as two segments, and it comes back. The mode may put a
/// hole into it first. In an odd one they are a layout and a text, which are refused or give the stated
/// length. Either way, a part restores as it does within the whole.
pub fn fasta(case: &[u8]) {
    let mut draw = Draw(case);
    let (mode, cut, len) = (draw.number(1), draw.number(2), draw.number(2));
    let (first, second) = (draw.bytes(cut), draw.0);
    if mode % 2 == 1 {
        match Restorer::new(first.to_vec(), mode % 4 == 3, second.len(), len) {
            Ok(restorer) => drop(restore(&restorer, second, len, mode)),
            Err(error) => assert!(matches!(error, Error::Corrupt(_))),
        }
        return;
    }
    let mut second = second.to_vec();
    if mode % 4 == 2 {
        let at = len % (second.len() + 1);
        second.splice(at..at, vec![0; 4000 + 20 * mode]);
    }
    let (mut layout, mut text) = (Layout::default(), Vec::new());
    for (segment, offset) in [(first, 0), (&second, first.len())] {
        let kept = (mode % 8 >= 4).then_some(segment.len() / 3..segment.len() / 2);
        text.extend(
            layout.filter(segment, offset, kept.as_slice()).unwrap().as_deref().unwrap_or(segment),
        );
    }
    let raw = [first, &second].concat();
    let restorer =
        Restorer::new(layout.to_bytes().unwrap(), layout.has_holes(), text.len(), raw.len());
    assert!(restore(&restorer.unwrap(), &text, raw.len(), len) == raw);
}

/// All the bytes, which are the same when they are restored in pieces of about `step`.
fn restore(restorer: &Restorer, text: &[u8], len: usize, step: usize) -> Vec<u8> {
    let (mut whole, step) = (vec![0xA5; len], step % 300 + 1 + len / 100);
    restorer.restore(0, text, &mut whole).unwrap();
    for (offset, expected) in (0..).step_by(step).zip(whole.chunks(step)) {
        let [start, end] =
            [offset, offset + expected.len()].map(|at| restorer.text_before(at).unwrap());
        let mut piece = vec![0x5A; expected.len()];
        restorer.restore(offset, &text[start..end], &mut piece).unwrap();
        assert!(piece == expected);
    }
    whole
}
