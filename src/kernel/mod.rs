//! Hot loops and hardware hints: the only `unsafe` outside the FFI and the libsais wrapper.
//!
//! Every vector kernel has a portable twin that gives the same result.
#![allow(unsafe_code)]

mod cpu;
mod hints;

pub use cpu::Cpu;
pub use hints::{advise_huge_pages, prefetch};
