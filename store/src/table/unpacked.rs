//! A table's rows as plain arrays, for a table that one evaluation looks rows up in again and again.
//!
//! A lookup in the packed form takes some twenty dependent reads, and here two. So once the lookups
//! have cost as much as unpacking would, the table is unpacked, if there is memory to spare.

use std::{
    ops::Range,
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

use super::Table;
use crate::{Account, Id, Reservation, error::Result};

/// Effort is counted in the time that unpacking one row takes. Below this, it is never worth it.
const LEAST_EFFORT: usize = 2048;
/// A larger table would gain little, as its arrays would not stay in the processor's caches.
const MAX_BYTES: usize = 128 << 20;
/// The directory has at most this many entries for each row.
const ENTRIES_FOR_A_ROW: usize = 2;

/// Decides when a table is unpacked, and keeps the result.
pub(super) struct Unpacking {
    account: Account,
    effort: AtomicUsize,
    has_begun: AtomicBool,
    pub result: OnceLock<Unpacked>,
}

impl Unpacking {
    pub fn new(account: Account) -> Self {
        Self { account, effort: 0.into(), has_begun: false.into(), result: OnceLock::new() }
    }

    /// Hears of effort that unpacking would have spared. While one thread unpacks, the others go on.
    #[cold]
    pub fn spend(&self, effort: usize, table: &Table) -> Result<()> {
        let total = self.effort.fetch_add(effort, Relaxed) + effort;
        if total < table.rows + LEAST_EFFORT || self.has_begun.swap(true, Relaxed) {
            return Ok(());
        }
        let bytes = table.rows * (table.arity + ENTRIES_FOR_A_ROW) * size_of::<Id>();
        if let Some(held) = (bytes <= MAX_BYTES).then(|| self.account.spare(bytes)).flatten() {
            let _ = self.result.set(Unpacked::of(table, held)?);
        }
        Ok(())
    }
}

pub(super) struct Unpacked {
    /// The columns, one after the other.
    pub ids: Vec<Id>,
    /// For each bucket of keys and then for the end, the number of rows before it. A key's bucket is
    /// its distance from `least`, less its last `shift` bits.
    directory: Vec<u32>,
    least: Id,
    shift: u32,
    _held: Reservation,
}

impl Unpacked {
    fn of(table: &Table, _held: Reservation) -> Result<Self> {
        let (mut ids, mut start) = (vec![0; table.rows * table.arity], 0);
        table.scan(|rows| -> Result<()> {
            for (column, all) in ids.chunks_exact_mut(table.rows).enumerate() {
                let pairs = all[start..].iter_mut().zip(rows.chunks_exact(table.arity));
                pairs.for_each(|(id, row)| *id = row[column]);
            }
            start += rows.len() / table.arity;
            Ok(())
        })?;
        let keys = &ids[..table.rows];
        let (least, span) = (keys[0], (keys[keys.len() - 1] - keys[0]) as usize);
        let shift = (span / (ENTRIES_FOR_A_ROW * keys.len()) + 1).next_power_of_two().ilog2();
        let mut directory = vec![0; (span >> shift) + 2];
        keys.iter().for_each(|key| directory[((key - least) >> shift) as usize + 1] += 1);
        (1..directory.len()).for_each(|bucket| directory[bucket] += directory[bucket - 1]);
        Ok(Self { ids, directory, least, shift, _held })
    }

    /// The rows whose first column is `key`.
    #[inline]
    pub fn rows_of(&self, key: Id) -> Range<usize> {
        let Some(distance) = key.checked_sub(self.least) else { return 0..0 };
        let bucket = (distance >> self.shift) as usize;
        let Some(&[start, end]) = self.directory.get(bucket..bucket + 2) else {
            let rows = self.directory[self.directory.len() - 1] as usize;
            return rows..rows;
        };
        let (start, end) = (start as usize, end as usize);
        if self.shift == 0 {
            return start..end;
        }
        let keys = &self.ids[start..end];
        start + keys.partition_point(|&id| id < key)..start + keys.partition_point(|&id| id <= key)
    }
}
