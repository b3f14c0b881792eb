//! One rule under a cost model, with what all the orders of its body have in common.

use std::cell::Cell;

use super::{CostModel, RECURSION_ROUNDS};
use crate::{Atom, AtomSet, Rule, Shape};

/// The matches are remembered for the sets of this many first atoms, which is all of most bodies.
const REMEMBERED_ATOMS: usize = 4;

pub(super) struct Body<'a> {
    pub model: &'a CostModel,
    pub rule: &'a Rule,
    pub shape: &'a Shape,
    /// How likely the rule is to run at all.
    pub presence: f64,
    /// The atoms that depend on the head.
    pub recursive: AtomSet,
    rows: [Cell<Option<f64>>; 1 << REMEMBERED_ATOMS],
}

impl<'a> Body<'a> {
    pub fn new(model: &'a CostModel, rule: &'a Rule, shape: &'a Shape) -> Self {
        let (head, dependencies) = (rule.head.predicate(), &model.estimates.dependencies);
        let with_atom = |set: AtomSet, atom: &Atom| {
            set << 1 | AtomSet::from(dependencies.on_one_cycle(head, atom.predicate()))
        };
        let recursive = match dependencies.is_recursive(head) {
            true => rule.body.iter().rev().fold(0, with_atom),
            false => 0,
        };
        let presence = model.estimates.presence(rule);
        Self { model, rule, shape, presence, recursive, rows: Default::default() }
    }

    /// The number of matches of some atoms.
    pub fn rows(&self, atoms: AtomSet) -> f64 {
        let estimate = || self.model.estimates.rows(&self.rule.body, atoms);
        let Some(known) = usize::try_from(atoms).ok().and_then(|at| self.rows.get(at)) else {
            return estimate();
        };
        let rows = known.get().unwrap_or_else(estimate);
        known.set(Some(rows));
        rows
    }

    /// How many tuples the rule is expected to derive, with repeats.
    pub fn output(&self) -> f64 {
        self.rows(self.shape.all()) * self.presence
    }

    /// How often the matches of a prefix of the body are enumerated.
    pub fn repeats(&self, atoms: AtomSet) -> f64 {
        if self.recursive == 0 || self.recursive & atoms != 0 { 1.0 } else { RECURSION_ROUNDS }
    }
}
