//! Takes rows out of tables without rewriting those.
//!
//! A block that loses a row is hidden, and its other rows go into a new table. The rows that remain keep
//! their places within their blocks, so reading them costs only one more lookup for each block.

use std::sync::Arc;

use super::{BLOCK_ROWS, Sorter, Table};
use crate::{Id, Space, error::Result};

const SORT_BUFFER: usize = 4 << 20;

impl Table {
    /// The rows of disjoint `tables` that `gone` lacks, as disjoint tables that are not empty.
    pub(crate) fn without(tables: Vec<Self>, gone: &Self) -> Result<Vec<Self>> {
        let space = Space::temporary();
        let (mut kept, mut survivors) = (Vec::new(), Sorter::new(gone.arity, SORT_BUFFER, &space));
        for table in tables {
            let (mut cursor, mut places) = (table.cursor(), Vec::new());
            gone.scan_starting_with(None, |row| cursor.seek(row).map(|it| places.extend(it)))?;
            let mut hidden = Vec::new();
            for places in places.chunk_by(|a, b| a / BLOCK_ROWS == b / BLOCK_ROWS) {
                let block = places[0] / BLOCK_ROWS;
                let rows = block * BLOCK_ROWS..table.rows.min((block + 1) * BLOCK_ROWS);
                cursor.prepare(rows.clone())?;
                for row in rows.filter(|row| !places.contains(row)) {
                    survivors.push((0..table.arity).map(|column| cursor.get(row, column)))?;
                }
                hidden.push(block);
            }
            kept.push(table.hiding(&hidden));
        }
        kept.extend(Self::union_of(&survivors.finish()?)?);
        kept.retain(|table| !table.is_empty());
        Ok(kept)
    }

    /// The table without some of its blocks, whose numbers ascend.
    fn hiding(&self, hidden: &[usize]) -> Self {
        let Some(&last) = hidden.last() else { return self.clone() };
        let count = self.rows.div_ceil(BLOCK_ROWS);
        let (mut shown, mut start) = (Vec::with_capacity(count), 0);
        for end in hidden.iter().copied().chain([count]) {
            match &self.shown {
                Some(before) => shown.extend_from_slice(&before[start..end]),
                None => shown.extend(start as u32..end as u32),
            }
            start = end + 1;
        }
        // Only the last block may be short.
        let rows = match last + 1 == count {
            true => shown.len() * BLOCK_ROWS,
            false => self.rows - hidden.len() * BLOCK_ROWS,
        };
        let bounds = (0..self.arity).map(|_| <_>::default()).collect();
        Self { rows, shown: Some(Arc::from(shown)), unpacking: None, bounds, ..self.clone() }
    }

    /// Visits the rows that have one of the ascending `ids` in a column. Of most blocks it reads only a header.
    pub(crate) fn scan_having(
        &self,
        column: usize,
        ids: &[Id],
        mut visit: impl FnMut(&[Id]) -> Result<()>,
    ) -> Result<()> {
        self.check(0..self.rows)?;
        let (blocks, mut values, mut row) = (self.blocks(), [0; BLOCK_ROWS], vec![0; self.arity]);
        for block in 0..self.rows.div_ceil(BLOCK_ROWS) {
            let packed = blocks.column(block, column);
            let (least, greatest) = packed.possible_values().into_inner();
            let ids = &ids[ids.partition_point(|&id| id < least)..];
            let ids = &ids[..ids.partition_point(|&id| id <= greatest)];
            if ids.is_empty() {
                continue;
            }
            packed.unpack(&mut values);
            let count = BLOCK_ROWS.min(self.rows - block * BLOCK_ROWS);
            for at in (0..count).filter(|&at| ids.binary_search(&values[at]).is_ok()) {
                for (column, id) in row.iter_mut().enumerate() {
                    *id = blocks.column(block, column).get(at);
                }
                visit(&row)?;
            }
        }
        Ok(())
    }
}
