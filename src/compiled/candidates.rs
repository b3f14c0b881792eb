//! Lists the terms of a restriction, for a plan that starts from them.

use std::ops::{Range, RangeInclusive};

use itertools::Itertools;
use owlplan_datalog::Index;
use owlplan_engine::{Database, Error, Plan, RelationKey, Test};
use owlplan_finish::order_key;
use owlplan_sparql::restriction::{Limit, Sorted};
use owlplan_store::{Id, Sorter, Space, Table, distinct_values, sort_rows};
use rayon::prelude::*;

use super::Domain;

type Result<T> = std::result::Result<T, Error>;

/// So many terms are tested at a time, and a thread takes at least so many of them.
const BATCH: usize = 1 << 16;
const FEW_FOR_A_THREAD: usize = 2048;
const SORT_BUFFER: usize = 4 << 20;

/// The terms that a variable of a plan can match.
pub(super) struct Candidates<'c> {
    pub plan: &'c Plan,
    pub database: &'c Database,
    pub domain: &'c Domain,
    /// The ids of the plan's constants.
    pub constants: &'c [Id],
}

impl Candidates<'_> {
    /// Visits them all. One may come more than once.
    fn for_each(&self, visit: &mut dyn FnMut(Id) -> Result<()>) -> Result<()> {
        let end = self.database.terms().end();
        let Some(indices) = self.domain else { return (0..end).try_for_each(visit) };
        let mut by_column = Vec::<Vec<Table>>::new();
        for &index in indices {
            let (tables, column) = self.database.values(self.plan, index, false)?;
            by_column.resize(by_column.len().max(column + 1), Vec::new());
            by_column[column].extend(tables);
        }
        let mut result = Ok(());
        for (column, tables) in by_column.iter().enumerate() {
            distinct_values(tables, column..column + 1, end, |id| {
                result = std::mem::replace(&mut result, Ok(())).and_then(|()| visit(id));
                Ok(())
            })?;
        }
        result.and_then(|()| self.constants.iter().copied().try_for_each(visit))
    }

    /// The tables that have them in their first column, with a table of the constants.
    fn by_text(&self, indices: &[Index]) -> Result<Vec<Table>> {
        let tables =
            indices.iter().map(|&it| self.database.values(self.plan, it, true).map(|it| it.0));
        let constants = Table::of_sorted(self.constants, 1, &Space::unlimited());
        Ok(tables.flatten_ok().chain([constants]).try_collect()?)
    }

    /// Tables with the halves of each one's order key and its id, if they are all values of properties.
    fn by_value(&self) -> Result<Option<Vec<Table>>> {
        let property = |index: &Index| match self.plan.inputs.get(&index.predicate) {
            Some(key @ RelationKey::Rdf(_)) if index.argument == 1 => Some(key),
            _ => None,
        };
        let keys =
            self.domain.as_ref().and_then(|it| it.iter().map(property).collect::<Option<Vec<_>>>());
        let Some(keys) = keys else { return Ok(None) };
        let constants = [Table::of_sorted(self.constants, 1, &Space::unlimited())?];
        let constants = owlplan_store::value_order_of(
            &constants,
            self.database.terms(),
            order_key,
            &Space::unlimited(),
        );
        let tables = keys.into_iter().map(|key| self.database.value_order(key, order_key));
        Ok(Some(tables.flatten_ok().chain([constants]).try_collect()?))
    }

    /// All of them, and every name of an individual that has several.
    pub fn all(&self) -> Result<Vec<Table>> {
        let space = self.database.disk();
        let mut ids = Sorter::new(1, SORT_BUFFER, &space);
        self.for_each(&mut |id| Ok(ids.push([id])?))?;
        self.database.aliases().pairs().as_flattened().iter().try_for_each(|&id| ids.push([id]))?;
        Ok(ids.finish()?)
    }

    /// Those that pass a test. It fails outside the `limits`, and outside the order `keys`.
    pub fn passing(
        &self,
        test: &dyn Test,
        limits: &[Limit<'_>],
        keys: Option<RangeInclusive<u64>>,
    ) -> Result<Vec<Table>> {
        let space = self.database.disk();
        let (mut passed, mut batch) = (Sorter::new(1, SORT_BUFFER, &space), Vec::new());
        let mut try_all = |batch: &mut Vec<Id>| -> Result<()> {
            sort_rows(batch, 1);
            let keep = |ids: &[Id]| -> Result<Vec<Id>> {
                let mut holds = test.tester();
                ids.iter()
                    .filter_map(|&id| holds(&[id]).map(|it| it.then_some(id)).transpose())
                    .collect()
            };
            let kept = match batch.len() <= FEW_FOR_A_THREAD {
                true => vec![keep(batch)?],
                false => batch.par_chunks(FEW_FOR_A_THREAD).map(keep).collect::<Result<_>>()?,
            };
            batch.clear();
            Ok(kept.into_iter().flatten().try_for_each(|id| passed.push([id]))?)
        };
        let mut visit = |id| {
            batch.push(id);
            if batch.len() < BATCH { Ok(()) } else { try_all(&mut batch) }
        };
        let start = limits.iter().find_map(|it| {
            if let Limit::Start(text, or_iri) = *it { Some((text, or_iri)) } else { None }
        });
        if let (Some((text, or_iri)), Some(indices)) = (start, self.domain) {
            let starts =
                ['"'].into_iter().chain(or_iri.then_some('<')).map(|it| format!("{it}{text}"));
            let ranges: Vec<_> = starts
                .map(|it| self.database.terms().with_prefix(it.as_bytes()))
                .flatten_ok()
                .try_collect()?;
            for (table, ids) in self.by_text(indices)?.iter().cartesian_product(&ranges) {
                firsts(table, ids.clone(), usize::MAX, &mut visit)?;
            }
        } else if let Some(keys) = keys
            && let Some(tables) = self.by_value()?
        {
            for table in &tables {
                let (cursor, rows) = (table.cursor(), rows_with(table, &keys)?);
                cursor.prepare(rows.clone())?;
                cursor.values(rows, 2).try_for_each(&mut visit)?;
            }
        } else {
            self.for_each(&mut visit)?;
        }
        try_all(&mut batch)?;
        Ok(passed.finish()?)
    }

    /// At least `count` that come before all the others in some order, unless that would be all of them.
    pub fn first(&self, count: usize, sorted: Sorted) -> Result<Option<Vec<Id>>> {
        let mut ids = Vec::new();
        if let (Sorted::ByText, Some(indices)) = (sorted, self.domain) {
            let (terms, mut texts) = (self.database.terms(), Vec::new());
            for (table, part) in
                self.by_text(indices)?.iter().cartesian_product(terms.parts().collect_vec())
            {
                firsts(table, part, count + 1, &mut |id| {
                    ids.push(id);
                    Ok(())
                })?;
            }
            sort_rows(&mut ids, 1);
            let mut decoder = terms.decoder();
            for part in terms.parts() {
                for &id in ids.iter().filter(|id| part.contains(id)).take(count + 1) {
                    texts.push((decoder.bytes(id)?.to_vec(), id));
                }
            }
            texts.sort();
            return Ok(
                (texts.len() > count).then(|| texts[..count].iter().map(|it| it.1).collect())
            );
        }
        let Some(tables) = self.by_value()?.filter(|_| sorted != Sorted::ByText) else {
            return Ok(None);
        };
        let (descends, mut keys) = (sorted == Sorted::Descending, Vec::new());
        for table in &tables {
            let rows = if descends {
                table.len().saturating_sub(count)..table.len()
            } else {
                0..count.min(table.len())
            };
            keys.extend(rows.map(|row| key_at(table, row)).collect::<Result<Vec<_>>>()?);
        }
        keys.sort_unstable_by(|a, b| if descends { b.cmp(a) } else { a.cmp(b) });
        let Some(&last) = keys.get(count - 1) else { return Ok(None) };
        // All the terms with the last key are among them, since their order is not known.
        for table in &tables {
            let (cursor, rows) = (
                table.cursor(),
                rows_with(table, &if descends { last..=u64::MAX } else { 0..=last })?,
            );
            cursor.prepare(rows.clone())?;
            ids.extend(cursor.values(rows, 2));
        }
        Ok((ids.len() < tables.iter().map(Table::len).sum()).then_some(ids))
    }
}

/// The first of `places` that is not before what is sought, or their end.
fn partition_point(
    mut places: Range<usize>,
    mut is_before: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    while !places.is_empty() {
        let middle = places.start + places.len() / 2;
        if is_before(middle)? { places.start = middle + 1 } else { places.end = middle }
    }
    Ok(places.start)
}

/// Visits the first `most` values among `ids` of a table's first column.
fn firsts(
    table: &Table,
    ids: Range<Id>,
    most: usize,
    visit: &mut dyn FnMut(Id) -> Result<()>,
) -> Result<()> {
    let mut cursor = table.cursor();
    let mut row = cursor.seek(&[ids.start])?.start;
    for _ in 0..most {
        cursor.prepare(row..row + 1)?;
        let Some(id) =
            (row < table.len()).then(|| cursor.get(row, 0)).filter(|id| ids.contains(id))
        else {
            break;
        };
        visit(id)?;
        row = cursor.seek(&[id])?.end;
    }
    Ok(())
}

fn key_at(order: &Table, row: usize) -> Result<u64> {
    let cursor = order.cursor();
    cursor.prepare(row..row + 1)?;
    Ok(u64::from(cursor.get(row, 0)) << Id::BITS | u64::from(cursor.get(row, 1)))
}

/// The rows of an order by value that have some keys.
fn rows_with(order: &Table, keys: &RangeInclusive<u64>) -> Result<Range<usize>> {
    let start = partition_point(0..order.len(), |row| Ok(key_at(order, row)? < *keys.start()))?;
    Ok(start..partition_point(start..order.len(), |row| Ok(key_at(order, row)? <= *keys.end()))?)
}
