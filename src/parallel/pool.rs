//! The threads of one call, and the list of *offers* that they take work from.
//!
//! An offer is a function and a count of how many more times it is to be called. Threads start when
//! there is first work for them. An idle thread serves the oldest offer, whose jobs are the longest.
//! The owner of an offer serves only that offer and its descendants, so it is never busy with other
//! work when its own is finished, and no thread holds the memory of two unrelated jobs.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::system::{Serve, Thread, ThreadId};

/// How often the caller's thread polls while it waits for the others.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// A sleeping thread takes about this long to wake, so a thread spins for this long after a job before it sleeps.
const SPIN: Duration = Duration::from_micros(100);

/// More idle threads than this go to sleep at once, so that their spinning does not grow with their number.
const MOST_SPINNING: usize = 2;

/// Offers are numbered from 1, so this is the parent of the caller's top-level offers.
pub const NO_OFFER: u64 = 0;

/// Runs one job of the offer with this number. It must not panic.
pub type Run<'a> = &'a (dyn Fn(u64) + Sync);

struct Entry {
    id: u64,
    /// The offer whose job made this one.
    parent: u64,
    /// It is valid for as long as the entry is listed.
    run: Run<'static>,
    waiting: usize,
    running: usize,
}

#[derive(Default)]
struct State {
    /// The oldest first.
    entries: Vec<Entry>,
    last_id: u64,
    threads: Vec<Thread>,
    /// The started threads that have no job.
    idle: usize,
    /// Those of them that spin, and so need not be woken.
    spinning: usize,
    is_closing: bool,
}

impl State {
    fn entry(&mut self, id: u64) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.id == id)
    }

    /// The oldest offer with a waiting job that is `root` or descends from it.
    fn next_under(&self, root: u64) -> Option<usize> {
        let parent = |id: &u64| self.entries.iter().find(|it| it.id == *id).map(|it| it.parent);
        self.entries.iter().position(|entry| {
            entry.waiting > 0 && std::iter::successors(Some(entry.id), parent).any(|id| id == root)
        })
    }
}

pub struct Pool<'a> {
    /// The most threads, the caller's included.
    pub size: usize,
    caller: ThreadId,
    poll: &'a (dyn Fn() + Sync),
    state: Mutex<State>,
    /// The owners of offers sleep on the first, and all wake at every change. Idle threads sleep on the second,
    /// and only as many wake as there are new jobs.
    changed: Condvar,
    has_jobs: Condvar,
    /// Counts the changes, for the threads that spin without the lock.
    changes: AtomicU32,
}

impl<'a> Pool<'a> {
    /// Runs `work` with a pool, and then ends its threads. `poll` is called on this thread.
    pub fn scope<T>(size: usize, poll: &'a (dyn Fn() + Sync), work: impl FnOnce(&Self) -> T) -> T {
        /// Joins the threads even if `work` unwinds.
        struct Closer<'p, 'a>(&'p Pool<'a>);

        impl Drop for Closer<'_, '_> {
            fn drop(&mut self) {
                let mut state = self.0.lock();
                state.is_closing = true;
                let threads = std::mem::take(&mut state.threads);
                drop(state);
                if !threads.is_empty() {
                    self.0.notify();
                    self.0.has_jobs.notify_all();
                }
                threads.into_iter().for_each(Thread::join);
            }
        }

        let (caller, (state, changed, has_jobs, changes)) =
            (ThreadId::current(), Default::default());
        let pool = Self { size, caller, poll, state, changed, has_jobs, changes };
        work(Closer(&pool).0)
    }

    /// Offers `run` for as long as `own` takes, and until the calls that have started by then are over.
    /// `own` gets `None` if there is no memory for an offer.
    pub fn offer<T>(&self, parent: u64, run: Run, own: impl FnOnce(Option<&Offer>) -> T) -> T {
        let mut state = self.lock();
        if state.entries.try_reserve(1).is_err() {
            drop(state);
            return own(None);
        }
        state.last_id += 1;
        let id = state.last_id;
        // SAFETY: only the lifetime changes. The offer below is dropped before this function ends, even
        // if it unwinds, and that removes the entry once no thread is in `run`.
        let run = unsafe { std::mem::transmute::<Run, Run<'static>>(run) };
        state.entries.push(Entry { id, parent, run, waiting: 0, running: 0 });
        drop(state);
        own(Some(&Offer { pool: self, id }))
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn notify(&self) {
        self.changes.fetch_add(1, Relaxed);
        self.changed.notify_all();
    }

    /// Runs the jobs of the offer `root` and its descendants until `is_done`. If `root` is [`NO_OFFER`],
    /// that means all jobs. With `polls` set, it calls the caller's callback and so may unwind.
    fn serve(
        &self,
        root: u64,
        polls: bool,
        is_done: &dyn Fn(&mut State) -> bool,
    ) -> MutexGuard<'_, State> {
        let is_free = usize::from(root == NO_OFFER);
        let (mut state, mut polled) = (self.lock(), Instant::now());
        let mut spin_until = polled + SPIN;
        while !is_done(&mut state) {
            let changes = self.changes.load(Relaxed);
            if let Some(index) = state.next_under(root) {
                state.idle -= is_free;
                let entry = &mut state.entries[index];
                (entry.waiting, entry.running) = (entry.waiting - 1, entry.running + 1);
                let (id, run) = (entry.id, entry.run);
                drop(state);
                run(id);
                state = self.lock();
                state.idle += is_free;
                state.entry(id).into_iter().for_each(|entry| entry.running -= 1);
                self.notify();
                spin_until = Instant::now() + SPIN;
            } else if Instant::now() < spin_until && state.spinning < MOST_SPINNING {
                state.spinning += is_free;
                drop(state);
                while self.changes.load(Relaxed) == changes && Instant::now() < spin_until {
                    std::hint::spin_loop();
                }
                state = self.lock();
                state.spinning -= is_free;
            } else if !polls {
                let event = if root == NO_OFFER { &self.has_jobs } else { &self.changed };
                state = event.wait(state).unwrap_or_else(PoisonError::into_inner);
            } else if let Some(left) = POLL_INTERVAL.checked_sub(polled.elapsed()) {
                let waited = self.changed.wait_timeout(state, left);
                state = waited.unwrap_or_else(PoisonError::into_inner).0;
            } else {
                drop(state);
                (self.poll)();
                (state, polled) = (self.lock(), Instant::now());
            }
        }
        state
    }
}

impl Serve for Pool<'_> {
    fn serve_all(&self) {
        drop(self.serve(NO_OFFER, false, &|state| state.is_closing));
    }
}

/// The owner's end of an offer.
pub struct Offer<'p> {
    pool: &'p Pool<'p>,
    pub id: u64,
}

impl Offer<'_> {
    /// Asks for `count` more calls. If no new thread can be started, the existing threads make them.
    pub fn add(&self, count: usize) {
        let state = &mut *self.pool.lock();
        state.entry(self.id).into_iter().for_each(|entry| entry.waiting += count);
        let waiting: usize = state.entries.iter().map(|entry| entry.waiting).sum();
        for _ in 0..waiting.min(state.idle).saturating_sub(state.spinning).min(count) {
            self.pool.has_jobs.notify_one();
        }
        while state.idle < waiting
            && state.threads.len() + 1 < self.pool.size
            && state.threads.try_reserve(1).is_ok()
        {
            // SAFETY: `Pool::scope` joins the thread before the pool ends.
            let Some(thread) = (unsafe { Thread::start(self.pool) }) else { break };
            state.threads.push(thread);
            state.idle += 1;
        }
        self.pool.notify();
    }

    /// Joins in the work until `is_done`, which is asked again whenever a job ends.
    pub fn help_until(&self, is_done: impl Fn() -> bool) {
        drop(self.pool.serve(self.id, ThreadId::current() == self.pool.caller, &|_| is_done()));
    }
}

impl Drop for Offer<'_> {
    /// It does not poll, since a panic in the caller's callback would end the wait too soon.
    fn drop(&mut self) {
        self.pool.lock().entry(self.id).into_iter().for_each(|entry| entry.waiting = 0);
        let is_over = |state: &mut State| state.entry(self.id).is_none_or(|it| it.running == 0);
        self.pool.serve(self.id, false, &is_over).entries.retain(|entry| entry.id != self.id);
    }
}
