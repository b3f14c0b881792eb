//! `GROUP BY`, on ids.

use itertools::Itertools;
use owlplan_sparql::steps::Aggregate;
use owlplan_store::{Id, Reservation};

use crate::{
    aggregate::Accumulator,
    error::Result,
    executor::{Executor, Input, Output},
    rows::{Columns, RowSet, Rows},
};

/// With one key and this many groups, a table by id takes over from hashing. For fewer, setting its
/// pages up would cost more than it saves.
const MANY_GROUPS: usize = 1 << 13;
/// The most terms for which that table is made.
const MAX_DIRECT: usize = 1 << 24;

/// Numbers the groups from 0, in the order in which they first come.
struct Groups<'e> {
    columns: Columns,
    keys: RowSet,
    /// Each term's group plus 1, at its id.
    direct: Vec<Id>,
    held: Reservation,
    executor: &'e Executor<'e>,
}

impl<'e> Groups<'e> {
    fn new(columns: Columns, executor: &'e Executor<'e>) -> Result<Self> {
        let (keys, held) =
            (RowSet::new(columns.0.len(), executor.memory)?, executor.memory.hold(0)?);
        Ok(Self { columns, keys, direct: Vec::new(), held, executor })
    }

    /// Replaces `numbers` by the group of each row.
    fn number(&mut self, rows: &Rows, numbers: &mut Vec<Id>) -> Result<()> {
        let [column] = self.columns.0[..] else {
            numbers.clear();
            return rows.iter().try_for_each(|row| {
                self.keys.insert(self.columns.values(row)).map(|(group, _)| numbers.push(group))
            });
        };
        if self.direct.is_empty() && self.keys.rows.len >= MANY_GROUPS {
            self.make_direct();
        }
        rows.copy_column(column, numbers);
        let mut last = None;
        for id in numbers {
            *id = match (self.direct.get_mut(*id as usize), last) {
                (Some(slot), _) => {
                    if *slot == 0 {
                        *slot = self.keys.add_unsought([*id])? + 1;
                    }
                    *slot - 1
                }
                (None, Some((key, group))) if key == *id => group,
                (None, _) => last.insert((*id, self.keys.insert([*id])?.0)).1,
            };
        }
        Ok(())
    }

    fn make_direct(&mut self) {
        let terms = self.executor.lexicon.borrow().terms.end() as usize;
        if terms <= MAX_DIRECT
            && let Ok(held) = self.executor.memory.hold(terms * size_of::<Id>())
        {
            (self.direct, self.held) = (vec![0; terms], held);
            for (slot, &id) in (1..).zip(&self.keys.rows.ids) {
                self.direct.get_mut(id as usize).into_iter().for_each(|it| *it = slot);
            }
        }
    }
}

impl Executor<'_> {
    /// Gives a row for each group. With no key there is one group, even of no rows.
    pub fn group(
        &self,
        keys: &[String],
        aggregates: &[Aggregate],
        input: Input<'_>,
        in_order: bool,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let mut groups = Groups::new(Columns::of(keys, input.variables), self)?;
        let mut accumulators: Vec<_> =
            aggregates.iter().map(|it| Accumulator::new(&it.function, self)).try_collect()?;
        // For each aggregate with `DISTINCT`, the pairs of a group and a value that it has had.
        let seen = aggregates
            .iter()
            .map(|it| it.distinct.then(|| RowSet::new(2, self.memory)).transpose());
        let mut seen: Vec<_> = seen.try_collect()?;
        let arguments =
            aggregates.iter().map(|it| Columns::of(&it.argument, input.variables)).collect_vec();
        if keys.is_empty() {
            groups.keys.insert([])?;
            accumulators.iter_mut().try_for_each(Accumulator::add_group)?;
        }

        let (mut numbers, mut values) = (Vec::new(), Vec::new());
        (input.rows)(&mut |rows| {
            let known = groups.keys.rows.len;
            groups.number(rows, &mut numbers)?;
            for _ in known..groups.keys.rows.len {
                accumulators.iter_mut().try_for_each(Accumulator::add_group)?;
            }
            for ((accumulator, argument), seen) in
                accumulators.iter_mut().zip(&arguments).zip(&mut seen)
            {
                match argument.0.first() {
                    Some(&column) => rows.copy_column(column, &mut values),
                    // `COUNT(*)` counts something that is always bound.
                    None => values.clone_from(&numbers),
                }
                let pairs = numbers.iter().copied().zip(values.iter().copied());
                let Some(seen) = seen else {
                    accumulator.add_all(pairs)?;
                    continue;
                };
                for (group, id) in pairs {
                    if seen.insert([group, id])?.1 {
                        accumulator.add(group as usize, id)?;
                    }
                }
            }
            Ok(())
        })?;

        for (group, key) in groups.keys.rows.iter().enumerate() {
            let values: Vec<_> =
                accumulators.iter_mut().map(|it| it.value(group, in_order)).try_collect()?;
            output.push(key.iter().copied().chain(values))?;
        }
        Ok(())
    }
}
