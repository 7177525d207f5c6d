//! Suffix sorting, by libsais.
#![allow(unsafe_code)]

use libsais_sys::libsais::{libsais, libsais_plcp};

use crate::error::{Error, Result};
use crate::memory;

/// The longest text for the 32-bit interface of libsais, whose author advises a margin below 2 GiB.
pub const MAX_LEN: usize = 2047 << 20;

/// Writes the suffix array of `text` to `suffixes`, and returns the permuted LCP array: for each
/// position, the number of bytes that its suffix shares with the one sorted just before it.
pub fn sort_suffixes(text: &[u8], suffixes: &mut [u32]) -> Result<Vec<u32>> {
    let len = match i32::try_from(text.len()) {
        Ok(len) if suffixes.len() == text.len() => len,
        _ => return Err(Error::Internal("the suffix array does not fit its text")),
    };
    let suffixes = suffixes.as_mut_ptr().cast::<i32>();
    // SAFETY: both buffers hold `len` items, no spare room is claimed, and the frequency table is
    // optional.
    check(unsafe { libsais(text.as_ptr(), suffixes, len, 0, std::ptr::null_mut()) })?;

    let mut shared: Vec<u32> = memory::with_capacity(text.len())?;
    // SAFETY: `suffixes` is the suffix array of this text, so it indexes only the `len` items that
    // `shared` has room for. It is a permutation, so a successful call has written them all.
    unsafe {
        check(libsais_plcp(text.as_ptr(), suffixes, shared.as_mut_ptr().cast(), len))?;
        shared.set_len(text.len());
    }
    Ok(shared)
}

fn check(status: i32) -> Result<()> {
    match status {
        0 => Ok(()),
        -2 => Err(Error::OutOfMemory),
        _ => Err(Error::Internal("libsais refused its arguments")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// libsais has a path of its own for these, and refuses a null pointer even with no length.
    #[test]
    fn texts_of_under_two_bytes_are_sorted() {
        assert_eq!(sort_suffixes(b"", &mut []), Ok(vec![]));
        let mut suffixes = [9];
        assert_eq!(sort_suffixes(b"a", &mut suffixes), Ok(vec![0]));
        assert_eq!(suffixes, [0]);
    }
}
