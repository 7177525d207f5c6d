//! The commit that ends a batch: the index of a batch's frame, with a *listing* of that frame and some before it.
//!
//! A listing has the sizes of each frame's blocks, and the names and sizes of its entries. It gives no offsets:
//! they follow from those in the commit's own header.

use super::{BlockHeader, FOOTER, ITEMS_PER_BYTE, MAX_BLOCK, MAX_NAME, Offsets, PAGED_HEADER};
use crate::checksum::xxh3;
use crate::coder::{Coder, MAX_CHUNK, Method};
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::wire::{Cursor, put_varint, put_wide_varint};
use crate::workspace::{Spares, Workspace};

/// Frozen: the length of the header of an archive's frame, which has no reference.
pub const ARCHIVE_HEADER: u64 = 11;

/// Frozen: what a frame, a block or an entry adds to a listing's *weight*, beside its decoded bytes. A payload has a
/// byte for each [`ITEMS_PER_BYTE`] of weight, which bounds the memory of a forged one by its own length.
pub const ROW_WEIGHT: u64 = 32;

/// A listing is coded in parts this long, which takes a few megabytes.
const PART: usize = 1 << 20;

/// A listing this short is stored, since zstd would not win back its own header.
const MIN_CODED: usize = 64;

pub const COMMIT_MISFIT: Error = Error::Corrupt("a commit does not fit its archive");

/// An entry of a frame.
pub struct Member {
    pub name: Vec<u8>,
    pub size: u64,
}

/// What an index or a listing says of one frame. Offsets count from the start of its chain.
pub struct FrameRecord {
    pub start: Offsets,
    /// Where each of its blocks starts, and then where its index does.
    pub bounds: Vec<Offsets>,
    /// The length of its index's payload.
    pub index_len: usize,
    /// It is 0, and there are no members, unless the frame is an archive's.
    pub level: u8,
    pub members: Vec<Member>,
    /// How many frames its own index lists, or 1 if that has not been read.
    pub listed: usize,
}

impl FrameRecord {
    /// Where its index starts.
    pub fn index(&self) -> Offsets {
        self.bounds.last().copied().unwrap_or(self.start)
    }

    pub fn end(&self) -> Offsets {
        let index = self.index();
        Offsets { file: index.file + (PAGED_HEADER + self.index_len) as u64, ..index }
    }

    /// How many rows it takes in a listing.
    pub fn rows(&self) -> u64 {
        (self.bounds.len() + self.members.len()) as u64
    }

    /// About what it adds to a listing's weight.
    pub fn weight(&self) -> u64 {
        let names: usize = self.members.iter().map(|member| member.name.len()).sum();
        ROW_WEIGHT * self.rows() + names as u64
    }
}

/// The payload of the commit of the last of `frames`.
pub fn commit_payload(frames: &[FrameRecord]) -> Result<Vec<u8>> {
    let (listing, mut out) = (listing_of(frames)?, Vec::new());
    put_varint(&mut out, frames.last().map_or(0, |own| own.members.len()))?;
    for part in listing.chunks(PART) {
        let method = if part.len() < MIN_CODED { Method::Store } else { Method::Zstd { level: 9 } };
        let coded = method.encode(part, &Team::ALONE, &|_| Ok(()))?.map(|(_, coded)| coded);
        let body = coded.as_deref().unwrap_or(part);
        put_varint(&mut out, part.len())?;
        put_varint(&mut out, body.len())?;
        out.try_extend(body)?;
    }
    let rows: u64 = frames.iter().map(FrameRecord::rows).sum();
    let floor = (listing.len() as u64 + ROW_WEIGHT * rows).div_ceil(ITEMS_PER_BYTE as u64);
    while ((out.len() + FOOTER) as u64) < floor {
        out.try_push(0)?;
    }
    let len = (out.len() + FOOTER) as u32;
    out.try_extend(&len.to_le_bytes()).map(|()| out)
}

/// Each kind of number has a column of its own, since like numbers compress better together.
fn listing_of(frames: &[FrameRecord]) -> Result<Vec<u8>> {
    let out = &mut Vec::new();
    put_varint(out, frames.len())?;
    for (number, frame) in frames.iter().enumerate() {
        out.try_push(frame.level)?;
        put_varint(out, frame.bounds.len() - 1)?;
        put_varint(out, frame.members.len())?;
        if number + 1 < frames.len() {
            put_varint(out, frame.index_len)?;
        }
    }
    for pair in frames.iter().flat_map(|frame| frame.bounds.windows(2)) {
        let output = pair[1].output - pair[0].output;
        put_wide_varint(out, pair[1].file - pair[0].file - PAGED_HEADER as u64)?;
        put_wide_varint(out, output)?;
        put_wide_varint(out, output - (pair[1].text - pair[0].text))?;
    }
    for frame in frames {
        let others = &frame.members[..frame.members.len() - 1];
        others.iter().try_for_each(|member| put_wide_varint(out, member.size))?;
    }
    let names = || frames.iter().flat_map(|frame| &frame.members).map(|member| &member.name);
    names().try_for_each(|name| put_varint(out, name.len()))?;
    names().try_for_each(|name| out.try_extend(name))?;
    Ok(std::mem::take(out))
}

/// A commit whose checksum and footer are verified.
pub struct Commit<'a> {
    /// How many entries its own frame has.
    pub entries: u64,
    parts: Cursor<'a>,
    header: &'a BlockHeader,
}

impl<'a> Commit<'a> {
    pub fn read(header: &'a BlockHeader, payload: &'a [u8]) -> Result<Self> {
        if xxh3(payload) != header.checksum {
            return Err(Error::Corrupt("an index fails its checksum"));
        }
        let (body, footer) = payload.split_last_chunk::<FOOTER>().ok_or(COMMIT_MISFIT)?;
        let mut parts = Cursor::new(body, COMMIT_MISFIT);
        let entries = parts.wide_varint()?;
        let fits = u32::from_le_bytes(*footer) as usize == payload.len() && entries > 0;
        if fits { Ok(Self { entries, parts, header }) } else { Err(COMMIT_MISFIT) }
    }

    /// The frames that it lists, its own last. `admit` is told of their weight before memory is taken for it.
    pub fn frames(mut self, mut admit: impl FnMut(u64) -> Result<()>) -> Result<Vec<FrameRecord>> {
        let mut room = ITEMS_PER_BYTE as u64 * self.header.stored_len as u64;
        let mut charge = |weight: u64| {
            room = room
                .checked_sub(weight)
                .ok_or(Error::Corrupt("a commit claims more than its payload can hold"))?;
            admit(weight)
        };
        let (mut listing, workspace) = (Vec::new(), Workspace::new());
        workspace.set_room(PART as u64);
        let team = &Team::ALONE.with_spares(Spares(Some(&workspace)));
        while !matches!(self.parts.rest(), [] | [0, ..]) {
            let len =
                Some(self.parts.varint(MAX_CHUNK)?).filter(|&len| len > 0).ok_or(COMMIT_MISFIT)?;
            let start = listing.len();
            let body = self.parts.counted_bytes()?;
            charge(len as u64)?;
            listing.try_reserve(len)?;
            listing.resize(start + len, 0);
            let coder = if body.len() == len { Coder::Stored } else { Coder::Zstd };
            coder.decode(body, &mut listing[start..], team, &|_| Ok(()))?;
        }
        let is_padded = self.parts.rest().iter().all(|&byte| byte == 0);
        let frames = read_listing(Cursor::new(&listing, COMMIT_MISFIT), self.header, &mut charge)?;
        let is_own = |own: &FrameRecord| own.members.len() as u64 == self.entries;
        if is_padded && frames.last().is_some_and(is_own) { Ok(frames) } else { Err(COMMIT_MISFIT) }
    }
}

fn read_listing(
    mut rows: Cursor,
    header: &BlockHeader,
    charge: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<Vec<FrameRecord>> {
    let (count, mut frames) = (rows.varint(usize::MAX)?, Vec::new());
    for number in 1..=count {
        let level =
            Some(rows.byte()?).filter(|level| (1..=9).contains(level)).ok_or(COMMIT_MISFIT)?;
        let (blocks, entries) = (rows.varint(1 << 30)?, rows.varint(1 << 30)?);
        let is_own = number == count;
        let index_len = if is_own { header.stored_len } else { rows.varint(2 * MAX_BLOCK)? };
        charge(ROW_WEIGHT * (1 + blocks as u64 + entries as u64))?;
        frames.try_push(FrameRecord {
            start: Offsets::default(),
            bounds: memory::filled(Offsets::default(), blocks + 1)?,
            index_len,
            level,
            members: memory::collect((0..entries).map(|_| Member { name: Vec::new(), size: 0 }))?,
            listed: if is_own { count } else { 1 },
        })?;
    }
    // The offsets first count from the start of the first frame. The weight keeps their sums far from overflow.
    let mut at = Offsets::default();
    for frame in &mut frames {
        (frame.start, at.file) = (at, at.file + ARCHIVE_HEADER);
        frame.bounds[0] = at;
        for bound in &mut frame.bounds[1..] {
            at = at.plus(Offsets::of_block(&mut rows)?);
            *bound = at;
        }
        at = frame.end();
    }
    let origin =
        frames.last().and_then(|own| header.paging.at.minus(own.index())).ok_or(COMMIT_MISFIT)?;
    for frame in &mut frames {
        frame.start = frame.start.plus(origin);
        frame.bounds.iter_mut().for_each(|bound| *bound = bound.plus(origin));
        let mut left = frame.index().output - frame.start.output;
        let (last, others) = frame.members.split_last_mut().ok_or(COMMIT_MISFIT)?;
        for member in others {
            member.size = rows.wide_varint()?;
            left = left.checked_sub(member.size).ok_or(COMMIT_MISFIT)?;
        }
        last.size = left;
    }
    let mut lens = rows;
    for _ in frames.iter().flat_map(|frame| &frame.members) {
        rows.varint(MAX_NAME)?;
    }
    for member in frames.iter_mut().flat_map(|frame| &mut frame.members) {
        member.name = memory::copy(rows.bytes(lens.varint(MAX_NAME)?)?)?;
    }
    if rows.rest().is_empty() { Ok(frames) } else { Err(COMMIT_MISFIT) }
}
