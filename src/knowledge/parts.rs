//! The knowledge base on just the graphs that a query's `FROM` names.

use std::sync::Arc;

use owlplan_engine::{Database, Engine};
use owlplan_system::{
    monitor::{Monitor, Silent},
    resources::Resources,
};
use quick_cache::sync::Cache;

use super::{Checked, KnowledgeBase, Snapshot};
use crate::{Error, compiled::CompiledQuery, results::Violation};

/// How many are kept.
const KEPT: usize = 16;

/// By the names of their graphs.
pub(super) type Parts = Cache<Vec<String>, Arc<KnowledgeBase>>;

/// A violation that only some graphs have, as it is reported.
pub(super) fn within(violation: &Violation) -> Violation {
    Violation {
        axiom: format!("{} (in the graphs of FROM alone)", violation.axiom),
        ..violation.clone()
    }
}

impl KnowledgeBase {
    /// The one whose data is the union of some named graphs. It has the same plans, and is not checked yet.
    pub(crate) fn within(&self, graphs: &[String]) -> Result<Arc<Self>, Error> {
        self.parts.get_or_init(|| Cache::new(KEPT)).get_or_insert_with(graphs, || {
            let Snapshot { dataset, ontology, .. } = &*self.snapshot;
            let snapshot =
                Snapshot::new(dataset.within(graphs)?, ontology.clone(), &self.options, &Silent)?;
            Ok(self.with_snapshot(snapshot, &[]).into())
        })
    }

    /// A warning for each of the graphs that a query names and the data lacks.
    pub(super) fn absent(&self, graphs: &[String], query: &str) -> Result<Vec<Error>, Error> {
        let mut warnings = Vec::new();
        for graph in graphs {
            if !self.snapshot.dataset.whole.has_graph(graph)? {
                warnings
                    .push(Error::new(query, format!("the data does not have the graph {graph}")));
            }
        }
        Ok(warnings)
    }

    /// The snapshot that a query of its workload reads, once the query is fitted to that.
    pub(crate) fn snapshot_for(
        &self,
        query: &mut CompiledQuery,
        monitor: &dyn Monitor,
    ) -> Result<Arc<Snapshot>, Error> {
        let Some(graphs) = &query.results.from else { return Ok(self.snapshot.clone()) };
        let snapshot = self.within(graphs)?.snapshot.clone();
        snapshot.findings.fit(query, self.options.settings.strict, monitor).map(|()| snapshot)
    }

    /// Checks the graphs that a query of its workload names, decides it on those, and gives the facts that
    /// `engine` is to run it on. Some graphs can be inconsistent where all are not: they may lack a `sameAs`.
    pub(crate) fn check_graphs_of(
        &self,
        query: &mut CompiledQuery,
        engine: &dyn Engine,
        resources: &Resources,
        monitor: &dyn Monitor,
    ) -> Result<Checked<Database>, Error> {
        let graphs = query.results.from.as_deref().unwrap_or_default();
        self.absent(graphs, query.name())?.into_iter().for_each(|it| monitor.warn(it));
        let part = self.within(graphs)?;
        if let violations @ [_, ..] = &part.violations(resources, &Silent)?[..] {
            return Ok(Err(violations.iter().map(within).collect()));
        }
        let database = self.snapshot_for(query, monitor)?.prepare(&[query], engine, monitor)?;
        Ok(part.decide_all(vec![query], &database, &Silent)?.map(|()| database))
    }
}
