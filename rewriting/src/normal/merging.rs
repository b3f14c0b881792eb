//! Compiles at-most-one restrictions into edge rules, so that no later stage needs equality.
//!
//! For `A ⊑ ≤1 s.C` and an existential `∃r.B`, whose children carry a mark `M`:
//!
//! ```text
//! A(x) ∧ s(x,y) ∧ C(y) ∧ M(y) → H(x)       the child is the one neighbour that x may have,
//! H(x) ∧ s(x,y) ∧ C(y) → B(y) ∧ r(x,y)     so any such neighbour is that child.
//! ```
//!
//! The neighbour may be a sibling, the parent or a named individual. The child stays as a copy that
//! maps into it, and a conjunctive query cannot tell a model with such copies from one without.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::Name;

use super::Normaliser;
use crate::{
    Inference,
    tbox::{Atom, Body, Conjunction, Role, Rule, Scope, Symbol, xyz},
};

/// The most pairs of a restriction and an existential that it may apply to.
const MAX_PAIRS: usize = 500_000;

/// `body ⊑ ≤1 role.filler`
pub(super) struct AtMostOne {
    pub body: Conjunction,
    pub role: Role,
    pub filler: Conjunction,
    pub origin: Name,
}

impl Normaliser {
    pub(super) fn compile_merging(&mut self) -> Result<(), String> {
        let restrictions = std::mem::take(&mut self.at_most);
        let possible =
            self.possible_roles(&restrictions.iter().map(|restriction| restriction.role).collect());
        let (mut marks, mut pairs) = (BTreeMap::new(), 0);
        let [x, y, z] = xyz();
        for AtMostOne { body, role, filler, origin } in restrictions {
            self.origin = origin;
            self.require_simple(&[role]);
            let two = Body {
                distinct: vec![(y, z)],
                ..Body::new([Atom::Role(role, x, y), Atom::Role(role, x, z)])
            };
            self.forbid(two.and(&body, x).and(&filler, y).and(&filler, z), &[x, y, z], true);
            let above = self.tbox.supers(role);
            let affected = self
                .tbox
                .existentials
                .iter()
                .positions(|existential| possible[&existential.role].contains(&role));
            for number in affected.collect_vec() {
                pairs += 1;
                if pairs > MAX_PAIRS {
                    return Err(format!(
                        "its at-most restrictions meet its existential ones more often than the limit of {MAX_PAIRS}"
                    ));
                }
                let mark = *marks.entry(number).or_insert_with(|| self.tbox.fresh("mark"));
                let (existential, merged) =
                    (self.tbox.existentials[number].clone(), self.tbox.fresh("merged"));
                let marked = [&filler[..], &[mark]].concat();
                let edge = |source: &[_], role, target: &[_], head, scope| Rule::Edge {
                    source: source.to_vec(),
                    roles: vec![role],
                    target: target.to_vec(),
                    head,
                    scope,
                };
                self.tbox
                    .add(edge(&body, role, &marked, Symbol::Concept(merged), Scope::Child), origin);
                if let Some(concept) =
                    existential.filler.filter(|_| self.tbox.uses(Inference::MergeConcept))
                {
                    self.tbox.add(
                        edge(
                            &filler,
                            role.inverse(),
                            &[merged],
                            Symbol::Concept(concept),
                            Scope::All,
                        ),
                        origin,
                    );
                }
                if !above.contains(&existential.role) && self.tbox.uses(Inference::MergeRole) {
                    self.tbox.add(
                        edge(&[merged], role, &filler, Symbol::Role(existential.role), Scope::All),
                        origin,
                    );
                }
                // Two different children cannot both be the one.
                if existential.many && self.tbox.uses(Inference::MergeClash) {
                    let violation = self.violation();
                    self.tbox.add_clause(&[merged], violation, origin);
                }
            }
        }
        marks.into_iter().for_each(|(number, mark)| self.tbox.existentials[number].core.push(mark));
        Ok(())
    }

    /// For the role of each existential, the roles that merging may give its edge, and perhaps more.
    fn possible_roles(&self, restricted: &BTreeSet<Role>) -> BTreeMap<Role, BTreeSet<Role>> {
        let own: BTreeMap<_, _> = self
            .tbox
            .existentials
            .iter()
            .map(|existential| existential.role)
            .unique()
            .map(|role| (role, self.tbox.supers(role)))
            .collect();
        let mut possible = own.clone();
        loop {
            let before: usize = possible.values().map(BTreeSet::len).sum();
            for &role in restricted {
                let merging = possible.iter().filter(|(_, roles)| roles.contains(&role));
                let gained =
                    merging.flat_map(|(role, _)| &own[role]).copied().unique().collect_vec();
                for roles in possible.values_mut() {
                    if roles.contains(&role) {
                        roles.extend(&gained);
                    }
                    if roles.contains(&role.inverse()) {
                        roles.extend(gained.iter().map(|role| role.inverse()));
                    }
                }
            }
            if possible.values().map(BTreeSet::len).sum::<usize>() == before {
                return possible;
            }
        }
    }
}
