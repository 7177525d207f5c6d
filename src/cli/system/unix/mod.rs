//! The system calls of Linux, macOS and other Unix systems.

pub mod access;
pub mod files;
pub mod signals;
pub mod streams;
