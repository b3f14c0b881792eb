//! What I-DLV 1.1.0 allocates and scans, in bytes. Time counts too, at 30 bytes a microsecond.
//!
//! `docs/engine.md` has the measurements behind each figure.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{ANSWER, Atom, AtomSet, Database, Estimates, Index, Predicate, Program, Rule, Shape};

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
/// How often a recursive rule is taken to run. Atoms before its recursive one are read each time.
const RECURSION_ROUNDS: f64 = 32.0;
/// The width of the search for each rule's order.
const BEAM: usize = 8;

/// What one atom costs at one place in a body.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The cost that no other rule shares.
    pub work: f64,
    /// The index that the engine builds for it, and that other rules can use.
    pub index: Option<Index>,
    /// Whether any index that an atom before it has built on the relation serves instead.
    pub may_reuse: bool,
}

impl Step {
    /// The indices that one rule builds when it takes these steps in turn.
    pub fn built(steps: impl IntoIterator<Item = Self>) -> Vec<Index> {
        let mut built: Vec<Index> = Vec::new();
        for step in steps {
            let is_served = |index: &Index| {
                step.may_reuse && built.iter().any(|other| other.predicate == index.predicate)
            };
            built.extend(step.index.filter(|index| !is_served(index)));
        }
        built
    }
}

/// The costs of one program on one database.
pub struct CostModel {
    /// The sizes that the costs come from.
    pub estimates: Estimates,
    derived: FxHashSet<Predicate>,
}

impl CostModel {
    /// The model of `program` on `database`.
    pub fn new(program: &Program, database: &Database) -> Self {
        Self { estimates: Estimates::of(program, database), derived: program.derived() }
    }

    /// The cost of building an index.
    pub fn index(&self, index: Index) -> f64 {
        let buckets = if index.predicate.arity == 1 { 0.0 } else { self.estimates.distinct(index) };
        INDEX_VALUE * buckets + INDEX_TUPLE * self.estimates.size(index.predicate)
    }

    /// The index that the engine builds for atom number `next` after the atoms `placed`. That is on
    /// its first bound argument, even if all are bound, unless the relation's own map serves.
    pub fn index_for(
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

    /// The cost of atom number `next` after the atoms `placed`.
    pub fn step(&self, rule: &Rule, shape: &Shape, placed: AtomSet, next: usize) -> Step {
        let index = self.index_for(rule, shape, placed, next);
        let (work, index) = self.step_through(rule, placed, next, index);
        let repeats_relation = Shape::members(placed)
            .any(|before| rule.body[before].predicate() == rule.body[next].predicate());
        Step { work, index, may_reuse: repeats_relation && shape.is_fully_bound(placed, next) }
    }

    /// As [`Self::step`], where a first atom with a constant may be scanned instead.
    pub(crate) fn scanning_step(
        &self,
        rule: &Rule,
        shape: &Shape,
        placed: AtomSet,
        next: usize,
    ) -> Step {
        let step = self.step(rule, shape, placed, next);
        if placed != 0 || step.index.is_none() {
            return step;
        }
        let tuples = self.estimates.size(rule.body[next].predicate());
        let scan =
            2.0 * VISIT * tuples * self.repeats(rule, 1 << next) * self.estimates.presence(rule);
        Step { work: self.step_through(rule, placed, next, None).0 + scan, index: None, ..step }
    }

    /// The work of a step that probes `index`, and the index if other rules can share it.
    fn step_through(
        &self,
        rule: &Rule,
        placed: AtomSet,
        next: usize,
        index: Option<Index>,
    ) -> (f64, Option<Index>) {
        let visits =
            |atoms| VISIT * self.estimates.rows(&rule.body, atoms) * self.repeats(rule, atoms);
        let work = visits(placed) + visits(placed | 1 << next);
        // An index on a derived relation is built anew for each rule, and that of a rule which may
        // never run is not there for others to share.
        let presence = self.estimates.presence(rule);
        match index {
            Some(index) if presence < 1.0 || self.derived.contains(&index.predicate) => {
                (presence * (work + self.index(index)), None)
            }
            _ => (presence * work, index),
        }
    }

    /// How many tuples a rule is expected to derive, with repeats.
    pub(crate) fn output(&self, rule: &Rule) -> f64 {
        self.estimates.rows(&rule.body, (1 << rule.body.len()) - 1) * self.estimates.presence(rule)
    }

    /// Each rule with a unary head gets a new hash set of the tuples so far. The rules run from the
    /// least output to the most, after the `stored` tuples if the predicate is derived in place.
    fn rehashing(&self, rules: &[&Rule], stored: Option<Predicate>) -> f64 {
        let copies =
            |rule: &Rule| stored.is_some() && rule.single_atom().map(Atom::predicate) == stored;
        let outputs = rules
            .iter()
            .filter(|rule| !copies(rule))
            .map(|rule| (self.output(rule), self.estimates.presence(rule)));
        let size = self.estimates.size(rules[0].head.predicate());
        let mut so_far = stored.map_or(0.0, |stored| self.estimates.expected_size(stored));
        let mut total = 0.0;
        for (output, presence) in outputs.sorted_by(|a, b| a.0.total_cmp(&b.0)) {
            total += INDEX_TUPLE * so_far.min(size) * presence;
            so_far += output;
        }
        total
    }

    /// How often the matches of a prefix of the body are enumerated.
    fn repeats(&self, rule: &Rule, atoms: AtomSet) -> f64 {
        let (head, dependencies) = (rule.head.predicate(), &self.estimates.dependencies);
        if !dependencies.is_recursive(head) {
            return 1.0;
        }
        let mut recursive = (0..rule.body.len())
            .filter(|&at| dependencies.on_one_cycle(head, rule.body[at].predicate()))
            .peekable();
        if recursive.peek().is_none() || recursive.any(|at| atoms >> at & 1 == 1) {
            1.0
        } else {
            RECURSION_ROUNDS
        }
    }

    fn storage(&self, predicate: Predicate) -> f64 {
        let keys = match predicate.arity {
            0 | 1 => 0.0,
            _ => self.estimates.distinct(Index { predicate, argument: 0 }),
        };
        let tuple = DERIVED_TUPLE + DERIVED_ARGUMENT * predicate.arity.max(2) as f64;
        tuple * self.estimates.size(predicate) + INDEX_VALUE * keys
    }

    /// A cheap order for each rule, and the cost of the whole program with those. The search sees
    /// sets of atoms and not their order, so it counts on no [`Step::may_reuse`].
    pub(crate) fn total(&self, program: &Program) -> (Vec<Vec<usize>>, f64) {
        let (mut built, mut orders, mut total) = (FxHashSet::default(), Vec::new(), 0.0);
        for rule in &program.rules {
            let shape = Shape::of(&rule.body);
            let (order, cost) = shape
                .search(BEAM, |placed, next| {
                    let step = self.scanning_step(rule, &shape, placed, next);
                    Some(
                        step.work
                            + step
                                .index
                                .filter(|index| !built.contains(index))
                                .map_or(0.0, |index| self.index(index)),
                    )
                })
                .expect("every body has an admissible order");
            let mut placed = 0;
            for &next in &order {
                built.extend(self.scanning_step(rule, &shape, placed, next).index);
                placed |= 1 << next;
            }
            total += RULE + cost + DERIVATION * self.output(rule);
            orders.push(order);
        }
        let in_place: FxHashMap<_, _> = program.mergeable().into_iter().collect();
        for (predicate, rules) in program.definitions() {
            let stored = in_place.get(&predicate).copied();
            // The answers are the same for every equivalent program, so their estimate is only noise.
            total += if predicate.name == ANSWER { 0.0 } else { self.storage(predicate) };
            total += if predicate.arity == 1 { self.rehashing(&rules, stored) } else { 0.0 };
            if let Some(stored) = stored {
                let copy =
                    self.storage(stored) + (DERIVATION + VISIT) * self.estimates.size(stored);
                total -= copy - self.index(Index { predicate: stored, argument: 0 });
            }
        }
        (orders, total)
    }
}
