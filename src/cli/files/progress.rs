//! How far the work on a file has come: a bar on a terminal, and a line on request.

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use indicatif::{
    FormattedDuration, HumanBytes, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle,
};

use crate::files::input::Input;
use crate::message::failure::tell;

static CURRENT: Mutex<Weak<Progress>> = Mutex::new(Weak::new());

pub struct Progress {
    /// Counts the uncompressed bytes that are finished. Dropping it erases it.
    bar: ProgressBar,
    input_len: Option<u64>,
    compressing: bool,
    pub read: AtomicU64,
    pub written: AtomicU64,
}

impl Progress {
    /// Becomes what [`tell_current`] speaks of. The bar is drawn only if it is `wanted` and standard error
    /// is a terminal.
    pub fn start(input: &Input, compressing: bool, wanted: bool) -> Arc<Self> {
        Self::of(&input.name, input.len(), compressing, wanted)
    }

    /// The same for any work of this name, on input of this length.
    pub fn of(name: &str, input_len: Option<u64>, compressing: bool, wanted: bool) -> Arc<Self> {
        let progress = Arc::new(Self {
            bar: bar(name, input_len.filter(|_| compressing), wanted),
            input_len,
            compressing,
            read: AtomicU64::new(0),
            written: AtomicU64::new(0),
        });
        *CURRENT.lock().unwrap_or_else(PoisonError::into_inner) = Arc::downgrade(&progress);
        progress
    }

    pub fn set_finished(&self, bytes: u64) {
        self.bar.set_position(bytes);
    }

    /// Prints a line to standard error, clear of the bar.
    pub fn tell(&self, line: impl Display) {
        self.aside(|| tell(line));
    }

    /// Runs what may print to standard error, clear of the bar.
    pub fn aside<T>(&self, work: impl FnOnce() -> T) -> T {
        self.bar.suspend(work)
    }

    fn line(&self) -> String {
        let (read, written) = (self.read.load(Relaxed), self.written.load(Relaxed));
        // Compression reads a whole block before it codes any of it.
        let done = if self.compressing { self.bar.position() } else { read };
        let share = self.input_len.filter(|&len| len > 0).map_or(String::new(), |len| {
            format!("{:.1}%, ", 100.0 * done.min(len) as f64 / len as f64)
        });
        let (name, elapsed) = (self.bar.message(), FormattedDuration(self.bar.elapsed()));
        let [read, written] = [read, written].map(HumanBytes);
        format!("{name}: {share}{read} read, {written} written, {elapsed}")
    }
}

/// Prints a line about the file that is being worked on, if there is one.
pub fn tell_current() {
    let current = CURRENT.lock().unwrap_or_else(PoisonError::into_inner).upgrade();
    if let Some(progress) = current {
        progress.tell(progress.line());
    }
}

fn bar(name: &str, total: Option<u64>, wanted: bool) -> ProgressBar {
    let target = if wanted { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
    let template = match total {
        Some(_) => "{msg} [{wide_bar}] {bytes} of {total_bytes}, {elapsed}",
        None => "{msg} {bytes}, {elapsed}",
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::with_draw_target(total, target)
        .with_style(style.progress_chars("=> "))
        .with_message(name.to_owned())
        .with_finish(ProgressFinish::AndClear)
}
