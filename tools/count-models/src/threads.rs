//! Threads with deep stacks, for the engines that recurse.
//!
//! The work is passed on as a trait object. The code that starts and joins threads is then compiled
//! once, and not for every caller and type of number.

use std::{io, thread};

use crate::count::Count;

/// The stack that a thread needs beside its recursion.
const BASE_STACK_BYTES: usize = 1 << 20;

/// The search and the decision diagrams recurse at most once for each variable. One level of the
/// search takes about 1.5 kB, and the rest allows for other compilers. Only the part of a stack
/// that is used takes memory.
const STACK_BYTES_PER_VARIABLE: usize = if cfg!(debug_assertions) { 4096 } else { 2048 };

/// Runs `count` once on each of up to `threads` new threads, whose stacks are deep enough for a
/// recursion over that many `variables`. It fails only if not even one thread can start.
pub fn on_deep_stacks(
    threads: usize,
    variables: usize,
    count: &(dyn Fn() -> Count + Sync),
) -> io::Result<Vec<Count>> {
    let stack_bytes = BASE_STACK_BYTES + STACK_BYTES_PER_VARIABLE * variables;
    thread::scope(|scope| {
        let mut running = Vec::new();
        for _ in 0..threads {
            let builder = thread::Builder::new().stack_size(stack_bytes);
            match builder.spawn_scoped(scope, count) {
                Ok(thread) => running.push(thread),
                Err(error) if running.is_empty() => return Err(error),
                // Each thread can do the whole count, so a missing one only makes it slower.
                Err(_) => break,
            }
        }
        let mut counts = Vec::new();
        for thread in running {
            counts.push(thread.join().expect("an engine does not panic"));
        }
        Ok(counts)
    })
}
