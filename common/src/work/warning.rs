//! Remarks on standard error, each behind the name of the tool.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::progress;

/// The tool in whose name remarks are printed.
struct Speaker {
    tool: String,
    is_quiet: bool,
}

/// A front end sets this once. It stays unset in unit tests, which are therefore quiet.
static SPEAKER: OnceLock<Speaker> = OnceLock::new();

/// Names the tool that is running, and says whether it should keep warnings and progress to itself.
pub(crate) fn speak_as(tool: &str, is_quiet: bool) {
    SPEAKER.get_or_init(|| Speaker {
        tool: tool.to_owned(),
        is_quiet,
    });
}

pub(super) fn is_quiet() -> bool {
    SPEAKER.get().is_none_or(|speaker| speaker.is_quiet)
}

/// How many calls of [`without_warnings`] are under way.
static SILENCERS: AtomicUsize = AtomicUsize::new(0);

/// Does `work`, and drops the warnings that any thread gives meanwhile. This is for reading an input
/// again, or one that the user never sees.
pub fn without_warnings<T>(work: impl FnOnce() -> T) -> T {
    SILENCERS.fetch_add(1, Relaxed);
    let result = work();
    SILENCERS.fetch_sub(1, Relaxed);
    result
}

/// The most warnings that are kept. A sweep may give one at each of a million points.
const MAX_KEPT: usize = 50;

/// The distinct warnings so far, or `None` if they are not being kept.
static KEPT: Mutex<Option<Vec<String>>> = Mutex::new(None);

fn kept() -> MutexGuard<'static, Option<Vec<String>>> {
    KEPT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps the warnings from here on for [`kept_warnings`], even if the tool was told to be quiet.
pub(crate) fn keep_warnings() {
    kept().get_or_insert_default();
}

/// The first distinct warnings since [`keep_warnings`]. If there were more, a last one says so.
pub(crate) fn kept_warnings() -> Vec<String> {
    let mut warnings = kept().clone().unwrap_or_default();
    if let Some(last) = warnings.get_mut(MAX_KEPT) {
        "further warnings are left out".clone_into(last);
    }
    warnings
}

/// Warns of something that bears on the result, as [`warn_in_passing`] does. The warning is also
/// kept for a report, unless the tool is within [`without_warnings`].
pub fn warn(message: impl Display) {
    let message = message.to_string();
    if let Some(kept) = &mut *kept()
        && SILENCERS.load(Relaxed) == 0
        && kept.len() <= MAX_KEPT
        && !kept.contains(&message)
    {
        kept.push(message.clone());
    }
    warn_in_passing(message);
}

/// Prints a warning, unless the tool was told to be quiet or is within [`without_warnings`].
pub(crate) fn warn_in_passing(message: impl Display) {
    if !is_quiet() && SILENCERS.load(Relaxed) == 0 {
        say(format_args!("warning: {message}"));
    }
}

/// Prints a message, even if the tool was told to be quiet.
pub(crate) fn say(message: impl Display) {
    let tool = SPEAKER.get().map_or("nines", |speaker| &speaker.tool);
    progress::above_bar(|| {
        // With standard error closed there is nobody left to tell.
        let _ = writeln!(io::stderr(), "{tool}: {message}");
    });
}
