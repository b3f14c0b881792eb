//! The distinct values in some columns of tables.

use std::ops::Range;

use super::{Table, sort_rows};
use crate::{Id, error::Result};

/// Calls `visit` with each id that is in one of `columns` of `tables`, once and in order. All the
/// ids are below `end`. It takes at most a bit of memory for each of those.
pub fn distinct_values(
    tables: &[Table],
    columns: Range<usize>,
    end: Id,
    mut visit: impl FnMut(Id) -> Result<()>,
) -> Result<()> {
    let for_each_value = |add: &mut dyn FnMut(&[Id], usize)| {
        tables.iter().try_for_each(|table| -> Result<()> {
            table.scan(|rows| {
                columns.clone().for_each(|column| add(&rows[column..], table.arity));
                Ok(())
            })
        })
    };
    let values = tables.iter().map(Table::len).sum::<usize>() * columns.len();
    if values < (end / Id::BITS) as usize {
        let mut ids = Vec::new();
        for_each_value(&mut |rows, arity| ids.extend(rows.iter().step_by(arity)))?;
        sort_rows(&mut ids, 1);
        return ids.into_iter().try_for_each(visit);
    }
    let mut bits = vec![0u64; end.div_ceil(64) as usize];
    for_each_value(&mut |rows, arity| {
        rows.iter().step_by(arity).for_each(|&id| bits[id as usize / 64] |= 1 << (id % 64));
    })?;
    for (first, mut word) in (0..end).step_by(64).zip(bits) {
        while word != 0 {
            visit(first + word.trailing_zeros())?;
            word &= word - 1;
        }
    }
    Ok(())
}
