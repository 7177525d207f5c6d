//! Indexes a patch's reference as a *dictionary*: text that comes before a frame's own, and has an index that the
//! parser only reads.

use std::ops::Range;

use super::distant::DistantText;
use super::history::EncoderHistory;
use super::params::Params;
use crate::block::Text;
use crate::error::Result;
use crate::filter::layout::sequence_len;
use crate::frame::{Form, ReferenceId};
use crate::history::{DictionaryKey, Given, PreparedDictionary, ReferenceReader};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::parse::sampled::{Index, Sampler, SearchParams};
use crate::progress::{self, Callback};

/// The indexes of a frame's dictionaries.
#[allow(clippy::large_enum_variant, reason = "there is one for each stream")]
pub enum Dictionaries<'a> {
    /// A [`Reference`](crate::Reference) keeps them for the next patch.
    Kept(&'a [Index]),
    Own(Vec<Index>),
    /// That of a parser which goes through one delta base after another.
    Growing(Sampler),
}

impl Dictionaries<'_> {
    pub fn indexes(&self) -> &[Index] {
        match self {
            Self::Kept(indexes) => indexes,
            Self::Own(indexes) => indexes,
            Self::Growing(sampler) => std::slice::from_ref(sampler.index()),
        }
    }
}

/// Puts the reference before the text of `history`. The first of its indexes is of its plain form.
pub fn index_reference<'a>(
    given: Given<'a>,
    history: &mut EncoderHistory<'a>,
    params: &Params,
    progress: Option<Callback>,
) -> Result<(ReferenceId, Dictionaries<'a>)> {
    let id = history.distant.reference.insert(ReferenceReader::new(given)?).id();
    let (search, index_bytes) = (params.level.search, params.dictionary_bytes());
    let key = DictionaryKey { hash: id.hash, search, index_bytes, segment: params.segment() };
    let cell = given.prepared();
    if let Some(kept) = cell.and_then(|cell| cell.get()).filter(|kept| kept.key == key) {
        history.set_reference_form(kept.form)?;
        return Ok((ReferenceId { form: kept.form, ..id }, Dictionaries::Kept(&kept.indexes)));
    }
    let prepared = prepare(given, key, history, params, progress)?;
    let id = ReferenceId { form: prepared.form, ..id };
    let Some(cell) = cell else { return Ok((id, Dictionaries::Own(prepared.indexes))) };
    Ok(match cell.set(prepared) {
        Ok(()) => (id, Dictionaries::Kept(cell.get().map_or(&[], |kept| &kept.indexes))),
        // The reference already keeps an index that was made with other settings.
        Err(prepared) => (id, Dictionaries::Own(prepared.indexes)),
    })
}

/// FASTA sequence is matched in its flattened form. Its plain form only serves an input that has the same line
/// breaks for a long way, so few anchors will do there.
fn prepare(
    given: Given,
    key: DictionaryKey,
    history: &mut EncoderHistory,
    params: &Params,
    progress: Option<Callback>,
) -> Result<PreparedDictionary> {
    let len = history.set_reference_form(Form::Plain)?;
    let parts = memory::collect(segments(-len..0, key.segment))?;
    // For each part, how many eighths of it are sequence.
    let (mut eighths, mut buffer) = (memory::with_capacity(parts.len())?, Vec::new());
    for part in &parts {
        progress::report(progress, 0)?;
        buffer.clear();
        let bytes = match given.bytes() {
            Some(all) => &all[(len + part.start) as usize..(len + part.end) as usize],
            None => Indexer { distant: &history.distant, params, progress }
                .read(part.clone(), &mut buffer)?,
        };
        eighths.try_push((8 * sequence_len(bytes)).div_ceil(bytes.len()))?;
    }
    drop(buffer);
    let form = if eighths.iter().any(|&share| share > 0) { Form::Both } else { Form::Plain };
    let (both_len, mut indexes) = (history.set_reference_form(form)?, Vec::new());
    if key.index_bytes == 0 {
        return Ok(PreparedDictionary { key, form, indexes });
    }
    let indexer = Indexer { distant: &history.distant, params, progress };
    let index_bytes = if form == Form::Both { key.index_bytes / 2 } else { key.index_bytes };
    let search = |share| if share == 8 { key.search.sparse() } else { key.search };
    let plain = parts.iter().zip(&eighths).map(|(part, &share)| (part.clone(), search(share)));
    indexes.try_push(indexer.index(-len, plain, given.bytes(), index_bytes)?)?;
    if let (Form::Both, Some(reader)) = (form, &history.distant.reference) {
        let flat = |abs_offset: i64| reader.flat_offset((abs_offset + len) as u64);
        let sequence = parts.iter().zip(&eighths).filter(|&(_, &share)| share > 0);
        let parts = sequence.map(|(part, _)| (flat(part.start)..flat(part.end), key.search));
        indexes.try_push(indexer.index(-both_len, parts, None, index_bytes)?)?;
    }
    Ok(PreparedDictionary { key, form, indexes })
}

/// Reads and indexes parts of a history.
struct Indexer<'i> {
    distant: &'i DistantText<'i>,
    params: &'i Params,
    progress: Option<Callback<'i>>,
}

impl Indexer<'_> {
    /// The index of these parts of a history that starts at `floor`. All of that may be given as `plain`.
    fn index(
        &self,
        floor: i64,
        parts: impl Iterator<Item = (Range<i64>, SearchParams)>,
        plain: Option<&[u8]>,
        index_bytes: u64,
    ) -> Result<Index> {
        let mut sampler = Sampler::new(self.params.level.search, index_bytes)?;
        // Plain text has no need of this reader. But having one decides how a text is searched, and a reference in
        // memory must give the same patch as one in storage.
        let distant = Some(self.distant as _);
        let (mut buffer, mut held) = (Vec::new(), floor..floor);
        for (part, search) in parts {
            progress::report(self.progress, 0)?;
            let text = match plain {
                Some(plain) => {
                    let (start, end) = ((part.start - floor) as usize, (part.end - floor) as usize);
                    Text { origin: floor, floor, distant, ..Text::plain(&plain[..end], start) }
                }
                None => {
                    // Most sources are near, so the parts before this one stay until a block is full.
                    if part.start != held.end || part.end - held.start > self.params.block as i64 {
                        buffer.clear();
                        held.start = part.start;
                    }
                    held.end = part.end;
                    let start = buffer.len();
                    let bytes = self.read(part, &mut buffer)?;
                    Text { origin: held.start, floor, distant, ..Text::plain(bytes, start) }
                }
            };
            sampler.set_params(search);
            // Only this thread may read the caller's storage.
            let threads = if text.origin == floor { self.params.threads } else { 1 };
            Team::scope(threads, &|| (), |team| sampler.parse(&text, 0, &[], team))?;
            self.distant.check()?;
        }
        Ok(sampler.into_index())
    }

    /// Adds the bytes in this range to `buffer`, and returns all of that.
    fn read<'b>(&self, abs_range: Range<i64>, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let (start, len) = (buffer.len(), (abs_range.end - abs_range.start) as usize);
        memory::reserve_up_to(buffer, len, self.params.block as u64)?;
        buffer.resize(start + len, 0);
        // The lists of a longer read outgrow the processor's cache.
        let span = self.params.max_span();
        for (abs_offset, part) in abs_range.step_by(span).zip(buffer[start..].chunks_mut(span)) {
            self.distant.read(abs_offset, part)?;
        }
        Ok(buffer)
    }
}

pub fn segments(abs_range: Range<i64>, len: usize) -> impl Iterator<Item = Range<i64>> {
    abs_range.clone().step_by(len).map(move |start| start..abs_range.end.min(start + len as i64))
}
