//! What one piece of work may spend.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use owlplan_system::memory::Size;

use crate::Allowance;

/// Memory, and time from now on. A clone can end it from another thread.
#[derive(Clone, Debug)]
pub struct Budget {
    memory: Allowance,
    deadline: Option<Instant>,
    is_cancelled: Arc<AtomicBool>,
}

impl Budget {
    /// For work that has this much memory to itself.
    pub fn new(memory: Size, time: Option<Duration>) -> Self {
        Self::sharing(Allowance::new(memory), time)
    }

    /// For work that draws from `memory` beside other work.
    pub fn sharing(memory: Allowance, time: Option<Duration>) -> Self {
        let deadline = time.map(|time| Instant::now() + time);
        Self { memory, deadline, is_cancelled: Arc::default() }
    }

    /// The memory for one stage of the work.
    pub fn allowance(&self) -> Allowance {
        self.memory.part()
    }

    /// Ends its time now.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// Whether the work must stop.
    pub fn is_out_of_time(&self) -> bool {
        self.is_cancelled.load(Relaxed) || self.deadline.is_some_and(|it| Instant::now() >= it)
    }
}
