//! Coders: from factors and residual bytes to the streams of a block, and back.

mod arithmetic;
mod bwt;
#[cfg(test)]
mod chunk_tests;
mod effort;
mod logistic;
mod modelling;
