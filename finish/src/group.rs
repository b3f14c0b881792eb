//! `GROUP BY`, on ids.

use itertools::Itertools;
use owlplan_rewriting::steps::Aggregate;
use owlplan_store::Id;

use crate::{
    aggregate::Accumulator,
    error::Result,
    executor::{Executor, Input, Output},
    rows::{Columns, RowSet},
};

/// The most terms for which a table by id is made.
const MAX_DIRECT: usize = 1 << 24;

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
        let (columns, mut groups) =
            (Columns::of(keys, input.variables), RowSet::new(keys.len(), self.memory)?);
        // With one key, each term's group plus 1 is kept at its id, which spares the hashing.
        let terms = self.lexicon.borrow().terms.end() as usize;
        let held = (keys.len() == 1 && terms <= MAX_DIRECT)
            .then(|| self.memory.hold(terms * size_of::<Id>()).ok())
            .flatten();
        let mut direct: Vec<Id> = vec![0; if held.is_some() { terms } else { 0 }];
        let key = columns.0.first().copied().flatten();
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
            groups.insert([])?;
            accumulators.iter_mut().try_for_each(Accumulator::add_group)?;
        }

        let mut numbers: Vec<Id> = Vec::new();
        (input.rows)(&mut |rows| {
            numbers.clear();
            for row in rows.iter() {
                let slot = key.and_then(|key| direct.get_mut(row[key] as usize));
                if let Some(known) = slot.as_deref().and_then(|slot| slot.checked_sub(1)) {
                    numbers.push(known);
                    continue;
                }
                let (group, is_new) = groups.insert(columns.values(row))?;
                slot.into_iter().for_each(|slot| *slot = group + 1);
                if is_new {
                    accumulators.iter_mut().try_for_each(Accumulator::add_group)?;
                }
                numbers.push(group);
            }
            for ((accumulator, argument), seen) in
                accumulators.iter_mut().zip(&arguments).zip(&mut seen)
            {
                // `COUNT(*)` counts something that is always bound.
                let ids = rows.iter().map(|row| argument.values(row).next().unwrap_or(0));
                let pairs = numbers.iter().copied().zip(ids);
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

        for (group, key) in groups.rows.iter().enumerate() {
            let values: Vec<_> =
                accumulators.iter_mut().map(|it| it.value(group, in_order)).try_collect()?;
            output.push(key.iter().copied().chain(values))?;
        }
        Ok(())
    }
}
