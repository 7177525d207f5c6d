//! Keeps the allocator from holding on to more than a memory limit allows.

/// glibc learns to keep freed buffers of up to 32 MiB. A fixed threshold gives them back instead.
pub fn return_freed_buffers() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    set(libc::M_MMAP_THRESHOLD, 128 << 10);
}

/// glibc reserves 64 MiB of address space for each thread's arena, unless all threads share one.
pub fn share_one_arena() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    set(libc::M_ARENA_MAX, 1);
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
fn set(parameter: libc::c_int, value: libc::c_int) {
    // SAFETY: the settings change only where later allocations come from.
    unsafe { libc::mallopt(parameter, value) };
}
