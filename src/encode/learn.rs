//! Indexes what comes before a frame's own text: a patch's reference, or an archive's entries.

use std::ops::Range;

use super::Budget;
use super::distant::{Past, stored};
use super::history::History;
use crate::block::Text;
use crate::error::Result;
use crate::filter::layout::sequence_len;
use crate::frame::{Form, Offsets, ReferenceId};
use crate::history::{Chain, Given, Learned, LearnedKey, ReferenceReader};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::parse::Parser;
use crate::parse::sampled::{Index, Sampler, Tuning};
use crate::progress::{self, Callback};
use crate::storage::Source;

/// The archive that an entry is added to.
pub struct Archive<'a> {
    pub source: &'a dyn Source,
    pub chain: Chain,
    /// Where its last entry ends.
    pub end: Offsets,
    /// The places of the entry that the new one is likeliest to resemble.
    pub model: Range<i64>,
    pub name: Vec<u8>,
}

/// Finished indexes, which the reference may keep for the next patch.
pub enum Bases<'a> {
    Kept(&'a [Index]),
    Own(Vec<Index>),
}

impl Bases<'_> {
    pub fn indexes(&self) -> &[Index] {
        match self {
            Self::Kept(indexes) => indexes,
            Self::Own(indexes) => indexes,
        }
    }
}

/// Reads and indexes parts of a history.
pub struct Learner<'l, 'a> {
    pub history: &'l mut History<'a>,
    pub budget: &'l Budget,
    pub progress: Option<Callback<'a>>,
}

impl<'a> Learner<'_, 'a> {
    /// Puts the reference before the text. The first of its indexes is of its plain form.
    pub fn reference(&mut self, given: Given<'a>) -> Result<(ReferenceId, Bases<'a>)> {
        let (reader, budget) = (ReferenceReader::new(given)?, self.budget);
        let id = reader.id();
        self.history.distant.reference = Some(reader);
        let index_bytes = if budget.parser == Parser::Sampled { budget.base_bytes() } else { 0 };
        let key = LearnedKey {
            hash: id.hash,
            tuning: budget.level.tuning,
            index_bytes,
            segment: budget.segment(),
        };
        let shelf = given.learned();
        if let Some(known) = shelf.and_then(|shelf| shelf.get()).filter(|known| known.key == key) {
            self.set_form(known.form)?;
            return Ok((ReferenceId { form: known.form, ..id }, Bases::Kept(&known.indexes)));
        }
        let learned = self.index_reference(given, key)?;
        let id = ReferenceId { form: learned.form, ..id };
        let Some(shelf) = shelf else { return Ok((id, Bases::Own(learned.indexes))) };
        // A shelf that is taken holds the index for other settings.
        Ok(match shelf.set(learned) {
            Ok(()) => (id, Bases::Kept(shelf.get().map_or(&[], |kept| &kept.indexes))),
            Err(learned) => (id, Bases::Own(learned.indexes)),
        })
    }

    /// Returns how many places the reference then has.
    fn set_form(&mut self, form: Form) -> Result<i64> {
        let distant = &mut self.history.distant;
        distant.reference.iter_mut().try_for_each(|reader| reader.set_form(form))?;
        self.history.reach.reference = -(distant.reference_places() as i64);
        Ok(-self.history.reach.reference)
    }

    /// Sequence is matched in its flattened form. In its plain form it only serves an input that has
    /// the same lines for a long way, so few anchors will do there.
    fn index_reference(&mut self, given: Given<'a>, key: LearnedKey) -> Result<Learned> {
        let len = self.set_form(Form::Plain)?;
        let parts = memory::collect(segments(-len..0, key.segment))?;
        let (mut shares, mut buffer) = (memory::with_capacity(parts.len())?, Vec::new());
        for part in &parts {
            progress::report(self.progress, 0)?;
            let bytes = match given.bytes() {
                Some(all) => &all[(len + part.start) as usize..(len + part.end) as usize],
                None => {
                    buffer.clear();
                    self.read(part.clone(), &mut buffer)?
                }
            };
            shares.try_push((8 * sequence_len(bytes)).div_ceil(bytes.len()))?;
        }
        drop(buffer);
        let form = if shares.iter().any(|&share| share > 0) { Form::Both } else { Form::Plain };
        let (places, mut indexes) = (self.set_form(form)?, Vec::new());
        if key.index_bytes == 0 {
            return Ok(Learned { key, form, indexes });
        }
        let index_bytes = if form == Form::Both { key.index_bytes / 2 } else { key.index_bytes };
        let tuning = |share| if share == 8 { key.tuning.sparse() } else { key.tuning };
        let plain = parts.iter().zip(&shares).map(|(part, &share)| (part.clone(), tuning(share)));
        indexes.try_push(self.index(-len, plain, given.bytes(), index_bytes)?)?;
        if form == Form::Both {
            let reference = self.history.distant.reference.as_ref();
            let flat =
                |place: i64| reference.map_or(0, |reader| reader.flat_place((place + len) as u64));
            let sequence = parts.iter().zip(&shares).filter(|&(_, &share)| share > 0);
            let parts = memory::collect(
                sequence.map(|(part, _)| (flat(part.start)..flat(part.end), key.tuning)),
            )?;
            indexes.try_push(self.index(-places, parts.into_iter(), None, index_bytes)?)?;
        }
        Ok(Learned { key, form, indexes })
    }

    /// Lets `sampler` find repeats in all of an archive's new data. The model entry gets an index of its
    /// own, since a copy from there is far longer than the pieces that it is made of.
    pub fn archive(
        &mut self,
        model: Range<i64>,
        mut sampler: Option<&mut Sampler>,
    ) -> Result<Bases<'a>> {
        let (mut residual, mut depths, mut base_depth) = (0, Vec::new(), 0);
        if let Past::Archive { chain, cache } = &mut self.history.distant.readers().past {
            cache.threads = self.budget.threads;
            let mut archive = stored(self.history.distant.archive, chain, cache);
            for &slot in &chain.slots {
                progress::report(self.progress, 0)?;
                // This reads all that the block holds, so any damage shows.
                archive.restorer(slot)?;
                let depth = archive.deepest(slot)?;
                depths.try_push(depth)?;
                if model.contains(&(slot.at.text as i64)) {
                    base_depth = base_depth.max(depth);
                }
                archive.for_each_gap(
                    slot.at.text as i64..slot.end.text as i64,
                    |place, bytes| {
                        residual += bytes.len() as u64;
                        sampler.as_mut().map_or(Ok(()), |sampler| sampler.note(bytes, place))
                    },
                )?;
            }
        }
        self.history.add_residual(residual, self.budget);
        self.history.depth_policy.resume(&depths, base_depth);
        if sampler.is_none() || self.history.distant.is_crowded {
            return Ok(Bases::Own(Vec::new()));
        }
        let (end, budget) = (self.history.place(), self.budget);
        let mut tail = Vec::new();
        if model.end == end && end - model.start <= (budget.recent - budget.block) as i64 {
            self.read(model.clone(), &mut tail)?;
        }
        let parts =
            segments(model.clone(), budget.segment()).map(|part| (part, budget.level.tuning));
        let plain = (!tail.is_empty()).then_some(&tail[..]);
        let index = self.index(model.start, parts, plain, budget.base_bytes())?;
        self.history.text.set_history(tail);
        self.history.distant.readers().text.end = self.history.text.origin();
        Ok(Bases::Own(memory::collect([index])?))
    }

    /// The index of these parts of a history that starts at `floor`. All of that may be given as `plain`.
    fn index(
        &self,
        floor: i64,
        parts: impl Iterator<Item = (Range<i64>, Tuning)>,
        plain: Option<&[u8]>,
        index_bytes: u64,
    ) -> Result<Index> {
        let mut sampler = Sampler::new(self.budget.level.tuning, index_bytes)?;
        let (mut buffer, mut held) = (Vec::new(), floor..floor);
        for (part, tuning) in parts {
            progress::report(self.progress, 0)?;
            let text = match plain {
                Some(plain) => {
                    let (start, end) = ((part.start - floor) as usize, (part.end - floor) as usize);
                    Text { origin: floor, floor, ..Text::plain(&plain[..end], start) }
                }
                None => {
                    // Most sources are near, so the parts before this one stay until a block is full.
                    if part.start != held.end || part.end - held.start > self.budget.block as i64 {
                        buffer.clear();
                        held.start = part.start;
                    }
                    held.end = part.end;
                    let (start, distant) = (buffer.len(), Some(&self.history.distant as _));
                    let bytes = self.read(part, &mut buffer)?;
                    Text { origin: held.start, floor, distant, ..Text::plain(bytes, start) }
                }
            };
            sampler.retune(tuning);
            sampler.parse(&text, 0, &[], &Team::ALONE)?;
            self.history.distant.check()?;
        }
        Ok(sampler.into_index())
    }

    /// Adds the bytes in these places to `buffer`, and returns all of that.
    fn read<'b>(&self, places: Range<i64>, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let (start, len) = (buffer.len(), (places.end - places.start) as usize);
        memory::reserve_up_to(buffer, len, self.budget.block as u64)?;
        buffer.resize(start + len, 0);
        // The lists of a longer read outgrow the processor's cache.
        let span = self.budget.max_span();
        for (place, part) in places.step_by(span).zip(buffer[start..].chunks_mut(span)) {
            self.history.distant.read(place, part)?;
        }
        Ok(buffer)
    }
}

fn segments(places: Range<i64>, len: usize) -> impl Iterator<Item = Range<i64>> {
    places.clone().step_by(len).map(move |start| start..places.end.min(start + len as i64))
}
