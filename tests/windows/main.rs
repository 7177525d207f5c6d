//! The library's files and the command on Windows. `make test-windows` runs these under Wine.
#![cfg(windows)]

mod archives;
mod command;
mod files;
mod frozen;
mod pipes;
#[path = "../samples/mod.rs"]
mod samples;
mod storage;
mod system;
