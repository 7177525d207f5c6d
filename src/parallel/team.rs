//! The ways to share out work: a list of jobs, and two things at once.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::pool::{NO_OFFER, Offer, Pool};
use crate::error::{Error, Result};
use crate::workspace::Spares;

/// Coding fewer bytes than this takes less time than starting a thread.
const WORTHWHILE: usize = 64 << 10;

/// The threads that some work may use, the present one among them.
#[derive(Clone, Copy)]
pub struct Team<'a> {
    pool: Option<&'a Pool<'a>>,
    /// The offer that the present job belongs to.
    offer: u64,
    /// The buffers and coders that its threads reuse.
    pub spares: Spares<'a>,
}

impl Team<'_> {
    /// The present thread and no other.
    pub const ALONE: Team<'static> = Team { pool: None, offer: NO_OFFER, spares: Spares(None) };

    /// Runs `work` with a team of at most `threads`. This thread calls `poll` now and then while it
    /// waits for the others.
    pub fn scope<T>(threads: usize, poll: &(dyn Fn() + Sync), work: impl FnOnce(&Team) -> T) -> T {
        if threads <= 1 {
            return work(&Team::ALONE);
        }
        Pool::scope(threads, poll, |pool| work(&Team { pool: Some(pool), ..Team::ALONE }))
    }

    /// This team, with these spares.
    pub fn with_spares<'s>(&'s self, spares: Spares<'s>) -> Team<'s> {
        Team { spares, ..*self }
    }

    /// The most threads that work at once.
    pub fn size(&self) -> usize {
        self.pool.map_or(1, |pool| pool.size)
    }

    /// This team if `is_shared`, and else the present thread alone.
    pub fn only_if(&self, is_shared: bool) -> Self {
        Self { pool: self.pool.filter(|_| is_shared), ..*self }
    }

    /// This team, unless work on `len` bytes is too little to share.
    pub fn for_len(&self, len: usize) -> Self {
        self.only_if(len >= WORTHWHILE)
    }

    /// Runs `work` on every job, starting them in order. After an error no further job starts, and the
    /// error of the earliest failed job is returned.
    pub fn for_each<J: Send>(
        &self,
        jobs: &mut [J],
        work: impl Fn(&mut J, &Team) -> Result<()> + Sync,
    ) -> Result<()> {
        let (Some(_), [first, others @ ..]) = (self.pool.filter(|_| jobs.len() > 1), &mut *jobs)
        else {
            return jobs.iter_mut().try_for_each(|job| work(job, self));
        };
        // The first job is often the longest, and this thread is the one that is already running.
        self.beside(|team| work(first, team), others, &work)
    }

    /// Runs `own` on this thread and `other` on any. If both fail, the error is that of `own`.
    pub fn join(
        &self,
        own: impl FnOnce(&Team) -> Result<()>,
        other: impl FnOnce(&Team) -> Result<()> + Send,
    ) -> Result<()> {
        self.beside(own, &mut [Some(other)], &|other, team| {
            other.take().map_or(Ok(()), |other| other(team))
        })
    }

    /// [`Self::for_each`], after a first job that runs on this thread.
    fn beside<J: Send>(
        &self,
        own: impl FnOnce(&Team) -> Result<()>,
        jobs: &mut [J],
        work: &(dyn Fn(&mut J, &Team) -> Result<()> + Sync),
    ) -> Result<()> {
        if self.pool.is_none() {
            return own(self).and_then(|()| jobs.iter_mut().try_for_each(|job| work(job, self)));
        }
        let count = jobs.len();
        let list = Mutex::new(List { waiting: (1..).zip(jobs), left: count, failure: None });
        let run = |team: &Team| {
            let (next, has_failed) = {
                let mut list = lock(&list);
                (list.waiting.next(), list.failure.is_some())
            };
            let Some((index, job)) = next else { return };
            let result = if has_failed {
                Ok(())
            } else {
                guarded(
                    #[inline(never)]
                    || work(job, team),
                )
            };
            let mut list = lock(&list);
            list.note(index, result);
            list.left -= 1;
        };
        self.offer(&run, |offer, team| {
            offer.inspect(|offer| offer.add(count));
            let result = own(team);
            lock(&list).note(0, result);
            match offer {
                Some(offer) => offer.help_until(|| lock(&list).left == 0),
                None => (0..count).for_each(|_| run(team)),
            }
        });
        let failure = lock(&list).failure;
        failure.map_or(Ok(()), |(_, error)| Err(error))
    }

    /// Offers `run` to the other threads, if there are any, while `own` runs.
    pub(super) fn offer<T>(
        &self,
        run: &(dyn Fn(&Team) + Sync),
        own: impl FnOnce(Option<&Offer>, &Team) -> T,
    ) -> T {
        let Some(pool) = self.pool else { return own(None, self) };
        pool.offer(self.offer, &|offer| run(&Team { offer, ..*self }), |offer| own(offer, self))
    }
}

/// The jobs of one call, and their progress.
struct List<I> {
    waiting: I,
    /// How many have not ended.
    left: usize,
    /// The earliest failed job, and its error.
    failure: Option<(usize, Error)>,
}

impl<I> List<I> {
    fn note(&mut self, index: usize, result: Result<()>) {
        if let Err(error) = result {
            let earlier = self.failure.filter(|&(earlier, _)| earlier < index);
            self.failure = earlier.or(Some((index, error)));
        }
    }
}

/// Turns a panic into an error, since it must not unwind through the pool.
pub(super) fn guarded<T>(job: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or(Err(Error::Internal("a job panicked")))
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
