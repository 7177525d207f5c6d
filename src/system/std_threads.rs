//! The standard library's threads, for systems without POSIX threads.
#![allow(unsafe_code)]

use std::thread;

use super::Serve;

/// Tells threads apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ThreadId(thread::ThreadId);

impl ThreadId {
    pub fn current() -> Self {
        Self(thread::current().id())
    }
}

/// A thread that has started.
pub struct Thread(thread::JoinHandle<()>);

impl Thread {
    /// `None` if the system refuses.
    ///
    /// # Safety
    /// The thread must be joined while `shared` lives.
    pub unsafe fn start<S: Serve>(shared: &S) -> Option<Self> {
        // SAFETY: the caller joins it in time.
        unsafe { thread::Builder::new().spawn_unchecked(|| shared.serve_all()) }.ok().map(Self)
    }

    pub fn join(self) {
        let _ = self.0.join();
    }
}
