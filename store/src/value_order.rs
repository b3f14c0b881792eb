//! Orders by value: the terms in a relation's last column, sorted by a number that the caller works
//! out from their text. Ids are in the order of the text, in which "10" comes before "9".

use crate::{
    Id, Relation, Sorter, Space, Store, Table, Terms, Workspace, distinct_values,
    error::Result,
    index::{Order, PartIndex},
    relation::Overlay,
};

/// A row is the two halves of a key, and an id.
pub(crate) const ARITY: usize = 3;
const SORT_BUFFER: usize = 4 << 20;

impl Store {
    /// For each part of a relation, a table with the row `[key >> 32, key as u32, id]` for each
    /// distinct id in its last column. An id may be in several of the tables, and its rows may have been deleted.
    ///
    /// It is built if it is not there, and kept as an index. The file does not say which `key` made
    /// it, so all who use a store must give the same.
    pub fn value_order(
        &self,
        relation: &Relation,
        key: fn(&str) -> u64,
        workspace: &Workspace,
    ) -> Result<Vec<Table>> {
        let (order, listing) = (Order::Value, &*relation.listing);
        let sort = |index: PartIndex<'_>, space: &Space| {
            sorted_runs(&[self.table(index)?], self.terms(), key, workspace.sort_buffer(), space)
        };
        relation.remembered(order, || {
            let Some(Overlay { below, added, .. }) = &relation.overlay else {
                let parts = listing.parts.iter().filter(|part| !part.removes);
                return parts
                    .map(|part| self.built(PartIndex { listing, part, order }, workspace, &sort))
                    .collect();
            };
            let below =
                below.as_ref().map(|it| self.value_order(it, key, workspace)).transpose()?;
            let own = |it| value_order_of(it, self.terms(), key, &Space::for_rows_of(it));
            let own = added.as_ref().map(std::slice::from_ref).map(own).transpose()?;
            Ok(below.into_iter().flatten().chain(own).collect())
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
