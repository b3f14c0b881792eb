//! Sorts rows of ids, in memory or in runs.

use super::{Table, compact};
use crate::{Id, bytes::Space, error::Result};

/// How many runs a [`Sorter`] keeps before it merges some.
const MAX_RUNS: usize = 64;

/// Sorts rows that come one after the other, and drops the repeats.
pub fn sort_rows(rows: &mut Vec<Id>, arity: usize) {
    sort::<false>(rows, arity);
}

/// As [`sort_rows`], and quicker if the rows are a few sorted runs.
pub(super) fn merge_sorted_runs(rows: &mut Vec<Id>, arity: usize) {
    sort::<true>(rows, arity);
}

fn sort<const IN_RUNS: bool>(rows: &mut Vec<Id>, arity: usize) {
    let narrow = |row: &[Id]| row.iter().fold(0, |key, &id| key << 32 | u64::from(id));
    let wide = |row: &[Id]| row.iter().fold(0, |key, &id| key << 32 | u128::from(id));
    match arity {
        1 => sort_arrays::<1, IN_RUNS, _>(rows, |row| row[0]),
        2 => sort_arrays::<2, IN_RUNS, _>(rows, |row| narrow(row)),
        3 => sort_arrays::<3, IN_RUNS, _>(rows, |row| wide(row)),
        4 => sort_arrays::<4, IN_RUNS, _>(rows, |row| wide(row)),
        _ => {
            let mut slices: Vec<_> = rows.chunks_exact(arity).collect();
            slices.sort();
            slices.dedup();
            *rows = slices.concat();
        }
    }
}

fn sort_arrays<const ARITY: usize, const IN_RUNS: bool, K: Ord>(
    ids: &mut Vec<Id>,
    key: impl Fn(&[Id; ARITY]) -> K + Copy,
) {
    let rows = ids.as_chunks_mut::<ARITY>().0;
    if IN_RUNS {
        // The stable sort finds runs, and merges them.
        rows.sort_by_key(key);
    } else if rows.is_sorted_by(|a, b| key(a) < key(b)) {
        return;
    } else if ARITY > 1 && rows.is_sorted_by_key(|row| row[0]) {
        // A join often gives its rows in the order of their first column.
        rows.chunk_by_mut(|a, b| a[0] == b[0]).for_each(|same| same.sort_unstable_by_key(key));
    } else {
        rows.sort_unstable_by_key(key);
    }
    let mut kept = rows.len().min(1);
    for at in 1..rows.len() {
        let (row, is_new) = (rows[at], rows[at] != rows[kept - 1]);
        rows[kept] = row;
        kept += usize::from(is_new);
    }
    ids.truncate(kept * ARITY);
}

/// Sorts any number of rows with a bounded buffer.
pub struct Sorter<'s> {
    arity: usize,
    buffer: Vec<Id>,
    capacity: usize,
    runs: Vec<Table>,
    space: &'s Space,
}

impl<'s> Sorter<'s> {
    /// One whose buffer has about this many bytes, and whose runs go to `space`.
    pub fn new(arity: usize, buffer_bytes: usize, space: &'s Space) -> Self {
        let capacity = buffer_bytes / size_of::<Id>();
        Self { arity, buffer: Vec::new(), capacity, runs: Vec::new(), space }
    }

    /// Adds one row, or a few.
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Id>) -> Result<()> {
        self.buffer.extend(row);
        if self.buffer.len() < self.capacity { Ok(()) } else { self.end_run() }
    }

    /// Adds the rows of a table with one column moved to the front, which is the order of an index.
    pub fn push_by(&mut self, table: &Table, column: usize) -> Result<()> {
        table.scan(|rows| {
            let start = self.buffer.len();
            self.buffer.extend_from_slice(rows);
            for row in self.buffer[start..].chunks_exact_mut(self.arity) {
                (1..=column).rev().for_each(|at| row.swap(at, at - 1));
            }
            self.push([])
        })
    }

    fn end_run(&mut self) -> Result<()> {
        sort_rows(&mut self.buffer, self.arity);
        self.runs.push(Table::of_sorted(&self.buffer, self.arity, self.space)?);
        self.buffer.clear();
        compact(&mut self.runs, MAX_RUNS, self.space)
    }

    /// The rows, as at least one table. A row may be in several of them.
    pub fn finish(mut self) -> Result<Vec<Table>> {
        if !self.buffer.is_empty() || self.runs.is_empty() {
            // The last run takes less room than the buffer that it replaces, so it needs no file.
            let space = match self.space {
                Space::Disk(_) => &Space::unlimited(),
                Space::Memory(_) | Space::Spilling(..) => self.space,
            };
            sort_rows(&mut self.buffer, self.arity);
            self.runs.push(Table::of_sorted(&self.buffer, self.arity, space)?);
        }
        Ok(self.runs)
    }
}
