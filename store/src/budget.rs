//! What one piece of work may spend.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use owlplan_system::{
    memory::Size,
    watch::{Spent, Watch},
};

use crate::Allowance;

/// Memory, and time from now on. A clone can end it from another thread.
#[derive(Clone, Debug)]
pub struct Budget {
    memory: Allowance,
    deadline: Option<Instant>,
    is_cancelled: Arc<AtomicBool>,
    most_rows: Arc<AtomicU64>,
}

impl Budget {
    /// For work that has this much memory to itself.
    pub fn new(memory: Size, time: Option<Duration>) -> Self {
        Self::sharing(Allowance::new(memory), time)
    }

    /// For work that draws from `memory` beside other work.
    pub fn sharing(memory: Allowance, time: Option<Duration>) -> Self {
        let deadline = time.map(|time| Instant::now() + time);
        Self {
            memory,
            deadline,
            is_cancelled: Arc::default(),
            most_rows: Arc::new(u64::MAX.into()),
        }
    }

    /// The memory for one stage of the work.
    pub fn allowance(&self) -> Allowance {
        self.memory.part()
    }

    /// Ends its time now.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// Ends the time of work that has gone through more than this many rows. That is the same on every
    /// machine. The limit never rises.
    pub fn limit_rows(&self, rows: u64) {
        self.most_rows.fetch_min(rows, Relaxed);
    }

    /// Whether work may go through so many rows.
    pub fn allows_rows(&self, rows: u64) -> bool {
        rows <= self.most_rows.load(Relaxed)
    }

    /// The same time, for work that keeps no account of its memory and may take up to `memory`.
    pub fn watch(&self, memory: Size) -> Watch {
        let left = self.deadline.map(|it| it.saturating_duration_since(Instant::now()));
        Watch::resumed(left, Spent::default(), Some(memory), self.is_cancelled.clone())
    }

    /// Whether the work must stop.
    pub fn is_out_of_time(&self) -> bool {
        self.is_cancelled.load(Relaxed) || self.deadline.is_some_and(|it| Instant::now() >= it)
    }
}
