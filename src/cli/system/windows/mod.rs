//! The system calls of Windows.

pub mod access;
pub mod files;
pub mod signals;
pub mod streams;
