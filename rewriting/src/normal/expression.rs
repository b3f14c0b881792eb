//! Class expressions and data ranges in negation normal form.

use owlplan_datalog::Term;

use crate::{
    losses::Harm,
    tbox::{Concept, RangeId, Role, Symbol},
};

/// A class expression with no class expressions inside it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Leaf {
    Class(Concept),
    /// An individual.
    Nominal(Term),
    Reflexive(Role),
    Range(RangeId),
}

/// `∀r.C` is `AtMost(0, r, ¬C)`, an empty `And` is `⊤`, and an empty `Or` is `⊥`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Expression {
    Is(Leaf),
    Not(Leaf),
    And(Vec<Self>),
    Or(Vec<Self>),
    /// The number is at least 1: [`Self::at_least`] makes `⊤` of 0.
    AtLeast(u32, Role, Box<Self>),
    AtMost(u32, Role, Box<Self>),
}

impl Expression {
    pub const TOP: Self = Self::And(Vec::new());
    pub const BOTTOM: Self = Self::Or(Vec::new());

    pub fn and(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts
            .into_iter()
            .flat_map(|part| if let Self::And(parts) = part { parts } else { vec![part] });
        Self::connect(flat.collect(), Self::And, Self::BOTTOM)
    }

    pub fn or(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts
            .into_iter()
            .flat_map(|part| if let Self::Or(parts) = part { parts } else { vec![part] });
        Self::connect(flat.collect(), Self::Or, Self::TOP)
    }

    /// Joins the distinct `parts` by `connective`. If `absorbing` is among them, it is the result.
    fn connect(mut parts: Vec<Self>, connective: fn(Vec<Self>) -> Self, absorbing: Self) -> Self {
        let mut seen = rustc_hash::FxHashSet::default();
        parts.retain(|part| seen.insert(part.clone()));
        match parts.len() {
            _ if parts.contains(&absorbing) => absorbing,
            1 => parts.remove(0),
            _ => connective(parts),
        }
    }

    pub fn at_least(n: u32, role: Role, filler: Self) -> Self {
        match n {
            0 => Self::TOP,
            _ if filler == Self::BOTTOM => Self::BOTTOM,
            _ => Self::AtLeast(n, role, filler.into()),
        }
    }

    pub fn at_most(n: u32, role: Role, filler: Self) -> Self {
        if filler == Self::BOTTOM { Self::TOP } else { Self::AtMost(n, role, filler.into()) }
    }

    pub fn exactly(n: u32, role: Role, filler: Self) -> Self {
        Self::and([Self::at_least(n, role, filler.clone()), Self::at_most(n, role, filler)])
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Is(leaf) => Self::Not(leaf.clone()),
            Self::Not(leaf) => Self::Is(leaf.clone()),
            Self::And(parts) => Self::Or(parts.iter().map(Self::negated).collect()),
            Self::Or(parts) => Self::And(parts.iter().map(Self::negated).collect()),
            Self::AtLeast(n, role, filler) => Self::AtMost(n - 1, *role, filler.clone()),
            Self::AtMost(n, role, filler) => {
                Self::AtLeast(n.saturating_add(1), *role, filler.clone())
            }
        }
    }

    /// Whether it may stand on the left of a Horn inclusion, so that rules can derive where it
    /// holds.
    pub fn is_recognisable(&self) -> bool {
        match self {
            Self::Is(_) => true,
            Self::And(parts) | Self::Or(parts) => parts.iter().all(Self::is_recognisable),
            Self::AtLeast(1, _, filler) => filler.is_recognisable(),
            _ => false,
        }
    }

    /// The range that it is, if it is one.
    pub fn range(&self) -> Option<RangeId> {
        if let Self::Is(Leaf::Range(range)) = *self { Some(range) } else { None }
    }

    /// Adds to `harm` all that asserting it could make true.
    pub fn harm(&self, harm: Harm) -> Harm {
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
