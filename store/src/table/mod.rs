//! Tables: rows of ids, sorted and compressed, that are read in place.
//!
//! The rows are cut into blocks of 64. Each column of a block is stored as its least value and the
//! differences from that, in as many bits as the largest needs. So a column of `w` bits takes
//! exactly `w` words of 64 bits, and any value is read without its neighbours.
//!
//! ```text
//! words      the differences, block by block and column by column
//! headers    for each of those: its least value, and the number of words before it; then the total
//! checksums  one for each group of 16 blocks, over its words and its headers
//! footer     the numbers of rows, columns and words
//! ```

mod block;
mod bounds;
mod cursor;
mod distinct;
mod merge;
mod sort;
mod unpacked;
mod without;
mod write;

use std::{
    ops::{Range, RangeInclusive},
    sync::{Arc, OnceLock},
};

pub(crate) use self::write::TableWriter;
use self::{
    block::{BLOCK_ROWS, Blocks, HEADER_BYTES, Header, WORD_BYTES},
    unpacked::Unpacking,
};
pub use self::{
    cursor::Cursor,
    distinct::distinct_values,
    merge::{Merge, compact, to_merge},
    sort::{Sorter, sort_rows},
};
use crate::{
    Account, Id,
    bytes::{Bytes, Output, Space},
    checksum::{self, CHECKSUM_BYTES, Label, MISMATCH, Verified},
    error::Result,
};

const GROUP_BLOCKS: usize = 16;
const GROUP_ROWS: usize = GROUP_BLOCKS * BLOCK_ROWS;

/// Distinct rows of ids in ascending order. Clones share the bytes.
#[derive(Clone)]
pub struct Table {
    bytes: Bytes,
    arity: usize,
    rows: usize,
    /// The numbers of blocks and of words that are stored.
    blocks: usize,
    words: usize,
    /// If some blocks are hidden, the place of each of the others.
    shown: Option<Arc<[u32]>>,
    /// A table that this process wrote for itself has no checksums.
    verified: Option<Verified>,
    unpacking: Option<Arc<Unpacking>>,
    /// For each column, its least and greatest id, once they have been asked for.
    bounds: Arc<[OnceLock<RangeInclusive<Id>>]>,
}

impl Table {
    /// Reads what a [`TableWriter`] with the same label wrote.
    pub(crate) fn open(bytes: Bytes, label: Option<Label>) -> Result<Self> {
        let (numbers, length) = checksum::read_footer(&bytes, label.unwrap_or(0))?;
        let [rows, arity, words] = numbers.map(|number| number as usize);
        let groups = if label.is_some() { rows.div_ceil(GROUP_ROWS) } else { 0 };
        let blocks = rows.div_ceil(BLOCK_ROWS);
        let headers = blocks * arity + 1;
        if length != words * WORD_BYTES + headers * HEADER_BYTES + groups * CHECKSUM_BYTES {
            return Err(bytes.damaged("it has the wrong length"));
        }
        let verified = label.map(|label| Verified::none_of(groups, label));
        let bounds = (0..arity).map(|_| OnceLock::new()).collect();
        Ok(Self {
            bytes,
            arity,
            rows,
            blocks,
            words,
            shown: None,
            verified,
            unpacking: None,
            bounds,
        })
    }

    /// The table of some rows, which come one after the other, as [`sort_rows`] leaves them.
    pub fn of_sorted(rows: &[Id], arity: usize, space: &Space) -> Result<Self> {
        Self::build(arity, space, |writer| writer.extend(rows))
    }

    /// The table of all the rows of `tables`, of which there is at least one.
    pub fn union(tables: &[Self], space: &Space) -> Result<Self> {
        match tables {
            [only] => Ok(only.clone()),
            _ => Self::build(tables[0].arity, space, |writer| writer.merge(tables)),
        }
    }

    /// The same in memory or in a temporary file, whichever suits its size. There is none if it would be empty.
    pub(crate) fn union_of(tables: &[Self]) -> Result<Option<Self>> {
        let union = || Self::union(tables, &Space::for_rows_of(tables));
        tables.iter().any(|table| !table.is_empty()).then(union).transpose()
    }

    fn build(
        arity: usize,
        space: &Space,
        fill: impl FnOnce(&mut TableWriter<'_>) -> Result<()>,
    ) -> Result<Self> {
        let mut output = Output::new(space)?;
        TableWriter::write(&mut output, arity, None, fill)?;
        let table = Self::open(output.finish()?, None)?;
        Ok(match space {
            Space::Memory(account) | Space::Spilling(account, _) => table.unpackable(account),
            Space::Disk(_) => table,
        })
    }

    /// The same table, which is unpacked within `account` if many rows are looked up in it. Clones
    /// of the result share that. A table that is built in memory is like this already.
    pub fn unpackable(self, account: &Account) -> Self {
        let unpacking = (!self.is_empty()).then(|| Arc::new(Unpacking::new(account.clone())));
        Self { unpacking, ..self }
    }

    /// The number of columns, which is at least 1.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows
    }

    /// Whether it has no row.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// The same rows with `column` first, which is the order of an index.
    pub fn by_column(&self, column: usize, space: &Space) -> Result<Self> {
        const SORT_BUFFER: usize = 4 << 20;
        if column == 0 {
            return Ok(self.clone());
        }
        let mut sorter = Sorter::new(self.arity, SORT_BUFFER, space);
        sorter.push_by(self, column)?;
        Self::union(&sorter.finish()?, space)
    }

    /// The room that it takes.
    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    /// The memory that its packed rows take, which is none if they are in a file.
    pub fn memory_bytes(&self) -> usize {
        if self.bytes.is_in_memory() { self.bytes.len() } else { 0 }
    }

    /// Something to look rows up with.
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self)
    }

    /// Calls `visit` with all the rows in order, many at a time.
    pub fn scan<E: From<crate::Error>>(
        &self,
        mut visit: impl FnMut(&[Id]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rows = Vec::new();
        (0..self.groups()).try_for_each(|group| {
            self.decode(group, &mut rows)?;
            visit(&rows)
        })
    }

    /// Drops from the sorted `rows` those that the table has.
    pub fn remove_from(&self, rows: &mut Vec<Id>) -> Result<()> {
        let (mut cursor, mut kept) = (self.cursor(), 0);
        for start in (0..rows.len()).step_by(self.arity) {
            let is_new = !cursor.contains(&rows[start..start + self.arity])?;
            (0..self.arity).for_each(|column| rows[kept + column] = rows[start + column]);
            kept += usize::from(is_new) * self.arity;
        }
        rows.truncate(kept);
        Ok(())
    }

    /// Visits each row whose first id is one of `firsts`, or else each row.
    pub fn scan_starting_with(
        &self,
        firsts: Option<&[Id]>,
        mut visit: impl FnMut(&[Id]) -> Result<()>,
    ) -> Result<()> {
        let Some(firsts) = firsts else {
            return self.scan(|rows| rows.chunks_exact(self.arity).try_for_each(&mut visit));
        };
        let mut cursor = self.cursor();
        for &first in firsts {
            for row in cursor.seek(&[first])? {
                visit(&Vec::from_iter((0..self.arity).map(|column| cursor.get(row, column))))?;
            }
        }
        Ok(())
    }

    /// The rows of `tables` that pass `keep`, which gets each table's rows in ascending order.
    pub fn filtered<'t>(
        tables: impl IntoIterator<Item = &'t Self>,
        space: &Space,
        mut keep: impl FnMut(&[Id]) -> Result<bool>,
    ) -> Result<Vec<Self>> {
        const SORT_BUFFER: usize = 4 << 20;
        let mut kept = Vec::new();
        for table in tables {
            let mut rows = Sorter::new(table.arity, SORT_BUFFER, space);
            let mut add =
                |row: &[Id]| if keep(row)? { rows.push(row.iter().copied()) } else { Ok(()) };
            table.scan(|ids| ids.chunks_exact(table.arity).try_for_each(&mut add))?;
            kept.extend(rows.finish()?);
        }
        Ok(kept)
    }

    /// The rows of `tables` that none of `others` has. A table that is among those is not read.
    pub fn difference(tables: &[Self], others: &[Self], space: &Space) -> Result<Vec<Self>> {
        if others.is_empty() {
            return Ok(tables.to_vec());
        }
        let identity = |it: &Self| (it.bytes.as_ptr(), it.shown.as_ref().map(|it| it.as_ptr()));
        let is_new = |table: &&Self| others.iter().all(|it| identity(it) != identity(table));
        let mut cursors: Vec<_> = others.iter().map(Self::cursor).collect();
        Self::filtered(tables.iter().filter(is_new), space, |row| {
            cursors.iter_mut().try_fold(true, |lacks, cursor| Ok(lacks && !cursor.contains(row)?))
        })
    }

    /// Checks every byte.
    pub(crate) fn verify(&self) -> Result<()> {
        self.check(0..self.rows)?;
        let last = self.blocks().headers.last().map(|&header| Header::read(header));
        match last {
            Some(Header { least: 0, words_before }) if words_before == self.words => Ok(()),
            _ => Err(self.bytes.damaged(MISMATCH)),
        }
    }

    fn groups(&self) -> usize {
        self.rows.div_ceil(GROUP_ROWS)
    }

    /// Replaces `out` by the rows of one group.
    fn decode(&self, group: usize, out: &mut Vec<Id>) -> Result<()> {
        let rows = group * GROUP_ROWS..self.rows.min((group + 1) * GROUP_ROWS);
        self.check(rows.clone())?;
        out.resize(rows.len() * self.arity, 0);
        let (blocks, mut columns) = (self.blocks(), [[0; BLOCK_ROWS]; 2]);
        for (block, out) in (group * GROUP_BLOCKS..).zip(out.chunks_mut(BLOCK_ROWS * self.arity)) {
            let [firsts, others] = &mut columns;
            blocks.column(block, 0).unpack(firsts);
            // The usual arities have loops that the compiler can vectorise.
            match self.arity {
                1 => out.copy_from_slice(&firsts[..out.len()]),
                2 => {
                    blocks.column(block, 1).unpack(others);
                    let rows = out.as_chunks_mut().0.iter_mut().zip(firsts.iter().zip(others));
                    rows.for_each(|(row, (&first, &mut second))| *row = [first, second]);
                }
                arity => {
                    out.chunks_exact_mut(arity).zip(firsts).for_each(|(row, id)| row[0] = *id);
                    for column in 1..arity {
                        blocks.column(block, column).unpack(others);
                        let rows = out.chunks_exact_mut(arity).zip(&*others);
                        rows.for_each(|(row, &id)| row[column] = id);
                    }
                }
            }
        }
        Ok(())
    }

    fn blocks(&self) -> Blocks<'_> {
        let headers = self.bytes[self.words * WORD_BYTES..].as_chunks().0;
        let headers = &headers[..self.blocks * self.arity + 1];
        Blocks { bytes: &self.bytes, headers, arity: self.arity, shown: self.shown.as_deref() }
    }

    /// Must succeed before any of these rows is read.
    #[inline]
    fn check(&self, rows: Range<usize>) -> Result<()> {
        let Some(verified) = &self.verified else { return Ok(()) };
        let (mut first, mut end) =
            (rows.start / BLOCK_ROWS, rows.end.min(self.rows).div_ceil(BLOCK_ROWS));
        match &self.shown {
            Some(_) if first >= end => return Ok(()),
            Some(places) => (first, end) = (places[first] as usize, places[end - 1] as usize + 1),
            None => {}
        }
        for group in first / GROUP_BLOCKS..end.div_ceil(GROUP_BLOCKS) {
            if !verified.contains(group) {
                self.verify_group(group, verified)?;
            }
        }
        Ok(())
    }

    #[cold]
    fn verify_group(&self, group: usize, verified: &Verified) -> Result<()> {
        let headers = self.blocks().headers;
        let first = group * GROUP_BLOCKS * self.arity;
        let end = (first + GROUP_BLOCKS * self.arity).min(headers.len() - 1);
        let offset = |header: usize| Header::read(headers[header]).words_before * WORD_BYTES;
        let checksums = &self.bytes[self.words * WORD_BYTES + headers.len() * HEADER_BYTES..];
        let whole = self.bytes.get(offset(first)..offset(end)).is_some_and(|words| {
            verified.verify(group, [words, headers[first..end].as_flattened()], checksums)
        });
        if whole { Ok(()) } else { Err(self.bytes.damaged(MISMATCH)) }
    }
}
