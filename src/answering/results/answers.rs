//! The rows of a query in their final order, as a stream of ids.

use owlplan_rewriting::Results;
use owlplan_store::{Allowance, Id, Merge, Result, Sorter, Space, Table, Terms, Workspace};

use super::{lines::RowSource, ranking::Ranking};

/// The buffer for sorting rows anew is at most this, and at most an eighth of the memory.
const SORT_BUFFER: usize = 32 << 20;

/// The distinct rows that the query's modifiers leave. Their text settles the order where `ORDER BY`
/// does not, so every engine gives the same.
pub(crate) struct Answers {
    pub terms: Terms,
    /// The number of ids in a row. A query with no variable has one, which means nothing.
    pub width: usize,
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
    /// Rows that come from one dictionary and have no `ORDER BY` are in order already.
    pub fn new(
        tables: Vec<Table>,
        terms: &Terms,
        results: &Results,
        workspace: &Workspace,
    ) -> Result<Self> {
        let (columns, memory) = (results.variables.len(), Allowance::new(workspace.memory));
        let mut keys = Vec::new();
        for key in &results.order {
            if let Some(column) = results.variables.iter().position(|it| *it == key.variable) {
                keys.push((
                    column,
                    key.descending,
                    Ranking::by_value(&tables, column, terms, &memory)?,
                ));
            }
        }
        let by_text = match columns == 0 || is_in_one_part(&tables, terms)? {
            true => None,
            false => Some(Ranking::by_text(&tables, columns, terms, &memory)?),
        };
        let sorted = if keys.is_empty() && by_text.is_none() {
            tables
        } else {
            let space = Space::Disk(workspace.scratch.clone());
            let buffer = SORT_BUFFER.min(workspace.memory.bytes() / 8);
            let mut sorter = Sorter::new(keys.len() + columns, buffer, &space);
            let mut add = |row: &[Id]| {
                let ranks = keys.iter().map(|(column, descending, ranking)| match descending {
                    true => ranking.len() - ranking.rank(row[*column]),
                    false => ranking.rank(row[*column]),
                });
                let terms = row.iter().map(|&id| by_text.as_ref().map_or(id, |it| it.rank(id)));
                sorter.push(ranks.chain(terms))
            };
            for table in &tables {
                table.scan(|rows| rows.chunks_exact(columns).try_for_each(&mut add))?;
            }
            sorter.finish()?
        };
        Ok(Self {
            terms: terms.clone(),
            width: columns.max(1),
            sorted: Merge::new(sorted),
            keys: keys.len(),
            ids_by_rank: by_text.as_ref().map(Ranking::inverse),
            to_skip: results.offset.unwrap_or(0),
            to_take: results.limit.unwrap_or(usize::MAX),
            rows: Vec::new(),
        })
    }
}

impl RowSource for Answers {
    fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        self.rows.clear();
        while self.rows.is_empty()
            && self.to_take > 0
            && let Some(sorted) = self.sorted.next_rows()?
        {
            let stride = self.keys + self.width;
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
        Ok(Some(&self.rows[..]).filter(|rows| !rows.is_empty()))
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
