//! Keeps the indices of a batch within a number of bytes, and the batch as quick as that allows.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
    time::{Duration, Instant},
};

use itertools::Itertools;
use owlplan_datalog::Index;
use owlplan_input::Diagnostic;
use owlplan_system::memory::Size;

use crate::{
    facts,
    problem::{Problem, Solution},
    solve::{self, COSTS, ENGINE, PLAN},
    terms::argument,
};

const BUDGET: &str = include_str!("../encodings/budget.lp");
/// A sum in clingo has 32 bits, so bytes are counted in units that keep all the indices below this.
const MAX_SUM: u64 = 1 << 30;
/// Without the least schema there is no plan at all, so its search gets at least this long.
const LEAST_TIME: Duration = Duration::from_secs(30);
/// Branch and bound has a plan to show whenever it is stopped, and core-guided search has none.
const SEARCHES: [&str; 2] = ["--opt-strategy=usc,oll,disjoint,stratify", "--opt-strategy=bb,lin"];

/// How much room the indices of a batch may take in a store.
pub struct IndexBudget {
    /// The room.
    pub limit: Size,
    /// The most bytes that each index can take. One that is not listed takes none.
    pub bytes: BTreeMap<Index, u64>,
}

impl IndexBudget {
    /// The most bytes that some indices can take.
    pub fn bytes_of<'i>(&self, indices: impl IntoIterator<Item = &'i Index>) -> u64 {
        indices.into_iter().unique().filter_map(|index| self.bytes.get(index)).sum()
    }
}

/// The orders of all the rules, and the indices that are done without.
struct Choice {
    orders: Vec<Vec<usize>>,
    forgone: BTreeSet<Index>,
    proven: bool,
}

/// Changes the solution, if its indices do not fit the budget, to the quickest one whose do.
pub(crate) fn fit(
    problem: &mut Problem<'_>,
    solution: &mut Solution,
    budget: &IndexBudget,
    time_limit: Duration,
) -> Result<(), Diagnostic> {
    let failed = |message: String| Diagnostic::new("--index-memory", message);
    if !problem.engine_picks_indices() {
        return Err(failed(
            "it needs the strategy auto, and hints with no rules of their own".into(),
        ));
    }
    let all_tasks = 0..problem.tasks.len();
    let room = |problem: &Problem<'_>, orders: &[Vec<usize>]| {
        budget.bytes_of(&problem.engine_schema(orders.iter().map(Vec::as_slice).enumerate()))
    };
    if room(problem, &solution.orders) <= budget.limit.0 {
        return Ok(());
    }
    let unit = budget.bytes.values().sum::<u64>().div_ceil(MAX_SUM).max(1);
    let (mut input, is_whole) = facts::of(problem, &all_tasks.collect_vec(), &solution.orders);
    input += &facts::scan_costs(problem, &solution.orders);
    for (&index, bytes) in budget.bytes.iter().filter(|it| problem.index_costs.contains_key(it.0)) {
        writeln!(input, "indexBytes({},{}).", argument(index), bytes.div_ceil(unit))
            .expect("a string takes any text");
    }

    // Only the room counts here, so the costs of the steps are left out.
    let untimed = input.replace("priorityCostFunction(5,1).", "followsSteps.");
    let least = search(problem, &untimed, time_limit.max(LEAST_TIME)).map_err(failed)?;
    let least = least.ok_or_else(|| failed("no schema was found in time".into()))?;
    problem.forgone.clone_from(&least.forgone);
    let needed = Size(room(problem, &least.orders));
    if needed > budget.limit {
        let which = if least.proven && is_whole { "the least" } else { "the least that was found" };
        let message = format!("no schema fits in {}; {which} takes {needed}", budget.limit);
        return Err(failed(message).command_hint(format!("give --index-memory {needed} or more")));
    }

    input += &format!("indexBudget({}).", (budget.limit.0 / unit).min(MAX_SUM));
    let quickest = search(problem, &input, time_limit).map_err(failed)?;
    let choice = quickest.unwrap_or(Choice { proven: false, ..least });
    problem.forgone = choice.forgone;
    solution.orders = choice.orders;
    solution.optimal = choice.proven && is_whole;
    Ok(())
}

/// The best choice that is found within `time`.
fn search(problem: &Problem<'_>, input: &str, time: Duration) -> Result<Option<Choice>, String> {
    let mut best = None;
    for search in SEARCHES {
        let deadline = Instant::now() + time / SEARCHES.len() as u32;
        let parts = [PLAN, COSTS, ENGINE, BUDGET, input];
        let optimum = owlplan_asp::optimise(&parts, &["--models=0", search], deadline)?;
        let Some((atoms, cost)) = optimum.model else { continue };
        let model = solve::decode(&atoms);
        let orders =
            problem.tasks.iter().enumerate().map(|(number, task)| model.order(number, task));
        let choice =
            Choice { orders: orders.collect(), forgone: model.forgone, proven: optimum.proven };
        if optimum.proven {
            return Ok(Some(choice));
        }
        if best.as_ref().is_none_or(|(least, _)| cost < *least) {
            best = Some((cost, choice));
        }
    }
    Ok(best.map(|(_, choice)| choice))
}
