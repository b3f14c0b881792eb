//! Concepts and roles, and what each concept stands for.

use itertools::Itertools;
use owlplan_datalog::Term;

/// A class, or a name for a class expression. It is the number of its [`Meaning`] in the TBox.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Concept(pub u32);

/// A property or its inverse. Property number `n` is `2n`, and its inverse is `2n + 1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Role(u32);

/// A data range. It is its number in the TBox.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RangeId(pub usize);

/// Where an edge of an individual leads, other than to a child or the parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Link {
    Itself,
    /// A named individual or a literal.
    To(Term),
}

impl Link {
    /// Its end, if it starts at `start`.
    pub fn end(self, start: Term) -> Term {
        if let Self::To(end) = self { end } else { start }
    }
}

/// Where a closed path may go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reach {
    /// To the implied descendants of its start.
    Below,
    Anywhere,
}

/// Sorted concepts that all hold. The empty conjunction holds of everything, even of literals.
pub(crate) type Conjunction = Vec<Concept>;

impl Concept {
    pub const THING: Self = Self(0);
}

impl Role {
    /// The property with this number in the TBox.
    pub(super) fn of_property(number: usize) -> Self {
        Self(2 * number as u32)
    }

    pub(super) fn property_number(self) -> usize {
        self.0 as usize / 2
    }

    /// The same property, read in the other direction.
    pub fn inverse(self) -> Self {
        Self(self.0 ^ 1)
    }

    pub fn is_inverse(self) -> bool {
        self.0 & 1 == 1
    }

    /// The same property, read forwards.
    pub fn property(self) -> Self {
        Self(self.0 & !1)
    }
}

/// What a rule can derive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Symbol {
    Concept(Concept),
    Role(Role),
}

impl Symbol {
    /// The symbol under which its rules are kept: a role and its inverse share theirs.
    pub fn undirected(self) -> Self {
        if let Self::Role(role) = self { Self::Role(role.property()) } else { self }
    }
}

/// What a concept stands for. Equal meanings share a concept.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Meaning {
    Thing,
    Class(String),
    /// Is this individual or literal.
    Nominal(Term),
    /// Must be this individual or literal, so the two are merged.
    MustBe(Term),
    /// Is a literal with a value in the range.
    InRange(RangeId),
    /// Is a value of the data, and is not in the range.
    OutOfRange(RangeId),
    /// Is an implied literal that an axiom puts in the range.
    Typed(RangeId),
    /// Holds of everything if the concept holds of this named individual, and otherwise of nothing.
    Holds(Concept, Term),
    /// Has a single edge with the role to the end of the link.
    Linked(Role, Link),
    /// Has a path of a role that chains lead to, to an individual with all the concepts.
    Chained(Role, Conjunction),
    /// Has a path of a segment's role back to itself.
    Round(Role, Reach),
    /// Is, or is an ancestor of, an implied individual with all the concepts.
    Above(Conjunction),
    Union(Vec<Conjunction>),
    /// Has one edge with all the roles to an individual with all the concepts.
    Neighbour(Vec<Role>, Conjunction),
    /// Has a path of the transitive role to an individual with all the concepts.
    Path(Role, Conjunction),
    /// Is related to itself by the role.
    Reflexive(Role),
    /// Has an edge of a transitive role to an implied neighbour, and one back.
    Loop(Role),
    /// Has an edge with all the roles to an implied child with all the concepts.
    Child(Vec<Role>, Conjunction),
    /// Has an implied descendant with all the concepts, along edges that each have all the roles.
    Descendant(Vec<Role>, Conjunction),
    /// Has all the concepts, or has an implied descendant that does.
    Somewhere(Conjunction),
    /// Must have a child by `role` that is a `filler`, or at least two if `many`.
    Trigger {
        role: Role,
        filler: Option<Concept>,
        many: bool,
    },
    /// Has an implied child that is merged with a neighbour. The number makes it unique. If there
    /// is a mark, the one sibling that it is merged with has that.
    Merged(u32, Option<Concept>),
    /// Has a child by the existential with this number, and the symbol holds of that or of its edge.
    OfChild(u32, Symbol),
    /// A made-up concept, with the stem of its predicate's name and a number that makes it unique.
    Fresh(&'static str, u32),
}

pub(crate) fn conjunction(concepts: impl IntoIterator<Item = Concept>) -> Conjunction {
    concepts.into_iter().sorted().dedup().collect()
}
