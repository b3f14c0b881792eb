//! Makes the steps of a rule count its matches. A list that nothing reads counts by its length, and what
//! hangs on one value is counted once.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::steps::{Column, Compiled, FILLER, Lookup, Register, Step};
use crate::count::COUNT_COLUMNS;

/// `rule` binds all its variables, and has the keys as its head. It has no arithmetic.
pub(super) fn make_counting(rule: &mut Compiled) {
    let (steps, keys) = (&mut rule.steps, rule.head.clone());
    let binds_key = |step: &Step| bound_by(step).iter().any(|it| keys.contains(it));
    let mut tally = steps.iter().rposition(binds_key).map_or(0, |at| at + 1);
    while tally > 0 && steps.get(tally).is_some_and(|next| bound_by(next).is_empty()) {
        tally += 1;
    }
    steps.insert(tally, Step::Tally(keys));
    steps.push(Step::Count);

    let (mut read_later, mut lists_later) = (BTreeSet::new(), false);
    for at in (0..steps.len()).rev() {
        if let Step::Atom(lookup) = &mut steps[at] {
            let is_unread =
                |it: &Column| matches!(it, Column::Bind(it) if !read_later.contains(it));
            lookup.is_weighed = !lookup.rest.is_empty() && lookup.rest.iter().all(is_unread);
            lists_later |= !lookup.rest.is_empty() && !lookup.is_weighed;
        }
        read_later.extend(read_by(&steps[at]));
        let earlier = steps[..at].iter().flat_map(bound_by).collect_vec();
        if let Ok(&only) = earlier.iter().filter(|it| read_later.contains(it)).exactly_one()
            && earlier.len() > 1
            && at > tally
            && lists_later
            && !bound_by(&steps[at]).is_empty()
        {
            steps.insert(at, Step::Remember(only));
        }
    }
    rule.head.extend([FILLER; COUNT_COLUMNS]);
    (rule.settled_from, rule.copies) = ((0..=steps.len()).collect(), None);
}

fn columns(lookup: &Lookup) -> impl Iterator<Item = Column> {
    lookup.rest.iter().copied().chain(lookup.label)
}

fn bound_by(step: &Step) -> Vec<Register> {
    let Step::Atom(lookup) = step else { return Vec::new() };
    columns(lookup)
        .filter_map(|it| if let Column::Bind(it) = it { Some(it) } else { None })
        .collect()
}

fn read_by(step: &Step) -> Vec<Register> {
    match step {
        Step::Atom(lookup) | Step::Negated(lookup) => {
            let tested = |it| if let Column::Equal(it) = it { Some(it) } else { None };
            columns(lookup).filter_map(tested).chain(lookup.key.clone()).collect()
        }
        &Step::Compare(left, _, right) => vec![left, right],
        Step::Test(_, registers) | Step::Tally(registers) => registers.clone(),
        Step::Holds | Step::Remember(_) | Step::Count => Vec::new(),
        Step::Calculate(..) | Step::Assign(..) | Step::Aggregate(_) => {
            unreachable!("a query has no arithmetic")
        }
    }
}
