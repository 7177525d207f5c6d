//! Rep offsets: the ways to name a change of diagonal, most of them by one that was used recently.

use crate::block::{BlockFactor, Diagonal};

/// Frozen: how many diagonals are remembered: as many as a four-bit symbol can name.
const RECENT: usize = 16;

/// Frozen: the ways to code a change of diagonal, in the order of their heads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Naming {
    /// On a recent diagonal.
    #[default]
    Recent,
    /// A few bytes off a recent diagonal.
    Shifted,
    /// A few bytes from where a recent diagonal stopped copying, as after an insertion.
    Resumed,
    /// By its distance.
    Forward,
    /// By its distance, on the other strand.
    Reverse,
}

impl Naming {
    pub const ALL: [Self; 5] =
        [Self::Recent, Self::Shifted, Self::Resumed, Self::Forward, Self::Reverse];
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Source {
    pub naming: Naming,
    /// Which recent diagonal.
    pub rank: u8,
    /// The distance, or else the signed difference folded as 0, -1, 1, -2 and so on.
    pub offset: u64,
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

    /// The coding that is probably cheapest for the source of `factor`, or `None` if it stays on the diagonal.
    #[inline]
    pub fn name(&self, factor: BlockFactor) -> Option<Source> {
        if let Some(rank) = self.0.iter().position(|&(diagonal, _)| diagonal == factor.diagonal) {
            return (rank > 0).then_some(Source {
                naming: Naming::Recent,
                rank: rank as u8,
                offset: 0,
            });
        }
        let width = |number: u64| u64::BITS - number.leading_zeros();
        let reverse = factor.diagonal.is_reverse();
        let offset = (factor.start() as i64 - factor.source()) as u64;
        let naming = if reverse { Naming::Reverse } else { Naming::Forward };
        let mut best = (width(offset), Source { naming, rank: 0, offset });
        for (rank, &(diagonal, end)) in self.0.iter().enumerate() {
            for (naming, from) in [(Naming::Resumed, end), (Naming::Shifted, factor.start())] {
                let by = factor.source() - diagonal.source(from);
                let offset = (by << 1 ^ by >> 63) as u64;
                // A rank costs bits, and the width of a difference is less predictable than a distance's.
                let cost = width(offset) + width(rank as u64) + 3;
                if cost < best.0 && diagonal.is_reverse() == reverse {
                    best = (cost, Source { naming, rank: rank as u8, offset });
                }
            }
        }
        Some(best.1)
    }

    /// Makes the diagonal that `source` names for a factor at `position` the latest.
    #[inline]
    pub fn switch(&mut self, Source { naming, rank, offset }: Source, position: usize) {
        let (recent, end) = self.0[usize::from(rank)];
        let near = |from: usize| {
            let by = (offset >> 1) as i64 ^ -((offset & 1) as i64);
            Diagonal::through(position, recent.source(from) + by, recent.is_reverse())
        };
        let diagonal = match naming {
            Naming::Recent => recent,
            Naming::Shifted => near(position),
            Naming::Resumed => near(end),
            _ => Diagonal::through(
                position,
                position as i64 - offset as i64,
                naming == Naming::Reverse,
            ),
        };
        self.0.copy_within(..if naming == Naming::Recent { rank.into() } else { RECENT - 1 }, 1);
        self.0[0].0 = diagonal;
    }

    /// Notes where the factor on the latest diagonal ends.
    #[inline]
    pub fn ended_at(&mut self, end: usize) {
        self.0[0].1 = end;
    }
}
