//! A plan's rules by their heads, with numbers for their predicates, variables and constants.

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog as datalog;
use owlplan_datalog::{Operator, Predicate, Term};
use owlplan_store::{Id, Result, Terms};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::{Database, Plan, RelationKey};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Argument {
    Variable(usize),
    Constant(Id),
}

#[derive(Clone, PartialEq)]
pub(super) struct Atom {
    pub predicate: usize,
    pub arguments: SmallVec<[Argument; 2]>,
}

#[derive(Clone)]
pub(super) struct Rule {
    /// Its place in the plan.
    pub number: usize,
    pub head: Atom,
    pub body: Vec<Atom>,
    pub negated: Vec<Atom>,
    pub comparisons: Vec<(Argument, Operator, Argument)>,
    pub variables: usize,
    /// For the recursive rule of a transitive closure, the one that extends its paths at the other end.
    pub turned: Option<Box<Self>>,
}

pub(super) struct Program<'a> {
    pub database: &'a Database,
    pub terms: Terms,
    pub predicates: IndexSet<Predicate, FxBuildHasher>,
    /// For each predicate, its rules, and its relation if it is an input.
    pub rules: Vec<Vec<Rule>>,
    pub inputs: Vec<Option<&'a RelationKey>>,
}

impl<'a> Program<'a> {
    pub fn new(plan: &'a Plan, database: &'a Database) -> Result<Self> {
        let (constants, mut predicates) = (database.constants(plan)?, IndexSet::default());
        let mut compile = |(number, rule): (usize, &datalog::Rule)| {
            let variables = rule.terms().filter(|it| !it.is_constant()).unique().collect_vec();
            let argument = |term: Term| match variables.iter().position(|&it| it == term) {
                Some(at) => Argument::Variable(at),
                None => Argument::Constant(constants.id(term)),
            };
            let mut atom = |atom: &datalog::Atom| Atom {
                predicate: predicates.insert_full(atom.predicate()).0,
                arguments: atom.terms.iter().copied().map(argument).collect(),
            };
            let comparisons = rule.comparisons.iter();
            Rule {
                number,
                head: atom(&rule.head),
                body: rule.body.iter().map(&mut atom).collect(),
                negated: rule.negated.iter().map(&mut atom).collect(),
                comparisons: comparisons
                    .map(|it| (argument(it.left), it.operator, argument(it.right)))
                    .collect(),
                variables: variables.len(),
                turned: None,
            }
        };
        let all = plan.rules.iter().enumerate().map(&mut compile).collect_vec();
        let mut rules = vec![Vec::new(); predicates.len()];
        all.into_iter().for_each(|rule| rules[rule.head.predicate].push(rule));
        rules.iter_mut().for_each(|rules| turn_closure(rules));
        let inputs = predicates.iter().map(|it| plan.inputs.get(it)).collect();
        Ok(Self { database, terms: constants.terms, predicates, rules, inputs })
    }
}

/// From one start, `p(X,Z) :- e(X,Y), p(Y,Z)` would ask for the paths from each individual on the way. So if
/// the only other rule that reads a pair is `p(X,Y) :- e(X,Y)`, it gets `p(X,Z) :- p(X,Y), e(Y,Z)`.
fn turn_closure(rules: &mut [Rule]) {
    let reads_pairs = |rule: &&mut Rule| rule.body.iter().any(|it| it.arguments.len() > 1);
    let Some((base, step)) = rules.iter_mut().filter(reads_pairs).collect_tuple() else { return };
    let ([edge], [first, rest]) = (&base.body[..], &step.body[..]) else { return };
    let (&[x, z], &[y, end]) = (&step.head.arguments[..], &rest.arguments[..]) else { return };
    let is_forwards = edge.arguments == base.head.arguments;
    let edge = |from, to| Atom {
        predicate: edge.predicate,
        arguments: if is_forwards { [from, to] } else { [to, from] }.into(),
    };
    if *first == edge(x, y) && rest.predicate == step.head.predicate && end == z {
        let body = vec![Atom { arguments: [x, y].into(), ..rest.clone() }, edge(y, z)];
        step.turned = Some(Rule { body, ..step.clone() }.into());
    }
}
