//! Threads for each running query. In one pool for all, a long query would keep the short ones waiting.

use std::sync::{Arc, Mutex};

use owlplan_system::locked;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// The most threads of one query.
const MAX_THREADS: usize = 16;

pub(super) struct Slots {
    most: usize,
    threads: usize,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    idle: Vec<Arc<ThreadPool>>,
    taken: usize,
}

/// Gives its pool back when it is dropped.
struct Slot(Arc<ThreadPool>, Arc<Mutex<State>>);

impl Slots {
    pub fn new(most: usize) -> Self {
        Self { most, threads: rayon::current_num_threads().min(MAX_THREADS), state: Arc::default() }
    }

    pub fn taken(&self) -> usize {
        locked(&self.state).taken
    }

    pub fn are_all_taken(&self) -> bool {
        self.taken() >= self.most
    }

    /// Starts `work`, and tells whether there was room for it. What that gives is called once the slot
    /// is free again, so that a client which has its answer finds room for its next query.
    pub fn start<F: FnOnce()>(&self, work: impl FnOnce() -> F + Send + 'static) -> bool {
        let mut state = locked(&self.state);
        let has_room = state.taken < self.most;
        let Some(pool) = has_room.then(|| state.idle.pop().or_else(|| self.pool())).flatten()
        else {
            return false;
        };
        state.taken += 1;
        let slot = Slot(pool.clone(), self.state.clone());
        pool.spawn(move || {
            let afterwards = work();
            drop(slot);
            afterwards();
        });
        true
    }

    fn pool(&self) -> Option<Arc<ThreadPool>> {
        let pool =
            ThreadPoolBuilder::new().num_threads(self.threads).stack_size(owlplan_system::STACK);
        // A panic has been printed by then, and its client gets an error.
        pool.panic_handler(drop).build().ok().map(Arc::new)
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut state = locked(&self.1);
        state.taken -= 1;
        state.idle.push(self.0.clone());
    }
}
