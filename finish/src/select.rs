//! Projection, `DISTINCT`, `ORDER BY`, `OFFSET` and `LIMIT`.

use itertools::Itertools;
use owlplan_sparql::steps::Modifiers;
use owlplan_store::{Id, sort_rows};

use crate::{
    error::Result,
    executor::{Executor, Input, Output},
    lexicon::Lexicon,
    ranking::Ranking,
    rows::{Columns, Kept, RowSet, Rows, UNBOUND},
};

/// How the terms of a column are put in the order of their text.
enum TextOrder {
    /// Their ids are in that order, but for [`UNBOUND`], which comes first.
    Ids,
    /// With the id that has each rank.
    Ranks(Ranking, Vec<Id>),
}

impl TextOrder {
    fn rank(&self, id: Id) -> Id {
        match self {
            Self::Ids => id.wrapping_add(1),
            Self::Ranks(ranking, _) => ranking.rank(id),
        }
    }

    fn id(&self, rank: Id) -> Id {
        match self {
            Self::Ids => rank.wrapping_sub(1),
            Self::Ranks(_, ids) => ids[rank as usize],
        }
    }
}

impl Executor<'_> {
    /// Gives the rows as they come.
    pub fn select(
        &self,
        variables: &[String],
        distinct: bool,
        input: Input<'_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let columns = Columns::of(variables, input.variables);
        let mut seen = RowSet::new(variables.len(), self.memory)?;
        input.for_each(|row| match distinct && !seen.insert(columns.values(row))?.1 {
            true => Ok(()),
            false => output.push(columns.values(row)),
        })
    }

    /// Gives the rows in the order of the keys, and then of their text.
    pub fn select_in_order(
        &self,
        variables: &[String],
        modifiers: &Modifiers,
        input: Input<'_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let Modifiers { distinct, order, offset, limit } = modifiers;
        let keys = order.iter().map(|key| &key.variable);
        let columns = Columns::of(keys.clone().chain(variables), input.variables);
        // One more column keeps repeated rows apart while they are sorted.
        let is_numbered = !distinct || columns.0.is_empty();
        let width = columns.0.len() + usize::from(is_numbered);
        let (mut kept, mut batch) = (Kept::new(width, self.memory)?, Rows::new(width));
        (input.rows)(&mut |rows| {
            batch.clear();
            for row in rows.iter() {
                let number = if *distinct { 0 } else { (kept.rows.len + batch.len) as Id };
                batch.push(columns.values(row).chain(is_numbered.then_some(number)));
            }
            kept.extend(&batch)
        })?;

        // Sorting wide rows takes a slice for each, and a copy.
        let _sorting =
            self.memory.hold(if width > 4 { kept.rows.len * (16 + 4 * width) } else { 0 })?;
        let ids = &mut kept.rows.ids;
        let texts = self.rank(ids, width, modifiers, variables.len())?;
        sort_rows(ids, width);

        // A row may still repeat with other keys, and then its first place counts.
        let may_repeat = *distinct && !keys.into_iter().all(|key| variables.contains(key));
        let mut seen = RowSet::new(variables.len(), self.memory)?;
        let (mut to_skip, mut to_take) = (offset.unwrap_or(0), limit.unwrap_or(usize::MAX));
        for row in ids.chunks_exact(width) {
            let terms = || texts.iter().zip(&row[order.len()..]).map(|(text, &rank)| text.id(rank));
            match (to_skip, to_take) {
                (_, 0) => break,
                _ if may_repeat && !seen.insert(terms())?.1 => {}
                (0, _) => output.push(terms()).map(|()| to_take -= 1)?,
                _ => to_skip -= 1,
            }
        }
        Ok(())
    }

    /// Replaces the keys by their ranks by value, and the `selected` columns after them by their
    /// ranks by text.
    fn rank(
        &self,
        ids: &mut [Id],
        width: usize,
        modifiers: &Modifiers,
        selected: usize,
    ) -> Result<Vec<TextOrder>> {
        let (lexicon, keys, mut texts) = (self.lexicon.borrow(), modifiers.order.len(), Vec::new());
        for at in 0..keys + selected {
            self.check()?;
            let column = || ids.iter().skip(at).step_by(width).copied();
            let distinct = || -> Result<Vec<Id>> {
                let _copy = self.memory.hold(ids.len() / width * size_of::<Id>())?;
                let mut distinct = column().dedup().collect();
                sort_rows(&mut distinct, 1);
                Ok(distinct)
            };
            if let Some(key) = modifiers.order.get(at) {
                let ranking = Ranking::by_value(distinct()?, &lexicon, self.memory)?;
                ids.iter_mut()
                    .skip(at)
                    .step_by(width)
                    .for_each(|id| *id = ranking.directed_rank(*id, key.descending));
                continue;
            }
            let text = if is_in_one_part(column(), &lexicon) {
                TextOrder::Ids
            } else {
                let ranking = Ranking::by_text(distinct()?, &lexicon, self.memory)?;
                let inverse = ranking.inverse();
                TextOrder::Ranks(ranking, inverse)
            };
            ids.iter_mut().skip(at).step_by(width).for_each(|id| *id = text.rank(*id));
            texts.push(text);
        }
        Ok(texts)
    }
}

fn is_in_one_part(ids: impl Iterator<Item = Id>, lexicon: &Lexicon) -> bool {
    let range = ids.filter(|&id| id != UNBOUND).minmax().into_option();
    range.is_none_or(|(least, most)| {
        lexicon.sorted_parts().any(|it| it.contains(&least) && it.contains(&most))
    })
}
