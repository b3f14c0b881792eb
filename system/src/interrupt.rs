//! A way to stop whatever some threads are doing, whichever resources that work was given.

use std::{
    cell::OnceCell,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use crate::resources::Stop;

thread_local!(static OWN: OnceCell<Interrupt> = const { OnceCell::new() });

/// Clones share the state, and it cannot be reset.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// That of the calling thread, for the threads that it starts.
    pub fn of_this_thread() -> Self {
        OWN.with(|own| own.get().cloned().unwrap_or_default())
    }

    /// Makes it that of the calling thread, for good.
    pub fn apply_to_this_thread(&self) {
        OWN.with(|own| drop(own.set(self.clone())));
    }

    /// Stops the work.
    pub fn raise(&self) {
        self.0.store(true, Relaxed);
    }

    /// Fails once it has been raised.
    pub fn check(&self) -> Result<(), Stop> {
        if self.0.load(Relaxed) { Err(Stop::Cancelled) } else { Ok(()) }
    }

    /// The same for that of the calling thread.
    pub fn check_this_thread() -> Result<(), Stop> {
        OWN.with(|own| own.get().map_or(Ok(()), Self::check))
    }
}
