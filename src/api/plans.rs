//! What a job gives.

use std::path::Path;

use owlplan_input::json::to_json;

use super::work::Worker;
use crate::{
    Error,
    plan_files::{self, Saved},
    planning::Batch,
};

/// The result of a [`Job`](crate::Job).
pub struct Plans {
    pub(super) batch: Batch,
    pub(super) files: Vec<Saved>,
    pub(super) warnings: Vec<Error>,
    pub(super) worker: Worker,
}

impl Plans {
    pub(super) fn of(batch: Batch) -> Self {
        let files = batch.queries().map(|it| Saved::of(it, batch.ontology.as_ref())).collect();
        Self { batch, files, warnings: Vec::new(), worker: Worker::default() }
    }

    /// The plans, in the order of the queries. If the ontology can be violated, `consistency` comes last.
    pub fn iter(&self) -> impl Iterator<Item = Plan<'_>> {
        self.files.iter().map(Plan)
    }

    /// The plan that is named after this query or program file.
    pub fn get(&self, name: &str) -> Option<Plan<'_>> {
        self.iter().find(|plan| plan.name() == name)
    }

    /// The queries that have no plan, by name, and why.
    pub fn failures(&self) -> impl Iterator<Item = (&str, &Error)> {
        self.batch.entries.iter().filter_map(|(name, it)| Some((&**name, it.as_ref().err()?)))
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
        let folder = folder.as_ref();
        self.worker.run(|_| plan_files::write(&self.batch, folder)).map(drop)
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
        // Expressions nest, and the caller's stack may be small.
        Worker::default()
            .run(|_| Ok(to_json(&self.0.plan)))
            .expect("the threads that planned it are there")
            .0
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
