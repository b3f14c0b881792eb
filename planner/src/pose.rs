//! States the problem of some programs, with one admissible order for each rule.

use std::{
    cell::{OnceCell, RefCell},
    collections::{BTreeMap, BTreeSet, btree_map::Entry},
    sync::Arc,
};

use itertools::Itertools;
use owlplan_datalog::{Database, Dependencies, Program, Rule, Shape, Target};

use crate::{Hints, Strategy, Unit, problem::Problem, solve, task::Task, terms};
use owlplan_input::Diagnostic;

impl<'a> Problem<'a> {
    pub fn new(
        programs: &[(&str, &'a Program, &Database)],
        strategy: &Strategy,
        hints: &'a Hints,
        target: Target,
    ) -> Result<Self, Diagnostic> {
        let mut problem = Self {
            tasks: Vec::new(),
            programs: Vec::new(),
            costs: strategy.costs(),
            target,
            index_costs: BTreeMap::new(),
            index_memory: BTreeMap::new(),
            keys: BTreeSet::new(),
            fixed: BTreeSet::new(),
            forgone: BTreeSet::new(),
            custom: hints.custom(),
        };
        for (&(name, program, _), unit) in
            programs.iter().zip(Unit::of_all(programs, hints, target))
        {
            let unit = Arc::new(unit);
            // Where programs share a schema, the first one to have a predicate sets its costs.
            for (&index, &cost) in &unit.index_costs {
                if let Entry::Vacant(entry) = problem.index_costs.entry(index) {
                    entry.insert(cost);
                    problem.index_memory.insert(index, unit.index_memory[&index]);
                    problem.keys.extend(unit.keys.get(&index));
                    problem.fixed.extend(hints.is_fixed(index).then_some(index));
                }
            }
            let rules = || program.rules.iter().filter(|rule| rule.is_planned());
            let largest_arity =
                rules().flat_map(Rule::atoms).map(|atom| atom.terms.len()).max().unwrap_or(0);
            let (dependencies, start) = (Dependencies::of(rules()), problem.tasks.len());
            for (number, rule) in rules().enumerate() {
                let names = terms::atom_names(rule);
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
                    listed: OnceCell::new(),
                    figures: Default::default(),
                    known: RefCell::default(),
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
}

/// An order that keeps the fixed positions. A schema can always be found for it.
fn feasible(task: &Task<'_>) -> Option<Vec<usize>> {
    /// Ten atoms have at most this many subsets of one size, so the search is exhaustive up to ten.
    const WIDE: usize = 252;
    const EXHAUSTIVE_ATOMS: usize = 10;
    let width = if task.fixed.iter().any(Option::is_some) { WIDE } else { 1 };
    let found = task.shape.search(width, |placed, next| task.allows(placed, next).then_some(0.0));
    found
        .map(|(order, _)| order)
        .or_else(|| (task.names.len() > EXHAUSTIVE_ATOMS).then(|| solve::any_order(task))?)
}

/// Fixes a magic atom at the latest position that is admissible.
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
