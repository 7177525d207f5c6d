//! Takes the choices of a case from its bytes, and runs streams in pieces of chosen sizes.

use crate::api::Step;
use crate::error::Result;

/// The bytes that are left. Past their end come zeros.
pub struct Draw<'a>(pub &'a [u8]);

impl<'a> Draw<'a> {
    /// A little-endian number of `len` bytes.
    pub fn number(&mut self, len: usize) -> usize {
        self.bytes(len).iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
    }

    /// One byte's choice.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.number(1) % choices.len()]
    }

    /// Up to `len` bytes.
    pub fn bytes(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len.min(self.0.len())).unwrap()
    }
}

/// Runs a stream until it ends, fails or has given more than `most` bytes. The sizes of its input and
/// output buffers are the squares of `sizes`, in turn; the largest follows each round, so that it
/// always moves on.
pub fn in_pieces(
    mut input: &[u8],
    sizes: &[u8],
    most: usize,
    mut step: impl FnMut(&[u8], &mut [u8], bool) -> Result<Step>,
) -> Result<Vec<u8>> {
    let mut sizes = sizes.iter().map(|&size| usize::from(size).pow(2)).chain([1 << 16]).cycle();
    let (mut output, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    while output.len() <= most {
        let piece = &input[..input.len().min(sizes.next().unwrap())];
        let room = &mut buffer[..sizes.next().unwrap()];
        let Step { read, written, done } = step(piece, room, piece.len() == input.len())?;
        assert!(read + written > 0 || done || piece.is_empty() || room.is_empty(), "it is stuck");
        input = &input[read..];
        output.extend(&room[..written]);
        if done && input.is_empty() {
            break;
        }
    }
    Ok(output)
}

pub(super) fn assert_blames_the_input(error: crate::Error) {
    use crate::Error::{BadArgument, Cancelled, Internal, OutOfMemory};
    assert!(!matches!(error, BadArgument(_) | OutOfMemory | Cancelled | Internal(_)), "{error}");
}
