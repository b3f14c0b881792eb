//! Finds the existentials whose children an at-most restriction may count, without trying each pair.
//!
//! It overestimates the concepts of each child. An edge rule is taken to find the neighbour that it
//! needs, and a merge to give its existential's filler to anything that the restriction counts.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::tbox::{Concept, Link, Meaning, Role, Rule, Symbol, TBox};

/// `≤1 role.filler`
type Counted<'a> = (Role, &'a [Concept]);

/// For each restriction, the numbers of the existentials that it meets. Once there are `most` pairs,
/// a restriction that meets another existential gets `None`.
pub(super) fn meetings(
    tbox: &TBox,
    restrictions: &[Counted<'_>],
    most: usize,
) -> Vec<Option<Vec<usize>>> {
    if restrictions.is_empty() {
        return Vec::new();
    }
    let mut met = vec![Some(FxHashSet::default()); restrictions.len()];
    let restricted: FxHashSet<_> = restrictions.iter().map(|&(role, _)| role).collect();
    let on_edge = |(&role, edge): (&Role, &BTreeSet<Role>)| {
        (role, edge.iter().copied().filter(|it| restricted.contains(it)).collect_vec())
    };
    let on_edge: BTreeMap<_, _> = tbox.child_edges.iter().map(on_edge).collect();
    let (mut clauses, mut pairs) = (Clauses::of(tbox), 0);
    loop {
        let (anywhere, before) = (clauses.anywhere(), pairs);
        // Each restriction is found by its role, and by a concept that it needs if there is one.
        let key = |&(role, filler): &Counted<'_>| {
            (role, filler.iter().copied().find(|it| !anywhere.contains(it)))
        };
        let by_key = restrictions.iter().map(key).zip(0..).into_group_map();
        for (number, existential) in tbox.existentials.iter().enumerate() {
            let roles = &on_edge[&existential.role];
            if roles.is_empty() {
                continue;
            }
            let own = clauses.closure(&existential.core, &anywhere);
            let keys = own.iter().copied().sorted().map(Some).chain([None]);
            let candidates =
                keys.cartesian_product(roles).filter_map(|(it, &role)| by_key.get(&(role, it)));
            for &at in candidates.flatten() {
                let ((_, filler), found) = (restrictions[at], &mut met[at]);
                let Some(existentials) = found.as_mut() else { continue };
                if !filler.iter().all(|it| own.contains(it) || anywhere.contains(it))
                    || !existentials.insert(number)
                {
                    continue;
                }
                pairs += 1;
                if pairs > most {
                    *found = None;
                } else if let Some(given) = existential.filler {
                    clauses.add(filler, given);
                }
            }
        }
        if pairs == before {
            return met.into_iter().map(|it| Some(it?.into_iter().sorted().collect())).collect();
        }
    }
}

#[derive(Default)]
struct Clauses {
    /// The heads of those with no body.
    facts: Vec<Concept>,
    all: FxHashSet<(Vec<Concept>, Concept)>,
    /// For each concept, the clauses that have it in their bodies.
    readers: FxHashMap<Concept, Vec<(Vec<Concept>, Concept)>>,
}

impl Clauses {
    fn of(tbox: &TBox) -> Self {
        let mut clauses = Self::default();
        for rule in tbox.rules() {
            match rule {
                Rule::Clause(body, head)
                | Rule::Implied(body, head)
                | Rule::Edge { source: body, head: Symbol::Concept(head), .. } => {
                    clauses.add(body, *head);
                }
                Rule::Edge { .. } | Rule::Named(..) => {}
            }
        }
        for (concept, meaning) in tbox.meanings() {
            match meaning {
                Meaning::Class(_)
                | Meaning::Fresh(..)
                | Meaning::Union(_)
                | Meaning::Trigger { .. } => {}
                // A child with a loop may turn out to be its parent, which then has the child's filler.
                Meaning::Linked(_, Link::Itself) => {
                    let fillers = tbox.existentials.iter().filter_map(|it| it.filler);
                    clauses.facts.extend(fillers.chain([concept]));
                }
                // Its rules may be still to come.
                _ => clauses.facts.push(concept),
            }
        }
        clauses
    }

    fn add(&mut self, body: &[Concept], head: Concept) {
        if body.is_empty() {
            self.facts.push(head);
        } else if self.all.insert((body.to_vec(), head)) {
            for &concept in body {
                self.readers.entry(concept).or_default().push((body.to_vec(), head));
            }
        }
    }

    /// The concepts that any child may have.
    fn anywhere(&self) -> FxHashSet<Concept> {
        self.closure(&self.facts, &FxHashSet::default())
    }

    /// What follows from `seeds` and is not `known`, which is closed already.
    fn closure(&self, seeds: &[Concept], known: &FxHashSet<Concept>) -> FxHashSet<Concept> {
        let (mut found, mut pending) = (FxHashSet::default(), seeds.to_vec());
        while let Some(concept) = pending.pop() {
            if known.contains(&concept) || !found.insert(concept) {
                continue;
            }
            let holds = |it: &Concept| found.contains(it) || known.contains(it);
            let readers = self.readers.get(&concept).into_iter().flatten();
            pending.extend(readers.filter(|(body, _)| body.iter().all(holds)).map(|it| it.1));
        }
        found
    }
}
