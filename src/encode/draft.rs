//! A closed block, taken apart into what its coders need. It no longer depends on the history, so it can be
//! coded while the next block is parsed.

use std::ops::Range;

use super::params::{BlockParams, Params};
use crate::block::{DiffRule, Factored, Text, gaps};
use crate::coder::FactorCounts;
use crate::error::Result;
use crate::filter::bcj::{self, Code, Direction};
use crate::filter::layout::Layout;
use crate::frame::{BlockHeader, BlockKind, Checkpoints, Checksum, FrameKind, Paging};
use crate::frame::{history_cost, snapshot_cost};
use crate::history::Page;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::settings::Level;
use crate::workspace::Spares;

/// Upper bounds on the bytes of a factor in the plain coder, and of a page with its directory entry.
const PLAIN_FACTOR: usize = 16;
const PLAIN_PAGE: usize = 64;

/// The most that a snapshot takes in the directory.
const LISTED_SNAPSHOT: usize = 10;

/// The rest of a directory, with padding, takes less than a fixed part plus this fraction of the text.
const DIRECTORY_BYTES: usize = 4096;
const DIRECTORY_DIVISOR: usize = 32;

pub struct Draft {
    /// Its fields that describe the payload are not set yet.
    pub header: BlockHeader,
    pub checkpoints: Checkpoints,
    pub level: Level,
    /// Whether there is memory to parse the next block while this one is coded.
    pub may_overlap: bool,
    pub pages: Vec<DraftPage>,
    /// `None` if the residual is the whole text.
    pub residual: Option<Vec<u8>>,
    /// The layout if the text was filtered, and whether that has holes.
    pub layout: Option<(Vec<u8>, bool)>,
    pub snapshots: Vec<Range<usize>>,
    /// In a batch, its table of anchors.
    pub anchors: Vec<u8>,
}

/// The factors of a part of the text.
pub struct DraftPage {
    pub text: Range<usize>,
    pub factored: Factored,
    pub depth: u8,
}

impl DraftPage {
    pub fn counts(&self) -> FactorCounts {
        FactorCounts { factors: self.factored.factors.len(), diff_bytes: self.factored.diffs.len() }
    }

    /// An upper bound on the page's size with the plain factor coder.
    pub fn plain_bound(&self) -> usize {
        PLAIN_PAGE + PLAIN_FACTOR * self.factored.factors.len() + self.factored.diffs.len()
    }
}

impl Draft {
    /// The draft of the block of `text`, whose parse is `page`.
    pub fn new(
        text: &Text,
        page: Page,
        layout: &Layout,
        (checksum, last, restart): (Checksum, bool, bool),
        (params, limits): (&Params, &BlockParams),
        team: &Team,
    ) -> Result<Self> {
        let (block, paged) = (text.block(), params.kind.is_paged());
        let uncovered = page.uncovered();
        let rule = DiffRule::choose(block, &page.factored.factors, paged);
        let mut pages = cut_into_pages(page, rule, paged.then_some(params.level.paging.factors))?;
        let (mut residual, mut diffs) = (None, Vec::new());
        team.for_len(block.len()).join(
            |_| residual_of(block, &pages, team.spares).map(|found| residual = found),
            |_| {
                pages.iter().try_for_each(|DraftPage { text: range, factored, .. }| {
                    let text = Text { start: text.start + range.start, ..*text };
                    diffs.try_push(factored.diffs_in(&text)?)
                })
            },
        )?;
        pages.iter_mut().zip(diffs).for_each(|(page, own)| page.factored.diffs = own);
        let header = BlockHeader {
            kind: if paged { BlockKind::Paged } else { BlockKind::Coded },
            last,
            restart,
            lists_snapshots: params.kind == FrameKind::Far && !last,
            decoded_len: checksum.len(),
            stored_len: 0,
            checksum: checksum.digest(),
            paging: Paging {
                text_len: block.len(),
                in_batch: params.kind.is_batch(),
                ..Paging::default()
            },
        };
        let layout =
            (layout.len() > 0).then(|| layout.to_bytes().map(|it| (it, layout.has_holes())));
        let (checkpoints, layout) = (checksum.into_checkpoints(), layout.transpose()?);
        // Nothing follows the last block, and many frames have only one, so there size comes before speed.
        let max_work = if last { usize::MAX } else { limits.max_work(uncovered, block.len()) };
        let level = limits.level.within(max_work, usize::MAX);
        let may_overlap = params.blocks_ahead > 0 && uncovered <= max_work;
        let (snapshots, anchors) = Default::default();
        Ok(Self {
            header,
            checkpoints,
            level,
            may_overlap,
            pages,
            residual,
            layout,
            snapshots,
            anchors,
        })
    }

    pub fn residual_len(&self) -> usize {
        self.residual.as_ref().map_or(self.header.paging.text_len, Vec::len)
    }

    /// What the block is charged against its frame's budget, unless it is stored.
    pub fn history_cost(&self) -> u64 {
        let counts = self.pages.iter().map(DraftPage::counts);
        let pages = counts.map(|counts| history_cost(counts.diff_bytes, counts.factors, 1));
        history_cost(self.residual_len(), 0, 0)
            + pages.sum::<u64>()
            + snapshot_cost(&self.snapshots)
    }

    /// Whether the block shrinks even if no coder gains anything. If so, coding it does not need the text.
    pub fn is_sure_to_shrink(&self) -> bool {
        let pages: usize = self.pages.iter().map(DraftPage::plain_bound).sum();
        let streams = self.residual_len() + self.layout.as_ref().map_or(0, |layout| layout.0.len());
        let rest = LISTED_SNAPSHOT * self.snapshots.len() + self.anchors.len();
        self.residual.is_some() && is_within(pages + streams + rest, self.header.decoded_len)
    }

    /// Filters the x86 code in the residual, and returns the filtered stretches. `text` is needed only
    /// if the residual is the whole text.
    pub fn filter_code(&mut self, text: &[u8]) -> Result<Vec<Range<usize>>> {
        let stretches = bcj::find_code(self.residual.as_deref().unwrap_or(text))?;
        if !stretches.is_empty() {
            let bytes = self.residual.take().map_or_else(|| memory::copy(text), Ok)?;
            let code = Code { stretches: &stretches, paged: self.header.kind == BlockKind::Paged };
            code.convert(
                self.residual.insert(bytes),
                0,
                all_gaps(&self.pages),
                Direction::ToAbsolute,
            );
        }
        Ok(stretches)
    }

    /// Frees all but the layout.
    pub fn into_layout(self) -> Option<(Vec<u8>, bool)> {
        self.layout
    }
}

/// [`Draft::is_sure_to_shrink`], for the parse so far of an open block of `len` bytes.
pub fn is_sure_to_shrink(page: &Page, layout: &Layout, len: usize) -> bool {
    let factors = PLAIN_PAGE + PLAIN_FACTOR * page.factored.factors.len();
    is_within(factors + page.uncovered() + layout.len(), len)
}

fn is_within(bodies: usize, len: usize) -> bool {
    bodies + DIRECTORY_BYTES + len / DIRECTORY_DIVISOR < len
}

/// Cuts the parse into pages with equal numbers of factors, at most `most` each. Every page but the
/// last ends with its last factor. The pages have no diff bytes yet.
fn cut_into_pages(whole: Page, rule: DiffRule, most: Option<usize>) -> Result<Vec<DraftPage>> {
    let page = |text, factors, depths: &[u8]| DraftPage {
        text,
        factored: Factored { factors, ..Factored::empty(rule) },
        depth: depths.iter().max().copied().unwrap_or(0),
    };
    let (len, factors, depths) = (whole.len, whole.factored.factors, whole.depths);
    let Some(most) = most.filter(|_| !factors.is_empty()) else {
        return memory::collect([page(0..len, factors, &[])]);
    };
    let each = factors.len().div_ceil(factors.len().div_ceil(most));
    let (mut pages, mut start) = (Vec::new(), 0);
    for (index, (own, depths)) in factors.chunks(each).zip(depths.chunks(each)).enumerate() {
        let end = if (index + 1) * each < factors.len() { own[each - 1].end() } else { len };
        let own = memory::collect(own.iter().map(|factor| factor.counted_from(start)))?;
        pages.try_push(page(start..end, own, depths))?;
        start = end;
    }
    Ok(pages)
}

fn all_gaps(pages: &[DraftPage]) -> impl Iterator<Item = Range<usize>> {
    pages.iter().flat_map(|page| gaps(&page.factored, page.text.clone()))
}

/// The bytes that neither a factor nor a diff covers, or `None` if that is the whole text.
fn residual_of(text: &[u8], pages: &[DraftPage], spares: Spares) -> Result<Option<Vec<u8>>> {
    let len = all_gaps(pages).map(|gap| gap.len()).sum();
    if len == text.len() {
        return Ok(None);
    }
    let mut bytes = spares.empty(len)?;
    all_gaps(pages).try_for_each(|gap| bytes.try_extend(&text[gap]))?;
    Ok(Some(bytes))
}
