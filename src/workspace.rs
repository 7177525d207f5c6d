//! Buffers and coders that one call leaves for the next.
//!
//! A fresh buffer costs a page fault for every 4 KiB, and a fresh zstd context asks the processor what it can
//! do, which takes microseconds in a virtual machine. On short inputs those are much of a call.

use std::fmt;
use std::mem::ManuallyDrop;
use std::sync::{Mutex, MutexGuard, PoisonError};

use zstd_safe::{CCtx, DCtx};

use crate::error::{Error, Result};
use crate::memory;

/// The most that is kept. Longer buffers are served by huge pages, whose faults are few.
const MOST_BYTES: u64 = 32 << 20;
const MOST_ITEMS: usize = 32;

/// An allocator reuses shorter buffers by itself.
const SHORTEST_BUFFER: usize = 32 << 10;

/// Memory that calls reuse, which makes a series of short ones up to twice as fast.
///
/// It holds at most 32 MiB, and no more than the last call's memory limit had to spare. Threads may share
/// one. The output is the same with or without it.
///
/// ```
/// let workspace = lzlfs::Workspace::new();
/// let settings = lzlfs::Settings::new().level(1).workspace(&workspace);
/// for message in [b"to be or not to be", b"to do or not to do"] {
///     let packed = lzlfs::compress(message, &settings)?;
///     assert_eq!(lzlfs::decompress(&packed, &settings)?, message);
/// }
/// # Ok::<(), lzlfs::Error>(())
/// ```
#[derive(Default)]
pub struct Workspace(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    /// Each with its size, the oldest first.
    items: Vec<(Item, usize)>,
    room: u64,
}

enum Item {
    Buffer(Vec<u8>),
    Compressor(Compressor),
    Decompressor(DCtx<'static>),
}

/// A context that is freed through a pointer. Its own destructor refers to all of zstd's encoder, which would add
/// half a megabyte to a program that only decodes.
struct Compressor {
    context: Option<ManuallyDrop<CCtx<'static>>>,
    free: fn(ManuallyDrop<CCtx<'static>>),
}

impl Drop for Compressor {
    fn drop(&mut self) {
        self.context.take().into_iter().for_each(self.free);
    }
}

impl Kept {
    /// Frees the oldest items until the rest fit.
    fn trim(&mut self) {
        let mut held: u64 = self.items.iter().map(|&(_, size)| size as u64).sum();
        while held > self.room || self.items.len() > MOST_ITEMS {
            held -= self.items.remove(0).1 as u64;
        }
    }
}

impl Workspace {
    /// An empty one. It allocates nothing until a call uses it.
    pub const fn new() -> Self {
        Self(Mutex::new(Kept { items: Vec::new(), room: 0 }))
    }

    #[inline(never)]
    fn lock(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// From now on it holds at most so many bytes.
    pub(crate) fn set_room(&self, bytes: u64) {
        let mut kept = self.lock();
        kept.room = bytes.min(MOST_BYTES);
        kept.trim();
    }

    /// Frees all that it holds.
    pub(crate) fn clear(&self) {
        self.lock().items = Vec::new();
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Workspace").finish_non_exhaustive()
    }
}

/// A call's way to its workspace. Without one, everything is allocated and freed as usual.
#[derive(Clone, Copy)]
pub(crate) struct Spares<'a>(pub Option<&'a Workspace>);

impl Spares<'_> {
    /// The smallest item that `suits`.
    fn take(self, suits: impl Fn(&Item) -> bool) -> Option<Item> {
        let items = &mut self.0?.lock().items;
        let suitable = (0..items.len()).filter(|&at| suits(&items[at].0));
        suitable.min_by_key(|&at| items[at].1).map(|at| items.remove(at).0)
    }

    #[inline(never)]
    fn keep(self, item: Item, size: usize) {
        if let Some(mut kept) = self.0.map(Workspace::lock)
            && size as u64 <= kept.room
            && kept.items.try_reserve(1).is_ok()
        {
            kept.items.push((item, size));
            kept.trim();
        }
    }

    /// A kept buffer with room for `len` bytes, and not for twice as many.
    fn take_buffer(self, len: usize) -> Option<Vec<u8>> {
        let fits = |bytes: &Vec<u8>| (len..len.saturating_mul(2)).contains(&bytes.capacity());
        let taken = self.take(|item| matches!(item, Item::Buffer(bytes) if fits(bytes)));
        if let Some(Item::Buffer(bytes)) = taken { Some(bytes) } else { None }
    }

    /// An empty buffer with room for `len` bytes.
    pub fn empty(self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = self.take_buffer(len).map_or_else(|| memory::with_capacity(len), Ok)?;
        bytes.clear();
        Ok(bytes)
    }

    /// `len` bytes of any value.
    pub fn filled(self, len: usize) -> Result<Vec<u8>> {
        let Some(mut bytes) = self.take_buffer(len) else { return memory::zeroed(len) };
        bytes.resize(len, 0);
        Ok(bytes)
    }

    pub fn keep_buffer(self, bytes: Vec<u8>) {
        if let size @ SHORTEST_BUFFER.. = bytes.capacity() {
            self.keep(Item::Buffer(bytes), size);
        }
    }

    /// Runs `work` with a zstd compressor, which may have been used before.
    pub fn with_compressor<T>(self, work: impl FnOnce(&mut CCtx) -> Result<T>) -> Result<T> {
        let kept = match self.take(|item| matches!(item, Item::Compressor(_))) {
            Some(Item::Compressor(mut kept)) => kept.context.take().map(ManuallyDrop::into_inner),
            _ => None,
        };
        let mut context = kept.or_else(CCtx::try_create).ok_or(Error::OutOfMemory)?;
        let (result, size) = (work(&mut context)?, context.sizeof());
        let (context, free) =
            (Some(ManuallyDrop::new(context)), |it| drop(ManuallyDrop::into_inner(it)));
        self.keep(Item::Compressor(Compressor { context, free }), size);
        Ok(result)
    }

    /// Runs `work` with a zstd decompressor.
    pub fn with_decompressor<T>(self, work: impl FnOnce(&mut DCtx) -> Result<T>) -> Result<T> {
        let mut context = match self.take(|item| matches!(item, Item::Decompressor(_))) {
            Some(Item::Decompressor(context)) => context,
            _ => DCtx::try_create().ok_or(Error::OutOfMemory)?,
        };
        let (result, size) = (work(&mut context)?, context.sizeof());
        self.keep(Item::Decompressor(context), size);
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_comes_back_while_there_is_room_and_the_oldest_goes_first() {
        let workspace = Workspace::new();
        let (spares, len) = (Spares(Some(&workspace)), SHORTEST_BUFFER);
        workspace.set_room(5 * len as u64);
        for (byte, times) in [(1, 1), (2, 2), (3, 3), (4, 6)] {
            spares.keep_buffer(vec![byte; times * len]);
        }
        let first_bytes = [6, 1, 2, 2, 2].map(|times| spares.filled(times * len).unwrap()[0]);
        assert_eq!(first_bytes, [0, 0, 2, 3, 0]);
        spares.keep_buffer(vec![5; len]);
        workspace.set_room(0);
        assert_eq!(spares.filled(len).unwrap()[0], 0);
    }
}
