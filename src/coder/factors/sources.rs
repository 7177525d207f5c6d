//! The ways to name a factor's source, most of them by one of the recently used diagonals.

use crate::block::{BlockFactor, Diagonal};

/// How many diagonals are remembered: as many as a four-bit symbol can name.
pub const RECENT: usize = 16;

/// How a source is named.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// On a recent diagonal.
    Recent { rank: usize },
    /// A few bytes off a recent diagonal.
    Shifted { rank: usize, by: i64 },
    /// A few bytes from where a recent diagonal stopped copying, as after an insertion.
    Resumed { rank: usize, by: i64 },
    /// By its distance.
    Fresh { distance: u64, reverse: bool },
}

/// The recent diagonals, latest first, each with the end of its last factor.
pub struct Recents([(Diagonal, usize); RECENT]);

impl Recents {
    pub fn new() -> Self {
        Self([(Diagonal::through(0, -1, false), 0); RECENT])
    }

    #[inline]
    pub fn latest(&self) -> Diagonal {
        self.0[0].0
    }

    /// The name that is probably cheapest for the source of `factor`.
    pub fn name(&self, factor: BlockFactor) -> Source {
        if let Some(rank) = self.0.iter().position(|&(diagonal, _)| diagonal == factor.diagonal) {
            return Source::Recent { rank };
        }
        let width = |number: u64| u64::BITS - number.leading_zeros();
        let reverse = factor.diagonal.is_reverse();
        let distance = (factor.start() as i64 - factor.source()) as u64;
        let mut best = (2 * width(distance), Source::Fresh { distance, reverse });
        for (rank, &(diagonal, end)) in self.0.iter().enumerate() {
            if diagonal.is_reverse() != reverse {
                continue;
            }
            // In half bits: a sign, a rank, and a width that is less predictable than a distance's.
            let cost = |by: i64| 2 * width(by.unsigned_abs()) + 9 + 2 * width(rank as u64);
            let by = factor.source() - diagonal.source(end);
            if cost(by) < best.0 {
                best = (cost(by), Source::Resumed { rank, by });
            }
            let by = factor.source() - diagonal.source(factor.start());
            if cost(by) < best.0 {
                best = (cost(by), Source::Shifted { rank, by });
            }
        }
        best.1
    }

    /// The diagonal that `source` names for a factor at `position`, which becomes the latest.
    #[inline]
    pub fn resolve(&mut self, source: Source, position: usize) -> Diagonal {
        let near = |rank: usize, from: usize, by: i64| {
            let diagonal = self.0[rank].0;
            Diagonal::through(position, diagonal.source(from) + by, diagonal.is_reverse())
        };
        let (diagonal, dropped) = match source {
            Source::Recent { rank: 0 } => return self.0[0].0,
            Source::Recent { rank } => (self.0[rank].0, rank),
            Source::Shifted { rank, by } => (near(rank, position, by), RECENT - 1),
            Source::Resumed { rank, by } => (near(rank, self.0[rank].1, by), RECENT - 1),
            Source::Fresh { distance, reverse } => (
                Diagonal::through(position, position as i64 - distance as i64, reverse),
                RECENT - 1,
            ),
        };
        self.0.copy_within(..dropped, 1);
        self.0[0].0 = diagonal;
        diagonal
    }

    /// Notes where the factor on the latest diagonal ends.
    #[inline]
    pub fn ended_at(&mut self, end: usize) {
        self.0[0].1 = end;
    }
}
