//! Puts rows in their final order: by the values of their keys, and then by their text. That is a sort of
//! their terms' ranks, which goes through the disk if the rows are many.

use owlplan_sparql::steps::Modifiers;
use owlplan_store::{Id, Merge, Result, Sorter, Table, distinct_values};

use crate::{
    executor::{Executor, sort_buffer},
    lexicon::Lexicon,
    ranking::Ranking,
    rows::RowSet,
};

/// What the columns of the rows to be sorted are.
pub(crate) struct Layout<'l> {
    /// The number of selected columns, which come first.
    pub selected: usize,
    /// The column of each key, and whether that descends.
    pub keys: Vec<(usize, bool)>,
    /// The column that keeps repeated rows apart, if they are to be kept.
    pub number: Option<usize>,
    pub modifiers: &'l Modifiers,
}

/// The selected columns of the rows that are not sliced away, in their order.
pub(crate) struct Sorted {
    /// Rows with the ranks of the keys, the selected columns, and perhaps more.
    merge: Merge,
    keys: usize,
    stride: usize,
    /// For each selected column that holds ranks by text, the id that has each rank.
    pub ids_by_rank: Vec<Option<Vec<Id>>>,
    /// The rows so far, if one may come again with other keys. Its first place counts.
    seen: Option<RowSet>,
    to_skip: usize,
    to_take: usize,
    /// How many rows it has skipped or given.
    pub passed: usize,
    rows: Vec<Id>,
}

impl Sorted {
    /// Rows that come from one dictionary and have no keys are in order already. If no column is selected,
    /// each row has one id that means nothing.
    pub fn new(
        mut tables: Vec<Table>,
        Layout { selected, keys, number, modifiers }: Layout<'_>,
        executor: &Executor<'_>,
    ) -> Result<Self> {
        let (lexicon, Executor { memory, space, resources, .. }) =
            (&*executor.lexicon.borrow(), executor);
        tables.retain(|table| !table.is_empty());
        let ids_in = |column: usize| -> Result<Vec<Id>> {
            resources.check()?;
            let (mut ids, mut held) = (Vec::new(), memory.hold(0)?);
            distinct_values(&tables, column..column + 1, lexicon.end(), |id| {
                ids.push(id);
                Ok(held.grow(size_of::<Id>())?)
            })?;
            Ok(ids)
        };
        let (mut by_value, mut by_text) = (Vec::new(), Vec::new());
        for &(column, _) in &keys {
            by_value.push(Ranking::by_value(ids_in(column)?, lexicon, memory)?);
        }
        for column in 0..selected {
            by_text.push(match is_in_one_part(&tables, column, lexicon)? {
                true => None,
                false => Some(Ranking::by_text(ids_in(column)?, lexicon, memory)?),
            });
        }
        let mut stride = tables.first().map_or(1, Table::arity);
        if !keys.is_empty() || by_text.iter().any(Option::is_some) {
            stride = keys.len() + selected + usize::from(number.is_some());
            let mut sorter = Sorter::new(stride, sort_buffer(memory), space);
            let mut add = |row: &[Id]| {
                let ranks = keys
                    .iter()
                    .zip(&by_value)
                    .map(|(&(at, descends), it)| it.directed_rank(row[at], descends));
                let terms = row
                    .iter()
                    .zip(&by_text)
                    .map(|(&id, it)| it.as_ref().map_or(id, |it| it.rank(id)));
                sorter.push(ranks.chain(terms).chain(number.map(|at| row[at])))
            };
            for table in tables.drain(..) {
                table.scan(|rows| {
                    resources.check()?;
                    rows.chunks_exact(table.arity()).try_for_each(&mut add)
                })?;
            }
            tables = sorter.finish()?;
        }
        let may_repeat = number.is_none() && keys.iter().any(|&(column, _)| column >= selected);
        Ok(Self {
            merge: Merge::new(tables),
            keys: keys.len(),
            stride,
            ids_by_rank: by_text.iter().map(|it| it.as_ref().map(Ranking::inverse)).collect(),
            seen: may_repeat.then(|| RowSet::new(selected, memory)).transpose()?,
            to_skip: modifiers.offset.unwrap_or(0),
            to_take: modifiers.limit.unwrap_or(usize::MAX),
            passed: 0,
            rows: Vec::new(),
        })
    }

    /// Some more rows, one after the other, or none at the end.
    pub fn next_rows(&mut self) -> Result<&[Id]> {
        let (selected, stride) = (self.ids_by_rank.len(), self.stride);
        self.rows.clear();
        while self.rows.is_empty()
            && self.to_take > 0
            && let Some(sorted) = self.merge.next_rows()?
        {
            let count = sorted.len() / stride;
            if stride == selected && self.to_skip == 0 && count <= self.to_take {
                self.rows.extend_from_slice(sorted);
                (self.to_take, self.passed) = (self.to_take - count, self.passed + count);
                continue;
            }
            for row in sorted.chunks_exact(stride).map(|row| &row[self.keys..][..selected]) {
                if self.to_take == 0 {
                    break;
                } else if let Some(seen) = &mut self.seen
                    && !seen.insert(row.iter().copied())?.1
                {
                    continue;
                } else if self.to_skip > 0 {
                    self.to_skip -= 1;
                } else {
                    self.rows.extend_from_slice(if selected == 0 { &[0] } else { row });
                    self.to_take -= 1;
                }
                self.passed += 1;
            }
        }
        for (column, ids) in self.ids_by_rank.iter().enumerate() {
            if let Some(ids) = ids {
                self.rows
                    .iter_mut()
                    .skip(column)
                    .step_by(selected)
                    .for_each(|rank| *rank = ids[*rank as usize]);
            }
        }
        Ok(&self.rows)
    }
}

/// Whether all the ids of a column are in one dictionary, so that their order is that of their text.
fn is_in_one_part(tables: &[Table], column: usize, lexicon: &Lexicon) -> Result<bool> {
    if lexicon.terms.parts().all(|ids| ids == (0..lexicon.end())) && lexicon.terms.end() > 0 {
        return Ok(true);
    }
    let (mut least, mut greatest) = (Id::MAX, 0);
    for table in tables {
        let bounds = table.bounds(column)?;
        (least, greatest) = (least.min(*bounds.start()), greatest.max(*bounds.end()));
    }
    Ok(lexicon.terms.parts().any(|ids| ids.start <= least && greatest < ids.end))
}
