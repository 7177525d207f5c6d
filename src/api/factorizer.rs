//! The parse of one long text that comes in pieces, with its sources within a window.

use super::streaming::attempt;
use crate::block::{BlockFactor, Text};
use crate::encode::DEFAULT_WINDOW;
use crate::error::{Error, Result};
use crate::frame::Window;
use crate::history::ReferenceReader;
use crate::memory::{self, FIXED_MEMORY, THREAD_MEMORY, TryGrow};
use crate::parallel::Team;
use crate::parse::bridge::{BYTES_PER_BRIDGE, Bridging, bridge};
use crate::parse::sampled::{Index, Sampler, SearchParams};
use crate::parse::{Factor, FactorKind, Parser};
use crate::progress::{Callback, Meter};
use crate::settings::{Level, Settings};
use crate::sink::{Sink, TextSink};

/// The most bytes that are parsed at once.
const MAX_SEGMENT: u64 = 4 << 20;

/// Finds the repeats of one long text, a piece at a time, for a compressor that codes them itself.
///
/// The text is the reference, if there is one, and then every piece so far. It uses the sampled parser, and
/// follows the level, the minimum length, the threads, the memory limit and the progress callback. The pieces
/// need not be kept: it holds about one and a half windows of memory.
///
/// ```
/// let mut factorizer = lzlfs::Factorizer::new(&lzlfs::Settings::new().window(1 << 20))?;
/// let piece: Vec<u8> = (0..1000_u32).flat_map(|n| n.to_le_bytes()).collect();
/// assert_eq!(factorizer.parse_next(&piece)?, []);
/// let [again] = factorizer.parse_next(&piece)?[..] else { panic!() };
/// assert_eq!((again.position, again.length, again.source), (4000, 4000, 0));
/// # Ok::<(), lzlfs::Error>(())
/// ```
pub struct Factorizer<'a> {
    parser: Result<WindowParser<'a>>,
}

impl<'a> Factorizer<'a> {
    /// A parser at the start of its text. The window is 1 GiB unless it is set, or as much of that as fits the
    /// memory limit. Only the last window of the reference is indexed.
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        let mut parser = WindowParser::new(settings)?;
        if let Some(given) = settings.reference {
            parser.take_reference(&ReferenceReader::new(given)?)?;
        }
        Ok(Self { parser: Ok(parser) })
    }

    /// The factors of the next piece, in position order. Each lies within the piece, and its source is at
    /// most a window back. Positions and sources count from the start of the text. After an error every later
    /// call repeats it.
    pub fn parse_next(&mut self, piece: &[u8]) -> Result<Vec<Factor>> {
        attempt(&mut self.parser, |parser| parser.parse_piece(piece))
    }

    /// Frees its memory, and has every later call give `error`.
    pub(crate) fn fail(&mut self, error: Error) {
        self.parser = Err(error);
    }
}

/// The sizes that follow from a window.
#[derive(Clone, Copy)]
struct Sizes {
    window: u64,
    /// The most that is parsed at once, and between two moves of the index's entries.
    step: u64,
    /// The buffer slides once it holds a sixth of a window too much.
    buffer: u64,
    index: u64,
}

impl Sizes {
    fn new(window: u64, search: &SearchParams) -> Self {
        // An entry takes 8 bytes. Text that is not worth a long-range parser needs no room for all its anchors.
        let index = window / if search.spacing >= 24 { 8 } else { 4 };
        Self { window, step: window / 8, buffer: window + window / 6, index }
    }

    fn segment(self) -> usize {
        self.step.min(MAX_SEGMENT) as usize
    }

    /// The most memory, without the result and the threads.
    fn memory(self) -> u64 {
        let factors = 3 * Sampler::most_factors(self.segment()) + self.segment() / BYTES_PER_BRIDGE;
        // While the buffer grows, its old bytes are held too.
        FIXED_MEMORY
            + self.buffer / 8 * 9
            + Index::memory(self.index)
            + Sampler::window_memory(self.window + self.step)
            + Sampler::segment_memory(self.segment())
            + 2 * (factors * size_of::<BlockFactor>()) as u64
    }
}

struct WindowParser<'a> {
    sizes: Sizes,
    threads: usize,
    progress: Option<Callback<'a>>,
    sampler: Sampler,
    bridging: Bridging,
    /// Shorter bridges are left out.
    min_length: usize,
    text: TextSink,
    /// The absolute offset of the first byte of `text`, and the length of the reference.
    origin: u64,
    reference_len: u64,
    /// The last few factors, whose diagonals the next segment is bridged along.
    latest: Vec<BlockFactor>,
}

impl<'a> WindowParser<'a> {
    fn new(settings: &Settings<'a>) -> Result<Self> {
        settings.check()?;
        if !matches!(settings.parser, Parser::Auto | Parser::Sampled) {
            return Err(Error::BadArgument(
                "only the sampled parser takes a text in pieces: the paper's parsers need all of it",
            ));
        }
        Parser::Sampled.check_cost_rule(settings.cost_rule)?;
        let level = Level::get(settings.level_number())?.uncoded();
        let search =
            settings.min_length.map_or(level.search, |it| level.search.with_min_length(it));
        let search = SearchParams { both_strands: false, ..search };
        let reference_len = settings.reference_len();
        let memory = |sizes: Sizes| sizes.memory() + ReferenceReader::memory(reference_len);
        let limit = settings.memory_limit.unwrap_or(u64::MAX);
        let mut sizes = Sizes::new(settings.window.unwrap_or(DEFAULT_WINDOW), &search);
        while settings.window.is_none()
            && memory(sizes) > limit
            && sizes.window > Window::MIN.bytes()
        {
            sizes = Sizes::new(sizes.window / 2, &search);
        }
        settings.check_memory(memory(sizes))?;
        let spare_threads = (limit - memory(sizes)) / THREAD_MEMORY;
        let mut sampler = Sampler::new(search, sizes.index)?;
        sampler.set_window(sizes.window + sizes.step, sizes.window);
        Ok(Self {
            sizes,
            threads: (settings.thread_count() as u64).min(spare_threads.max(1)) as usize,
            progress: settings.progress,
            sampler,
            bridging: level.bridging,
            min_length: settings.min_length.unwrap_or(0),
            text: TextSink::holding(Vec::new(), sizes.buffer),
            origin: 0,
            reference_len,
            latest: Vec::new(),
        })
    }

    fn end(&self) -> u64 {
        self.origin + self.text.filled().len() as u64
    }

    /// Parses the end of the reference for the sake of its anchors. The parser counts from there.
    fn take_reference(&mut self, reader: &ReferenceReader) -> Result<()> {
        let (meter, mut left) =
            (Meter::new(self.progress, 0), self.reference_len.min(self.sizes.window));
        meter.with_team(self.threads, |team| {
            while left > 0 {
                meter.advance(0)?;
                let len = left.min(self.sizes.segment() as u64) as usize;
                reader.read(-(left as i64), self.make_room(len, team)?)?;
                self.parse_segment(len, team)?;
                left -= len as u64;
            }
            Ok(())
        })
    }

    fn parse_piece(&mut self, piece: &[u8]) -> Result<Vec<Factor>> {
        let in_reach = self.reference_len.min(self.sizes.window);
        let (skipped, mut factors) = (self.reference_len - in_reach, Vec::<Factor>::new());
        // Every position must fit a `usize`.
        let limit = usize::MAX as u64;
        if (skipped + self.end()).checked_add(piece.len() as u64).is_none_or(|end| end > limit) {
            return Err(Error::InputTooLong { parser: "sampled", limit });
        }
        let meter = Meter::new(self.progress, self.end() - in_reach);
        meter.with_team(self.threads, |team| {
            for segment in piece.chunks(self.sizes.segment()) {
                let start = (skipped + self.end()) as usize;
                self.make_room(segment.len(), team)?.copy_from_slice(segment);
                for found in self.parse_segment(segment.len(), team)? {
                    let position = start + found.start();
                    let distance = (found.start() as i64 - found.source()) as usize;
                    push_joined(&mut factors, position, found.len(), distance)?;
                }
                meter.advance(segment.len() as u64)?;
            }
            Ok::<(), Error>(())
        })?;
        factors.retain(|factor| factor.length >= self.min_length);
        Ok(factors)
    }

    /// Adds `len` bytes to the text, for the caller to fill.
    fn make_room(&mut self, len: usize, team: &Team) -> Result<&mut [u8]> {
        let (end, held) = (self.end(), self.text.filled().len());
        let floor = (end + len as u64).saturating_sub(self.sizes.window);
        self.sampler.move_forward(floor, self.sizes.step - len as u64, end);
        if (held + len) as u64 > self.sizes.buffer {
            let dropped = held - self.sizes.window as usize;
            self.text.slide(dropped, team)?;
            self.origin += dropped as u64;
        }
        let start = self.text.filled().len();
        Ok(&mut self.text.grow(len)?[start..])
    }

    /// The factors of the last `len` bytes of the text, with positions that count from the first of those.
    fn parse_segment(&mut self, len: usize, team: &Team) -> Result<Vec<BlockFactor>> {
        let (bytes, origin) = (self.text.filled(), self.origin as i64);
        let text = Text { origin, floor: origin, ..Text::plain(bytes, bytes.len() - len) };
        let (team, mut factors) = (&team.for_len(len), Vec::new());
        let found = self.sampler.parse(&text, 0, &[], team)?;
        bridge(&text, 0, &found, &self.bridging, team, &self.latest)?
            .try_for_each(|list| factors.try_extend(&list))?;
        if !factors.is_empty() {
            self.latest = memory::copy(&factors[factors.len().saturating_sub(8)..])?;
        }
        Ok(factors)
    }
}

/// Appends a factor, as part of the last one where it continues that across the end of a segment.
fn push_joined(
    factors: &mut Vec<Factor>,
    position: usize,
    length: usize,
    distance: usize,
) -> Result<()> {
    let goes_on = |last: &mut Factor| {
        (last.position + last.length, last.position - last.source) == (position, distance)
    };
    let before = factors.pop_if(goes_on).map_or(0, |last| last.length);
    let (position, length) = (position - before, length + before);
    let kind = if length > distance { FactorKind::Overlapping } else { FactorKind::Single };
    factors.try_push(Factor { position, length, source: position - distance, kind })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_whose_positions_would_overflow_is_too_long() {
        let (mut parser, limit) = (WindowParser::new(&Settings::new()).unwrap(), usize::MAX as u64);
        parser.origin = limit - 4;
        let error = parser.parse_piece(b"piece").unwrap_err();
        assert_eq!(error, Error::InputTooLong { parser: "sampled", limit });
        assert_eq!(error.to_string(), format!("the sampled parser takes at most {limit} bytes"));
    }
}
