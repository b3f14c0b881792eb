//! Finds an optimal evaluation plan. The search itself is the ASP program in `encodings/`; this
//! module states the problem, splits it up, keeps a fallback, and checks the result.

mod check;
mod facts;
mod groups;
mod heuristic;
mod hints;
mod problem;
mod solve;
mod strategy;

use std::time::{Duration, Instant};

pub use hints::Hints;
use owlplan_datalog::{Database, Program};
pub use problem::{Plan, Unit};
pub use strategy::{Cost, Strategy};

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
        let facts = self.keep_facts.then(|| facts::all(&problem));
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
