//! The finished sets of names, and what they do to rows.

use std::borrow::Cow;

use owlplan_store::{Id, Result, Sorter, Space, Table};
use rustc_hash::FxHashMap;

/// The buffer in which changed rows are sorted.
const SORT_BUFFER: usize = 8 << 20;

/// What a plan makes of a database's [`Aliases`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AliasUse {
    /// Nothing: it gets the facts as they are.
    Ignored,
    /// Its facts have representatives, and its constants stay as they are.
    InFacts,
    /// Its facts and its constants have representatives, and so has its output.
    Represented,
    /// As `Represented`, and each row of its output becomes one for each choice of aliases.
    Expanded,
}

/// Disjoint sets of terms.
#[derive(Default)]
pub struct Aliases {
    /// Each representative with each other member of its set, in order.
    pairs: Vec<[Id; 2]>,
    representatives: FxHashMap<Id, Id>,
    /// A bit for each id, which is set if it is in a set.
    members: Vec<u64>,
}

impl Aliases {
    /// From each representative with each other member of its set.
    pub fn new(mut pairs: Vec<[Id; 2]>) -> Self {
        pairs.sort_unstable();
        let words = pairs.as_flattened().iter().max().map_or(0, |&id| id as usize / 64 + 1);
        let mut members = vec![0; words];
        pairs.as_flattened().iter().for_each(|&id| members[id as usize / 64] |= 1 << (id % 64));
        let representatives =
            pairs.iter().map(|&[representative, id]| (id, representative)).collect();
        Self { pairs, representatives, members }
    }

    /// Each representative with each other member of its set.
    pub fn pairs(&self) -> &[[Id; 2]] {
        &self.pairs
    }

    #[inline]
    fn has(&self, id: Id) -> bool {
        self.members.get(id as usize / 64).is_some_and(|word| word >> (id % 64) & 1 == 1)
    }

    /// The representative of a term, which may be the term itself.
    #[inline]
    pub fn representative(&self, id: Id) -> Id {
        if self.has(id) { self.representatives.get(&id).copied().unwrap_or(id) } else { id }
    }

    /// A representative and the other members of its set.
    pub fn members(&self, representative: Id) -> impl Iterator<Item = Id> {
        let start = match self.has(representative) {
            true => self.pairs.partition_point(|pair| pair[0] < representative),
            false => self.pairs.len(),
        };
        let others = self.pairs[start..].iter().take_while(move |pair| pair[0] == representative);
        [representative].into_iter().chain(others.map(|pair| pair[1]))
    }

    /// The rows of disjoint tables, with representatives.
    pub(crate) fn represented(&self, tables: Vec<Table>, space: &Space) -> Result<Vec<Table>> {
        let mut is_changed = false;
        for table in tables.iter().filter(|_| !self.pairs.is_empty()) {
            table.scan(|ids| -> Result<()> {
                is_changed = is_changed || ids.iter().any(|&id| self.representative(id) != id);
                Ok(())
            })?;
        }
        if !is_changed {
            return Ok(tables);
        }
        // The rows that stay are in order already, which makes sorting them quick.
        let arity = tables[0].arity();
        let [mut kept, mut changed] = [(); 2].map(|()| Sorter::new(arity, SORT_BUFFER, space));
        let mut new = vec![0; arity];
        let mut add = |row: &[Id]| {
            new.iter_mut().zip(row).for_each(|(new, &id)| *new = self.representative(id));
            if new == row { &mut kept } else { &mut changed }.push(new.iter().copied())
        };
        for table in &tables {
            table.scan(|rows| rows.chunks_exact(arity).try_for_each(&mut add))?;
        }
        Ok(vec![Table::union(&[kept.finish()?, changed.finish()?].concat(), space)?])
    }

    /// Tables whose union is the rows of `tables`, with each representative's aliases in its place too.
    pub(crate) fn expanded(&self, mut tables: Vec<Table>, space: &Space) -> Result<Vec<Table>> {
        let Some(arity) = tables.first().map(Table::arity) else { return Ok(tables) };
        let mut others = Sorter::new(arity, SORT_BUFFER, space);
        let mut add = |row: &[Id]| match row.iter().any(|&id| self.has(id)) {
            true => self.vary(&mut Cow::Borrowed(row), 0, &mut others),
            false => Ok(()),
        };
        for table in &tables {
            table.scan(|rows| rows.chunks_exact(arity).try_for_each(&mut add))?;
        }
        tables.extend(others.finish()?);
        Ok(tables)
    }

    /// Adds each row that has other aliases from `column` on, and one somewhere.
    fn vary(&self, row: &mut Cow<'_, [Id]>, column: usize, out: &mut Sorter<'_>) -> Result<()> {
        let Some(&own) = row.get(column) else {
            return if let Cow::Owned(row) = row { out.push(row.iter().copied()) } else { Ok(()) };
        };
        self.vary(row, column + 1, out)?;
        for alias in self.members(own).skip(1) {
            row.to_mut()[column] = alias;
            self.vary(row, column + 1, out)?;
            row.to_mut()[column] = own;
        }
        Ok(())
    }
}
