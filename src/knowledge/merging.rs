//! A merge of a store's log that runs in the background.

use std::{
    process,
    thread::{self, JoinHandle},
};

/// A merge on a thread of its own, which is waited for when this is dropped.
pub(crate) struct Merging {
    thread: Option<JoinHandle<()>>,
    /// A process that is forked from this one does not have the thread.
    process: u32,
}

impl Merging {
    /// Starts `merge`, unless the last one is still at work. Without a thread, the next write tries again.
    pub fn start(last: &mut Option<Self>, merge: impl FnOnce() + Send + 'static) {
        let process = process::id();
        if last
            .iter()
            .filter(|it| it.process == process)
            .flat_map(|it| &it.thread)
            .all(JoinHandle::is_finished)
        {
            let thread = thread::Builder::new().stack_size(owlplan_system::STACK).spawn(merge).ok();
            *last = Some(Self { thread, process });
        }
    }
}

impl Drop for Merging {
    fn drop(&mut self) {
        match self.thread.take() {
            thread if self.process != process::id() => std::mem::forget(thread),
            // A merge that has failed has changed nothing.
            Some(it) if it.thread().id() != thread::current().id() => drop(it.join()),
            _ => {}
        }
    }
}
