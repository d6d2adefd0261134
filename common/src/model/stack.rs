//! A thread with room for the recursion over deep terms.

use std::thread;

use crate::{Error, Result};

/// Leaves 13 kB for each level of a term of the greatest depth, [`super::MAX_DEPTH`]. Only the
/// pages that are touched take memory.
const STACK_BYTES: usize = 128 << 20;

/// Runs `work` on a thread with a large stack, and waits for it. Reading, compiling and dropping
/// terms all recurse, and a generated model can nest them deeper than a default stack allows.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let mut result = None;
    run_on_thread(Box::new(|| result = Some(work())))?;
    result.expect("the thread has run to its end")
}

/// Starts the thread, and passes on its panic if it has one. It takes a trait object, so that the
/// code that starts a thread is compiled only once.
fn run_on_thread(work: Box<dyn FnOnce() + Send + '_>) -> Result<()> {
    thread::scope(|scope| {
        let worker = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, work)
            .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        if let Err(panic) = worker.join() {
            std::panic::resume_unwind(panic);
        }
        Ok(())
    })
}
