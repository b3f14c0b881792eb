//! The plan of one program, as a part of a solution.

use std::{collections::BTreeSet, ops::Range, sync::Arc};

use itertools::Itertools;
use owlplan_datalog::{Atom, Index, Literal, Program, Rule};

use crate::{
    Cost, Unit, heuristic,
    problem::{Problem, Solution},
    task::Task,
};

/// The plan of one program.
pub struct Plan {
    /// The rules that have a body, each in planned order.
    pub rules: Vec<Rule>,
    /// The indices that they use, and the fixed ones.
    pub schema: BTreeSet<Index>,
    /// For each rule and each positive atom, the argument whose index serves it.
    pub uses: Vec<Vec<Option<usize>>>,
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
    /// Whether the schema is the one that the native engine's model chose.
    pub(crate) engine_picks_indices: bool,
    /// The indices that a budget had no room for.
    pub(crate) forgone: BTreeSet<Index>,
    pub(crate) fixed_indices: BTreeSet<Index>,
    /// By rule, each fixed atom as written, with its position from 0.
    pub(crate) fixed_positions: Vec<Vec<(Atom, usize)>>,
}

impl Plan {
    /// For each literal of one of its rules, the estimated matches of the body up to there.
    pub fn estimates(&self, rule: &Rule) -> Vec<u64> {
        let (estimates, mut atoms) = (&self.unit.estimates, 0);
        let rows = |literal: &Literal<'_>| {
            atoms += usize::from(matches!(literal, Literal::Positive(_)));
            (estimates.rows(&rule.body, (1 << atoms) - 1) * estimates.presence(rule)).round() as u64
        };
        rule.literals().iter().map(rows).collect()
    }

    /// The rules of `program`, which this is the plan of, each with the arguments whose indices it uses:
    /// the facts, the planned rules, and then those whose order is left to the engine.
    pub fn all_rules(&self, program: &Program) -> (Vec<Rule>, Vec<Vec<Option<usize>>>) {
        let as_written = |are_facts: bool| {
            let rules = program
                .rules
                .iter()
                .filter(move |it| !it.is_planned() && it.is_fact() == are_facts);
            rules.map(|rule| (rule.clone(), vec![None; rule.body.len()]))
        };
        let planned = self.rules.iter().cloned().zip(self.uses.iter().cloned());
        as_written(true).chain(planned).chain(as_written(false)).unzip()
    }
}

impl Problem<'_> {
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
            let schema = match self.engine_picks_indices() {
                true => self.engine_schema(planned.clone()),
                false => heuristic::trim(&self, planned.clone(), &solution.schema),
            };
            let uses = |(task, order): (usize, &[usize])| {
                let task = &self.tasks[task];
                let serving = |(placed, next)| match self.engine_picks_indices() {
                    true => Vec::from_iter(task.on_engine(placed, next).index),
                    false => task.usable(placed, next),
                };
                let steps = Task::steps(order).map(serving);
                steps.map(|it| Some(it.iter().find(|it| schema.contains(it))?.argument)).collect()
            };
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
                uses: planned.clone().map(uses).collect(),
                costs: self.costs.iter().copied().zip(self.cost(planned, &schema)).collect(),
                written_costs: self.cost(written.clone(), &heuristic::schema(&self, written)),
                written_admissible: tasks.iter().zip(&as_written).all(admissible),
                schema,
                optimal: solution.optimal,
                notes: tasks.iter().map(|task| task.note.clone()).collect(),
                unit,
                facts: None,
                engine_picks_indices: self.engine_picks_indices(),
                forgone: self.forgone.clone(),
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
