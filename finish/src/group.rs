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
                let (group, is_new) = groups.insert(columns.values(row))?;
                if is_new {
                    accumulators.iter_mut().try_for_each(Accumulator::add_group)?;
                }
                numbers.push(group);
            }
            for ((accumulator, argument), seen) in
                accumulators.iter_mut().zip(&arguments).zip(&mut seen)
            {
                for (row, &group) in rows.iter().zip(&numbers) {
                    // `COUNT(*)` counts something that is always bound.
                    let id = argument.values(row).next().unwrap_or(0);
                    if seen
                        .as_mut()
                        .map_or(Ok(true), |seen| seen.insert([group, id]).map(|it| it.1))?
                    {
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
