//! The paths of a role that has an automaton. The paths between two of its states are a role too, a
//! *segment*, so that a query's atom can be cut anywhere along its path.

use std::{collections::BTreeSet, sync::Arc};

use itertools::Itertools;
use owlplan_datalog::Term;

use super::{
    automaton::{Automaton, Move, State},
    store::TBox,
    symbols::{Link, Role},
};

/// An automaton, with what is known of its paths.
pub(crate) struct Walker {
    automaton: Automaton,
    /// For each state, those that a path leads to.
    onward: Vec<BTreeSet<State>>,
    /// The pairs of states between which a path may go down from an individual and come back to it.
    rounds: BTreeSet<(State, State)>,
}

/// The paths that take the automaton of `owner` from one state to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Segment {
    pub owner: Role,
    pub from: State,
    pub to: State,
}

/// A piece of a path, where `None` is the empty one.
pub(crate) type Piece = Option<Role>;

/// A way for a path to pass through an individual that implied ones are linked to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Detour {
    pub before: Piece,
    pub through: Term,
    pub after: Piece,
}

impl Walker {
    fn new(automaton: Automaton, tbox: &TBox) -> Self {
        let moves = &automaton.moves;
        let loops = moves.iter().filter(|(_, role, _)| tbox.may_link(*role, Link::Itself));
        let mut rounds: BTreeSet<_> = loops.map(|&(from, _, to)| (from, to)).collect();
        let there_and_back = moves.iter().cartesian_product(moves);
        let there_and_back =
            there_and_back.filter(|(a, b)| tbox.may_descend(&[a.1, b.1.inverse()])).collect_vec();
        loop {
            let before = rounds.len();
            for (&(from, _, inner), &(outer, _, to)) in there_and_back.iter().copied() {
                if inner == outer || rounds.contains(&(inner, outer)) {
                    rounds.insert((from, to));
                }
            }
            let then = |&(from, middle): &(State, State)| {
                rounds.range((middle, 0)..(middle + 1, 0)).map(move |&(_, to)| (from, to))
            };
            let joined = rounds.iter().flat_map(then).collect_vec();
            rounds.extend(joined);
            if rounds.len() == before {
                return Self { onward: automaton.onward(), automaton, rounds };
            }
        }
    }

    /// Whether zero or more moves lead from one state to the other.
    fn leads(&self, from: State, to: State) -> bool {
        from == to || self.onward[from].contains(&to)
    }
}

impl TBox {
    /// Makes the paths of `automaton` those of a property. The edges that implied individuals may have
    /// must be known.
    pub fn set_automaton(&mut self, property: Role, automaton: Automaton) {
        for (role, automaton) in [(property.inverse(), automaton.reversed()), (property, automaton)]
        {
            let walker = Arc::new(Walker::new(automaton, self));
            self.walkers.insert(role, walker);
        }
    }

    /// The segment that a role is, if it has an automaton or is a part of one.
    pub fn segment(&self, role: Role) -> Option<Segment> {
        if let Some(walker) = self.walkers.get(&role) {
            let Automaton { start: from, end: to, .. } = walker.automaton;
            return Some(Segment { owner: role, from, to });
        }
        let &Segment { owner, from, to } = self.segments.get(&role.property())?;
        Some(match role.is_inverse() {
            true => Segment { owner: owner.inverse(), from: to, to: from },
            false => Segment { owner, from, to },
        })
    }

    /// The role of a segment.
    pub fn role_of(&mut self, segment @ Segment { owner, from, to }: Segment) -> Role {
        if owner.is_inverse() {
            return self.role_of(Segment { owner: owner.inverse(), from: to, to: from }).inverse();
        }
        if self.segment(owner) == Some(segment) {
            return owner;
        }
        // No IRI has a blank.
        let role = self.role(&format!("{} {from} {to}", self.iri(owner)));
        self.segments.insert(role, segment);
        role
    }

    /// Whether a role holds only where a single edge has it.
    pub fn is_simple(&self, role: Role) -> bool {
        self.segment(role).is_none() && self.transitive_in(role).is_empty()
    }

    /// The moves that a path of the segment may make.
    pub fn moves(&self, Segment { owner, from, to }: Segment) -> Vec<Move> {
        let walker = &self.walkers[&owner];
        let is_on_the_way = |&(a, _, b): &Move| walker.leads(from, a) && walker.leads(b, to);
        walker.automaton.moves.iter().copied().filter(is_on_the_way).collect()
    }

    /// The empty path if the segment's states are the same, and its role if it has any other path.
    pub fn pieces(&mut self, segment @ Segment { owner, from, to }: Segment) -> Vec<Piece> {
        let has_path = self.walkers[&owner].onward[from].contains(&to);
        let path = has_path.then(|| Some(self.role_of(segment)));
        (from == to).then_some(None).into_iter().chain(path).collect()
    }

    /// As [`Self::pieces`], for the paths that go down from an individual and come back to it.
    pub fn rounds(&mut self, segment @ Segment { owner, from, to }: Segment) -> Vec<Piece> {
        let has_round = self.walkers[&owner].rounds.contains(&(from, to));
        self.pieces(segment).into_iter().filter(|piece| piece.is_none() || has_round).collect()
    }

    /// The ways to cut a path of the segment in two, each as the segments before and after the cut.
    pub fn cuts(&self, segment: Segment) -> Vec<[Segment; 2]> {
        let states = self.moves(segment).into_iter().flat_map(|(from, _, to)| [from, to]);
        let cut = |state| [Segment { to: state, ..segment }, Segment { from: state, ..segment }];
        states.sorted().dedup().map(cut).collect()
    }

    /// The ways that a path of the segment can start: the role of its first edge, and the rest.
    pub fn first_steps(&mut self, segment: Segment) -> Vec<(Role, Piece)> {
        let mut steps = Vec::new();
        for (_, role, next) in self.moves(segment).into_iter().filter(|it| it.0 == segment.from) {
            let rests = self.pieces(Segment { from: next, ..segment });
            steps.extend(rests.into_iter().map(|rest| (role, rest)));
        }
        steps
    }

    /// The detours on which a path of `role` goes from a named individual over a link to an implied one.
    pub fn detours_inwards(&mut self, role: Role) -> Vec<Detour> {
        let mut detours = Vec::new();
        let mut add = |values: &[Term], befores: &[Piece], afters: &[Piece]| {
            let all =
                itertools::iproduct!(values, befores, afters.iter().filter(|it| it.is_some()));
            detours.extend(all.map(|(&through, &before, &after)| Detour {
                before,
                through,
                after,
            }));
        };
        let Some(segment) = self.segment(role) else {
            add(&self.values_of(role.inverse()), &[None], &[Some(role)]);
            for t in self.transitive_in(role) {
                add(&self.values_of(t.inverse()), &[Some(t)], &[Some(t)]);
            }
            return detours;
        };
        for (state, edge, _) in self.moves(segment) {
            let values = self.values_of(edge.inverse());
            if !values.is_empty() {
                let befores = self.pieces(Segment { to: state, ..segment });
                add(&values, &befores, &self.pieces(Segment { from: state, ..segment }));
            }
        }
        detours.into_iter().unique().collect()
    }

    /// The detours on which a path of `role` crosses a link in either direction.
    pub fn detours(&mut self, role: Role) -> Vec<Detour> {
        let turned = |Detour { before, through, after }| Detour {
            before: after.map(Role::inverse),
            through,
            after: before.map(Role::inverse),
        };
        let outwards = self.detours_inwards(role.inverse()).into_iter().map(turned);
        outwards.chain(self.detours_inwards(role)).unique().collect()
    }
}
