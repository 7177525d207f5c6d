//! Decodes admitted blocks one after another, into the history.

use super::admission::{Admission, Admitted};
use super::assemble::assemble;
use super::far::{FarReader, RESOLVER_MEMORY};
use super::history::DecoderHistory;
use super::output::Output;
use super::unpack::{Unpacked, unpack};
use crate::block::{DiffRule, Factored, outside};
use crate::checksum::xxh3;
use crate::error::Result;
use crate::filter::layout::Restorer;
use crate::frame::{Block, BlockKind, Commit, FrameKind, Index, MISMATCH};
use crate::history::{Page, ReferenceReader, Resolver};
use crate::parallel::Team;
use crate::progress::Meter;
use crate::settings::Settings;
use crate::sink::{Emit, Sink};
use crate::workspace::Spares;

/// Where the decoded bytes go.
pub enum Target<'a> {
    /// Nowhere yet: [`BlockDecoder::output`] gives the last block's.
    Held,
    /// To a function, as soon as they are verified.
    Pieces(Emit<'a>),
    /// Straight into the caller's buffer, which then serves as the history. No block may have a layout.
    Direct(&'a mut dyn Sink),
}

impl Target<'_> {
    /// Whether the decoder holds the text.
    pub fn holds_text(&self) -> bool {
        !matches!(self, Self::Direct(_))
    }
}

/// A block's streams, when its turn comes to join the history.
pub enum Streams<'m> {
    Unpacked(Unpacked),
    /// The text is one chunk, which is still to be decoded, straight into its place.
    OneChunk(&'m Meter<'m>),
}

pub struct BlockDecoder<'a> {
    pub(super) settings: Settings<'a>,
    pub(super) admission: Admission<'a>,
    /// Kept from frame to frame, since a patch can be a few dozen bytes and its reference gigabytes.
    reference: Option<ReferenceReader<'a>>,
    resolver: Resolver,
    history: DecoderHistory,
    output: Output,
    /// The uncompressed bytes so far.
    finished: u64,
}

impl<'a> BlockDecoder<'a> {
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        settings.check()?;
        Ok(Self {
            settings: *settings,
            admission: Admission::new(settings),
            reference: None,
            resolver: Resolver::new(RESOLVER_MEMORY),
            history: DecoderHistory::default(),
            output: Output::default(),
            finished: 0,
        })
    }

    /// Accepts a block by its header, before its payload is held. All before it have been decoded.
    pub fn admit(&mut self, block: &Block, holds_text: bool) -> Result<()> {
        self.output = Output::default();
        if block.starts_history() {
            let (kept, given) = (&mut self.reference, self.settings.reference);
            let matched =
                block.frame.reference.map(|id| ReferenceReader::verify_and_open(kept, given, id));
            self.admission
                .start_history(matched.transpose()?.map_or(0, |reader| reader.text_len()));
        }
        let admitted = self.admission.header(block, holds_text)?;
        if block.starts_history() || block.header.restart {
            let kept =
                if holds_text { (admitted.abs_offset - admitted.origin) as usize } else { 0 };
            self.history.restart(admitted.abs_offset, kept)?;
        }
        self.make_room(&admitted, holds_text, &Team::ALONE)
    }

    /// Shrinks the history to what this block's memory allowance leaves for it.
    pub(super) fn make_room(
        &mut self,
        admitted: &Admitted,
        holds_text: bool,
        team: &Team,
    ) -> Result<()> {
        if holds_text { self.history.make_room(admitted, team) } else { Ok(()) }
    }

    pub(super) fn meter(&self) -> Meter<'a> {
        Meter::new(self.settings.progress, self.finished)
    }

    /// Decodes the block that was admitted last, for [`Self::output`] to give.
    pub fn decode(&mut self, block: &Block, payload: &[u8]) -> Result<()> {
        let admitted = self.admission.payload(block, payload, true)?;
        self.decode_admitted(&admitted, payload, &mut Target::Held, &self.meter())
    }

    /// Runs all stages on one block, with as many threads as it is allowed.
    pub(super) fn decode_admitted(
        &mut self,
        admitted: &Admitted,
        payload: &[u8],
        target: &mut Target,
        meter: &Meter,
    ) -> Result<()> {
        meter.with_team(admitted.allowance.threads, |team| {
            let team = &team.with_spares(Spares(self.settings.workspace));
            self.make_room(admitted, target.holds_text(), team)?;
            let streams = match &admitted.directory {
                Some(it)
                    if it.chunks.len() == 1
                        && it.spans.is_empty()
                        && it.residual_len() == it.text_len =>
                {
                    Streams::OneChunk(meter)
                }
                _ => Streams::Unpacked(unpack(admitted, (payload, None), team, meter)?),
            };
            self.complete(admitted, (payload, streams), target, team)
        })?;
        meter.advance(0)
    }

    /// [`Self::decode`], but it returns the checksum instead of comparing it.
    #[cfg(any(test, fuzzing))]
    pub fn decode_unverified(&mut self, block: &Block, payload: &[u8]) -> Result<u64> {
        let admitted = self.admission.payload(block, payload, true)?;
        self.make_room(&admitted, true, &Team::ALONE)?;
        let streams =
            Streams::Unpacked(unpack(&admitted, (payload, None), &Team::ALONE, &self.meter())?);
        Ok(self.add(&admitted, (payload, streams), &mut Target::Held, &Team::ALONE)?.0)
    }

    /// Adds an unpacked block to the history, which has room for it, and gives its bytes to the target.
    pub(super) fn complete(
        &mut self,
        admitted: &Admitted,
        (payload, streams): (&[u8], Streams),
        target: &mut Target,
        team: &Team,
    ) -> Result<()> {
        let Block { frame, header, .. } = &admitted.block;
        let (checksum, emitted) = self.add(admitted, (payload, streams), target, team)?;
        if checksum != header.checksum {
            self.output = Output::default();
            return Err(MISMATCH);
        }
        self.finished += header.decoded_len as u64;
        match target {
            _ if header.kind == BlockKind::Index && frame.kind.is_batch() => {
                Commit::read(header, payload).map(drop)
            }
            _ if header.kind == BlockKind::Index => {
                Index::read(header, payload)?.check_label(frame.kind)
            }
            Target::Pieces(emit) => {
                self.output.for_each(self.history.recent.filled(), emitted, emit)
            }
            _ => Ok(()),
        }
    }

    /// Returns the block's checksum, and how many of its bytes have been handed out.
    fn add(
        &mut self,
        admitted: &Admitted,
        (payload, streams): (&[u8], Streams),
        target: &mut Target,
        team: &Team,
    ) -> Result<(u64, usize)> {
        let Admitted { block: Block { frame, header, .. }, abs_offset, .. } = *admitted;
        self.output = Output::default();
        if header.kind == BlockKind::Index {
            return Ok((xxh3(payload), 0));
        }
        let is_kept = target.holds_text() && frame.kind != FrameKind::Sliding && !header.last;
        let DecoderHistory { recent, parsed, origin, .. } = &mut self.history;
        let (text, origin, emit): (&mut dyn Sink, _, Emit) = match target {
            Target::Held => (recent, *origin, &mut |_| Ok(())),
            Target::Pieces(emit) => (recent, *origin, *emit),
            Target::Direct(sink) => (*sink, admitted.origin, &mut |_| Ok(())),
        };
        let (start, known) = (text.filled().len(), (abs_offset - origin) as usize);
        let Some(directory) = &admitted.directory else {
            text.append(payload)?;
            if is_kept {
                parsed.push(Page::open(abs_offset, payload.len(), DiffRule::NONE))?;
            }
            self.output = Output::new(start, header.decoded_len, None)?;
            return Ok((xxh3(payload), 0));
        };
        // Only the calling thread may read the caller's storage.
        let is_shared = frame.reference.is_none()
            || self.settings.reference.is_some_and(|given| given.bytes().is_some());
        let bytes = &mut text.grow(directory.text_len)?[start - known..];
        let unpacked = match streams {
            Streams::Unpacked(unpacked) => unpacked,
            Streams::OneChunk(meter) => {
                unpack(admitted, (payload, Some(&mut bytes[known..])), team, meter)?
            }
        };
        let (checksum, emitted) = assemble(
            (directory, &unpacked),
            FarReader::new(
                parsed,
                self.reference.as_ref().filter(|_| frame.reference.is_some()),
                &mut self.resolver,
                origin,
            ),
            (bytes, known),
            emit,
            &team.only_if(is_shared).for_len(directory.text_len / 16),
        )?;
        let Unpacked { pages, residual, layout } = unpacked;
        team.spares.keep_buffer(residual);
        for (listed, factored) in directory.pages.iter().zip(pages).filter(|_| is_kept) {
            let factors = outside(factored.factors, &directory.snapshots)?;
            let factored = Factored { factors, ..Factored::empty(DiffRule::NONE) };
            parsed.push(Page::new(
                abs_offset + listed.text.start as i64,
                listed.text.len(),
                factored,
            )?)?;
        }
        let restorer = |holes| Restorer::new(layout, holes, directory.text_len, header.decoded_len);
        let restorer = directory.layout.map(|layout| layout.holes).map(restorer).transpose()?;
        self.output = Output::new(start, header.decoded_len, restorer)?;
        match directory.layout {
            None => Ok((checksum.digest(), emitted)),
            Some(_) => Ok((self.output.checksum(text.filled())?, 0)),
        }
    }

    /// Prepares the last block's bytes from `offset` on, for [`Self::output`] to return.
    pub fn load(&mut self, offset: usize) -> Result<()> {
        self.output.load(self.history.recent.filled(), offset)
    }

    /// Some of the last block's bytes from an offset that was loaded. It is empty only at the block's end.
    pub fn output(&self, offset: usize) -> &[u8] {
        self.output.at(self.history.recent.filled(), offset)
    }

    /// Calls `each` with all of the last block's bytes, in pieces.
    pub fn for_each_output(&mut self, each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.output.for_each(self.history.recent.filled(), 0, each)
    }

    /// Frees the history, when no later block can use it.
    pub fn forget(&mut self) {
        (self.history, self.output) = (DecoderHistory::default(), Output::default());
    }
}
