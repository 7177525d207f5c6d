//! Keeps the allocator from holding on to more than a memory limit allows.

/// glibc learns to keep freed buffers of up to 32 MiB. A fixed threshold gives them back instead.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
pub fn return_freed_buffers() {
    // SAFETY: the setting changes only where later allocations come from.
    unsafe { libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10) };
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn return_freed_buffers() {}
