//! Class expressions and data ranges in negation normal form, over classes `C`, roles `R` and ranges `D`.

use std::hash::Hash;

use owlplan_datalog::Term;

/// A class expression with no class expressions inside it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Leaf<C, R, D> {
    /// A named class.
    Class(C),
    /// An individual.
    Nominal(Term),
    /// `∃role.Self`
    Reflexive(R),
    /// A data range.
    Range(D),
}

/// `∀r.C` is `AtMost(0, r, ¬C)`, an empty `And` is `⊤`, and an empty `Or` is `⊥`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs)]
pub enum Expression<C, R, D> {
    Is(Leaf<C, R, D>),
    Not(Leaf<C, R, D>),
    And(Vec<Self>),
    Or(Vec<Self>),
    /// The number is at least 1: [`Self::at_least`] makes `⊤` of 0.
    AtLeast(u32, R, Box<Self>),
    AtMost(u32, R, Box<Self>),
}

impl<C: Clone + Eq + Hash, R: Copy + Eq + Hash, D: Clone + Eq + Hash> Expression<C, R, D> {
    /// `owl:Thing`, or `rdfs:Literal`.
    pub const TOP: Self = Self::And(Vec::new());
    /// `owl:Nothing`.
    pub const BOTTOM: Self = Self::Or(Vec::new());

    /// An intersection.
    pub fn and(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts
            .into_iter()
            .flat_map(|part| if let Self::And(parts) = part { parts } else { vec![part] });
        Self::connect(flat.collect(), Self::And, Self::BOTTOM)
    }

    /// A union.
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

    /// `≥n role.filler`
    pub fn at_least(n: u32, role: R, filler: Self) -> Self {
        match n {
            0 => Self::TOP,
            _ if filler == Self::BOTTOM => Self::BOTTOM,
            _ => Self::AtLeast(n, role, filler.into()),
        }
    }

    /// `≤n role.filler`
    pub fn at_most(n: u32, role: R, filler: Self) -> Self {
        if filler == Self::BOTTOM { Self::TOP } else { Self::AtMost(n, role, filler.into()) }
    }

    /// `=n role.filler`
    pub fn exactly(n: u32, role: R, filler: Self) -> Self {
        Self::and([Self::at_least(n, role, filler.clone()), Self::at_most(n, role, filler)])
    }

    /// Its complement.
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

    /// The same expression over other symbols.
    pub fn map<C2, R2, D2>(
        &self,
        leaf: &impl Fn(&Leaf<C, R, D>) -> Leaf<C2, R2, D2>,
        role: &impl Fn(R) -> R2,
    ) -> Expression<C2, R2, D2> {
        let map = |part: &Self| part.map(leaf, role);
        match self {
            Self::Is(it) => Expression::Is(leaf(it)),
            Self::Not(it) => Expression::Not(leaf(it)),
            Self::And(parts) => Expression::And(parts.iter().map(map).collect()),
            Self::Or(parts) => Expression::Or(parts.iter().map(map).collect()),
            Self::AtLeast(n, it, filler) => Expression::AtLeast(*n, role(*it), map(filler).into()),
            Self::AtMost(n, it, filler) => Expression::AtMost(*n, role(*it), map(filler).into()),
        }
    }
}
