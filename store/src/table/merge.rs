//! Merges sorted tables.

use super::{GROUP_ROWS, Table, sort::merge_sorted_runs};
use crate::{Id, bytes::Space, error::Result};

/// So many rows of one table that come before all the others' are handed out as they are.
const STREAK_ROWS: usize = 32;

/// The distinct rows of several tables, in order.
pub struct Merge {
    readers: Vec<Reader>,
    merged: Vec<Id>,
    /// Whether the last rows were a streak, so that another is likely to come soon.
    was_streak: bool,
}

struct Reader {
    table: Table,
    next_group: usize,
    /// The rows of one group, and how many of their ids are used up.
    rows: Vec<Id>,
    taken: usize,
}

impl Reader {
    fn rest(&self) -> &[Id] {
        &self.rows[self.taken..]
    }

    /// The row that comes after `skipped` others, or else the last of the group.
    fn row(&self, skipped: usize) -> &[Id] {
        let (rest, arity) = (self.rest(), self.table.arity);
        &rest[(skipped * arity).min(rest.len() - arity)..][..arity]
    }
}

impl Merge {
    /// The tables must have one arity.
    pub fn new(tables: Vec<Table>) -> Self {
        let reader = |table| Reader { table, next_group: 0, rows: Vec::new(), taken: 0 };
        let readers = tables.into_iter().map(reader).collect();
        Self { readers, merged: Vec::new(), was_streak: false }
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
        if let Some((number, length)) = self.streak() {
            let reader = &mut self.readers[number];
            (self.was_streak, reader.taken) = (true, reader.taken + length);
            return Ok(Some(&reader.rows[reader.taken - length..reader.taken]));
        }
        // No row that is still to be decoded comes before the least of these.
        let reach = if std::mem::take(&mut self.was_streak) { STREAK_ROWS } else { GROUP_ROWS };
        let last_rows = self.readers.iter().map(|reader| reader.row(reach));
        let Some(bound) = last_rows.min().map(<[Id]>::to_vec) else { return Ok(None) };
        self.merged.clear();
        let mut runs = 0;
        for reader in &mut self.readers {
            let length = length_while(reader.rest(), bound.len(), |row| *row <= *bound);
            self.merged.extend_from_slice(&reader.rest()[..length]);
            reader.taken += length;
            runs += usize::from(length > 0);
        }
        if runs > 1 {
            merge_sorted_runs(&mut self.merged, bound.len());
        }
        Ok(Some(&self.merged))
    }

    /// The reader whose next rows come before all the others', and their number of ids.
    fn streak(&self) -> Option<(usize, usize)> {
        let heads = || self.readers.iter().map(|reader| reader.row(0)).enumerate();
        let (number, _) = heads().min_by_key(|&(_, head)| head)?;
        let (own, others) = (&self.readers[number], heads().filter(|&(at, _)| at != number));
        let Some(next) = others.map(|(_, head)| head).min() else {
            return Some((number, own.rest().len()));
        };
        let length = || length_while(own.rest(), next.len(), |row| row < next);
        (own.row(STREAK_ROWS) < next).then(|| (number, length()))
    }
}

/// The number of ids in the first `rows`, for which a test holds that fails for all the others.
fn length_while(rows: &[Id], arity: usize, holds: impl Fn(&[Id]) -> bool) -> usize {
    let (mut start, mut end) = (0, if holds(&rows[..arity]) { rows.len() / arity } else { 0 });
    while start < end {
        let middle = start + (end - start) / 2;
        if holds(&rows[middle * arity..][..arity]) { start = middle + 1 } else { end = middle }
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
