//! Turns the limits on time and memory, and Ctrl-C, into the stop flag of a [`Budget`].
//!
//! Until an engine promises to poll that flag there are no bounds worth printing, and the tool may
//! be blocked on a pipe, so the watchdog ends the process itself. A second Ctrl-C always does.
//! The watchdog also shows that a long job is alive, whether or not its engine reports progress.

use std::time::{Duration, Instant};
use std::{process, thread};

use super::flags::CommonFlags;
use super::{Exit, advice};
use crate::work::{self, Budget, MemoryLimit, Stop, progress};

/// The time between two looks at the clock and at the memory in use.
const WATCH_EVERY: Duration = Duration::from_millis(10);

/// The time between two signs of life.
const SHOW_LIFE_EVERY: Duration = Duration::from_millis(200);

/// A signal this soon after the first is no second Ctrl-C. The program `timeout` sends one to the
/// process, and one to its group.
const ECHO: Duration = Duration::from_millis(200);

/// The budget that the flags allow, watched from here on.
pub(super) fn watched_budget(flags: &CommonFlags) -> Budget {
    let threads = match flags.threads {
        Some(threads) => usize::from(threads),
        None => thread::available_parallelism().map_or(1, usize::from),
    };
    let budget = Budget::new(
        threads,
        MemoryLimit::new(flags.memory_limit),
        flags.time_limit,
    );
    watch_ctrl_c(budget.clone());
    watch_limits(budget.clone(), flags.time_limit);
    show_signs_of_life();
    budget
}

/// Starts a thread that keeps the progress line moving, and gives advice once the work is slow. It
/// is not the thread of the limits, since standard error may block.
fn show_signs_of_life() {
    thread::spawn(|| {
        loop {
            thread::sleep(SHOW_LIFE_EVERY);
            progress::tick();
            advice::give_if_slow();
        }
    });
}

/// Makes the first Ctrl-C stop the budget, and the second end the process.
fn watch_ctrl_c(budget: Budget) {
    let mut first_signal = None;
    // Without a handler Ctrl-C still ends the tool, only without the bounds.
    let _ = ctrlc::set_handler(move || {
        if first_signal.get_or_insert_with(Instant::now).elapsed() > ECHO {
            abandon(Stop::Interrupt);
        }
        budget.raise(Stop::Interrupt, || abandon(Stop::Interrupt));
    });
}

/// Starts a thread that stops the budget once its time or its memory is used up.
fn watch_limits(budget: Budget, time_limit: Option<Duration>) {
    let started = Instant::now();
    thread::spawn(move || {
        let stop = loop {
            thread::sleep(WATCH_EVERY);
            if time_limit.is_some_and(|limit| started.elapsed() >= limit) {
                break Stop::Time;
            }
            if budget.free_memory() == 0 {
                break Stop::Memory;
            }
        };
        budget.raise(stop, || abandon(stop));
    });
}

/// Ends the process without a result.
fn abandon(stop: Stop) -> ! {
    progress::pause();
    work::say(format_args!("stopped by {stop} before there was a result"));
    advice::give();
    process::exit(Exit::Stopped as i32)
}
