//! Joins unions without multiplying them out. A union inside a join becomes a predicate of its own.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Atom, Term};

use super::translator::{Translator, Union};
use crate::branch::{Alternatives, Branch, Definition, MAX_PATTERNS, grouped, grouped_size};

/// A join is multiplied out if that gives no more branches than this, or only repeats one side, …
const FEW_BRANCHES: usize = 8;
/// … and no more atoms than this. Each branch can then have an order of its own.
const FEW_ATOMS: usize = 64;
/// The most atoms of one join. Only variables that some branches bind and others do not multiply them.
const MAX_ATOMS: usize = 200_000;

impl Translator<'_> {
    /// The join of two unions.
    pub(super) fn product(&mut self, left: Vec<Branch>, right: &[Branch]) -> Union {
        let size = |side: &[Branch]| side.iter().map(Branch::size).sum::<usize>();
        let atoms =
            |left: &[Branch], right: &[Branch]| size(left) * right.len() + size(right) * left.len();
        let is_small = left.iter().chain(right).all(|branch| branch.unions.is_empty())
            && (left.len() * right.len() <= FEW_BRANCHES || left.len().min(right.len()) == 1)
            && atoms(&left, right) <= FEW_ATOMS;
        let mut sides = [left, right.to_vec()];
        if !is_small {
            let [left, right] = sides.each_ref().map(|side| possible(side));
            let shared = &left & &right;
            for side in &sides {
                let size = grouped_size(side, &shared, MAX_ATOMS).unwrap_or(usize::MAX);
                self.within(size, MAX_ATOMS, "triple patterns in its alternatives")?;
            }
            sides = sides.map(|side| {
                grouped(side, &shared).into_iter().map(|group| self.nested(group)).collect()
            });
        }
        let [left, right] = sides;
        self.within(atoms(&left, &right), MAX_ATOMS, "triple patterns in its alternatives")?;
        let join = |(branch, other): (Branch, &Branch)| {
            let joined = branch.and(other);
            self.within(joined.len(), MAX_PATTERNS, "triple patterns").map(|()| joined)
        };
        left.into_iter().cartesian_product(&right).map(join).collect()
    }

    /// One branch with the matches of all `branches`.
    fn nested(&mut self, mut branches: Vec<Branch>) -> Branch {
        if branches.len() == 1 {
            return branches.remove(0);
        }
        let choices: IndexSet<_> = branches.iter().map(|it| it.choices.clone()).collect();
        for branch in &mut branches {
            branch.choices = Vec::from_iter(choices.get_index_of(&branch.choices));
        }
        let choice = (choices.len() > 1).then(|| self.variables.fresh());
        let choices = choices.into_iter().exactly_one().unwrap_or_default();
        Branch { unions: vec![Alternatives { branches, choice }], choices, ..Branch::default() }
    }

    /// Turns the unions of a whole branch into tables. One with a path that may be empty or long is
    /// derived only from the terms that the rest of the branch allows.
    pub(super) fn define_unions(&mut self, branch: &mut Branch) {
        if branch.unions.is_empty() {
            return;
        }
        let unions = std::mem::take(&mut branch.unions);
        let compared = branch.distinct.iter().flat_map(|&(a, b)| [a, b]);
        let rest = branch.possible().into_iter().chain(compared).chain(branch.head.clone());
        let uses = unions.iter().flat_map(|union| union.possible().into_iter().unique());
        let uses = rest.chain(uses).counts();
        let (mut guarded, plain): (Vec<_>, Vec<_>) =
            unions.into_iter().partition(|union| union.branches.iter().any(needs_a_start));
        let columns = |union: &Alternatives| {
            union.possible().into_iter().unique().filter(|it| uses[it] > 1).collect_vec()
        };
        for union in plain {
            let atom = self.define_union(columns(&union), union, branch, &Branch::default());
            branch.tables.push(atom);
        }
        let mut done = Vec::<Atom>::new();
        while !guarded.is_empty() {
            let known = Branch { closures: Vec::new(), ..branch.clone() };
            let guard = |union: &Alternatives| {
                let variables = union.variables();
                let is_near = |atom: &&Atom| atom.variables().any(|it| variables.contains(&it));
                let parts = variables.iter().map(|&variable| known.split(variable).0);
                match done.iter().rfind(is_near) {
                    // That one has been through all that comes before it.
                    Some(atom) => Branch::of_tables([atom.clone()]),
                    None => parts.max_by_key(|it| (it.is_narrowed(), it.len())).unwrap_or_default(),
                }
            };
            let knowledge = |(at, guard): &(usize, Branch)| {
                let is_anchored = guarded[*at].branches.iter().all(Branch::is_anchored);
                (guard.is_narrowed() || is_anchored, guard.len() > 0)
            };
            let best = guarded.iter().map(guard).enumerate().rev().max_by_key(knowledge);
            let (at, guard) = best.expect("there is one");
            let union = guarded.remove(at);
            let atom = self.define_union(columns(&union), union, branch, &guard);
            branch.tables.push(atom.clone());
            done.push(atom);
        }
    }

    /// The atom over `columns` of a predicate for the matches of `union` that fit `guard`.
    fn define_union(
        &mut self,
        columns: Vec<Term>,
        Alternatives { mut branches, choice }: Alternatives,
        outer: &Branch,
        guard: &Branch,
    ) -> Atom {
        let is_named = |term| outer.head.contains(term) || outer.named.contains(term);
        let mut inlined = Vec::new();
        for branch in &mut branches {
            branch.select(&columns);
            if let Some(at) = columns.iter().position(|&column| Some(column) == choice) {
                branch.head[at] = Term::mark("choice", branch.choices[0] + 1);
            }
            branch.name(outer.named.iter().copied());
            let has_path = needs_a_start(branch);
            if has_path {
                *branch = std::mem::take(branch).and(guard);
            }
            self.complete(branch);
            inlined.extend((!columns.iter().all(is_named)).then(|| branch.clone()));
            if !has_path {
                *branch = std::mem::take(branch).and(guard);
                self.complete(branch);
            }
        }
        let name = self.name("either");
        self.definitions.push(Definition { name, branches, inlined });
        Atom::new(name, columns)
    }
}

fn possible(branches: &[Branch]) -> BTreeSet<Term> {
    branches.iter().flat_map(Branch::possible).collect()
}

/// Whether it has a path that repeats, or one of length zero.
fn needs_a_start(branch: &Branch) -> bool {
    let is_loose = |&(a, b): &(Term, Term)| {
        let joined = branch.split(a).0;
        !a.is_constant() && !b.is_constant() && joined.len() == 0 && !joined.is_anchored()
    };
    !branch.closures.is_empty()
        || branch.equal.iter().any(is_loose)
        || branch.unions.iter().flat_map(|union| &union.branches).any(needs_a_start)
}
