//! What a job gives.

use std::path::Path;

use owlplan_planner::saved::Saved;

use crate::{Error, planning::Batch};

/// The result of a [`Job`].
pub struct Plans {
    pub(super) batch: Batch,
    pub(super) warnings: Vec<Error>,
}

impl Plans {
    /// The plans, in the order of the queries. If the ontology can be violated, `consistency` comes last.
    pub fn iter(&self) -> impl Iterator<Item = Plan<'_>> {
        self.batch.plans().map(Plan)
    }

    /// The plan that is named after this query or program file.
    pub fn get(&self, name: &str) -> Option<Plan<'_>> {
        self.iter().find(|plan| plan.name() == name)
    }

    /// The queries that have no plan, by name, and why.
    pub fn failures(&self) -> impl Iterator<Item = (&str, &Error)> {
        self.batch.failures()
    }

    /// What a user should be told, such as that an axiom is not used.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// Writes the files that the command line would, for `owlplan facts` and `owlplan run --plans`.
    ///
    /// # Errors
    ///
    /// If a file cannot be written.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.batch.write(folder.as_ref())
    }
}

/// One planned program.
#[derive(Clone, Copy)]
pub struct Plan<'a>(&'a Saved);

impl<'a> Plan<'a> {
    /// The stem of its files.
    pub fn name(self) -> &'a str {
        &self.0.name
    }

    /// The annotated program, as in `<name>.asp`.
    pub fn program(self) -> &'a str {
        &self.0.program
    }

    /// The plan, as in `<name>.plan.json`.
    pub fn json(self) -> String {
        owlplan_system::json::to_json(&self.0.plan)
    }

    /// Whether it gives every certain answer. It never gives a wrong one.
    pub fn is_complete(self) -> bool {
        self.0.plan.complete
    }

    /// Whether the search proved that no plan is better under the strategy.
    pub fn is_optimal(self) -> bool {
        self.0.plan.optimal
    }
}
