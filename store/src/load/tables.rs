//! The last phases of a load: sorts the rows of each run by their ids, and merges the runs into the
//! segment's tables.

use std::collections::BTreeMap;

use itertools::Itertools;
use rayon::prelude::*;

use super::{
    collect::{Key, Run},
    number::Translation,
};
use crate::{
    Id, Merge, Space, Store, Table,
    bytes::Output,
    error::Result,
    manifest::{Part, Segment},
    sort_rows,
    table::TableWriter,
};

/// Relations are written to one file until it has this many rows, and the files side by side.
const PACK_ROWS: usize = 1 << 18;

/// For each relation, its sorted table in each run.
pub(super) type Sorted = BTreeMap<Key, Vec<Table>>;

pub(super) fn sort(
    runs: Vec<Run>,
    translation: &Translation,
    space: &Space,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Sorted> {
    let sort_run = |(number, run): (usize, Run)| {
        let ids = translation.of_run(number)?;
        let (mut output, mut rows, mut written) = (Output::new(space)?, Vec::new(), Vec::new());
        for (key, table) in run.relations.into_iter().filter(|(_, table)| !table.is_empty()) {
            rows.clear();
            table.scan(|places| -> Result<()> {
                rows.extend(places.iter().map(|&place| Id::from_ne_bytes(ids[place as usize])));
                Ok(())
            })?;
            sort_rows(&mut rows, table.arity());
            let range =
                TableWriter::write(&mut output, table.arity(), None, |it| it.extend(&rows))?;
            written.push((key, range));
            progress(table.len() as u64);
        }
        let bytes = output.finish()?;
        let open = |(key, range)| Ok((key, Table::open(bytes.slice(range)?, None)?));
        written.into_iter().map(open).collect::<Result<Vec<_>>>()
    };
    let runs: Vec<_> = runs.into_par_iter().enumerate().map(sort_run).collect::<Result<_>>()?;
    let mut sorted = Sorted::new();
    for (key, table) in runs.into_iter().flatten() {
        sorted.entry(key).or_default().push(table);
    }
    Ok(sorted)
}

/// Writes the rows that `old` lacks to the files of `segment`, and lists those files in it. Tells
/// where each relation's new rows are.
pub(super) fn write(
    sorted: Sorted,
    old: &Store,
    segment: &mut Segment,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Vec<(Key, Part)>> {
    let rows = |tables: &[Table]| tables.iter().map(Table::len).sum::<usize>();
    let (mut packs, mut filled) = (Vec::<Vec<_>>::new(), PACK_ROWS);
    for (key, tables) in sorted {
        if filled + rows(&tables) > PACK_ROWS {
            packs.push(Vec::new());
            filled = 0;
        }
        filled += rows(&tables);
        packs.last_mut().expect("one was just pushed").push((key, tables));
    }
    let write_pack = |(pack, relations): (usize, Vec<(Key, Vec<Table>)>)| {
        let mut output = Output::create(&segment.pack_file(&old.folder, pack), old.durable)?;
        let mut parts = Vec::new();
        for ((name, arity), tables) in relations {
            let (label, given) = (segment.label(&name, arity, 0), rows(&tables));
            let known = old.relation(&name, arity).map_or(Ok(Vec::new()), |it| old.tables(it))?;
            let mut new_rows = NewRows::new(tables, &known);
            if new_rows.advance()? {
                let mut rows = 0;
                let range = TableWriter::write(&mut output, arity, Some(label), |writer| {
                    loop {
                        writer.extend(&new_rows.rows)?;
                        rows += new_rows.rows.len() / arity;
                        if !new_rows.advance()? {
                            return Ok(());
                        }
                    }
                })?;
                let segment = old.segments.len();
                let part = Part { segment, pack, start: range.start, end: range.end, rows };
                parts.push(((name, arity), part));
            }
            progress(given as u64);
        }
        Ok((pack, output.finish()?.len(), parts))
    };
    let written = packs.into_iter().enumerate().par_bridge().map(write_pack);
    let written =
        written.collect::<Result<Vec<_>>>()?.into_iter().sorted_by_key(|(pack, ..)| *pack);
    let (lengths, parts): (Vec<_>, Vec<_>) =
        written.map(|(_, length, parts)| (length, parts)).unzip();
    segment.packs = lengths;
    Ok(parts.into_iter().flatten().collect())
}

/// The rows of some tables that others lack, in order.
struct NewRows<'k> {
    merge: Merge,
    known: &'k [Table],
    rows: Vec<Id>,
}

impl<'k> NewRows<'k> {
    fn new(tables: Vec<Table>, known: &'k [Table]) -> Self {
        Self { merge: Merge::new(tables), known, rows: Vec::new() }
    }

    /// Puts the next rows into `rows`, and tells whether there are any.
    fn advance(&mut self) -> Result<bool> {
        self.rows.clear();
        while self.rows.is_empty()
            && let Some(rows) = self.merge.next_rows()?
        {
            self.rows.extend_from_slice(rows);
            self.known.iter().try_for_each(|table| table.remove_from(&mut self.rows))?;
        }
        Ok(!self.rows.is_empty())
    }
}
