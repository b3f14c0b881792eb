//! `GROUP BY`, on ids.

use itertools::Itertools;
use owlplan_sparql::steps::Aggregate;
use owlplan_store::{Id, Merge, Reservation};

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
                numbers.push(self.keys.insert(self.columns.values(row))?.0);
                Ok(())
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

    /// Whether the row's group has a number.
    fn has(&self, row: &[Id]) -> bool {
        let slot = self.columns.values(row).next().and_then(|id| self.direct.get(id as usize));
        slot.map_or_else(|| self.keys.contains(self.columns.values(row)), |&slot| slot > 0)
    }

    fn make_direct(&mut self) {
        let terms = self.executor.lexicon.borrow().terms.end() as usize;
        if terms <= MAX_DIRECT
            && let Some(held) = self.executor.memory.spare(terms * size_of::<Id>())
        {
            (self.direct, self.held) = (vec![0; terms], held);
            for (slot, &id) in (1..).zip(&self.keys.rows.ids) {
                self.direct.get_mut(id as usize).into_iter().for_each(|it| *it = slot);
            }
        }
    }
}

/// What to make of rows with some variables.
#[derive(Clone, Copy)]
pub(crate) struct Grouping<'g> {
    pub keys: &'g [String],
    pub aggregates: &'g [Aggregate],
    /// Whether `GROUP_CONCAT` is to keep the order of the rows.
    pub in_order: bool,
    /// Whether all the aggregates count, and each row has the halves of its count as [`WEIGHT`].
    pub is_weighted: bool,
}

/// No variable of a query has such a name.
pub(crate) const WEIGHT: [&str; 2] = ["high half", "low half"];

/// The groups that are in memory, with their aggregates so far.
struct Table<'e> {
    groups: Groups<'e>,
    aggregates: Vec<Running<'e>>,
    weight: Option<Columns>,
    numbers: Vec<Id>,
    values: Vec<Id>,
}

struct Running<'e> {
    accumulator: Accumulator<'e>,
    argument: Columns,
    /// With `DISTINCT`, the pairs of a group and a value that it has had.
    seen: Option<RowSet>,
}

impl<'e> Table<'e> {
    fn new(
        grouping: Grouping<'e>,
        variables: &[String],
        executor: &'e Executor<'e>,
    ) -> Result<Self> {
        let running = |it: &'e Aggregate| -> Result<_> {
            Ok(Running {
                accumulator: Accumulator::new(&it.function, executor)?,
                argument: Columns::of(&it.argument, variables),
                seen: it.distinct.then(|| RowSet::new(2, executor.memory)).transpose()?,
            })
        };
        let mut table = Self {
            groups: Groups::new(Columns::of(grouping.keys, variables), executor)?,
            aggregates: grouping.aggregates.iter().map(running).try_collect()?,
            weight: grouping.is_weighted.then(|| Columns::of(&WEIGHT.map(String::from), variables)),
            numbers: Vec::new(),
            values: Vec::new(),
        };
        if grouping.keys.is_empty() {
            table.groups.keys.insert([])?;
            table.aggregates.iter_mut().try_for_each(|it| it.accumulator.add_group())?;
        }
        Ok(table)
    }

    fn len(&self) -> usize {
        self.groups.keys.rows.len
    }

    fn add(&mut self, rows: &Rows) -> Result<()> {
        let (known, Self { groups, aggregates, weight, numbers, values }) = (self.len(), self);
        groups.number(rows, numbers)?;
        for Running { accumulator, argument, seen } in aggregates {
            (known..groups.keys.rows.len).try_for_each(|_| accumulator.add_group())?;
            if let Some(weight) = weight {
                let count =
                    |row| weight.values(row).fold(0, |high, low| high << Id::BITS | u64::from(low));
                numbers
                    .iter()
                    .zip(rows.iter())
                    .try_for_each(|(&group, row)| accumulator.count(group, count(row)))?;
                continue;
            }
            match argument.0.first() {
                Some(&column) => rows.copy_column(column, values),
                // `COUNT(*)` counts something that is always bound.
                None => values.clone_from(numbers),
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
    }

    fn give(mut self, in_order: bool, output: &mut Output<'_>) -> Result<()> {
        for (group, key) in self.groups.keys.rows.iter().enumerate() {
            self.values.clear();
            for it in &mut self.aggregates {
                self.values.push(it.accumulator.value(group, in_order)?);
            }
            output.push(key.iter().chain(&self.values).copied())?;
        }
        Ok(())
    }
}

impl Executor<'_> {
    /// Gives a row for each group. With no key there is one group, even of no rows.
    ///
    /// Once memory is short, the rows of further groups are sorted on the disk. They then come back group
    /// by group, so that only a few are held at a time.
    pub fn group(
        &self,
        grouping: Grouping<'_>,
        input: Input<'_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let Grouping { keys, aggregates, in_order, is_weighted } = grouping;
        // A number keeps the rows apart, and in their order.
        let weight = WEIGHT.iter().filter(|_| is_weighted).map(|it| it.to_string());
        let arguments =
            aggregates.iter().filter_map(|it| it.argument.clone()).chain(weight).unique();
        let spilled = keys.iter().cloned().chain([String::new()]).chain(arguments).collect_vec();
        let columns = Columns::of(&spilled, input.variables);
        let mut table = Table::new(grouping, input.variables, self)?;
        let (mut later, mut known) = (None, Rows::new(input.variables.len()));
        (input.rows)(&mut |rows| {
            if later.is_none() && self.must_spill(table.len()) {
                later = Some(self.sorter(spilled.len()));
            }
            let Some(later) = &mut later else { return table.add(rows) };
            known.clear();
            for row in rows.iter() {
                if table.groups.has(row) {
                    known.push(row.iter().copied());
                } else {
                    let number = later.next_number()?;
                    later.push(
                        columns
                            .values(row)
                            .enumerate()
                            .map(|(at, id)| if at == keys.len() { number } else { id }),
                    )?;
                }
            }
            table.add(&known)
        })?;
        table.give(in_order, output)?;

        let Some(later) = later else { return Ok(()) };
        let (mut later, mut rows) = (Merge::new(later.finish()?), Rows::new(spilled.len()));
        let mut table = Table::new(grouping, &spilled, self)?;
        while let Some(ids) = later.next_rows()? {
            self.check()?;
            rows.clear();
            for row in ids.chunks_exact(spilled.len()) {
                if table.len() >= MANY_GROUPS / 2 && !table.groups.has(row) {
                    table.add(&rows)?;
                    rows.clear();
                    std::mem::replace(&mut table, Table::new(grouping, &spilled, self)?)
                        .give(in_order, output)?;
                }
                rows.push(row.iter().copied());
            }
            table.add(&rows)?;
        }
        table.give(in_order, output)
    }
}
