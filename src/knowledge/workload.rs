//! The queries that a knowledge base is opened with. They tell what to load of the data, whose statistics
//! and imports then go into their plans.

use std::slice;

use owlplan_input::Source;
use owlplan_system::monitor::Monitor;

use super::Options;
use crate::{
    Error,
    compiled::{CONSISTENCY, CompiledOntology, CompiledQuery, Entry},
    data::{Data, Dataset, Wanted, sources::distinct},
    planning::{
        self, Documents, Drafted, OntologyInput, Sample, Settings, SharedOntology, Subject,
    },
};

#[expect(clippy::large_enum_variant, reason = "a command has one")]
pub(crate) enum Workload {
    Compiled(Vec<Entry>, Box<CompiledOntology>),
    /// With no sample, they are planned with the data's own statistics.
    ToPlan {
        ontology: OntologyInput,
        queries: Vec<Source>,
        sample: Sample,
    },
}

type Opened = (Vec<Entry>, CompiledOntology, Dataset, Option<SharedOntology>);

impl Workload {
    /// Queries from plan files. What their ontology says that is not used is warned of, and if `strict` fails
    /// each query that it could add answers to.
    pub fn saved(
        (mut entries, ontology): (Vec<Entry>, CompiledOntology),
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Self {
        planning::on_saved(&mut entries, &ontology, settings, monitor);
        Self::Compiled(entries, ontology.into())
    }

    pub(super) fn compile(
        self,
        data: &Data,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Opened, Error> {
        let (workspace, is_partial) = (&options.workspace(), !options.keeps_all_data);
        let (mut input, queries, mut sample) = match self {
            Self::ToPlan { ontology, queries, sample } => (ontology, queries, sample),
            Self::Compiled(entries, ontology) => {
                let programs = entries.iter().flat_map(|(_, it)| it).chain(ontology.own_programs());
                let is_open = |it: &CompiledQuery| {
                    it.parsed.is_some()
                        || !options.settings.assume_consistent && !ontology.is_complete()
                };
                let may_decide = ontology.axioms.is_some()
                    && options.settings.decides()
                    && entries.iter().flat_map(|(_, it)| it).any(is_open);
                let reads_graphs =
                    entries.iter().flat_map(|(_, it)| it).any(CompiledQuery::reads_graphs);
                let inputs = (is_partial && !may_decide && !reads_graphs)
                    .then(|| programs.flat_map(|it| it.plan.inputs.values().cloned()).collect());
                let wanted =
                    Wanted { inputs, vocabulary: &ontology.vocabulary, digests: &ontology.digests };
                let dataset = data.open(&wanted, workspace, monitor)?;
                return Ok((entries, *ontology, dataset, None));
            }
        };
        let mut data = data.clone();
        let (drafted, shared, dataset) = loop {
            let subject = Subject::Queries { ontology: input.clone(), queries: queries.clone() };
            let drafted = Drafted::new(&subject, &options.settings, monitor)?;
            let shared = drafted.ontology.clone().expect("queries have an ontology");
            let is_partial =
                is_partial && !drafted.may_decide(&shared.ontology) && !drafted.reads_all();
            let (ontology, inputs) =
                (&shared.ontology, is_partial.then(|| drafted.inputs(&shared.ontology)));
            let wanted =
                Wanted { inputs, vocabulary: ontology.vocabulary(), digests: ontology.digests() };
            let dataset = data.open(&wanted, workspace, monitor)?;
            if options.keeps_all_data {
                data = Data::Loaded(dataset.clone());
            }
            // What the data imports joins the ontology, if all the inputs can be read again.
            if let OntologyInput::Files(Documents { main: source, imports, .. }) = &mut input
                && options.follows_imports
                && !imports
                    .iter()
                    .chain(&queries)
                    .chain(data.files().sources)
                    .chain([&*source])
                    .any(Source::is_pipe)
            {
                let (known, found) = (
                    imports.len(),
                    dataset.imported_files(ontology, slice::from_ref(source), workspace)?,
                );
                *imports = distinct([&imports[..], &found].concat());
                if imports.len() > known {
                    continue;
                }
            }
            break (drafted, shared, dataset);
        };
        if matches!(sample, Sample::None) {
            sample = Sample::Exact(dataset.statistics());
        }
        let in_data = dataset.entities().filter(|_| matches!(sample, Sample::Exact(_))).collect();
        let (entries, ontology) =
            drafted.for_entities(in_data).plan(&sample, monitor)?.into_queries();
        Ok((entries, ontology, dataset, Some(shared)))
    }
}

/// The consistency check among `entries`, if there is one to run.
pub(crate) fn find_check(
    entries: &[Entry],
    ontology: &CompiledOntology,
    assume_consistent: bool,
) -> Result<Option<CompiledQuery>, Error> {
    match entries.iter().find(|(name, _)| name == CONSISTENCY) {
        _ if assume_consistent => Ok(None),
        Some((_, check)) => check
            .clone()
            .map(Some)
            .map_err(|it| it.command_hint("--assume-consistent runs without the check")),
        None if ontology.can_be_violated => {
            Err(Error::new("consistency.asp", "it is missing from the plans")
                .command_hint("plan again, or pass --assume-consistent"))
        }
        None => Ok(None),
    }
}
