//! A thread with room for the recursion over deep terms.

use std::thread;

use crate::{Error, Result};

/// Enough for the longest chain of operators that is allowed. Only what is used takes memory.
const STACK: usize = 128 << 20;

/// Runs work that reads, compiles or drops expressions, which recurse.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let mut result = None;
    run_on_thread(Box::new(|| result = Some(work())))?;
    result.expect("the thread has run to its end")
}

/// Takes a trait object, so that the code that starts a thread is compiled only once.
fn run_on_thread(work: Box<dyn FnOnce() + Send + '_>) -> Result<()> {
    thread::scope(|scope| {
        let worker = thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, work)
            .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        if let Err(panic) = worker.join() {
            std::panic::resume_unwind(panic);
        }
        Ok(())
    })
}
