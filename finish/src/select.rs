//! Projection, `DISTINCT`, `ORDER BY`, `OFFSET` and `LIMIT`.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_sparql::steps::Modifiers;
use owlplan_store::Merge;

use crate::{
    error::Result,
    executor::{Executor, Input, Output, Spill},
    recent::Recent,
    rows::{Columns, RowSet, UNBOUND},
    sort_key::order_key,
    sorted::{Layout, Sorted},
};

/// Under a greater limit than this, all the rows are sorted.
const MAX_TOP: usize = 1 << 16;

/// The least keys so far. A row with a greater one is not among as many first rows.
struct Top {
    keys: BTreeSet<u64>,
    most: usize,
    bound: u64,
}

impl Top {
    #[inline]
    fn admits(&mut self, key: u64) -> bool {
        if key < self.bound && self.keys.insert(key) && self.keys.len() > self.most {
            self.bound = self.keys.pop_last().unwrap_or(key);
        }
        key < self.bound
    }
}

impl Executor<'_> {
    /// Gives the rows as they come. If the distinct ones do not fit in memory, the later ones come sorted.
    pub fn select(
        &self,
        variables: &[String],
        distinct: bool,
        input: Input<'_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let columns = Columns::of(variables, input.variables);
        if !distinct {
            return input.for_each(|row| output.push(columns.values(row)));
        }
        let (mut seen, mut later) = (RowSet::new(variables.len(), self.memory)?, None);
        (input.rows)(&mut |rows| {
            if later.is_none() && self.must_spill(seen.rows.len) {
                later = Some(self.sorter(variables.len()));
            }
            for row in rows.iter() {
                match &mut later {
                    Some(later) if !seen.contains(columns.values(row)) => {
                        later.push(columns.values(row))?
                    }
                    None if seen.insert(columns.values(row))?.1 => {
                        output.push(columns.values(row))?
                    }
                    _ => {}
                }
            }
            Ok(())
        })?;
        drop(seen);
        let mut later = Merge::new(later.map_or(Ok(Vec::new()), Spill::finish)?);
        while let Some(ids) = later.next_rows()? {
            output.push_all(ids)?;
        }
        Ok(())
    }

    /// Gives the rows in the order of the keys, and then of their text.
    pub fn select_in_order(
        &self,
        variables: &[String],
        modifiers: &Modifiers,
        input: Input<'_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let mut sorted = self.sorted(variables, modifiers, input)?;
        let unbound = self.lexicon.borrow_mut().id("")?;
        while let ids @ [_, ..] = sorted.next_rows()? {
            for row in ids.chunks_exact(variables.len().max(1)) {
                output.push(
                    row[..variables.len()]
                        .iter()
                        .map(|&id| if id == unbound { UNBOUND } else { id }),
                )?;
            }
        }
        Ok(())
    }

    /// The same rows, in which an unbound variable has the empty term.
    pub fn sorted(
        &self,
        variables: &[String],
        modifiers: &Modifiers,
        input: Input<'_>,
    ) -> Result<Sorted> {
        let Modifiers { distinct, order, offset, limit } = modifiers;
        let unselected = order.iter().map(|key| &key.variable).filter(|it| !variables.contains(it));
        let all = variables.iter().chain(unselected.unique()).collect_vec();
        let keys = order.iter().filter_map(|key| {
            Some((all.iter().position(|it| **it == key.variable)?, key.descending))
        });
        let (keys, columns) =
            (keys.collect_vec(), Columns::of(all.iter().copied(), input.variables));
        let has_more = !distinct || all.is_empty();
        let mut sorter = self.sorter(all.len() + usize::from(has_more));

        let first = keys.first().copied().unwrap_or((0, false));
        // Rows that differ in a column that is not selected may yet be one.
        let wanted = limit.filter(|_| first.0 < variables.len() || !distinct && !keys.is_empty());
        let wanted =
            wanted.map(|it| it.saturating_add(offset.unwrap_or(0))).filter(|&it| it <= MAX_TOP);
        let mut top = wanted.map(|most| Top { keys: BTreeSet::new(), most, bound: u64::MAX });
        let mut order_keys = Recent::new(order_key, &self.lexicon.borrow());
        let in_text_order = self.lexicon.borrow().terms.parts().next().unwrap_or_default();
        let mut unbound = None;
        (input.rows)(&mut |rows| {
            if unbound.is_none() && (rows.ids.contains(&UNBOUND) || columns.0.contains(&None)) {
                unbound = Some(self.lexicon.borrow_mut().id("")?);
            }
            let lexicon = self.lexicon.borrow();
            for row in rows.iter() {
                if let Some(top) = &mut top {
                    let id = columns.0[first.0].map_or(UNBOUND, |at| row[at]);
                    let key = match keys.is_empty() {
                        true => in_text_order.contains(&id).then_some(id.into()),
                        // No key is the greatest number, which the bound starts as.
                        false if first.1 => Some((u64::MAX - 1) - order_keys.get(id, &lexicon)?),
                        false => Some(order_keys.get(id, &lexicon)?),
                    };
                    if key.is_some_and(|key| !top.admits(key)) {
                        continue;
                    }
                }
                let terms =
                    columns.values(row).map(|id| unbound.filter(|_| id == UNBOUND).unwrap_or(id));
                let number = if *distinct { 0 } else { sorter.next_number()? };
                sorter.push(terms.chain(has_more.then_some(number)))?;
            }
            Ok(())
        })?;
        let layout = Layout {
            selected: variables.len(),
            keys,
            number: (!distinct).then_some(all.len()),
            modifiers,
        };
        Ok(Sorted::new(sorter.finish()?, layout, self)?)
    }
}
