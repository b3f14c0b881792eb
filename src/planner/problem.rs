//! A planning problem, its solutions and their costs.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::Arc,
};

use itertools::Itertools;
use owlplan_datalog::Index;

use super::{Cost, Unit, task::Task};

pub(super) struct Problem<'a> {
    pub tasks: Vec<Task<'a>>,
    /// The tasks of each program.
    pub programs: Vec<(Arc<Unit>, Range<usize>)>,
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

impl Problem<'_> {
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
                .unique();
            steps().map(|(task, placed, next)| task.step_cost(cost, placed, next)).sum::<i64>()
                + schema.iter().map(|&index| self.index_cost(cost, index)).sum::<i64>()
                + built.map(|index| self.index_memory[&index]).sum::<i64>()
        };
        self.costs.iter().map(total).collect()
    }
}
