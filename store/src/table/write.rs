//! Writes a table, in the layout that the parent module describes.

use std::ops::Range;

use owlplan_input::Diagnostic;

use super::{BLOCK_ROWS, GROUP_ROWS, Header, Merge, Table, block::pack};
use crate::{
    Id,
    bytes::Output,
    checksum::{self, Label},
    error::Result,
};

/// Takes the rows of a table in order.
pub(crate) struct TableWriter<'o> {
    output: &'o mut Output,
    arity: usize,
    label: Option<Label>,
    /// The rows of a group that is not full yet.
    pending: Vec<Id>,
    /// The words of the group that is being packed.
    packed: Vec<u8>,
    headers: Vec<u8>,
    checksums: Vec<u8>,
    rows: usize,
    words: usize,
}

impl TableWriter<'_> {
    /// Writes the rows that `fill` gives, with checksums if there is a label. Tells where in the
    /// output the table is.
    pub fn write(
        output: &mut Output,
        arity: usize,
        label: Option<Label>,
        fill: impl FnOnce(&mut TableWriter<'_>) -> Result<()>,
    ) -> Result<Range<usize>> {
        let start = output.position();
        let mut writer = TableWriter {
            output,
            arity,
            label,
            pending: Vec::new(),
            packed: Vec::new(),
            headers: Vec::new(),
            checksums: Vec::new(),
            rows: 0,
            words: 0,
        };
        fill(&mut writer)?;
        writer.finish()?;
        Ok(start..output.position())
    }

    /// Adds rows, which come one after the other.
    pub fn extend(&mut self, mut rows: &[Id]) -> Result<()> {
        let group_length = GROUP_ROWS * self.arity;
        if !self.pending.is_empty() {
            let (filling, rest) = rows.split_at(rows.len().min(group_length - self.pending.len()));
            self.pending.extend_from_slice(filling);
            if self.pending.len() < group_length {
                return Ok(());
            }
            self.write_pending()?;
            rows = rest;
        }
        let mut groups = rows.chunks_exact(group_length);
        groups.try_for_each(|group| self.write_group(group))?;
        self.pending.extend_from_slice(groups.remainder());
        Ok(())
    }

    /// Adds the rows of some tables, each once.
    pub fn merge(&mut self, tables: &[Table]) -> Result<()> {
        let mut merge = Merge::new(tables.to_vec());
        while let Some(rows) = merge.next_rows()? {
            self.extend(rows)?;
        }
        Ok(())
    }

    fn write_pending(&mut self) -> Result<()> {
        let pending = std::mem::take(&mut self.pending);
        self.write_group(&pending)?;
        self.pending = pending;
        self.pending.clear();
        Ok(())
    }

    fn write_group(&mut self, rows: &[Id]) -> Result<()> {
        let first_header = self.headers.len();
        self.packed.clear();
        for block in rows.chunks(BLOCK_ROWS * self.arity) {
            for column in 0..self.arity {
                // A short block repeats its last row, so that its first column stays sorted.
                let mut values = [block[block.len() - self.arity + column]; BLOCK_ROWS];
                match self.arity {
                    1 => values[..block.len()].copy_from_slice(block),
                    2 => gather(block, 2, column, &mut values),
                    arity => gather(block, arity, column, &mut values),
                }
                let (least, words) = pack(&mut values, &mut self.packed);
                self.headers.extend(Header { least, words_before: self.words }.bytes());
                self.words += words;
            }
        }
        if u32::try_from(self.words).is_err() {
            return Err(
                Diagnostic::new("the data", "one relation outgrows the limit of 32 GiB").into()
            );
        }
        if let Some(label) = self.label {
            let pieces = [&self.packed[..], &self.headers[first_header..]];
            self.checksums.extend(checksum::of_group(label, self.rows / GROUP_ROWS, pieces));
        }
        self.rows += rows.len() / self.arity;
        self.output.write(&self.packed)
    }

    fn finish(mut self) -> Result<()> {
        if !self.pending.is_empty() {
            self.write_pending()?;
        }
        self.headers.extend(Header { least: 0, words_before: self.words }.bytes());
        let numbers = [self.rows, self.arity, self.words].map(|number| number as u64);
        let footer = checksum::footer(self.label.unwrap_or(0), numbers);
        [self.headers, self.checksums, footer].iter().try_for_each(|part| self.output.write(part))
    }
}

/// Copies one column of some rows. It is inlined, so that a constant arity makes a quick loop.
#[inline(always)]
fn gather(rows: &[Id], arity: usize, column: usize, values: &mut [Id]) {
    values.iter_mut().zip(rows.chunks_exact(arity)).for_each(|(value, row)| *value = row[column]);
}
