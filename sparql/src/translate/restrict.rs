//! Puts the atoms of [restrictions](crate::restriction) into the tables of a query.

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_datalog::{Atom, Term};

use super::{
    node::{Computation, Node, Selection},
    translator::Translator,
};
use crate::{
    branch::Branch,
    restriction::{RestrictedTo, Restriction, Sorted},
};

/// A branch with this many restrictions gets no more, since each makes planning harder.
const MAX_IN_A_BRANCH: usize = 6;
/// A query that wants more rows than this is answered in one go.
const MAX_FIRST_ROWS: usize = 100_000;

impl Translator<'_> {
    /// The place and the atom of a new restriction, if the query is to have any.
    pub(super) fn restriction(
        &mut self,
        variable: Term,
        to: RestrictedTo,
    ) -> Option<(usize, Atom)> {
        let all = self.restrictions.as_mut()?;
        let stem = match to {
            RestrictedTo::Passing(_) => "passing",
            RestrictedTo::Step(..) => "given",
            RestrictedTo::First(..) => "first",
        };
        let atom = Atom::new(&*format!("{stem}_terms_{}", all.len() + 1), [variable]);
        all.push(Restriction {
            predicate: atom.predicate(),
            variable: self.variables.label(variable),
            to,
        });
        Some((all.len() - 1, atom))
    }

    /// If `node` is a table under filters, restricts each variable that some of those read alone.
    pub(super) fn restrict_by_filters(&mut self, mut node: &mut Node) {
        let mut by_variable = BTreeMap::<Term, Vec<&mut Computation>>::new();
        while let Node::Filter(input, condition) = node {
            let is_fit = condition.is_stable
                && condition.tests.is_empty()
                && condition.restriction.is_none();
            if let Some(&variable) =
                condition.variables.iter().exactly_one().ok().filter(|_| is_fit)
            {
                by_variable.entry(variable).or_default().push(condition);
            }
            node = input;
        }
        for (variable, conditions) in by_variable {
            if matches!(node, Node::Table(..))
                && can_restrict(node, variable)
                && let Some((place, atom)) =
                    self.restriction(variable, RestrictedTo::Passing(Vec::new()))
            {
                restrict(node, &atom);
                conditions.into_iter().for_each(|it| it.restriction = Some(place));
            }
        }
    }

    /// If only the first rows of a query are wanted, restricts the variable that they are sorted by.
    pub(super) fn restrict_to_first(
        &mut self,
        node: &mut Node,
        selection: &Selection,
        is_ask: bool,
    ) {
        let modifiers = &selection.modifiers;
        let rows = modifiers.limit.map(|it| it.saturating_add(modifiers.offset.unwrap_or(0)));
        let (variable, rows, sorted) = match modifiers.order.first() {
            // Any row will do. A table alone stops at its first match anyway.
            _ if is_ask => {
                let mut read = node.operation().into_iter().flat_map(|(_, read)| read);
                (
                    read.find(|&it| can_restrict(node, it)),
                    Some(1).filter(|_| !modifiers.slices()),
                    Sorted::ByText,
                )
            }
            Some(key) if key.descending => (Some(selection.keys[0]), rows, Sorted::Descending),
            Some(_) => (Some(selection.keys[0]), rows, Sorted::Ascending),
            None => (selection.variables.first().copied(), rows, Sorted::ByText),
        };
        if let Some(variable) = variable.filter(|&it| can_restrict(node, it))
            && let Some(rows) = rows.filter(|&it| it <= MAX_FIRST_ROWS)
            && let Some((_, atom)) = self.restriction(variable, RestrictedTo::First(rows, sorted))
        {
            restrict(node, &atom);
        }
    }

    /// All the restrictions. Their atoms become tables.
    pub(super) fn take_restrictions(&mut self) -> Vec<Restriction> {
        let branches = self
            .definitions
            .iter_mut()
            .flat_map(|it| it.branches.iter_mut().chain(&mut it.inlined));
        branches.for_each(|it| it.tables.append(&mut it.restrictions));
        self.restrictions.take().unwrap_or_default()
    }
}

/// Whether a branch can take a restriction of `variable`.
pub(super) fn takes_restriction(branch: &Branch, variable: Term) -> bool {
    branch.binds(variable) && branch.restrictions.len() < MAX_IN_A_BRANCH
}

/// Whether restricting a variable in the tables of `node` leaves exactly its rows that meet the restriction.
fn can_restrict(node: &Node, variable: Term) -> bool {
    match node {
        Node::Table(branches, _) => branches.iter().all(|it| takes_restriction(it, variable)),
        Node::Join(left, right, _) => can_restrict(left, variable) || can_restrict(right, variable),
        Node::Union(left, right) => can_restrict(left, variable) && can_restrict(right, variable),
        Node::Optional(input, ..)
        | Node::Minus(input, _)
        | Node::Filter(input, _)
        | Node::Bind(input, ..) => can_restrict(input, variable),
        Node::Group(input, grouping) => {
            grouping.keys.contains(&variable) && can_restrict(input, variable)
        }
        Node::Select(input, it) => {
            !it.modifiers.slices()
                && it.variables.contains(&variable)
                && can_restrict(input, variable)
        }
    }
}

fn restrict(node: &mut Node, atom: &Atom) {
    match node {
        Node::Table(branches, _) => {
            branches.iter_mut().for_each(|it| it.restrictions.push(atom.clone()))
        }
        Node::Join(left, right, _) => {
            restrict(if can_restrict(left, atom.terms[0]) { left } else { right }, atom)
        }
        Node::Union(left, right) => [left, right].into_iter().for_each(|it| restrict(it, atom)),
        Node::Optional(input, ..)
        | Node::Minus(input, _)
        | Node::Filter(input, _)
        | Node::Bind(input, ..)
        | Node::Group(input, _)
        | Node::Select(input, _) => restrict(input, atom),
    }
}

/// Whether `node` computes one of the variables of `other`, or picks a few of its values.
pub(super) fn gives_terms_to(node: &Node, other: &Node) -> bool {
    match node {
        Node::Bind(_, _, variable) if other.variables().contains(variable) => true,
        Node::Select(_, selection) if selection.modifiers.limit.is_some() => true,
        Node::Join(left, right, _) => gives_terms_to(left, other) || gives_terms_to(right, other),
        Node::Select(input, _) | Node::Group(input, _) => gives_terms_to(input, other),
        _ => node.operation().is_some_and(|(input, _)| gives_terms_to(input, other)),
    }
}
