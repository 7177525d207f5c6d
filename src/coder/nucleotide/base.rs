//! The four bases as two-bit codes, and four codes in a byte.
//!
//! Frozen: every number and rule here.

use crate::error::{Error, Result};
use crate::memory::TryGrow;

/// The letter of each code. The codes are bits 1 and 2 of the letters.
pub const LETTERS: [u8; 4] = *b"ACTG";

/// A base's code differs from its complement's by this bit.
pub const COMPLEMENT: usize = 2;

#[inline(always)]
pub fn code_of(letter: u8) -> usize {
    usize::from(letter >> 1 & 3)
}

/// Appends the letters, four a byte and the first lowest.
pub fn pack(letters: &[u8], coded: &mut Vec<u8>) -> Result<()> {
    // The product moves the code in each byte to its place in the top byte.
    let gather = |four: &[u8; 4]| {
        ((u32::from_le_bytes(*four) >> 1 & 0x0303_0303).wrapping_mul(0x0104_1040) >> 24) as u8
    };
    let (fours, rest) = letters.as_chunks();
    coded.try_reserve_exact(letters.len().div_ceil(4))?;
    coded.extend(fours.iter().map(gather));
    if !rest.is_empty() {
        coded.try_push(gather(&std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))))?;
    }
    Ok(())
}

pub fn unpack(coded: &[u8], letters: &mut [u8]) -> Result<()> {
    static SPELLINGS: [[u8; 4]; 256] = {
        let mut spellings = [[0; 4]; 256];
        let mut at = 0;
        while at < 1024 {
            spellings[at / 4][at % 4] = LETTERS[(at / 4) >> (2 * (at % 4)) & 3];
            at += 1;
        }
        spellings
    };
    if coded.len() != letters.len().div_ceil(4) {
        return Err(Error::Corrupt("packed bases have the wrong length"));
    }
    let (fours, rest) = letters.as_chunks_mut();
    for (four, &byte) in fours.iter_mut().zip(coded) {
        *four = SPELLINGS[usize::from(byte)];
    }
    if let Some(&last) = coded.last() {
        rest.copy_from_slice(&SPELLINGS[usize::from(last)][..rest.len()]);
    }
    Ok(())
}
