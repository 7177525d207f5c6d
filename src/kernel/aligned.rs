//! Storage for items that need more alignment than `malloc` gives.
//!
//! A `Vec` would get theirs from `posix_memalign`. Before version 2.38, glibc cannot reuse such a block for
//! the same request once a small allocation lies next to it, so a host's heap would grow with every call.
//! These types align their items inside a plain allocation instead.

use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ops::{Deref, DerefMut};
use std::slice;

/// A vector that never grows.
pub struct AlignedVec<T> {
    /// Owns the memory, and is not used in any other way.
    _room: Vec<u8>,
    /// Aligned. Room for `capacity` items follows, and the first `len` are initialised.
    start: *mut T,
    len: usize,
    capacity: usize,
    items: PhantomData<T>,
}

// SAFETY: it owns its items, as a `Vec` does.
unsafe impl<T: Send> Send for AlignedVec<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for AlignedVec<T> {}

impl<T> AlignedVec<T> {
    /// An empty vector in the capacity of `room`, which must be at least the items' alignment.
    pub fn new(mut room: Vec<u8>) -> Self {
        const { assert!(!needs_drop::<T>() && size_of::<T>() > 0) };
        assert!(room.capacity() >= align_of::<T>());
        let slack = room.as_ptr().addr().wrapping_neg() % align_of::<T>();
        let capacity = (room.capacity() - slack) / size_of::<T>();
        let start = room.as_mut_ptr().wrapping_add(slack).cast();
        Self { _room: room, start, len: 0, capacity, items: PhantomData }
    }

    /// Appends items, for which there must be room.
    #[inline]
    pub fn extend(&mut self, items: impl ExactSizeIterator<Item = T>) {
        assert!(items.len() <= self.capacity - self.len);
        let mut len = self.len;
        for (at, item) in (len..self.capacity).zip(items) {
            // SAFETY: the place is aligned, and within the capacity.
            unsafe { self.start.add(at).write(item) };
            len = at + 1;
        }
        self.len = len;
    }
}

impl<T> Deref for AlignedVec<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: so many items are initialised, and only this vector reaches them.
        unsafe { slice::from_raw_parts(self.start, self.len) }
    }
}

impl<T> DerefMut for AlignedVec<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`.
        unsafe { slice::from_raw_parts_mut(self.start, self.len) }
    }
}

/// An array on the heap. Its length is in the type, so that most indexes need no check.
pub struct AlignedArray<T, const N: usize>(AlignedVec<T>);

impl<T, const N: usize> AlignedArray<T, N> {
    /// `items` must be `N`.
    pub fn new(items: AlignedVec<T>) -> Self {
        assert_eq!(items.len, N);
        Self(items)
    }
}

impl<T, const N: usize> Deref for AlignedArray<T, N> {
    type Target = [T; N];

    #[inline(always)]
    fn deref(&self) -> &[T; N] {
        // SAFETY: `new` has checked that `N` items are initialised.
        unsafe { &*self.0.start.cast() }
    }
}

impl<T, const N: usize> DerefMut for AlignedArray<T, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T; N] {
        // SAFETY: as in `deref`.
        unsafe { &mut *self.0.start.cast() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Row;

    #[test]
    fn items_are_aligned_wherever_their_room_lies() {
        let rows = |len: i16| (0..len).map(|at| Row([at; _]));
        let all = Vec::from_iter((0..20).map(|len| {
            let mut items = AlignedVec::new(Vec::with_capacity(32 * len as usize + 32));
            items.extend(rows(len));
            items
        }));
        for (len, items) in (0..).zip(&all) {
            assert!(items.as_ptr().is_aligned() && items.iter().copied().eq(rows(len)), "{len}");
        }
    }
}
