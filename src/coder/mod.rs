//! Coders: from factors and residual bytes to the streams of a block, and back.

mod arithmetic;
mod bwt;
mod choose;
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
mod plan;
mod recipe;
mod repeats;
mod survey;
mod trial;
mod verdict;
mod zstd;

#[cfg(test)]
pub use choose::Vocabulary;
pub use chunk::{Coder, MAX_CHUNK, Method};
pub use effort::Effort;
pub use factors::{FactorCoder, FactorCounts};
pub use plan::Chunk;
pub use recipe::Recipe;
pub use trial::{Sample, windows};
pub use verdict::Choice;
