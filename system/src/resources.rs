//! The memory, the deadline and the cancellation that every stage observes.

use std::{
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crate::{
    account::Account,
    interrupt::Interrupt,
    locked,
    memory::{Resident, Size},
};

pub use crate::stop::Stop;

/// Asking the system for the memory takes microseconds, so it is not done more often than this.
const BETWEEN_READINGS: Duration = Duration::from_millis(5);
/// Planning may take this many bytes whatever the limit, which is then meant for the data.
const ALWAYS_ALLOWED: u64 = 64 << 20;

/// Stops work from another thread. Clones share the state, and it cannot be reset.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// Makes all work that was given this fail with [`Fault::Cancelled`](crate::Fault::Cancelled), soon after the call.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

/// What each piece of work may use. [`Limits::start`] starts the clock for one.
#[derive(Clone, Debug)]
pub struct Limits {
    /// Its memory.
    pub memory: Size,
    /// Its time.
    pub timeout: Option<Duration>,
    /// What stops it at once.
    pub cancellation: Cancellation,
}

impl Default for Limits {
    fn default() -> Self {
        Self::new(Size::default_limit(), None)
    }
}

impl Limits {
    /// Limits that nothing cancels.
    pub fn new(memory: Size, timeout: Option<Duration>) -> Self {
        Self { memory, timeout, cancellation: Cancellation::default() }
    }

    /// The resources of work that starts now.
    pub fn start(&self) -> Resources {
        Resources::new(Account::new(self.memory), self.timeout).until(&self.cancellation)
    }
}

/// What the earlier stages of planning a program have taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spent {
    /// Their time.
    pub time: Duration,
    /// The bytes by which the process grew meanwhile.
    pub bytes: u64,
}

/// What one piece of work may still use. It calls [`Resources::check`] as it goes. Clones share the
/// state, and the default has no limits.
#[derive(Clone, Debug)]
pub struct Resources(Arc<State>);

#[derive(Debug)]
struct State {
    account: Account,
    deadline: Option<Instant>,
    cancellations: Vec<Cancellation>,
    growth: Option<Arc<Growth>>,
    max_rows: AtomicU64,
    stop: OnceLock<Stop>,
}

/// The memory of work that keeps no account is measured by how much the process grows.
#[derive(Debug)]
struct Growth {
    from_bytes: u64,
    last_reading: Mutex<Instant>,
    has_passed: AtomicBool,
}

impl Default for Resources {
    fn default() -> Self {
        Self::new(Account::unlimited(), None)
    }
}

impl Resources {
    /// For work that starts now, and may share `account` with other work.
    pub fn new(account: Account, timeout: Option<Duration>) -> Self {
        Self(Arc::new(State {
            account,
            deadline: timeout.and_then(|time| Instant::now().checked_add(time)),
            cancellations: Vec::new(),
            growth: None,
            max_rows: u64::MAX.into(),
            stop: OnceLock::new(),
        }))
    }

    /// For a part of the work, which stops with the whole or after `timeout`.
    pub fn part(&self, timeout: Option<Duration>) -> Self {
        Self(Arc::new(self.state_within(timeout)))
    }

    /// For the same work, with no more memory than `limit`.
    pub fn within(&self, limit: Size) -> Self {
        let mut state = self.state_within(None);
        if limit.bytes() < self.memory().bytes() {
            state.account = Account::new(limit);
        }
        Self(Arc::new(state))
    }

    /// For the same work, which `cancellation` stops too.
    pub fn until(&self, cancellation: &Cancellation) -> Self {
        let mut state = self.state_within(None);
        state.cancellations.push(cancellation.clone());
        Self(Arc::new(state))
    }

    /// For the next stage of planning a program, which has `spent` some of `timeout` and of the memory.
    pub fn for_planning(&self, timeout: Option<Duration>, spent: Spent) -> Self {
        let growth = own_bytes().map(|bytes| Growth {
            from_bytes: bytes.saturating_sub(spent.bytes),
            last_reading: Instant::now().into(),
            has_passed: false.into(),
        });
        let state = self.state_within(timeout.map(|time| time.saturating_sub(spent.time)));
        Self(Arc::new(State { growth: growth.map(Arc::new), ..state }))
    }

    fn state_within(&self, timeout: Option<Duration>) -> State {
        let own = timeout.and_then(|time| Instant::now().checked_add(time));
        State {
            account: self.0.account.clone(),
            deadline: own.into_iter().chain(self.0.deadline).min(),
            cancellations: self.0.cancellations.clone(),
            growth: self.0.growth.clone(),
            max_rows: u64::MAX.into(),
            stop: OnceLock::new(),
        }
    }

    /// Fails if the work must stop, and from then on. It reads the clock, so an inner loop calls it
    /// only now and then.
    pub fn check(&self) -> Result<(), Stop> {
        Interrupt::check_this_thread()?;
        match self.0.stop.get().copied().or_else(|| self.passed()) {
            Some(stop) => Err(*self.0.stop.get_or_init(|| stop)),
            None => Ok(()),
        }
    }

    fn passed(&self) -> Option<Stop> {
        let now = Instant::now();
        if self.0.deadline.is_some_and(|deadline| now >= deadline) {
            return Some(Stop::Time);
        }
        if self.0.cancellations.iter().any(|it| it.0.load(Relaxed)) {
            return Some(Stop::Cancelled);
        }
        let Growth { last_reading, has_passed, .. } = self.0.growth.as_deref()?;
        let mut last_reading = locked(last_reading);
        if now.saturating_duration_since(*last_reading) >= BETWEEN_READINGS {
            *last_reading = now;
            has_passed.fetch_or(self.grown() > self.memory().0.max(ALWAYS_ALLOWED), Relaxed);
        }
        has_passed.load(Relaxed).then_some(Stop::Memory(self.memory()))
    }

    /// Whether the work must stop.
    pub fn has_stopped(&self) -> bool {
        self.check().is_err()
    }

    /// The limit on memory.
    pub fn memory(&self) -> Size {
        self.0.account.limit()
    }

    /// An account for the tables of one stage, which has the limit together with all others.
    pub fn account(&self) -> Account {
        self.0.account.part()
    }

    /// The bytes by which the process has grown in the stages of planning so far.
    pub fn grown(&self) -> u64 {
        let grown = |it: &Growth| Some(own_bytes()?.saturating_sub(it.from_bytes));
        self.0.growth.as_deref().and_then(grown).unwrap_or(0)
    }

    /// How long the work may still take, if that is limited.
    pub fn time_left(&self) -> Option<Duration> {
        Some(self.0.deadline?.saturating_duration_since(Instant::now()))
    }

    /// Lowers the number of rows that an evaluation may visit. Unlike a deadline, that stops it at the
    /// same point on every machine.
    pub fn limit_rows(&self, rows: u64) {
        self.0.max_rows.fetch_min(rows, Relaxed);
    }

    /// Whether an evaluation may visit so many rows.
    pub fn allows_rows(&self, rows: u64) -> bool {
        rows <= self.0.max_rows.load(Relaxed)
    }
}

/// The memory of this process, without its mapped files.
fn own_bytes() -> Option<u64> {
    Resident::now().map(|resident| resident.total.saturating_sub(resident.mapped))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_stops_with_the_whole_and_not_the_other_way_round() {
        let (hour, whole) = (Duration::from_secs(3600), Resources::default());
        let spent = |time| whole.for_planning(Some(hour), Spent { time, bytes: 0 }).check();
        assert_eq!(
            (spent(hour / 2), spent(hour), whole.check()),
            (Ok(()), Err(Stop::Time), Ok(()))
        );

        let cancellation = Cancellation::default();
        let part = whole.until(&cancellation).part(Some(hour));
        assert_eq!(part.check(), Ok(()));
        cancellation.cancel();
        assert_eq!((part.check(), whole.check()), (Err(Stop::Cancelled), Ok(())));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn planning_sees_the_process_grow() {
        let resources =
            Limits::new(Size(1 << 20), None).start().for_planning(None, Spent::default());
        let _held = std::hint::black_box(vec![1_u8; 2 * ALWAYS_ALLOWED as usize]);
        std::thread::sleep(2 * BETWEEN_READINGS);
        assert_eq!(resources.part(None).check(), Err(Stop::Memory(Size(1 << 20))));
        assert_eq!(resources.check(), Err(Stop::Memory(Size(1 << 20))));
    }
}
