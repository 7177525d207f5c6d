//! Match extension: how many bytes two slices share at their start or their end.

use super::Cpu;

/// The length of the longest common prefix.
#[inline]
pub fn common_prefix(cpu: Cpu, a: &[u8], b: &[u8]) -> usize {
    /// Most matches end within this many bytes, before a call to the vector loop would pay.
    const SHORT: usize = 32;
    let len = a.len().min(b.len());
    let head = prefix_by_words(&a[..len.min(SHORT)], b);
    if head < SHORT {
        return head;
    }
    let (a, b) = (&a[SHORT..len], &b[SHORT..len]);
    let equal = equal_vectors(cpu, a, b);
    SHORT + equal + prefix_by_words(&a[equal..], &b[equal..])
}

/// The length of the longest common suffix.
#[inline]
pub fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (x, y) in a.as_rchunks::<8>().1.iter().rev().zip(b.as_rchunks::<8>().1.iter().rev()) {
        let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if difference != 0 {
            return len + difference.leading_zeros() as usize / 8;
        }
        len += 8;
    }
    let (a, b) = (&a[..a.len() - len], &b[..b.len() - len]);
    len + a.iter().rev().zip(b.iter().rev()).take_while(|(x, y)| x == y).count()
}

#[inline]
fn prefix_by_words(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (x, y) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(x, y)| x == y).count()
}

/// A lower bound on the common prefix, in whole vectors.
#[inline]
fn equal_vectors(cpu: Cpu, a: &[u8], b: &[u8]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if cpu.has_avx2() {
        // SAFETY: `cpu` says that AVX2 is present.
        return unsafe { equal_vectors_avx2(a, b) };
    }
    let _ = (cpu, a, b);
    0
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn equal_vectors_avx2(a: &[u8], b: &[u8]) -> usize {
    use std::arch::x86_64::*;
    let equal = |(x, y): &(&[u8; 64], &[u8; 64])| {
        // SAFETY: both loads from each side lie within its 64 bytes, and need no alignment.
        let [x0, x1, y0, y1] = unsafe {
            let (x, y) = (x.as_ptr().cast::<__m256i>(), y.as_ptr().cast::<__m256i>());
            [x, x.add(1), y, y.add(1)].map(|half| _mm256_loadu_si256(half))
        };
        let difference = _mm256_or_si256(_mm256_xor_si256(x0, y0), _mm256_xor_si256(x1, y1));
        _mm256_testz_si256(difference, difference) == 1
    };
    64 * a.as_chunks().0.iter().zip(b.as_chunks().0).take_while(equal).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_is_found_wherever_it_lies() {
        let a = [7; 300];
        for at in 0..a.len() {
            let mut b = a;
            b[at] = 8;
            for cpu in [Cpu::PORTABLE, Cpu::detect()] {
                assert_eq!(common_prefix(cpu, &a, &b), at);
                assert_eq!(common_prefix(cpu, &a, &b[..at]), at);
            }
            assert_eq!(common_suffix(&a, &b), a.len() - 1 - at);
            assert_eq!(common_suffix(&a, &b[at + 1..]), a.len() - 1 - at);
        }
    }
}
