//! Lossless compression of repetitive data by longest first substitution.
#![allow(dead_code)]

mod coder;
mod error;
mod kernel;
mod memory;
mod parse;

pub use error::{Error, Result};
pub use parse::{CostRule, Factor, FactorKind, Parser};
