//! Merges sorted tables.

use super::{Table, sort::merge_sorted_runs};
use crate::{Id, bytes::Space, error::Result};

/// The distinct rows of several tables, in order.
pub struct Merge {
    readers: Vec<Reader>,
    merged: Vec<Id>,
}

struct Reader {
    table: Table,
    next_group: usize,
    /// The rows of one group, and how many of their ids are used up.
    rows: Vec<Id>,
    taken: usize,
}

impl Merge {
    /// The tables must have one arity.
    pub fn new(tables: Vec<Table>) -> Self {
        let reader = |table| Reader { table, next_group: 0, rows: Vec::new(), taken: 0 };
        Self { readers: tables.into_iter().map(reader).collect(), merged: Vec::new() }
    }

    /// Some more rows, one after the other, or `None` at the end.
    pub fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        for reader in self.readers.iter_mut().filter(|reader| reader.taken == reader.rows.len()) {
            if reader.next_group < reader.table.groups() {
                reader.table.decode(reader.next_group, &mut reader.rows)?;
                (reader.next_group, reader.taken) = (reader.next_group + 1, 0);
            }
        }
        self.readers.retain(|reader| reader.taken < reader.rows.len());
        // No row that is still to be decoded comes before the least of the readers' last rows.
        let last_rows = self.readers.iter().map(|it| &it.rows[it.rows.len() - it.table.arity..]);
        let Some(bound) = last_rows.min().map(<[Id]>::to_vec) else { return Ok(None) };
        self.merged.clear();
        let mut runs = 0;
        for reader in &mut self.readers {
            let rest = &reader.rows[reader.taken..];
            let length = length_up_to(rest, &bound);
            self.merged.extend_from_slice(&rest[..length]);
            reader.taken += length;
            runs += usize::from(length > 0);
        }
        if runs > 1 {
            merge_sorted_runs(&mut self.merged, bound.len());
        }
        Ok(Some(&self.merged))
    }
}

/// The number of ids in the sorted `rows` that are at most `bound`.
fn length_up_to(rows: &[Id], bound: &[Id]) -> usize {
    let arity = bound.len();
    let (mut start, mut end) = (0, if rows[..arity] > *bound { 0 } else { rows.len() / arity });
    while start < end {
        let middle = start + (end - start) / 2;
        if rows[middle * arity..][..arity] <= *bound { start = middle + 1 } else { end = middle }
    }
    start * arity
}

/// How many parts at the end of a growing list are worth merging into one: the last two, and each
/// one before them that is at most twice as large as all that follow it. So the list stays short,
/// and a row is merged a logarithmic number of times.
pub fn to_merge(sizes: impl DoubleEndedIterator<Item = usize>) -> usize {
    let mut following = 0;
    let is_small = |&(number, size): &(usize, usize)| {
        let is_small = number < 2 || size <= 2 * following;
        following += size;
        is_small
    };
    sizes.rev().enumerate().take_while(is_small).count()
}

/// Merges the newest of `tables` if there are more than `most`.
pub fn compact(tables: &mut Vec<Table>, most: usize, space: &Space) -> Result<()> {
    if tables.len() > most {
        let newest = tables.split_off(tables.len() - to_merge(tables.iter().map(Table::len)));
        tables.push(Table::union(&newest, space)?);
    }
    Ok(())
}
