//! The process and its operating system: standard streams, signals, limits and file system calls.

pub mod blocking;
#[cfg(target_os = "linux")]
#[path = "../../parallel/cgroup.rs"]
mod cgroup;
pub mod file_system;
pub mod heap;
pub mod limits;
pub mod signals;
pub mod sparse;
pub mod stdio;
