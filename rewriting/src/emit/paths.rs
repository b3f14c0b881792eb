//! The pairs of named individuals that a role with transitivity or chains relates.

use itertools::Itertools;
use owlplan_datalog as datalog;
use owlplan_datalog::{Provenance, Term};
use owlplan_input::vocabulary::local_name;

use super::{Emitter, Relation};
use crate::{
    Inference,
    tbox::{Reach, Role, xyz},
};

impl Emitter<'_> {
    /// The atom for `role(from, to)` that takes transitive subroles and chains into account.
    pub(super) fn closed(&mut self, role: Role, from: Term, to: Term) -> datalog::Atom {
        let tbox = &self.reasoner.tbox;
        if tbox.segment(role).is_some() {
            return self.atom(Relation::Walks(role), [from, to]);
        }
        match tbox.transitive_in(role)[..] {
            [] => self.edge(role, from, to),
            _ if !tbox.uses(Inference::Closure) => self.edge(role, from, to),
            [t] if t == role => self.atom(Relation::Paths(role), [from, to]),
            _ => self.atom(Relation::Closure(role), [from, to]),
        }
    }

    pub(super) fn define_closure(&mut self, role: Role) {
        let [x, y, _] = xyz();
        let head = self.atom(Relation::Closure(role), [x, y]);
        let transitive = self.reasoner.tbox.transitive_in(role).into_iter();
        let paths = transitive.map(|t| self.atom(Relation::Paths(t), [x, y])).collect_vec();
        for atom in [self.edge(role, x, y)].into_iter().chain(paths) {
            self.push(head.clone(), vec![atom], "a transitive subproperty");
        }
    }

    pub(super) fn define_paths(&mut self, t: Role) {
        let [x, y, z] = xyz();
        let origin = Provenance::from(&*format!(
            "{} Characteristics: Transitive",
            local_name(self.reasoner.tbox.iri(t))
        ));
        let paths = |emitter: &mut Self, from, to| emitter.atom(Relation::Paths(t), [from, to]);
        let looping = self.reasoner.tbox.looping(t);
        let rules = [
            (paths(self, x, y), vec![self.edge(t, x, y)]),
            (paths(self, x, z), vec![self.edge(t, x, y), paths(self, y, z)]),
            (paths(self, x, x), vec![self.concept(looping, x)]),
        ];
        rules.into_iter().for_each(|(head, body)| self.push(head, body, origin));
        self.add_detours(Relation::Paths(t), t, origin);
    }

    /// A path starts with an edge, or with a round among the implied individuals below its start.
    pub(super) fn define_walks(&mut self, role: Role) {
        let ([x, y, z], tbox) = (xyz(), &mut self.reasoner.tbox);
        let segment = tbox.segment(role).expect("only a segment has walks");
        let (origin, steps, mut rounds) =
            (tbox.origin_of(segment), tbox.first_steps(segment), Vec::new());
        for [first, rest] in tbox.cuts(segment) {
            for round in tbox.rounds(first).into_iter().flatten() {
                let round = tbox.round(round, Reach::Below);
                rounds.extend(tbox.pieces(rest).into_iter().map(|rest| (round, rest)));
            }
        }
        let steps =
            steps.into_iter().map(|(edge, rest)| (self.edge(edge, x, y), y, rest)).collect_vec();
        let rounds =
            rounds.into_iter().map(|(round, rest)| (self.concept(round, x), x, rest)).collect_vec();
        for (first, reached, rest) in steps.into_iter().chain(rounds) {
            let head = self.atom(Relation::Walks(role), [x, rest.map_or(reached, |_| z)]);
            let rest = rest.map(|rest| self.atom(Relation::Walks(rest), [reached, z]));
            self.push(head, [first].into_iter().chain(rest).collect(), origin);
        }
        self.add_detours(Relation::Walks(role), role, origin);
    }

    /// Detour: a path that crosses a link is one to the link's named end, and one from there.
    fn add_detours(&mut self, relation: Relation, role: Role, origin: Provenance) {
        let [x, y, _] = xyz();
        if !self.reasoner.tbox.uses(Inference::Detour) {
            return;
        }
        for detour in self.reasoner.tbox.detours(role) {
            let [start, end] = self.reasoner.tbox.ends_of(detour, origin);
            let body = vec![self.concept(start, x), self.concept(end, y)];
            let head = self.atom(relation, [x, y]);
            self.push(head, body, origin);
        }
    }
}
