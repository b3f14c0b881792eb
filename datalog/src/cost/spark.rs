//! What Spark spends, in nanoseconds of one core. It has no indices: each atom is scanned, and a join of
//! two large sides shuffles both. A stage has a fixed cost, which on little data is all that there is.

use itertools::Itertools;

use super::{Body, CostModel, RECURSION_ROUNDS, Step, native};
use crate::{Atom, AtomSet, Program, Rule};

/// Reading a row from Parquet, and sending one through a shuffle.
const SCAN: f64 = 150.0;
const SHUFFLE: f64 = 1500.0;
/// Planning and scheduling a stage, and a scan within one.
const STAGE: f64 = 150e6;
const BRANCH: f64 = 30e6;
/// A relation that is stored takes a job to write it and one to count it.
const STORED: f64 = 4.0 * STAGE;
/// A side with at most this many rows is broadcast, and the other is not shuffled.
const BROADCAST_ROWS: f64 = 100_000.0;

pub(super) fn step(body: &Body<'_>, placed: AtomSet, next: usize) -> Step {
    let (&Body { model, rule, presence, .. }, rows) = (body, |atoms| body.rows(atoms));
    let (left, right) = (rows(placed), rows(1 << next));
    let moved = if left.min(right) <= BROADCAST_ROWS { left.min(right) } else { left + right };
    let join =
        if placed == 0 { 0.0 } else { STAGE + SHUFFLE * moved + SCAN * rows(placed | 1 << next) };
    let scan = BRANCH + SCAN * model.estimates.size(rule.body[next].predicate());
    // The indices cost Spark nothing, and let the native engine run the same plan.
    let index = native::step(body, placed, next).index;
    Step { work: presence * (scan + join), index, may_reuse: false, scanning_work: None }
}

/// The cost of a rule whose joins cost so much. A recursive one runs in each round.
pub(super) fn rule(body: &Body<'_>, joins: f64) -> f64 {
    let rounds = if body.recursive != 0 { RECURSION_ROUNDS / 4.0 } else { 1.0 };
    rounds * joins + SHUFFLE * body.output()
}

/// The cost of making each derived relation a set, and of storing those that are read several times.
pub(super) fn storage(CostModel { estimates, .. }: &CostModel, program: &Program) -> f64 {
    let readers = program.rules.iter().flat_map(Rule::premises).map(Atom::predicate).counts();
    let derived = program
        .definitions()
        .into_iter()
        .filter(|(it, rules)| !program.is_output(*it) && !rules.iter().all(|it| it.is_fact()));
    let cost = |predicate| match readers.get(&predicate) {
        _ if estimates.dependencies.is_recursive(predicate) => STORED * RECURSION_ROUNDS / 4.0,
        Some(2..) => STORED + SHUFFLE * estimates.expected_size(predicate),
        _ => STAGE,
    };
    derived.map(|(predicate, _)| cost(predicate)).sum()
}
