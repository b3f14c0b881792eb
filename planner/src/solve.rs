//! Runs the encoding on each group of rules, and keeps what beats the plan at hand.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use itertools::Itertools;
use owlplan_asp::Symbol;
use owlplan_datalog::Index;

use crate::{
    facts, heuristic, presolve,
    problem::{Problem, Solution},
    task::Task,
    terms::index,
};
use owlplan_asp as asp;

pub(crate) const PLAN: &str = include_str!("../encodings/plan.lp");
pub(crate) const COSTS: &str = include_str!("../encodings/costs.lp");
pub(crate) const ENGINE: &str = include_str!("../encodings/engine.lp");

/// Grounding cannot be interrupted, so a group is tried only if this much for each unit of its
/// weight is left.
const GROUNDING: Duration = Duration::from_micros(20);
/// The encoding has fewer ground rules than this for each unit of weight and each byte of input.
const GROUND_RULES: usize = 20;
/// Core-guided search proves most optima at once, but has little to show if it is stopped.
/// Branch and bound then gets the rest of the time.
const SEARCHES: [&str; 2] = ["--opt-strategy=usc,oll,disjoint,stratify", "--opt-strategy=bb,hier"];

pub(crate) fn improve(
    problem: &mut Problem<'_>,
    solution: &mut Solution,
    deadline: Instant,
) -> Result<(), String> {
    let rest = presolve::settle(problem, solution);
    if !rest.tasks.is_empty() || !problem.custom.is_empty() {
        let memory = problem.index_memory.clone();
        problem.index_memory.extend(rest.built.into_iter().map(|index| (index, 0)));
        search(problem, &rest.tasks, solution, deadline)?;
        problem.index_memory = memory;
    }
    let orders = solution.orders.iter().map(Vec::as_slice).enumerate();
    solution.schema = if problem.prices_schema() {
        heuristic::trim(problem, orders, &solution.schema)
    } else {
        heuristic::schema(problem, orders)
    };
    Ok(())
}

fn search(
    problem: &Problem<'_>,
    tasks: &[usize],
    solution: &mut Solution,
    mut deadline: Instant,
) -> Result<(), String> {
    let groups = problem.groups(tasks);
    for (number, tasks) in groups.iter().enumerate() {
        let share = |end: Instant, parts: u32| {
            Instant::now() + end.saturating_duration_since(Instant::now()) / parts
        };
        let mut end = share(deadline, if number + 1 == groups.len() { 1 } else { 2 });
        let mut proven = false;
        for (search, parts) in SEARCHES.into_iter().zip([2, 1]) {
            if proven || Instant::now() + GROUNDING * problem.weight(tasks) as u32 >= end {
                break;
            }
            let (facts, whole) = facts::of(problem, tasks, &solution.orders);
            if !problem.custom.is_empty() && search == SEARCHES[0] {
                // The user's rules may grow without end only once they meet the problem.
                let limit = asp::MAX_GROUND + GROUND_RULES * (problem.weight(tasks) + facts.len());
                asp::validate(&[PLAN, COSTS, ENGINE, &facts].concat(), limit)
                    .map_err(|message| format!("with the rules in the hints, {message}"))?;
            }
            let optimum = asp::optimise(
                &[PLAN, COSTS, ENGINE, &facts],
                &["--models=0", search],
                share(end, parts),
            )?;
            match optimum.model {
                Some((atoms, cost)) => {
                    adopt(problem, tasks, &atoms, &cost, optimum.proven, solution)?
                }
                None if optimum.proven => {
                    return Err("the rules in the hints leave no admissible plan".into());
                }
                None => {}
            }
            (proven, end, deadline) =
                (optimum.proven, end + optimum.waited, deadline + optimum.waited);
            solution.optimal &= whole;
        }
        solution.optimal &= proven;
    }
    Ok(())
}

fn adopt(
    problem: &Problem<'_>,
    tasks: &[usize],
    atoms: &[Symbol],
    claimed: &[i64],
    proven: bool,
    solution: &mut Solution,
) -> Result<(), String> {
    let model = decode(atoms);
    let orders = tasks.iter().map(|&task| model.order(task, &problem.tasks[task])).collect_vec();
    let schema = model.schema;
    let cost = problem.cost(tasks.iter().copied().zip(orders.iter().map(Vec::as_slice)), &schema);
    let custom = !problem.custom.is_empty();
    if !custom && cost != claimed {
        return Err(format!(
            "the solver's cost {claimed:?} is not the plan's cost {cost:?}, which is a fault in owlplan"
        ));
    }
    let own: BTreeSet<_> = tasks
        .iter()
        .flat_map(|&task| problem.tasks[task].indexable())
        .chain(schema.iter().copied())
        .collect();
    let before = problem.cost(
        tasks.iter().map(|&task| (task, &solution.orders[task][..])),
        &(&solution.schema & &own),
    );
    if proven || custom || cost < before {
        tasks.iter().zip(orders).for_each(|(&task, order)| solution.orders[task] = order);
        solution.schema.retain(|index| !own.contains(index) || problem.fixed.contains(index));
        solution.schema.extend(schema);
    }
    Ok(())
}

/// Any admissible order of one rule, however long that takes to find.
pub(crate) fn any_order(task: &Task<'_>) -> Option<Vec<usize>> {
    let mut input = String::new();
    facts::rule(&mut input, 0, task);
    let optimum =
        asp::optimise(&[PLAN, &input], &["--models=1"], Instant::now() + Duration::from_secs(3600))
            .ok()?;
    Some(decode(&optimum.model?.0).order(0, task))
}

/// The shown atoms of a model.
#[derive(Default)]
pub(crate) struct Model {
    /// The rule, the position and the atom of each `pos`.
    positions: BTreeSet<(usize, i32, &'static str)>,
    schema: BTreeSet<Index>,
    pub forgone: BTreeSet<Index>,
}

impl Model {
    /// The order of the task with this number.
    pub fn order(&self, number: usize, task: &Task<'_>) -> Vec<usize> {
        let own = self.positions.range((number, 0, "")..(number + 1, 0, ""));
        own.filter_map(|&(.., name)| task.names.iter().position(|other| other == name)).collect()
    }
}

pub(crate) fn decode(atoms: &[Symbol]) -> Model {
    let mut model = Model::default();
    for atom in atoms {
        match (atom.name(), &atom.arguments().unwrap_or_default()[..]) {
            (Ok("pos"), [atom, rule, position])
                if let (Ok(atom), Ok(rule), Ok(position)) =
                    (atom.string(), rule.number(), position.number()) =>
            {
                model.positions.insert((rule as usize, position, atom));
            }
            (Ok("setIndex"), [predicate, argument]) => {
                model.schema.extend(index(predicate, argument))
            }
            (Ok("forgone"), [predicate, argument]) => {
                model.forgone.extend(index(predicate, argument))
            }
            _ => {}
        }
    }
    model
}
