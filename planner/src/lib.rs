//! Finds optimal evaluation plans. It takes Datalog programs with their statistics, and gives an
//! order for each rule's body and a set of indices.
//!
//! The search itself is the ASP program in `encodings/`. This crate states the problem, splits it
//! up, keeps a fallback, and checks the result.
//!
//! ```
//! use std::time::Duration;
//!
//! use owlplan_datalog::{Database, Target, parse};
//! use owlplan_input::Source;
//! use owlplan_planner::{Hints, Planner, Strategy};
//!
//! let program = parse(&Source::text("p.dl", "h(X) :- big(X,Y), big(Y,Z), small(X,ann)."))?.program();
//! let planner = Planner {
//!     hints: &Hints::default(),
//!     target: Target::Native,
//!     budget: None,
//!     time_limit: Duration::from_secs(60),
//!     keep_facts: false,
//!     resources: &Default::default(),
//! };
//! let plans = planner.plan(&[("p", &program, &Database::uniform())], &Strategy::Auto)?;
//! assert_eq!(plans[0].rules[0].to_string(), "h(X) :- small(X,ann), big(X,Y), big(Y,Z).");
//! # Ok::<(), owlplan_input::Diagnostic>(())
//! ```

mod budget;
mod check;
mod facts;
mod groups;
mod heuristic;
mod hints;
mod plan;
mod pose;
mod presolve;
mod problem;

mod solve;
mod statements;
mod strategy;
mod task;
mod terms;
mod unit;

use std::time::{Duration, Instant};

use owlplan_datalog::{Database, Program, Target};
use owlplan_input::Diagnostic;
use owlplan_system::resources::{Resources, Stop};

use self::problem::Problem;

pub use self::{
    budget::IndexBudget,
    hints::Hints,
    plan::Plan,
    strategy::{Cost, Strategy},
    unit::Unit,
};

/// What all the programs of a batch are planned with.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    /// The user's constraints and preferences.
    pub hints: &'a Hints,
    /// The engine whose costs the `engine` cost function models.
    pub target: Target,
    /// How much room the indices of the programs may take together.
    pub budget: Option<&'a IndexBudget>,
    /// How long one call may search.
    pub time_limit: Duration,
    /// Whether the plans keep the encoding's input.
    pub keep_facts: bool,
    /// What ends a call with an error.
    pub resources: &'a Resources,
}

impl Planner<'_> {
    /// Plans the programs, each with its name and statistics, against one schema.
    pub fn plan(
        &self,
        programs: &[(&str, &Program, &Database)],
        strategy: &Strategy,
    ) -> Result<Vec<Plan>, Diagnostic> {
        // A search that would pass the deadline is cut short, and leaves time for the rest.
        let time_limit =
            self.time_limit.min(self.resources.time_left().map_or(Duration::MAX, |it| it / 2));
        let deadline = Instant::now() + time_limit;
        let stopped = |stop: Stop| stop.of_planning(programs[0].0);
        self.resources.check().map_err(stopped)?;
        let mut problem = Problem::new(programs, strategy, self.hints, self.target)?;
        let mut solution = heuristic::solve(&problem, self.resources).map_err(stopped)?;
        // Listing a long body's steps takes a while, and the later stages find them listed.
        for task in problem.tasks.iter().filter(|_| problem.costs.contains(&Cost::Engine)) {
            self.resources.check().map_err(stopped)?;
            task.all_steps();
        }
        solve::improve(&mut problem, &mut solution, deadline)
            .map_err(|message| Diagnostic::new(programs[0].0, message))?;
        if let Some(budget) = self.budget {
            budget::fit(&mut problem, &mut solution, budget, time_limit)?;
        }
        let all: Vec<_> = (0..problem.tasks.len()).collect();
        let facts = self.keep_facts.then(|| facts::of(&problem, &all, &solution.orders).0);
        let mut plans = problem.plans(&solution);
        let own_fault = |name: &str, fault: &str| {
            Diagnostic::new(
                name,
                format!("the plan failed its check, which is a fault in owlplan: {fault}"),
            )
        };
        for (plan, (name, ..)) in plans.iter_mut().zip(programs) {
            check::verify(plan).map_err(|fault| own_fault(name, &fault))?;
            plan.facts.clone_from(&facts);
        }
        match self.budget {
            Some(budget)
                if budget.bytes_of(plans.iter().flat_map(|it| &it.schema)) > budget.limit.0 =>
            {
                Err(own_fault(programs[0].0, "the indices pass their budget"))
            }
            _ => Ok(plans),
        }
    }
}
