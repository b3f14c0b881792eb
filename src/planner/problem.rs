//! A planning problem, its solutions and their costs.

use std::{
    collections::{BTreeMap, BTreeSet, btree_map::Entry},
    ops::Range,
    sync::Arc,
};

use itertools::Itertools;
use owlplan_datalog::{
    AtomSet, CostModel, Database, Dependencies, Estimates, Index, Program, Rule, Shape,
};
use rustc_hash::FxHashSet;

use super::{Cost, Hints, Strategy, heuristic, solve};
use crate::Error;

/// clasp's weights have 32 bits.
const MAX_WEIGHT: f64 = 1e9;

/// What the costs of one program come from.
pub struct Unit {
    /// The sizes on the sample itself.
    pub estimates: Estimates,
    /// The engine's costs, on the sample grown to a large database.
    pub model: CostModel,
    /// The bytes in one unit of the `engine` cost.
    bytes: f64,
    pub(super) index_costs: BTreeMap<Index, i64>,
    pub(super) index_memory: BTreeMap<Index, i64>,
    pub(super) keys: BTreeSet<Index>,
}

impl Unit {
    /// The size to which a sample is grown for the engine's costs.
    pub const LARGE: f64 = 2e6;

    fn new(program: &Program, database: &Database, hints: &Hints) -> Self {
        let (estimates, model) = (
            Estimates::of(program, database),
            CostModel::new(program, &database.grown_to(Self::LARGE)),
        );
        let facts: f64 = database.relations.values().map(|relation| relation.size).sum();
        let (index_costs, index_memory, keys) = Default::default();
        let mut unit = Self {
            estimates,
            model,
            bytes: 1024.0 * (facts / Self::LARGE).max(1.0),
            index_costs,
            index_memory,
            keys,
        };
        let derived: FxHashSet<_> =
            program.rules.iter().map(|rule| rule.head.predicate()).collect();
        for predicate in program.predicates() {
            for index in (0..predicate.arity).map(|argument| Index { predicate, argument }) {
                // An entry for each tuple, and a bucket for each value.
                let entries = (unit.estimates.size(predicate) + unit.estimates.distinct(index))
                    .min(MAX_WEIGHT)
                    .ceil() as i64;
                let hinted = hints.index_cost(index);
                unit.index_costs.insert(index, hinted.unwrap_or(entries));
                unit.index_memory
                    .insert(index, hinted.unwrap_or(unit.weigh(unit.model.index(index))));
                let stored =
                    database.relations.get(&predicate).filter(|_| !derived.contains(&predicate));
                if predicate.arity == 1
                    || stored.is_some_and(|relation| relation.keys[index.argument])
                    || database.declared_keys.contains(&index)
                    || hints.is_key(index)
                {
                    unit.keys.insert(index);
                }
            }
        }
        unit
    }

    /// Bytes as a weight of the `engine` cost.
    pub(super) fn weigh(&self, bytes: f64) -> i64 {
        (bytes / self.bytes).min(MAX_WEIGHT / 8.0).round() as i64
    }
}

/// One rule with a body.
pub(super) struct Task<'a> {
    pub rule: &'a Rule,
    pub unit: Arc<Unit>,
    pub shape: Shape,
    /// Its atoms as the encoding names them.
    pub names: Vec<String>,
    /// The position, from 0, that each atom must have.
    pub fixed: Vec<Option<usize>>,
    pub recursive: Vec<bool>,
    pub largest_arity: usize,
    /// An admissible order.
    pub feasible: Vec<usize>,
    pub note: Option<String>,
}

pub(super) struct Problem<'a> {
    pub tasks: Vec<Task<'a>>,
    /// The tasks of each program.
    programs: Vec<(Arc<Unit>, Range<usize>)>,
    pub costs: Vec<Cost>,
    pub index_costs: BTreeMap<Index, i64>,
    pub index_memory: BTreeMap<Index, i64>,
    pub keys: BTreeSet<Index>,
    pub fixed: BTreeSet<Index>,
    /// The user's own rules and weak constraints.
    pub custom: &'a str,
}

#[derive(Clone)]
pub(super) struct Solution {
    pub orders: Vec<Vec<usize>>,
    pub schema: BTreeSet<Index>,
    pub optimal: bool,
}

/// The plan of one program.
pub struct Plan {
    /// The rules that have a body, each in planned order.
    pub rules: Vec<Rule>,
    /// The indices that they use, and the fixed ones.
    pub schema: BTreeSet<Index>,
    /// The strategy's functions, with their values.
    pub costs: Vec<(Cost, i64)>,
    /// Their values for the order that the rules came in.
    pub written_costs: Vec<i64>,
    /// Whether that order is admissible.
    pub written_admissible: bool,
    /// Whether no plan is better.
    pub optimal: bool,
    /// By rule, where a magic atom could not go last.
    pub notes: Vec<Option<String>>,
    /// What the costs come from.
    pub unit: Arc<Unit>,
    /// The encoding's input, if it was asked for.
    pub facts: Option<String>,
    pub(super) fixed_indices: BTreeSet<Index>,
    /// By rule, each fixed atom as written, with its position from 0.
    pub(super) fixed_positions: Vec<Vec<(owlplan_datalog::Atom, usize)>>,
}

impl Task<'_> {
    /// Whether `next` may follow `placed`, as far as the fixed positions go.
    pub fn allows(&self, placed: AtomSet, next: usize) -> bool {
        let position = placed.count_ones() as usize;
        self.fixed[next]
            .map_or_else(|| !self.fixed.contains(&Some(position)), |fixed| fixed == position)
    }

    /// Each atom of `order`, with the set of those before it.
    pub fn steps(order: &[usize]) -> impl Iterator<Item = (AtomSet, usize)> {
        order
            .iter()
            .scan(0, |placed, &next| Some((std::mem::replace(placed, *placed | 1 << next), next)))
    }

    /// The indices of which the schema needs one for this step. The first atom of a component has none.
    pub fn usable(&self, placed: AtomSet, next: usize) -> Vec<Index> {
        let bound =
            self.shape.bound(placed, next).filter(|_| !self.shape.starts_component(placed, next));
        bound.map(|argument| self.rule.body[next].index(argument)).collect()
    }

    /// The index that the engine builds for this step.
    pub fn builds(&self, placed: AtomSet, next: usize) -> Option<Index> {
        self.unit.model.step(self.rule, &self.shape, placed, next).index
    }

    /// What this step adds to a cost function, apart from indices.
    pub fn step_cost(&self, cost: Cost, placed: AtomSet, next: usize) -> i64 {
        let position = i64::from(placed.count_ones()) + 1;
        match cost {
            Cost::W1 | Cost::W3 => 0,
            Cost::W2 => i64::from(self.recursive[next]) * position,
            Cost::W4 => {
                (self.largest_arity + self.shape.bound(placed, next).count()
                    - self.rule.body[next].terms.len()) as i64
                    * position
            }
            Cost::Engine => {
                self.unit.weigh(self.unit.model.step(self.rule, &self.shape, placed, next).work)
            }
        }
    }
}

impl<'a> Problem<'a> {
    pub fn new(
        programs: &[(&str, &'a Program, &Database)],
        strategy: &Strategy,
        hints: &'a Hints,
    ) -> Result<Self, Error> {
        let (tasks, index_costs, index_memory, keys, fixed) = Default::default();
        let mut problem = Self {
            tasks,
            programs: Vec::new(),
            costs: strategy.costs(),
            index_costs,
            index_memory,
            keys,
            fixed,
            custom: hints.custom(),
        };
        for &(name, program, database) in programs {
            let unit = Arc::new(Unit::new(program, database, hints));
            // Where programs share a schema, the first one to have a predicate sets its costs.
            for (&index, &cost) in &unit.index_costs {
                if let Entry::Vacant(entry) = problem.index_costs.entry(index) {
                    entry.insert(cost);
                    problem.index_memory.insert(index, unit.index_memory[&index]);
                    problem.keys.extend(unit.keys.get(&index));
                    problem.fixed.extend(hints.is_fixed(index).then_some(index));
                }
            }
            let rules = || program.rules.iter().filter(|rule| !rule.is_fact());
            let largest_arity =
                rules().flat_map(Rule::atoms).map(|atom| atom.terms.len()).max().unwrap_or(0);
            let (dependencies, start) = (Dependencies::of(rules()), problem.tasks.len());
            for (number, rule) in rules().enumerate() {
                let names = super::facts::atom_names(rule);
                let mut task = Task {
                    rule,
                    unit: unit.clone(),
                    shape: Shape::of(&rule.body),
                    fixed: hints.positions(number, &names)?,
                    names,
                    recursive: rule
                        .body
                        .iter()
                        .map(|atom| dependencies.is_recursive(atom.predicate()))
                        .collect(),
                    largest_arity,
                    feasible: Vec::new(),
                    note: None,
                };
                task.feasible =
                    feasible(&task).ok_or_else(|| hints.infeasible(name, number, rule))?;
                let magic =
                    rule.body.iter().position(|atom| program.magic.contains(&atom.predicate()));
                if let Some(magic) =
                    magic.filter(|&at| *strategy == Strategy::Sigma1 && task.fixed[at].is_none())
                {
                    fix_late(&mut task, magic);
                }
                problem.tasks.push(task);
            }
            problem.programs.push((unit, start..problem.tasks.len()));
        }
        Ok(problem)
    }

    /// What an index of the schema adds to a cost function.
    pub fn index_cost(&self, cost: Cost, index: Index) -> i64 {
        match cost {
            Cost::W1 => self.index_costs[&index],
            Cost::W3 => i64::from(!self.keys.contains(&index)),
            _ => 0,
        }
    }

    /// The strategy's costs of some tasks with their orders, and a schema.
    pub fn cost<'o>(
        &self,
        orders: impl Iterator<Item = (usize, &'o [usize])> + Clone,
        schema: &BTreeSet<Index>,
    ) -> Vec<i64> {
        let steps = || {
            orders.clone().flat_map(|(task, order)| {
                Task::steps(order).map(move |(placed, next)| (&self.tasks[task], placed, next))
            })
        };
        let total = |&cost: &Cost| {
            let built = steps()
                .filter(|_| cost == Cost::Engine)
                .filter_map(|(task, placed, next)| task.builds(placed, next))
                .unique();
            steps().map(|(task, placed, next)| task.step_cost(cost, placed, next)).sum::<i64>()
                + schema.iter().map(|&index| self.index_cost(cost, index)).sum::<i64>()
                + built.map(|index| self.index_memory[&index]).sum::<i64>()
        };
        self.costs.iter().map(total).collect()
    }

    /// Splits a solution into the plans of the programs.
    pub fn plans(mut self, solution: &Solution) -> Vec<Plan> {
        let (programs, fixed) = (std::mem::take(&mut self.programs), self.fixed.clone());
        let plan = |(unit, range): (Arc<Unit>, Range<usize>)| {
            // Each plan reports its costs in its own program's terms.
            self.fixed = fixed
                .iter()
                .copied()
                .filter(|index| unit.index_costs.contains_key(index))
                .collect();
            (self.index_costs, self.index_memory, self.keys) =
                (unit.index_costs.clone(), unit.index_memory.clone(), unit.keys.clone());
            let tasks = &self.tasks[range.clone()];
            let planned = range.clone().map(|task| (task, &solution.orders[task][..]));
            let schema = heuristic::trim(&self, planned.clone(), &solution.schema);
            let as_written =
                tasks.iter().map(|task| (0..task.names.len()).collect_vec()).collect_vec();
            let written = range.clone().zip(as_written.iter().map(Vec::as_slice));
            let admissible = |(task, order): (&Task<'_>, &Vec<usize>)| {
                Task::steps(order).all(|(placed, next)| {
                    task.shape.admissible(placed) >> next & 1 == 1 && task.allows(placed, next)
                })
            };
            let reorder = |(task, order): (usize, &[usize])| {
                let rule = self.tasks[task].rule;
                Rule {
                    body: order.iter().map(|&at| rule.body[at].clone()).collect(),
                    ..rule.clone()
                }
            };
            Plan {
                rules: planned.clone().map(reorder).collect(),
                costs: self.costs.iter().copied().zip(self.cost(planned, &schema)).collect(),
                written_costs: self.cost(written.clone(), &heuristic::schema(&self, written)),
                written_admissible: tasks.iter().zip(&as_written).all(admissible),
                schema,
                optimal: solution.optimal,
                notes: tasks.iter().map(|task| task.note.clone()).collect(),
                unit,
                facts: None,
                fixed_indices: self.fixed.clone(),
                fixed_positions: tasks
                    .iter()
                    .map(|task| {
                        task.rule
                            .body
                            .iter()
                            .cloned()
                            .zip(&task.fixed)
                            .filter_map(|(atom, at)| Some((atom, (*at)?)))
                            .collect()
                    })
                    .collect(),
            }
        };
        programs.into_iter().map(plan).collect()
    }
}

/// An order that keeps the fixed positions. A schema can always be found for it.
fn feasible(task: &Task<'_>) -> Option<Vec<usize>> {
    // With this width the search is exhaustive up to ten atoms.
    let width = if task.fixed.iter().any(Option::is_some) { 252 } else { 1 };
    let found = task.shape.search(width, |placed, next| task.allows(placed, next).then_some(0.0));
    found
        .map(|(order, _)| order)
        .or_else(|| (task.names.len() > 10).then(|| solve::any_order(task))?)
}

fn fix_late(task: &mut Task<'_>, magic: usize) {
    let last = task.names.len() - 1;
    for position in
        (0..=last).rev().filter(|&position| !task.fixed.contains(&Some(position))).collect_vec()
    {
        task.fixed[magic] = Some(position);
        if let Some(order) = feasible(task) {
            task.feasible = order;
            task.note = (position < last).then(|| {
                format!(
                    "the magic atom {} is at position {}, the latest that is admissible",
                    task.names[magic],
                    position + 1
                )
            });
            return;
        }
    }
    task.fixed[magic] = None;
}
