//! Coders: from factors and residual bytes to the streams of a block, and back.

mod arithmetic;
mod logistic;
