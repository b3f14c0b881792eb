//! owlplan's own engine. It evaluates each body in the planned order, with the plan's indices.
//! `docs/native.md` says how, and where it departs from the plan.
//!
//! Each module imports only those before it: `steps`, `counting`, `compile`, `relation`, `open`, `numbers`,
//! `sink`, `environment`, `aggregate`, `join`, `round`, `operator`, `fixpoint` and `evaluator`.

mod aggregate;
mod compile;
mod counting;
mod environment;
mod evaluator;
mod fixpoint;
mod flatten;
mod join;
mod numbers;
mod open;
mod operator;
mod relation;
mod round;
mod sink;
mod steps;

use std::borrow::Cow;

use owlplan_datalog::Target;
use owlplan_system::{monitor::Monitor, resources::Resources};

use self::evaluator::Evaluator;
pub use self::evaluator::Model;
use crate::{Database, Engine, Error, Evaluation, Plan};

/// How often a plan is evaluated again for the values that it has computed.
const MAX_EVALUATIONS: usize = 1000;

/// The native engine.
pub struct Native;

impl Engine for Native {
    fn target(&self) -> Target {
        Target::Native
    }

    fn prepare(
        &self,
        plans: &[&Plan],
        database: &Database,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        Ok(database.build_indices(plans, monitor)?)
    }

    fn evaluate(
        &self,
        plan: &Plan,
        database: &Database,
        resources: &Resources,
    ) -> Result<Evaluation, Error> {
        let Some(first) = plan.first_operation() else {
            return Ok(Evaluator::new(plan, database, resources)?.run(None, None)?.0);
        };
        let missing = || Error::Engine("its operations are missing".into());
        let operations = database.operations().ok_or_else(missing)?;
        let mut calculator = operations.calculator(database, resources);
        // An input may tell of terms, such as which are in a range, and so lack those that are yet to be computed.
        let mut database = Cow::Borrowed(database);
        for _ in 0..MAX_EVALUATIONS {
            let (evaluation, values) =
                Evaluator::new(plan, &database, resources)?.run(None, Some(&mut *calculator))?;
            match operations.allowing_for(&values, plan, &database)? {
                Some(wider) => database = Cow::Owned(wider),
                None => return Ok(evaluation),
            }
        }
        Err(operator::endless(
            first,
            &format!("still gives new values after {MAX_EVALUATIONS} rounds"),
        ))
    }
}

impl Native {
    /// Goes on with the fixpoint in `model`, which this plan reached on an earlier state of `database`.
    /// Since then, facts may have been added and individuals merged, but no term has changed its id.
    ///
    /// An output may leave out the rows that it gave before.
    pub fn resume(
        &self,
        plan: &Plan,
        database: &Database,
        resources: &Resources,
        model: &mut Model,
    ) -> Result<Evaluation, Error> {
        match plan.first_operation() {
            Some(_) => self.evaluate(plan, database, resources),
            None => Ok(Evaluator::new(plan, database, resources)?.run(Some(model), None)?.0),
        }
    }
}
