//! A rule as the steps of a nested-loop join over registers.

use std::sync::Arc;

use owlplan_datalog::{Arithmetic, Function, Operator};
use owlplan_store::Id;

use crate::Test;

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
    /// Those that hold a constant.
    pub constants: Vec<Register>,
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
    Test(Arc<dyn Test>, Vec<Register>),
    /// In a rule that counts, adds what the later steps count to the group with these keys.
    Tally(Vec<Register>),
    /// What the later steps count depends on this register alone, so they run once for each of its values.
    Remember(Register),
    /// Counts a match. It comes last.
    Count,
}

/// How an atom reads its relation.
pub(super) struct Lookup {
    pub relation: usize,
    /// Its place among the atoms of the planned body.
    pub place: usize,
    /// In a rule that counts, whether only the number of its rows matters.
    pub is_weighed: bool,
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
    pub fn atoms(&self) -> impl Iterator<Item = (usize, &Lookup)> + Clone {
        self.steps.iter().enumerate().filter_map(|(at, step)| match step {
            Step::Atom(lookup) => Some((at, lookup)),
            _ => None,
        })
    }

    /// If this step lists the values of one variable, the steps right after it that only test whether a sorted
    /// list has them. Those lists can be intersected with its own.
    pub fn intersecting(&self, step: usize) -> impl Iterator<Item = &Lookup> {
        let listed = match &self.steps[step] {
            Step::Atom(Lookup { rest, label: None, .. }) if let [Column::Bind(it)] = rest[..] => {
                Some(it)
            }
            _ => None,
        };
        self.steps[step + 1..].iter().map_while(move |next| {
            let Step::Atom(test @ Lookup { label: None, .. }) = next else { return None };
            let (last, prefix) = test.key.split_last()?;
            let is_test = test.rest.is_empty() && *last == listed?;
            (is_test && !prefix.is_empty() && !prefix.contains(last)).then_some(test)
        })
    }

    /// For each step, whether the join may pass over some of the matches up to it.
    pub fn skips_matches(&self, is_limited: bool) -> Vec<bool> {
        let stops_early = |&(at, atom): &(usize, &Lookup)| {
            let lists = atom.rest.iter().any(|it| !matches!(it, Column::Equal(_)));
            atom.ignores_more
                || lists
                    && (is_limited || self.settled_from[at + 1..].iter().any(|&from| from <= at))
        };
        let first = self.atoms().find(stops_early).map_or(usize::MAX, |(at, _)| at);
        let is_intersected =
            |at: usize| (0..=at).any(|step| step + self.intersecting(step).count() > at);
        (0..self.steps.len()).map(|at| at >= first || is_intersected(at)).collect()
    }

    /// In a rule that counts, whether this step lists the values of a variable in their order, and all that is
    /// left is to multiply the numbers of rows that start with each.
    pub fn is_centre_of_star(&self, step: usize) -> bool {
        let [Step::Atom(centre), arms @ .., Step::Count] = &self.steps[step..] else {
            return false;
        };
        let is_arm = |arm: &Step| match (arm, centre.rest.first()) {
            (Step::Atom(arm), Some(&Column::Bind(it))) => {
                arm.is_weighed && arm.label.is_none() && arm.key == [it]
            }
            _ => false,
        };
        !arms.is_empty()
            && arms.iter().all(is_arm)
            && centre.rest.iter().all(|it| matches!(it, Column::Bind(_)))
    }
}
