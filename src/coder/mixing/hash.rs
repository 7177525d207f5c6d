//! The hash that joins the parts of a context.
//!
//! Frozen: every number and rule here.

use crate::hash::hash32;

/// Two odd multipliers spread both numbers upwards, and the shift brings the top back down to the
/// low byte, which is a slot's check.
#[inline(always)]
pub fn hash(a: u32, b: u32) -> u32 {
    let mixed = hash32(a.wrapping_mul(0x2C92_77B5) ^ b);
    mixed ^ mixed >> 15
}
