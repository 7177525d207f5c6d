//! Reports progress to the caller's callback, and passes its cancellation on to every thread.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};
use crate::parallel::{Team, ThreadId};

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
pub type Tick<'a> = &'a (dyn Fn(usize) -> Result<()> + Sync);

/// The progress of one call. Any thread may advance it, and only the calling thread runs the callback.
pub struct Meter<'a> {
    callback: Option<Callback<'a>>,
    caller: ThreadId,
    /// The uncompressed bytes.
    finished: AtomicU64,
    cancelled: AtomicBool,
}

impl<'a> Meter<'a> {
    /// A meter that starts at `finished`, made on the caller's thread.
    pub fn new(callback: Option<Callback<'a>>, finished: u64) -> Self {
        let (caller, cancelled) = (ThreadId::current(), AtomicBool::new(false));
        Self { callback, caller, finished: finished.into(), cancelled }
    }

    /// Runs `work` with a team. The callback is still polled while this thread waits for the others,
    /// and they see a cancellation at their next tick.
    pub fn with_team<T>(&self, threads: usize, work: impl FnOnce(&Team) -> T) -> T {
        Team::scope(threads, &|| _ = self.advance(0), work)
    }

    /// Counts `len` more bytes as finished.
    pub fn advance(&self, len: u64) -> Result<()> {
        let finished = self.finished.fetch_add(len, Relaxed) + len;
        if !self.cancelled.load(Relaxed)
            && ThreadId::current() == self.caller
            && report(self.callback, finished).is_err()
        {
            self.cancel();
        }
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Makes every job stop at its next tick.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Runs `work` on a block of `len` bytes. The block counts as finished in proportion to the part of
    /// its `residual` that has been ticked off, and in full at the end.
    pub fn block<T>(
        &self,
        len: usize,
        residual: usize,
        work: impl FnOnce(Tick) -> Result<T>,
    ) -> Result<T> {
        let (done, residual) = (AtomicU64::new(0), residual.max(1) as u64);
        let share = |done: u64| len as u64 * done.min(residual) / residual;
        let tick = |more: usize| {
            let before = done.fetch_add(more as u64, Relaxed);
            self.advance(share(before + more as u64) - share(before))
        };
        let value = work(&tick)?;
        tick(residual as usize).map(|()| value)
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
        let (both, mut cut_short) = (Barrier::new(2), false);
        let meter = Meter::new(Some(&stop), 0);
        let result = meter.with_team(2, |team| {
            let work = |_: &Team| {
                both.wait();
                cut_short = (0..10_000).any(|_| {
                    std::thread::sleep(Duration::from_millis(1));
                    meter.advance(1).is_err()
                });
                meter.advance(0)
            };
            team.join(
                |_| {
                    both.wait();
                    Ok(())
                },
                work,
            )
        });
        assert_eq!((result, cut_short), (Err(Error::Cancelled), true));
    }
}
