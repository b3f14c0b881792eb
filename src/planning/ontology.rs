//! The ontology that queries are planned under, with what their rewritings have derived from it.

use std::sync::{Arc, Mutex};

use owlplan_input::Source;
use owlplan_rewriting::{Derived, Ontology, Rewriter};
use owlplan_system::{
    locked,
    monitor::{Measure, Monitor},
};

use super::{advice, settings::Settings};
use crate::Error;

/// How many saturations are kept. A query that finds none at hand starts one, and does not wait.
const KEPT: usize = 2;
/// Each query adds concepts to a saturation, so after this many it starts afresh.
const MAX_USES: usize = 1000;

/// Where an ontology comes from.
#[derive(Clone)]
pub(crate) enum OntologyInput {
    /// There is none, and the data is a plain graph.
    None,
    Files {
        source: Source,
        imports: Vec<Source>,
    },
    Read(SharedOntology),
}

impl OntologyInput {
    /// Reads it if need be, and warns of what it says that is not used.
    pub fn read(
        &self,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<SharedOntology, Error> {
        let (name, ontology) = match self {
            Self::None => ("no ontology".into(), Ontology::none()),
            Self::Files { source, imports } => {
                let _progress = monitor.start("loading the ontology", None, Measure::Items);
                (source.to_string(), Ontology::load_under(source, imports, settings.semantics)?)
            }
            Self::Read(ontology) => return Ok(ontology.clone()),
        };
        advice::on_unused(ontology.unused(), &name, settings, monitor);
        Ok(SharedOntology::new(name, ontology.into()))
    }
}

/// An ontology that has been read. Clones share it.
#[derive(Clone)]
pub(crate) struct SharedOntology {
    /// What messages call it.
    pub name: String,
    pub ontology: Arc<Ontology>,
    /// Each with the number of queries that it has served.
    saturations: Arc<Mutex<Vec<(Derived, usize)>>>,
}

impl SharedOntology {
    pub fn new(name: String, ontology: Arc<Ontology>) -> Self {
        Self { name, ontology, saturations: Arc::default() }
    }

    /// Runs `work` on what earlier queries have derived.
    pub fn with_rewriter<T>(&self, work: impl FnOnce(&mut Rewriter<'_>) -> T) -> T {
        let (derived, uses) = locked(&self.saturations).pop().unwrap_or_default();
        let mut rewriter = Rewriter::resume(&self.ontology, derived);
        let result = work(&mut rewriter);
        let mut kept = locked(&self.saturations);
        if uses + 1 < MAX_USES && kept.len() < KEPT {
            kept.push((rewriter.into_derived(), uses + 1));
        }
        result
    }
}
