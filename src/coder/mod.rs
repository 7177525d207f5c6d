//! Coders: from factors and residual bytes to the streams of a block, and back. `analyze` picks among them.

mod arithmetic;
mod bwt;
mod chunk;
#[cfg(test)]
mod chunk_tests;
mod effort;
mod factors;
mod legacy;
mod logistic;
mod lz;
mod mixing;
mod modelling;
mod nucleotide;
mod zstd;

pub use chunk::{Coder, MAX_CHUNK, Method};
pub use effort::Effort;
pub use factors::{FactorCoder, FactorCounts};
