//! Reports progress to the caller's callback, and carries its wish to stop to every thread.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};
use crate::parallel::{self, Worker};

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
        if worker == Worker::Caller && !self.cancelled.load(Relaxed) {
            let finished = self.span.start + (self.span.end - self.span.start) * done / self.work;
            self.cancelled.fetch_or(report(self.callback, finished).is_err(), Relaxed);
        }
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// [`parallel::for_each`] for jobs that advance this meter. The callback is still heard, and can
    /// still cancel, while the caller's thread waits for the others.
    pub fn for_each<J: Send>(
        &self,
        threads: usize,
        jobs: &mut [J],
        work: impl Fn(&mut J, Worker) -> Result<()> + Sync,
    ) -> Result<()> {
        parallel::for_each_polling(threads, jobs, work, || self.advance(0, Worker::Caller))
    }
}

/// Tells the callback, if there is one, that `finished` bytes are done.
pub fn report(callback: Option<Callback>, finished: u64) -> Result<()> {
    match callback {
        Some(callback) if callback.report(finished).is_break() => Err(Error::Cancelled),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_caller_that_only_waits_still_reports_and_cancels() {
        let stop = |finished| {
            if finished > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let (meter, both) = (Meter::new(Some(&stop), 0..10_000, 10_000), Barrier::new(2));
        let mut cut_short = [false; 2];
        let result = meter.for_each(2, &mut cut_short, |cut_short, worker| {
            both.wait();
            if worker == Worker::Spawned {
                *cut_short = (0..10_000).any(|_| {
                    std::thread::sleep(Duration::from_millis(1));
                    meter.advance(1, worker).is_err()
                });
            }
            Ok(())
        });
        assert_eq!((result, cut_short), (Err(Error::Cancelled), [false, true]));
    }
}
