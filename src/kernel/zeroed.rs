//! Zeroed memory that the system hands out untouched, which safe Rust offers only with an abort.

use std::alloc::{Layout, alloc_zeroed};

/// `len` zero bytes, or `None` if they cannot be had.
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
