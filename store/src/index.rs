//! Indices: a relation's rows in another order. Each is built once, and kept in a file.
//!
//! A builder holds a lock on the segment's folder, writes under another name and then renames. So
//! an index is there whole or not at all, and a partial file that has no builder is a leftover.

use std::{
    fs::{self, File},
    io::{self, ErrorKind},
    path::{Path, PathBuf},
};

use itertools::Itertools;
use owlplan_system::{
    Diagnostic, Fault,
    cleanup::Cleanup,
    memory::Size,
    monitor::{Measure, Monitor},
};
use rayon::prelude::*;

use crate::{
    Cause, Relation, Sorter, Space, Store, Table,
    bytes::{Bytes, Output},
    checksum::Label,
    error::{Error, Result},
    manifest::{Listing, Part, Segment},
    relation::{Overlay, fewer},
    table::TableWriter,
    value_order,
    write::lock::lock_file,
};

/// The extension of an index that is being written.
const PARTIAL: &str = "partial";
/// Sorting is no quicker with a larger buffer.
const MAX_BUFFER: usize = 32 << 20;

/// What building an index may use.
#[derive(Clone, Debug)]
pub struct Workspace {
    /// The limit on memory.
    pub memory: Size,
    /// A folder for the indices that a read-only store cannot keep.
    pub scratch: PathBuf,
}

impl Workspace {
    /// The bytes that one thread may sort in.
    pub(crate) fn sort_buffer(&self) -> usize {
        (self.memory.bytes() / 4 / rayon::current_num_threads()).min(MAX_BUFFER)
    }
}

/// What an index is sorted by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Order {
    /// The rows, with this column first.
    Column(usize),
    /// The terms in the last column, as [`Store::value_order`] gives them.
    Value,
}

/// Gives the rows of an index as sorted runs in a space.
type Sort<'s> = &'s (dyn Fn(PartIndex<'_>, &Space) -> Result<Vec<Table>> + Sync);

/// The index of one part of a relation.
#[derive(Clone, Copy)]
pub(crate) struct PartIndex<'s> {
    pub listing: &'s Listing,
    pub part: &'s Part,
    pub order: Order,
}

impl<'s> PartIndex<'s> {
    /// Its relation and the column that comes first, unless it is an order by value.
    pub fn by_column(self) -> Option<(&'s Listing, usize)> {
        match self.order {
            Order::Column(column) => Some((self.listing, column)),
            Order::Value => None,
        }
    }
}

impl Store {
    /// The rows of a relation with `column` first and the other columns in their order, as disjoint
    /// tables. The index is built if it is not there.
    pub fn index(
        &self,
        relation: &Relation,
        column: usize,
        workspace: &Workspace,
    ) -> Result<Vec<Table>> {
        if column == 0 {
            return self.tables(relation);
        }
        let sort = self.by_column(workspace);
        self.rows_by(relation, column, &|index| self.built(index, workspace, &sort))
    }

    /// The same if the index is there, and need not be built.
    pub(crate) fn index_at_hand(
        &self,
        relation: &Relation,
        column: usize,
    ) -> Result<Option<Vec<Table>>> {
        let is_there = !relation.listing.parts.is_empty() && self.has_index(relation, column);
        let workspace =
            Workspace { memory: Size(MAX_BUFFER as u64), scratch: std::env::temp_dir() };
        is_there.then(|| self.index(relation, column, &workspace)).transpose()
    }

    /// The rows that remain of a relation's parts and layers, with `column` first. `of_part` gives a part's so.
    pub(crate) fn rows_by(
        &self,
        relation: &Relation,
        column: usize,
        of_part: &dyn Fn(PartIndex<'_>) -> Result<Table>,
    ) -> Result<Vec<Table>> {
        let (order, listing) = (Order::Column(column), &*relation.listing);
        relation.remembered(order, || {
            let mut tables = Vec::new();
            let Some(Overlay { below, added, removed }) = &relation.overlay else {
                for part in &listing.parts {
                    match of_part(PartIndex { listing, part, order })? {
                        gone if part.removes => tables = Table::without(tables, &gone)?,
                        new => tables.push(new),
                    }
                }
                return if listing.parts.iter().any(|it| it.removes) {
                    fewer(tables)
                } else {
                    Ok(tables)
                };
            };
            let turned =
                |it: &Table| it.by_column(column, &Space::for_rows_of(std::slice::from_ref(it)));
            if let Some(below) = below {
                tables = self.rows_by(below, column, of_part)?;
            }
            if let Some(gone) = removed {
                tables = Table::without(tables, &turned(gone)?)?;
            }
            tables.extend(added.as_ref().map(turned).transpose()?);
            fewer(tables)
        })
    }

    /// The index of one part, which `sort` makes if it is not there. One that cannot be kept is temporary.
    pub(crate) fn built(
        &self,
        index: PartIndex<'_>,
        workspace: &Workspace,
        sort: Sort<'_>,
    ) -> Result<Table> {
        let passing = || {
            let space = Space::Disk(workspace.scratch.clone());
            Table::union(&sort(index, &space)?, &space)
        };
        self.keep_indices(&[index], sort, &|_| {})?;
        self.kept_index(index)?.map_or_else(passing, Ok)
    }

    /// Builds those of some indices that are not there, side by side. Each is a relation and the
    /// column that comes first. A store that is read-only or has no room is left as it is.
    pub fn build_indices(
        &self,
        wanted: &[(&Relation, usize)],
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let missing = (wanted.iter().filter(|(_, column)| *column > 0))
            .unique_by(|(relation, column)| (relation.name(), relation.arity(), column))
            .flat_map(|&(relation, column)| {
                relation.listing.parts.iter().map(move |part| PartIndex {
                    listing: &relation.listing,
                    part,
                    order: Order::Column(column),
                })
            })
            .filter(|&index| !self.index_file(index).exists())
            .sorted_by_key(|index| (index.part.segment, std::cmp::Reverse(index.part.rows)))
            .collect_vec();
        if missing.is_empty() {
            return Ok(());
        }
        let rows = missing.iter().map(|index| index.part.rows as u64).sum();
        let progress = monitor.start("indexing", Some(rows), Measure::Triples);
        let mut by_segment = missing.chunk_by(|a, b| a.part.segment == b.part.segment);
        let sort = self.by_column(workspace);
        by_segment.try_for_each(|indices| self.keep_indices(indices, &sort, &*progress))
    }

    /// Whether a relation's rows are on the disk with `column` first.
    pub fn has_index(&self, relation: &Relation, column: usize) -> bool {
        let (order, listing) = (Order::Column(column), &*relation.listing);
        let has_file = |part| self.index_file(PartIndex { listing, part, order }).exists();
        column == 0 || listing.parts.iter().all(has_file)
    }

    /// The indices that have a file.
    pub(crate) fn kept_indices(&self) -> impl Iterator<Item = PartIndex<'_>> {
        let all = self.disk.manifest.relations.iter().flat_map(|listing| {
            let orders = (1..listing.arity()).map(Order::Column).chain([Order::Value]);
            let places = listing.parts.iter().cartesian_product(orders);
            places.map(move |(part, order)| PartIndex { listing, part, order })
        });
        all.filter(|&index| self.index_file(index).exists())
    }

    pub(crate) fn kept_index(&self, index: PartIndex<'_>) -> Result<Option<Table>> {
        let path = self.index_file(index);
        match Bytes::open(&path) {
            Ok(bytes) => self.open_table(bytes, index).map(Some),
            Err(_) if !path.exists() => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(crate) fn index_file(&self, PartIndex { part, order, .. }: PartIndex<'_>) -> PathBuf {
        self.disk.manifest.segments[part.segment].index_file(self.folder(), part, order)
    }

    pub(crate) fn label(&self, PartIndex { listing, part, order }: PartIndex<'_>) -> Label {
        let column = match order {
            Order::Column(column) => column,
            // No column has this number. It ties the file to the part's length, which its own
            // number of rows cannot.
            Order::Value => listing.arity() + part.rows,
        };
        self.disk.manifest.segments[part.segment].label(&listing.name, listing.arity(), column)
    }

    /// Gives some indices of one segment their files, unless the segment cannot be written to.
    fn keep_indices(
        &self,
        indices: &[PartIndex<'_>],
        sort: Sort<'_>,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<()> {
        let is_missing = |index: &&PartIndex<'_>| !self.index_file(**index).exists();
        let Some(first) = indices.iter().find(is_missing) else { return Ok(()) };
        let folder =
            Segment::folder(self.folder(), self.disk.manifest.segments[first.part.segment].number);
        let _lock = match lock_for_building(&folder) {
            Ok(lock) => lock,
            // A writer may have merged the segment away since the store was opened.
            Err(error) if has_no_room(error.kind()) || error.kind() == ErrorKind::NotFound => {
                return Ok(());
            }
            Err(error) => return Err(Error::io(&folder, error)),
        };
        let missing = indices.iter().filter(is_missing).collect_vec();
        let keep = |&index: &PartIndex<'_>| {
            self.keep_index(index, &folder, sort).map(|()| progress(index.part.rows as u64))
        };
        let kept = match missing[..] {
            [only] => keep(only),
            _ => in_own_pool(|| missing.into_iter().par_bridge().try_for_each(keep)),
        };
        match kept.as_ref().map_err(Error::cause) {
            Err(Cause::File(Diagnostic { fault: Fault::Io(fault), .. })) if has_no_room(*fault) => {
                Ok(())
            }
            _ if !folder.exists() => Ok(()),
            _ => kept,
        }
    }

    fn keep_index(&self, index: PartIndex<'_>, folder: &Path, sort: Sort<'_>) -> Result<()> {
        let runs = sort(index, &Space::Disk(folder.to_owned()))?;
        let path = self.index_file(index);
        let partial = path.with_extension(PARTIAL);
        let arity = match index.order {
            Order::Column(_) => index.listing.arity(),
            Order::Value => value_order::ARITY,
        };
        let write = || {
            let _cleanup = Cleanup::path(|| Ok(&partial), |path| path);
            let mut output = Output::create(&partial, self.is_durable())?;
            TableWriter::write(&mut output, arity, Some(self.label(index)), |it| it.merge(&runs))?;
            output.finish()?;
            fs::rename(&partial, &path).map_err(|error| Error::io(&path, error))
        };
        write().inspect_err(|_| drop(fs::remove_file(&partial)))
    }

    /// The way to sort the indices that have a column first.
    fn by_column(
        &self,
        workspace: &Workspace,
    ) -> impl Fn(PartIndex<'_>, &Space) -> Result<Vec<Table>> + Sync {
        |index, space| {
            let (listing, column) = index.by_column().expect("an order by value has its own sort");
            let mut sorter = Sorter::new(listing.arity(), workspace.sort_buffer(), space);
            sorter.push_by(&self.table(index)?, column)?;
            sorter.finish()
        }
    }
}

/// Runs parallel work while a lock is held. The usual pool's threads may be waiting for that lock.
fn in_own_pool(work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
    let pool =
        pool.map_err(|error| Error::io(Path::new("the thread pool"), io::Error::other(error)))?;
    // A plain thread waits for it, since a thread of another pool would not stand idle.
    let waited = std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join());
    waited.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Whether the store is read-only, or its disk is full.
fn has_no_room(fault: ErrorKind) -> bool {
    use ErrorKind::*;
    matches!(fault, PermissionDenied | ReadOnlyFilesystem | StorageFull | QuotaExceeded)
}

/// Waits for the other builders, and clears away what dead ones left.
fn lock_for_building(folder: &Path) -> io::Result<File> {
    // Root may write anywhere, and should still leave alone what was made read-only.
    if fs::metadata(folder)?.permissions().readonly() {
        return Err(ErrorKind::PermissionDenied.into());
    }
    drop(tempfile::tempfile_in(folder)?);
    let lock = lock_file(folder)?;
    lock.lock()?;
    remove_partial_files(folder).map(|()| lock)
}

/// Clears away the partial indices in a segment's folder, unless a builder is at work there.
pub(crate) fn clear_leftovers(folder: &Path) -> io::Result<()> {
    let lock = lock_file(folder)?;
    if lock.try_lock().is_ok() { remove_partial_files(folder) } else { Ok(()) }
}

fn remove_partial_files(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == PARTIAL) {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

/// The most bytes that an index on a relation can take, among so many terms.
pub fn index_bytes_at_most(rows: f64, arity: usize, terms: f64) -> f64 {
    // The ranges of the blocks' sorted first columns add up to at most the number of terms.
    let blocks = (rows / 64.0).ceil().max(1.0);
    let first_column = (terms / blocks + 1.0).log2() + 1.0;
    let other_columns = (arity - 1) as f64 * terms.max(2.0).log2().ceil();
    let words_in_block = first_column + other_columns + arity as f64;
    let checksums_and_footer = 4.0 * (blocks / 16.0).ceil() + 40.0;
    8.0 * blocks * words_in_block + checksums_and_footer
}
