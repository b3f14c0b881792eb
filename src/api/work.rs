//! Runs a stage for a caller of the library, whose thread may have a small stack and no terminal.

use std::sync::{Mutex, OnceLock};

use owlplan_system::monitor::Monitor;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Error;

#[derive(Default)]
struct Warnings(Mutex<Vec<Error>>);

impl Monitor for Warnings {
    fn warn(&self, warning: Error) {
        self.0.lock().into_iter().for_each(|mut warnings| warnings.push(warning.clone()));
    }
}

/// Runs `work` on threads with the stack that the parsers need, and gives its warnings too.
pub(super) fn run<T: Send>(
    work: impl FnOnce(&dyn Monitor) -> Result<T, Error> + Send,
) -> Result<(T, Vec<Error>), Error> {
    static POOL: OnceLock<Result<ThreadPool, Error>> = OnceLock::new();
    let pool = POOL.get_or_init(|| {
        let pool = ThreadPoolBuilder::new().stack_size(owlplan_system::STACK).build();
        pool.map_err(|error| Error::new("the thread pool", error))
    });
    let warnings = Warnings::default();
    let result = pool.as_ref().map_err(Error::clone)?.install(|| work(&warnings))?;
    Ok((result, warnings.0.into_inner().unwrap_or_default()))
}
