//! Gives terms ranks, so that sorting by rank is sorting by text or by value.

use itertools::Itertools;
use owlplan_store::{Account, Id, Reservation, Result};

use crate::{
    lexicon::Lexicon,
    sort_key::{SortKey, order_key},
};

const IDS_IN_A_BUCKET: usize = 8;

/// A rank for each of some terms.
pub(crate) struct Ranking {
    /// The terms' ids in ascending order, and their ranks.
    ids: Vec<Id>,
    ranks: Vec<Id>,
    /// Where the ids start that have each number in their bits above `shift`.
    starts: Vec<Id>,
    shift: u32,
    _held: Reservation,
}

impl Ranking {
    fn unranked(ids: Vec<Id>, memory: &Account) -> Result<Self> {
        let last = ids.last().map_or(0, |&id| id as usize);
        let shift = (IDS_IN_A_BUCKET * last / ids.len().max(1)).max(1).ilog2();
        let buckets = (last >> shift) + 2;
        // Each id, its rank, and its place in the inverse.
        let held = memory.hold(3 * size_of_val(&ids[..]) + buckets * size_of::<Id>())?;
        let mut starts = Vec::with_capacity(buckets);
        for (place, &id) in (0..).zip(&ids) {
            starts.resize((id as usize >> shift) + 1, place);
        }
        starts.resize(buckets, ids.len() as Id);
        Ok(Self { ranks: vec![0; ids.len()], ids, starts, shift, _held: held })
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
        let mut runs = (stored.map(|places| (places.start as Id..places.end as Id).collect_vec()))
            .chain([computed.map(|place| place as Id).collect()])
            .sorted_by_key(Vec::len);
        let _held = memory.hold(size_of_val(&ids[..]))?;
        let order = runs.try_fold(Vec::new(), |few, many| merged(&few, many, ids, lexicon))?;
        order.into_iter().zip(0..).for_each(|(place, rank)| ranking.ranks[place as usize] = rank);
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
        let bucket = id as usize >> self.shift;
        let [start, end] = [bucket, bucket + 1].map(|it| self.starts[it] as usize);
        let place = self.ids[start..end].binary_search(&id);
        self.ranks[start + place.expect("every term of the columns has a rank")]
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

/// Merges two lists of places in `ids`, each in the order of its texts. It reads few of the `many` texts.
fn merged(few: &[Id], many: Vec<Id>, ids: &[Id], lexicon: &Lexicon) -> Result<Vec<Id>> {
    if few.is_empty() {
        return Ok(many);
    }
    let (mut own, mut other) = (lexicon.terms.decoder(), lexicon.terms.decoder());
    let (mut all, mut rest) = (Vec::with_capacity(few.len() + many.len()), &many[..]);
    for &place in few {
        let text = lexicon.text(ids[place as usize], &mut own)?;
        let mut is_before =
            |at: usize| lexicon.text(ids[rest[at] as usize], &mut other).map(|it| it < text);
        let (mut low, mut high) = (0, 0);
        while high < rest.len() && is_before(high)? {
            (low, high) = (high + 1, (2 * high + 1).min(rest.len()));
        }
        while low < high {
            let middle = low.midpoint(high);
            if is_before(middle)? { low = middle + 1 } else { high = middle }
        }
        all.extend(rest[..low].iter().chain([&place]));
        rest = &rest[low..];
    }
    all.extend(rest);
    Ok(all)
}
