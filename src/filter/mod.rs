//! Filters: reversible rewrites that bring out repeats which the raw bytes hide.

pub mod bcj;
pub mod layout;
