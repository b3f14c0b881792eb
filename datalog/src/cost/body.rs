//! One rule under a cost model, with what all the orders of its body have in common.

use std::cell::{Cell, OnceCell};

use smallvec::SmallVec;

use super::{CostModel, RECURSION_ROUNDS};
use crate::{Atom, AtomSet, Rule, Shape};

/// For how many sets of atoms the matches are remembered. That is all the sets of most bodies.
const REMEMBERED: usize = 16;

/// What a cost model has worked out about one rule, whatever its order.
pub struct Figures {
    /// How likely the rule is to run at all.
    pub(super) presence: f64,
    /// The atoms that depend on the head.
    recursive: AtomSet,
    /// The numbers of the atoms in one order, so that rounding does not make the estimates depend on
    /// that of the body.
    sorted: SmallVec<[u8; 16]>,
    alike: OnceCell<SmallVec<[f64; 4]>>,
    rows: SmallVec<[Cell<(AtomSet, f64)>; 4]>,
}

impl CostModel {
    /// What [`Self::step`] needs of a rule.
    pub fn figures(&self, rule: &Rule) -> Figures {
        let (head, dependencies) = (rule.head.predicate(), &self.estimates.dependencies);
        let with_atom = |set: AtomSet, atom: &Atom| {
            set << 1 | AtomSet::from(dependencies.on_one_cycle(head, atom.predicate()))
        };
        let recursive = match dependencies.is_recursive(head) {
            true => rule.body.iter().rev().fold(0, with_atom),
            false => 0,
        };
        let mut sorted: SmallVec<[u8; 16]> = (0..rule.body.len() as u8).collect();
        sorted.sort_unstable_by_key(|&at| &rule.body[usize::from(at)]);
        let places = REMEMBERED.min(1 << rule.body.len().min(REMEMBERED));
        // The empty set has one match.
        let rows = (0..places).map(|_| Cell::new((0, 1.0))).collect();
        let presence = self.estimates.presence(rule);
        Figures { presence, recursive, sorted, alike: OnceCell::new(), rows }
    }
}

pub(super) struct Body<'a> {
    pub model: &'a CostModel,
    pub rule: &'a Rule,
    pub shape: &'a Shape,
    /// How likely the rule is to run at all.
    pub presence: f64,
    /// The atoms that depend on the head.
    pub recursive: AtomSet,
    figures: &'a Figures,
}

impl<'a> Body<'a> {
    pub fn new(
        model: &'a CostModel,
        rule: &'a Rule,
        shape: &'a Shape,
        figures: &'a Figures,
    ) -> Self {
        Self {
            model,
            rule,
            shape,
            presence: figures.presence,
            recursive: figures.recursive,
            figures,
        }
    }

    /// The number of matches of some atoms.
    pub fn rows(&self, atoms: AtomSet) -> f64 {
        let Figures { sorted, rows, .. } = self.figures;
        let place =
            &rows[atoms.to_le_bytes().into_iter().fold(0, |a, b| a ^ usize::from(b ^ b >> 4))
                % rows.len()];
        if place.get().0 != atoms {
            let members = sorted.iter().filter(|&&at| atoms >> at & 1 == 1);
            let members = members.map(|&at| &self.rule.body[usize::from(at)]);
            place.set((atoms, self.model.estimates.rows_of(members)));
        }
        place.get().1
    }

    /// For each atom, how many of its rows differ in nothing but a variable that occurs once.
    pub fn alike(&self) -> &[f64] {
        self.figures.alike.get_or_init(|| {
            let (singletons, estimates) = (self.rule.singletons(), &self.model.estimates);
            let alike = |atom: &Atom| {
                if !atom.terms.iter().any(|term| singletons.contains(term)) {
                    return 1.0;
                }
                let read =
                    (0..atom.terms.len()).filter(|&at| !singletons.contains(&atom.terms[at]));
                let values: f64 = read.map(|at| estimates.distinct(atom.index(at))).product();
                (estimates.size(atom.predicate()) / values).max(1.0)
            };
            self.rule.body.iter().map(alike).collect()
        })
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
