//! The C interface. Each function checks its arguments, converts them and calls the Rust API.
//!
//! cbindgen turns the public items here into include/lzlfs.h, so their comments address a C
//! programmer. What a caller must uphold is stated once, at the top of that header (cbindgen.toml).
#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod append;
mod buffers;
mod context;
mod inspect;
/// cbindgen:ignore
#[cfg(private_symbols)]
mod no_backtrace;
mod one_shot;
mod parse;
mod seeking;
mod settings;
mod status;
mod storage;
mod stream;
