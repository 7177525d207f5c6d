//! The sampled parse: longest first, over the repeats that are found at sampled anchors.
//!
//! It relaxes the paper's parse in three ways. A repeat with no anchor is missed, a source may be
//! text that was itself replaced, and the order is longest first within a segment, not the whole text.

mod anchors;
mod finder;
mod forward;
mod index;
mod scan;
mod search;
mod select;

pub use self::anchors::{Anchor, AnchorPicker, BATCH, SPARE, scan_bases};
use self::finder::Finder;
use self::forward::Copies;
pub use self::index::Index;
use crate::block::{BlockFactor, Content, Diagonal, Text};
use crate::error::Result;
use crate::kernel::Cpu;
use crate::parallel::Team;

/// How hard the parse looks, and which repeats it keeps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SearchParams {
    /// The bytes that an anchor's key covers: a multiple of 8, at most 64.
    pub key_len: usize,
    /// The mean distance between anchors.
    pub spacing: usize,
    /// The mean distance between anchors in DNA.
    pub base_spacing: usize,
    /// How many earlier occurrences are kept for a key, from 2 to 8.
    pub ways: usize,
    /// The shortest repeat to replace.
    pub min_length: usize,
    /// The minimum for a repeat that nearly continues the last one, or that a longer one has cut.
    pub min_near: usize,
    /// The minimum for a repeat from the history, which the residual's coder cannot see.
    pub min_history: usize,
    /// The minimum for a repeat in DNA.
    pub min_bases: usize,
    /// If the residual's chunks are short, about how much text one chunk spans; else 0. A repeat then
    /// counts as one from the history if its key was not seen within this distance.
    pub chunk_span: usize,
    /// Whether DNA is matched against its reverse complement too.
    pub both_strands: bool,
}

impl SearchParams {
    /// These parameters with one minimum length for every repeat, and anchors dense enough to find most
    /// repeats of that length.
    pub fn with_min_length(self, min_length: usize) -> Self {
        let key_len = self.key_len.min((min_length / 16 * 8).max(8));
        Self {
            key_len,
            spacing: self.spacing.min(min_length.saturating_sub(key_len) / 2).max(1),
            min_length,
            min_near: min_length,
            min_history: min_length,
            min_bases: min_length,
            ..self
        }
    }

    /// These parameters with only a sparse subset of their anchors, which finds long repeats only.
    pub fn sparse(self) -> Self {
        Self { spacing: self.spacing.max(64), base_spacing: self.base_spacing.max(64), ..self }
    }
}

/// The parser of one stream, which remembers the anchors of everything that it has parsed.
pub struct Sampler {
    finder: Finder,
    /// The diagonal of the factor that ended the last segment, which probably continues. Only a forward
    /// one is kept, since its value does not depend on where the block starts.
    carried: Option<Diagonal>,
    /// Only if the window slides.
    copies: Option<Copies>,
    /// The anchors of the text before this absolute offset have been moved.
    moved_to: u64,
}

impl Sampler {
    /// A parser whose index takes at most `index_bytes`.
    pub fn new(params: SearchParams, index_bytes: u64) -> Result<Self> {
        Ok(Self {
            finder: Finder::new(params, index_bytes, Cpu::detect())?,
            carried: None,
            copies: None,
            moved_to: 0,
        })
    }

    /// A parser that continues from this one's diagonal, with sparse anchors and a minimal index of its own.
    pub fn scout(&self) -> Result<Self> {
        Ok(Self { carried: self.carried, ..Self::new(self.finder.scan.params.sparse(), 0)? })
    }

    /// Changes the spacing of anchors, and the minimum lengths, for the segments to come.
    pub fn set_params(&mut self, params: SearchParams) {
        self.finder.scan.params = params;
    }

    /// From now on, prefers sources within this distance, since the text beyond it is slow to read.
    pub fn set_horizon(&mut self, distance: usize) {
        self.finder.horizon = Some(distance);
    }

    /// Prepares for a window that slides, and with its block holds at most `span` bytes. No source will be more
    /// than `max_distance` back.
    pub fn set_window(&mut self, span: u64, max_distance: u64) {
        (self.copies, self.finder.max_distance) = (Some(Copies::new(span)), max_distance);
    }

    /// The memory that this adds.
    pub fn window_memory(span: u64) -> u64 {
        Copies::memory(span)
    }

    /// Before the text up to `floor` leaves the window, moves its anchors to later copies of it. The text so far
    /// ends at `end`. Without this, typescript's versions in a window of 16 MiB leave two thirds more residual.
    ///
    /// That is a pass over the whole index, so it also moves those of the next `step` bytes.
    pub fn move_forward(&mut self, floor: u64, step: u64, end: u64) {
        if let Some(copies) = self.copies.as_mut().filter(|_| floor > self.moved_to) {
            let floor = end.min(floor + step);
            self.moved_to = floor;
            copies.collapse();
            self.finder.index.move_entries(floor, end, |abs_offset| copies.latest(abs_offset));
            copies.forget(floor);
        }
    }

    /// Indexes `bytes`, which lie at `abs_offset`, for later segments. Repeats within them are not looked for.
    pub fn note(&mut self, bytes: &[u8], abs_offset: i64) -> Result<()> {
        self.finder.scan.note(&mut self.finder.index, bytes, abs_offset)
    }

    pub fn index(&self) -> &Index {
        &self.finder.index
    }

    pub fn into_index(self) -> Index {
        self.finder.index
    }

    /// The most factors that a segment has.
    pub fn most_factors(segment: usize) -> usize {
        search::most_repeats(segment)
    }

    /// The most memory that parsing a segment takes: its repeats, their pieces, the factors, a bitmap and
    /// the visits of its stripes.
    pub fn segment_memory(segment: usize) -> u64 {
        let lists = 3 * size_of::<BlockFactor>() as u64 * Self::most_factors(segment) as u64;
        lists + (segment / 8 + Finder::stripe_memory(segment)) as u64
    }

    /// The factors of the block from `start` on, in position order. Repeats are also looked for in
    /// `dictionaries`, which other parsers have built with the same parameters.
    pub fn parse(
        &mut self,
        text: &Text,
        start: usize,
        dictionaries: &[Index],
        team: &Team,
    ) -> Result<Vec<BlockFactor>> {
        let end = text.block().len();
        let repeats = self.finder.find((text, start), self.carried, dictionaries, team)?;
        let worth_keeping = |piece: BlockFactor| {
            let bases = || Content::at_start(&text.block()[piece.start()..]) == Content::Bases;
            let params = &self.finder.scan.params;
            piece.len() >= if piece.source() < 0 { params.min_history } else { params.min_near }
                || (piece.len() >= params.min_bases && bases())
        };
        let factors = select::longest_first(repeats, start..end, worth_keeping)?;
        let last = factors.last().filter(|last| last.end() == end && !last.diagonal.is_reverse());
        self.carried = last.map(|last| last.diagonal);
        self.copies.iter_mut().try_for_each(|copies| copies.note(text, &factors))?;
        Ok(factors)
    }
}
