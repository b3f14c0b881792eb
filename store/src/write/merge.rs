//! Merges the log and the newest segments into one segment. Writers go on meanwhile, and what they log is
//! carried over at the end.

use std::path::Path;

use owlplan_system::{memory::Size, monitor::Monitor};

use super::{Claim, Lock, NewSegment, Purpose};
use crate::{
    Space, Store, Workspace,
    delta::{Delta, Deltas, rows_in},
    error::Result,
    log,
    manifest::Manifest,
    renumber::Renumbering,
};

/// The most segments of a store, since a lookup tries each.
pub(crate) const MAX_SEGMENTS: usize = 8;
/// Whoever opens a store replays its log, so that is merged once it has this many bytes or rows.
const LOG_BYTES: u64 = 512 << 10;
const LOG_ROWS: u64 = 1 << 14;
/// A segment is merged with those after it if it has no more rows than this, or than twice theirs.
const FEW_ROWS: u64 = 1 << 19;
/// All is merged once one row in so many has been deleted.
const WASTE: u64 = 4;
/// A relation is written anew once one of its rows in so many has been deleted. Each of those costs its
/// readers a whole block.
const HOLES: u64 = 512;

/// How much is merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// The log, and as many segments as are worth it.
    Newest,
    /// Everything, which leaves one segment with no unused term.
    All,
}

/// A merged segment, which does not count yet.
pub struct Merged {
    claim: Claim,
    before: Store,
    after: Store,
}

impl Store {
    /// Whether its log has grown long, or much of its room is taken by what has been deleted.
    pub fn wants_merging(&self) -> bool {
        let is_long = self.position.length > LOG_BYTES || self.position.rows > LOG_ROWS;
        self.is_durable() && (is_long || self.is_wasteful())
    }

    fn is_wasteful(&self) -> bool {
        let manifest = &self.disk.manifest;
        let parts = manifest.relations.iter().flat_map(|it| &it.parts).filter(|it| it.removes);
        let gone = manifest.dropped + parts.map(|it| it.rows as u64).sum::<u64>();
        WASTE * gone > self.relations.iter().map(|it| it.rows()).sum()
    }

    /// The number of the first segment that is worth merging.
    fn first_to_merge(&self) -> usize {
        let mut sizes = vec![0; self.disk.segments.len()];
        for part in self.disk.manifest.relations.iter().flat_map(|it| &it.parts) {
            sizes[part.segment] += part.rows as u64;
        }
        let mut following = self.position.rows;
        while let Some(&size) = sizes.last()
            && (sizes.len() + 1 >= MAX_SEGMENTS || size <= FEW_ROWS.max(2 * following))
        {
            following += size;
            sizes.pop();
        }
        if self.is_wasteful() { 0 } else { sizes.len() }
    }

    /// What the segments from number `first` on and the log do to each relation. Also gives how many deleted
    /// rows this leaves out that those would have listed.
    fn deltas_from(&self, first: usize) -> Result<(Deltas, u64)> {
        let (mut deltas, mut dropped, manifest) = (Deltas::new(), 0, &self.disk.manifest);
        let whole = |name: &str, arity| {
            let added = self.tables_of(name, arity)?;
            Ok::<_, crate::Error>(Delta { added, removed: Vec::new(), is_whole: true })
        };
        if first == 0 {
            for it in &self.relations {
                deltas.insert((it.name().to_owned(), it.arity()), whole(it.name(), it.arity())?);
            }
            return Ok((deltas, 0));
        }
        for listing in &manifest.relations {
            if listing.parts.iter().any(|part| part.segment >= first) {
                deltas.insert(
                    (listing.name.clone(), listing.arity()),
                    self.delta_from(listing, first)?,
                );
            }
        }
        self.fold_layers(usize::MAX, &mut deltas)?;
        for ((name, arity), delta) in &mut deltas {
            let parts = manifest.find(name, *arity).into_iter().flat_map(|it| &it.parts);
            let older =
                parts.filter(|it| it.removes && it.segment < first).map(|it| it.rows as u64);
            let holes = older.sum::<u64>() + rows_in(&delta.removed);
            if HOLES * holes > self.relation(name, *arity).map_or(0, |it| it.rows()) {
                (*delta, dropped) = (whole(name, *arity)?, dropped + holes);
            }
        }
        Ok((deltas, dropped))
    }
}

impl Merged {
    /// Merges what a store has now, and locks it only for a moment. It does nothing if the `Newest` are to be
    /// merged, and another is at that or has done it.
    pub fn prepare(
        folder: &Path,
        extent: Extent,
        memory: Size,
        monitor: &dyn Monitor,
    ) -> Result<Option<Self>> {
        let lock = Lock::take(folder)?;
        let (claim, has_rival) = Claim::begin(&lock, &Manifest::read(folder)?)?;
        drop(lock);
        let before = Store::open(folder)?;
        // A load may have come in between, and the numbers of segments must grow.
        let is_overtaken = before.disk.manifest.segments.iter().any(|it| it.number > claim.number);
        match extent {
            Extent::Newest if has_rival || is_overtaken || !before.wants_merging() => Ok(None),
            _ if is_overtaken => Self::prepare(folder, extent, memory, monitor),
            _ => Self::of(claim, before, extent, memory, monitor).map(Some),
        }
    }

    fn of(
        claim: Claim,
        before: Store,
        extent: Extent,
        memory: Size,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let first = if extent == Extent::All { 0 } else { before.first_to_merge() };
        let (mut deltas, dropped) = before.deltas_from(first)?;
        let mut manifest = before.disk.manifest.clone();
        manifest.origin = manifest.identity();
        manifest.segments.truncate(first);
        manifest.relations.iter_mut().for_each(|it| it.parts.retain(|part| part.segment < first));
        manifest.relations.retain(|it| !it.parts.is_empty());
        manifest.dropped = if first == 0 { 0 } else { manifest.dropped + dropped };
        let below = Store::of_segments(before.folder(), manifest.clone(), true)?;
        let (segment, renumbering) = NewSegment::begin(&claim, &below, |push| {
            Renumbering::merge(&before.terms, below.terms.end(), &deltas, push)
        })?;
        let workspace = Workspace { memory, scratch: claim.segment() };
        renumbering.apply(&mut deltas, workspace.sort_buffer(), &Space::Disk(claim.segment()))?;
        let after = segment.finish(deltas, (&before, manifest), Purpose::Merge, memory, monitor)?;
        Ok(Self { claim, before, after })
    }

    /// Makes it count, and tells whether it could. It cannot if a load or another merge has come first.
    pub fn commit(self, lock: &Lock) -> Result<bool> {
        let Self { claim, mut before, after } = self;
        let now = Manifest::read(before.folder())?;
        if now.segments != before.disk.manifest.segments {
            return Ok(false);
        }
        let manifest = Manifest { has_log: now.has_log, ..after.disk.manifest.clone() };
        if now.has_log != before.disk.manifest.has_log {
            before = Store::of_segments(before.folder(), now, true)?;
        }
        claim.commit(lock, &manifest, &log::read(&before)?.0)?.map(|()| true)
    }
}

/// The store once its log and its newest segments are merged, for a writer that has locked it.
pub(crate) fn merge_locked(
    lock: &Lock,
    store: Store,
    memory: Size,
    monitor: &dyn Monitor,
) -> Result<Store> {
    let (claim, _) = Claim::begin(lock, &store.disk.manifest)?;
    Merged::of(claim, store, Extent::Newest, memory, monitor)?.commit(lock)?;
    Store::open(&lock.store)
}
