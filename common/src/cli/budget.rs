//! Time, memory, threads and Ctrl-C.
//!
//! A watchdog thread turns the limits and Ctrl-C into one flag. Until an engine promises to poll that
//! flag there are no bounds worth printing, and the tool may be blocked on a pipe, so the watchdog
//! ends the process itself. A second Ctrl-C always does.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, process, thread};

use serde::{Deserialize, Serialize};

use super::memory::Limit;
use super::{CommonFlags, Exit};

const WATCH_EVERY: Duration = Duration::from_millis(10);

/// A signal this soon after the first is no second Ctrl-C. `timeout` sends one to the process, and one to its group.
const ECHO: Duration = Duration::from_millis(200);

/// Why work ended before its answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stop {
    Time = 1,
    Memory,
    Interrupt,
    /// The engine's own limit on work that shows no sign of ending.
    Effort,
    /// `--merge` was not given all parts.
    Missing,
}

impl Stop {
    /// The word in a record's `stopped` field.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Time => "time-limit",
            Self::Memory => "memory-limit",
            Self::Interrupt => "interrupt",
            Self::Effort => "effort-limit",
            Self::Missing => "missing-parts",
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Time => "the time limit",
            Self::Memory => "the memory limit",
            Self::Interrupt => "Ctrl-C",
            Self::Effort => "the effort limit",
            Self::Missing => "missing parts",
        })
    }
}

#[derive(Default)]
struct Signal {
    /// 0, or the first [`Stop`].
    stop: AtomicU8,
    /// Held while the process is being ended, so that no output starts meanwhile.
    graceful: Mutex<bool>,
}

impl Signal {
    fn raise(&self, stop: Stop) {
        let graceful = self.graceful.lock().unwrap_or_else(PoisonError::into_inner);
        if !*graceful {
            abandon(stop);
        }
        let _ = self.stop.compare_exchange(0, stop as u8, Relaxed, Relaxed);
    }
}

fn abandon(stop: Stop) -> ! {
    super::say(format_args!("stopped by {stop} before there was a result"));
    process::exit(Exit::Stopped as i32)
}

/// What an engine may spend.
pub struct Budget {
    threads: usize,
    memory: Limit,
    time: Option<Duration>,
    signal: Arc<Signal>,
}

impl Budget {
    /// A budget that nothing watches, for tests of engines.
    pub fn unwatched(threads: usize) -> Self {
        Self {
            threads,
            memory: Limit::NONE,
            time: None,
            signal: Arc::default(),
        }
    }

    pub(super) fn watch(flags: &CommonFlags) -> Self {
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        let budget = Self {
            threads: flags.threads.map_or_else(cores, usize::from),
            memory: Limit::new(flags.memory_limit),
            time: flags.time_limit,
            signal: Arc::default(),
        };
        let (signal, mut first) = (Arc::clone(&budget.signal), None::<Instant>);
        // Without a handler Ctrl-C still ends the tool, only without the bounds.
        let _ = ctrlc::set_handler(move || {
            match first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                true => abandon(Stop::Interrupt),
                false => signal.raise(Stop::Interrupt),
            }
        });
        let (signal, time, memory) = (Arc::clone(&budget.signal), budget.time, budget.memory);
        let started = Instant::now();
        thread::spawn(move || {
            let stop = loop {
                thread::sleep(WATCH_EVERY);
                if time.is_some_and(|limit| started.elapsed() >= limit) {
                    break Stop::Time;
                }
                if memory.free() == 0 {
                    break Stop::Memory;
                }
            };
            signal.raise(stop);
        });
        budget
    }

    /// Promises that the caller polls [`Self::stopped`] from here on and then prints what it has.
    pub fn stop_gracefully(&self) {
        *self
            .signal
            .graceful
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = true;
    }

    /// Cheap enough for inner loops.
    #[inline]
    pub fn stopped(&self) -> Option<Stop> {
        match self.signal.stop.load(Relaxed) {
            0 => None,
            code => [Stop::Time, Stop::Memory, Stop::Interrupt]
                .into_iter()
                .find(|&stop| stop as u8 == code),
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The same limits, for work that gets only some of the threads.
    pub(crate) fn with_threads(&self, threads: usize) -> Self {
        Self {
            threads,
            signal: Arc::clone(&self.signal),
            ..*self
        }
    }

    pub fn has_time_limit(&self) -> bool {
        self.time.is_some()
    }

    /// The bytes that the process may still take.
    pub fn free_memory(&self) -> usize {
        self.memory.free()
    }
}
