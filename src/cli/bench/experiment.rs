//! What all the ways to run a suite have in common.

use std::{cell::OnceCell, path::Path, time::Duration};

use owlplan_input::{RdfFiles, Source};
use owlplan_store::Workspace;
use owlplan_system::{monitor::Monitor, resources::Limits};

use super::{
    options::Options,
    record::Record,
    suite::{Expected, Suite},
};
use crate::{
    Error, KnowledgeBase,
    compiled::Entry,
    data::{Data, Dataset},
    knowledge::{self, Workload},
    planning::{self, Batch, Documents, OntologyInput, Sample, Settings, Subject},
};

/// Something that is measured again in each round.
pub(super) trait Experiment {
    /// Runs once more, unless it has failed.
    fn run(&mut self, setup: &Setup<'_>, expected: &mut Expected);

    fn finish(self: Box<Self>) -> Vec<Record>;
}

/// One suite, and the folder to measure it in.
pub(super) struct Setup<'a> {
    pub suite: &'a Suite,
    pub options: &'a Options,
    pub workspace: Workspace,
    pub monitor: &'a dyn Monitor,
    dataset: OnceCell<Dataset>,
}

impl<'a> Setup<'a> {
    pub fn new(
        suite: &'a Suite,
        options: &'a Options,
        workspace: Workspace,
        monitor: &'a dyn Monitor,
    ) -> Self {
        Self { suite, options, workspace, monitor, dataset: OnceCell::new() }
    }

    pub fn folder(&self) -> &Path {
        &self.workspace.scratch
    }

    /// A store of all the data, which is loaded once.
    pub fn dataset(&self) -> Result<&Dataset, Error> {
        if let Some(dataset) = self.dataset.get() {
            return Ok(dataset);
        }
        let files = RdfFiles { sources: &[Source::file(&self.suite.data)], ..RdfFiles::default() };
        let dataset = Dataset::load(files, None, &self.workspace, self.monitor)?;
        Ok(self.dataset.get_or_init(|| dataset))
    }

    /// The knowledge base of all the data, and the queries of `batch` on it.
    pub fn open(
        &self,
        batch: &Batch,
        timeout: Option<Duration>,
    ) -> Result<(KnowledgeBase, Vec<Entry>), Error> {
        let ontology = batch.ontology.clone().expect("queries have an ontology");
        let settings = Settings { assume_consistent: true, ..Settings::default() };
        let options = knowledge::Options::new(
            settings,
            Limits::new(self.workspace.memory, timeout),
            self.folder().to_owned(),
        );
        let (workload, data) = (
            Workload::Compiled(batch.entries.clone(), ontology.into()),
            Data::Loaded(self.dataset()?.clone()),
        );
        KnowledgeBase::open(workload, &data, options, self.monitor)
    }

    /// Plans the suite's queries, with no consistency check.
    pub fn plan(&self, sample: &Sample, settings: Settings) -> Result<Batch, Error> {
        let subject = Subject::Queries {
            ontology: OntologyInput::Files(Documents::of(Source::file(&self.suite.ontology))),
            queries: self.suite.queries.clone(),
        };
        planning::plan(
            &subject,
            sample,
            &Settings { assume_consistent: true, ..settings },
            self.monitor,
        )
    }
}
