//! Merges the newest dictionaries into one, without the terms that no row has, and gives rows the new ids.

use owlplan_input::vocabulary::TYPE;
use rayon::prelude::*;

use crate::{
    Id, Sorter, Space, Table, Terms,
    delta::Deltas,
    dictionary::{Dictionary, Position, Push},
    error::Result,
};

/// An entry of the directory stands for this many ids.
const STRIDE: Id = 64;
/// Fewer rows than this are not worth another thread.
const FEW_ROWS: u64 = 1 << 14;

/// The new id of each term from `start` on.
pub(crate) struct Renumbering {
    start: Id,
    /// Each old id from which on the ids move by another distance, with its new one.
    runs: Vec<[Id; 2]>,
    /// For each stride of old ids, how many runs start before it.
    directory: Vec<u32>,
}

/// The next term of one dictionary.
struct Head<'d, I> {
    dictionary: &'d Dictionary,
    /// The id of its first term, and those of the used ones that are still to come.
    first: Id,
    rest: I,
    id: Option<Id>,
    position: Position,
    runs: Vec<[Id; 2]>,
}

impl<I: Iterator<Item = Id>> Head<'_, I> {
    fn advance(&mut self) -> Result<()> {
        self.id = self.rest.next();
        self.id.map_or(Ok(()), |id| {
            self.dictionary.read((id - self.first) as usize, &mut self.position)
        })
    }
}

impl Renumbering {
    /// Gives `push` those of `terms` from `start` on that the added rows or their relations have, in their order.
    pub fn merge(terms: &Terms, start: Id, deltas: &Deltas, push: Push<'_>) -> Result<Self> {
        let used = used(terms, start, deltas)?;
        let is_used = |id: &Id| used[(id - start) as usize / 64] >> ((id - start) % 64) & 1 == 1;
        let mut heads = Vec::new();
        for (ids, dictionary) in terms.dictionaries().filter(|(ids, _)| ids.start >= start) {
            let (first, rest) = (ids.start, ids.filter(is_used));
            let mut head = Head {
                dictionary,
                first,
                rest,
                id: None,
                position: Position::default(),
                runs: Vec::new(),
            };
            head.advance().map(|()| heads.push(head))?;
        }
        for new in start.. {
            let open = heads.iter_mut().filter_map(|head| Some((head.id?, head)));
            let least = open.min_by(|(_, a), (_, b)| a.position.text().cmp(b.position.text()));
            let Some((old, head)) = least else { break };
            push(head.position.text())?;
            if head.runs.last().is_none_or(|&[from, to]| old - from != new - to) {
                head.runs.push([old, new]);
            }
            head.advance()?;
        }
        let runs: Vec<_> = heads.into_iter().flat_map(|head| head.runs).collect();
        let before = |id: Id| runs.partition_point(|run| run[0] < id) as u32;
        let directory = (start..terms.end()).step_by(STRIDE as usize).map(before).collect();
        Ok(Self { start, runs, directory })
    }

    #[inline]
    fn id(&self, old: Id) -> Id {
        let Some(distance) = old.checked_sub(self.start) else { return old };
        let before = self.directory[(distance / STRIDE) as usize] as usize;
        let within = self.runs[before..].iter().take_while(|run| run[0] <= old).count();
        let [from, to] = self.runs[before + within - 1];
        to + (old - from)
    }

    /// Gives the added rows their new ids. The removed ones are older than the terms that were merged.
    pub fn apply(&self, deltas: &mut Deltas, buffer_bytes: usize, space: &Space) -> Result<()> {
        let renumber = |tables: &mut Vec<Table>| {
            let sorted = tables.iter().map(|table| self.table(table, buffer_bytes, space));
            sorted.collect::<Result<Vec<_>>>().map(|sorted| *tables = sorted.concat())
        };
        match deltas.values().map(|it| it.rows()).sum::<u64>() < FEW_ROWS {
            true => deltas.values_mut().try_for_each(|it| renumber(&mut it.added)),
            false => deltas.par_iter_mut().try_for_each(|(_, it)| renumber(&mut it.added)),
        }
    }

    fn table(&self, table: &Table, buffer_bytes: usize, space: &Space) -> Result<Vec<Table>> {
        let mut sorter = Sorter::new(table.arity(), buffer_bytes, space);
        table.scan(|ids| sorter.push(ids.iter().map(|&id| self.id(id))))?;
        sorter.finish()
    }
}

/// A bit for each id from `start` on, which is set if its term must stay.
fn used(terms: &Terms, start: Id, deltas: &Deltas) -> Result<Vec<u64>> {
    let mut bits = vec![0u64; (terms.end() - start).div_ceil(64) as usize];
    let mut mark = |id: Id| {
        if let Some(place) = id.checked_sub(start) {
            bits[place as usize / 64] |= 1 << (place % 64);
        }
    };
    let mut find = terms.finder_from(start);
    let gaining = deltas.iter().filter(|(_, it)| !it.added.is_empty());
    // Every term of a triple has an id, though no row holds its class or its property.
    for name in gaining.map(|((name, _), _)| &**name).chain([TYPE]) {
        find(name.as_bytes())?.into_iter().for_each(&mut mark);
    }
    for table in deltas.values().flat_map(|it| &it.added) {
        table.scan(|ids| -> Result<()> {
            ids.iter().copied().for_each(&mut mark);
            Ok(())
        })?;
    }
    Ok(bits)
}
