//! Views: one predicate over the triples of many classes or properties, which are not copied.

use std::sync::{
    OnceLock,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use itertools::Itertools;
use owlplan_store::{Id, Result, Sorter, Space, Table};

use super::{Added, Database, SORT_BUFFER};
use crate::RelationKey;

/// A view of no more relations than this is never copied.
const FEW_RELATIONS: usize = 1000;
/// A relation of no more rows than this is sorted sooner than a file is made for its index.
const FEW_ROWS: usize = 1024;
/// Looking into one relation takes as long as copying this many rows.
const ROWS_FOR_A_RELATION: usize = 8;

/// A row of a view is a row of one of its relations, with that one's label as its second column.
pub(crate) struct View {
    relations: Vec<Member>,
    /// How many rows can still be copied in the time that looking into the relations has not yet taken.
    patience: AtomicUsize,
    copy: OnceLock<Added>,
}

struct Member {
    label: Id,
    key: RelationKey,
    tables: Vec<Table>,
    /// For a small relation, its rows by their second column.
    turned: OnceLock<Vec<Table>>,
}

impl Member {
    fn rows(&self) -> usize {
        self.tables.iter().map(Table::len).sum()
    }

    fn by(&self, column: usize, database: &Database) -> Result<Vec<Table>> {
        match self.turned.get() {
            _ if column == 0 => Ok(self.tables.clone()),
            _ if self.rows() > FEW_ROWS => database.tables(&self.key, column),
            Some(known) => Ok(known.clone()),
            None => {
                let turned = self.tables.iter().map(|it| it.by_column(column, &Space::unlimited()));
                turned.try_collect().map(|turned| self.turned.get_or_init(|| turned).clone())
            }
        }
    }
}

impl View {
    pub fn new(relations: Vec<(Id, RelationKey)>, database: &Database) -> Result<Self> {
        let open = |(label, key)| {
            database.tables(&key, 0).map(|tables| Member {
                label,
                key,
                tables,
                turned: OnceLock::new(),
            })
        };
        let relations: Vec<_> = relations.into_iter().map(open).try_collect()?;
        let rows = relations.iter().map(Member::rows).sum::<usize>();
        Ok(Self { relations, patience: rows.into(), copy: OnceLock::new() })
    }

    pub fn labels(&self) -> impl Iterator<Item = Id> {
        self.relations.iter().map(|it| it.label)
    }

    /// The relations' own tables with one of their columns first, each with its label. Only those with one of
    /// `labels` are wanted, and that may have one of the `sought` ids in that column: the others need no index.
    pub fn tables(
        &self,
        column: usize,
        labels: Option<&[Id]>,
        sought: Option<&[Id]>,
        database: &Database,
    ) -> Result<Vec<(Id, Table)>> {
        let mut found = Vec::new();
        for member in
            self.relations.iter().filter(|it| labels.is_none_or(|all| all.contains(&it.label)))
        {
            let mut may_have = sought.is_none();
            for table in member.tables.iter().filter(|_| sought.is_some()) {
                let bounds = table.bounds(column)?;
                may_have |= sought.into_iter().flatten().any(|id| bounds.contains(id));
            }
            if may_have {
                found.extend(
                    member.by(column, database)?.into_iter().map(|table| (member.label, table)),
                );
            }
        }
        Ok(found)
    }

    /// Counts one more use. Gives all its rows as one relation, once the uses of very many relations have
    /// cost as much as making that does.
    pub fn copy(&self, database: &Database) -> Result<Option<&Added>> {
        if self.relations.len() <= FEW_RELATIONS || self.copy.get().is_some() {
            return Ok(self.copy.get());
        }
        let cost = ROWS_FOR_A_RELATION * self.relations.len();
        let left = self.patience.fetch_update(Relaxed, Relaxed, |it| Some(it.saturating_sub(cost)));
        if left != Ok(0) {
            return Ok(None);
        }
        // Other threads go on without the copy meanwhile.
        self.patience.store(usize::MAX, Relaxed);
        let space = database.disk();
        let mut rows = Sorter::new(self.relations[0].key.columns() + 1, SORT_BUFFER, &space);
        for Member { label, tables, .. } in &self.relations {
            let mut add = |row: &[Id]| {
                rows.push([row[0], *label].into_iter().chain(row[1..].iter().copied()))
            };
            tables.iter().try_for_each(|table| table.scan_starting_with(None, &mut add))?;
        }
        let copy = Added::new(Table::union(&rows.finish()?, &space)?);
        Ok(Some(self.copy.get_or_init(|| copy)))
    }
}
