//! Hints to the processor and the kernel. None changes a result.

/// Starts loading `items[index]` into the cache. Any index is allowed.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch changes nothing and cannot fault.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// Asks for huge pages behind a large vector, which saves most page faults and TLB misses.
#[cfg(target_os = "linux")]
pub fn advise_huge_pages<T>(items: &mut Vec<T>) {
    /// Below two huge pages a vector seldom holds an aligned one.
    const WORTHWHILE: usize = 4 << 20;
    let size = items.capacity() * size_of::<T>();
    if size < WORTHWHILE {
        return;
    }
    // The range is rounded outwards. Advice on a part of the allocator's mapping would split it,
    // and a split mapping is copied, not remapped, when the vector grows.
    // SAFETY: the advice changes no byte and no permission, and the pages are mapped.
    unsafe {
        let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let start = items.as_mut_ptr().cast::<u8>();
        let lead = start.addr() % page;
        libc::madvise(start.wrapping_sub(lead).cast(), lead + size, libc::MADV_HUGEPAGE);
    }
}

/// Huge pages are asked for on Linux only.
#[cfg(not(target_os = "linux"))]
pub fn advise_huge_pages<T>(_: &mut Vec<T>) {}
