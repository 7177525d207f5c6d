//! The forward transform, by libsais.
#![allow(unsafe_code)]

use super::starts::Starts;
use crate::error::{Error, Result};
use crate::memory;

/// Turns `text` into the last column of its sorted rotations, less the sentinel that ends it.
pub fn transform(text: &mut [u8]) -> Result<Starts> {
    // libsais writes a row even for an empty text.
    let Ok(len @ 1..) = i32::try_from(text.len()) else {
        return Err(Error::Internal("a chunk is empty, or too long to sort"));
    };
    let mut starts = Starts::new(text.len())?;
    let mut scratch = memory::with_capacity::<i32>(text.len())?;
    let bytes = text.as_mut_ptr();
    // SAFETY: `text` and `scratch` have room for `len` items. libsais allows its output to be its
    // input, and writes an item of `scratch` before it reads it. It writes one row for each stride
    // of the text, which `Starts::new` makes room for. The frequency table may be null.
    let status = unsafe {
        libsais_sys::libsais::libsais_bwt_aux(
            bytes,
            bytes,
            scratch.as_mut_ptr(),
            len,
            0,
            std::ptr::null_mut(),
            starts.stride as i32,
            starts.rows.as_mut_ptr().cast(),
        )
    };
    match status {
        0 => Ok(starts),
        -2 => Err(Error::OutOfMemory),
        _ => Err(Error::Internal("libsais refused a chunk")),
    }
}

/// The suffix array, and the buckets that libsais allocates when the array has no room
/// for them: four bytes for each symbol of a reduced text, which is at most half as long.
pub fn memory(len: u64) -> u64 {
    const BYTE_BUCKETS: u64 = 32 << 10;
    4 * len + 2 * len + BYTE_BUCKETS
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coder::MAX_CHUNK;

    #[test]
    fn an_empty_text_is_refused() {
        assert!(matches!(transform(&mut []), Err(Error::Internal(_))));
    }

    /// libsais wants a power of two from 2 up, and writes rows 0 to `(len - 1) / stride` unchecked.
    #[test]
    fn the_starts_have_the_stride_and_the_room_that_libsais_needs() {
        for len in (1..=MAX_CHUNK.ilog2()).flat_map(|log| (1 << log) - 1..=(1 << log) + 1) {
            let Starts { stride, rows } = Starts::new(len).unwrap();
            assert!(stride.is_power_of_two() && (2..=i32::MAX as usize).contains(&stride), "{len}");
            assert!((len - 1) / stride < rows.len(), "{len}");
        }
    }
}
