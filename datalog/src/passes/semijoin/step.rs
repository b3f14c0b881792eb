//! The description of one semijoin.

use itertools::Itertools;

use crate::{AtomSet, Rule, Shape, Term};

/// One rewriting of one rule.
pub(super) struct Semijoin {
    /// The rule's number in the program.
    pub rule: usize,
    /// The selective atoms, whose join is stored in a predicate of its own.
    pub stored: Atoms,
    /// The atoms that are filtered by that predicate.
    pub filtered: Atoms,
}

/// Some of the atoms of a rule's body, by their positions in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Atoms(pub AtomSet);

impl Atoms {
    pub const NONE: Self = Self(0);

    pub fn all(rule: &Rule) -> Self {
        Self((1 << rule.body.len()) - 1)
    }

    pub fn one(at: usize) -> Self {
        Self(1 << at)
    }

    pub fn with(self, at: usize) -> Self {
        Self(self.0 | Self::one(at).0)
    }

    pub fn contains(self, at: usize) -> bool {
        self.with(at) == self
    }

    pub fn is_subset(self, other: Self) -> bool {
        self.0 & other.0 == self.0
    }

    /// The other atoms of the body of `rule`.
    pub fn others(self, rule: &Rule) -> Self {
        Self(Self::all(rule).0 & !self.0)
    }

    pub fn positions(self) -> impl Iterator<Item = usize> {
        Shape::members(self.0)
    }

    pub fn filter(self, keep: impl Fn(usize) -> bool) -> Self {
        self.positions().filter(|&at| keep(at)).fold(Self::NONE, Self::with)
    }

    /// The variables that these atoms of `rule` have in common with its atom number `at`.
    pub fn shared_variables(self, rule: &Rule, at: usize) -> Vec<Term> {
        let is_shared =
            |variable: &Term| self.positions().any(|own| rule.body[own].terms.contains(variable));
        rule.body[at].variables().filter(is_shared).unique().collect()
    }
}
