//! A finite automaton whose letters are roles. It reads the paths that a role's chains stand for.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::symbols::Role;

pub(crate) type State = usize;
/// From a state, over one edge with a role, to a state.
pub(crate) type Move = (State, Role, State);

/// It has no empty move, and accepts no empty path.
#[derive(Clone, Debug)]
pub(crate) struct Automaton {
    pub states: usize,
    pub start: State,
    pub end: State,
    pub moves: BTreeSet<Move>,
}

/// An automaton with empty moves, while it is put together. It starts in state 0 and ends in state 1.
pub(super) struct Sketch {
    states: usize,
    moves: Vec<Move>,
    skips: Vec<(State, State)>,
}

impl Sketch {
    pub const START: State = 0;
    pub const END: State = 1;

    pub fn new() -> Self {
        Self { states: 2, moves: Vec::new(), skips: Vec::new() }
    }

    pub fn states(&self) -> usize {
        self.states
    }

    /// Lets the paths of `parts`, one after the other, lead from one state to another.
    pub fn connect(&mut self, mut from: State, parts: &[Automaton], to: State) {
        for part in parts {
            let first = self.states;
            self.states += part.states;
            self.moves.extend(part.moves.iter().map(|&(a, role, b)| (first + a, role, first + b)));
            self.skips.push((from, first + part.start));
            from = first + part.end;
        }
        self.skips.push((from, to));
    }

    pub fn finish(self) -> Automaton {
        let (skips, end) = (self.skips.into_iter().into_group_map(), self.states);
        let around = (0..self.states).map(|state| reached([state], &skips)).collect_vec();
        let leaving = self.moves.into_iter().into_group_map_by(|&(from, ..)| from);
        let mut moves = BTreeSet::new();
        for (from, near) in around.iter().enumerate() {
            for &(_, role, to) in near.iter().filter_map(|state| leaving.get(state)).flatten() {
                moves.insert((from, role, to));
                moves.extend(around[to].contains(&Self::END).then_some((from, role, end)));
            }
        }
        let automaton = Automaton { states: end + 1, start: Self::START, end, moves };
        automaton.trimmed().reversed().trimmed().merged().reversed().merged()
    }
}

/// `starts`, and all that `next` leads to from them.
fn reached(
    starts: impl IntoIterator<Item = State>,
    next: &std::collections::HashMap<State, Vec<State>>,
) -> BTreeSet<State> {
    let (mut found, mut pending) = (BTreeSet::new(), Vec::from_iter(starts));
    while let Some(state) = pending.pop() {
        if found.insert(state) {
            pending.extend(next.get(&state).into_iter().flatten());
        }
    }
    found
}

impl Automaton {
    /// The one that reads a single edge.
    pub fn of_edge(role: Role) -> Self {
        Self { states: 2, start: 0, end: 1, moves: [(0, role, 1)].into() }
    }

    /// The one for the inverse role. It has the same states.
    pub fn reversed(&self) -> Self {
        let moves = self.moves.iter().map(|&(from, role, to)| (to, role.inverse(), from)).collect();
        Self { states: self.states, start: self.end, end: self.start, moves }
    }

    /// For each state, those that one or more moves lead to.
    pub fn onward(&self) -> Vec<BTreeSet<State>> {
        let next = self.moves.iter().map(|&(from, _, to)| (from, to)).into_group_map();
        let onward = |state| reached(next.get(&state).into_iter().flatten().copied(), &next);
        (0..self.states).map(onward).collect()
    }

    /// Drops each move for which another between the same states has a role that `is_above` its own.
    pub fn without_narrower(mut self, is_above: impl Fn(Role, Role) -> bool) -> Self {
        let parallel = self.moves.iter().map(|&(a, role, b)| ((a, b), role)).into_group_map();
        self.moves.retain(|&(a, own, b)| {
            let covers = |&it: &Role| is_above(it, own) && (!is_above(own, it) || it < own);
            !parallel[&(a, b)].iter().any(covers)
        });
        self.reversed().merged().reversed().merged()
    }

    /// Without the moves that the start does not lead to.
    fn trimmed(mut self) -> Self {
        let next = self.moves.iter().map(|&(from, _, to)| (from, to)).into_group_map();
        let live = reached([self.start], &next);
        self.moves.retain(|(from, ..)| live.contains(from));
        self
    }

    /// With one state for all those from which the same moves lead to the end.
    fn merged(self) -> Self {
        let mut class = (0..self.states).map(|state| usize::from(state == self.end)).collect_vec();
        let mut states = 2;
        loop {
            let mut futures = class.iter().map(|&own| (own, BTreeSet::new())).collect_vec();
            for &(from, role, to) in &self.moves {
                futures[from].1.insert((role, class[to]));
            }
            let mut numbers = BTreeMap::new();
            for (state, future) in futures.into_iter().enumerate() {
                let next = numbers.len();
                class[state] = *numbers.entry(future).or_insert(next);
            }
            if std::mem::replace(&mut states, numbers.len()) == numbers.len() {
                let moves = self.moves.iter().map(|&(a, role, b)| (class[a], role, class[b]));
                let (start, end) = (class[self.start], class[self.end]);
                return Self { states, start, end, moves: moves.collect() };
            }
        }
    }
}
