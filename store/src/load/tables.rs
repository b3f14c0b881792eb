//! The third phase of a load: sorts the rows of each run by their ids.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{collect::Run, number::Translation};
use crate::{
    Id, Space, Table, bytes::Output, delta::Key, error::Result, sort_rows, table::TableWriter,
};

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
