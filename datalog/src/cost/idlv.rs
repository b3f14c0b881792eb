//! What I-DLV 1.1.0 allocates and scans, in bytes. Time counts too, at 30 bytes a microsecond.
//!
//! `docs/idlv.md` has the measurements behind each figure.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Body, CostModel, Step};
use crate::{Atom, AtomSet, Index, Predicate, Program, Rule, Shape};

/// An index keeps a bucket for each value and an entry for each tuple.
const INDEX_VALUE: f64 = 188.0;
const INDEX_TUPLE: f64 = 42.0;
/// A derived tuple, with the time to store and print it. Its relation has a map on the first
/// argument, which costs `INDEX_VALUE` for each value unless the arity is 1.
const DERIVED_TUPLE: f64 = 165.0;
const DERIVED_ARGUMENT: f64 = 40.0;
/// Visiting a tuple, or probing for one.
const VISIT: f64 = 8.0;
/// Building a head, even one that is already there.
const DERIVATION: f64 = 12.0;
const RULE: f64 = 2000.0;

pub(super) fn index(CostModel { estimates, .. }: &CostModel, index: Index) -> f64 {
    let buckets = if index.predicate.arity == 1 { 0.0 } else { estimates.distinct(index) };
    INDEX_VALUE * buckets + INDEX_TUPLE * estimates.size(index.predicate)
}

impl CostModel {
    /// The index that I-DLV builds for atom number `next` after the atoms `placed`. That is on its
    /// first bound argument, even if all are bound, unless the relation's own map serves.
    pub(crate) fn idlv_index(
        &self,
        rule: &Rule,
        shape: &Shape,
        placed: AtomSet,
        next: usize,
    ) -> Option<Index> {
        let atom = &rule.body[next];
        let mapped = shape.is_fully_bound(placed, next) && self.derived.contains(&atom.predicate());
        shape.bound(placed, next).next().filter(|_| !mapped).map(|argument| atom.index(argument))
    }
}

pub(super) fn step(body: &Body<'_>, placed: AtomSet, next: usize) -> Step {
    let &Body { model, rule, shape, .. } = body;
    let index = model.idlv_index(rule, shape, placed, next);
    let (work, index) = step_through(body, placed, next, index);
    let repeats_relation = Shape::members(placed)
        .any(|before| rule.body[before].predicate() == rule.body[next].predicate());
    let may_reuse = repeats_relation && shape.is_fully_bound(placed, next);
    Step { work, index, may_reuse, scanning_work: None }
}

/// As [`step`], where a first atom with a constant is scanned, as the pass `scan` will arrange.
pub(super) fn scanning_step(body: &Body<'_>, placed: AtomSet, next: usize) -> Step {
    let step = step(body, placed, next);
    if placed != 0 || step.index.is_none() {
        return step;
    }
    let tuples = body.model.estimates.size(body.rule.body[next].predicate());
    let scan = 2.0 * VISIT * tuples * body.repeats(1 << next) * body.presence;
    Step { work: step_through(body, placed, next, None).0 + scan, index: None, ..step }
}

/// The work of a step that probes `index`, and the index if other rules can share it.
fn step_through(
    body: &Body<'_>,
    placed: AtomSet,
    next: usize,
    index: Option<Index>,
) -> (f64, Option<Index>) {
    let &Body { model, presence, .. } = body;
    let visits = |atoms| VISIT * body.rows(atoms) * body.repeats(atoms);
    let work = visits(placed) + visits(placed | 1 << next);
    // An index on a derived relation is built anew for each rule, and that of a rule which may
    // never run is not there for others to share.
    match index {
        Some(index) if presence < 1.0 || model.derived.contains(&index.predicate) => {
            (presence * (work + model.index(index)), None)
        }
        _ => (presence * work, index),
    }
}

/// The cost of a rule whose joins cost so much.
pub(super) fn rule(body: &Body<'_>, joins: f64) -> f64 {
    RULE + joins + DERIVATION * body.output()
}

/// Adds to `total` the cost of keeping the derived relations.
pub(super) fn with_storage(model: &CostModel, program: &Program, mut total: f64) -> f64 {
    let in_place: FxHashMap<_, _> = program.mergeable().into_iter().collect();
    for (predicate, rules) in program.definitions() {
        let stored = in_place.get(&predicate).copied();
        // The answers are the same for every equivalent program, so their estimate is only noise.
        total += if program.is_output(predicate) { 0.0 } else { storage(model, predicate) };
        total += if predicate.arity == 1 { rehashing(model, &rules, stored) } else { 0.0 };
        if let Some(stored) = stored {
            let copy = storage(model, stored) + (DERIVATION + VISIT) * model.estimates.size(stored);
            total -= copy - model.index(Index { predicate: stored, argument: 0 });
        }
    }
    total
}

/// Each rule with a unary head gets a new hash set of the tuples so far. The rules run from the
/// least output to the most, after the `stored` tuples if the predicate is derived in place.
fn rehashing(model: &CostModel, rules: &[&Rule], stored: Option<Predicate>) -> f64 {
    let copies =
        |rule: &Rule| stored.is_some() && rule.single_atom().map(Atom::predicate) == stored;
    let outputs = rules
        .iter()
        .filter(|rule| !copies(rule))
        .map(|rule| (model.output(rule), model.estimates.presence(rule)));
    let size = model.estimates.size(rules[0].head.predicate());
    let mut so_far = stored.map_or(0.0, |stored| model.estimates.expected_size(stored));
    let mut total = 0.0;
    for (output, presence) in outputs.sorted_by(|a, b| a.0.total_cmp(&b.0)) {
        total += INDEX_TUPLE * so_far.min(size) * presence;
        so_far += output;
    }
    total
}

fn storage(CostModel { estimates, .. }: &CostModel, predicate: Predicate) -> f64 {
    let keys = match predicate.arity {
        0 | 1 => 0.0,
        _ => estimates.distinct(Index { predicate, argument: 0 }),
    };
    let tuple = DERIVED_TUPLE + DERIVED_ARGUMENT * predicate.arity.max(2) as f64;
    tuple * estimates.size(predicate) + INDEX_VALUE * keys
}
