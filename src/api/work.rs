//! Runs a stage for a caller of the library, whose thread may have a small stack and no terminal. Each call has
//! threads to itself, so that a long one keeps no other waiting.
//!
//! The names that a stage makes belong to the lease of its [`Worker`]. That is sound because each public type that
//! has names keeps that lease too, in its settings or by itself. Errors, rows and proofs have only strings.

#![expect(unsafe_code)]

use std::{
    panic, process,
    sync::{
        Mutex, OnceLock,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use owlplan_datalog::{Desk, Lease};
use owlplan_system::{interrupt::Interrupt, locked, monitor::Monitor};
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::watch::{Board, Watcher};
use crate::Error;

/// How many pools are kept for later calls.
const KEPT: usize = 8;
/// How often a watcher is asked.
const INTERVAL: Duration = Duration::from_millis(50);

static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

/// What the work for one knowledge base, job or load runs with.
#[derive(Clone, Debug, Default)]
pub(super) struct Worker {
    /// The number of threads, or 0 for one on each core.
    pub jobs: usize,
    pub names: Option<Lease>,
}

struct Pool {
    threads: ThreadPool,
    jobs: usize,
    /// A process that is forked from that one has none of the threads.
    process: u32,
    desk: Desk,
    interrupt: Interrupt,
}

impl Pool {
    fn take(jobs: usize) -> Result<Self, Error> {
        let (mut idle, process) = (locked(&IDLE), own_process().0);
        idle.extract_if(.., |it| it.process != process).for_each(std::mem::forget);
        if let Some(at) = idle.iter().rposition(|it| it.jobs == jobs) {
            return Ok(idle.remove(at));
        }
        drop(idle);
        let (desk, interrupt) = (Desk::default(), Interrupt::default());
        let shared = (desk.clone(), interrupt.clone());
        let start = move |_| {
            let _for_good = shared.0.seat_this_thread();
            shared.1.apply_to_this_thread();
        };
        let threads = ThreadPoolBuilder::new()
            .num_threads(jobs)
            .stack_size(owlplan_system::STACK)
            .start_handler(start);
        let threads = threads.build().map_err(|error| Error::new("the thread pool", error))?;
        Ok(Self { threads, jobs, process, desk, interrupt })
    }

    fn give_back(self) {
        let mut idle = locked(&IDLE);
        idle.extend(self.interrupt.check().ok().map(|()| self));
        if idle.len() > KEPT {
            idle.remove(0);
        }
    }

    fn run<T: Send>(&self, board: &Board, work: impl FnOnce() -> T + Send) -> T {
        if rayon::current_thread_index().is_some() {
            // While a thread of the caller's own pool waits for ours, it would start more of the
            // caller's tasks, each on top of the last, until its stack overflows.
            let waited = thread::scope(|scope| scope.spawn(|| self.threads.install(work)).join());
            return waited.unwrap_or_else(|panic| panic::resume_unwind(panic));
        }
        let Some(mut watcher) = Watcher::of_this_thread() else {
            return self.threads.install(work);
        };
        let result = self.threads.in_place_scope(|scope| {
            let (sender, result) = mpsc::sync_channel(1);
            scope.spawn(move |_| drop(sender.send(work())));
            loop {
                match result.recv_timeout(INTERVAL) {
                    Err(RecvTimeoutError::Timeout)
                        if self.interrupt.check().is_ok() && watcher.stops(board) =>
                    {
                        self.interrupt.raise()
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                    ended => return ended,
                }
            }
        });
        result.expect("the scope passes a panic on")
    }
}

/// This process, and whether it is the first one to have called the library.
fn own_process() -> (u32, bool) {
    static FIRST: OnceLock<u32> = OnceLock::new();
    let own = process::id();
    (own, *FIRST.get_or_init(|| own) == own)
}

impl Worker {
    /// Runs `work` on threads with the stack that the parsers need, and gives its warnings too.
    pub fn run<T: Send>(
        &self,
        work: impl FnOnce(&dyn Monitor) -> Result<T, Error> + Send,
    ) -> Result<(T, Vec<Error>), Error> {
        let (pool, board) = (Pool::take(self.jobs)?, Board::default());
        // SAFETY: see the top of this file.
        let result =
            unsafe { pool.desk.under(self.names.as_ref(), || pool.run(&board, || work(&board))) };
        pool.give_back();
        Ok((result?, board.into_warnings()))
    }

    /// Runs `work` on the caller's thread, if it may call in rayon's global pool. After a fork that has no threads.
    pub fn run_here<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        (self.jobs == 0 && own_process().1).then(|| {
            let desk = Desk::default();
            let leave = desk.seat_this_thread();
            // SAFETY: see the top of this file.
            let result = unsafe { desk.under(self.names.as_ref(), work) };
            leave();
            result
        })
    }
}
