//! A block's text with its history, and comparisons along a diagonal.

use std::borrow::Cow;

use super::{Diagonal, complement};
use crate::error::Result;
use crate::kernel::{Cpu, common_prefix, common_suffix};
use crate::memory;

/// The history that lies before a [`Text`]'s bytes.
pub trait Distant: Sync {
    /// Calls `look` with a stretch of history that holds `abs_offset`, and the index of that byte in
    /// it. Returns the result of `look`, or 0 if the byte cannot be read.
    fn around(&self, abs_offset: i64, look: &mut dyn FnMut(&[u8], usize) -> usize) -> usize;

    /// Whether a read takes so long that only a long repeat is worth it.
    fn is_costly(&self) -> bool;

    /// Whether a costly read may start here at all.
    fn is_in_reach(&self, _abs_offset: i64) -> bool {
        true
    }

    /// Whether [`Self::with_own_reader`] makes a reader that waits for no other.
    fn has_own_readers(&self) -> bool;

    /// Runs `work` with a reader of the same history, for one of several jobs that run side by side.
    fn with_own_reader(&self, work: &mut dyn FnMut(&dyn Distant) -> Result<()>) -> Result<()>;
}

/// The bytes that a block's factors may cover and copy.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    /// The recent history, then the block as far as it is known.
    pub bytes: &'a [u8],
    /// The length of the recent history.
    pub start: usize,
    /// The absolute offset of the first of `bytes`.
    pub origin: i64,
    /// No factor copies from before this absolute offset, which is at most `origin`.
    pub floor: i64,
    /// The history from `floor` to `origin`.
    pub distant: Option<&'a dyn Distant>,
    /// How many of the first `bytes` a stream would not hold: they are here because all input is in memory.
    pub surplus: usize,
    pub cpu: Cpu,
}

impl<'a> Text<'a> {
    /// A text with no history but the first `start` of its bytes.
    pub fn plain(bytes: &'a [u8], start: usize) -> Self {
        Self { bytes, start, origin: 0, floor: 0, distant: None, surplus: 0, cpu: Cpu::detect() }
    }

    /// Whether a stream would have to read this position from the distant history. A one-shot call must
    /// decide as a stream does, to give the same bytes.
    #[inline]
    pub fn is_distant(&self, position: i64) -> bool {
        position < self.surplus as i64 - self.start as i64
    }

    /// See [`Distant::has_own_readers`].
    pub fn has_own_readers(&self) -> bool {
        self.distant.is_none_or(Distant::has_own_readers)
    }

    /// See [`Distant::with_own_reader`].
    pub fn with_own_reader(&self, mut work: impl FnMut(&Text) -> Result<()>) -> Result<()> {
        let Some(distant) = self.distant else { return work(self) };
        distant.with_own_reader(&mut |own| work(&Text { distant: Some(own), ..*self }))
    }

    /// The block's own bytes.
    #[inline]
    pub fn block(&self) -> &'a [u8] {
        &self.bytes[self.start..]
    }

    /// The absolute offset of a position, which is negative for the history.
    #[inline]
    pub fn abs_offset(&self, position: i64) -> i64 {
        self.origin + self.start as i64 + position
    }

    /// The bytes from the position `from` to the end of the block. They start later if the history does
    /// not reach back to `from` without a break.
    pub fn tail(&self, from: i64) -> Result<Cow<'a, [u8]>> {
        let index = (self.abs_offset(from).max(self.floor) - self.origin) as isize;
        if index >= 0 {
            return Ok(Cow::Borrowed(&self.bytes[index as usize..]));
        }
        let wanted = index.unsigned_abs();
        let mut tail = memory::zeroed(wanted + self.bytes.len())?;
        let mut end = tail.len();
        let len = self.walk::<false>(self.bytes.len() as i64 - 1, end, |_, part| {
            tail[end - part.len()..end].copy_from_slice(part);
            end -= part.len();
            part.len()
        });
        tail.drain(..tail.len() - len);
        Ok(Cow::Owned(tail))
    }

    /// The index in `bytes` of the source of `position`, if that source comes before `position`.
    #[inline]
    fn source_index(&self, diagonal: Diagonal, position: usize) -> Option<i64> {
        let source = diagonal.source(position);
        (source < position as i64).then_some(source + self.start as i64)
    }

    /// The byte that the diagonal would copy to `position`.
    #[inline]
    pub fn predicted(&self, diagonal: Diagonal, position: usize) -> Option<u8> {
        let byte = match self.source_index(diagonal, position)? {
            index @ 0.. => Some(self.bytes[index as usize]),
            index => self.distant_byte(index),
        };
        if diagonal.is_reverse() { byte.map(complement) } else { byte }
    }

    #[inline(never)]
    fn distant_byte(&self, index: i64) -> Option<u8> {
        let mut byte = None;
        self.walk::<true>(index, 1, |_, part| {
            byte = part.first().copied();
            1
        });
        byte
    }

    /// How many bytes of `position..limit`, from the left, equal their sources.
    #[inline]
    pub fn ahead(&self, diagonal: Diagonal, position: usize, limit: usize) -> usize {
        let Some(source) = self.source_index(diagonal, position) else { return 0 };
        let here = &self.block()[position..limit];
        if diagonal.is_reverse() {
            self.walk::<false>(source, here.len(), |done, part| {
                complementary(here[done..].iter(), part.iter().rev())
            })
        } else if source >= 0 {
            common_prefix(self.cpu, here, &self.bytes[source as usize..])
        } else {
            self.walk::<true>(source, here.len(), |done, part| {
                common_prefix(self.cpu, &here[done..], part)
            })
        }
    }

    /// How many bytes of `limit..position`, from the right, equal their sources.
    #[inline]
    pub fn behind(&self, diagonal: Diagonal, position: usize, limit: usize) -> usize {
        let here = &self.block()[limit..position];
        if here.is_empty() {
            return 0;
        }
        let Some(source) = self.source_index(diagonal, position - 1) else { return 0 };
        let left = |done: usize| &here[..here.len() - done];
        if diagonal.is_reverse() {
            // The two sides move towards each other, and the source must stay on the left.
            let room = ((self.start + position) as i64 - source) / 2;
            self.walk::<true>(source, room.min(here.len() as i64) as usize, |done, part| {
                complementary(left(done).iter().rev(), part.iter())
            })
        } else if source >= here.len() as i64 {
            common_suffix(here, &self.bytes[..=source as usize])
        } else {
            self.walk::<false>(source, here.len(), |done, part| common_suffix(left(done), part))
        }
    }

    /// Passes up to `len` bytes from `index`, upwards or downwards, to `take`: the count so far and a
    /// contiguous part each time. Stops when `take` accepts less than a whole part, and returns the count.
    #[inline(always)]
    fn walk<const UP: bool>(
        &self,
        index: i64,
        len: usize,
        mut take: impl FnMut(usize, &[u8]) -> usize,
    ) -> usize {
        let mut done = 0;
        while done < len {
            let at = if UP { index + done as i64 } else { index - done as i64 };
            let (abs_offset, mut whole) = (self.origin + at, false);
            let mut look = |bytes: &[u8], at: usize| {
                let part = if UP {
                    &bytes[at..bytes.len().min(at + len - done)]
                } else {
                    let most =
                        (len - done).min((abs_offset - self.floor + 1).min(1 << 30) as usize);
                    &bytes[(at + 1).saturating_sub(most)..=at]
                };
                let taken = take(done, part);
                whole = taken == part.len();
                taken
            };
            done += match self.distant {
                _ if at >= 0 => look(self.bytes, at as usize),
                Some(distant) if abs_offset >= self.floor => distant.around(abs_offset, &mut look),
                _ => 0,
            };
            if !whole {
                break;
            }
        }
        done
    }
}

fn complementary<'a>(a: impl Iterator<Item = &'a u8>, b: impl Iterator<Item = &'a u8>) -> usize {
    a.zip(b).take_while(|&(&x, &y)| x == complement(y)).count()
}
