//! The process and its operating system: standard streams, signals, limits and file system calls.
//!
//! All that differs between systems is in here. The folders `unix` and `windows` offer the same modules.

pub mod blocking;
#[cfg(target_os = "linux")]
#[path = "../../system/cgroup.rs"]
mod cgroup;
pub mod file_system;
pub mod heap;
pub mod limits;
#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod platform;
pub mod sparse;
pub mod stdio;

pub use platform::{access, files, signals, streams};
