//! What an engine spends on a program, estimated from the sizes of its relations.

mod body;
mod idlv;
mod native;
mod spark;

use std::collections::BTreeMap;

use owlplan_system::resources::Resources;
use rustc_hash::FxHashSet;

use self::body::Body;
use crate::{AtomSet, Database, Estimates, Index, Predicate, Program, Rule, Shape};

pub use self::body::Figures;

/// How often a recursive rule is taken to run. Atoms before its recursive one are read each time.
const RECURSION_ROUNDS: f64 = 32.0;
/// The width of the search for each rule's order.
const BEAM: usize = 8;
/// A body of so many atoms is ordered in less time than it is worth looking at the resources for.
const SHORT: usize = 3;

/// The engine that costs are reckoned for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// I-DLV, whose costs are bytes.
    #[default]
    Idlv,
    /// owlplan's own engine, whose costs are nanoseconds.
    Native,
    /// Spark, whose costs are nanoseconds too.
    Spark,
}

impl Target {
    /// The sizes that its costs are reckoned from. I-DLV's figures were fitted without pools.
    pub fn estimates(self, program: &Program, database: &Database) -> Estimates {
        match self {
            Self::Idlv => Estimates::of(program, database),
            Self::Native | Self::Spark => Estimates::with_pools(program, database),
        }
    }
}

/// What one atom costs at one place in a body.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The cost that no other rule shares.
    pub work: f64,
    /// The index that the engine builds for it, and that other rules can use.
    pub index: Option<Index>,
    /// Whether any index that an atom before it has built on the relation serves instead.
    pub may_reuse: bool,
    /// What it costs without that index, if the engine can scan the relation instead.
    pub scanning_work: Option<f64>,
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

/// The costs of one program on one database and one engine.
pub struct CostModel {
    /// The sizes that the costs come from.
    pub estimates: Estimates,
    target: Target,
    derived: FxHashSet<Predicate>,
    extra_costs: BTreeMap<Predicate, [f64; 2]>,
}

impl CostModel {
    /// The model of `program` on `database`.
    pub fn new(program: &Program, database: &Database, target: Target) -> Self {
        Self {
            estimates: target.estimates(program, database),
            target,
            derived: program.derived(),
            extra_costs: database.extra_costs.clone(),
        }
    }

    /// The cost of an index.
    pub fn index(&self, index: Index) -> f64 {
        match self.target {
            Target::Idlv => idlv::index(self, index),
            Target::Native => native::index(self, index),
            Target::Spark => 0.0,
        }
    }

    /// The cost of atom number `next` after the atoms `placed`.
    pub fn step(
        &self,
        rule: &Rule,
        shape: &Shape,
        figures: &Figures,
        placed: AtomSet,
        next: usize,
    ) -> Step {
        let body = &Body::new(self, rule, shape, figures);
        match self.target {
            Target::Idlv => idlv::step(body, placed, next),
            Target::Native => native::step(body, placed, next),
            Target::Spark => spark::step(body, placed, next),
        }
    }

    /// The cost of the whole program, with a cheap order for each rule.
    pub fn total(&self, program: &Program) -> f64 {
        self.cheap_orders(program, &Resources::default()).1
    }

    /// A cheap order for each rule, and the cost of the whole program with those. The search sees
    /// sets of atoms and not their order, so it counts on no [`Step::may_reuse`]. Once `resources` stops,
    /// the orders stay as they are and the cost is infinite.
    pub(crate) fn cheap_orders(
        &self,
        program: &Program,
        resources: &Resources,
    ) -> (Vec<Vec<usize>>, f64) {
        let (mut built, mut orders, mut total) = (FxHashSet::default(), Vec::new(), 0.0);
        for rule in &program.rules {
            if rule.body.len() > SHORT && resources.has_stopped() {
                let as_written = program.rules.iter().map(|rule| (0..rule.body.len()).collect());
                return (as_written.collect(), f64::INFINITY);
            }
            let (shape, figures) = (Shape::of(&rule.body), self.figures(rule));
            let body = &Body::new(self, rule, &shape, &figures);
            let step = |placed, next| match self.target {
                Target::Idlv => idlv::scanning_step(body, placed, next),
                Target::Native => native::step(body, placed, next),
                Target::Spark => spark::step(body, placed, next),
            };
            let with_new_index = |placed, next| {
                let Step { work, index, .. } = step(placed, next);
                Some(work + index.filter(|it| !built.contains(it)).map_or(0.0, |it| self.index(it)))
            };
            let found = shape.search(BEAM, with_new_index);
            let (order, joins) = found.expect("every body has an admissible order");
            let mut placed = 0;
            for &next in &order {
                built.extend(step(placed, next).index);
                placed |= 1 << next;
            }
            total += match self.target {
                Target::Idlv => idlv::rule(body, joins),
                Target::Native => native::rule(body, joins),
                Target::Spark => spark::rule(body, joins),
            };
            orders.push(order);
        }
        let total = match self.target {
            Target::Idlv => idlv::with_storage(self, program, total),
            Target::Native => total + native::storage(self, program),
            Target::Spark => total + spark::storage(self, program),
        };
        (orders, total)
    }

    /// How many tuples a rule is expected to derive, with repeats.
    pub(crate) fn output(&self, rule: &Rule) -> f64 {
        self.estimates.rows(&rule.body, (1 << rule.body.len()) - 1) * self.estimates.presence(rule)
    }
}
