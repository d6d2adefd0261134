//! The time, memory and threads that an engine may spend, and the flag that tells it to stop.

use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::MemoryLimit;

/// The time between two looks at whether the budget of [`Budget::with_sub_budget`] must stop.
const WATCH_INTERVAL: Duration = Duration::from_millis(5);

/// The code of a signal whose turn is over. It reads as the time limit, but is taken back.
const END_OF_TURN: u8 = u8::MAX;

/// Why work ended before its answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stop {
    Time = 1,
    Memory,
    Interrupt,
    /// The engine reached its own limit on work that shows no sign of ending.
    Effort,
    /// A merge was not given all parts of its job.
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

/// What all copies of a budget share.
#[derive(Default)]
struct Signal {
    /// The first [`Stop`] that was raised, or else [`END_OF_TURN`] or 0.
    stop: AtomicU8,
    /// Whether an engine has promised to poll `stop`.
    is_polled: Mutex<bool>,
}

/// What an engine may spend. Its copies stop together.
#[derive(Clone)]
pub struct Budget {
    threads: usize,
    memory: MemoryLimit,
    /// The time limit, if there is one.
    time: Option<Duration>,
    /// When that time began.
    started: Instant,
    signal: Arc<Signal>,
}

impl Budget {
    pub(crate) fn new(threads: usize, memory: MemoryLimit, time: Option<Duration>) -> Self {
        super::parallel::allow(threads);
        Self {
            threads,
            memory,
            time,
            started: Instant::now(),
            signal: Arc::default(),
        }
    }

    /// A budget without limits, for tests of engines.
    pub fn unwatched(threads: usize) -> Self {
        Self::new(threads, MemoryLimit::NONE, None)
    }

    /// Tells the engine to stop. If none has promised to listen yet, `if_unheard` is called first,
    /// and no engine can make that promise while it runs. `stop` must be the time limit, the memory
    /// limit or an interrupt: [`Self::stopped`] reports no other.
    pub fn raise(&self, stop: Stop, if_unheard: impl FnOnce()) {
        let is_polled = self.lock_is_polled();
        if !*is_polled {
            if_unheard();
        }
        // The update fails if there is an earlier stop, which is the one to report.
        let unless_stopped = |code| matches!(code, 0 | END_OF_TURN).then_some(stop as u8);
        let _ = (self.signal.stop).fetch_update(Relaxed, Relaxed, unless_stopped);
    }

    /// Promises that the caller polls [`Self::stopped`] from here on, and then hands over the
    /// bounds that it has.
    pub fn stop_gracefully(&self) {
        *self.lock_is_polled() = true;
    }

    fn lock_is_polled(&self) -> MutexGuard<'_, bool> {
        self.signal
            .is_polled
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Why the work must end, if it must. This is cheap enough for inner loops.
    #[inline]
    pub fn stopped(&self) -> Option<Stop> {
        match self.signal.stop.load(Relaxed) {
            0 => None,
            END_OF_TURN => Some(Stop::Time),
            code => [Stop::Time, Stop::Memory, Stop::Interrupt]
                .into_iter()
                .find(|&stop| stop as u8 == code),
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The same limits, for work that gets only some of the threads.
    pub fn with_threads(&self, threads: usize) -> Self {
        Self {
            threads,
            ..self.clone()
        }
    }

    pub fn has_time_limit(&self) -> bool {
        self.time.is_some()
    }

    /// What is left of the time limit, if there is one.
    pub fn time_left(&self) -> Option<Duration> {
        Some(self.time?.saturating_sub(self.started.elapsed()))
    }

    /// Does `work` with a budget of its own, which stops after `time` or soon after this one does.
    pub fn for_a_time<T>(&self, time: Duration, work: impl FnOnce(&Self) -> T) -> T {
        self.with_sub_budget(time, &|| self.stopped(), work)
    }

    /// Does `work`, and stops this budget and its copies if that takes longer than `time`. Such a
    /// stop lasts only until `work` returns, so what borrows the budget can be used again.
    pub(crate) fn for_a_turn<T>(&self, time: Duration, work: &mut dyn FnMut() -> T) -> T {
        let change = |from, to| _ = (self.signal.stop).compare_exchange(from, to, Relaxed, Relaxed);
        // Nothing is ever sent. Dropping the sender, when the work ends, wakes the watcher.
        let (is_working, work_ends) = mpsc::channel::<()>();
        let result = thread::scope(|scope| {
            scope.spawn(move || {
                if work_ends.recv_timeout(time) == Err(RecvTimeoutError::Timeout) {
                    change(0, END_OF_TURN);
                }
            });
            let _until_the_end = is_working;
            work()
        });
        change(END_OF_TURN, 0);
        result
    }

    /// Does `work` with a budget of its own, which goes on although this one has stopped. It stops
    /// after `time`, or when the memory that this one allows is used up.
    pub fn for_a_grace<T>(&self, time: Duration, work: impl FnOnce(&Self) -> T) -> T {
        let lack_of_memory = || (self.free_memory() == 0).then_some(Stop::Memory);
        self.with_sub_budget(time, &lack_of_memory, work)
    }

    /// Does `work` with a budget of its own, which stops after `time` or when `other_stop` gives a
    /// reason.
    fn with_sub_budget<T>(
        &self,
        time: Duration,
        other_stop: &(dyn Fn() -> Option<Stop> + Sync),
        work: impl FnOnce(&Self) -> T,
    ) -> T {
        let sub_budget = Self {
            time: Some(time),
            started: Instant::now(),
            signal: Arc::default(),
            ..self.clone()
        };
        // Nothing is ever sent. Dropping the sender, when the work ends, wakes the watcher.
        let (is_working, work_ends) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let sub_budget = &sub_budget;
            // A budget that is over before it begins must not wait for its watcher to start.
            if !sub_budget.stop_if_due(other_stop()) {
                scope.spawn(move || {
                    let pause = time.min(WATCH_INTERVAL);
                    while work_ends.recv_timeout(pause) == Err(RecvTimeoutError::Timeout)
                        && !sub_budget.stop_if_due(other_stop())
                    {}
                });
            }
            let _until_the_end = is_working;
            work(sub_budget)
        })
    }

    /// Stops this budget if its time is up or there is an `other_stop`, and says whether it did.
    fn stop_if_due(&self, other_stop: Option<Stop>) -> bool {
        let is_over = self.time_left() == Some(Duration::ZERO);
        let stop = other_stop.or(is_over.then_some(Stop::Time));
        stop.inspect(|&stop| self.raise(stop, || {})).is_some()
    }

    /// The bytes that the process may still take.
    pub fn free_memory(&self) -> usize {
        self.memory.free()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grace_outlasts_a_stop_but_not_the_memory() {
        let stop_in_grace = |memory| {
            let budget = Budget::new(1, memory, None);
            budget.raise(Stop::Interrupt, || {});
            budget.for_a_grace(Duration::from_secs(3600), Budget::stopped)
        };
        assert_eq!(stop_in_grace(MemoryLimit::NONE), None);
        assert_eq!(stop_in_grace(MemoryLimit::new(Some(1))), Some(Stop::Memory));
    }
}
