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

mod cursor;
mod distinct;
mod merge;
mod sort;
mod unpacked;
mod write;

use std::{ops::Range, sync::Arc};

use self::unpacked::Unpacking;
pub(crate) use self::write::TableWriter;
pub use self::{
    cursor::Cursor,
    distinct::distinct_values,
    merge::{Merge, compact, to_merge},
    sort::{Sorter, sort_rows},
};
use crate::{
    Allowance, Id,
    bytes::{Bytes, Output, Space},
    checksum::{self, CHECKSUM_BYTES, Label, MISMATCH, Verified},
    error::Result,
};

const BLOCK_ROWS: usize = 64;
const GROUP_BLOCKS: usize = 16;
const GROUP_ROWS: usize = GROUP_BLOCKS * BLOCK_ROWS;
const WORD_BYTES: usize = 8;
const HEADER_BYTES: usize = 8;

/// Distinct rows of ids in ascending order. Clones share the bytes.
#[derive(Clone)]
pub struct Table {
    bytes: Bytes,
    arity: usize,
    rows: usize,
    words: usize,
    /// A table that this process wrote for itself has no checksums.
    verified: Option<Verified>,
    unpacking: Option<Arc<Unpacking>>,
}

impl Table {
    /// Reads what a [`TableWriter`] with the same label wrote.
    pub(crate) fn open(bytes: Bytes, label: Option<Label>) -> Result<Self> {
        let (numbers, length) = checksum::read_footer(&bytes, label.unwrap_or(0))?;
        let [rows, arity, words] = numbers.map(|number| number as usize);
        let groups = if label.is_some() { rows.div_ceil(GROUP_ROWS) } else { 0 };
        let headers = rows.div_ceil(BLOCK_ROWS) * arity + 1;
        if length != words * WORD_BYTES + headers * HEADER_BYTES + groups * CHECKSUM_BYTES {
            return Err(bytes.damaged("it has the wrong length"));
        }
        let verified = label.map(|label| Verified::none_of(groups, label));
        Ok(Self { bytes, arity, rows, words, verified, unpacking: None })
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

    fn build(
        arity: usize,
        space: &Space,
        fill: impl FnOnce(&mut TableWriter<'_>) -> Result<()>,
    ) -> Result<Self> {
        let mut output = Output::new(space)?;
        TableWriter::write(&mut output, arity, None, fill)?;
        let table = Self::open(output.finish()?, None)?;
        Ok(match space {
            Space::Memory(allowance) => table.unpackable(allowance),
            Space::Disk(_) => table,
        })
    }

    /// The same table, which is unpacked within `allowance` if many rows are looked up in it. Clones
    /// of the result share that. A table that is built in memory is like this already.
    pub fn unpackable(self, allowance: &Allowance) -> Self {
        let unpacking = (!self.is_empty()).then(|| Arc::new(Unpacking::new(allowance.clone())));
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

    /// The room that it takes.
    pub fn bytes(&self) -> usize {
        self.bytes.len()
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
        let blocks = self.blocks();
        for (block, out) in (group * GROUP_BLOCKS..).zip(out.chunks_mut(BLOCK_ROWS * self.arity)) {
            for column in 0..self.arity {
                let packed = blocks.column(block, column);
                for (at, row) in out.chunks_exact_mut(self.arity).enumerate() {
                    row[column] = packed.get(at);
                }
            }
        }
        Ok(())
    }

    fn blocks(&self) -> Blocks<'_> {
        let headers = self.bytes[self.words * WORD_BYTES..].as_chunks().0;
        let count = self.rows.div_ceil(BLOCK_ROWS) * self.arity + 1;
        Blocks { bytes: &self.bytes, headers: &headers[..count], arity: self.arity }
    }

    /// Must succeed before any of these rows is read.
    #[inline]
    fn check(&self, rows: Range<usize>) -> Result<()> {
        let Some(verified) = &self.verified else { return Ok(()) };
        for group in rows.start / GROUP_ROWS..rows.end.min(self.rows).div_ceil(GROUP_ROWS) {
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

/// Where one column of one block is.
struct Header {
    least: Id,
    words_before: usize,
}

impl Header {
    #[inline]
    fn read(bytes: [u8; HEADER_BYTES]) -> Self {
        let both = u64::from_le_bytes(bytes);
        Self { least: both as Id, words_before: (both >> 32) as usize }
    }

    fn bytes(&self) -> [u8; HEADER_BYTES] {
        (u64::from(self.least) | (self.words_before as u64) << 32).to_le_bytes()
    }
}

/// A table's bytes, ready to be read.
#[derive(Clone, Copy)]
struct Blocks<'t> {
    bytes: &'t [u8],
    headers: &'t [[u8; HEADER_BYTES]],
    arity: usize,
}

impl<'t> Blocks<'t> {
    #[inline(always)]
    fn column(self, block: usize, column: usize) -> Packed<'t> {
        let at = block * self.arity + column;
        let next = Header::read(self.headers[at + 1]);
        let Header { least, words_before } = Header::read(self.headers[at]);
        let width = next.words_before - words_before;
        Packed { bytes: self.bytes, start: words_before * WORD_BYTES, least, width }
    }

    /// The first value of a block's first column.
    #[inline]
    fn first(self, block: usize) -> Id {
        Header::read(self.headers[block * self.arity]).least
    }
}

/// One column of one block.
#[derive(Clone, Copy)]
struct Packed<'t> {
    bytes: &'t [u8],
    start: usize,
    least: Id,
    width: usize,
}

impl Packed<'_> {
    /// Reads a whole word, which may reach into what follows. The footer keeps that in bounds.
    #[inline(always)]
    fn get(self, row: usize) -> Id {
        let bit = row * self.width;
        let at = self.start + bit / 8;
        let word: [u8; 8] = self.bytes[at..at + 8].try_into().expect("it has eight bytes");
        self.least + (u64::from_le_bytes(word) >> (bit % 8) & ((1 << self.width) - 1)) as Id
    }

    /// How many of the values, which are sorted, are less than `key`.
    #[inline]
    fn count_below(self, key: Id) -> usize {
        let mut count = 0;
        for step in [32, 16, 8, 4, 2, 1] {
            let below = self.get(count + step - 1) < key;
            count = std::hint::select_unpredictable(below, count + step, count);
        }
        count + usize::from(self.get(count) < key)
    }
}
