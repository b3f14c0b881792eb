//! Finds the rows of a table that start with given ids.

use std::{hint::select_unpredictable, ops::Range};

use super::{BLOCK_ROWS, Blocks, Table};
use crate::{Id, error::Result};

/// How many blocks ahead of the last lookup are tried before the whole table is searched.
const NEARBY_BLOCKS: usize = 8;

/// Looks rows up. It remembers its last lookup, so ascending keys cost about as much as a merge.
pub struct Cursor<'t> {
    table: &'t Table,
    blocks: Blocks<'t>,
    /// The last id that was sought in the first column, and its rows.
    key: Option<Id>,
    key_rows: Range<usize>,
    /// The last id that was sought in the second column under that key, and where it would be.
    second: Id,
    second_row: usize,
}

impl<'t> Cursor<'t> {
    pub(super) fn new(table: &'t Table) -> Self {
        Self { table, blocks: table.blocks(), key: None, key_rows: 0..0, second: 0, second_row: 0 }
    }

    /// The id in a row of a range that [`Self::seek`] gave.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Id {
        self.blocks.column(row / BLOCK_ROWS, column).get(row % BLOCK_ROWS)
    }

    /// Makes a part of the table ready for [`Self::get`], as [`Self::seek`] does with its range.
    pub fn prepare(&self, rows: Range<usize>) -> Result<()> {
        self.table.check(rows)
    }

    /// The rows that start with `prefix`.
    #[inline]
    pub fn seek(&mut self, prefix: &[Id]) -> Result<Range<usize>> {
        let Some((&key, rest)) = prefix.split_first() else {
            return self.prepare(0..self.table.rows).map(|()| 0..self.table.rows);
        };
        if self.key != Some(key) {
            self.key_rows = self.rows_of(key)?;
            (self.key, self.second, self.second_row) = (Some(key), 0, self.key_rows.start);
        }
        let mut rows = self.key_rows.clone();
        for (column, &value) in (1..).zip(rest) {
            if column == 1 && value >= self.second {
                rows.start = self.second_row;
            }
            rows.start = self.skip_below(rows.clone(), column, value);
            if column == 1 {
                (self.second, self.second_row) = (value, rows.start);
            }
            rows.end = self.skip_equal(rows.clone(), column, value);
        }
        Ok(rows)
    }

    /// Whether the table has this row.
    #[inline]
    pub fn contains(&mut self, row: &[Id]) -> Result<bool> {
        Ok(!self.seek(row)?.is_empty())
    }

    /// The first of `rows` whose `column` is at least `value`, or their end. They must agree on the
    /// columns before it. The cost grows with the logarithm of the distance.
    #[inline]
    pub fn skip_below(&self, rows: Range<usize>, column: usize, value: Id) -> usize {
        let (mut start, mut stride) = (rows.start, 1);
        while start + stride <= rows.end && self.get(start + stride - 1, column) < value {
            start += stride;
            stride *= 2;
        }
        let mut end = rows.end.min(start + stride - 1);
        while start < end {
            let middle = start + (end - start) / 2;
            let below = self.get(middle, column) < value;
            (start, end) = select_unpredictable(below, (middle + 1, end), (start, middle));
        }
        start
    }

    /// As [`Self::skip_below`], for the first row that is above `value`, where none is below it.
    #[inline]
    pub fn skip_equal(&self, rows: Range<usize>, column: usize, value: Id) -> usize {
        if rows.is_empty() || self.get(rows.start, column) != value {
            rows.start
        } else if column + 1 == self.blocks.arity {
            rows.start + 1
        } else {
            self.skip_below(rows.start + 1..rows.end, column, value + 1)
        }
    }

    fn rows_of(&self, key: Id) -> Result<Range<usize>> {
        let (total, after) = (self.table.rows, self.key_rows.end);
        let is_next = self.key.is_some_and(|last| last < key)
            && (after == total || self.get(after, 0) >= key);
        let start = if is_next || total == 0 { after } else { self.first_at_least(key, after)? };
        if start == total || self.get(start, 0) != key {
            return Ok(start..start);
        }
        self.table.check(start..start + 2)?;
        if start + 1 == total || self.blocks.arity == 1 || self.get(start + 1, 0) != key {
            return Ok(start..start + 1);
        }
        let end = self.first_at_least(key + 1, start)?;
        self.table.check(start..end).map(|()| start..end)
    }

    /// The first row whose first column is at least `key`. It is likely to be soon after `near`.
    ///
    /// The headers on the way may be damaged. But the search ends between two neighbours that it
    /// has compared with the key, and if those two are whole, that is the right place.
    #[inline]
    fn first_at_least(&self, key: Id, near: usize) -> Result<usize> {
        let count = self.table.rows.div_ceil(BLOCK_ROWS);
        let starts_below = |block: usize| block < count && self.blocks.first(block) < key;
        let near = near / BLOCK_ROWS;
        let (mut block, mut span) = match () {
            () if !starts_below(near) || starts_below(near + NEARBY_BLOCKS) => {
                (0, count.next_power_of_two())
            }
            () if starts_below(near + 1) => (near, NEARBY_BLOCKS),
            () => (near, 1),
        };
        while span > 1 {
            span /= 2;
            block = select_unpredictable(starts_below(block + span), block + span, block);
        }
        let start = block * BLOCK_ROWS;
        self.table.check(start..start + BLOCK_ROWS + 1)?;
        Ok(self.table.rows.min(start + self.blocks.column(block, 0).count_below(key)))
    }
}
