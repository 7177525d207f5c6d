//! Memory that counts as initialised without a pass over it.

use std::alloc::{Layout, alloc_zeroed};

/// `len` zero bytes that the system hands out untouched, or `None` where safe Rust would abort.
pub fn try_zeroed(len: usize) -> Option<Vec<u8>> {
    if len == 0 {
        return Some(Vec::new());
    }
    let layout = Layout::array::<u8>(len).ok()?;
    // SAFETY: the layout is not empty. A pointer that is not null is then `len` initialised bytes from
    // the global allocator, with the layout that a vector of that capacity frees.
    unsafe {
        let start = alloc_zeroed(layout);
        (!start.is_null()).then(|| Vec::from_raw_parts(start, len, len))
    }
}

/// Gives `len` bytes some value, whatever they held. Zeroing a caller's output would be a quarter of the time
/// that level 1 takes to fill it.
///
/// # Safety
///
/// The bytes can be written, and nothing depends on their values until they have been written again.
pub unsafe fn freeze(start: *mut u8, len: usize) {
    // SAFETY: the assembly is empty, but it may write through the pointer, so the compiler takes the bytes for
    // its result.
    #[cfg(any(target_arch = "aarch64", target_arch = "x86", target_arch = "x86_64"))]
    unsafe {
        std::arch::asm!("/* {} {} */", in(reg) start, in(reg) len, options(nostack, preserves_flags));
    }
    // SAFETY: the caller vouches for the bytes.
    #[cfg(not(any(target_arch = "aarch64", target_arch = "x86", target_arch = "x86_64")))]
    unsafe {
        start.write_bytes(0, len);
    }
}
