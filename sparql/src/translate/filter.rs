//! Applies a condition as early as it can be. One that only compares terms goes into the branches.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::{Diagnostic, Entity, vocabulary::XSD};
use spargebra::algebra::Expression;

use super::{
    node::{Computation, Mode, Node, VariableSet},
    translator::{Translator, Union},
};
use crate::{
    branch::{Alternatives, Branch, Pattern, Verb},
    expression::{labels, operands},
};

/// `IN` with more constants than this joins a table, and otherwise has a branch for each.
const MAX_LISTED: usize = 4;
/// A condition that would copy more atoms than this is tested on the rows.
const MAX_COPIED: usize = 256;
/// The most copies of a pattern that are tested on the rows for one condition.
const MAX_SPLITS: usize = 16;

const TOO_MANY_SPLITS: &str =
    "its filters could spare implied individuals in too many ways to try each";

/// A condition that Datalog can test, with its negations moved inwards.
enum Test {
    All(Vec<Self>),
    Any(Vec<Self>),
    /// Both terms are bound, and whether they are the same.
    Same(Term, Term, bool),
    Bound(Term, bool),
    OneOf(Term, Vec<Term>),
}

impl Test {
    /// How many branches it makes of one.
    fn ways(&self) -> usize {
        match self {
            Self::All(tests) => tests.iter().map(Self::ways).fold(1, usize::saturating_mul),
            Self::Any(tests) => tests.iter().map(Self::ways).fold(0, usize::saturating_add),
            Self::Same(..) | Self::Bound(..) | Self::OneOf(..) => 1,
        }
    }

    /// For each way to pass it, those of the `hidden` variables that this way reads. There is nothing if
    /// those are too many sets.
    fn reads(&self, hidden: &VariableSet) -> Option<BTreeSet<VariableSet>> {
        let only = |terms: &[Term]| [hidden & &terms.iter().copied().collect()].into();
        let sets: BTreeSet<_> = match *self {
            Self::All(ref tests) => {
                tests.iter().try_fold(only(&[]), |sets: BTreeSet<_>, test| {
                    let both =
                        sets.into_iter().cartesian_product(Vec::from_iter(test.reads(hidden)?));
                    Some(both.map(|(a, b)| &a | &b).collect())
                })?
            }
            Self::Any(ref tests) => tests
                .iter()
                .try_fold(BTreeSet::new(), |sets, test| Some(&sets | &test.reads(hidden)?))?,
            Self::Same(a, b, _) => only(&[a, b]),
            Self::Bound(term, _) | Self::OneOf(term, _) => only(&[term]),
        };
        Some(sets).filter(|sets| sets.len() <= MAX_SPLITS)
    }

    /// Whether it can go into `branches` without multiplying them. `variables` are those that it reads.
    fn suits(&self, branches: &[Branch], variables: &VariableSet) -> bool {
        let copies = |branch: &Branch| {
            self.ways().saturating_mul(2_usize.saturating_pow(loose(branch, variables)))
        };
        let added =
            branches.iter().map(|it| copies(it).saturating_sub(1).saturating_mul(it.size()));
        added.fold(0, usize::saturating_add) <= MAX_COPIED
    }
}

/// How many of `variables` the branch binds in some matches and not in others.
fn loose(branch: &Branch, variables: &VariableSet) -> u32 {
    let possible = branch.possible();
    variables.iter().filter(|&it| possible.contains(it) && !branch.binds(*it)).count() as u32
}

impl Translator<'_> {
    /// The rows of `node` for which `condition` holds.
    pub(super) fn filter(
        &mut self,
        node: Node,
        condition: Computation,
    ) -> Result<Node, Diagnostic> {
        // Whether the condition sees the same in a row of `side` as in that row joined with `other`.
        let is_decided = |side: &Node, other: &Node| {
            (&condition.variables & &other.variables()).is_subset(&side.certain())
        };
        Ok(match node {
            node if !condition.is_stable => self.filter_later(node, condition)?,
            Node::Table(branches, mode) => self.filter_table(branches, mode, condition)?,
            Node::Join(left, right, equal) if is_decided(&left, &right) => {
                Node::Join(self.filter(*left, condition)?.into(), right, equal)
            }
            Node::Join(left, right, equal) if is_decided(&right, &left) => {
                Node::Join(left, self.filter(*right, condition)?.into(), equal)
            }
            Node::Join(left, right, None) => {
                let equal = self.equated(&condition).and_then(|[a, b]| {
                    let fits = |[a, b]: &[Term; 2]| {
                        left.certain().contains(a) && right.certain().contains(b)
                    };
                    [[a, b], [b, a]].into_iter().find(fits)
                });
                self.filter_later(Node::Join(left, right, equal), condition)?
            }
            Node::Optional(left, right, conditions) if is_decided(&left, &right) => {
                Node::Optional(self.filter(*left, condition)?.into(), right, conditions)
            }
            Node::Minus(left, right) => Node::Minus(self.filter(*left, condition)?.into(), right),
            Node::Bind(input, value, variable) if !condition.variables.contains(&variable) => {
                Node::Bind(self.filter(*input, condition)?.into(), value, variable)
            }
            Node::Filter(input, first) => {
                Node::Filter(self.filter(*input, condition)?.into(), first)
            }
            // Above the union, every disjunct would name the variables of all.
            Node::Union(left, right) if self.may_spare(&condition) => {
                if !self.has_room_for(2) {
                    self.gap = Some(TOO_MANY_SPLITS);
                    return self.filter_later(Node::Union(left, right), condition);
                }
                let left = self.filter(*left, condition.clone())?;
                Node::Union(left.into(), self.filter(*right, condition)?.into())
            }
            node => self.filter_later(node, condition)?,
        })
    }

    /// Whether a condition is a disjunction of tests on terms, one of which may hold without a variable that
    /// could match an implied individual.
    fn may_spare(&self, Computation { expression, variables, tests, .. }: &Computation) -> bool {
        let test = self.test(expression, true, variables, &[]);
        let reads = |test: Test| test.reads(&(variables - &self.selected));
        self.mode == Mode::Implied
            && tests.is_empty()
            && test.is_some_and(|test| reads(test).is_none_or(|sets| sets.len() > 1))
    }

    fn filter_later(&mut self, node: Node, condition: Computation) -> Result<Node, Diagnostic> {
        self.count_operation().map(|()| Node::Filter(node.into(), condition))
    }

    fn filter_table(
        &mut self,
        mut branches: Vec<Branch>,
        mode: Mode,
        condition: Computation,
    ) -> Result<Node, Diagnostic> {
        let Computation { expression, variables, .. } = &condition;
        let binds_all = |branch: &Branch| variables.iter().all(|&variable| branch.binds(variable));
        if condition.tests.is_empty() && (!self.is_in_test || branches.iter().all(binds_all)) {
            let test = self.test(expression, true, variables, &branches);
            if let Some(test) = test.as_ref().filter(|test| test.suits(&branches, variables)) {
                let settled = branches.into_iter().flat_map(|it| it.settled(variables)).collect();
                return Ok(Node::Table(self.require(settled, test)?, mode));
            }
            if let Some(test) = test.filter(|_| mode == Mode::Implied) {
                let hidden = variables - &self.selected;
                match test.reads(&hidden).filter(|it| it.len() < 2 || self.has_room_for(it.len())) {
                    Some(sets) if sets.len() > 1 => {
                        return self.filter_copies(&branches, &condition, &hidden, &sets);
                    }
                    Some(_) => {}
                    None => self.gap = Some(TOO_MANY_SPLITS),
                }
            }
            // Values that differ are different terms.
            if let Expression::Not(inner) = expression
                && let Some([a, b]) = self.variables_of_equality(inner, variables)
                && branches.iter().all(|branch| loose(branch, variables) == 0)
            {
                branches = self.require(branches, &Test::Same(a, b, false))?;
            }
        }
        // Two parts that only an equality of values ties together are joined by value.
        let read = |side: &Expression| {
            let labels = labels(side);
            let is_read = |it: &Term| labels.contains(&*self.variables.label(*it));
            variables.iter().copied().filter(is_read).collect_vec()
        };
        if let (Expression::Equal(a, b), [branch], []) =
            (expression, &branches[..], &condition.tests[..])
            && let (a, b) = (read(a), read(b))
            && let (Some(&first), false) = (a.first(), b.is_empty())
            && let (left, right) = branch.split(first)
            && a.iter().all(|&it| left.binds(it))
            && b.iter().all(|&it| right.binds(it))
            && right.distinct.iter().all(|&(c, d)| right.binds(c) && right.binds(d))
        {
            let [left, right] = [left, right].map(|part| Box::new(Node::Table(vec![part], mode)));
            return self.filter_later(Node::Join(left, right, self.equated(&condition)), condition);
        }
        self.filter_later(Node::Table(branches, mode), condition)
    }

    /// Tests a disjunction on the rows, and still lets a variable match an implied individual where some
    /// disjunct holds without it. Each of `sets` gets a copy of the pattern, in whose condition the
    /// other `hidden` variables are errors.
    fn filter_copies(
        &mut self,
        branches: &[Branch],
        condition: &Computation,
        hidden: &VariableSet,
        sets: &BTreeSet<VariableSet>,
    ) -> Result<Node, Diagnostic> {
        let copies = sets.iter().map(|read| {
            let (mut copy, unread) = (condition.clone(), hidden - read);
            let labels = self.labels(&Vec::from_iter(unread.iter().copied()));
            let mut pending = vec![&mut copy.expression];
            while let Some(part) = pending.pop() {
                match part {
                    Expression::Variable(it) | Expression::Bound(it)
                        if labels.iter().any(|label| label == it.as_str()) =>
                    {
                        *part = Expression::Coalesce(Vec::new())
                    }
                    _ => pending.extend(operands(part)),
                }
            }
            copy.variables = &copy.variables - &unread;
            self.filter_later(Node::Table(branches.to_vec(), Mode::Implied), copy)
        });
        let copies: Vec<_> = copies.try_collect()?;
        let union = copies.into_iter().reduce(|a, b| Node::Union(a.into(), b.into()));
        Ok(union.expect("there are several"))
    }

    /// The variables of a condition that is `?a = ?b`.
    fn equated(&self, condition: &Computation) -> Option<[Term; 2]> {
        self.variables_of_equality(&condition.expression, &condition.variables)
    }

    fn variables_of_equality(&self, it: &Expression, variables: &VariableSet) -> Option<[Term; 2]> {
        let Expression::Equal(a, b) = it else { return None };
        let terms = [self.operand(a, variables)?, self.operand(b, variables)?];
        terms.iter().all(|term| !term.is_constant()).then_some(terms)
    }

    /// The test that `expression` has the value `wanted`, if that depends on no literal's value.
    fn test(
        &self,
        expression: &Expression,
        wanted: bool,
        variables: &VariableSet,
        branches: &[Branch],
    ) -> Option<Test> {
        let operand = |expression| self.operand(expression, variables);
        let equal = |a, b| {
            let terms = [operand(a)?, operand(b)?];
            let is_node = |term| branches.iter().all(|branch| self.is_no_literal(term, branch));
            // A string equals only itself, but it is not known to differ from every other literal.
            let is_exact =
                terms.into_iter().any(is_node) || wanted && (is_string(a) || is_string(b));
            is_exact.then_some(Test::Same(terms[0], terms[1], wanted))
        };
        match expression {
            Expression::Not(inner) => self.test(inner, !wanted, variables, branches),
            Expression::And(a, b) | Expression::Or(a, b) => {
                let [a, b] = [a, b].map(|part| self.test(part, wanted, variables, branches));
                let needs_both = matches!(expression, Expression::And(..)) == wanted;
                Some(if needs_both { Test::All } else { Test::Any }(vec![a?, b?]))
            }
            Expression::Equal(a, b) => equal(a, b),
            Expression::SameTerm(a, b) => Some(Test::Same(operand(a)?, operand(b)?, wanted)),
            Expression::Bound(label) => {
                Some(Test::Bound(self.operand(&label.clone().into(), variables)?, wanted))
            }
            Expression::In(a, options) => {
                let tests = options.iter().map(|option| equal(a, option)).collect::<Option<_>>()?;
                let terms: Vec<_> = options.iter().filter_map(operand).collect();
                Some(match wanted {
                    true if terms.len() > MAX_LISTED && terms.iter().all(|it| it.is_constant()) => {
                        Test::OneOf(operand(a)?, terms)
                    }
                    true => Test::Any(tests),
                    false => Test::All(tests),
                })
            }
            _ => None,
        }
    }

    fn is_no_literal(&self, term: Term, branch: &Branch) -> bool {
        if term.is_constant() {
            return term.is_individual();
        }
        let is_node_in = |pattern: &Pattern| match &pattern.verb {
            _ if pattern.terms[0] == term => true,
            Verb::Named(Entity::Property(iri)) => {
                pattern.terms[1] == term && self.vocabulary.is_object_property(iri)
            }
            verb => *verb == Verb::Variable(term),
        };
        let is_node_in_all = |union: &Alternatives| {
            union.possible().contains(&term)
                && union.branches.iter().all(|branch| self.is_no_literal(term, branch))
        };
        !branch.possible().contains(&term)
            || branch.patterns.iter().any(is_node_in)
            || branch.unions.iter().any(is_node_in_all)
    }

    /// The branches in which `test` holds. A comparison with an unbound variable is an error in
    /// SPARQL, so neither it nor its negation holds.
    fn require(&mut self, mut branches: Vec<Branch>, test: &Test) -> Union {
        let name = |branch: &mut Branch, terms: &[Term]| {
            branch.named.extend(terms.iter().filter(|term| !term.is_constant()));
        };
        match *test {
            Test::All(ref tests) => {
                return tests.iter().try_fold(branches, |rest, test| self.require(rest, test));
            }
            Test::Any(ref tests) => {
                let passed = tests.iter().map(|test| self.require(branches.clone(), test));
                return passed.flatten_ok().collect();
            }
            Test::Same(a, b, same) => {
                branches.retain(|branch| branch.binds(a) && branch.binds(b) && (same || a != b));
                for branch in &mut branches {
                    if same { &mut branch.equal } else { &mut branch.distinct }.push((a, b));
                    name(branch, &[a, b]);
                }
            }
            Test::Bound(variable, bound) => {
                branches.retain(|branch| branch.binds(variable) == bound);
                branches.iter_mut().filter(|_| bound).for_each(|it| name(it, &[variable]));
            }
            Test::OneOf(term, ref options) => {
                branches.retain(|branch| branch.binds(term));
                let table = self.table(vec![term], options.iter().map(|&option| vec![option]));
                return self.product(branches, &[Branch::of_tables([table])]);
            }
        }
        Ok(branches)
    }
}

fn is_string(expression: &Expression) -> bool {
    matches!(expression, Expression::Literal(it)
        if it.language().is_some() || it.datatype().as_str().strip_prefix(XSD) == Some("string"))
}
