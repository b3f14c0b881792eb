//! owlplan's own engine. It evaluates each body in the planned order, with the plan's indices.
//! `docs/native.md` says how, and where it departs from the plan.
//!
//! Each module imports only those before it: `steps`, `counting`, `compile`, `relation`, `open`, `numbers`,
//! `sink`, `environment`, `aggregate`, `join`, `round`, `fixpoint` and `evaluator`.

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
mod relation;
mod round;
mod sink;
mod steps;

use owlplan_datalog::Target;
use owlplan_system::{monitor::Monitor, resources::Resources};

use self::evaluator::Evaluator;
pub use self::evaluator::Model;
use crate::{Database, Engine, Error, Evaluation, Plan};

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
        Evaluator::new(plan, database, resources)?.run(None)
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
        Evaluator::new(plan, database, resources)?.run(Some(model))
    }
}
