//! Fork-join parallelism on threads that live no longer than one call of the library.
//!
//! No thread is left between calls, so a process may fork then. A job may share out jobs of its own,
//! and all of them draw on the one [`Team`]. Results never depend on which thread ran a job.

mod pipeline;
mod pool;
mod team;
#[cfg(test)]
mod tests;

pub use pipeline::Pipeline;
pub use team::Team;

pub use crate::system::{ThreadId, cores};
