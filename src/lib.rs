//! Lossless compression of repetitive data by longest first substitution.
//!
//! [`compress`] and [`decompress`] work on buffers, [`Writer`] and [`Reader`] on streams, and
//! [`Encoder`] and [`Decoder`] on pieces in the caller's buffers. [`factorize`] gives the parse itself,
//! and [`Factorizer`] that of a text in pieces.
//! [`SeekReader`] reads any range of a file, [`Appender`] adds entries to an archive, and [`recover`]
//! saves what it can of a damaged file. All of them take [`Settings`].
//!
//! ```
//! let settings = lzlfs::Settings::new();
//! let text = b"one version of a text, ".repeat(100);
//! let packed = lzlfs::compress(&text, &settings)?;
//! assert!(packed.len() < 100);
//! assert_eq!(lzlfs::decompress(&packed, &settings)?, text);
//! # Ok::<(), lzlfs::Error>(())
//! ```

mod analyze;
mod api;
mod archive;
mod block;
mod buffered;
mod checksum;
mod coder;
mod decode;
mod encode;
mod error;
mod ffi;
mod filter;
mod frame;
mod hash;
mod history;
mod kernel;
mod memory;
mod parallel;
mod parse;
mod progress;
#[cfg(fuzzing)]
pub mod properties;
#[cfg(all(test, not(fuzzing)))]
mod properties;
#[cfg(test)]
#[path = "../tests/samples/mod.rs"]
mod samples;
mod seek;
mod settings;
mod sink;
mod storage;
mod system;
mod wire;
mod workspace;

pub use api::{
    Decoder, Encoder, Factorizer, Reader, SeekReader, Step, Summary, Writer, compress,
    compress_bound, compress_into, compress_memory, decompress, decompress_into, decompress_memory,
    decompressed_size, factorize, inspect, inspect_into,
};
pub use archive::{Appender, Entry};
pub use error::{Error, LocatedError, Result};
pub use history::Reference;
pub use parse::{CostRule, Factor, FactorKind, Pair, Parser, Triple, residual, restore};
pub use seek::{Recovered, recover, recover_range};
pub use settings::Settings;
pub use storage::{Source, Storage};
pub use workspace::Workspace;
