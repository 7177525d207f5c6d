//! C's pointers and lengths, checked and turned into Rust's types.

use std::ffi::c_void;
use std::{ptr, slice};

use crate::error::{Error, Result};
use crate::kernel::freeze;
use crate::settings::Settings;
use crate::sink::{OVERFLOW, Sink};

pub(super) const NULL_ARGUMENT: Error = Error::BadArgument("a pointer that is required is NULL");

pub(super) fn check_array<T>(start: *const T, len: usize) -> Result<()> {
    if len > 0 && start.is_null() {
        Err(Error::BadArgument("a buffer is NULL, and its length is not 0"))
    } else if len > isize::MAX as usize / size_of::<T>() || (len > 0 && !start.is_aligned()) {
        Err(Error::BadArgument("a buffer is misaligned or impossibly long"))
    } else {
        Ok(())
    }
}

/// Fails unless `place` could be that of one of the caller's structs.
pub(super) fn check_struct<T>(place: *const T) -> Result<()> {
    if place.is_null() {
        Err(NULL_ARGUMENT)
    } else if !place.is_aligned() {
        Err(Error::BadArgument("a struct is misaligned"))
    } else {
        Ok(())
    }
}

/// # Safety
///
/// Unless it is null, `start` points to `len` items that do not change while the slice is in use.
pub(super) unsafe fn input<'a, T>(start: *const T, len: usize) -> Result<&'a [T]> {
    check_array(start, len)?;
    // SAFETY: the pointer is checked, and the caller vouches for what it points to.
    Ok(if len == 0 { &[] } else { unsafe { slice::from_raw_parts(start, len) } })
}

/// A place for one result, which may be uninitialised.
pub(super) struct Out<T>(*mut T);

impl<T: Default> Out<T> {
    /// Sets the place to zero, so that it is never left unset.
    ///
    /// # Safety
    ///
    /// Unless it is null, `place` can be written for as long as the value lives.
    pub unsafe fn new(place: *mut T) -> Result<Self> {
        let out = (!place.is_null()).then_some(Self(place)).ok_or(NULL_ARGUMENT)?;
        out.set(T::default());
        Ok(out)
    }

    pub fn set_to(&self, result: Result<T>) -> Result<()> {
        result.map(|value| self.set(value))
    }

    pub fn set(&self, value: T) {
        // SAFETY: `new` has the caller's word that the place can be written.
        unsafe { self.0.write_unaligned(value) };
    }
}

/// Copies `items` to the caller's array, if they all fit.
///
/// # Safety
///
/// Unless it is null, `start` points to room for `capacity` items.
pub(super) unsafe fn copy_out<T>(
    items: impl ExactSizeIterator<Item = T>,
    start: *mut T,
    capacity: usize,
) -> Result<()> {
    check_array(start, capacity)?;
    if items.len() > capacity {
        return Err(Error::OutputTooSmall { needed: items.len() as u64 });
    }
    for (index, item) in items.take(capacity).enumerate() {
        // SAFETY: the index is below the capacity that the caller vouches for.
        unsafe { start.add(index).write(item) };
    }
    Ok(())
}

/// A caller's output buffer. It may be uninitialised, so only the bytes written so far are ever seen.
pub(super) struct Output {
    start: *mut u8,
    capacity: usize,
    len: usize,
}

// SAFETY: it stands for a `&mut` to plain bytes, which any one thread may use.
unsafe impl Send for Output {}

impl Output {
    /// # Safety
    ///
    /// Unless it is null, `start` points to `capacity` bytes that nothing else uses meanwhile.
    pub unsafe fn new(start: *mut c_void, capacity: usize, input: &[u8]) -> Result<Self> {
        let start = if capacity == 0 { ptr::dangling_mut() } else { start.cast::<u8>() };
        check_array(start, capacity)?;
        let output = Self { start, capacity, len: 0 };
        if output.overlaps(input) {
            return Err(Error::BadArgument("the input and the output overlap"));
        }
        Ok(output)
    }

    /// Fails if writing here would change the reference.
    pub fn check_spares(&self, settings: &Settings) -> Result<()> {
        if settings
            .reference
            .and_then(|given| given.bytes())
            .is_some_and(|reference| self.overlaps(reference))
        {
            return Err(Error::BadArgument("the reference and the output overlap"));
        }
        Ok(())
    }

    fn overlaps(&self, bytes: &[u8]) -> bool {
        let (own, other) = (self.start.addr(), bytes.as_ptr().addr());
        own.max(other) < own.saturating_add(self.capacity).min(other.saturating_add(bytes.len()))
    }

    /// Claims the next `len` bytes, which the caller must then write.
    fn claim(&mut self, len: usize) -> Result<*mut u8> {
        if len > self.capacity - self.len {
            return Err(OVERFLOW);
        }
        self.len += len;
        Ok(self.start.wrapping_add(self.len - len))
    }
}

impl Sink for Output {
    fn capacity(&self) -> u64 {
        self.capacity as u64
    }

    fn filled(&self) -> &[u8] {
        // SAFETY: every claimed byte has been written.
        unsafe { slice::from_raw_parts(self.start, self.len) }
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        // SAFETY: the claimed bytes lie in the buffer, which `bytes` cannot be a part of.
        unsafe { self.claim(bytes.len())?.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        Ok(())
    }

    fn grow(&mut self, len: usize) -> Result<&mut [u8]> {
        // SAFETY: the claimed bytes lie in the buffer, and once they are frozen all count as written.
        unsafe {
            freeze(self.claim(len)?, len);
            Ok(slice::from_raw_parts_mut(self.start, self.len))
        }
    }
}

/// Runs `work` on the caller's buffers, and reports the length written or the size that is needed.
///
/// # Safety
///
/// As for [`input`], [`Output::new`] and [`Out::new`].
pub(super) unsafe fn transform(
    (src, src_len): (*const c_void, usize),
    (dst, dst_cap, dst_len): (*mut c_void, usize, *mut usize),
    work: impl FnOnce(&[u8], &mut Output) -> Result<()>,
) -> Result<()> {
    // SAFETY: the caller vouches for all three.
    let (dst_len, src, mut output) = unsafe {
        let (dst_len, src) = (Out::new(dst_len)?, input(src.cast::<u8>(), src_len)?);
        (dst_len, src, Output::new(dst, dst_cap, src)?)
    };
    let result = work(src, &mut output);
    match result {
        Ok(()) => dst_len.set(output.len),
        Err(Error::OutputTooSmall { needed }) => {
            dst_len.set(needed.try_into().unwrap_or(usize::MAX))
        }
        Err(_) => {}
    }
    result
}
