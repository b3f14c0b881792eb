//! The knowledge base as of the last write to its store, whoever has made that.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use itertools::Itertools;
use owlplan_input::Source;
use owlplan_store::{Extent, Merged};
use owlplan_system::{
    locked,
    monitor::{Monitor, Silent},
    resources::Resources,
};

use crate::{
    Error, KnowledgeBase,
    changes::{Outcome, Transaction, Writer},
    knowledge::{Merging, cache::Thoroughness},
    results::Violation,
};

/// How long a merge that has failed, as on a full disk, keeps the next one from starting.
const AFTER_FAILURE: Duration = Duration::from_secs(5);

pub struct Current {
    pub(super) workload: Vec<Source>,
    latest: Mutex<Version>,
    /// Whoever has it may put a later one in the place of the latest.
    turn: Mutex<()>,
    /// Whether this process has locked the store and has caught up, so that the latest has all that was acknowledged.
    is_writing: AtomicBool,
    merging: Mutex<Option<Merging>>,
    /// Hears what the operator should know.
    pub(super) warn: Box<dyn Fn(Error) + Send + Sync>,
}

/// A knowledge base, and what its data violates.
#[derive(Clone)]
pub(super) struct Version {
    pub base: Arc<KnowledgeBase>,
    pub violations: Arc<[Violation]>,
}

impl Version {
    fn of(base: KnowledgeBase, resources: &Resources) -> Result<Self, Error> {
        Ok(Self { violations: base.violations(resources, &Silent)?.clone(), base: base.into() })
    }

    /// The knowledge base, unless it is inconsistent.
    pub fn consistent(&self) -> Result<&KnowledgeBase, Error> {
        let Some(violation) = self.violations.first() else { return Ok(&self.base) };
        let error = violation.error(&self.base.ontology().name);
        let hint = error.hint.iter().map(String::as_str).chain(["/why gives the proof"]).join(" ");
        Err(error.hint(hint))
    }
}

/// Keeps `is_writing` set for as long as it lives.
struct Writing<'c>(&'c AtomicBool);

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        self.0.store(false, SeqCst);
    }
}

impl Current {
    pub fn new(
        base: KnowledgeBase,
        workload: Vec<Source>,
        warn: Box<dyn Fn(Error) + Send + Sync>,
    ) -> Result<Arc<Self>, Error> {
        let (latest, (turn, is_writing, merging)) =
            (Version::of(base, &<_>::default())?.into(), <_>::default());
        Ok(Arc::new(Self { workload, latest, turn, is_writing, merging, warn }))
    }

    /// The last that is known, however old.
    pub(super) fn last(&self) -> Arc<KnowledgeBase> {
        locked(&self.latest).base.clone()
    }

    /// As [`Self::get`], unless that would take time.
    pub(super) fn at_hand(&self) -> Option<Version> {
        let latest = || locked(&self.latest).clone();
        let current = || Some(latest()).filter(|it| it.base.snapshot.dataset.whole.is_current());
        let own = || self.is_writing.load(SeqCst).then(latest);
        // A write of this process may begin or end between any two of these.
        own().or_else(current).or_else(own).or_else(current)
    }

    /// The version with all that has been written, once that has been checked.
    pub(super) fn get(&self) -> Result<Version, Error> {
        self.at_hand().map(Ok).unwrap_or_else(|| {
            let _turn = locked(&self.turn);
            self.catch_up()
        })
    }

    /// Runs a transaction. Queries go on meanwhile, and see it once it lasts.
    pub(super) fn write(
        self: &Arc<Self>,
        resources: &Resources,
        monitor: &dyn Monitor,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<(), Error>,
    ) -> Result<Outcome, Error> {
        let outcome =
            self.alone(|writer, base| match writer.commit(base, resources, monitor, work)? {
                Outcome::Committed(Some(after), counts) => {
                    self.publish(*after).map(|_| Outcome::Committed(None, counts))
                }
                other => Ok(other),
            })?;
        if self.last().snapshot.dataset.whole.wants_merging() {
            let this = self.clone();
            Merging::start(&mut locked(&self.merging), move || {
                if let Err(error) = this.merge() {
                    (this.warn)(
                        error.hint("the log could not be merged, and still has all the changes"),
                    );
                    thread::sleep(AFTER_FAILURE);
                }
            });
        }
        Ok(outcome)
    }

    /// Waits for a merge that is under way.
    pub(super) fn finish(&self) {
        drop(locked(&self.merging).take());
    }

    fn merge(&self) -> Result<(), Error> {
        let base = self.last();
        let (folder, memory) = (base.snapshot.dataset.whole.folder(), base.options.limits.memory);
        let Some(merged) = Merged::prepare(folder, Extent::Newest, memory, &Silent)? else {
            return Ok(());
        };
        self.alone(|writer, _| {
            merged.commit(writer.lock().expect("only a store that lasts is merged"))?;
            self.catch_up().map(drop)
        })
    }

    /// Does some work on the latest version, while no one else can write.
    fn alone<T>(
        &self,
        work: impl FnOnce(&Writer, &KnowledgeBase) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let _turn = locked(&self.turn);
        let writer = Writer::of(&self.last().snapshot.dataset.whole)?;
        let latest = self.catch_up()?;
        self.is_writing.store(true, SeqCst);
        let _writing = Writing(&self.is_writing);
        work(&writer, &latest.base)
    }

    fn catch_up(&self) -> Result<Version, Error> {
        let latest = locked(&self.latest).clone();
        latest.base.caught_up(&<_>::default())?.map_or(Ok(latest), |base| self.publish(base))
    }

    fn publish(&self, base: KnowledgeBase) -> Result<Version, Error> {
        let version = Version::of(base, &<_>::default())?;
        if version.violations.is_empty() && !version.base.has_plans() {
            // One that fails does so again when it is asked, and its client is told.
            let plan = |it| {
                drop(version.base.compile(it, <_>::default(), Thoroughness::Quick, &<_>::default()))
            };
            self.workload.iter().for_each(plan);
        }
        let old = std::mem::replace(&mut *locked(&self.latest), version.clone());
        drop(old);
        Ok(version)
    }
}
