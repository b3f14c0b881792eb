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
use owlplan_input::vocabulary::OWL;

use super::{normaliser::Normaliser, pending::AtMostOne};
use crate::{
    Inference,
    losses::Harm,
    tbox::{Atom, Body, Breach, Concept, Members, Role, Rule, Scope, Symbol, xyz},
};

/// The most pairs of a restriction and an existential that it may apply to.
const MAX_PAIRS: usize = 500_000;

impl Normaliser {
    pub(super) fn compile_merging(&mut self) -> Result<(), String> {
        let restrictions = self.at_most.clone();
        let possible =
            self.possible_roles(&restrictions.iter().map(|restriction| restriction.role).collect());
        let mut pairs = 0;
        for restriction in &restrictions {
            let role = restriction.role;
            self.origin = restriction.origin;
            self.simple.push((role, self.origin, Harm::merging(None)));
            self.merge_named(restriction);
            let supers = self.tbox.supers(role);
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
                let mark = self.mark(number);
                self.merge(restriction, &supers, number, mark);
            }
        }
        self.tbox.child_edges = possible;
        Ok(())
    }

    /// Named neighbours are left to the run, which merges them or reports them.
    fn merge_named(&mut self, &AtMostOne { ref body, role, ref filler, .. }: &AtMostOne) {
        let [x, y, _] = xyz();
        let members = match self.may_have_literals(role) {
            _ if self.tbox.iri(role).strip_prefix(OWL) == Some("sameAs") => Members::Synonyms,
            true if self.data_properties.contains(&role) => Members::Literals,
            true => Members::Either,
            false => Members::Individuals,
        };
        let neighbour = Body::new([Atom::Role(role, x, y)]).and(body, x).and(filler, y);
        self.constrain(neighbour, &[x], Breach::Several { key: vec![x], member: y, members });
    }

    /// Adds the rules at the top of this file for one restriction, whose role has the superroles
    /// `supers`, and for existential number `number`. `mark` is their `M`, and `merged` their `H`.
    fn merge(
        &mut self,
        restriction: &AtMostOne,
        supers: &BTreeSet<Role>,
        number: usize,
        mark: Concept,
    ) {
        let &AtMostOne { ref body, role, ref filler, origin } = restriction;
        let existential = self.tbox.existentials[number].clone();
        let merged = self.tbox.fresh("merged");
        let edge = |source: &[_], role, target: &[_], head, scope| Rule::Edge {
            source: source.to_vec(),
            roles: vec![role],
            target: target.to_vec(),
            head,
            scope,
        };
        let marked = [&filler[..], &[mark]].concat();
        self.tbox.add(edge(body, role, &marked, Symbol::Concept(merged), Scope::Child), origin);
        if let Some(concept) = existential.filler
            && self.tbox.uses(Inference::MergeConcept)
        {
            let head = Symbol::Concept(concept);
            self.tbox.add(edge(filler, role.inverse(), &[merged], head, Scope::All), origin);
        }
        if !supers.contains(&existential.role) && self.tbox.uses(Inference::MergeRole) {
            let head = Symbol::Role(existential.role);
            self.tbox.add(edge(&[merged], role, filler, head, Scope::All), origin);
        }
        // The existential asks for two different children, where only one neighbour is allowed.
        if existential.many && self.tbox.uses(Inference::MergeClash) {
            let violation = self.violation();
            self.tbox.add_clause(&[merged], violation, origin);
        }
    }

    /// For the role of each existential, an overestimate of the roles that the edge to its child
    /// can have, once edges with a `restricted` role in common are merged.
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
