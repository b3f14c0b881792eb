//! A query's algebra, whose leaves are the parts that become Datalog.

use std::collections::BTreeSet;

use owlplan_datalog::Term;
use spargebra::algebra::Expression;

use crate::{
    branch::Branch,
    steps::{Aggregate, Modifiers},
};

pub(super) type VariableSet = BTreeSet<Term>;

/// What the rows of a part of a query are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// A set. A variable that is used nowhere else may match an implied individual.
    Implied,
    /// A set, and every variable matches a named term.
    Named,
    /// A bag with a row for each match, and every variable matches a named term.
    Counted,
}

impl Mode {
    /// The mode of a part inside it whose rows are a set.
    pub fn as_set(self) -> Self {
        if self == Self::Counted { Self::Named } else { self }
    }
}

#[derive(Clone)]
pub(super) enum Node {
    Table(Vec<Branch>, Mode),
    /// A filter above it may require the values of two variables to be equal, one from each side.
    Join(Box<Self>, Box<Self>, Option<[Term; 2]>),
    Union(Box<Self>, Box<Self>),
    /// The conditions read variables of both sides.
    Optional(Box<Self>, Box<Self>, Vec<Computation>),
    Minus(Box<Self>, Box<Self>),
    Filter(Box<Self>, Computation),
    Bind(Box<Self>, Computation, Term),
    Group(Box<Self>, Grouping),
    Select(Box<Self>, Selection),
}

#[derive(Clone)]
pub(super) struct Grouping {
    pub keys: Vec<Term>,
    pub aggregates: Vec<Aggregate>,
    /// The variables that the aggregates read, and those that they bind.
    pub arguments: Vec<Term>,
    pub values: Vec<Term>,
    /// For `COUNT(DISTINCT *)`, the argument that numbers the rows, and the variables of a row.
    pub whole_row: Option<(Term, Vec<Term>)>,
}

#[derive(Clone)]
pub(super) struct Selection {
    pub variables: Vec<Term>,
    /// The variables of `ORDER BY`.
    pub keys: Vec<Term>,
    pub modifiers: Modifiers,
}

/// An expression over the labels of variables.
#[derive(Clone)]
pub(super) struct Computation {
    pub expression: Expression,
    /// Each `EXISTS`, with the variable that stands for it in the expression.
    pub tests: Vec<(Term, Node)>,
    /// The variables of the expression and of its tests.
    pub variables: VariableSet,
    /// Whether the same terms always give the same value, which they do not with `RAND`.
    pub is_stable: bool,
    /// The place of the restriction that tests it too, if it is a filter's and has one.
    pub restriction: Option<usize>,
}

impl Node {
    /// The variables that some row may bind.
    pub fn variables(&self) -> VariableSet {
        match self {
            Self::Table(branches, _) => branches.iter().flat_map(Branch::possible).collect(),
            Self::Join(left, right, _)
            | Self::Union(left, right)
            | Self::Optional(left, right, _) => &left.variables() | &right.variables(),
            Self::Minus(input, _) | Self::Filter(input, _) => input.variables(),
            Self::Bind(input, _, variable) => {
                input.variables().into_iter().chain([*variable]).collect()
            }
            Self::Group(_, group) => group.keys.iter().chain(&group.values).copied().collect(),
            Self::Select(_, selection) => selection.variables.iter().copied().collect(),
        }
    }

    /// Variables that every row binds.
    pub fn certain(&self) -> VariableSet {
        match self {
            Self::Table(branches, _) => {
                let each =
                    branches.iter().map(|branch| branch.variables().collect::<VariableSet>());
                each.reduce(|a, b| &a & &b).unwrap_or_default()
            }
            Self::Join(left, right, _) => &left.certain() | &right.certain(),
            Self::Union(left, right) => &left.certain() & &right.certain(),
            Self::Optional(input, ..)
            | Self::Minus(input, _)
            | Self::Filter(input, _)
            | Self::Bind(input, ..) => input.certain(),
            Self::Group(input, _) | Self::Select(input, _) => &input.certain() & &self.variables(),
        }
    }

    /// The variables that it binds or reads, outside subqueries.
    pub fn mentioned(&self) -> VariableSet {
        let inputs = match self {
            Self::Table(..) | Self::Group(..) | Self::Select(..) => self.variables(),
            Self::Join(left, right, _) | Self::Union(left, right) => {
                &left.mentioned() | &right.mentioned()
            }
            Self::Optional(input, ..) | Self::Minus(input, _) | Self::Filter(input, _) => {
                input.mentioned()
            }
            Self::Bind(input, _, variable) => {
                input.mentioned().into_iter().chain([*variable]).collect()
            }
        };
        self.operation().map_or_else(|| inputs.clone(), |(_, reads)| &inputs | &reads)
    }

    /// If it works on each row of an input by itself, that input and the variables that it looks at.
    pub fn operation(&self) -> Option<(&Self, VariableSet)> {
        Some(match self {
            Self::Optional(input, right, conditions) => {
                let read = conditions.iter().flat_map(|it| it.variables.iter().copied());
                (input, right.mentioned().into_iter().chain(read).collect())
            }
            Self::Minus(input, right) => (input, right.mentioned()),
            Self::Filter(input, it) | Self::Bind(input, it, _) => (input, it.variables.clone()),
            _ => return None,
        })
    }

    /// Whether binding `outer` beforehand, as `EXISTS` does, may differ from joining afterwards.
    pub fn depends_on(&self, outer: &VariableSet) -> bool {
        match (self, self.operation()) {
            (Self::Join(left, right, _) | Self::Union(left, right), _) => {
                left.depends_on(outer) || right.depends_on(outer)
            }
            (_, Some((input, reads))) => {
                !(&reads & outer).is_subset(&input.certain()) || input.depends_on(outer)
            }
            _ => false,
        }
    }

    /// Whether a constant, a table or a restriction narrows all its rows.
    pub fn is_anchored(&self) -> bool {
        match self {
            Self::Table(branches, _) => branches.iter().all(Branch::is_narrowed),
            Self::Join(left, right, _) => left.is_anchored() || right.is_anchored(),
            Self::Union(left, right) => left.is_anchored() && right.is_anchored(),
            Self::Optional(input, ..)
            | Self::Minus(input, _)
            | Self::Filter(input, _)
            | Self::Bind(input, ..)
            | Self::Group(input, _)
            | Self::Select(input, _) => input.is_anchored(),
        }
    }
}
