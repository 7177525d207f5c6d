//! Hot loops and hardware hints: the only `unsafe` outside the FFI and the wrappers of C libraries.
//!
//! Every vector kernel has a portable twin that gives the same result.
#![allow(unsafe_code)]

mod anchors;
mod blend;
pub mod candidates;
mod compare;
mod cpu;
mod hints;
mod neuron;
pub mod poisson;
mod row;
pub mod softmax;
pub mod tree;
mod zeroed;

pub use anchors::{Stretch, anchor_hash, anchor_mask};
pub use blend::{Bounds, Lanes, Observation, blend, observe};
pub use compare::{common_prefix, common_suffix};
pub use cpu::Cpu;
pub use hints::{advise_huge_pages, prefetch};
pub use neuron::{Neuron, NeuronJob, Octet, with_neuron};
pub use row::{LANES, Row, RowJob, RowMath, with_row_math};
pub use zeroed::try_zeroed;
