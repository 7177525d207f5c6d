//! Decodes verified blocks one after another, within the caller's limits.

use xxhash_rust::xxh3::xxh3_64;

use super::history::History;
use super::limits::Limits;
use super::needs::{Gauge, Needs, directory_of};
use super::output::Output;
use super::unpack::{Unpacked, unpack};
use crate::block::{Factored, PatchRule, Reach, rebuild};
use crate::error::{Error, Result};
use crate::filter::layout::Restorer;
use crate::frame::{Block, BlockKind, Directory, FrameKind, Index};
use crate::history::{Page, ReferenceReader, Resolver};
use crate::progress::{self, Meter};
use crate::settings::Settings;
use crate::sink::Sink;

/// Short lists stay in the processor's cache, and a history in memory gains nothing from long ones.
const RESOLVER_MEMORY: u64 = 256 << 10;

pub struct BlockDecoder<'a> {
    settings: Settings<'a>,
    limits: Limits,
    gauge: Gauge,
    /// Kept from frame to frame, since a patch can be a few dozen bytes and its reference gigabytes.
    reference: Option<ReferenceReader<'a>>,
    resolver: Resolver,
    history: History,
    /// The place of the next block, and the earliest one that it could copy from with any window.
    place: i64,
    reach: Reach,
    output: Output,
    /// The uncompressed bytes so far.
    finished: u64,
}

impl<'a> BlockDecoder<'a> {
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        settings.check()?;
        Ok(Self {
            settings: *settings,
            limits: Limits::new(settings),
            gauge: Gauge::default(),
            reference: None,
            resolver: Resolver::new(RESOLVER_MEMORY),
            history: History::default(),
            place: 0,
            reach: Reach::default(),
            output: Output::default(),
            finished: 0,
        })
    }

    /// Accepts a block by its header, before its payload is held. If it is `direct`, its frame is
    /// decoded straight into the caller's buffer, which then is the history.
    pub fn admit(&mut self, block: &Block, direct: bool) -> Result<()> {
        self.output = Output::default();
        if block.starts_history() {
            let mut places = 0;
            if let Some(id) = block.frame.reference {
                places =
                    ReferenceReader::match_up(&mut self.reference, self.settings.reference, id)?
                        .places();
            }
            (self.place, self.reach.reference) = (0, -(places as i64));
        }
        if block.starts_history() || block.header.restart {
            (self.history, self.reach.text) = (History::starting_at(self.place), self.place);
        }
        self.gauge.enter(block)?;
        self.make_room(block, Needs::of_header(block), direct).map(drop)
    }

    /// Returns how many threads the memory limit leaves room for.
    fn make_room(&mut self, block: &Block, needs: Needs, direct: bool) -> Result<usize> {
        let allowance = self.limits.allow(block, needs, &self.gauge, !direct)?;
        if !direct {
            self.history.make_room(block, needs.text_len, allowance.text, self.gauge.parsed)?;
        }
        Ok(allowance.threads)
    }

    /// Decodes the admitted block: to the end of the caller's buffer if it is direct, and else for
    /// [`Self::output`] to give.
    pub fn decode(
        &mut self,
        block: &Block,
        payload: &[u8],
        direct: Option<&mut dyn Sink>,
    ) -> Result<()> {
        if self.decode_unverified(block, payload, direct)? != block.header.checksum {
            self.output = Output::default();
            return Err(Error::Corrupt("a block fails its checksum"));
        }
        if block.header.kind == BlockKind::Index {
            return Index::read(&block.header, payload)?.label(block.frame.kind).map(drop);
        }
        self.finished += block.header.decoded_len as u64;
        progress::report(self.settings.progress, self.finished)
    }

    /// [`Self::decode`], but it returns the checksum instead of comparing it.
    pub fn decode_unverified(
        &mut self,
        block: &Block,
        payload: &[u8],
        direct: Option<&mut dyn Sink>,
    ) -> Result<u64> {
        if block.header.kind == BlockKind::Index {
            return Ok(xxh3_64(payload));
        }
        let directory = directory_of(block, payload)?;
        let needs = Needs::of(block, directory.as_ref());
        let threads = self.make_room(block, needs, direct.is_some())?;
        let is_kept =
            direct.is_none() && block.frame.kind != FrameKind::Sliding && !block.header.last;
        let mut recent = std::mem::take(&mut self.history.recent);
        let origin = if direct.is_some() { self.reach.text } else { self.history.origin };
        let text: &mut dyn Sink = match direct {
            Some(direct) => direct,
            None => &mut recent,
        };
        let start = text.filled().len();
        let restorer = match &directory {
            Some(directory) => {
                let coded = Coded { block, payload, directory, threads, is_kept };
                self.rebuild(coded, text, (self.place - origin) as usize)?
            }
            None => {
                text.append(payload)?;
                if is_kept {
                    self.history.parsed.push(Page::open(
                        self.place,
                        payload.len(),
                        PatchRule::NONE,
                    ))?;
                }
                None
            }
        };
        self.output = Output::new(start, block.header.decoded_len, restorer)?;
        let checksum = self.output.checksum(text.filled());
        self.history.recent = recent;
        self.gauge.leave(block, needs);
        self.place += needs.text_len as i64;
        checksum
    }

    /// Appends the text of a coded block to `text`, whose last `recent` bytes are history.
    fn rebuild(
        &mut self,
        coded: Coded,
        text: &mut dyn Sink,
        recent: usize,
    ) -> Result<Option<Restorer>> {
        let Coded { block, payload, directory, threads, is_kept } = coded;
        let (header, start) = (&block.header, text.filled().len());
        let reach = match block.frame.kind {
            FrameKind::Sliding => Reach::window(
                self.place,
                block.frame.window.bytes(),
                self.reach.reference.unsigned_abs(),
            ),
            _ => self.reach,
        };
        let Unpacked { pages, residual, layout } =
            Meter::scope((self.settings.progress, self.finished), threads, |team, meter| {
                meter.block(header.decoded_len, directory.residual_len(), |tick| {
                    unpack(header, payload, directory, (self.place, reach), text, team, tick)
                })
            })?;

        let (origin, parsed) = (self.place - recent as i64, &mut self.history.parsed);
        // The room for the block is there already.
        let bytes = &mut text.grow(0)?[start - recent..];
        let mut fetch = |index, out: &mut [u8]| {
            self.resolver.read(parsed, self.reference.as_mut(), origin + index, out, None)
        };
        for (listed, factored) in directory.pages.iter().zip(&pages) {
            let (bytes, residual) =
                (&mut bytes[..recent + listed.text.end], &residual[listed.residual.clone()]);
            rebuild(&mut fetch, bytes, recent + listed.text.start, factored, residual)?;
        }
        drop(residual);
        for (listed, factored) in directory.pages.iter().zip(pages).filter(|_| is_kept) {
            let factored = Factored { rule: PatchRule::NONE, ..factored };
            parsed.push(Page::new(
                self.place + listed.text.start as i64,
                listed.text.len(),
                factored,
            )?)?;
        }
        let restorer = |holes| Restorer::new(layout, holes, directory.text_len, header.decoded_len);
        directory.layout.map(|layout| layout.holes).map(restorer).transpose()
    }

    /// Puts the bytes of the last block from `offset` on at hand, for [`Self::output`].
    pub fn load(&mut self, offset: usize) -> Result<()> {
        self.output.load(&self.history.recent.bytes, offset)
    }

    /// Some of the last block's bytes from an offset that was loaded, and none only at its end.
    pub fn output(&self, offset: usize) -> &[u8] {
        self.output.at(&self.history.recent.bytes, offset)
    }

    /// Calls `each` with all of the last block's bytes, in pieces.
    pub fn for_each_output(&mut self, each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.output.for_each(&self.history.recent.bytes, each)
    }

    /// Frees the history, when no later block can use it.
    pub fn forget(&mut self) {
        (self.history, self.output) = (History::default(), Output::default());
    }
}

/// A block that has a directory.
struct Coded<'b> {
    block: &'b Block,
    payload: &'b [u8],
    directory: &'b Directory,
    threads: usize,
    /// Whether its parse joins the history.
    is_kept: bool,
}
