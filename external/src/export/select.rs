//! Decides what becomes of one stored row: whether a program needs it, and which of its columns.

use owlplan_datalog::Predicate;
use owlplan_store::Id;

use super::demand::{Column, Wanted, read_alone};

/// Stands in a column that no rule reads. No term has this id.
pub(super) const UNREAD: Id = Id::MAX - 1;

/// Sets `kept` to the columns of `row` that the uses which match it read, and tells whether any use
/// needs the fact itself. If none does, `stand_in` hears of the unary facts that serve instead.
pub(super) fn select(
    wanted: &Wanted,
    row: &[Id],
    kept: &mut [Id],
    mut stand_in: impl FnMut(Predicate, Id),
) -> bool {
    let fits =
        |(column, id): (&Column, &Id)| !matches!(column, Column::OneOf(ids) if !ids.contains(id));
    let matching = || wanted.uses.iter().filter(|columns| columns.iter().zip(row).all(fits));
    let replacement = |columns: &[Column]| {
        read_alone(columns).and_then(|at| Some((wanted.stand_ins[at]?, row[at])))
    };
    if matching().all(|columns| replacement(columns).is_some()) {
        matching()
            .filter_map(|columns| replacement(columns))
            .for_each(|(class, id)| stand_in(class, id));
        return false;
    }
    // A fact that is written anyway serves the other uses too, if it has their columns.
    kept.fill(UNREAD);
    for columns in matching() {
        let read = columns.iter().enumerate().filter(|(_, column)| **column != Column::Unused);
        read.for_each(|(at, _)| kept[at] = row[at]);
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use Column::{Any, Unused};

    fn one_of(id: Id) -> Column {
        Column::OneOf(std::sync::Arc::new([id].into_iter().collect()))
    }

    /// The fact that is kept of `(1,2)`, and the values that go to the stand-in for the first column.
    fn selected(uses: Vec<Vec<Column>>, has_stand_in: bool) -> (Option<[Id; 2]>, Vec<Id>) {
        let stand_ins = vec![has_stand_in.then(|| Predicate::new("class", 1)), None];
        let (mut kept, mut replaced) = ([0; 2], Vec::new());
        let wanted = Wanted { uses, stand_ins };
        let is_kept = select(&wanted, &[1, 2], &mut kept, |_, id| replaced.push(id));
        (is_kept.then_some(kept), replaced)
    }

    #[test]
    fn a_row_that_matches_no_constant_is_dropped() {
        assert_eq!(selected(vec![vec![Any, one_of(3)]], false), (None, vec![]));
        assert_eq!(selected(vec![vec![Any, one_of(2)]], false), (Some([1, 2]), vec![]));
    }

    #[test]
    fn only_the_uses_that_match_keep_columns() {
        let uses = |constant| vec![vec![Any, Unused], vec![one_of(constant), Any]];
        assert_eq!(selected(uses(9), false), (Some([1, UNREAD]), vec![]));
        assert_eq!(selected(uses(1), false), (Some([1, 2]), vec![]));
    }

    #[test]
    fn a_stand_in_serves_unless_the_fact_is_needed_anyway() {
        assert_eq!(selected(vec![vec![Any, Unused]], true), (None, vec![1]));
        let both = vec![vec![Any, Unused], vec![Unused, Any]];
        assert_eq!(selected(both, true), (Some([1, 2]), vec![]));
    }
}
