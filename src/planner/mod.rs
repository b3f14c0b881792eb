//! Finds an optimal evaluation plan. The search itself is the ASP program in `encodings/`; this
//! module states the problem, splits it up, keeps a fallback, and checks the result.

mod check;
mod facts;
mod groups;
mod heuristic;
mod hints;
mod plan;
mod pose;
mod problem;
mod solve;
mod statements;
mod strategy;
mod task;
mod terms;
mod unit;

use std::time::{Duration, Instant};

pub use hints::Hints;
use owlplan_datalog::{Database, Program};
pub use plan::Plan;
pub use strategy::{Cost, Strategy};
pub use unit::Unit;

use self::problem::Problem;
use crate::Error;

/// What all the programs of a batch are planned with.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    /// The user's constraints and preferences.
    pub hints: &'a Hints,
    /// How long one call may search.
    pub time_limit: Duration,
    /// Whether the plans keep the encoding's input.
    pub keep_facts: bool,
}

impl Planner<'_> {
    /// Plans the programs, each with its name and statistics, against one schema.
    pub fn plan(
        &self,
        programs: &[(&str, &Program, &Database)],
        strategy: &Strategy,
    ) -> Result<Vec<Plan>, Error> {
        let deadline = Instant::now() + self.time_limit;
        let problem = Problem::new(programs, strategy, self.hints)?;
        let mut solution = heuristic::solve(&problem);
        solve::improve(&problem, &mut solution, deadline)
            .map_err(|message| Error::new(programs[0].0, message))?;
        let all: Vec<_> = (0..problem.tasks.len()).collect();
        let facts = self.keep_facts.then(|| facts::of(&problem, &all, &solution.orders).0);
        let mut plans = problem.plans(&solution);
        for (plan, (name, ..)) in plans.iter_mut().zip(programs) {
            check::verify(plan).map_err(|fault| {
                Error::new(
                    name,
                    format!("the plan failed its check, which is a fault in owlplan: {fault}"),
                )
            })?;
            plan.facts.clone_from(&facts);
        }
        Ok(plans)
    }
}
