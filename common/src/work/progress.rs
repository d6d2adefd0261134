//! A progress bar on standard error: only on a terminal, and only for work that takes a while.
//!
//! While no engine shows a bar, a spinner stands in for it, so that the terminal is never blank.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// Work that ends sooner shows no bar, which would only flicker.
const SHOW_AFTER: Duration = Duration::from_millis(300);

/// The spinner waits for longer, since most jobs are over or have a bar by then.
const SPIN_AFTER: Duration = Duration::from_millis(800);

/// The number of steps from an empty bar to a full one.
const TICKS: u64 = 1000;

const TEMPLATE: &str = "{prefix} {bar:30} {percent:>3}% {elapsed} {wide_msg}";
const SPINNER_TEMPLATE: &str = "{prefix} {spinner} {elapsed}";

static STDERR_IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stderr().is_terminal());

/// The last line of the terminal. It has a bar, a spinner or nothing.
struct Screen {
    bar: Option<ProgressBar>,
    spinner: Option<ProgressBar>,
    /// Since when the tool has been at work, or `None` while it waits for input or writes output.
    busy_since: Option<Instant>,
}

impl Screen {
    fn remove_spinner(&mut self) {
        if let Some(spinner) = self.spinner.take() {
            spinner.finish_and_clear();
        }
    }

    fn remove_bar(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

static SCREEN: Mutex<Screen> = Mutex::new(Screen {
    bar: None,
    spinner: None,
    busy_since: None,
});

fn screen() -> MutexGuard<'static, Screen> {
    SCREEN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether anybody is there to see progress, and wants to.
fn is_wanted() -> bool {
    *STDERR_IS_TERMINAL && !super::warning::is_quiet()
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid")
}

/// Notes that the tool is at work from now on.
pub(crate) fn resume() {
    screen().busy_since = Some(Instant::now());
}

/// Clears the line, and keeps the spinner away until [`resume`] is called.
pub(crate) fn pause() {
    let mut screen = screen();
    screen.busy_since = None;
    screen.remove_spinner();
    screen.remove_bar();
}

/// Keeps the clock of the bar going or, if there is no bar and the work is long, shows the spinner.
pub(crate) fn tick() {
    if !is_wanted() {
        return;
    }
    let mut screen = screen();
    if let Some(bar) = &screen.bar {
        bar.tick();
    } else if let Some(elapsed) = screen.busy_since.map(|since| since.elapsed())
        && elapsed > SPIN_AFTER
    {
        let spinner = screen.spinner.get_or_insert_with(|| {
            ProgressBar::new_spinner()
                .with_style(style(SPINNER_TEMPLATE))
                .with_prefix("working")
                .with_elapsed(elapsed)
        });
        spinner.tick();
    }
}

/// Calls `print` with the bar taken off the screen, and draws the bar again below its output.
pub(super) fn above_bar(print: impl FnOnce()) {
    let screen = screen();
    match screen.bar.as_ref().or(screen.spinner.as_ref()) {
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
        let owns_bar = is_wanted() && !IS_TAKEN.swap(true, Relaxed);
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
        let mut screen = screen();
        screen.remove_spinner();
        let bar = screen.bar.get_or_insert_with(|| {
            ProgressBar::new(TICKS)
                .with_style(style(TEMPLATE))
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
        screen().remove_bar();
        IS_TAKEN.store(false, Relaxed);
    }
}
