//! Writes the tables of a new segment, and gives the store that has it.

use itertools::Itertools;
use owlplan_system::{
    memory::Size,
    monitor::{Measure, Monitor},
};
use rayon::prelude::*;

use super::{Claim, statistics};
use crate::{
    Id, Merge, Store, Table, Terms, Workspace,
    bytes::Output,
    delta::{Delta, Deltas, Key, rows_in},
    dictionary::{Dictionary, DictionaryWriter, Push},
    error::Result,
    graphs::QUADS,
    index::PartIndex,
    manifest::{Listing, Manifest, Part, Segment},
    table::TableWriter,
};

/// Relations are written to one file until it has this many rows, and the files side by side.
const PACK_ROWS: u64 = 1 << 18;
/// The values of a relation are counted again once one row in so many has changed, or if it has few.
const DRIFT: u64 = 16;
const FEW_ROWS: u64 = 1 << 16;

/// Why a segment is written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// To add rows, after which the statistics are exact.
    Append,
    /// To change them in any way.
    Edit,
    /// To take the place of the log and of other segments.
    Merge,
}

/// A segment that has its dictionary.
pub(crate) struct NewSegment<'s> {
    claim: &'s Claim,
    /// The segments that it goes on top of.
    below: &'s Store,
    segment: Segment,
    /// Theirs and its own.
    pub terms: Terms,
}

impl<'s> NewSegment<'s> {
    /// Writes the terms that `fill` gives.
    pub fn begin<T>(
        claim: &'s Claim,
        below: &'s Store,
        fill: impl FnOnce(Push<'_>) -> Result<T>,
    ) -> Result<(Self, T)> {
        let (number, durable) = (claim.number, below.is_durable());
        let mut output =
            Output::create(&Segment::dictionary_file(below.folder(), number), durable)?;
        let mut writer = DictionaryWriter::new(&mut output, Some(number));
        // A temporary store is read too few times for its size to matter.
        let filled = match durable {
            true => writer.compress(&claim.segment(), fill)?,
            false => fill(&mut |term| writer.push(term))?,
        };
        let (digest, bytes) = (writer.finish()?, output.finish()?);
        let segment = Segment { number, digest, dictionary_bytes: bytes.len(), packs: Vec::new() };
        let mut terms = below.terms.clone();
        terms.push(Dictionary::open(bytes, Some(number))?);
        Ok((Self { claim, below, segment, terms }, filled))
    }

    /// Writes the rows. `before` is the store whose statistics and indices carry over, and `manifest` that
    /// of the segments below.
    pub fn finish(
        mut self,
        deltas: Deltas,
        (before, mut manifest): (&Store, Manifest),
        purpose: Purpose,
        memory: Size,
        monitor: &dyn Monitor,
    ) -> Result<Store> {
        let rows = deltas.values().map(Delta::rows).sum();
        let progress = monitor.start("merging", Some(rows), Measure::Triples);
        let mut listings: std::collections::BTreeMap<_, _> =
            manifest.relations.drain(..).map(|it| ((it.name.clone(), it.arity()), it)).collect();
        let mut to_count = Vec::new();
        for (key, is_whole, parts) in self.write(deltas, &*progress)? {
            let known = before.relation(&key.0, key.1);
            let mut listing =
                listings.remove(&key).unwrap_or_else(|| Listing::empty(key.0.clone(), key.1));
            let written = parts.iter().map(|it| it.rows as u64).sum::<u64>();
            listing.parts.retain(|_| !is_whole);
            listing.parts.extend(parts);
            let rows = listing.rows();
            if let Some(known) = known {
                (listing.distinct, listing.skew) =
                    (known.listing.distinct_among(rows), known.listing.skew.clone());
                (listing.literals, listing.changed) = (known.literals, known.changed);
            }
            listing.changed += if purpose == Purpose::Merge { 0 } else { written };
            let is_promised =
                purpose == Purpose::Append && key.0 != QUADS || self.below.disk.segments.is_empty();
            if listing.changed > 0 && (is_promised || rows <= FEW_ROWS.max(DRIFT * listing.changed))
            {
                to_count.push(key.clone());
            }
            match rows {
                0 => manifest.dropped += known.map_or(0, |it| it.listing.rows()),
                _ => drop(listings.insert(key, listing)),
            }
        }
        manifest.relations = listings.into_values().collect();
        manifest.segments.push(self.segment);
        manifest.forget_unused_packs();
        manifest.version = before.version() + u64::from(purpose != Purpose::Merge);
        manifest.ends_in_load = purpose != Purpose::Merge;
        let (folder, durable) = (before.folder(), before.is_durable());
        let uncounted = Store::of_segments(folder, manifest, durable)?;
        let manifest = statistics::update(&uncounted, &to_count, purpose != Purpose::Merge)?;
        let store = Store::of_segments(folder, manifest, durable)?;
        drop(progress);

        // An index that the store had goes on to cover all of its relation.
        let had = before.kept_indices().filter_map(PartIndex::by_column);
        let had = had.filter_map(|(it, at)| Some((&**store.relation(&it.name, it.arity())?, at)));
        let workspace = Workspace { memory, scratch: self.claim.segment() };
        store.build_indices(&had.collect_vec(), &workspace, monitor).map(|()| store)
    }

    /// Gives each relation with its new parts, and whether those are all that it has.
    fn write(
        &mut self,
        deltas: Deltas,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<Vec<(Key, bool, Vec<Part>)>> {
        let (mut packs, mut filled) = (Vec::<Vec<_>>::new(), 0);
        for (key, delta) in deltas {
            if packs.is_empty() || filled + delta.rows() > PACK_ROWS {
                packs.push(Vec::new());
                filled = 0;
            }
            filled += delta.rows();
            packs.last_mut().expect("one was just pushed").push((key, delta));
        }
        let Self { below, segment, .. } = &*self;
        let write_pack = |(pack, relations): (usize, Vec<(Key, Delta)>)| {
            let mut output =
                Output::create(&segment.pack_file(below.folder(), pack), below.is_durable())?;
            let mut written = Vec::new();
            for ((name, arity), Delta { added, removed, is_whole }) in relations {
                let (label, given) =
                    (segment.label(&name, arity, 0), rows_in(&added) + rows_in(&removed));
                let is_exact = is_whole || added.is_empty();
                let known = if is_exact { Vec::new() } else { below.tables_of(&name, arity)? };
                let mut parts = Vec::new();
                for (removes, mut rows) in
                    [(true, NewRows::new(removed, &[])), (false, NewRows::new(added, &known))]
                {
                    if rows.advance()? {
                        let at = TableWriter::write(&mut output, arity, Some(label), |it| {
                            rows.write(it)
                        })?;
                        let (segment, rows) = (below.disk.segments.len(), rows.given / arity);
                        parts.push(Part {
                            segment,
                            pack,
                            start: at.start,
                            end: at.end,
                            rows,
                            removes,
                        });
                    }
                }
                written.push(((name, arity), is_whole, parts));
                progress(given);
            }
            Ok((pack, output.finish()?.len(), written))
        };
        // The largest go first, so that the threads end together.
        let size = |(_, pack): &(usize, Vec<(Key, Delta)>)| {
            std::cmp::Reverse(pack.iter().map(|(_, it)| it.rows()).sum::<u64>())
        };
        let written =
            packs.into_iter().enumerate().sorted_by_key(size).par_bridge().map(write_pack);
        let written = written.collect::<Result<Vec<_>>>()?.into_iter().sorted_by_key(|it| it.0);
        let (lengths, relations): (Vec<_>, Vec<_>) =
            written.map(|(_, length, relations)| (length, relations)).unzip();
        self.segment.packs = lengths;
        Ok(relations.into_iter().flatten().collect())
    }
}

/// The rows of some tables that others lack, in order.
struct NewRows<'k> {
    merge: Merge,
    known: &'k [Table],
    rows: Vec<Id>,
    /// The number of ids so far.
    given: usize,
}

impl<'k> NewRows<'k> {
    fn new(tables: Vec<Table>, known: &'k [Table]) -> Self {
        Self { merge: Merge::new(tables), known, rows: Vec::new(), given: 0 }
    }

    /// Puts the next rows into `rows`, and tells whether there are any.
    fn advance(&mut self) -> Result<bool> {
        self.rows.clear();
        while self.rows.is_empty()
            && let Some(rows) = self.merge.next_rows()?
        {
            self.rows.extend_from_slice(rows);
            self.known.iter().try_for_each(|table| table.remove_from(&mut self.rows))?;
        }
        self.given += self.rows.len();
        Ok(!self.rows.is_empty())
    }

    /// Writes the present rows, and all that follow.
    fn write(&mut self, writer: &mut TableWriter<'_>) -> Result<()> {
        loop {
            writer.extend(&self.rows)?;
            if !self.advance()? {
                return Ok(());
            }
        }
    }
}
