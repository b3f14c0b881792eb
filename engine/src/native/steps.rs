//! A rule as the steps of a nested-loop join over registers.

use owlplan_datalog::{Arithmetic, Function, Operator};
use owlplan_store::Id;

/// The place of a variable's or a constant's value.
pub(super) type Register = usize;

/// Register 0 holds the id 0, which fills the one column of an atom with no argument.
pub(super) const FILLER: Register = 0;

/// A rule, ready to run.
pub(super) struct Compiled {
    /// Its place in the plan.
    pub number: usize,
    pub head_relation: usize,
    pub head: Vec<Register>,
    /// The registers before the join, with the constants in place.
    pub registers: Vec<Id>,
    /// One for each literal, in the planned order.
    pub steps: Vec<Step>,
    /// For each step and then for the head: once that has run, the steps from this one on need no
    /// further match, since nothing later reads what they bind.
    pub settled_from: Vec<usize>,
    /// The relation whose rows it derives as they are, if it does no more.
    pub copies: Option<usize>,
    /// Whether two matches can give the same row, as some variable of the body is not in the head.
    pub may_repeat: bool,
}

pub(super) enum Step {
    /// Goes on with each row that fits.
    Atom(Lookup),
    /// Goes on if the row is not there.
    Negated(Lookup),
    Compare(Register, Operator, Register),
    /// Compares by value, as a program that computes integers must.
    Calculate(Expression, Operator, Expression),
    Assign(Register, Expression),
    Aggregate(Box<Aggregate>),
    /// A comparison that always holds, or an equality that only gave a value a second name.
    Holds,
}

/// How an atom reads its relation.
pub(super) struct Lookup {
    pub relation: usize,
    /// The argument that comes first in the tables that it reads.
    pub argument: usize,
    /// The values of the first columns, which are looked up.
    pub key: Vec<Register>,
    /// What becomes of the columns after those, up to the last one that matters.
    pub rest: Vec<Column>,
    /// Whether more columns follow, so that neighbouring rows may be the same match.
    pub ignores_more: bool,
    /// For a view, what becomes of each table's label. The other fields are about the tables' own columns.
    pub label: Option<Column>,
}

impl Lookup {
    /// The register and the column, if it binds one variable and tests nothing. Where it ignores more
    /// columns, that one follows the key and so is sorted.
    #[inline(always)]
    pub fn listed(&self) -> Option<(Register, usize)> {
        match self.rest[..] {
            [Column::Bind(register)] => Some((register, self.key.len())),
            [Column::Ignore, Column::Bind(register)] if !self.ignores_more => {
                Some((register, self.key.len() + 1))
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Column {
    Bind(Register),
    Equal(Register),
    Ignore,
}

/// An aggregate, ready to run.
pub(super) struct Aggregate {
    pub function: Function,
    /// The registers that each element gets as its first ones.
    pub globals: Vec<Register>,
    pub elements: Vec<Compiled>,
    /// The register of what the least or the greatest of no term is.
    pub of_nothing: Option<Register>,
    /// The register that it binds.
    pub result: Option<Register>,
    pub guards: Vec<(Operator, Register)>,
    pub is_negated: bool,
}

/// A term whose variables are bound.
pub(super) enum Expression {
    Register(Register),
    Operation(Arithmetic, Box<[Self; 2]>),
}

impl Compiled {
    /// The step of the first positive atom, whose rows are shared out among the threads. That takes a key
    /// which no earlier step computes.
    pub fn first_atom(&self) -> Option<(usize, &Lookup)> {
        let binds = |step: &Step| matches!(step, Step::Assign(..) | Step::Aggregate(_));
        self.atoms().next().filter(|&(at, _)| !self.steps[..at].iter().any(binds))
    }

    /// The positive atoms, with their steps.
    pub fn atoms(&self) -> impl Iterator<Item = (usize, &Lookup)> {
        self.steps.iter().enumerate().filter_map(|(at, step)| match step {
            Step::Atom(lookup) => Some((at, lookup)),
            _ => None,
        })
    }

    /// Whether this step lists the values of one variable, and the next only tests whether a sorted
    /// list has them. Then the two lists can be intersected by leaps.
    pub fn intersects_with_next(&self, step: usize) -> Option<&Lookup> {
        let (Step::Atom(listing), Step::Atom(test)) =
            (&self.steps[step], self.steps.get(step + 1)?)
        else {
            return None;
        };
        let ([Column::Bind(variable)], [prefix @ .., last]) = (&listing.rest[..], &test.key[..])
        else {
            return None;
        };
        let is_test =
            test.rest.is_empty() && last == variable && listing.label.or(test.label).is_none();
        (is_test && !prefix.is_empty() && !prefix.contains(variable)).then_some(test)
    }
}
