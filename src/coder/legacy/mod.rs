//! The coders that release 0.1.0 wrote. They are only decoded.
//!
//! They are written to be small rather than fast, since every program that decodes holds them.

pub mod bwt;
pub mod factors;
pub mod lz;
