//! The caller's storage, behind its callbacks.

use std::ffi::{c_int, c_void};
use std::time::Duration;
use std::{io, mem, ptr, thread};

use super::buffers::check_struct;
use crate::error::{Error, Result};
use crate::memory;
use crate::storage::{Source, Storage};

/// A file, or whatever else holds bytes. The library copies this struct, and calls its functions with
/// `user`, on the calling thread and only from within the calls that use the storage. They must not use
/// the context, throw, jump out, or let the thread exit or be cancelled. A failure of one gives
/// LZLFS_IO_ERROR, but see lzlfs_recover.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct lzlfs_storage {
    pub user: *mut c_void,
    /// The number of bytes that it holds now. An append does not update this, so set it again after one.
    pub size: u64,
    /// As pread: returns how many bytes it read, 0 only at the end, or a negative number.
    pub read: Option<
        unsafe extern "C-unwind" fn(
            user: *mut c_void,
            dst: *mut c_void,
            len: usize,
            offset: u64,
        ) -> i64,
    >,
    /// As pwrite, always at the end. A long batch reads its bytes back before it syncs. Only appending
    /// needs this and the next two.
    pub write: Option<
        unsafe extern "C-unwind" fn(
            user: *mut c_void,
            src: *const c_void,
            len: usize,
            offset: u64,
        ) -> i64,
    >,
    /// As fsync: returns 0 once all that was written would survive a power failure.
    pub sync: Option<unsafe extern "C-unwind" fn(user: *mut c_void) -> c_int>,
    /// As ftruncate: returns 0 once the bytes from `size` on are gone.
    pub truncate: Option<unsafe extern "C-unwind" fn(user: *mut c_void, size: u64) -> c_int>,
}

/// A copy of the caller's struct, whose functions the caller has vouched for.
pub(super) struct Callbacks(lzlfs_storage);

// SAFETY: the pointer is only handed back to the callbacks, and only on the calling thread.
unsafe impl Sync for Callbacks {}

impl Callbacks {
    /// # Safety
    ///
    /// Unless it is null, `storage` points to a struct whose functions do what the header says.
    pub unsafe fn new(storage: *const lzlfs_storage, appends: bool) -> Result<Self> {
        check_struct(storage)?;
        // SAFETY: the pointer is checked, and the caller vouches for what it points to.
        let storage = unsafe { *storage };
        let writes =
            storage.write.is_some() && storage.sync.is_some() && storage.truncate.is_some();
        if storage.read.is_none() || (appends && !writes) {
            return Err(Error::BadArgument("the storage lacks a function that is required"));
        }
        Ok(Self(storage))
    }
}

/// Calls a function of the storage, if it has it.
///
/// Before 3.14, Python ends a daemon thread with `pthread_exit` if it runs while the interpreter exits.
/// Unwinding from there through the library would abort the process, so the thread stops here instead.
pub(super) fn call<F, T>(function: Option<F>, with: impl FnOnce(F) -> T) -> Option<T> {
    struct SleepOnUnwind;
    impl Drop for SleepOnUnwind {
        fn drop(&mut self) {
            loop {
                thread::sleep(Duration::from_secs(3600));
            }
        }
    }
    let guard = SleepOnUnwind;
    let result = function.map(with);
    mem::forget(guard);
    result
}

fn count(result: Option<i64>, most: usize) -> io::Result<usize> {
    let count = result.and_then(|count| usize::try_from(count).ok());
    count.filter(|&count| count <= most).ok_or(io::ErrorKind::Other.into())
}

fn success(result: Option<c_int>) -> io::Result<()> {
    if result == Some(0) { Ok(()) } else { Err(io::ErrorKind::Other.into()) }
}

impl Source for Callbacks {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, len) = (buffer.as_mut_ptr().cast(), buffer.len());
        // SAFETY: the caller gave this function to be called so, and the buffer has `len` bytes.
        count(call(self.0.read, |read| unsafe { read(self.0.user, start, len, offset) }), len)
    }
}

impl Storage for Callbacks {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<usize> {
        let (start, len) = (bytes.as_ptr().cast(), bytes.len());
        // SAFETY: as for reading.
        count(call(self.0.write, |write| unsafe { write(self.0.user, start, len, offset) }), len)
    }

    fn sync(&self) -> io::Result<()> {
        // SAFETY: as for reading.
        success(call(self.0.sync, |sync| unsafe { sync(self.0.user) }))
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        // SAFETY: as for reading.
        success(call(self.0.truncate, |truncate| unsafe { truncate(self.0.user, size) }))
    }
}

/// A value on the heap, where it stays while the context moves or changes, so that other parts of the
/// context can borrow it.
pub(super) struct Anchored<T>(Vec<T>);

impl<T> Anchored<T> {
    pub fn new(value: T) -> Result<Self> {
        memory::collect([value]).map(Self)
    }

    /// # Safety
    ///
    /// What is returned is not used once this is dropped.
    pub unsafe fn borrow<'a>(&self) -> &'a T {
        // SAFETY: the vector has one item, which never moves.
        unsafe { &*ptr::from_ref(&self.0[0]) }
    }

    pub fn get_mut(&mut self) -> &mut T {
        &mut self.0[0]
    }
}
