//! Runs a stage for a caller of the library, whose thread may have a small stack and no terminal.

use std::{panic, sync::OnceLock, thread};

use owlplan_system::monitor::{Monitor, Warnings};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Error;

/// Runs `work` on threads with the stack that the parsers need, and gives its warnings too.
pub(super) fn run<T: Send>(
    work: impl FnOnce(&dyn Monitor) -> Result<T, Error> + Send,
) -> Result<(T, Vec<Error>), Error> {
    static POOL: OnceLock<Result<ThreadPool, Error>> = OnceLock::new();
    let pool = POOL.get_or_init(|| {
        let pool = ThreadPoolBuilder::new().stack_size(owlplan_system::STACK).build();
        pool.map_err(|error| Error::new("the thread pool", error))
    });
    let (pool, warnings) = (pool.as_ref().map_err(Error::clone)?, Warnings::default());
    let run = || pool.install(|| work(&warnings));
    let result = match rayon::current_thread_index() {
        None => run(),
        // While a thread of the caller's own pool waits for ours, it would start more of the
        // caller's tasks, each on top of the last, until its stack overflows.
        Some(_) => thread::scope(|scope| scope.spawn(run).join())
            .unwrap_or_else(|panic| panic::resume_unwind(panic)),
    }?;
    Ok((result, warnings.into_inner()))
}
