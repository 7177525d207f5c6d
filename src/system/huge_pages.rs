//! Linux's transparent huge pages.
#![allow(unsafe_code)]

/// Asks for huge pages behind a large vector, which saves most page faults and TLB misses.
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
