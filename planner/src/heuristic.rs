//! A good admissible plan in little time: the fallback for when the solver runs out of it.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{AtomSet, Index};
use owlplan_system::resources::{Resources, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Cost,
    problem::{Problem, Solution},
    task::Task,
};

const BEAM: usize = 24;

/// Orders each rule in turn, with the indices of the rules before it free of charge.
pub(crate) fn solve(problem: &Problem<'_>, resources: &Resources) -> Result<Solution, Stop> {
    let (mut chosen, mut built): (FxHashSet<_>, FxHashSet<_>) =
        (problem.fixed.iter().copied().collect(), FxHashSet::default());
    let mut orders = Vec::new();
    for task in &problem.tasks {
        resources.check()?;
        let new_index = |placed: AtomSet, next| {
            let usable = task.usable(placed, next);
            usable
                .iter()
                .all(|index| !chosen.contains(index))
                .then(|| cheapest(problem, &usable))?
        };
        let found = task.shape.search(BEAM, |placed, next| {
            let index = new_index(placed, next);
            let cost = |&cost: &Cost| {
                let builds = (cost == Cost::Engine)
                    .then(|| task.on_engine(placed, next).index)
                    .flatten()
                    .filter(|index| !built.contains(index));
                task.step_cost(cost, placed, next)
                    + index.map_or(0, |index| problem.index_cost(cost, index))
                    + builds.map_or(0, |index| problem.index_memory[&index])
            };
            // Nearly lexicographic.
            task.allows(placed, next).then(|| {
                problem.costs.iter().map(cost).fold(0.0, |sum, cost| sum * 1e4 + cost as f64)
            })
        });
        let order = found.map_or_else(|| task.feasible.clone(), |(order, _)| order);
        chosen.extend(
            Task::steps(&order).filter_map(|(placed, next)| new_index(placed, next)).collect_vec(),
        );
        built.extend(task.built(&order));
        orders.push(order);
    }
    Ok(Solution {
        schema: schema(problem, orders.iter().map(Vec::as_slice).enumerate()),
        orders,
        optimal: true,
    })
}

/// Of equals, this takes the first argument, as the engine does.
fn cheapest(problem: &Problem<'_>, usable: &[Index]) -> Option<Index> {
    usable.iter().copied().min_by_key(|&index| {
        problem.costs.iter().map(|&cost| problem.index_cost(cost, index)).collect_vec()
    })
}

/// For each atom that needs an index, the ones that would do.
fn needs<'o>(
    problem: &Problem<'_>,
    orders: impl Iterator<Item = (usize, &'o [usize])>,
) -> Vec<Vec<Index>> {
    let steps = orders.flat_map(|(task, order)| {
        Task::steps(order).map(move |(placed, next)| problem.tasks[task].usable(placed, next))
    });
    steps.filter(|usable| !usable.is_empty()).unique().collect()
}

/// A cheap schema for these orders.
pub(crate) fn schema<'o>(
    problem: &Problem<'_>,
    orders: impl Iterator<Item = (usize, &'o [usize])> + Clone,
) -> BTreeSet<Index> {
    let mut schema = problem.fixed.clone();
    for usable in needs(problem, orders.clone()).into_iter().sorted_by_key(Vec::len) {
        if usable.iter().all(|index| !schema.contains(index)) {
            schema.extend(cheapest(problem, &usable));
        }
    }
    trim(problem, orders, &schema)
}

/// The part of `schema` that these orders cannot do without, and the fixed indices.
pub(crate) fn trim<'o>(
    problem: &Problem<'_>,
    orders: impl Iterator<Item = (usize, &'o [usize])>,
    schema: &BTreeSet<Index>,
) -> BTreeSet<Index> {
    let needs = needs(problem, orders);
    let mut users = FxHashMap::<Index, Vec<&Vec<Index>>>::default();
    for usable in &needs {
        usable.iter().for_each(|&index| users.entry(index).or_default().push(usable));
    }
    let mut kept = schema.clone();
    for index in schema.iter().rev().filter(|index| !problem.fixed.contains(index)) {
        let served_otherwise = |usable: &&Vec<Index>| {
            usable.iter().any(|other| other != index && kept.contains(other))
        };
        if users.get(index).into_iter().flatten().all(served_otherwise) {
            kept.remove(index);
        }
    }
    kept
}
