//! Lets one request at a time plan a shape, so that those which wait find it planned.

use std::{
    sync::{Condvar, Mutex, PoisonError},
    time::Duration,
};

use owlplan_system::{
    locked,
    resources::{Resources, Stop},
};
use rustc_hash::FxHashSet;

/// How often one that waits looks whether it should still do so.
const BETWEEN_CHECKS: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(super) struct Turns {
    taken: Mutex<FxHashSet<String>>,
    ended: Condvar,
}

/// Lasts until it is dropped.
pub(super) struct Turn<'a>(&'a Turns, &'a str);

impl Turns {
    /// Waits for the turn of `shape`. Work with no limit on its time does not wait, and has no turn: it
    /// may share its threads with the work whose turn it is, and hold that up for good.
    pub fn take<'a>(
        &'a self,
        shape: &'a str,
        resources: &Resources,
    ) -> Result<Option<Turn<'a>>, Stop> {
        if resources.time_left().is_none() {
            return Ok(None);
        }
        let mut taken = locked(&self.taken);
        while !taken.insert(shape.to_owned()) {
            resources.check()?;
            let waited = self.ended.wait_timeout(taken, BETWEEN_CHECKS);
            taken = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        Ok(Some(Turn(self, shape)))
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        locked(&self.0.taken).remove(self.1);
        self.0.ended.notify_all();
    }
}
