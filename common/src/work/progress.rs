//! A progress bar on standard error: only on a terminal, and only for work that takes a while.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const SHOW_AFTER: Duration = Duration::from_millis(300);
const TICKS: u64 = 1000;

/// The bar on screen, if any, so that warnings can be printed above it.
static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn shown() -> MutexGuard<'static, Option<ProgressBar>> {
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn above_bar(print: impl FnOnce()) {
    match &*shown() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Whether some work owns the bar. Work within it, or beside it, shows none.
static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// The bar goes when this is dropped.
pub struct Progress {
    activity: &'static str,
    /// `None` where no bar is wanted.
    started: Option<Instant>,
}

impl Progress {
    pub fn new(activity: &'static str) -> Self {
        static IS_SEEN: LazyLock<bool> = LazyLock::new(|| io::stderr().is_terminal());
        let wanted = *IS_SEEN && !super::warning::is_quiet() && !IS_TAKEN.swap(true, Relaxed);
        Self {
            activity,
            started: wanted.then(Instant::now),
        }
    }

    /// Shows that the share `done` of the work is over. `note` is called only if it will be seen.
    pub fn update(&self, done: f64, note: impl FnOnce() -> String) {
        let Some(elapsed) = self
            .started
            .map(|start| start.elapsed())
            .filter(|&time| time > SHOW_AFTER)
        else {
            return;
        };
        let mut shown = shown();
        let bar = shown.get_or_insert_with(|| {
            let style = ProgressStyle::with_template(
                "{prefix} {bar:30} {percent:>3}% {elapsed} {wide_msg}",
            );
            ProgressBar::new(TICKS)
                .with_style(style.expect("the template is valid"))
                .with_prefix(self.activity)
                .with_elapsed(elapsed)
        });
        bar.set_position((done * TICKS as f64) as u64);
        bar.set_message(note());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.started.is_some() {
            shown().take().inspect(|bar| bar.finish_and_clear());
            IS_TAKEN.store(false, Relaxed);
        }
    }
}
