//! The coders that release 0.1.0 wrote. They are only decoded.

pub mod bwt;
pub mod factors;
pub mod lz;
