//! The coders that release 0.1.0 wrote. They are only decoded.
//!
//! Every program that decodes holds them, so they give up some speed for size.

pub mod bwt;
pub mod factors;
pub mod lz;
