//! A planning problem, its solutions and their costs.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::Arc,
};

use itertools::Itertools;
use owlplan_datalog::{Index, Target};

use crate::{Cost, Unit, task::Task};

pub(crate) struct Problem<'a> {
    pub tasks: Vec<Task<'a>>,
    /// The tasks of each program.
    pub programs: Vec<(Arc<Unit>, Range<usize>)>,
    pub costs: Vec<Cost>,
    pub target: Target,
    pub index_costs: BTreeMap<Index, i64>,
    pub index_memory: BTreeMap<Index, i64>,
    pub keys: BTreeSet<Index>,
    pub fixed: BTreeSet<Index>,
    /// The indices that a budget has no room for. The atoms that would use one scan instead.
    pub forgone: BTreeSet<Index>,
    /// The user's own rules and weak constraints.
    pub custom: &'a str,
}

#[derive(Clone)]
pub(crate) struct Solution {
    pub orders: Vec<Vec<usize>>,
    pub schema: BTreeSet<Index>,
    pub optimal: bool,
}

impl Problem<'_> {
    /// Whether the costs depend on the schema, and not only on the orders.
    pub fn prices_schema(&self) -> bool {
        !self.custom.is_empty() || self.costs.iter().any(|cost| matches!(cost, Cost::W1 | Cost::W3))
    }

    /// Whether the schema is the indices that the native engine's model chooses for each step. That
    /// includes those for constants in first atoms, which the paper's schemas leave out.
    pub fn engine_picks_indices(&self) -> bool {
        self.target != Target::Idlv && self.costs.contains(&Cost::Engine) && !self.prices_schema()
    }

    /// That schema, for some tasks with their orders.
    pub fn engine_schema<'o>(
        &self,
        orders: impl Iterator<Item = (usize, &'o [usize])>,
    ) -> BTreeSet<Index> {
        let built = orders.flat_map(|(task, order)| self.tasks[task].built(order));
        built
            .filter(|index| !self.forgone.contains(index))
            .chain(self.fixed.iter().copied())
            .collect()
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
            let built = orders
                .clone()
                .filter(|_| cost == Cost::Engine)
                .flat_map(|(task, order)| self.tasks[task].built(order))
                .filter(|index| !self.forgone.contains(index))
                .unique();
            let scans = steps().filter(|_| cost == Cost::Engine).map(|(task, placed, next)| {
                let step = task.on_engine(placed, next);
                let scans = step.index.is_some_and(|index| self.forgone.contains(&index));
                task.unit.scan_weight(step).filter(|_| scans).unwrap_or(0)
            });
            steps().map(|(task, placed, next)| task.step_cost(cost, placed, next)).sum::<i64>()
                + schema.iter().map(|&index| self.index_cost(cost, index)).sum::<i64>()
                + built.map(|index| self.index_memory[&index]).sum::<i64>()
                + scans.sum::<i64>()
        };
        self.costs.iter().map(total).collect()
    }
}
