//! The parts of axioms that are compiled once all the existentials are known.

use std::collections::BTreeSet;

use owlplan_datalog::Provenance;

use super::expression::Expression;
use crate::tbox::{Concept, Conjunction, RangeId, Role};

/// `body ⊑ ≤1 role.filler`
#[derive(Clone)]
pub(super) struct AtMostOne {
    pub body: Conjunction,
    pub role: Role,
    pub filler: Conjunction,
    pub origin: Provenance,
}

/// `body ⊑ part₁ ⊔ … ⊔ partₙ`
pub(super) struct Cases {
    pub body: Conjunction,
    pub parts: Vec<Conjunction>,
    /// The number of the loss that reports it, if its parts are classes and so say no more than these.
    pub loss: Option<usize>,
    pub origin: Provenance,
}

/// The same with its parts as they stand.
pub(super) struct Union {
    pub body: Conjunction,
    pub heads: Vec<Expression>,
    pub origin: Provenance,
}

/// `≥count role.filler ⊑ concept`
pub(super) struct Minimum {
    pub concept: Concept,
    pub count: u32,
    pub role: Role,
    pub filler: Conjunction,
    pub origin: Provenance,
}

/// Where the axioms have ranges, each with the role whose values it is about.
#[derive(Default)]
pub(super) struct Ranges {
    /// `∀role.range` on the right.
    pub required: BTreeSet<(Role, RangeId)>,
    /// `∃role.range` on the left.
    pub tested: BTreeSet<(Role, RangeId)>,
    pub implied: Vec<ImpliedLiterals>,
}

/// `≥count role.range` on the right.
pub(super) struct ImpliedLiterals {
    pub count: u32,
    pub role: Role,
    pub range: Option<RangeId>,
    /// The number of its existential.
    pub existential: usize,
    pub origin: Provenance,
}
