//! Finds the long runs of zeros in an input.

use std::ops::Range;

/// The usual block of a file system. A shorter run is as cheap as a factor.
const MIN_HOLE: usize = 4 << 10;

/// Every hole holds a whole probe.
const PROBE_STRIDE: usize = MIN_HOLE / 2;
const PROBE_LEN: usize = 32;

fn is_zero<const N: usize>(bytes: &[u8; N]) -> bool {
    bytes.iter().fold(0, |all, byte| all | byte) == 0
}

fn is_zero_at(bytes: &[u8], at: usize) -> bool {
    bytes[at..].first_chunk::<PROBE_LEN>().is_some_and(is_zero)
}

/// Whether about a quarter or more of `bytes` is zeros. With less, removing them saves little memory,
/// and every version of a file lists its holes again where one factor would cover them all.
pub fn is_sparse(bytes: &[u8]) -> bool {
    let probes = (0..bytes.len()).step_by(4 * PROBE_STRIDE + PROBE_LEN);
    bytes.len() >= MIN_HOLE
        && 4 * probes.clone().filter(|&at| is_zero_at(bytes, at)).count() > probes.len()
}

/// The first hole at or after `from`.
pub fn next_hole(bytes: &[u8], mut from: usize) -> Option<Range<usize>> {
    loop {
        let probe = (from..bytes.len()).step_by(PROBE_STRIDE).find(|&at| is_zero_at(bytes, at))?;
        let start = probe - bytes[from..probe].iter().rev().take_while(|&&byte| byte == 0).count();
        let lines = bytes[probe..].as_chunks::<128>().0.iter().take_while(|line| is_zero(line));
        let mut end = probe + 128 * lines.count();
        end += bytes[end..].iter().take_while(|&&byte| byte == 0).count();
        if end - start >= MIN_HOLE {
            return Some(start..end);
        }
        from = end;
    }
}
