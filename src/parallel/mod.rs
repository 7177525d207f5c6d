//! Fork-join parallelism on threads that live no longer than one call of the library.
//!
//! No thread is left between calls, so a process may fork then. A job may share out jobs of its own,
//! and all of them draw on the one [`Team`]. Results never depend on which thread ran a job.

#[cfg(target_os = "linux")]
mod cgroup;
#[cfg(target_os = "linux")]
mod cores;
mod pipeline;
mod pool;
mod team;
#[cfg(test)]
mod tests;
mod threads;

#[cfg(target_os = "linux")]
pub use cores::cores;
pub use pipeline::Pipeline;
pub use team::Team;
pub use threads::ThreadId;

/// The number of cores that this process may run on.
#[cfg(not(target_os = "linux"))]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
