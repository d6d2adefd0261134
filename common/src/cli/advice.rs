//! Naming the tool or flag that would do better on the input at hand.
//!
//! A front end leaves its advice here before the work begins. The advice is printed at most once:
//! when the work turns out slow, or else when it is stopped.

use std::io::{self, IsTerminal};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::Context;
use crate::switched::Scenario;
use crate::work::warn_in_passing;

/// After so long, somebody who waits at a terminal is glad to hear of a quicker way.
const SLOW_ON_A_TERMINAL: Duration = Duration::from_secs(3);

/// Scripts and batch jobs are more patient, and their logs should not change with every load.
const SLOW_ELSEWHERE: Duration = Duration::from_secs(10);

/// With fewer faults than this in a run, nearly all failures take so few that they can be listed.
const FEW_FAULTS: f64 = 0.05;

/// Advice that has not been printed yet.
struct Pending {
    text: String,
    /// From this moment on the work counts as slow. There is none once the work is over.
    due: Option<Instant>,
}

static PENDING: Mutex<Option<Pending>> = Mutex::new(None);

fn pending() -> MutexGuard<'static, Option<Pending>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Context {
    /// Says what would do better, in case the work that begins now is slow or is stopped.
    pub fn advise(&self, text: impl Into<String>) {
        let patience = if io::stderr().is_terminal() {
            SLOW_ON_A_TERMINAL
        } else {
            SLOW_ELSEWHERE
        };
        *pending() = Some(Pending {
            text: text.into(),
            due: Some(Instant::now() + patience),
        });
    }

    /// Advises the tool that suits a switched scenario which is too large for an exact method.
    pub fn advise_for_large(&self, scenario: &Scenario) {
        self.advise(if scenario.expected_faults() < FEW_FAULTS {
            "faults are rare in this scenario, so explore-hot --relative 0.01 should be quicker"
        } else {
            "faults are common in this scenario, so mc-sim should be quicker"
        });
    }
}

/// Prints the advice if its work has been going on for long.
pub(super) fn give_if_slow() {
    let now = Instant::now();
    let advice = pending().take_if(|advice| advice.due.is_some_and(|due| due <= now));
    if let Some(advice) = advice {
        warn_in_passing(format_args!("this is taking long; {}", advice.text));
    }
}

/// Prints the advice, unless there is none or it has been printed.
pub(super) fn give() {
    let advice = pending().take();
    if let Some(advice) = advice {
        warn_in_passing(advice.text);
    }
}

/// Keeps the advice from being given for slowness, since the work is over. A reader that is slow to
/// take the output is not the tool's fault.
pub(super) fn end_work() {
    if let Some(advice) = &mut *pending() {
        advice.due = None;
    }
}
