//! Finds the rows of a table that start with given ids.

use std::{hint::select_unpredictable, ops::Range};

use super::{BLOCK_ROWS, Blocks, Table, block::Packed, unpacked::Unpacked};
use crate::{Id, error::Result};

/// How many blocks ahead of the last lookup are tried before the whole table is searched.
const NEARBY_BLOCKS: usize = 8;
const FEW_ROWS: usize = 5;
/// A search in the packed form takes as long as unpacking this many rows.
const SEARCH_EFFORT: usize = 12;
/// A cursor tells its table of its effort in steps of this much.
const EFFORT_STEP: usize = 256;

/// Looks rows up. It remembers its last lookup, so ascending keys cost about as much as a merge.
pub struct Cursor<'t> {
    table: &'t Table,
    blocks: Blocks<'t>,
    /// The table's plain arrays, once it has them. Until then, the effort that it has not heard of.
    unpacked: Option<&'t Unpacked>,
    effort: usize,
    /// The last id that was sought in the first column, and its rows.
    key: Option<Id>,
    key_rows: Range<usize>,
    /// The last id that was sought in the second column under that key, and where it would be.
    second: Id,
    second_row: usize,
    window: Option<Box<Window>>,
}

/// The first column of a block that lookups keep ending in, unpacked.
struct Window {
    block: usize,
    keys: [Id; BLOCK_ROWS],
}

impl Window {
    /// The rows of a key that no other block can have. They are likely to start at row `near`.
    #[inline(always)]
    fn rows_of(&self, key: Id, near: usize) -> Option<Range<usize>> {
        let (keys, first) = (&self.keys, self.block * BLOCK_ROWS);
        if key <= keys[0] || keys[BLOCK_ROWS - 1] <= key {
            return None;
        }
        let start = match near.wrapping_sub(first) {
            at @ 1..BLOCK_ROWS if keys[at - 1] < key && key <= keys[at] => at,
            _ => keys.partition_point(|&id| id < key),
        };
        // Most keys have few rows, and counting those takes no branch.
        let few = &keys[start..BLOCK_ROWS.min(start + FEW_ROWS)];
        let length = match few.iter().filter(|&&id| id == key).count() {
            FEW_ROWS => keys[start..].partition_point(|&id| id == key),
            length => length,
        };
        Some(first + start..first + start + length)
    }
}

/// One column of some rows, read from the packed form.
struct Values<'t> {
    blocks: Blocks<'t>,
    column: usize,
    rows: Range<usize>,
    /// The block that was read last, with its number.
    packed: Option<(usize, Packed<'t>)>,
}

impl Values<'_> {
    #[inline(always)]
    fn peek(&mut self) -> Option<Id> {
        let row = self.rows.clone().next()?;
        let block = row / BLOCK_ROWS;
        let packed = match self.packed {
            Some((last, packed)) if last == block => packed,
            _ => self.packed.insert((block, self.blocks.column(block, self.column))).1,
        };
        Some(packed.get(row % BLOCK_ROWS))
    }
}

impl Iterator for Values<'_> {
    type Item = Id;

    #[inline(always)]
    fn next(&mut self) -> Option<Id> {
        self.peek().inspect(|_| self.rows.start += 1)
    }
}

impl<'t> Cursor<'t> {
    pub(super) fn new(table: &'t Table) -> Self {
        Self {
            table,
            blocks: table.blocks(),
            unpacked: table.unpacking.as_ref().and_then(|unpacking| unpacking.result.get()),
            effort: 0,
            key: None,
            key_rows: 0..0,
            second: 0,
            second_row: 0,
            window: None,
        }
    }

    /// The id in a row of a range that [`Self::seek`] gave.
    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> Id {
        match self.unpacked {
            Some(unpacked) => unpacked.ids[column * self.table.rows + row],
            None => self.blocks.column(row / BLOCK_ROWS, column).get(row % BLOCK_ROWS),
        }
    }

    /// One column of some rows, if the table is unpacked. If not, reading them counts towards that.
    #[inline]
    pub fn slice(&mut self, rows: Range<usize>, column: usize) -> Result<Option<&'t [Id]>> {
        if self.unpacked.is_none() {
            // Reading a table once is no reason to unpack it.
            self.spend(rows.len() / 2)?;
        }
        Ok(self.unpacked.map(|unpacked| &unpacked.ids[column * self.table.rows..][rows]))
    }

    /// One column of a range that [`Self::seek`] gave.
    #[inline(always)]
    pub fn values(&self, rows: Range<usize>, column: usize) -> impl Iterator<Item = Id> + 't {
        Values { blocks: self.blocks, column, rows, packed: None }
    }

    /// The same without repeats. The rows must agree on the columns before it.
    #[inline(always)]
    pub fn distinct(&self, rows: Range<usize>, column: usize) -> impl Iterator<Item = Id> {
        let mut values = Values { blocks: self.blocks, column, rows, packed: None };
        let mut upcoming = values.peek();
        std::iter::from_fn(move || {
            let id = upcoming?;
            values.rows.start += 1;
            upcoming = values.peek();
            if upcoming == Some(id) {
                values.rows.start = self.skip_equal(values.rows.clone(), column, id);
                upcoming = values.peek();
            }
            Some(id)
        })
    }

    #[inline]
    fn spend(&mut self, effort: usize) -> Result<()> {
        self.effort += effort;
        if let Some(unpacking) =
            self.table.unpacking.as_ref().filter(|_| self.effort >= EFFORT_STEP)
        {
            unpacking.spend(std::mem::take(&mut self.effort), self.table)?;
            self.unpacked = unpacking.result.get();
        }
        Ok(())
    }

    /// Makes a part of the table ready for [`Self::get`], as [`Self::seek`] does with its range.
    pub fn prepare(&self, rows: Range<usize>) -> Result<()> {
        self.table.check(rows)
    }

    /// The rows that start with `prefix`. If there are none, the empty range is where they would be.
    #[inline]
    pub fn seek(&mut self, prefix: &[Id]) -> Result<Range<usize>> {
        let Some((&key, rest)) = prefix.split_first() else {
            return self.prepare(0..self.table.rows).map(|()| 0..self.table.rows);
        };
        if self.key != Some(key) {
            self.key_rows = match self.unpacked {
                Some(unpacked) => unpacked.rows_of(key),
                None if let Some(rows) =
                    self.window.as_ref().and_then(|it| it.rows_of(key, self.key_rows.end)) =>
                {
                    rows
                }
                None => self.rows_of(key)?,
            };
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
        if let Some(unpacked) = self.unpacked {
            let ids = &unpacked.ids[column * self.table.rows..][rows.clone()];
            return rows.start + ids.partition_point(|&id| id < value);
        }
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

    /// Searches the packed form, and moves the window there if the last lookup ended close by.
    fn rows_of(&mut self, key: Id) -> Result<Range<usize>> {
        let rows = self.search(key)?;
        let (block, last) = (rows.start / BLOCK_ROWS, self.key_rows.start / BLOCK_ROWS);
        if self.key.is_some()
            && (last..=last + 1).contains(&block)
            && rows.start < self.table.rows
            && self.window.as_ref().is_none_or(|it| it.block != block)
        {
            self.table.check(rows.start..rows.start + 1)?;
            let window =
                self.window.get_or_insert_with(|| Window { block, keys: [0; BLOCK_ROWS] }.into());
            window.block = block;
            self.blocks.column(block, 0).unpack(&mut window.keys);
        }
        Ok(rows)
    }

    fn search(&mut self, key: Id) -> Result<Range<usize>> {
        let (total, after) = (self.table.rows, self.key_rows.end);
        let is_next = self.key.is_some_and(|last| last < key)
            && (after == total || self.get(after, 0) >= key);
        self.spend(if is_next { 0 } else { SEARCH_EFFORT })?;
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
