//! The rows of a query in their final order, as a stream of ids.

use std::ops::Range;

use owlplan_sparql::Results;
use owlplan_store::{
    Account, Id, Merge, Result, Sorter, Space, Table, Terms, Workspace, distinct_values,
};
use owlplan_system::resources::Resources;

use crate::{Error, lexicon::Lexicon, ranking::Ranking, steps};

/// The buffer for sorting rows anew is at most this, and at most an eighth of the memory.
const SORT_BUFFER: usize = 32 << 20;
/// How many rows that are in memory are handed out at a time.
const PIECE_ROWS: usize = 1024;

/// The rows of a query. Their text settles the order where `ORDER BY` does not, so every engine
/// gives the same.
pub struct Answers {
    /// The text of the ids. That of an unbound variable is empty.
    pub terms: Terms,
    /// The number of ids in a row. A query with no variable has one, which means nothing.
    pub width: usize,
    source: Source,
}

enum Source {
    /// The only output has the rows.
    Atoms(Atoms),
    /// The rows that steps have made, and how many of their ids have been handed out.
    Finished(Vec<Id>, usize),
}

struct Atoms {
    sorted: Merge,
    /// How many ranks come before the terms in a sorted row.
    keys: usize,
    /// If the sorted rows hold their terms' ranks by text, the id that has each rank.
    ids_by_rank: Option<Vec<Id>>,
    to_skip: usize,
    to_take: usize,
    rows: Vec<Id>,
}

impl Answers {
    /// The rows of a query. For each of [its outputs](Results::outputs), `outputs` has tables whose union
    /// that is.
    pub fn new(
        outputs: Vec<Vec<Table>>,
        terms: &Terms,
        results: &Results,
        workspace: &Workspace,
        resources: &Resources,
    ) -> std::result::Result<Self, Error> {
        let (width, memory) = (results.variables.len().max(1), resources.account());
        let lexicon = Lexicon::new(terms, &memory)?;
        let Some(finish) = &results.finish else {
            let atoms = Atoms::new(outputs.concat(), &lexicon, results, workspace, &memory)?;
            return Ok(Self { terms: lexicon.terms, width, source: Source::Atoms(atoms) });
        };
        let (mut rows, lexicon) = steps::run(finish, outputs, lexicon, &memory, resources)?;
        if rows.width != results.variables.len() {
            return Err(Error::Malformed("the last does not give the selected variables".into()));
        }
        let terms = lexicon.into_terms(&mut rows.ids)?;
        rows.ids.resize(rows.len * width, 0);
        Ok(Self { terms, width, source: Source::Finished(rows.ids, 0) })
    }

    /// Some more rows, one after the other, or `None` at the end.
    pub fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        let rows = match &mut self.source {
            Source::Atoms(atoms) => atoms.next_rows(self.width)?,
            Source::Finished(ids, taken) => {
                let start =
                    std::mem::replace(taken, ids.len().min(*taken + PIECE_ROWS * self.width));
                &ids[start..*taken]
            }
        };
        Ok(Some(rows).filter(|rows| !rows.is_empty()))
    }
}

impl Atoms {
    /// Rows that come from one dictionary and have no `ORDER BY` are in order already.
    fn new(
        tables: Vec<Table>,
        lexicon: &Lexicon,
        results: &Results,
        workspace: &Workspace,
        memory: &Account,
    ) -> Result<Self> {
        let columns = results.variables.len();
        let ids_in = |columns: Range<usize>| -> Result<Vec<Id>> {
            let (mut ids, mut held) = (Vec::new(), memory.hold(0)?);
            distinct_values(&tables, columns, lexicon.terms.end(), |id| {
                ids.push(id);
                Ok(held.grow(size_of::<Id>())?)
            })?;
            Ok(ids)
        };
        let mut keys = Vec::new();
        for key in &results.order {
            if let Some(column) = results.variables.iter().position(|it| *it == key.variable) {
                let ranking = Ranking::by_value(ids_in(column..column + 1)?, lexicon, memory)?;
                keys.push((column, key.descending, ranking));
            }
        }
        let by_text = match columns == 0 || is_in_one_part(&tables, &lexicon.terms)? {
            true => None,
            false => Some(Ranking::by_text(ids_in(0..columns)?, lexicon, memory)?),
        };
        let sorted = if keys.is_empty() && by_text.is_none() {
            tables
        } else {
            let space = Space::Disk(workspace.scratch.clone());
            let buffer = SORT_BUFFER.min(workspace.memory.bytes() / 8);
            let mut sorter = Sorter::new(keys.len() + columns, buffer, &space);
            let mut add = |row: &[Id]| {
                let ranks =
                    keys.iter().map(|(at, descending, it)| it.directed_rank(row[*at], *descending));
                let terms = row.iter().map(|&id| by_text.as_ref().map_or(id, |it| it.rank(id)));
                sorter.push(ranks.chain(terms))
            };
            for table in &tables {
                table.scan(|rows| rows.chunks_exact(columns).try_for_each(&mut add))?;
            }
            sorter.finish()?
        };
        Ok(Self {
            sorted: Merge::new(sorted),
            keys: keys.len(),
            ids_by_rank: by_text.as_ref().map(Ranking::inverse),
            to_skip: results.offset.unwrap_or(0),
            to_take: results.limit.unwrap_or(usize::MAX),
            rows: Vec::new(),
        })
    }

    fn next_rows(&mut self, width: usize) -> Result<&[Id]> {
        self.rows.clear();
        while self.rows.is_empty()
            && self.to_take > 0
            && let Some(sorted) = self.sorted.next_rows()?
        {
            let stride = self.keys + width;
            let skipped = self.to_skip.min(sorted.len() / stride);
            let taken = self.to_take.min(sorted.len() / stride - skipped);
            (self.to_skip, self.to_take) = (self.to_skip - skipped, self.to_take - taken);
            let sorted = &sorted[skipped * stride..][..taken * stride];
            match self.keys {
                0 => self.rows.extend_from_slice(sorted),
                keys => self.rows.extend(sorted.chunks_exact(stride).flat_map(|row| &row[keys..])),
            }
        }
        if let Some(ids) = &self.ids_by_rank {
            self.rows.iter_mut().for_each(|rank| *rank = ids[*rank as usize]);
        }
        Ok(&self.rows)
    }
}

/// Whether all the ids are in one part of `terms`, so that their order is that of their text.
fn is_in_one_part(tables: &[Table], terms: &Terms) -> Result<bool> {
    if terms.parts().len() <= 1 {
        return Ok(true);
    }
    let (mut least, mut greatest) = (Id::MAX, 0);
    for table in tables {
        table.scan(|ids| -> Result<()> {
            (least, greatest) =
                ids.iter().fold((least, greatest), |(a, b), &id| (a.min(id), b.max(id)));
            Ok(())
        })?;
    }
    Ok(!terms.parts().any(|ids| least < ids.start && ids.start <= greatest))
}
