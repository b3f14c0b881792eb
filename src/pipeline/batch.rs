//! The result of the main job, and its files.

use std::{collections::BTreeMap, path::Path, time::Duration};

use owlplan_datalog::{Predicate, Program};
use owlplan_input::{Source, vocabulary::OWL};
use owlplan_rewriting::{Entity, Ontology, Query, THING};
use owlplan_stats::Statistics;

use super::{
    Settings, Stage,
    draft::{Drafts, Plans},
};
use crate::{
    Error,
    annotate::{self, Context},
    engine::spark,
    files,
    store::{self, CONSISTENCY, Entry, FORMAT_VERSION, Manifest, QueryEntry, Saved, SchemaFile},
};

/// The plans of one job.
pub struct Batch {
    pub entries: Vec<Entry>,
    /// What the plans of an ontology share.
    pub manifest: Option<Manifest>,
    /// How long each plan took, without the shared loading and sampling.
    pub times: BTreeMap<String, Duration>,
    /// `sample`, `synthetic` or `uniform`.
    pub statistics: &'static str,
    /// Further files, by name.
    extras: Vec<(String, String)>,
}

impl Batch {
    pub(super) fn annotate(
        drafts: Drafts,
        plans: Plans,
        ontology: Option<&Ontology>,
        statistics: Statistics,
        settings: &Settings,
    ) -> Self {
        let kind = match () {
            () if statistics.predicates.is_empty() => "uniform",
            () if statistics.synthetic => "synthetic",
            () => "sample",
        };
        let manifest = ontology.map(|ontology| Manifest {
            format_version: FORMAT_VERSION,
            ontology: fingerprint(ontology),
            can_be_violated: drafts.iter().any(|(name, _)| name == CONSISTENCY),
            unused: ontology.unused().to_vec(),
            vocabulary: ontology.vocabulary().clone(),
            assertions: ontology.assertions().to_vec(),
            statistics,
        });
        let mut batch = Self {
            entries: Vec::new(),
            manifest,
            times: BTreeMap::new(),
            statistics: kind,
            extras: Vec::new(),
        };
        let mut plans = plans.into_iter();
        for (name, draft) in drafts {
            let saved = draft.and_then(|draft| {
                let (plan, time) = plans.next().expect("each draft has a plan")?;
                let query = ontology.map(|ontology| {
                    describe(ontology, draft.query.as_ref().map(|(query, _)| query), &draft.program)
                });
                let context = Context {
                    complete: ontology.is_none_or(Ontology::is_complete),
                    statistics: kind,
                    query,
                };
                let saved = annotate::save(&name, &draft.program, &plan, context);
                batch.times.insert(name.clone(), draft.time + time);
                batch.extras.extend(plan.facts.map(|facts| (format!("{name}.input.lp"), facts)));
                batch.extras.extend(draft.dumps.into_iter().map(|(stage, program)| match stage {
                    Stage::Rewrite => (format!("{name}.rewrite.dl"), program),
                    Stage::After(pass) => (format!("{name}.{pass}.dl"), program),
                }));
                Ok(saved)
            });
            batch.entries.push((name, saved));
        }
        if settings.shared_schema {
            let indices = batch.plans().flat_map(|saved| saved.plan.indices.clone()).collect();
            let schema = store::to_json(&SchemaFile { format_version: FORMAT_VERSION, indices });
            batch.extras.push((store::SCHEMA.into(), schema));
        }
        batch
    }

    pub fn plans(&self) -> impl Iterator<Item = &Saved> {
        self.entries.iter().filter_map(|(_, saved)| saved.as_ref().ok())
    }

    pub fn failures(&self) -> impl Iterator<Item = (&str, &Error)> {
        self.entries.iter().filter_map(|(name, saved)| Some((&**name, saved.as_ref().err()?)))
    }

    /// Writes the plans. The old files of the queries that failed go, and so do an old schema and
    /// an old Spark job.
    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        files::create_folder(folder)?;
        // All the old ones go first, so that none is left looking current if the disk fills up.
        let names = self
            .entries
            .iter()
            .map(|(name, _)| &**name)
            .chain(self.manifest.as_ref().map(|_| CONSISTENCY));
        names.into_iter().try_for_each(|name| Saved::remove(folder, name))?;
        let schema = folder.join(store::SCHEMA);
        if store::from_json::<SchemaFile>(&Source::file(&schema), FORMAT_VERSION).is_ok() {
            files::remove(&schema)?;
        }
        if let Some(manifest) = &self.manifest {
            spark::remove_job(&folder.join(spark::FOLDER))?;
            files::write(&folder.join(store::MANIFEST), store::to_json(manifest))?;
        }
        self.plans().try_for_each(|saved| saved.write(folder))?;
        self.extras.iter().try_for_each(|(name, content)| files::write(&folder.join(name), content))
    }
}

fn fingerprint(ontology: &Ontology) -> String {
    format!("{:016x}", ontology.fingerprint())
}

fn describe(ontology: &Ontology, query: Option<&Query>, program: &Program) -> QueryEntry {
    let vocabulary = ontology.vocabulary();
    let entities =
        vocabulary.entities().chain(query.into_iter().flat_map(Query::entities).cloned());
    let named = entities
        .map(|entity| (vocabulary.name(&entity), entity))
        .chain([(THING.to_owned(), Entity::Class(format!("{OWL}Thing")))]);
    let used: rustc_hash::FxHashSet<_> = program.predicates().collect();
    QueryEntry {
        ontology: fingerprint(ontology),
        results: query.map(|query| query.results.clone()).unwrap_or_else(|| {
            owlplan_rewriting::Results {
                variables: ["axiom", "x", "y", "z"].map(String::from).into(),
                ..Default::default()
            }
        }),
        inputs: named
            .filter(|(name, entity)| used.contains(&Predicate::new(name, entity.arity())))
            .collect(),
    }
}
