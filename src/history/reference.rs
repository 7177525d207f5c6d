//! A patch's reference, which is read in place and need not fit in memory.
//!
//! One pass over it takes its hash. If it is read from storage, that pass also hashes each page, and
//! every later read is checked against that. The flattened form is made a page at a time as it is read.

use std::borrow::Cow;
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::block::OUT_OF_REACH;
use crate::checksum::{Xxh3, xxh3};
use crate::error::{Error, Result};
use crate::frame::{Form, ReferenceId};
use crate::memory::{self, TryGrow};
use crate::parse::sampled::{Index, SearchParams};
use crate::storage::{self, Source};

const MIN_PAGE: u64 = 4 << 10;

/// Pages grow so that there are no more than this.
const MAX_PAGES: u64 = 1 << 20;

/// The size of the page cache, and of each read in the first pass.
const BUFFER: usize = 1 << 20;

/// Data to compress against, with what has been worked out about it.
///
/// Unlike [`Settings::reference`](crate::Settings::reference), it can be read from storage, and it keeps
/// its hash and its index. Later patches that are made with the settings of the first one start at once.
///
/// ```
/// let old = b"the first version of a text, which many others will follow".repeat(9);
/// let reference = lzlfs::Reference::new(&old);
/// let settings = lzlfs::Settings::new().patch_from(&reference);
/// for new in [&old[5..], &old[..400]] {
///     let patch = lzlfs::compress(new, &settings)?;
///     assert_eq!(lzlfs::decompress(&patch, &settings)?, new);
/// }
/// # Ok::<(), lzlfs::Error>(())
/// ```
pub struct Reference<'a> {
    data: Data<'a>,
    digest: OnceLock<ReferenceDigest>,
    /// The digest of bytes in memory, once their flattened form is used.
    flat_digest: OnceLock<ReferenceDigest>,
    prepared: OnceLock<PreparedDictionary>,
}

impl<'a> Reference<'a> {
    /// A reference that is in memory.
    pub const fn new(bytes: &'a [u8]) -> Self {
        Self {
            data: Data::Bytes(bytes),
            digest: OnceLock::new(),
            flat_digest: OnceLock::new(),
            prepared: OnceLock::new(),
        }
    }

    /// A reference that is read from `source` as it is needed. If a part that is read has changed since
    /// the first use, the call fails with [`Error::ReferenceChanged`].
    pub fn from_source(source: &'a dyn Source) -> Result<Self> {
        Ok(Self { data: Data::Source(source, storage::size(source)?), ..Self::new(&[]) })
    }

    /// Frees the index, so that the next patch can keep one that is built with other settings.
    pub(crate) fn forget_index(&mut self) {
        self.prepared.take();
    }
}

#[derive(Clone, Copy)]
enum Data<'a> {
    Bytes(&'a [u8]),
    Source(&'a dyn Source, u64),
}

/// The reference as the settings hold it.
#[derive(Clone, Copy)]
pub(crate) enum Given<'a> {
    Bytes(&'a [u8]),
    Kept(&'a Reference<'a>),
}

impl<'a> Given<'a> {
    fn data(self) -> Data<'a> {
        match self {
            Self::Bytes(bytes) => Data::Bytes(bytes),
            Self::Kept(reference) => reference.data,
        }
    }

    pub fn len(self) -> u64 {
        match self.data() {
            Data::Bytes(bytes) => bytes.len() as u64,
            Data::Source(_, len) => len,
        }
    }

    /// Its bytes, if they are in memory.
    pub fn bytes(self) -> Option<&'a [u8]> {
        if let Data::Bytes(bytes) = self.data() { Some(bytes) } else { None }
    }

    /// Where an index of it can be kept.
    pub fn prepared(self) -> Option<&'a OnceLock<PreparedDictionary>> {
        self.kept().map(|reference| &reference.prepared)
    }

    fn kept(self) -> Option<&'a Reference<'a>> {
        if let Self::Kept(reference) = self { Some(reference) } else { None }
    }
}

/// Everything that a reference's prepared dictionary depends on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct DictionaryKey {
    pub hash: u64,
    pub search: SearchParams,
    pub index_bytes: u64,
    pub segment: usize,
}

pub(crate) struct PreparedDictionary {
    pub key: DictionaryKey,
    pub form: Form,
    /// The index of the plain form, and then that of the flattened form if there is one.
    pub indexes: Vec<Index>,
}

/// What one pass over a reference finds.
#[derive(Clone, Default)]
struct ReferenceDigest {
    hash: u64,
    /// Only for a reference in storage.
    page_hashes: Vec<u64>,
    /// Where each page ends in the flattened form. For bytes in memory, it is empty until that form is used.
    flat_ends: Vec<u64>,
}

/// The digest in `cell`, which is made first if there is none.
fn kept_or_made<'a>(
    cell: Option<&'a OnceLock<ReferenceDigest>>,
    make: impl FnOnce() -> Result<ReferenceDigest>,
) -> Result<Cow<'a, ReferenceDigest>> {
    let Some(cell) = cell else { return make().map(Cow::Owned) };
    let kept = cell.get().map_or_else(|| make().map(|new| cell.get_or_init(|| new)), Ok);
    kept.map(Cow::Borrowed)
}

fn page_len(len: u64) -> usize {
    len.div_ceil(MAX_PAGES).next_power_of_two().clamp(MIN_PAGE, 1 << 30) as usize
}

fn is_break(byte: u8) -> bool {
    (byte == b'\r') | (byte == b'\n')
}

impl ReferenceDigest {
    fn of_source(source: &dyn Source, len: u64) -> Result<Self> {
        let (mut digest, mut hasher, page) = (Self::default(), Xxh3::new(), page_len(len));
        let mut buffer = memory::zeroed(len.min(BUFFER.max(page) as u64) as usize)?;
        for offset in (0..len).step_by(buffer.len().max(1)) {
            let wanted = (len - offset).min(buffer.len() as u64) as usize;
            let bytes = storage::read_some(source, offset, &mut buffer[..wanted])?;
            if bytes.len() < wanted {
                return Err(Error::ReferenceChanged);
            }
            hasher.update(bytes);
            bytes.chunks(page).try_for_each(|page| digest.page_hashes.try_push(xxh3(page)))?;
            digest.count_flat(bytes, page)?;
        }
        Ok(Self { hash: hasher.digest(), ..digest })
    }

    fn count_flat(&mut self, bytes: &[u8], page: usize) -> Result<()> {
        for page in bytes.chunks(page) {
            // Summing in `u8` lets the compiler use byte-wide vector lanes.
            let breaks =
                |part: &[u8]| part.iter().map(|&byte| u8::from(is_break(byte))).sum::<u8>();
            let breaks: usize = page.chunks(128).map(|part| usize::from(breaks(part))).sum();
            self.flat_ends.try_push(self.flat_len() + (page.len() - breaks) as u64)?;
        }
        Ok(())
    }

    fn flat_len(&self) -> u64 {
        self.flat_ends.last().copied().unwrap_or(0)
    }
}

/// Reads a reference by its absolute offsets, which end at 0.
pub(crate) struct ReferenceReader<'a> {
    given: Given<'a>,
    len: u64,
    digest: Cow<'a, ReferenceDigest>,
    form: Form,
    held: Mutex<Vec<HeldPage>>,
}

/// A cached page's tag and bytes. The tag is twice the page's number, plus 1 if it is flattened.
type HeldPage = (Option<usize>, Vec<u8>);

impl<'a> ReferenceReader<'a> {
    /// A reader of the plain form.
    pub fn new(given: Given<'a>) -> Result<Self> {
        let digest = kept_or_made(given.kept().map(|it| &it.digest), || match given.data() {
            Data::Source(source, len) => ReferenceDigest::of_source(source, len),
            Data::Bytes(bytes) => Ok(ReferenceDigest { hash: xxh3(bytes), ..Default::default() }),
        })?;
        Ok(Self { given, len: given.len(), digest, form: Form::Plain, held: Mutex::default() })
    }

    /// The most memory that reading a reference of `len` bytes takes, beside small buffers.
    pub fn memory(len: u64) -> u64 {
        let page = page_len(len) as u64;
        (len / page).saturating_mul(32).saturating_add(4 * (page - MIN_PAGE))
    }

    pub fn id(&self) -> ReferenceId {
        ReferenceId { length: self.len, hash: self.digest.hash, form: self.form }
    }

    /// Fails unless this is the reference that a frame names, and then reads it in that frame's form.
    pub fn verify_and_open<'r>(
        reader: &'r mut Option<Self>,
        given: Option<Given<'a>>,
        ReferenceId { length, hash, form }: ReferenceId,
    ) -> Result<&'r mut Self> {
        let given = given.ok_or(Error::MissingReference { length })?;
        let reader = match reader {
            _ if given.len() != length => return Err(Error::WrongReference { length }),
            Some(reader) => reader,
            None => reader.insert(Self::new(given)?),
        };
        if reader.digest.hash != hash {
            return Err(Error::WrongReference { length });
        }
        reader.set_form(form).map(|()| reader)
    }

    pub fn set_form(&mut self, form: Form) -> Result<()> {
        if let Some(bytes) = self.given.bytes()
            && form != Form::Plain
            && self.digest.flat_ends.is_empty()
        {
            self.digest = kept_or_made(self.given.kept().map(|it| &it.flat_digest), || {
                let mut counted = ReferenceDigest { hash: self.digest.hash, ..Default::default() };
                counted.count_flat(bytes, page_len(self.len)).map(|()| counted)
            })?;
        }
        self.form = form;
        Ok(())
    }

    /// How many bytes of text the plain form has, and the flattened one before it.
    fn lens(&self) -> (u64, u64) {
        match self.form {
            Form::Plain => (self.len, 0),
            Form::Flattened => (0, self.digest.flat_len()),
            Form::Both => (self.len, self.digest.flat_len()),
        }
    }

    /// How many bytes of text it has.
    pub fn text_len(&self) -> u64 {
        self.lens().0 + self.lens().1
    }

    /// The absolute offset, in the flattened form, of the page that holds the reference's byte `offset`.
    pub fn flat_offset(&self, offset: u64) -> i64 {
        let pages = if offset < self.len { offset / page_len(self.len) as u64 } else { u64::MAX };
        let ends = &self.digest.flat_ends;
        let before = ends[..pages.min(ends.len() as u64) as usize].last();
        before.map_or(0, |&end| end as i64) - self.text_len() as i64
    }

    /// Fills `out` with the bytes from `abs_offset` on, which end at or before 0.
    pub fn read(&self, abs_offset: i64, mut out: &mut [u8]) -> Result<()> {
        let ((_, flat_len), page) = (self.lens(), page_len(self.len));
        let mut at = self.text_len().checked_add_signed(abs_offset).ok_or(OUT_OF_REACH)?;
        while !out.is_empty() {
            let (index, skipped) = match (at.checked_sub(flat_len), self.given.data()) {
                (None, _) => {
                    let ends = &self.digest.flat_ends;
                    let index = ends.partition_point(|&end| end <= at);
                    (index, (at - ends[..index].last().unwrap_or(&0)) as usize)
                }
                (Some(offset), Data::Bytes(bytes)) => {
                    out.copy_from_slice(&bytes[offset as usize..][..out.len()]);
                    break;
                }
                (Some(offset), _) => {
                    ((offset / page as u64) as usize, (offset % page as u64) as usize)
                }
            };
            let mut len = out.len() - out.len() % page;
            if at >= flat_len && skipped == 0 && len > 0 {
                self.read_pages(index, &mut out[..len])?;
            } else {
                let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
                let bytes = &self.page(&mut held, index, at < flat_len)?[skipped..];
                len = bytes.len().min(out.len());
                out[..len].copy_from_slice(&bytes[..len]);
            }
            (at, out) = (at + len as u64, &mut out[len..]);
        }
        Ok(())
    }

    /// Fills `out` with whole pages, from the one with this number on.
    fn read_pages(&self, first: usize, out: &mut [u8]) -> Result<()> {
        let page = page_len(self.len);
        let (offset, len) = (first as u64 * page as u64, out.len());
        match self.given.data() {
            Data::Bytes(bytes) => out.copy_from_slice(&bytes[offset as usize..][..len]),
            Data::Source(source, _) => {
                let bytes = storage::read_some(source, offset, out)?;
                let mut hashes = bytes.chunks(page).zip(&self.digest.page_hashes[first..]);
                if bytes.len() < len || hashes.any(|(page, &hash)| xxh3(page) != hash) {
                    return Err(Error::ReferenceChanged);
                }
            }
        }
        Ok(())
    }

    fn page<'h>(&self, held: &'h mut Vec<HeldPage>, index: usize, flat: bool) -> Result<&'h [u8]> {
        let (page, tag) = (page_len(self.len), 2 * index + usize::from(flat));
        if held.is_empty() {
            *held = memory::filled((None, Vec::new()), (BUFFER / page).max(2))?;
        }
        let slot = (index + usize::from(flat) * held.len() / 2) % held.len();
        if held[slot].0 != Some(tag) {
            let (_, mut bytes) = std::mem::take(&mut held[slot]);
            let len = (self.len - index as u64 * page as u64).min(page as u64) as usize;
            bytes.clear();
            memory::reserve_exact(&mut bytes, len)?;
            bytes.resize(len, 0);
            self.read_pages(index, &mut bytes)?;
            if flat {
                bytes.retain(|&byte| !is_break(byte));
                bytes.make_ascii_uppercase();
            }
            held[slot] = (Some(tag), bytes);
        }
        Ok(&held[slot].1)
    }
}
