//! Stops work that keeps no account of its memory, such as planning, when it has taken too much.

use std::{
    fmt,
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use owlplan_input::{Diagnostic, Fault};

use crate::{
    locked,
    memory::{Resident, Size},
};

/// Asking the system for the memory takes microseconds, so it is not done more often than this.
const BETWEEN_READINGS: Duration = Duration::from_millis(5);

/// Work may take this many bytes whatever its limit, which is then meant for the data.
const ALWAYS_ALLOWED: u64 = 64 << 20;

/// Why work was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Its time is over.
    Time,
    /// The process grew by more than this.
    Memory(Size),
    /// Its result is no longer wanted.
    Cancelled,
}

/// What the earlier stages of some work have taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spent {
    /// Their time.
    pub time: Duration,
    /// The bytes by which the process grew meanwhile.
    pub bytes: u64,
}

/// The limits on one piece of work, which asks [`Watch::check`] as it goes. Clones share them, and
/// the default has none.
#[derive(Clone, Debug, Default)]
pub struct Watch(Option<Arc<Limits>>);

#[derive(Debug)]
struct Limits {
    deadline: Option<Instant>,
    /// How much the process may grow, and from how many bytes.
    memory: Option<(Size, u64)>,
    last_reading: Mutex<Instant>,
    is_cancelled: Arc<AtomicBool>,
    stop: OnceLock<Stop>,
    /// Of the work that this is a part of.
    whole: Watch,
}

impl Watch {
    /// For work that starts now.
    pub fn new(time: Option<Duration>, memory: Option<Size>) -> Self {
        Self::resumed(time, Spent::default(), memory, Arc::default())
    }

    /// For work that has `spent` some of that already. It also stops once `is_cancelled` is set.
    pub fn resumed(
        time: Option<Duration>,
        spent: Spent,
        memory: Option<Size>,
        is_cancelled: Arc<AtomicBool>,
    ) -> Self {
        Self(Some(Arc::new(Limits::new(time, spent, memory, is_cancelled))))
    }

    /// For a part of the work, which also stops after `time`. That does not stop the whole.
    pub fn part(&self, time: Duration) -> Self {
        let mut part = Limits::new(Some(time), Spent::default(), None, Arc::default());
        part.whole = self.clone();
        Self(Some(Arc::new(part)))
    }

    /// Fails if the work must stop, and from then on. It reads the clock, so an inner loop calls it
    /// only now and then.
    pub fn check(&self) -> Result<(), Stop> {
        let Some(limits) = &self.0 else { return Ok(()) };
        limits.whole.check()?;
        match limits.stop.get().copied().or_else(|| limits.passed()) {
            Some(stop) => Err(*limits.stop.get_or_init(|| stop)),
            None => Ok(()),
        }
    }

    /// Whether the work must stop.
    pub fn has_stopped(&self) -> bool {
        self.check().is_err()
    }

    /// The bytes by which the process has grown in this stage and the earlier ones, if memory is limited.
    pub fn grown(&self) -> u64 {
        let grown = || Some(own_bytes()?.saturating_sub(self.0.as_ref()?.memory?.1));
        grown().unwrap_or_default()
    }

    /// How much memory the work may take, if that is limited.
    pub fn memory(&self) -> Option<Size> {
        Some(self.0.as_ref()?.memory?.0)
    }

    /// How long the work may still take, if that is limited.
    pub fn time_left(&self) -> Option<Duration> {
        let deadline = self.0.as_ref()?.deadline?;
        Some(deadline.saturating_duration_since(Instant::now()))
    }
}

impl Limits {
    fn new(
        time: Option<Duration>,
        spent: Spent,
        memory: Option<Size>,
        is_cancelled: Arc<AtomicBool>,
    ) -> Self {
        let now = Instant::now();
        Self {
            deadline: time.and_then(|time| now.checked_add(time.saturating_sub(spent.time))),
            memory: memory
                .and_then(|limit| Some((limit, own_bytes()?.saturating_sub(spent.bytes)))),
            last_reading: Mutex::new(now),
            is_cancelled,
            stop: OnceLock::new(),
            whole: Watch::default(),
        }
    }

    fn passed(&self) -> Option<Stop> {
        let now = Instant::now();
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            return Some(Stop::Time);
        }
        if self.is_cancelled.load(Relaxed) {
            return Some(Stop::Cancelled);
        }
        let (limit, at_start) = self.memory?;
        let mut last_reading = locked(&self.last_reading);
        if now.saturating_duration_since(*last_reading) < BETWEEN_READINGS {
            return None;
        }
        *last_reading = now;
        (own_bytes()?.saturating_sub(at_start) > limit.0.max(ALWAYS_ALLOWED))
            .then_some(Stop::Memory(limit))
    }
}

/// The memory of this process, without its mapped files.
fn own_bytes() -> Option<u64> {
    Resident::now().map(|resident| resident.total.saturating_sub(resident.mapped))
}

impl Stop {
    /// What the user is told about the query or program with this name, whose planning was stopped.
    pub fn of_planning(self, name: impl fmt::Display) -> Diagnostic {
        match self {
            Self::Time | Self::Cancelled => {
                Diagnostic::new(name, "timed out while it was planned").because(Fault::TimedOut)
            }
            Self::Memory(limit) => Diagnostic::new(
                name,
                format!("planning it needs more memory than the limit of {limit}"),
            )
            .hint("--memory raises the limit")
            .because(Fault::OutOfMemory),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stops_for_each_reason_and_stays_stopped() {
        assert_eq!(Watch::default().check(), Ok(()));
        let hour = Duration::from_secs(3600);
        let spent = |time| {
            Watch::resumed(Some(hour), Spent { time, bytes: 0 }, None, Arc::default()).check()
        };
        assert_eq!((spent(hour / 2), spent(hour)), (Ok(()), Err(Stop::Time)));

        let flag = Arc::new(AtomicBool::new(true));
        let watch = Watch::resumed(None, Spent::default(), None, flag.clone());
        assert_eq!(watch.check(), Err(Stop::Cancelled));
        flag.store(false, Relaxed);
        assert_eq!(watch.part(hour).check(), Err(Stop::Cancelled));
        assert_eq!(watch.clone().check(), Err(Stop::Cancelled));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn sees_the_process_grow() {
        let watch = Watch::new(None, Some(Size(1 << 20)));
        let _held = std::hint::black_box(vec![1_u8; 2 * ALWAYS_ALLOWED as usize]);
        std::thread::sleep(2 * BETWEEN_READINGS);
        assert_eq!(watch.check(), Err(Stop::Memory(Size(1 << 20))));
    }
}
