//! Lets a caller follow long work, and stop it.

use std::{
    cell::Cell,
    ops::ControlFlow,
    sync::{
        Arc, Mutex, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use owlplan_system::{
    locked,
    monitor::{self, Measure, Monitor, Warnings},
};

use crate::Error;

type Callback = Box<dyn FnMut(Option<&Progress>) -> ControlFlow<()>>;

thread_local!(static CALLBACK: Cell<Option<Callback>> = const { Cell::new(None) });

/// How far one phase of some work has got.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Its name, such as `reading`.
    pub phase: String,
    /// The bytes, triples or other items that it has done.
    pub done: u64,
    /// How many it has in all, if that is known.
    pub total: Option<u64>,
}

/// Runs `calls`. While one of the library's functions keeps this thread waiting, `watch` is called on it twenty times a second,
/// with the phase if there is one. If it breaks, that function soon fails with [`Fault::Cancelled`](crate::Fault::Cancelled),
/// unless it is nearly done. A thread of a rayon pool is not watched.
pub fn watched<T>(
    watch: impl FnMut(Option<&Progress>) -> ControlFlow<()> + 'static,
    calls: impl FnOnce() -> T,
) -> T {
    let _outer = Watcher(CALLBACK.replace(Some(Box::new(watch))));
    calls()
}

/// A callback that has been taken from its thread, which gets it back when this is dropped.
pub(super) struct Watcher(Option<Callback>);

impl Watcher {
    pub fn of_this_thread() -> Option<Self> {
        CALLBACK.take().map(|it| Self(Some(it)))
    }

    pub fn stops(&mut self, board: &Board) -> bool {
        self.0.as_mut().is_some_and(|watch| watch(board.progress().as_ref()).is_break())
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        CALLBACK.set(self.0.take());
    }
}

/// Keeps the warnings of one call, and its phases.
#[derive(Default)]
pub(super) struct Board {
    warnings: Warnings,
    phases: Mutex<Vec<(Progress, Weak<AtomicU64>)>>,
}

impl Board {
    pub fn into_warnings(self) -> Vec<Error> {
        self.warnings.into_inner()
    }

    fn progress(&self) -> Option<Progress> {
        let phases = locked(&self.phases);
        let mut named = phases.iter().rev().filter(|(it, _)| !it.phase.is_empty());
        named.find_map(|(it, done)| {
            Some(Progress { done: done.upgrade()?.load(Relaxed), ..it.clone() })
        })
    }
}

impl Monitor for Board {
    fn warn(&self, warning: Error) {
        self.warnings.warn(warning);
    }

    fn start(&self, label: &str, total: Option<u64>, _: Measure) -> monitor::Progress<'_> {
        let done = Arc::new(AtomicU64::new(0));
        locked(&self.phases)
            .push((Progress { phase: label.to_owned(), done: 0, total }, Arc::downgrade(&done)));
        Box::new(move |more| _ = done.fetch_add(more, Relaxed))
    }
}
