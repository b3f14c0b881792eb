//! Writes to a knowledge base. A transaction is worked out in memory, checked there, and only then logged.

mod merging;
mod update;

use owlplan_input::Triple;
use owlplan_store::{Change, Counts, Lock, Store};
use owlplan_system::{
    monitor::Monitor,
    resources::{Resources, Stop},
};

pub(crate) use self::{
    merging::{compact, merge, merge_if_wanted},
    update::Request,
};
use crate::{Error, Explanation, KnowledgeBase, results::Violation, why::Inquiry};

/// A change may take one part in so many of the memory, since it is there as text, as terms and as a record.
const MEMORY_PARTS: usize = 4;

/// The right to write to a knowledge base's store.
pub(crate) struct Writer(Option<Lock>);

/// What came of a transaction.
pub(crate) enum Outcome {
    /// It lasts, and has given another knowledge base unless it has changed nothing.
    Committed(Option<Box<KnowledgeBase>>, Counts),
    /// It would have made the knowledge base inconsistent.
    Refused(Explanation),
}

impl Outcome {
    /// What is said before the explanation of a refusal.
    pub const REFUSED: &str =
        "the change is refused, since it would leave the knowledge base inconsistent";
}

/// The changes of one request so far.
pub(crate) struct Transaction<'t> {
    before: &'t KnowledgeBase,
    /// The knowledge base after the first of them, if something has had to see that.
    between: Option<KnowledgeBase>,
    seen: Change,
    pub change: Change,
    /// How many blank nodes it has made.
    blank_nodes: u64,
    resources: &'t Resources,
    monitor: &'t dyn Monitor,
}

impl Writer {
    /// Locks a store, unless that is a temporary one, whose changes stay in memory.
    pub fn of(store: &Store) -> Result<Self, Error> {
        let lock = store.is_durable().then(|| Lock::take(store.folder())).transpose()?;
        lock.iter().try_for_each(|it| it.open_log(Some(store)))?;
        Ok(Self(lock))
    }

    pub fn lock(&self) -> Option<&Lock> {
        self.0.as_ref()
    }

    /// Runs a transaction on a knowledge base that has [caught up](KnowledgeBase::caught_up) since it was locked.
    pub fn commit(
        &self,
        base: &KnowledgeBase,
        resources: &Resources,
        monitor: &dyn Monitor,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<(), Error>,
    ) -> Result<Outcome, Error> {
        let (seen, change) = Default::default();
        let mut transaction = Transaction {
            before: base,
            between: None,
            seen,
            change,
            blank_nodes: 0,
            resources,
            monitor,
        };
        work(&mut transaction)?;
        let (old, change) =
            (&base.snapshot.dataset.whole, transaction.seen.and(transaction.change));
        let whole = old.with(&change)?;
        let counts = whole.counts();
        if whole.touched()?.is_empty() {
            return Ok(Outcome::Committed(None, Counts::default()));
        }
        let after = base.after(whole, &change, resources)?;
        if let Some(refusal) = refusal(|| Ok(base), &after, counts, resources, monitor)? {
            return Ok(Outcome::Refused(refusal));
        }
        resources.check().map_err(|stop| stop.of("the change"))?;
        let [earlier, tally] = [base, &after].map(|it| &it.snapshot.findings.tally);
        if tally.axioms > earlier.axioms {
            tally.report(false, monitor)?;
        }
        self.0.iter().try_for_each(|lock| lock.log(old, &change))?;
        Ok(Outcome::Committed(Some(after.into()), counts))
    }
}

/// Why a change that has given `after` is refused, if it is. What was inconsistent `before` may still lose triples.
pub(crate) fn refusal<B: std::borrow::Borrow<KnowledgeBase>>(
    before: impl FnOnce() -> Result<B, Error>,
    after: &KnowledgeBase,
    counts: Counts,
    resources: &Resources,
    monitor: &dyn Monitor,
) -> Result<Option<Explanation>, Error> {
    let violations: &[Violation] = after.violations(resources, monitor)?;
    let was_consistent =
        |base: B| Ok::<_, Error>(base.borrow().violations(resources, monitor)?.is_empty());
    if violations.is_empty() || counts.inserted == 0 && !was_consistent(before()?)? {
        return Ok(None);
    }
    let proved = Inquiry { base: after, prefixes: &[], resources }.violations(violations.to_vec());
    Ok(Some(proved.unwrap_or_else(|_| Explanation::of_violations(violations.to_vec(), Vec::new()))))
}

impl Transaction<'_> {
    /// The knowledge base with its changes so far.
    pub fn base(&mut self) -> Result<&KnowledgeBase, Error> {
        if !self.change.is_empty() {
            let (base, change) =
                (self.between.as_ref().unwrap_or(self.before), std::mem::take(&mut self.change));
            self.between = Some(base.after(
                base.snapshot.dataset.whole.with(&change)?,
                &change,
                self.resources,
            )?);
            self.seen = std::mem::take(&mut self.seen).and(change);
        }
        Ok(self.between.as_ref().unwrap_or(self.before))
    }

    /// Whether a graph has a triple by now.
    pub fn has_graph(&mut self, name: &str) -> Result<bool, Error> {
        Ok(self.base()?.snapshot.dataset.whole.has_graph(name)?)
    }

    /// Starts a scope of blank nodes. Gives what stands before their labels, and before no others in the store.
    pub fn blank_prefix(&mut self) -> String {
        self.blank_nodes += 1;
        format!("_:u{}_{}_", self.before.snapshot.dataset.whole.version() + 1, self.blank_nodes)
    }

    pub fn insert(&mut self, triple: Triple<'_>) -> Result<(), Error> {
        self.change.insert(triple);
        self.check_size()
    }

    /// Deletes a triple from its graph, or with none from each graph of the default graph.
    pub fn delete(&mut self, triple: Triple<'_>) -> Result<(), Error> {
        self.change.delete(triple, !self.before.snapshot.dataset.is_separate);
        self.check_size()
    }

    fn check_size(&self) -> Result<(), Error> {
        let memory = self.resources.memory();
        if self.seen.bytes() + self.change.bytes() <= memory.bytes() / MEMORY_PARTS {
            return Ok(());
        }
        let hint = "raise --memory, or use `owlplan load` with --append, --delete or --replace";
        Err(Stop::Memory(memory).of("the change").command_hint(hint))
    }
}
