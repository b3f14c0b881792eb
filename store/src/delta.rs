//! What a change does to the rows of each relation, and what several do one after the other.

use std::collections::BTreeMap;

use crate::{Space, Table, error::Result};

/// A relation's name and arity.
pub(crate) type Key = (String, usize);

pub(crate) type Deltas = BTreeMap<Key, Delta>;

/// The rows that a relation gains and loses.
#[derive(Clone, Default)]
pub(crate) struct Delta {
    pub added: Vec<Table>,
    pub removed: Vec<Table>,
    /// Whether it keeps none of its rows, and `added` has all the new ones.
    pub is_whole: bool,
}

/// How many triples a change has put into a graph, and taken out of one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The first of those.
    pub inserted: u64,
    /// The second.
    pub deleted: u64,
}

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { inserted: self.inserted + other.inserted, deleted: self.deleted + other.deleted }
    }
}

pub(crate) fn rows_in(tables: &[Table]) -> u64 {
    tables.iter().map(|table| table.len() as u64).sum()
}

impl Delta {
    pub fn rows(&self) -> u64 {
        rows_in(&self.added) + rows_in(&self.removed)
    }

    /// This and then `next`. Each adds only rows that are absent, and removes only those that are there.
    pub fn then(&self, next: &Self) -> Result<Self> {
        let both = |[own, undoing]: [&[Table]; 2], [later, undone]: [&[Table]; 2]| {
            let space = Space::temporary();
            let parts = [
                Table::difference(own, undoing, &space)?,
                Table::difference(later, undone, &space)?,
            ];
            Ok::<_, crate::Error>(parts.into_iter().flatten().filter(|it| !it.is_empty()).collect())
        };
        Ok(Self {
            added: both([&self.added, &next.removed], [&next.added, &self.removed])?,
            removed: both([&self.removed, &next.added], [&next.removed, &self.added])?,
            is_whole: false,
        })
    }
}
