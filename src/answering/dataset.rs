//! The RDF data of a run: a store that the user keeps, or one that is loaded for this run alone.

use std::{collections::BTreeSet, sync::Arc};

use owlplan_engine::Database;
use owlplan_input::{
    Source, intended,
    vocabulary::{DIFFERENT_FROM, SAME_AS, THING, TYPE, iri_of},
};
use owlplan_planner::saved::Manifest;
use owlplan_rewriting::{Ontology, Provenance, Vocabulary};
use owlplan_stats::{PredicateStatistics, Statistics};
use owlplan_store::{Loader, Mode, Relation, Store, Workspace};
use owlplan_system::{
    files::Scratch,
    monitor::{Monitor, RdfFiles, count},
};
use rustc_hash::FxHashSet;

use super::{query::Planned, schema};
use crate::{
    Error,
    losses::{self, Tally},
    others,
    planning::Drafted,
    relations::{self, Meaning},
    sources,
};

/// The classes and properties that some plans read.
pub(crate) struct Wanted<'v> {
    relations: FxHashSet<(String, usize)>,
    vocabulary: &'v Vocabulary,
    provenance: &'v Provenance,
}

impl<'v> Wanted<'v> {
    /// What some programs may read, which are still to be planned.
    pub fn drafted(drafted: &Drafted<'_>, ontology: &'v Ontology) -> Self {
        let named = drafted.entities().into_iter().map(|it| (relations::name_of(&it), it.arity()));
        let others = drafted.programs().flat_map(|program| others::inputs(&program.rules));
        let relations = named.chain(others.map(|(predicate, name)| (name, predicate.arity)));
        Self {
            relations: relations.collect(),
            vocabulary: ontology.vocabulary(),
            provenance: ontology.provenance(),
        }
    }

    /// What some plans read, and the manifest's own.
    pub fn by(plans: &[&Planned], manifest: &'v Manifest) -> Self {
        let own = manifest.reasoning.iter().flat_map(|it| it.closure.iter().chain(&it.ranges));
        let own = own.flat_map(|saved| &saved.plan.query).flat_map(|query| query.inputs.values());
        let own = own.map(|entity| (relations::name_of(entity), entity.arity()));
        let inputs = plans.iter().flat_map(|planned| &planned.plan.inputs);
        let relations = inputs.map(|(it, name)| (name.clone(), it.arity)).chain(own).collect();
        Self { relations, vocabulary: &manifest.vocabulary, provenance: &manifest.provenance }
    }

    /// Whether a relation is read, or is needed to tell what the data loses.
    fn contains(&self, name: &str, arity: usize) -> bool {
        let is_read = |name: &str, arity| self.relations.contains(&(name.to_owned(), arity));
        let things = Meaning::of(name, arity, self.vocabulary).things;
        let holder = relations::holder(name, arity, self.vocabulary);
        (is_read(name, arity) || holder.is_some_and(|it| is_read(&it.name, it.arity)))
            || (schema::is_part_of_a_schema(name, arity)
                || [SAME_AS, DIFFERENT_FROM].contains(&name))
            || !things.is_empty() && is_read(THING, 1)
    }
}

/// Clones share the store.
#[derive(Clone)]
pub(crate) struct Dataset {
    pub store: Arc<Store>,
    /// The number of triples that were read, or else that the store has.
    triples: u64,
    /// The relations that were met and not kept.
    refused: Arc<BTreeSet<(String, usize)>>,
    /// The folder of a store that was loaded for this process alone.
    temporary: Option<Arc<Scratch>>,
    /// The files that it was loaded from, if it is such a one.
    sources: Arc<[Source]>,
}

impl Dataset {
    pub fn of(store: Store) -> Self {
        Self {
            triples: store.rows(),
            store: Arc::new(store),
            refused: Arc::default(),
            temporary: None,
            sources: Arc::default(),
        }
    }

    /// Loads files into a temporary store in the workspace: what is `wanted`, or else everything. The
    /// ontology's own files are left out, since its assertions count as data already.
    pub fn load(
        files: RdfFiles<'_>,
        wanted: Option<&Wanted<'_>>,
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let folder = Scratch::inside(&workspace.scratch)?;
        let mut loader = Loader::begin(folder.path(), Mode::Temporary, workspace.memory)?;
        let filter = |name: &str, arity| wanted.is_none_or(|wanted| wanted.contains(name, arity));
        let is_new = |source: &&Source| wanted.is_none_or(|it| !it.provenance.has_file(source));
        let sources = &sources::as_rdf(
            &Vec::from_iter(files.sources.iter().filter(is_new).cloned()),
            monitor,
        )?;
        let triples = loader.read_rdf(RdfFiles { sources, ..files }, &filter, monitor)?.triples;
        let mut loaded = loader.finish(monitor)?;
        let refused = Arc::new(std::mem::take(&mut loaded.refused));
        Ok(Self {
            store: Arc::new(loaded.commit()?),
            triples,
            refused,
            temporary: Some(Arc::new(folder)),
            sources: sources::distinct(files.sources.iter().cloned()).into(),
        })
    }

    /// The same as a part of data elsewhere, which has so many triples of these relations.
    pub fn standing_for(self, triples: u64, relations: BTreeSet<(String, usize)>) -> Self {
        Self { triples, refused: relations.into(), ..self }
    }

    /// The data with the ontology's own assertions, as an engine takes it.
    pub fn database(&self, manifest: &Manifest, workspace: &Workspace) -> Result<Database, Error> {
        relations::with_triples(
            Database::new(self.store.clone(), workspace.clone()),
            &manifest.assertions,
        )
    }

    /// The files of the imports that the data has and the ontology lacks. They may be `near` others.
    pub fn imported_files(
        &self,
        manifest: &Manifest,
        near: &[Source],
        workspace: &Workspace,
    ) -> Result<Vec<Source>, Error> {
        let database = Database::new(self.store.clone(), workspace.clone());
        let missing = schema::missing_imports(&database, manifest, &self.sources, near)?;
        Ok(missing.into_iter().filter_map(|(_, file)| file).collect())
    }

    /// Counts what [`Self::database`] holds that programs do not read.
    pub fn inspect(
        &self,
        database: &Database,
        manifest: &Manifest,
        monitor: &dyn Monitor,
    ) -> Result<Tally, Error> {
        let vocabulary = &manifest.vocabulary;
        let mut tally =
            Tally { triples: self.triples, skipped: self.store.skipped(), ..Tally::default() };
        if tally.triples == 0 && manifest.assertions.is_empty() {
            monitor.warn(
                Error::new(losses::DATA, "it has no triples")
                    .hint("give it with --data, or a store with --store"),
            );
        }
        for (iri, file) in schema::missing_imports(database, manifest, &self.sources, &[])? {
            let hint = file
                .map_or("put it beside the data, or plan with it as an --import".into(), |it| {
                    format!("plan with --import {it}")
                });
            tally.lose(
                Error::new(
                    losses::DATA,
                    format!("answers may be missing: its import <{iri}> is not used"),
                )
                .hint(hint),
            );
        }
        if tally.skipped > 0 && self.temporary.is_none() {
            let skipped = count(tally.skipped, "invalid statement");
            let message = format!("answers may be missing: loading it skipped {skipped}");
            monitor.warn(Error::new(self.store.folder().display(), message));
        }
        let refused = self.refused.iter().map(|(name, arity)| (&**name, *arity));
        let mut found = BTreeSet::new();
        for (name, arity) in database.relations().into_iter().chain(refused) {
            let meaning = Meaning::of(name, arity, vocabulary);
            found.extend(meaning.entity);
            if let Some(meant) = iri_of(name).and_then(intended) {
                let message = format!("answers may be missing: {name} is no standard term");
                tally.lose(
                    Error::new(losses::DATA, message)
                        .hint(format!("it seems to be meant as <{meant}>")),
                );
            }
            if meaning.is_axiom {
                tally.axioms +=
                    database.tables(name, arity, 0)?.iter().map(|it| it.len() as u64).sum::<u64>();
            } else if name == SAME_AS {
                for table in database.tables(name, arity, 0)? {
                    table.scan(|ids| -> Result<(), Error> {
                        tally.same_as +=
                            ids.as_chunks().0.iter().filter(|[a, b]| a != b).count() as u64;
                        Ok(())
                    })?;
                }
            }
        }
        if tally.axioms > 0 && schema::has_all_axioms(database, manifest)? {
            tally.axioms = 0;
        }
        losses::namespaces(&found, vocabulary, monitor);
        Ok(tally)
    }
}

/// The exact statistics of a store of RDF.
pub(crate) fn statistics_of(store: &Store) -> Statistics {
    let relations = store.relations().iter().filter(|relation| relation.name() != TYPE);
    let counted = |it: &Relation| PredicateStatistics {
        literals: it.has_literals(),
        ..PredicateStatistics::counted(it.name(), it.rows(), it.distinct())
    };
    // If the dictionary is damaged, whatever reads it next says so.
    let blank_nodes = store.terms().has_any_starting_with(b'_').unwrap_or(true);
    Statistics { blank_nodes, ..Statistics::of(relations.map(counted).collect()) }
}
