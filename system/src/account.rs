//! A limit on memory that several threads draw from.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use crate::{memory::Size, stop::Stop};

/// The share of a memory limit that tables may take. The rest is for buffers and mapped files.
const TABLES_SHARE: f64 = 0.7;
/// Memory is to spare while less than this share of the limit is held.
const SPARE_SHARE: f64 = 0.125;
/// The rows of one relation or step may be this many times larger than the limit, before they are packed.
const SPILLED_TIMES: u64 = 100;
/// Memory is crowded once more than this share of the limit is held.
const CROWDED_SHARE: f64 = 0.3;
/// Work that holds less than this share of the limit goes on, whatever other work holds.
const SURE_SHARE: f64 = 1.0 / 256.0;

/// Counts the bytes that tables and other large values hold, against a limit.
#[derive(Clone, Debug)]
pub struct Account(Arc<Balance>);

#[derive(Debug)]
struct Balance {
    limit: Size,
    held: AtomicUsize,
    peak: AtomicUsize,
    /// What it and the other parts of one account hold together.
    shared: Arc<AtomicUsize>,
}

impl Account {
    /// For work that must stay within `limit` as a whole.
    pub fn new(limit: Size) -> Self {
        Self(Arc::new(Balance { limit, held: 0.into(), peak: 0.into(), shared: Arc::default() }))
    }

    /// One that counts its own bytes, and has the limit together with the other parts.
    pub fn part(&self) -> Self {
        let (limit, shared) = (self.0.limit, self.0.shared.clone());
        Self(Arc::new(Balance { limit, held: 0.into(), peak: 0.into(), shared }))
    }

    /// One that never runs out.
    pub fn unlimited() -> Self {
        Self::new(Size(u64::MAX))
    }

    /// The limit of the whole work.
    pub fn limit(&self) -> Size {
        self.0.limit
    }

    /// The most bytes that were held at once.
    pub fn peak(&self) -> usize {
        self.0.peak.load(Relaxed)
    }

    /// Fails if rows of so many bytes are too many even for the disk, which a runaway query must not fill.
    pub fn check_spilled(&self, bytes: u64) -> Result<(), Stop> {
        if bytes / SPILLED_TIMES > self.0.limit.0 {
            Err(Stop::Memory(self.0.limit))
        } else {
            Ok(())
        }
    }

    /// Whether it and the other parts hold so much that what can go to the disk should.
    pub fn is_crowded(&self) -> bool {
        self.0.shared.load(Relaxed) as f64 > CROWDED_SHARE * self.0.limit.0 as f64
    }

    /// Takes some bytes, until the result is dropped.
    pub fn hold(&self, bytes: usize) -> Result<Reservation, Stop> {
        let mut held = Reservation { account: self.clone(), bytes: 0 };
        held.grow(bytes).map(|()| held)
    }

    /// Takes some bytes for something that only saves time, if there are plenty.
    pub fn spare(&self, bytes: usize) -> Option<Reservation> {
        let would_hold = self.0.shared.load(Relaxed) + bytes;
        (would_hold as f64 <= SPARE_SHARE * self.0.limit.0 as f64).then(|| self.hold(bytes).ok())?
    }
}

/// Bytes that were taken from an [`Account`].
#[derive(Debug)]
pub struct Reservation {
    account: Account,
    bytes: usize,
}

impl Reservation {
    /// How many bytes it holds.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Takes more.
    pub fn grow(&mut self, bytes: usize) -> Result<(), Stop> {
        let account = &self.account.0;
        self.bytes += bytes;
        let held = account.held.fetch_add(bytes, Relaxed) + bytes;
        account.peak.fetch_max(held, Relaxed);
        let (shared, limit) =
            (account.shared.fetch_add(bytes, Relaxed) + bytes, account.limit.0 as f64);
        if shared as f64 > TABLES_SHARE * limit && held as f64 > SURE_SHARE * limit {
            return Err(Stop::Memory(account.limit));
        }
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.account.0.held.fetch_sub(self.bytes, Relaxed);
        self.account.0.shared.fetch_sub(self.bytes, Relaxed);
    }
}
