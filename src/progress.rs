//! Reports progress to the caller's callback, and carries its wish to stop to every thread.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};
use crate::parallel::Worker;

/// Told how many uncompressed bytes are finished; `Break` cancels the work.
pub trait Progress: Sync {
    fn report(&self, finished: u64) -> ControlFlow<()>;
}

impl<F: Fn(u64) -> ControlFlow<()> + Sync> Progress for F {
    fn report(&self, finished: u64) -> ControlFlow<()> {
        self(finished)
    }
}

pub type Callback<'a> = &'a dyn Progress;

/// What a coder calls now and then with the number of bytes that it coded since the last call.
pub type Tick<'a> = &'a dyn Fn(usize) -> Result<()>;

/// The progress through one block, measured by the share of its residual that is coded.
pub struct Meter<'a> {
    callback: Option<Callback<'a>>,
    /// The uncompressed bytes before and after the block.
    span: Range<u64>,
    work: u64,
    done: AtomicU64,
    cancelled: AtomicBool,
}

impl<'a> Meter<'a> {
    pub fn new(callback: Option<Callback<'a>>, span: Range<u64>, work: usize) -> Self {
        let (done, cancelled) = (AtomicU64::new(0), AtomicBool::new(false));
        Self { callback, span, work: work.max(1) as u64, done, cancelled }
    }

    /// Counts `work` more bytes as coded.
    pub fn advance(&self, work: usize, worker: Worker) -> Result<()> {
        let done = (self.done.fetch_add(work as u64, Relaxed) + work as u64).min(self.work);
        if worker == Worker::Caller {
            let finished = self.span.start + (self.span.end - self.span.start) * done / self.work;
            self.cancelled.fetch_or(report(self.callback, finished).is_err(), Relaxed);
        }
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// Tells the callback, if there is one, that `finished` bytes are done.
pub fn report(callback: Option<Callback>, finished: u64) -> Result<()> {
    match callback {
        Some(callback) if callback.report(finished).is_break() => Err(Error::Cancelled),
        _ => Ok(()),
    }
}
