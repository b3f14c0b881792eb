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
//!
//! Where many kinds of children may be merged, each would get the concepts of every other. So they get
//! none, and one further child, the *meeting point*, gets the filler and the role of each.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_input::vocabulary::OWL;

use super::{meetings::meetings, normaliser::Normaliser, pending::AtMostOne};
use crate::{
    Inference,
    losses::Harm,
    tbox::{
        Atom, Body, Breach, Concept, Existential, Meaning, Members, Role, Rule, Scope, Symbol,
        conjunction, xyz,
    },
};

/// The most pairs of a restriction and an existential that get rules.
const MAX_PAIRS: usize = 100_000;
/// A restriction that meets more existentials than this has a meeting point.
const FEW: usize = 2;
const TOO_MANY: &str =
    "it is applied to named individuals only, since it could merge too many kinds of implied ones";

#[derive(Clone, Copy)]
struct MeetingPoint {
    trigger: Concept,
    mark: Concept,
    /// The mark that all meeting points have.
    any: Concept,
    /// Holds of each child that the restriction counts.
    counted: Concept,
}

impl Normaliser {
    pub(super) fn compile_merging(&mut self) {
        let restrictions = self.at_most.clone();
        self.tbox.child_edges =
            self.possible_roles(&restrictions.iter().map(|restriction| restriction.role).collect());
        for restriction in &restrictions {
            self.origin = restriction.origin;
            self.simple.push((restriction.role, self.origin, Harm::merging(None)));
            self.merge_named(restriction);
        }
        // Restrictions that differ only in their bodies have the same effect, and share their rules.
        let mut alike = IndexMap::<_, Vec<_>>::new();
        for restriction in &restrictions {
            alike.entry((restriction.role, &restriction.filler[..])).or_default().push(restriction);
        }
        let met = meetings(&self.tbox, &alike.keys().copied().collect_vec(), MAX_PAIRS);
        for (alike, existentials) in alike.into_values().zip(met) {
            let Some(existentials) = existentials else {
                for restriction in alike {
                    self.origin = restriction.origin;
                    self.lose(TOO_MANY, Harm::merging(Some(restriction.role)));
                }
                continue;
            };
            let restriction = self.either(&alike);
            let supers = self.tbox.supers(restriction.role);
            self.origin = restriction.origin;
            let point =
                (existentials.len() > FEW).then(|| self.meeting_point(&restriction, &existentials));
            for number in existentials {
                let merged = self.merge(&restriction, &supers, number, point);
                if self.tbox.existentials[number].many && self.tbox.uses(Inference::MergeClash) {
                    self.clash(merged, &alike);
                }
            }
        }
    }

    /// One restriction that applies wherever one of those that are `alike` does.
    fn either(&mut self, alike: &[&AtMostOne]) -> AtMostOne {
        match alike.iter().find(|it| alike.len() == 1 || it.body.is_empty()) {
            Some(&widest) => widest.clone(),
            None => {
                let bodies = alike.iter().map(|it| it.body.clone()).unique().collect();
                AtMostOne {
                    body: vec![self.tbox.union(bodies, alike[0].origin)],
                    ..alike[0].clone()
                }
            }
        }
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

    /// A new existential for the child that stands for all those of `existentials` which `restriction`
    /// merges.
    fn meeting_point(&mut self, restriction: &AtMostOne, existentials: &[usize]) -> MeetingPoint {
        let (trigger, mark) = (self.tbox.fresh("merging"), self.tbox.fresh("mark"));
        let any = self.plain(Meaning::Fresh("meeting", 0));
        let members = existentials.iter().map(|&number| &self.tbox.existentials[number]);
        let is_individual = members.clone().all(|it| it.core.contains(&Concept::THING));
        let roles = members.map(|it| it.role).unique();
        let edge = roles.flat_map(|role| &self.tbox.child_edges[&role]).copied().collect_vec();
        self.tbox.child_edges.entry(restriction.role).or_default().extend(edge);
        let &AtMostOne { role, ref filler, origin, .. } = restriction;
        let core = filler.iter().copied().chain(is_individual.then_some(Concept::THING));
        let core = conjunction(core.chain([mark, any]));
        self.tbox.existentials.push(Existential {
            trigger,
            role,
            core,
            filler: None,
            many: false,
            is_meeting_point: true,
            origin,
        });
        let counted = self.tbox.fresh("counted");
        let (source, target) = (filler.clone(), restriction.body.clone());
        let (roles, head) = (vec![role.inverse()], Symbol::Concept(counted));
        self.tbox.add(Rule::Edge { source, roles, target, head, scope: Scope::Parent }, origin);
        MeetingPoint { trigger, mark, any, counted }
    }

    /// Adds the rules at the top of this file for one restriction, whose role has the superroles
    /// `supers`, and for existential number `number`. `mark` is their `M`, and the result their `H`.
    fn merge(
        &mut self,
        restriction: &AtMostOne,
        supers: &BTreeSet<Role>,
        number: usize,
        point: Option<MeetingPoint>,
    ) -> Concept {
        let &AtMostOne { ref body, role, ref filler, origin } = restriction;
        let existential = self.tbox.existentials[number].clone();
        let (mark, merged) = (self.mark(number), self.tbox.merged(point.map(|it| it.mark)));
        let edge = |source: &[_], role, target: &[_], head, scope| Rule::Edge {
            source: source.to_vec(),
            roles: vec![role],
            target: target.to_vec(),
            head,
            scope,
        };
        let (source, counted) =
            point.map_or((&body[..], filler.clone()), |it| (&[], vec![it.counted, it.any]));
        let marked = [counted, vec![mark]].concat();
        self.tbox.add(edge(source, role, &marked, Symbol::Concept(merged), Scope::Child), origin);
        if let Some(concept) = existential.filler.filter(|it| !filler.contains(it))
            && self.tbox.uses(Inference::MergeConcept)
        {
            let head = Symbol::Concept(concept);
            self.tbox.add(edge(filler, role.inverse(), &[merged], head, Scope::All), origin);
        }
        if !supers.contains(&existential.role) && self.tbox.uses(Inference::MergeRole) {
            let head = Symbol::Role(existential.role);
            self.tbox.add(edge(&[merged], role, filler, head, Scope::All), origin);
        }
        if let Some(point) = point {
            // Only the meeting points that count the child itself get its mark. Those are counted by
            // all the others that it is merged into, and more marks would only repeat that.
            let joins = self.tbox.merged(Some(point.mark));
            let own = [point.counted, self.own_mark(number)];
            self.tbox.add(edge(&[], role, &own, Symbol::Concept(joins), Scope::Child), origin);
            let (marked, up) = (Symbol::Concept(mark), role.inverse());
            self.tbox.add(edge(&[point.mark], up, &[joins], marked, Scope::Parent), origin);
            self.tbox.add_clause(&[joins], point.trigger, origin);
            self.tbox.add_clause(&[merged], point.trigger, origin);
        }
        merged
    }

    /// A mark that the children of an existential have, and no meeting point.
    fn own_mark(&mut self, existential: usize) -> Concept {
        self.tbox.concept(Meaning::Fresh("own", existential as u32), |tbox, mark| {
            tbox.existentials[existential].core.push(mark);
        })
    }

    /// An existential asks for two different children, and where they are `merged` each of the
    /// restrictions that are `alike` allows one neighbour.
    fn clash(&mut self, merged: Concept, alike: &[&AtMostOne]) {
        for &&AtMostOne { ref body, origin, .. } in alike {
            self.origin = origin;
            let (violation, own) =
                (self.violation(), if alike.len() > 1 { &body[..] } else { &[] });
            self.tbox.add_clause(&[own, &[merged]].concat(), violation, origin);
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
