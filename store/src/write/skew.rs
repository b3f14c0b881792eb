//! How unevenly the rows of a relation are spread over the values of a column.
//!
//! The measure is the size of the relation's join with itself on that column, which is the sum of
//! the squares of each value's number of rows. Where counting would need a sort of many rows, a
//! count sketch estimates it: each row adds 1 or -1 to a bucket, both chosen by a hash of its value.
//! Different values then cancel out on average, and the squares of the buckets add up to that size.

use itertools::Itertools;
use xxhash_rust::xxh3::xxh3_64;

use crate::{Id, Merge, Table, error::Result, manifest::EVEN};

/// A column of at most so many rows is sorted and counted.
const FEW_ROWS: usize = 1 << 14;
const BUCKETS: usize = 1 << 12;
/// The median of several sketches is right even if two frequent values share a bucket in one.
const SKETCHES: usize = 3;
/// An estimate below this may be noise. A sketch's standard error is `sqrt(2 / BUCKETS)`, or 2.2%.
const NOISE: f64 = 1.08;

/// The skew of a column of disjoint tables that has `distinct` values, in hundredths.
pub(super) fn of_column(tables: &[Table], column: usize, distinct: u64) -> Result<u64> {
    let rows = tables.iter().map(Table::len).sum::<usize>();
    if distinct == 1 || distinct == rows as u64 {
        return Ok(EVEN);
    }
    let ratio = |join_size: u128| join_size as f64 * distinct as f64 / (rows as f64 * rows as f64);
    let skew = if column == 0 {
        ratio(count_first_column(tables)?)
    } else if rows <= FEW_ROWS {
        ratio(sort_and_count(tables, column)?)
    } else {
        Some(ratio(estimate(tables, column)?)).filter(|&skew| skew >= NOISE).unwrap_or(1.0)
    };
    Ok((skew * EVEN as f64).round() as u64)
}

fn square(count: u64) -> u128 {
    u128::from(count).pow(2)
}

fn count_first_column(tables: &[Table]) -> Result<u128> {
    let (mut merge, mut sum, mut last, mut count) = (Merge::new(tables.to_vec()), 0, 0, 0);
    while let Some(rows) = merge.next_rows()? {
        for &id in rows.iter().step_by(tables[0].arity()) {
            if id != last {
                (sum, last, count) = (sum + square(count), id, 0);
            }
            count += 1;
        }
    }
    Ok(sum + square(count))
}

fn sort_and_count(tables: &[Table], column: usize) -> Result<u128> {
    let mut ids = Vec::new();
    for_each_id(tables, column, |id| ids.push(id))?;
    ids.sort_unstable();
    Ok(ids.iter().dedup_with_count().map(|(count, _)| square(count as u64)).sum())
}

fn estimate(tables: &[Table], column: usize) -> Result<u128> {
    let mut sketches = vec![[0i64; BUCKETS]; SKETCHES];
    for_each_id(tables, column, |id| {
        // Each sketch has 16 bits of the hash: the lowest for the sign, and others for the bucket.
        let mut hash = xxh3_64(&id.to_le_bytes());
        for buckets in &mut sketches {
            buckets[(hash >> 1) as usize % BUCKETS] += (hash & 1) as i64 * 2 - 1;
            hash >>= 16;
        }
    })?;
    let sum = |buckets: &[i64; BUCKETS]| buckets.iter().map(|it| square(it.unsigned_abs())).sum();
    Ok(sketches.iter().map(sum).sorted().collect::<Vec<u128>>()[SKETCHES / 2])
}

fn for_each_id(tables: &[Table], column: usize, mut visit: impl FnMut(Id)) -> Result<()> {
    tables.iter().try_for_each(|table| {
        table.scan(|rows| {
            rows[column..].iter().step_by(table.arity()).for_each(|&id| visit(id));
            Ok(())
        })
    })
}
