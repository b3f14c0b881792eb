//! The rows of a query in their final order, as a stream of ids.

use std::collections::BTreeMap;

use owlplan_store::{Id, Result, Terms};

use crate::sorted::Sorted;

/// The rows of a query. Their text settles the order where `ORDER BY` does not, so every engine
/// gives the same.
pub struct Answers {
    /// The text of the ids. That of an unbound variable is empty.
    pub terms: Terms,
    /// The number of ids in a row. A query with no variable has one, which means nothing.
    pub width: usize,
    /// How many rows the steps before the last have given, by their numbers.
    pub step_rows: BTreeMap<usize, usize>,
    sorted: Sorted,
    /// Rows that were read ahead, and whether they have been handed out.
    ahead: (Vec<Id>, bool),
}

impl Answers {
    pub(crate) fn new(sorted: Sorted, terms: Terms, step_rows: BTreeMap<usize, usize>) -> Self {
        Self {
            terms,
            step_rows,
            width: sorted.ids_by_rank.len().max(1),
            sorted,
            ahead: (Vec::new(), true),
        }
    }

    /// How many rows there are, with those that `OFFSET` skips. It holds them all in memory.
    pub fn count(&mut self) -> Result<usize> {
        while let rows @ [_, ..] = self.sorted.next_rows()? {
            self.ahead.0.extend_from_slice(rows);
            self.ahead.1 = false;
        }
        Ok(self.sorted.passed)
    }

    /// Some more rows, one after the other, or `None` at the end.
    pub fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        let was_given = std::mem::replace(&mut self.ahead.1, true);
        let rows = if was_given { self.sorted.next_rows()? } else { &self.ahead.0 };
        Ok(Some(rows).filter(|rows| !rows.is_empty()))
    }
}
