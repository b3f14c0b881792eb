//! Plans queries as they come, on one body of data. What they have in common is worked out once.

use std::{collections::BTreeSet, time::Duration};

use owlplan_datalog::Database;
use owlplan_input::{Entity, Source};
use owlplan_planner::Hints;
use owlplan_rewriting::{Care, Check, Rewriter, Rewriting};
use owlplan_sparql::Query;
use owlplan_stats::Statistics;
use owlplan_system::{
    monitor::{Monitor, Silent},
    resources::Resources,
};

use super::{
    advice,
    batch::Batch,
    draft::{self, Draft, Drafts},
    ontology::SharedOntology,
    optimise::Basis,
    order,
    settings::Settings,
    statistics,
};
use crate::{Error, compiled::CompiledQuery};

const CHECK: &str = "the check of the change";

pub(crate) struct LivePlanner {
    pub shared: SharedOntology,
    pub settings: Settings,
    in_data: BTreeSet<Entity>,
    statistics: Database,
    care: Care,
}

impl LivePlanner {
    /// The statistics are exact, and count the ontology's assertions too.
    pub fn new(shared: SharedOntology, statistics: &Statistics, settings: Settings) -> Self {
        Self {
            in_data: statistics::entities(statistics),
            statistics: statistics::by_predicate(statistics, Some(&shared.ontology), true),
            care: statistics::care(statistics, &shared.ontology),
            shared,
            settings,
        }
    }

    /// With no time to `search`, the plan is the heuristic's.
    pub fn plan(
        &self,
        query: &Query,
        source: &Source,
        search: Duration,
        resources: &Resources,
        monitor: &dyn Monitor,
    ) -> Result<CompiledQuery, Error> {
        let settings = &self.settings_for(search, resources);
        let ontology = &*self.shared.ontology;
        let draft = self.shared.with_rewriter(|rewriter| {
            rewriter.care.clone_from(&self.care);
            draft::of_query(rewriter, Rewriter::rewrite, query.clone(), source, settings, monitor)
        });
        let drafts = vec![("query".to_owned(), Ok(draft?))];
        advice::on_queries(ontology, &self.in_data, true, draft::queries(&drafts), monitor);
        self.finish(drafts, settings, monitor)
    }

    /// Warns of what depends on a query's constants, and not on its shape.
    pub fn advise(&self, query: &Query, source: &Source, monitor: &dyn Monitor) {
        advice::on_schema_names(&self.shared.ontology, &self.in_data, true, query, source, monitor);
    }

    /// The program of a check, in the form that those for a change are made from.
    pub fn monotone_check(
        &self,
        check: Check,
        resources: &Resources,
    ) -> Result<Option<Rewriting>, Error> {
        self.shared.with_rewriter(|rewriter| {
            (rewriter.care, rewriter.resources) = (self.care.clone(), resources.clone());
            rewriter.monotone_check(check).map_err(|stop| stop.of_planning(CHECK))
        })
    }

    /// The heuristic's plan for such a program.
    pub fn plan_check(
        &self,
        check: Check,
        rewriting: Rewriting,
        resources: &Resources,
    ) -> Result<CompiledQuery, Error> {
        let drafts = vec![(CHECK.to_owned(), Ok(Draft::of_check(check, rewriting, resources)))];
        self.finish(drafts, &self.settings_for(Duration::ZERO, resources), &Silent)
    }

    fn settings_for(&self, search: Duration, resources: &Resources) -> Settings {
        Settings { time_limit: search, resources: resources.clone(), ..self.settings.clone() }
    }

    fn finish(
        &self,
        mut drafts: Drafts,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<CompiledQuery, Error> {
        let ontology = &*self.shared.ontology;
        draft::simplify(&mut drafts, settings);
        let basis = Basis { database: &self.statistics, ontology: Some(ontology), trial: None };
        let plans =
            order::optimise_and_plan(&mut drafts, basis, &Hints::default(), settings, monitor)?;
        Batch::compile(drafts, plans, Some(ontology), "exact", settings).entries.remove(0).1
    }
}
