//! The result of the main job, and its files.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    time::Duration,
};

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Origin, Predicate, Program, Rule};
use owlplan_engine::spark;
use owlplan_input::{Source, vocabulary::OWL};
use owlplan_planner::{
    Strategy,
    annotate::{self, Context},
    saved::{
        self, CONSISTENCY, Entry, FORMAT_VERSION, Manifest, ProgramEntry, QueryEntry, Reasoning,
        Saved, SchemaFile,
    },
};
use owlplan_rewriting::{Entity, Ontology, PropertyOutline, Query, Results, THING, Unused};
use owlplan_stats::Statistics;
use owlplan_system::{
    files,
    json::{from_json, to_json},
};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{
    draft::{CLOSURE, Draft, Drafts, RANGES},
    order::{self, Plans},
    settings::{Settings, Stage},
};
use crate::Error;

/// The plans of one job.
pub(crate) struct Batch {
    pub entries: Vec<Entry>,
    /// What the plans of an ontology share.
    pub manifest: Option<Manifest>,
    /// How long each plan took, without the shared loading and sampling.
    pub times: BTreeMap<String, Duration>,
    /// Each program as the planner got it, with its bodies in their written order.
    pub unplanned: BTreeMap<String, Program>,
    /// `exact`, `sample`, `synthetic` or `uniform`.
    pub statistics: &'static str,
    /// The most bytes that the plans' indices take in a store of the data that the statistics are of.
    pub index_bytes: u64,
    /// Further files, by name.
    extras: Vec<(String, String)>,
}

impl Batch {
    pub(super) fn annotate(
        drafts: Drafts,
        plans: Plans,
        ontology: Option<&Ontology>,
        statistics: &Statistics,
        is_exact: bool,
        settings: &Settings,
    ) -> Self {
        let kind = match () {
            () if is_exact => "exact",
            () if statistics.predicates.is_empty() => "uniform",
            () if statistics.synthetic => "synthetic",
            () => "sample",
        };
        let schema: BTreeSet<_> =
            plans.iter().flatten().flat_map(|(plan, _)| &plan.schema).collect();
        let bytes = order::index_bytes(&drafts);
        let mut batch = Self {
            entries: Vec::new(),
            manifest: None,
            times: BTreeMap::new(),
            unplanned: BTreeMap::new(),
            statistics: kind,
            index_bytes: schema.into_iter().filter_map(|index| bytes.get(index)).sum(),
            extras: Vec::new(),
        };
        let mut plans = plans.into_iter();
        for (name, draft) in drafts {
            let saved = draft.and_then(|mut draft| {
                let (plan, time) = plans.next().expect("each draft has a plan")?;
                let context = Context {
                    frees_recursion: ontology.is_none()
                        && settings.strategy == Strategy::Auto
                        && settings.hints.is_none(),
                    complete: draft.is_complete,
                    statistics: kind,
                    target: settings.target,
                    query: ontology.map(|ontology| describe_query(ontology, &draft)),
                    program: ontology.is_none().then(|| describe_program(&draft)),
                };
                let read: FxHashSet<_> = draft.program.predicates().collect();
                let facts = draft.facts.drain(..).filter(|fact| read.contains(&fact.predicate()));
                let facts = facts.map(|fact| Rule::new(fact, Vec::new(), Origin::default()));
                draft.program.rules.extend(facts);
                let saved = annotate::save(&name, &draft.program, &plan, context);
                batch.times.insert(name.clone(), draft.spent.time + time);
                batch.extras.extend(plan.facts.map(|facts| (format!("{name}.input.lp"), facts)));
                batch.extras.extend(draft.dumps.into_iter().map(|(stage, program)| match stage {
                    Stage::Rewrite => (format!("{name}.rewrite.dl"), program),
                    Stage::After(pass) => (format!("{name}.{pass}.dl"), program),
                }));
                batch.unplanned.insert(name.clone(), draft.program);
                Ok(saved)
            });
            batch.entries.push((name, saved));
        }
        if settings.shared_schema {
            let schema = SchemaFile {
                format_version: FORMAT_VERSION,
                indices: batch.plans().flat_map(|saved| saved.plan.indices.clone()).collect(),
                bytes: settings.index_memory.map(|_| batch.index_bytes),
            };
            batch.extras.push((saved::SCHEMA.into(), to_json(&schema)));
        }
        batch
    }

    /// Adds what the plans of an ontology share. `own` are the programs that a run needs for the data itself.
    pub(super) fn with_manifest(
        self,
        ontology: &Ontology,
        unused: Vec<Unused>,
        statistics: Statistics,
        own: Vec<Entry>,
    ) -> Result<Self, Error> {
        let mut own: BTreeMap<_, _> = own.into_iter().collect();
        let keys = |it: &PropertyOutline| {
            [it.functional, it.inverse_functional].into_iter().positions(|is| is)
        };
        let properties = ontology.properties().iter().filter(|it| it.datatype.is_none());
        let reasoning = Reasoning {
            semantics: ontology.semantics(),
            different: ontology.different().to_vec(),
            functions: properties
                .flat_map(|it| keys(it).map(|column| (format!("<{}>", it.iri), column)))
                .collect(),
            closure: own.remove(CLOSURE).transpose()?,
            closes_only_blank_nodes: !ontology.can_merge(false) && !ontology.has_built_ins(),
            ranges: own.remove(RANGES).transpose()?,
        };
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            ontology: fingerprint(ontology),
            can_be_violated: self.entries.iter().any(|(name, _)| name == CONSISTENCY),
            unused,
            vocabulary: ontology.vocabulary().clone(),
            assertions: ontology.assertions().to_vec(),
            statistics,
            reasoning: Some(reasoning),
            provenance: ontology.provenance().clone(),
        };
        Ok(Self { manifest: Some(manifest), ..self })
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
        let names = self.entries.iter().map(|(name, _)| &**name);
        let mut names = names.chain(self.manifest.as_ref().map(|_| CONSISTENCY));
        names.try_for_each(|name| Saved::remove(folder, name))?;
        let schema = folder.join(saved::SCHEMA);
        if from_json::<SchemaFile>(&Source::file(&schema), FORMAT_VERSION).is_ok() {
            files::remove(&schema)?;
        }
        if let Some(manifest) = &self.manifest {
            spark::remove_job(&folder.join(spark::FOLDER))?;
            files::write(&folder.join(saved::MANIFEST), to_json(manifest))?;
        }
        self.plans().par_bridge().try_for_each(|saved| saved.write(folder))?;
        self.extras.iter().try_for_each(|(name, content)| files::write(&folder.join(name), content))
    }
}

fn fingerprint(ontology: &Ontology) -> String {
    format!("{:016x}", ontology.fingerprint())
}

fn describe_query(ontology: &Ontology, draft: &Draft) -> QueryEntry {
    let query = draft.query.as_ref().map(|(query, _)| query);
    let of_the_check = || Results {
        variables: ["axiom", "x", "y", "z"].map(String::from).into(),
        ..Results::default()
    };
    QueryEntry {
        ontology: fingerprint(ontology),
        results: query.map_or_else(of_the_check, |query| query.results.clone()),
        inputs: inputs(ontology, query, &draft.program),
        text: query.map(|query| query.text().to_owned()),
        needs: Some(draft.needs.clone()),
    }
}

/// The class or property that each stored predicate of a rewriting stands for.
pub(super) fn inputs(
    ontology: &Ontology,
    query: Option<&Query>,
    program: &Program,
) -> BTreeMap<String, Entity> {
    let vocabulary = ontology.vocabulary();
    let used: FxHashSet<_> = program.predicates().collect();
    let is_used = |name: &str, arity| used.contains(&Predicate::new(name, arity));
    let own =
        used.iter().filter_map(|it| Some((it.name.to_string(), ontology.entity_of(*it)?.clone())));
    let others = query.into_iter().flat_map(Query::entities);
    let others = others.map(|entity| (vocabulary.name(&entity), entity));
    let others = others.chain([(THING.to_owned(), Entity::Class(format!("{OWL}Thing")))]);
    own.chain(others.filter(|(name, entity)| is_used(name, entity.arity()))).collect()
}

fn describe_program(Draft { program, outputs, .. }: &Draft) -> ProgramEntry {
    let outputs = outputs.as_deref().unwrap_or_default();
    let shown = outputs.iter().copied().filter(|it| it.name != ANSWER);
    let inputs = program.predicates().filter(|it| program.inputs.contains(it)).chain(shown);
    let inputs = inputs.chain(program.predicates().filter_map(Predicate::opposite)).unique();
    ProgramEntry {
        inputs: inputs.sorted().map(|predicate| predicate.to_string()).collect(),
        outputs: outputs.iter().sorted().dedup().map(ToString::to_string).collect(),
    }
}
