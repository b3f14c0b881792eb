//! Gives the terms of some answers ranks, so that sorting by rank is sorting by text or by value.

use std::ops::Range;

use itertools::Itertools;
use owlplan_store::{Allowance, Held, Id, Result, Table, Terms, distinct_values};

use super::sort_key::SortKey;

/// A rank for each term in some columns.
pub(super) struct Ranking {
    /// The terms' ids in ascending order, and their ranks.
    ids: Vec<Id>,
    ranks: Vec<Id>,
    _held: Held,
}

impl Ranking {
    fn unranked(
        tables: &[Table],
        columns: Range<usize>,
        terms: &Terms,
        memory: &Allowance,
    ) -> Result<Self> {
        let (mut ids, mut held) = (Vec::new(), memory.hold(0)?);
        distinct_values(tables, columns, terms.end(), |id| {
            ids.push(id);
            // The id, its rank, and its place in the inverse.
            held.grow(3 * size_of::<Id>())
        })?;
        Ok(Self { ranks: vec![0; ids.len()], ids, _held: held })
    }

    /// Ranks the terms of all the columns by their text. The ids of each part of `terms` are in
    /// that order already, so this merges the parts.
    pub fn by_text(
        tables: &[Table],
        columns: usize,
        terms: &Terms,
        memory: &Allowance,
    ) -> Result<Self> {
        let mut ranking = Self::unranked(tables, 0..columns, terms, memory)?;
        let place = |id: Id| ranking.ids.partition_point(|&other| other < id);
        let mut parts = terms
            .parts()
            .map(|ids| (place(ids.start)..place(ids.end), terms.decoder()))
            .collect_vec();
        for rank in 0..ranking.ids.len() as Id {
            let mut least: Option<(&[u8], &mut Range<usize>)> = None;
            for (places, decoder) in
                parts.iter_mut().filter(|(places, _)| places.start < places.end)
            {
                let text = decoder.bytes(ranking.ids[places.start])?;
                if least.as_ref().is_none_or(|(least, _)| text < *least) {
                    least = Some((text, places));
                }
            }
            let place = least.and_then(|(_, places)| places.next());
            ranking.ranks[place.expect("each id is in some part")] = rank;
        }
        Ok(ranking)
    }

    /// Ranks the terms of one column as `ORDER BY` does. Those that it does not tell apart share a rank.
    pub fn by_value(
        tables: &[Table],
        column: usize,
        terms: &Terms,
        memory: &Allowance,
    ) -> Result<Self> {
        let mut ranking = Self::unranked(tables, column..column + 1, terms, memory)?;
        let (mut decoder, mut held) = (terms.decoder(), memory.hold(0)?);
        let mut keys = Vec::new();
        for (place, &id) in ranking.ids.iter().enumerate() {
            let text = decoder.text(id)?;
            held.grow(size_of::<(SortKey, usize)>() + text.len())?;
            keys.push((SortKey::of(text), place));
        }
        keys.sort_unstable_by(|(a, _), (b, _)| a.compare(b));
        for (rank, equal) in (0..).zip(keys.chunk_by(|(a, _), (b, _)| a.compare(b).is_eq())) {
            equal.iter().for_each(|(_, place)| ranking.ranks[*place] = rank);
        }
        Ok(ranking)
    }

    /// The number of terms, which no rank reaches.
    pub fn len(&self) -> Id {
        self.ids.len() as Id
    }

    pub fn rank(&self, id: Id) -> Id {
        self.ranks[self.ids.binary_search(&id).expect("every term of the columns has a rank")]
    }

    /// The id that has each rank, where no two share one.
    pub fn inverse(&self) -> Vec<Id> {
        let mut ids = vec![0; self.ids.len()];
        self.ranks.iter().zip(&self.ids).for_each(|(&rank, &id)| ids[rank as usize] = id);
        ids
    }
}
