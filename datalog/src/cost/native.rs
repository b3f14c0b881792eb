//! What the native engine spends, in nanoseconds of one core.

use smallvec::SmallVec;

use super::{Body, CostModel, Step};
use crate::{AtomSet, Index, Operator, Program, Rule, Shape};

/// Reading a row, and binding its values.
const VISIT: f64 = 5.0;
/// Looking a key up, and what that takes more each time the relation doubles.
const PROBE: f64 = 10.0;
const PROBE_DOUBLING: f64 = 2.0;
/// What testing a row takes more than it would in an intersection.
const SCATTERED_TEST: f64 = 15.0;
/// Handing a head over and sorting it, even one that is already there.
const DERIVATION: f64 = 10.0;
/// Packing and merging a new row.
const DERIVED_ROW: f64 = 8.0;
/// In a recursion, looking for a derived row among those of earlier rounds, and merging it again.
const RECURSIVE_ROW: f64 = 40.0;
/// Sorting a derived row into another order.
const INDEX_ROW: f64 = 25.0;
/// Setting a rule up, and opening an index of the store.
const RULE: f64 = 2000.0;
const STORED_INDEX: f64 = 1000.0;

pub(super) fn index(model: &CostModel, index: Index) -> f64 {
    let size = model.estimates.size(index.predicate);
    match index.argument {
        // A relation is kept in this order anyway.
        0 => 0.0,
        _ if model.derived.contains(&index.predicate) => INDEX_ROW * size,
        // The store builds it once and keeps it. Its size only settles a near tie, so a query with a
        // constant never scans a relation to spare an index.
        _ => STORED_INDEX + size.sqrt(),
    }
}

pub(super) fn step(body: &Body<'_>, placed: AtomSet, next: usize) -> Step {
    let &Body { model, rule, shape, presence, .. } = body;
    let (atom, estimates) = (&rule.body[next], &model.estimates);
    let size = estimates.size(atom.predicate());
    let bound: SmallVec<[usize; 4]> = shape.bound(placed, next).collect();
    // The rows that a lookup finds are those that agree with the bound columns at the index's start.
    let key = |first: usize| {
        let others = (0..atom.terms.len()).filter(move |&other| other != first);
        std::iter::once(first).chain(others.take_while(|other| bound.contains(other)))
    };
    let selectivity =
        |first: usize| key(first).map(|at| estimates.distinct(atom.index(at))).product::<f64>();
    let is_whole_key = |first: &usize| key(*first).count() == bound.len();
    let argument = (bound.iter().copied().find(is_whole_key)).or_else(|| {
        bound.iter().copied().max_by(|&a, &b| selectivity(a).total_cmp(&selectivity(b)))
    });

    let both = placed | 1 << next;
    let before = matches(body, placed);
    let lookups = before * body.repeats(placed);
    let passed_over = match argument.filter(|first| !is_whole_key(first)) {
        Some(first) => before * size / selectivity(first),
        None => 0.0,
    };
    let visits = (matches(body, both) + passed_over) * body.repeats(both);
    let probe = if argument.is_some() { PROBE + PROBE_DOUBLING * size.log2() } else { VISIT };
    // The tests that this step leads to are charged here, where it is known what it binds.
    let tests = tests_without_intersection(rule, shape, placed, next) as f64;
    let can_scan = argument.is_some_and(|first| first > 0) && shape.starts_component(placed, next);
    // Once the head is bound, the engine stops at the first row that passes a test of order. Rows
    // ascend, so that is soon only if what they bind is to be the lesser.
    let is_bound = |term| Shape::members(placed).any(|at| rule.body[at].terms.contains(&term));
    let mut lesser = rule.comparisons.iter().filter_map(|it| match it.operator {
        Operator::Less => Some(it.left),
        Operator::Greater => Some(it.right),
        _ => None,
    });
    let stops = lesser.any(|term| !term.is_constant() && !is_bound(term))
        && placed != 0
        && rule.head.variables().all(is_bound);
    let (lookups, visits) =
        if stops { (lookups / 2.0, visits.min(lookups) / 2.0) } else { (lookups, visits) };
    let computing = match model.extra_costs.get(&atom.predicate()) {
        Some([_, listing]) if bound.is_empty() => *listing,
        Some([testing, _]) => testing * lookups,
        None => 0.0,
    };
    Step {
        work: presence * (computing + probe * lookups + (VISIT + tests * SCATTERED_TEST) * visits),
        index: argument.map(|argument| atom.index(argument)),
        may_reuse: false,
        scanning_work: can_scan.then_some(presence * VISIT * (size * lookups + visits)),
    }
}

/// How many atoms of several arguments `next` makes fully bound, but for one that it can be
/// intersected with. That one has the only variable that `next` binds as its last argument.
fn tests_without_intersection(rule: &Rule, shape: &Shape, placed: AtomSet, next: usize) -> usize {
    let both = placed | 1 << next;
    let is_new_test =
        |&at: &usize| !shape.is_fully_bound(placed, at) && shape.is_fully_bound(both, at);
    let tests = Shape::members(shape.all() & !both).filter(|&at| rule.body[at].terms.len() > 1);
    let tests: SmallVec<[usize; 4]> = tests.filter(is_new_test).collect();
    let unbound = |atom: usize| rule.body[atom].terms.len() - shape.bound(placed, atom).count();
    let intersects = |&test: &usize| {
        let last = rule.body[test].terms.len() - 1;
        unbound(next) == 1 && unbound(test) == 1 && shape.bound(placed, test).all(|at| at < last)
    };
    tests.len() - usize::from(tests.iter().any(intersects))
}

/// The matches of some atoms that the engine goes on with. It takes only one of the rows that
/// differ in nothing but a variable that occurs once. There is taken to be at least one, so that the
/// steps after a very selective one are still told apart.
fn matches(body: &Body<'_>, atoms: AtomSet) -> f64 {
    let each = body.alike();
    let alike: f64 = Shape::members(atoms).map(|at| each[at]).product();
    (body.rows(atoms) / alike).max(1.0)
}

/// The cost of a rule whose joins cost so much.
pub(super) fn rule(body: &Body<'_>, joins: f64) -> f64 {
    RULE + joins + DERIVATION * (matches(body, body.shape.all()) * body.presence)
}

/// The cost of keeping the derived relations.
pub(super) fn storage(model: &CostModel, program: &Program) -> f64 {
    let estimates = &model.estimates;
    // The answers are the same for every equivalent program, so their estimate is only noise.
    let kept = program.definitions().into_keys().filter(|&it| !program.is_output(it));
    let row = |predicate| match estimates.dependencies.is_recursive(predicate) {
        true => DERIVED_ROW + RECURSIVE_ROW,
        false => DERIVED_ROW,
    };
    let kept: f64 = kept.map(|it| row(it) * estimates.expected_size(it)).sum();
    // A predicate that is derived in place does not copy its stored rows.
    let spared = program.mergeable().into_iter().map(|(derived, stored)| {
        (VISIT + DERIVATION + row(derived))
            * estimates.expected_size(stored).min(estimates.expected_size(derived))
    });
    kept - spared.sum::<f64>()
}
