//! The decoder's history: recent text as plain bytes, and behind it the rest in parsed form.

use super::admission::Admitted;
use crate::block::DiffRule;
use crate::error::Result;
use crate::frame::FrameKind;
use crate::history::{self, LARGE_HISTORY, Page, Parsed, RECENT};
use crate::parallel::Team;
use crate::sink::{Sink, TextSink};

/// A buffer up to this long is kept for the next block, even if that block needs less.
const SMALL_BUFFER: usize = 64 << 20;

#[derive(Default)]
pub struct DecoderHistory {
    pub recent: TextSink,
    /// The absolute offset of the first recent byte.
    pub origin: i64,
    pub parsed: Parsed,
    /// The buffer keeps its memory when it slides, so it costs the greatest length that it has had.
    longest: usize,
}

impl DecoderHistory {
    /// Forgets all but the last `kept` bytes before `abs_offset`, which must be in `recent`.
    pub fn restart(&mut self, abs_offset: i64, kept: usize) -> Result<()> {
        let mut old =
            std::mem::replace(self, Self { origin: abs_offset - kept as i64, ..Self::default() });
        if kept > 0 {
            let held = old.recent.filled().len();
            old.recent.slide(held - kept, &Team::ALONE)?;
            (self.recent, self.longest) = (old.recent, old.longest.max(held));
        }
        self.parsed.push(Page::open(self.origin, kept, DiffRule::NONE))
    }

    /// Makes room for the text of a block, within the block's memory allowance.
    pub fn make_room(&mut self, admitted: &Admitted, team: &Team) -> Result<()> {
        let Admitted { block, text_len: len, parsed, .. } = *admitted;
        let most = admitted.allowance.text;
        let (held, window) = (self.recent.filled().len(), block.frame.window);
        self.longest = self.longest.max(held);
        if block.frame.kind == FrameKind::Sliding {
            self.recent.expected =
                if block.header.last { 0 } else { history::most_held(window) + len as u64 };
            return self.keep(history::kept_in_window(held, window), team);
        }
        // Keep little plain text if factors copy from a reference, or the parsed history is already large.
        let is_frugal = block.frame.reference.is_some() || parsed > LARGE_HISTORY;
        let capacity = if is_frugal { len } else { most.min(RECENT as u64) as usize };
        let plain = capacity.max(self.longest).max(len) as u64;
        let has_room = plain + Parsed::CACHE_MEMORY <= most;
        self.parsed.allow_cache(has_room && block.frame.reference.is_none())?;
        let is_wasted = is_frugal && len > 0 && self.longest > SMALL_BUFFER.max(2 * len);
        if self.longest as u64 > most || is_wasted {
            self.keep(0, team)?;
            (self.recent, self.longest) = (TextSink::default(), 0);
        } else if len > 0 {
            self.keep(history::kept_in_buffer(held, len, capacity), team)?;
        }
        self.recent.expected = if block.header.last { 0 } else { capacity as u64 };
        Ok(())
    }

    /// Drops all but the last `len` recent bytes.
    fn keep(&mut self, len: usize, team: &Team) -> Result<()> {
        let bytes = self.recent.filled();
        let dropped = bytes.len() - len;
        self.parsed.gather(bytes, self.origin, self.origin + dropped as i64)?;
        self.recent.slide(dropped, team)?;
        self.origin += dropped as i64;
        Ok(())
    }
}
