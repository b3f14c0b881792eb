//! A merge of a store's log that runs in the background.

use std::thread::{self, JoinHandle};

/// A merge on a thread of its own, which is waited for when this is dropped.
pub(crate) struct Merging(Option<JoinHandle<()>>);

impl Merging {
    /// Starts `merge`, unless the last one is still at work. Without a thread, the next write tries again.
    pub fn start(last: &mut Option<Self>, merge: impl FnOnce() + Send + 'static) {
        if last.iter().flat_map(|it| &it.0).all(JoinHandle::is_finished) {
            *last = Some(Self(
                thread::Builder::new().stack_size(owlplan_system::STACK).spawn(merge).ok(),
            ));
        }
    }
}

impl Drop for Merging {
    fn drop(&mut self) {
        if let Some(thread) = self.0.take().filter(|it| it.thread().id() != thread::current().id())
        {
            // A merge that has failed has changed nothing.
            drop(thread.join());
        }
    }
}
