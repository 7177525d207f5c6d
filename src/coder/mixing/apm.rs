//! An adaptive probability map (APM, also called SSE): corrects the mixer's output by how it has
//! fared lately at the same node.
//!
//! Each node has a curve from log-odds to probability, which starts as `squash` and is linear between
//! knots one unit apart. The nearer knot moves towards each bit.
//!
//! Frozen: every number and rule here.

use crate::coder::logistic::{MAX_LOG_ODDS, squash};
use crate::coder::modelling::{Table, table};
use crate::error::Result;

const KNOTS: usize = 25;

/// A knot forgets in about 64 bits: it is there to catch what is local.
const RATE_SHIFT: u32 = 6;

/// The curve's share of the result, in eighths. The curve is too noisy to be used alone.
const SHARE: u32 = 3;

pub struct Apm {
    curves: Table<[u16; KNOTS], 256>,
}

impl Apm {
    pub fn new() -> Result<Self> {
        let curve = std::array::from_fn(|knot| squash(256 * knot as i32 - MAX_LOG_ODDS - 1) as u16);
        Ok(Self { curves: table(curve)? })
    }

    /// Hands the refined probability to `code`, and learns from the bit that it returns.
    #[inline(always)]
    pub fn refine(&mut self, node: u8, log_odds: i32, code: impl FnOnce(u32) -> bool) -> bool {
        let curve = &mut self.curves[usize::from(node)];
        let place = (log_odds.clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS) + MAX_LOG_ODDS + 1) as u32;
        let (knot, beyond) = (place as usize / 256, place % 256);
        let between = u32::from(curve[knot]) * (256 - beyond) + u32::from(curve[knot + 1]) * beyond;
        let bit = code(((8 - SHARE) * squash(log_odds) + SHARE * (between >> 8)).div_ceil(8));
        // Mirrored for a one, so that either bit shrinks a distance; rounding up lets it reach 0.
        let (nearer, mirror) =
            (&mut curve[knot + beyond as usize / 128], u16::from(bit) * u16::MAX);
        let distance = *nearer ^ mirror;
        *nearer = (distance - distance.div_ceil(1 << RATE_SHIFT)) ^ mirror;
        bit
    }
}
