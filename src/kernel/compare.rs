//! Match extension: how many bytes two slices share at their start or their end.

use super::dispatch::Portable;
use super::{Cpu, Isa, Job, prefetch};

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
    let equal = cpu.run(EqualVectors(a, b));
    SHORT + equal + prefix_by_words(&a[equal..], &b[equal..])
}

/// The length of the longest common suffix.
#[inline]
pub fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    const BEHIND: usize = 384;
    let mut len = 0;
    for (x, y) in a.as_rchunks::<8>().1.iter().rev().zip(b.as_rchunks::<8>().1.iter().rev()) {
        let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if difference != 0 {
            return len + difference.leading_zeros() as usize / 8;
        }
        prefetch(y, BEHIND.wrapping_neg());
        len += 8;
    }
    let (a, b) = (&a[..a.len() - len], &b[..b.len() - len]);
    len + a.iter().rev().zip(b.iter().rev()).take_while(|(x, y)| x == y).count()
}

#[inline]
pub(super) fn prefix_by_words(a: &[u8], b: &[u8]) -> usize {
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

/// The processor's own prefetcher stops at the end of each page, and starts late after each edit.
#[inline(always)]
fn prefetch_both(a: &[u8; 64], b: &[u8; 64]) {
    const AHEAD: usize = 1536;
    prefetch(a, AHEAD);
    prefetch(b, AHEAD);
}

struct EqualVectors<'a>(&'a [u8], &'a [u8]);

impl Job for EqualVectors<'_> {
    type Output = usize;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> usize {
        isa.equal_vectors(self.0, self.1)
    }
}

pub trait CompareMath: Copy {
    /// The length of the common prefix, rounded down to a multiple of 64.
    fn equal_vectors(self, a: &[u8], b: &[u8]) -> usize;
}

impl CompareMath for Portable {
    #[inline(always)]
    fn equal_vectors(self, a: &[u8], b: &[u8]) -> usize {
        // A test without an early exit compiles to vector code.
        let equal = |(x, y): &(&[u8; 64], &[u8; 64])| {
            prefetch_both(x, y);
            x.iter().zip(*y).fold(0, |difference, (x, y)| difference | x ^ y) == 0
        };
        64 * a.as_chunks().0.iter().zip(b.as_chunks().0).take_while(equal).count()
    }
}

#[cfg(target_arch = "x86_64")]
impl CompareMath for super::dispatch::Avx2 {
    #[inline(always)]
    fn equal_vectors(self, a: &[u8], b: &[u8]) -> usize {
        // SAFETY: `self` proves AVX2.
        unsafe { equal_vectors_avx2(a, b) }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
fn equal_vectors_avx2(a: &[u8], b: &[u8]) -> usize {
    use std::arch::x86_64::*;
    let equal = |(x, y): &(&[u8; 64], &[u8; 64])| {
        prefetch_both(x, y);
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
        let (a, vector) = ([7; 300], Cpu::vector_or_skip());
        for at in 0..a.len() {
            let mut b = a;
            b[at] = 8;
            for cpu in [Cpu::PORTABLE].into_iter().chain(vector) {
                assert_eq!(common_prefix(cpu, &a, &b), at);
                assert_eq!(common_prefix(cpu, &a, &b[..at]), at);
            }
            assert_eq!(common_suffix(&a, &b), a.len() - 1 - at);
            assert_eq!(common_suffix(&a, &b[at + 1..]), a.len() - 1 - at);
        }
    }
}
