//! Loads facts into a store in bounded memory, as one new segment.
//!
//! It is an external sort. The threads gather runs, each with a small dictionary. Merging those
//! gives the ids, each run is then sorted by them, and merging the runs gives the tables.

mod claim;
mod collect;
mod number;
mod skew;
mod statistics;
mod tables;

use std::{
    collections::BTreeSet,
    path::Path,
    sync::{Mutex, PoisonError},
};

use itertools::Itertools;
use owlplan_input::{BlankNodes, RdfFiles, Scan, Scanned, Triple, vocabulary::TYPE};
use owlplan_system::{
    locked,
    memory::Size,
    monitor::{Measure, Monitor},
};
use rayon::prelude::*;

use self::{
    claim::Claim,
    collect::{Key, Run, Runs},
    number::Numbering,
};
use crate::{
    Id, Relation, Space, Store, Table, Workspace,
    bytes::Output,
    dictionary::{DictionaryWriter, Push},
    error::Result,
    index::PartIndex,
    manifest::{Manifest, Part, Segment},
    to_merge,
};

pub use self::collect::{Collector, Filter};

/// The most terms in a store. The other ids are for the constants of ontologies and queries.
pub const MAX_TERMS: Id = 4_000_000_000;
/// An append that would make more segments than this takes in the newest ones.
const MAX_SEGMENTS: usize = 8;
/// A thread tells of its progress after this many triples.
const PROGRESS_STEP: u64 = 1 << 14;

/// What a load does with its folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Makes a store where there is none.
    Create,
    /// Adds to a store.
    Append,
    /// Makes a store for this process alone, in a folder that the caller removes.
    Temporary,
}

/// A load that has begun. The store does not change until [`Loaded::commit`].
pub struct Loader {
    claim: Claim,
    /// The store as it was, which is empty unless this is an append.
    old: Store,
    runs: Runs,
    max_terms: Id,
}

/// A store with all that was loaded, which no one else sees yet.
pub struct Loaded {
    /// The store as it will be.
    pub store: Store,
    /// The number of rows that it did not have before.
    pub added: u64,
    /// The name and arity of each relation that a filter refused.
    pub refused: BTreeSet<(String, usize)>,
    claim: Claim,
}

impl Loader {
    /// Locks the folder. The load will keep within `memory`.
    pub fn begin(folder: &Path, mode: Mode, memory: Size) -> Result<Self> {
        let (claim, manifest) = match mode {
            Mode::Append => Claim::existing_store(folder)?,
            Mode::Create | Mode::Temporary => (Claim::new_store(folder)?, Manifest::default()),
        };
        let old = Store::with(folder, manifest, mode != Mode::Temporary)?;
        let runs = Runs { space: Space::Disk(claim.segment()), memory, written: Mutex::default() };
        Ok(Self { claim, old, runs, max_terms: MAX_TERMS })
    }

    /// Lowers the limit on the number of terms from [`MAX_TERMS`].
    pub fn limit_terms(&mut self, most: Id) {
        self.max_terms = most.min(MAX_TERMS);
    }

    /// Something for one thread to add facts to.
    pub fn collector<'l>(&'l self, filter: Filter<'l>) -> Collector<'l> {
        Collector::new(&self.runs, filter)
    }

    /// Adds the triples of the classes and properties that pass `filter`, on all threads.
    pub fn read_rdf(
        &mut self,
        files: RdfFiles<'_>,
        filter: Filter<'_>,
        monitor: &dyn Monitor,
    ) -> Result<Scanned> {
        let mut collectors = Vec::new();
        let scanned = files.scan("reading", monitor, |scan| {
            let progress = monitor.start("", None, Measure::Triples);
            let blank_nodes = match scan.blank_nodes {
                BlankNodes::PerFile { .. } => {
                    BlankNodes::PerFile { first: self.old.manifest.files }
                }
                shared => shared,
            };
            let (states, scanned) = Scan { blank_nodes, ..scan }.fold(
                files.sources,
                || (self.collector(filter), 0u64),
                |(collector, triples), triple| {
                    *triples += 1;
                    if triples.is_multiple_of(PROGRESS_STEP) {
                        progress(PROGRESS_STEP);
                    }
                    Ok(collector.add_triple(triple)?)
                },
            )?;
            collectors = states;
            Ok(scanned)
        })?;
        collectors.into_par_iter().try_for_each(|(collector, _)| collector.finish())?;
        self.old.manifest.files += files.sources.len();
        self.old.manifest.skipped += scanned.skipped;
        Ok(scanned)
    }

    /// Sorts all that was added into a segment.
    pub fn finish(mut self, monitor: &dyn Monitor) -> Result<Loaded> {
        let (rows_before, had_indices) = (self.old.rows(), self.old.kept_indices());
        let had_indices = had_indices
            .filter_map(PartIndex::by_column)
            .map(|(relation, column)| (relation.name.clone(), relation.arity(), column))
            .collect_vec();
        self.take_in_newest_segments()?;
        let Self { claim, old, runs: Runs { space, memory, written }, max_terms } = self;
        let runs = written.into_inner().unwrap_or_else(PoisonError::into_inner);
        let relations = || runs.iter().flat_map(|run| &run.relations);
        let refused = relations().filter(|(_, rows)| rows.is_empty()).map(|(key, _)| key.clone());
        let (refused, rows) = (refused.collect(), Some(rows_in(&runs) as u64));

        let terms = runs.iter().map(|run| run.dictionary.len() as u64).sum();
        let progress = monitor.start("numbering", Some(terms), Measure::Items);
        let path = Segment::dictionary_file(&old.folder, claim.number);
        let mut output = Output::create(&path, old.durable)?;
        let mut writer = DictionaryWriter::new(&mut output, Some(claim.number));
        let numbering = Numbering { known: old.terms(), max_terms, folder: &claim.segment() };
        let number = |push: Push<'_>| numbering.run(&runs, push, &*progress);
        // A temporary store is read too few times for its size to matter.
        let translation = match old.durable {
            true => writer.compress(numbering.folder, number)?,
            false => number(&mut |term| writer.push(term))?,
        };
        let digest = writer.finish()?;
        let dictionary_bytes = output.finish()?.len();
        let mut segment =
            Segment { number: claim.number, digest, dictionary_bytes, packs: Vec::new() };
        drop(progress);

        let progress = monitor.start("sorting", rows, Measure::Triples);
        let sorted = tables::sort(runs, &translation, &space, &*progress)?;
        drop((translation, progress));

        let progress = monitor.start("merging", rows, Measure::Triples);
        let parts = tables::write(sorted, &old, &mut segment, &*progress)?;
        let store = extended(old, segment, parts)?;
        drop(progress);

        // An index that the store had goes on to cover all of its relation.
        let indices = had_indices.iter();
        let indices =
            indices.filter_map(|(name, arity, at)| Some((store.relation(name, *arity)?, *at)));
        let workspace = Workspace { memory, scratch: claim.segment() };
        store.build_indices(&indices.collect_vec(), &workspace, monitor)?;
        Ok(Loaded { added: store.rows() - rows_before, store, refused, claim })
    }

    /// Keeps the segments few, since a lookup tries each one. The facts of the newest are added to
    /// this load, whose segment replaces them. The first segment is never read again.
    fn take_in_newest_segments(&mut self) -> Result<()> {
        let (old, count) = (&self.old, self.old.segments.len());
        if count < MAX_SEGMENTS {
            return Ok(());
        }
        let mut sizes = vec![0; count];
        for part in old.relations().iter().flat_map(|relation| &relation.parts) {
            sizes[part.segment] += part.rows;
        }
        sizes.push(rows_in(&locked(&self.runs.written)));
        let kept = sizes.len() - to_merge(sizes[1..].iter().copied());
        let mut collector = self.collector(&|_, _| true);
        for relation in old.relations() {
            for part in relation.parts.iter().filter(|part| part.segment >= kept) {
                add_table(&mut collector, old, relation, &old.table(relation, part)?)?;
            }
        }
        collector.finish()?;
        let mut manifest = old.manifest.clone();
        manifest.segments.truncate(kept);
        manifest.relations.iter_mut().for_each(|it| it.parts.retain(|part| part.segment < kept));
        self.old = Store::with(&old.folder, manifest, old.durable)?;
        Ok(())
    }
}

impl Loaded {
    /// Makes it the store that everyone opens from now on.
    pub fn commit(self) -> Result<Store> {
        match self.store.durable {
            true => self.claim.commit(&self.store.manifest)?,
            false => self.claim.abandon(),
        }
        Ok(self.store)
    }
}

fn rows_in(runs: &[Run]) -> usize {
    runs.iter().flat_map(|run| &run.relations).map(|(_, table)| table.len()).sum()
}

fn add_table(
    collector: &mut Collector<'_>,
    store: &Store,
    relation: &Relation,
    table: &Table,
) -> Result<()> {
    let mut columns = (0..table.arity()).map(|_| store.terms().decoder()).collect_vec();
    table.scan(|rows| {
        rows.chunks_exact(table.arity()).try_for_each(|row| {
            let terms = columns.iter_mut().zip(row).map(|(decoder, &id)| decoder.text(id));
            match terms.collect::<Result<Vec<_>>>()?[..] {
                [subject] if relation.name().starts_with('<') => collector.add_triple(Triple {
                    subject,
                    predicate: TYPE,
                    object: relation.name(),
                }),
                ref terms => collector.add(relation.name(), terms),
            }
        })
    })
}

/// The store with one more segment, and with the statistics of the relations that have grown.
fn extended(old: Store, segment: Segment, parts: Vec<(Key, Part)>) -> Result<Store> {
    let (mut manifest, mut new_relations) = (old.manifest.clone(), Vec::new());
    manifest.segments.push(segment);
    for ((name, arity), part) in parts {
        match manifest.find(&name, arity) {
            Ok(number) => manifest.relations[number].parts.push(part),
            Err(_) => new_relations.push(Relation {
                name,
                distinct: vec![0; arity],
                skew: Vec::new(),
                literals: false,
                parts: vec![part],
            }),
        }
    }
    manifest.relations.append(&mut new_relations);
    manifest.relations.sort_by(|a, b| (a.name(), a.arity()).cmp(&(b.name(), b.arity())));
    let mut store = Store::with(&old.folder, manifest, old.durable)?;
    statistics::update(&mut store).map(|()| store)
}
