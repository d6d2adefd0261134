//! A progress bar on standard error: only on a terminal, and only for work that takes a while.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// Work that ends sooner shows no bar, which would only flicker.
const SHOW_AFTER: Duration = Duration::from_millis(300);

/// The number of steps from an empty bar to a full one.
const TICKS: u64 = 1000;

const TEMPLATE: &str = "{prefix} {bar:30} {percent:>3}% {elapsed} {wide_msg}";

static STDERR_IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stderr().is_terminal());

/// The bar on screen, if any, so that warnings can be printed above it.
static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn shown() -> MutexGuard<'static, Option<ProgressBar>> {
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `print` with the bar taken off the screen, and draws the bar again below its output.
pub(super) fn above_bar(print: impl FnOnce()) {
    match &*shown() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Whether some work owns the bar. Work within it, or beside it, shows none.
static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// The progress of one piece of work. Its bar leaves the screen when this is dropped.
pub struct Progress {
    activity: &'static str,
    /// When the work began, or `None` if it does not own the bar.
    started: Option<Instant>,
}

impl Progress {
    /// Begins a piece of work. `activity` is the word in front of the bar, such as `sampling`.
    pub fn new(activity: &'static str) -> Self {
        let is_wanted = *STDERR_IS_TERMINAL && !super::warning::is_quiet();
        let owns_bar = is_wanted && !IS_TAKEN.swap(true, Relaxed);
        Self {
            activity,
            started: owns_bar.then(Instant::now),
        }
    }

    /// Shows that the share `done` of the work is over. `note` is called only if it will be seen.
    pub fn update(&self, done: f64, note: impl FnOnce() -> String) {
        let Some(started) = self.started else {
            return;
        };
        let elapsed = started.elapsed();
        if elapsed > SHOW_AFTER {
            self.draw(done, elapsed, note());
        }
    }

    /// Updates the bar, and puts it on the screen if it is not there yet.
    fn draw(&self, done: f64, elapsed: Duration, note: String) {
        let mut shown = shown();
        let bar = shown.get_or_insert_with(|| {
            let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
            ProgressBar::new(TICKS)
                .with_style(style)
                .with_prefix(self.activity)
                .with_elapsed(elapsed)
        });
        bar.set_position((done * TICKS as f64) as u64);
        bar.set_message(note);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.started.is_none() {
            return;
        }
        if let Some(bar) = shown().take() {
            bar.finish_and_clear();
        }
        IS_TAKEN.store(false, Relaxed);
    }
}
