//! Loads facts into a store in bounded memory, as one new segment.
//!
//! It is an external sort. The threads gather runs, each with a small dictionary. Merging those
//! gives the ids, each run is then sorted by them, and merging the runs gives the tables.

mod collect;
mod number;
mod tables;

use std::{
    collections::BTreeSet,
    path::Path,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use owlplan_input::{BlankNodes, Diagnostic, RdfFiles, Scan, Scanned, Triple};
use owlplan_system::{
    interrupt::Interrupt,
    memory::Size,
    monitor::{Measure, Monitor, Silent},
};
use rayon::prelude::*;

use self::{
    collect::{Run, Runs},
    number::Numbering,
    tables::Sorted,
};
use crate::{
    Counts, Graph, Id, Lock, Space, Store, Terms,
    delta::{Delta, Deltas},
    distinct_values,
    error::Result,
    graphs::{self, EACH, GRAPH_COLUMN, QUADS, UNNAMED},
    manifest::Manifest,
    write::{Claim, MAX_SEGMENTS, NewSegment, Purpose, merge_locked},
};

pub use self::collect::{Collector, Filter};

/// The most terms in a store. The other ids are for the constants of ontologies and queries.
pub const MAX_TERMS: Id = 4_000_000_000;
/// A thread tells of its progress after this many triples.
const PROGRESS_STEP: u64 = 1 << 14;

/// What a load does with its folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Makes a store where there is none.
    Create,
    /// Adds to a store.
    Append,
    /// Deletes triples from a store. One with no graph name goes from the unnamed graph, or else from all.
    Delete {
        /// Whether it is all.
        everywhere: bool,
    },
    /// Adds to a store, once it has emptied the load's own graph, or else each that it has triples for.
    Replace,
    /// Makes a store for this process alone, in a folder that the caller removes.
    Temporary,
}

/// A load that has begun. The store does not change until [`Loaded::commit`].
pub struct Loader {
    claim: Claim,
    lock: Lock,
    mode: Mode,
    /// The store as it was, which may be empty, and its manifest with what has been read since.
    old: Store,
    manifest: Manifest,
    graph: Option<String>,
    runs: Runs,
    max_terms: Id,
}

/// A store with all that was loaded, which no one else sees yet.
pub struct Loaded {
    /// The store as it will be.
    pub store: Store,
    /// The store as it was.
    pub before: Store,
    /// The number of rows that it did not have before, less those that it has lost.
    pub added: u64,
    /// What has become of its graphs.
    pub counts: Counts,
    /// The name and arity of each relation that a filter refused.
    pub refused: BTreeSet<(String, usize)>,
    claim: Claim,
    lock: Lock,
}

impl Loader {
    /// Locks the folder. The load will keep within `memory`.
    pub fn begin(folder: &Path, mode: Mode, memory: Size) -> Result<Self> {
        let (lock, claim, old) = if matches!(mode, Mode::Create | Mode::Temporary) {
            let (lock, claim) = Claim::new_store(folder)?;
            (lock, claim, Store::of_segments(folder, Manifest::default(), mode == Mode::Create)?)
        } else {
            let lock = Lock::take(folder)?;
            let mut old = Store::open(folder)?;
            if old.layer.is_some() || old.disk.segments.len() >= MAX_SEGMENTS {
                old = merge_locked(&lock, old, memory, &Silent)?;
            }
            let (claim, _) = Claim::begin(&lock, &old.disk.manifest)?;
            (lock, claim, old)
        };
        let runs = Runs { space: Space::Disk(claim.segment()), memory, written: Mutex::default() };
        let manifest = old.disk.manifest.clone();
        Ok(Self { claim, lock, mode, old, manifest, graph: None, runs, max_terms: MAX_TERMS })
    }

    /// Lowers the limit on the number of terms from [`MAX_TERMS`].
    pub fn limit_terms(&mut self, most: Id) {
        self.max_terms = most.min(MAX_TERMS);
    }

    /// Sets the graph of the triples that name none, in N-Triples syntax.
    pub fn set_graph(&mut self, name: Option<String>) {
        self.graph = name;
    }

    /// Something for one thread to add facts to.
    pub fn collector<'l>(&'l self, filter: Filter<'l>) -> Collector<'l> {
        Collector::new(&self.runs, filter)
    }

    /// Adds the triples of the classes and properties that pass `filter`, on all threads. Their graphs are
    /// kept if [`QUADS`] passes it.
    pub fn read_rdf(
        &mut self,
        files: RdfFiles<'_>,
        filter: Filter<'_>,
        monitor: &dyn Monitor,
    ) -> Result<Scanned> {
        let (mut collectors, has_blank_nodes) = (Vec::new(), AtomicBool::new(false));
        let (deletes, interrupt) =
            (matches!(self.mode, Mode::Delete { .. }), Interrupt::of_this_thread());
        let scanned = files.scan("reading", monitor, |scan| {
            let progress = monitor.start("", None, Measure::Triples);
            let blank_nodes = match scan.blank_nodes {
                BlankNodes::PerFile { .. } => BlankNodes::PerFile { first: self.manifest.files },
                shared => shared,
            };
            let (states, scanned) = Scan { blank_nodes, ..scan }.fold(
                files.sources,
                || (self.collector(filter), 0u64),
                |(collector, triples), triple| {
                    *triples += 1;
                    if triples.is_multiple_of(PROGRESS_STEP) {
                        progress(PROGRESS_STEP);
                        interrupt.check().map_err(|stop| stop.of("the load"))?;
                    }
                    if deletes
                        && [triple.subject, triple.object].iter().any(|it| it.starts_with('_'))
                    {
                        has_blank_nodes.store(true, Relaxed);
                    }
                    let graph = triple.graph.or(self.graph.as_deref());
                    Ok(collector.add_triple(Triple { graph, ..triple })?)
                },
            )?;
            collectors = states;
            Ok(scanned)
        })?;
        collectors.into_par_iter().try_for_each(|(collector, _)| collector.finish())?;
        if has_blank_nodes.into_inner() && !files.shared_blank_nodes {
            let warning = Diagnostic::new(
                "the data",
                "its blank nodes are its own, so their triples delete nothing",
            );
            monitor.warn(warning.hint("match them with DELETE WHERE, or replace their graph"));
        }
        if !deletes {
            self.manifest.files += files.sources.len();
            self.manifest.skipped += scanned.skipped;
        }
        Ok(scanned)
    }

    /// Sorts all that was added into a segment.
    pub fn finish(self, monitor: &dyn Monitor) -> Result<Loaded> {
        let Self { claim, lock, mode, old, manifest, graph, runs, max_terms } = self;
        let Runs { space, memory, written } = runs;
        let runs = written.into_inner().unwrap_or_else(PoisonError::into_inner);
        let relations = || runs.iter().flat_map(|run| &run.relations);
        let refused = relations().filter(|(_, rows)| rows.is_empty()).map(|(key, _)| key.clone());
        let (refused, rows) = (refused.collect(), Some(rows_in(&runs) as u64));

        let terms = runs.iter().map(|run| run.dictionary.len() as u64).sum();
        let progress = monitor.start("numbering", Some(terms), Measure::Items);
        let numbering = Numbering { known: old.terms(), max_terms, folder: &claim.segment() };
        let (segment, translation) = NewSegment::begin(&claim, &old, |push| match mode {
            // No row has a term that is new, so those get ids and no place.
            Mode::Delete { .. } => numbering.run(&runs, &mut |_| Ok(()), &*progress),
            _ => numbering.run(&runs, push, &*progress),
        })?;
        drop(progress);

        let progress = monitor.start("sorting", rows, Measure::Triples);
        let sorted = tables::sort(runs, &translation, &space, &*progress)?;
        drop((translation, progress));

        let only_adds = !matches!(mode, Mode::Delete { .. } | Mode::Replace);
        let has_graphs = old.quads().is_some() || sorted.contains_key(&(QUADS.to_owned(), 4));
        let (deltas, counts) = if only_adds && !has_graphs {
            let adding = |(key, added)| (key, Delta { added, ..Delta::default() });
            (sorted.into_iter().map(adding).collect(), None)
        } else {
            let _progress = monitor.start("comparing", None, Measure::Items);
            let edit = Edit { old: &old, terms: &segment.terms, mode, graph: graph.as_deref() };
            edit.settle(sorted, &space).map(|(deltas, counts)| (deltas, Some(counts)))?
        };
        let purpose = if only_adds { Purpose::Append } else { Purpose::Edit };
        let store = segment.finish(deltas, (&old, manifest), purpose, memory, monitor)?;
        let added = store.rows().saturating_sub(old.rows());
        let counts = counts.unwrap_or(Counts { inserted: added, deleted: 0 });
        Ok(Loaded { added, counts, store, before: old, refused, claim, lock })
    }
}

/// A load that may take triples away, or that must mind their graphs.
struct Edit<'e> {
    old: &'e Store,
    terms: &'e Terms,
    mode: Mode,
    graph: Option<&'e str>,
}

impl Edit<'_> {
    fn settle(&self, mut sorted: Sorted, space: &Space) -> Result<(Deltas, Counts)> {
        let Self { old, terms, mode, graph } = *self;
        let mut quads = sorted.remove(&(QUADS.to_owned(), 4)).unwrap_or_default();
        let mut gone = Vec::new();
        match (mode, graph) {
            (Mode::Replace, Some(name)) => gone = old.quads_of(Graph::Named(name))?,
            (Mode::Replace, None) => {
                let mut named = Vec::new();
                distinct_values(&quads, GRAPH_COLUMN..GRAPH_COLUMN + 1, terms.end(), |id| {
                    named.push(id);
                    Ok(())
                })?;
                gone = old.quads_in(named)?;
                if !sorted.is_empty() {
                    gone.extend(old.quads_of(Graph::Unnamed)?);
                }
            }
            _ => {}
        }
        let unnamed = if mode == (Mode::Delete { everywhere: true }) { EACH } else { UNNAMED };
        quads.extend(graphs::in_graph(sorted, terms, unnamed, space)?);
        let quads = if let Mode::Delete { .. } = mode { [quads, gone] } else { [gone, quads] };
        graphs::settle(old, terms, quads, space)
    }
}

impl Loaded {
    /// Makes it the store that everyone opens from now on.
    pub fn commit(self, monitor: &dyn Monitor) -> Result<Store> {
        Interrupt::check_this_thread()?;
        if !self.store.is_durable() {
            self.claim.abandon();
        } else if let Err(error) = self.claim.commit(&self.lock, &self.store.disk.manifest, &[])? {
            let mut warning = Diagnostic::from(error)
                .hint("check the disk, and then the store with `owlplan stats --verify`");
            warning.message = format!(
                "the change is made, but a crash could undo it, since the disk did not confirm it: {}",
                warning.message
            );
            monitor.warn(warning);
        }
        Ok(Store { stamp: Manifest::stamp(self.store.folder()), ..self.store })
    }
}

fn rows_in(runs: &[Run]) -> usize {
    runs.iter().flat_map(|run| &run.relations).map(|(_, table)| table.len()).sum()
}
