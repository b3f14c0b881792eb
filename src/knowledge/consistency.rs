//! Finds what the data violates: in all of it, or where only a change is not known to be consistent, in that.

use std::sync::Arc;

use itertools::Itertools;
use owlplan_engine::{Database, Engine, Native};
use owlplan_input::vocabulary::DIFFERENT_FROM;
use owlplan_rewriting::Check;
use owlplan_system::{
    monitor::{Monitor, Silent},
    resources::Resources,
};

use super::{Checked, KnowledgeBase};
use crate::{
    Error,
    compiled::CompiledQuery,
    results::{self, Violation},
};

impl KnowledgeBase {
    /// The facts that `engine` runs some queries on, with their indices, unless the data is inconsistent.
    pub(crate) fn check(
        &self,
        queries: &[&CompiledQuery],
        engine: &dyn Engine,
        monitor: &dyn Monitor,
    ) -> Result<Checked<Database>, Error> {
        let (snapshot, limits) = (&self.snapshot, &self.options.limits);
        if !self.options.settings.assume_consistent {
            let clashes = snapshot.clashes()?;
            if !clashes.is_empty() {
                return Ok(Err(self.with_triples(clashes)));
            }
            snapshot.warn_of_ranges(limits, monitor)?;
        }
        let all =
            self.consistency.as_deref().into_iter().chain(queries.iter().copied()).collect_vec();
        let database = snapshot.prepare(&all, engine, monitor)?;
        let violations = match &self.consistency {
            Some(check) => {
                results::violations([check.answers(engine, &database, &limits.start())?.0])?
            }
            None => Vec::new(),
        };
        Ok(if violations.is_empty() { Ok(database) } else { Err(self.with_triples(violations)) })
    }

    /// What its data violates. That is looked for only once.
    pub(crate) fn violations(
        &self,
        resources: &Resources,
        monitor: &dyn Monitor,
    ) -> Result<&Arc<[Violation]>, Error> {
        if let Some(known) = self.violations.get() {
            return Ok(known);
        }
        let of_change = self.was_consistent.then(|| self.violations_of_change(resources));
        let mut violations = match of_change.transpose()?.flatten() {
            Some(violations) => self.with_triples(violations),
            None => self.check(&[], &Native, monitor)?.err().unwrap_or_default(),
        };
        if violations.is_empty() && !self.decider.has_found_a_model() {
            let decided = self.decide_all(Vec::new(), &self.snapshot.database, monitor)?;
            violations = decided.err().unwrap_or_default();
        }
        Ok(self.violations.get_or_init(|| violations.into()))
    }

    /// Those that the last change takes part in, unless it is so large that all the data is to be checked.
    fn violations_of_change(&self, resources: &Resources) -> Result<Option<Vec<Violation>>, Error> {
        let touched = self.snapshot.dataset.store.touched()?;
        if !self.options.settings.assume_consistent
            && touched.iter().any(|it| it.name == DIFFERENT_FROM && !it.added.is_empty())
            && let clashes @ [_, ..] = &self.snapshot.clashes()?[..]
        {
            return Ok(Some(clashes.to_vec()));
        }
        let Some(check) = &self.consistency else { return Ok(Some(Vec::new())) };
        let rows = self.gained(Check::Consistency, check, &touched, resources)?;
        Ok(rows.map(results::violations).transpose()?)
    }

    /// Whether its data has any violation that its programs find.
    pub(super) fn is_violated(&self, resources: &Resources) -> Result<bool, Error> {
        let Some(check) = self.consistency.as_deref() else {
            return Ok(!self.snapshot.clashes()?.is_empty());
        };
        let rows =
            check.outputs(&self.snapshot.prepare(&[check], &Native, &Silent)?, resources)?.outputs;
        Ok(rows.iter().flatten().any(|it| !it.is_empty()) || !self.snapshot.clashes()?.is_empty())
    }

    /// Whether its data is checked against all of the ontology.
    pub(crate) fn is_checked_in_full(&self) -> bool {
        !self.options.settings.assume_consistent
            && (self.snapshot.ontology.is_complete() || self.has_model())
            && self.snapshot.findings.tally.is_complete()
    }
}
