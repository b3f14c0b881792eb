//! Orders by value: the terms in a relation's last column, sorted by a number that the caller works
//! out from their text. Ids are in the order of the text, in which "10" comes before "9".

use crate::{
    Id, Relation, Sorter, Space, Store, Table, Terms, Workspace, distinct_values, error::Result,
    index::Order,
};

/// A row is the two halves of a key, and an id.
pub(crate) const ARITY: usize = 3;
const SORT_BUFFER: usize = 4 << 20;

impl Store {
    /// For each part of a relation, a table with the row `[key >> 32, key as u32, id]` for each
    /// distinct id in its last column. An id may be in several of the tables.
    ///
    /// It is built if it is not there, and kept as an index. The file does not say which `key` made
    /// it, so all who use a store must give the same.
    pub fn value_order(
        &self,
        relation: &Relation,
        key: fn(&str) -> u64,
        workspace: &Workspace,
    ) -> Result<Vec<Table>> {
        self.ordered(relation, Order::Value, workspace, &|index, space| {
            let table = self.table(index.relation, index.part)?;
            sorted_runs(&[table], self.terms(), key, workspace.sort_buffer(), space)
        })
    }
}

/// As [`Store::value_order`], as one table for any tables of one arity.
pub fn value_order_of(
    tables: &[Table],
    terms: &Terms,
    key: fn(&str) -> u64,
    space: &Space,
) -> Result<Table> {
    Table::union(&sorted_runs(tables, terms, key, SORT_BUFFER, space)?, space)
}

fn sorted_runs(
    tables: &[Table],
    terms: &Terms,
    key: fn(&str) -> u64,
    buffer_bytes: usize,
    space: &Space,
) -> Result<Vec<Table>> {
    let (mut sorter, mut decoder) = (Sorter::new(ARITY, buffer_bytes, space), terms.decoder());
    let columns = tables.first().map_or(1, Table::arity);
    distinct_values(tables, columns - 1..columns, terms.end(), |id| {
        let key = key(decoder.text(id)?);
        sorter.push([(key >> 32) as Id, key as Id, id])
    })?;
    sorter.finish()
}
