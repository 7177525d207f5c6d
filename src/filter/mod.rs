//! Filters: reversible rewrites that bring out repeats which the raw bytes hide.

pub mod branches;
pub mod layout;
