//! The rules that are made only when their head is demanded, since there may be very many: those of
//! automata, and those for links.

use itertools::Itertools;
use owlplan_datalog::Provenance;
use owlplan_input::vocabulary::local_name;

use super::{
    rules::{Atom, Body, Rule, Scope, xyz},
    store::TBox,
    symbols::{Concept, Conjunction, Link, Meaning, Reach, Role, conjunction},
    walks::{Detour, Piece, Segment},
};
use crate::Inference;

impl TBox {
    /// Adds the rules for `concept` that have waited for this.
    pub fn expand(&mut self, concept: Concept) {
        if !self.expanded.insert(concept) {
            return;
        }
        match self.meaning(concept).clone() {
            Meaning::Chained(role, target) => self.define_chained(concept, role, &target),
            Meaning::Round(role, reach) => self.define_round(concept, role, reach),
            Meaning::Reflexive(role) => self.define_reflexive(concept, role),
            Meaning::Linked(role, link) => self.define_link(concept, role, link),
            _ => {}
        }
        self.apply_to_links(concept);
    }

    /// What the rules of a role's automaton say that they come from.
    pub fn origin_of(&self, segment: Segment) -> Provenance {
        Provenance::from(&*format!(
            "the property chains of {}",
            local_name(self.iri(segment.owner))
        ))
    }

    /// The concept of having a path of a segment's role back to oneself.
    pub fn round(&mut self, role: Role, reach: Reach) -> Concept {
        self.concept(Meaning::Round(role.property(), reach), |_, _| {})
    }

    /// The concept of the start of a detour, and that of its end.
    pub fn ends_of(&mut self, detour: Detour, origin: Provenance) -> [Concept; 2] {
        let value = self.nominal(detour.through, origin);
        [detour.before, detour.after.map(Role::inverse)]
            .map(|piece| piece.map_or(value, |role| self.exists(role, &[value], origin)))
    }

    /// Walk:  `edge(x,y) ∧ (∃rest.target)(y) → concept(x)`, for each first step of the automaton.
    fn define_chained(&mut self, concept: Concept, role: Role, target: &[Concept]) {
        let Some(segment) = self.segment(role) else {
            // The chains are rules about named individuals, and their results are edges.
            let plain = self.exists_unchained(role, target, Provenance::default());
            return self.add_clause(&[plain], concept, Provenance::default());
        };
        let origin = self.origin_of(segment);
        for (edge, rest) in self.first_steps(segment) {
            if rest.is_none() || self.uses(Inference::Walk) {
                let next = rest.map_or(target.to_vec(), |it| vec![self.exists(it, target, origin)]);
                self.add_edge(&[edge], &next, concept, Scope::All, origin);
            }
        }
    }

    /// Round: a closed path in a tree is a loop, or goes to a neighbour, round from there and back, or
    /// is two closed paths.
    fn define_round(&mut self, concept: Concept, role: Role, reach: Reach) {
        let Some(segment) = self.segment(role).filter(|_| self.uses(Inference::Round)) else {
            return;
        };
        let (origin, moves) = (self.origin_of(segment), self.moves(segment));
        let scope = if reach == Reach::Below { Scope::Child } else { Scope::Implied };
        let firsts = moves.iter().filter(|(from, ..)| *from == segment.from);
        let lasts = moves.iter().filter(|(.., to)| *to == segment.to);
        for (&(_, there, from), &(to, back, _)) in firsts.clone().cartesian_product(lasts) {
            let roles = [there, back.inverse()];
            if self.may_descend(&roles)
                || reach == Reach::Anywhere && self.may_descend(&[back, there.inverse()])
            {
                for inner in self.rounds_within(Segment { from, to, ..segment }, reach) {
                    self.add_edge(
                        &roles.into_iter().dedup().collect_vec(),
                        &inner,
                        concept,
                        scope,
                        origin,
                    );
                }
            }
        }
        for &(_, edge, to) in firsts {
            if let Some(body) =
                self.over(Link::Itself, &[], &[edge], &[]).filter(|_| to == segment.to)
            {
                self.add(Rule::Implied(body, concept), origin);
            }
        }
        for halves in self.cuts(segment) {
            let [first, second] = halves.map(|half| self.rounds_within(half, reach).concat());
            if !first.is_empty() && !second.is_empty() {
                self.add_clause(&conjunction([first, second].concat()), concept, origin);
            }
        }
        if reach == Reach::Anywhere {
            let [x, ..] = xyz();
            self.add(
                Rule::Named(Body::new([Atom::Role(role, x, x)]), Atom::Concept(concept, x)),
                origin,
            );
            self.close_by_detours(concept, role, origin);
        }
    }

    /// What an individual needs for each kind of closed path of a segment. The empty one needs nothing.
    fn rounds_within(&mut self, segment: Segment, reach: Reach) -> Vec<Conjunction> {
        let pieces =
            if reach == Reach::Below { self.rounds(segment) } else { self.pieces(segment) };
        let needs = |piece: Piece| Vec::from_iter(piece.map(|role| self.round(role, reach)));
        pieces.into_iter().map(needs).collect()
    }

    /// The ways in which links and chains relate an implied individual to itself.
    fn define_reflexive(&mut self, concept: Concept, role: Role) {
        let origin = Provenance::from("a loop");
        if let Some(body) = self.over(Link::Itself, &[], &[role], &[]) {
            self.add(Rule::Implied(body, concept), origin);
        }
        if self.segment(role).is_some() {
            let round = self.round(role, Reach::Anywhere);
            return self.add_clause(&[round], concept, origin);
        }
        for t in self.transitive_in(role) {
            self.close_by_detours(concept, t, origin);
        }
    }

    /// Derives `concept` where a path of `role` goes to a named individual and comes back.
    fn close_by_detours(&mut self, concept: Concept, role: Role, origin: Provenance) {
        for detour in self.detours(role) {
            let ends = self.ends_of(detour, origin);
            self.add(Rule::Implied(conjunction(ends), concept), origin);
        }
    }
}
