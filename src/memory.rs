//! Allocation that fails with an error instead of aborting the host.
//!
//! Library code never calls `vec!`, `push`, `collect`, `Box::new` or a stable sort where they could
//! allocate: it uses these functions. Those that call the allocator stay out of line, which keeps programs small.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::kernel::{AlignedVec, try_zeroed};
use crate::system::advise_huge_pages;

/// What a memory limit allows for the program itself, directories and small buffers.
pub const FIXED_MEMORY: u64 = 8 << 20;

/// What it allows for a thread's stack, and the unused ends of its buffers' huge pages.
pub const THREAD_MEMORY: u64 = 2 << 20;

/// Stops the build for items that belong in an [`AlignedVec`].
const fn check_alignment<T>() {
    const { assert!(align_of::<T>() <= 16, "malloc does not align these items") };
}

/// An empty vector with room for `capacity` items. The room is not touched, so it costs no
/// resident memory until it is filled.
#[inline(never)]
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve_exact(&mut items, capacity)?;
    Ok(items)
}

/// Makes room for `additional` more items and no more.
#[inline(never)]
pub fn reserve_exact<T>(items: &mut Vec<T>, additional: usize) -> Result<()> {
    check_alignment::<T>();
    if items.capacity() - items.len() < additional {
        items.try_reserve_exact(additional)?;
        advise_huge_pages(items);
    }
    Ok(())
}

/// Makes room for `additional` more bytes in a buffer that is filled in steps, to at most `most`.
pub fn reserve_up_to<T>(bytes: &mut Vec<T>, additional: usize, most: u64) -> Result<()> {
    let needed = bytes.len() + additional;
    if needed <= bytes.capacity() {
        return Ok(());
    }
    // Room that is not yet filled is not resident, so steps are long unless address space is short.
    let generous = (4 * bytes.capacity() as u64).min(most).try_into().unwrap_or(0).max(needed);
    reserve_exact(bytes, generous - bytes.len()).or_else(|_| reserve_exact(bytes, additional))
}

/// The items, in a vector of their own.
pub fn copy<T: Clone>(items: &[T]) -> Result<Vec<T>> {
    let mut copy = with_capacity(items.len())?;
    copy.extend_from_slice(items);
    Ok(copy)
}

/// `len` copies of `value`.
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut items = with_capacity(len)?;
    items.resize(len, value);
    Ok(items)
}

/// [`with_capacity`] for items of any alignment.
pub fn aligned_with_capacity<T>(capacity: usize) -> Result<AlignedVec<T>> {
    let bytes = capacity.saturating_mul(size_of::<T>()).saturating_add(align_of::<T>());
    with_capacity(bytes).map(AlignedVec::new)
}

/// [`filled`] for items of any alignment.
pub fn aligned<T: Clone>(value: T, len: usize) -> Result<AlignedVec<T>> {
    let mut items = aligned_with_capacity(len)?;
    items.extend((0..len).map(|_| value.clone()));
    Ok(items)
}

/// `len` zero bytes. Unlike [`filled`], a long buffer costs no resident memory until it is written.
#[inline(never)]
pub fn zeroed(len: usize) -> Result<Vec<u8>> {
    let mut bytes = try_zeroed(len).ok_or(Error::OutOfMemory)?;
    advise_huge_pages(&mut bytes);
    Ok(bytes)
}

/// The items of an iterator.
pub fn collect<T>(source: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let source = source.into_iter();
    let mut items = with_capacity(source.size_hint().0)?;
    for item in source {
        items.try_push(item)?;
    }
    Ok(items)
}

/// The bytes as a vector of their own, copied first if they were borrowed.
pub fn make_owned<'a>(bytes: &'a mut Cow<[u8]>) -> Result<&'a mut Vec<u8>> {
    if let Cow::Borrowed(borrowed) = *bytes {
        *bytes = Cow::Owned(copy(borrowed)?);
    }
    Ok(bytes.to_mut())
}

/// Fallible growth of a vector.
pub trait TryGrow<T> {
    /// Appends one item.
    fn try_push(&mut self, item: T) -> Result<()>;
    /// Appends a slice.
    fn try_extend(&mut self, items: &[T]) -> Result<()>
    where
        T: Clone;
}

impl<T> TryGrow<T> for Vec<T> {
    #[inline]
    fn try_push(&mut self, item: T) -> Result<()> {
        check_alignment::<T>();
        if self.len() == self.capacity() {
            self.try_reserve(1)?;
        }
        self.push(item);
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, items: &[T]) -> Result<()>
    where
        T: Clone,
    {
        check_alignment::<T>();
        self.try_reserve(items.len())?;
        self.extend_from_slice(items);
        Ok(())
    }
}
