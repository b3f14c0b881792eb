//! The statistics that a load leaves in the manifest.

use std::ops::Range;

use rayon::prelude::*;

use super::skew;
use crate::{Id, Relation, Store, distinct_values, error::Result, manifest::EVEN};

struct Column {
    distinct: u64,
    has_literals: bool,
    skew: u64,
}

/// Counts again for the relations that have rows in the store's newest segment.
pub(super) fn update(store: &mut Store) -> Result<()> {
    let (literals, newest) = (store.terms().starting_with(b'"')?, store.segments.len() - 1);
    let count_if_grown = |relation: &Relation| {
        let has_grown = relation.parts.iter().any(|part| part.segment == newest);
        has_grown.then(|| count(store, relation, &literals)).transpose()
    };
    let counts: Vec<_> = store.relations().par_iter().map(count_if_grown).collect::<Result<_>>()?;
    for (relation, columns) in store.manifest.relations.iter_mut().zip(counts) {
        let Some(columns) = columns else { continue };
        relation.literals = columns.iter().any(|column| column.has_literals);
        relation.distinct = columns.iter().map(|column| column.distinct).collect();
        relation.skew = columns.iter().map(|column| column.skew).collect();
        if relation.skew.iter().all(|&skew| skew == EVEN) {
            relation.skew.clear();
        }
    }
    Ok(())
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
