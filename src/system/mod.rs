//! All that differs between operating systems: threads, the number of cores, huge pages and files.

#[cfg(target_os = "linux")]
mod cgroup;
#[cfg(target_os = "linux")]
mod cores;
#[cfg(any(unix, windows))]
#[cfg_attr(unix, path = "unix_files.rs")]
#[cfg_attr(windows, path = "windows_files.rs")]
pub mod files;
#[cfg(target_os = "linux")]
mod huge_pages;
#[cfg_attr(unix, path = "posix_threads.rs")]
#[cfg_attr(not(unix), path = "std_threads.rs")]
mod threads;

pub use threads::{Thread, ThreadId};
#[cfg(target_os = "linux")]
pub use {cores::cores, huge_pages::advise_huge_pages};

/// What a thread runs.
pub trait Serve: Sync {
    /// It must not panic.
    fn serve_all(&self);
}

/// The number of cores that this process may run on.
#[cfg(not(target_os = "linux"))]
pub fn cores() -> usize {
    let online = std::thread::available_parallelism().map_or(1, usize::from);
    #[cfg(windows)]
    let online = cores_in_affinity_mask().map_or(online, |allowed| online.min(allowed));
    online
}

/// The standard library ignores this mask. A process that spans several processor groups has none.
#[cfg(windows)]
#[allow(unsafe_code)]
fn cores_in_affinity_mask() -> Option<usize> {
    use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetProcessAffinityMask};
    let (mut mask, mut all) = (0, 0);
    // SAFETY: the handle of the current process is always valid, and both masks are live.
    let known = unsafe { GetProcessAffinityMask(GetCurrentProcess(), &raw mut mask, &raw mut all) };
    (known != 0 && mask != 0).then_some(mask.count_ones() as usize)
}

/// Huge pages are asked for on Linux only.
#[cfg(not(target_os = "linux"))]
pub fn advise_huge_pages<T>(_: &mut Vec<T>) {}

/// The system's numbers for a bad sector, and for the failure of a file system's own checksum.
#[cfg(windows)]
pub const MEDIUM_ERRORS: [i32; 2] = {
    use windows_sys::Win32::Foundation::{ERROR_CRC, ERROR_DATA_CHECKSUM_ERROR};
    [ERROR_CRC as i32, ERROR_DATA_CHECKSUM_ERROR as i32]
};
#[cfg(not(windows))]
pub const MEDIUM_ERRORS: [i32; 2] = [libc::EIO, libc::EBADMSG];

pub fn is_medium_error(error: &std::io::Error) -> bool {
    error.raw_os_error().is_some_and(|code| MEDIUM_ERRORS.contains(&code))
}
