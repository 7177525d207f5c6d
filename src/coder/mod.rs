//! Coders: from factors and residual bytes to the streams of a block, and back.

mod arithmetic;
mod bwt;
mod chunk;
#[cfg(test)]
mod chunk_tests;
mod effort;
mod factors;
mod floor;
mod logistic;
mod mixing;
mod modelling;
mod nucleotide;
mod plan;
mod zstd;

pub use chunk::{Coder, MAX_CHUNK, Method};
pub use factors::{FactorCoder, FactorCounts};
pub use plan::{Chunk, Recipe};
