//! Gives terms ranks, so that sorting by rank is sorting by text or by value.

use itertools::Itertools;
use owlplan_store::{Account, Id, Reservation, Result};

use crate::{
    lexicon::Lexicon,
    sort_key::{SortKey, order_key},
};

/// A rank for each of some terms.
pub(crate) struct Ranking {
    /// The terms' ids in ascending order, and their ranks.
    ids: Vec<Id>,
    ranks: Vec<Id>,
    _held: Reservation,
}

impl Ranking {
    fn unranked(ids: Vec<Id>, memory: &Account) -> Result<Self> {
        // Each id, its rank, and its place in the inverse.
        let held = memory.hold(3 * size_of_val(&ids[..]))?;
        Ok(Self { ranks: vec![0; ids.len()], ids, _held: held })
    }

    /// Ranks ascending `ids` by their text. Those of each part of the terms are in that order
    /// already, so this merges the parts.
    pub fn by_text(ids: Vec<Id>, lexicon: &Lexicon, memory: &Account) -> Result<Self> {
        let mut ranking = Self::unranked(ids, memory)?;
        let ids = &ranking.ids;
        let place = |id: Id| ids.partition_point(|&other| other < id);
        let computed = (place(lexicon.terms.end())..ids.len())
            .sorted_by_key(|&place| lexicon.computed_text(ids[place]));
        let stored = lexicon.terms.parts().map(|part| place(part.start)..place(part.end));
        let mut runs = (stored.map(|places| Box::new(places) as Box<dyn Iterator<Item = usize>>))
            .chain([Box::new(computed) as _])
            .map(|places| (places.peekable(), lexicon.terms.decoder()))
            .collect_vec();
        for rank in 0..ids.len() as Id {
            runs.retain_mut(|(places, _)| places.peek().is_some());
            if let [(places, _)] = &mut runs[..] {
                places.zip(rank..).for_each(|(place, rank)| ranking.ranks[place] = rank);
                break;
            }
            let mut least = None;
            for (places, decoder) in &mut runs {
                let Some(&place) = places.peek() else { continue };
                let text = lexicon.text(ids[place], decoder)?;
                if least.as_ref().is_none_or(|&(least, _)| text < least) {
                    least = Some((text, places));
                }
            }
            let place = least.and_then(|(_, places)| places.next());
            ranking.ranks[place.expect("each id is in some run")] = rank;
        }
        Ok(ranking)
    }

    /// Ranks ascending `ids` as `ORDER BY` does. Those that it does not tell apart share a rank.
    pub fn by_value(ids: Vec<Id>, lexicon: &Lexicon, memory: &Account) -> Result<Self> {
        let mut ranking = Self::unranked(ids, memory)?;
        let _held = memory.hold(ranking.ids.len() * size_of::<(u64, usize)>())?;
        let mut decoder = lexicon.terms.decoder();
        let key =
            |(place, &id)| lexicon.text(id, &mut decoder).map(|text| (order_key(text), place));
        let mut keys: Vec<_> = ranking.ids.iter().enumerate().map(key).try_collect()?;
        keys.sort_unstable();
        let mut ranks = 0..;
        for tied in keys.chunk_by(|a, b| a.0 == b.0) {
            if let [(_, place)] = *tied {
                ranking.ranks[place] = ranks.next().expect("numbers do not run out");
                continue;
            }
            let (mut whole, mut held) = (Vec::new(), memory.hold(0)?);
            for &(_, place) in tied {
                let text = lexicon.text(ranking.ids[place], &mut decoder)?;
                held.grow(size_of::<(SortKey, usize)>() + text.len())?;
                whole.push((SortKey::of(text), place));
            }
            whole.sort_unstable();
            for (equal, rank) in whole.chunk_by(|(a, _), (b, _)| a == b).zip(&mut ranks) {
                equal.iter().for_each(|(_, place)| ranking.ranks[*place] = rank);
            }
        }
        Ok(ranking)
    }

    pub fn rank(&self, id: Id) -> Id {
        self.ranks[self.ids.binary_search(&id).expect("every term of the columns has a rank")]
    }

    /// The rank from the other end if `descending`.
    pub fn directed_rank(&self, id: Id, descending: bool) -> Id {
        if descending { self.ids.len() as Id - self.rank(id) } else { self.rank(id) }
    }

    /// The id that has each rank, where no two share one.
    pub fn inverse(&self) -> Vec<Id> {
        let mut ids = vec![0; self.ids.len()];
        self.ranks.iter().zip(&self.ids).for_each(|(&rank, &id)| ids[rank as usize] = id);
        ids
    }
}
