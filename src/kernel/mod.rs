//! Hot loops and hardware hints: the only `unsafe` outside the FFI and the wrappers of C libraries.
//!
//! A vector kernel is a trait with two implementations that give the same results: one in AVX2
//! intrinsics, and a portable twin that is shaped for the compiler to vectorise. [`Cpu::run`] chooses
//! between them.
#![allow(unsafe_code)]

mod aligned;
mod anchors;
mod bucket;
pub mod candidates;
mod compare;
mod cpu;
mod dispatch;
mod hints;
pub mod legacy;
mod mixer;
pub mod poisson;
mod row;
mod row_table;
pub mod softmax;
pub mod tree;
mod u16x8;
mod vectorise;
mod zeroed;

pub use aligned::{AlignedArray, AlignedVec};
pub use anchors::{Stretch, anchor_hash, anchor_mask};
pub use bucket::match_bucket;
pub use compare::{common_prefix, common_suffix};
pub use cpu::Cpu;
pub use dispatch::{Isa, Job};
pub use hints::prefetch;
pub use mixer::{I32x8, MixerMath};
pub use row::{LANES, Row};
pub use row_table::RowTable;
pub use u16x8::{U16x8, U16x8Math};
pub use zeroed::{freeze, try_zeroed};
