//! The least and the greatest id in a column of a table.

use std::ops::RangeInclusive;

use super::{BLOCK_ROWS, Table};
use crate::{Id, error::Result};

impl Table {
    /// The least and the greatest id in a column. The range is empty if the table is. Clones share
    /// the result, so only the first call reads the table.
    pub fn bounds(&self, column: usize) -> Result<RangeInclusive<Id>> {
        if let Some(known) = self.bounds[column].get() {
            return Ok(known.clone());
        }
        let found = self.read_bounds(column)?;
        Ok(self.bounds[column].get_or_init(|| found).clone())
    }

    fn read_bounds(&self, column: usize) -> Result<RangeInclusive<Id>> {
        let (blocks, count) = (self.blocks(), self.rows.div_ceil(BLOCK_ROWS));
        // The first column is sorted, so its first and last block tell all.
        let step = if column == 0 { count.max(2) - 1 } else { 1 };
        let (mut least, mut greatest, mut values) = (Id::MAX, 0, [0; BLOCK_ROWS]);
        // Ids tend to grow with the rows, so from the end on, few blocks need to be unpacked.
        for block in (0..count).rev().step_by(step) {
            self.check(block * BLOCK_ROWS..block * BLOCK_ROWS + 1)?;
            let packed = blocks.column(block, column);
            let (low, high) = packed.possible_values().into_inner();
            least = least.min(low);
            if high > greatest {
                packed.unpack(&mut values);
                greatest = values.iter().copied().fold(greatest, Id::max);
            }
        }
        Ok(least..=greatest)
    }
}
