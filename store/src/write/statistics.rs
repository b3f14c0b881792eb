//! The statistics that a new segment leaves in the manifest.

use std::ops::Range;

use rayon::prelude::*;

use super::skew;
use crate::{
    Id, Relation, Store,
    delta::Key,
    distinct_values,
    error::Result,
    index::{Order, PartIndex},
    manifest::{EVEN, Manifest},
};

struct Column {
    distinct: u64,
    has_literals: bool,
    skew: u64,
}

/// The store's manifest, with the values of some relations counted again. If its newest segment `is_news`, the
/// others that have rows there may have gained their first literal.
pub(super) fn update(store: &Store, to_count: &[Key], is_news: bool) -> Result<Manifest> {
    let (literals, mut manifest) =
        (store.terms().starting_with(b'"')?, store.disk.manifest.clone());
    let to_count: rustc_hash::FxHashSet<_> =
        to_count.iter().map(|(name, arity)| (&**name, *arity)).collect();
    manifest.relations.par_iter_mut().zip(store.relations()).try_for_each(
        |(listing, relation)| {
            if to_count.contains(&(relation.name(), relation.arity())) {
                let columns = count(store, relation, &literals)?;
                listing.literals = columns.iter().any(|column| column.has_literals);
                listing.distinct = columns.iter().map(|column| column.distinct).collect();
                listing.skew = columns.iter().map(|column| column.skew).collect();
                if listing.skew.iter().all(|&skew| skew == EVEN) {
                    listing.skew.clear();
                }
                listing.changed = 0;
            } else if is_news && !listing.literals {
                listing.literals = gains_literals(store, relation, &literals)?;
            }
            Ok::<_, crate::Error>(())
        },
    )?;
    Ok(manifest)
}

fn gains_literals(store: &Store, relation: &Relation, literals: &[Range<Id>]) -> Result<bool> {
    let (listing, mut has_some) = (&*relation.listing, false);
    let is_newest = |segment| segment + 1 == store.disk.segments.len();
    for part in listing.parts.iter().filter(|it| is_newest(it.segment) && !it.removes) {
        store.table(PartIndex { listing, part, order: Order::Column(0) })?.scan(
            |ids| -> Result<()> {
                has_some |= ids.iter().any(|id| literals.iter().any(|it| it.contains(id)));
                Ok(())
            },
        )?;
    }
    Ok(has_some)
}

fn count(store: &Store, relation: &Relation, literals: &[Range<Id>]) -> Result<Vec<Column>> {
    if relation.arity() == 1 {
        return Ok(vec![Column { distinct: relation.rows(), has_literals: false, skew: EVEN }]);
    }
    let tables = store.tables(relation)?;
    let count_column = |column: usize| {
        let (mut distinct, mut has_literals) = (0, false);
        distinct_values(&tables, column..column + 1, store.terms().end(), |id| {
            distinct += 1;
            has_literals |= literals.iter().any(|ids| ids.contains(&id));
            Ok(())
        })?;
        Ok(Column { distinct, has_literals, skew: skew::of_column(&tables, column, distinct)? })
    };
    (0..relation.arity()).into_par_iter().map(count_column).collect()
}
