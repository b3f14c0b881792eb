//! Class expressions over the symbols of the normal form.

use crate::{
    logic,
    losses::Harm,
    tbox::{Concept, RangeId, Role, Symbol},
};

pub(super) type Leaf = logic::Leaf<Concept, Role, RangeId>;
pub(super) type Expression = logic::Expression<Concept, Role, RangeId>;

impl Expression {
    /// The range that it is, if it is one.
    pub(super) fn range(&self) -> Option<RangeId> {
        if let Self::Is(Leaf::Range(range)) = *self { Some(range) } else { None }
    }

    /// Adds to `harm` all that asserting it could make true.
    pub(super) fn harm(&self, harm: Harm) -> Harm {
        match self {
            Self::Is(Leaf::Class(class)) => harm.and(Symbol::Concept(*class)),
            Self::Is(Leaf::Nominal(_)) => harm.and_merging(None),
            Self::Is(Leaf::Reflexive(role)) => harm.and(Symbol::Role(*role)),
            Self::Is(Leaf::Range(_)) | Self::Not(_) => harm,
            Self::And(parts) | Self::Or(parts) => parts.iter().fold(harm, |harm, it| it.harm(harm)),
            Self::AtLeast(_, role, filler) => filler.harm(harm.and(Symbol::Role(*role))),
            // A range narrows the values that the role is known to have.
            Self::AtMost(0, role, filler)
                if matches!(**filler, Self::Is(Leaf::Range(_)) | Self::Not(Leaf::Range(_))) =>
            {
                harm.and(Symbol::Role(*role))
            }
            Self::AtMost(0, _, filler) => filler.negated().harm(harm),
            Self::AtMost(_, role, filler) => filler.negated().harm(harm.and_merging(Some(*role))),
        }
    }
}
