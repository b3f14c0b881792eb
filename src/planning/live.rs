//! Plans queries as they come, for the native engine on one body of data. What they have in common is
//! worked out once.

use std::{
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use owlplan_datalog::{Database, Target};
use owlplan_input::Source;
use owlplan_planner::{Hints, saved::Saved};
use owlplan_rewriting::{Care, Derived, Ontology, Query, Rewriter};
use owlplan_stats::Statistics;
use owlplan_system::{locked, monitor::Monitor, watch::Watch};

use super::{Batch, Bounds, Settings, advice, draft, optimise::Evidence, order, statistics};
use crate::Error;

/// How many saturations are kept. A query that finds none at hand starts one, and does not wait.
const KEPT: usize = 2;
/// Each query adds concepts to a saturation, so after this many it starts afresh.
const MAX_USES: usize = 1000;

/// Clones share it.
#[derive(Clone)]
pub(crate) struct Saturated {
    pub ontology: Arc<Ontology>,
    /// Each with the number of queries that it has served.
    reasoners: Arc<Mutex<Vec<(Derived, usize)>>>,
}

impl Saturated {
    pub fn new(ontology: Ontology) -> Self {
        Self { ontology: Arc::new(ontology), reasoners: Arc::default() }
    }

    /// Runs `work` on what earlier queries have derived.
    fn with_rewriter<T>(&self, work: impl FnOnce(&mut Rewriter<'_>) -> T) -> T {
        let kept = self.reasoners().pop();
        let (mut rewriter, uses) = match kept {
            Some((reasoner, uses)) => (Rewriter::resume(&self.ontology, reasoner), uses + 1),
            None => (self.ontology.rewriter(), 1),
        };
        let result = work(&mut rewriter);
        let mut kept = self.reasoners();
        if uses < MAX_USES && kept.len() < KEPT {
            kept.push((rewriter.into_derived(), uses));
        }
        result
    }

    fn reasoners(&self) -> MutexGuard<'_, Vec<(Derived, usize)>> {
        locked(&self.reasoners)
    }
}

pub(crate) struct LivePlanner {
    saturated: Saturated,
    statistics: Statistics,
    database: Database,
    care: Care,
}

impl LivePlanner {
    /// The statistics are exact, and count the ontology's assertions too.
    pub fn new(saturated: Saturated, statistics: Statistics) -> Self {
        let database = statistics::by_predicate(&statistics, Some(&saturated.ontology), true);
        let care = statistics::care(&statistics, &saturated.ontology);
        Self { saturated, statistics, database, care }
    }

    /// With no time to `search`, the plan is the heuristic's.
    pub fn plan(
        &self,
        query: &Query,
        source: &Source,
        search: Duration,
        watch: &Watch,
        monitor: &dyn Monitor,
    ) -> Result<Saved, Error> {
        let bounds = Bounds::Running(watch.clone());
        let settings =
            &Settings { target: Target::Native, time_limit: search, bounds, ..Settings::default() };
        let (ontology, statistics) = (&*self.saturated.ontology, &self.statistics);
        let draft = self.saturated.with_rewriter(|rewriter| {
            rewriter.care.clone_from(&self.care);
            draft::of_query(rewriter, Rewriter::rewrite, query.clone(), source, settings, monitor)
        });
        let mut drafts = vec![("query".to_owned(), Ok(draft?))];
        advice::on_queries(ontology, statistics, true, &drafts, monitor);
        draft::simplify(&mut drafts, settings);
        let evidence = Evidence { database: &self.database, ontology: Some(ontology), trial: None };
        let plans =
            order::optimise_and_plan(&mut drafts, evidence, &Hints::default(), settings, monitor)?;
        let mut batch = Batch::annotate(drafts, plans, Some(ontology), statistics, true, settings);
        batch.entries.remove(0).1
    }
}
