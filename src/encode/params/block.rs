//! The parameters of one block, which follow from the frame's and from the size of the history before it.

use super::{MIN_BLOCK, Params};
use crate::frame::FrameKind;
use crate::history::{self, RECENT};
use crate::settings::Level;

/// Blocks up to this long leave no room to the history. Each costs some 100 bytes, and halving those of 2 MiB
/// makes revisions of a page 15% larger.
const AMPLE_BLOCK: usize = 8 << 20;

/// What the history holds when a block starts.
#[derive(Clone, Copy, Default)]
pub struct HistorySize {
    /// The length of its text.
    pub text: u64,
    /// What it counts for in the budget, and how much of that is for snapshots.
    pub held: u64,
    pub snapshots: u64,
}

#[derive(Clone, Copy)]
pub struct BlockParams {
    pub level: Level,
    /// The block ends at this length, if nothing ends it sooner.
    pub len: usize,
    /// The most bytes of plain history and block together.
    pub max_text: u64,
    /// The parser prefers sources within this distance, which are sure to be plain text.
    pub horizon: usize,
}

impl Params {
    pub fn for_block(&self, history: HistorySize) -> BlockParams {
        let level = if history.held > self.large_history { self.level.lean() } else { self.level };
        let max_text = self.max_text(history.held);
        let buffer = if self.kind == FrameKind::Sliding { self.buffer } else { max_text as usize };
        BlockParams { level, len: self.block_len(history), max_text, horizon: buffer / 2 }
    }

    fn block_len(&self, history: HistorySize) -> usize {
        if self.kind == FrameKind::Sliding || self.is_large_patch() {
            return self.block;
        }
        // The first block may fill the buffer. Once that slides, whole blocks fill the half that each move frees.
        let half = self.buffer / 2;
        let room = match history.text {
            0 => self.block,
            text if text + self.block as u64 <= self.buffer as u64 => self.block.min(half),
            _ => (half / half.div_ceil(self.block)).max(MIN_BLOCK.min(half)),
        };
        // A decoder holds a block beside the history. So that a limit which a reader has set for release 0.2.0
        // still suffices, a long block leaves a sixteenth of its room to the history, and its snapshots too.
        let spare =
            if self.kind.has_budget() { room.saturating_sub(AMPLE_BLOCK) as u64 } else { 0 };
        room - (spare / 16 + history.snapshots).min(spare / 2) as usize
    }

    /// The most plain text, while the history counts for `held`.
    pub fn max_text(&self, held: u64) -> u64 {
        if self.kind == FrameKind::Sliding {
            return history::most_held(self.window) + self.block as u64;
        }
        // Under a memory limit the buffer borrows half of the unused budget, which makes sequencing reads three
        // times as fast under 64 MiB. It gives that back in steps, since each one empties it.
        let (step, borrows) =
            (self.window.bytes() / 8, self.kind.has_budget() && !self.is_large_patch());
        let unused = self.window.bytes().saturating_sub(held) / step * step;
        let borrowed = if self.is_limited && borrows { unused / 2 } else { 0 };
        (self.buffer as u64 + borrowed).min(RECENT as u64)
    }
}

impl BlockParams {
    /// The bound on the work in progress, for a block whose factors leave `residual` of its `len` bytes. No chunk
    /// is longer, and the next block is parsed meanwhile only if all the residual is within it.
    ///
    /// A stream that is mostly copies should take little memory beside its buffer. So the bound reaches the whole
    /// residual where half of the block is new, and falls with the square of that share. On aws at level 6 that
    /// saves two fifths of the memory for 4% of the size.
    pub fn max_work(&self, residual: usize, len: usize) -> usize {
        let by_share = |bytes: u64| bytes * 2 * residual as u64 / len.max(1) as u64;
        self.level.min_work.max(by_share(by_share(residual as u64)) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    #[test]
    fn the_bound_on_work_rises_smoothly_with_the_share_of_new_data() {
        let block = |level, held| {
            let params = Params::new(&Settings::new().level(level), None).unwrap();
            params.for_block(HistorySize { held, ..HistorySize::default() })
        };
        let mebibytes = |new: usize| block(6, 0).max_work(new << 20, 200 << 20) >> 20;
        assert_eq!([10, 40, 50, 60, 80, 100].map(mebibytes), [16, 16, 16, 21, 51, 100]);
        for unbounded in [block(3, 0), block(8, 0), block(6, history::LARGE_HISTORY + 1)] {
            assert_eq!(unbounded.max_work(40 << 20, 200 << 20), usize::MAX);
        }
    }
}
