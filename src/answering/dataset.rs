//! The RDF data of a run: a store that the user keeps, or one that is loaded for this run alone.

use std::{collections::BTreeSet, sync::Arc};

use owlplan_engine::Database;
use owlplan_input::vocabulary::{DIFFERENT_FROM, SAME_AS, THING, TYPE};
use owlplan_planner::saved::Manifest;
use owlplan_rewriting::Vocabulary;
use owlplan_stats::{PredicateStatistics, Statistics};
use owlplan_store::{Loader, Mode, Relation, Store, Workspace};
use owlplan_system::{
    files::Scratch,
    monitor::{Monitor, RdfFiles, count},
};
use rustc_hash::FxHashSet;

use super::query::Planned;
use crate::{
    Error,
    losses::{self, Tally},
    others,
    planning::Drafted,
    relations::{self, Meaning},
};

/// The classes and properties that some plans read.
pub(crate) struct Wanted<'v> {
    relations: FxHashSet<(String, usize)>,
    vocabulary: &'v Vocabulary,
}

impl<'v> Wanted<'v> {
    /// What some programs may read, which are still to be planned.
    pub fn drafted(drafted: &Drafted<'_>, vocabulary: &'v Vocabulary) -> Self {
        let named = drafted.entities().into_iter().map(|it| (relations::name_of(&it), it.arity()));
        let others = drafted.programs().flat_map(|program| others::inputs(&program.rules));
        let relations = named.chain(others.map(|(predicate, name)| (name, predicate.arity)));
        Self { relations: relations.collect(), vocabulary }
    }

    /// What some plans read, and the manifest's own.
    pub fn by(plans: &[&Planned], manifest: &'v Manifest) -> Self {
        let own = manifest.reasoning.iter().flat_map(|it| it.closure.iter().chain(&it.ranges));
        let own = own.flat_map(|saved| &saved.plan.query).flat_map(|query| query.inputs.values());
        let own = own.map(|entity| (relations::name_of(entity), entity.arity()));
        let inputs = plans.iter().flat_map(|planned| &planned.plan.inputs);
        let relations = inputs.map(|(it, name)| (name.clone(), it.arity)).chain(own).collect();
        Self { relations, vocabulary: &manifest.vocabulary }
    }

    /// Whether a relation is read, or is needed to tell what the data loses.
    fn contains(&self, name: &str, arity: usize) -> bool {
        let is_read = |name: &str, arity| self.relations.contains(&(name.to_owned(), arity));
        let Meaning { things, is_axiom, .. } = Meaning::of(name, arity, self.vocabulary);
        let holder = relations::holder(name, arity, self.vocabulary);
        (is_read(name, arity) || holder.is_some_and(|it| is_read(&it.name, it.arity)))
            || (is_axiom || [SAME_AS, DIFFERENT_FROM].contains(&name))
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
}

impl Dataset {
    pub fn of(store: Store) -> Self {
        Self {
            triples: store.rows(),
            store: Arc::new(store),
            refused: Arc::default(),
            temporary: None,
        }
    }

    /// Loads files into a temporary store in the workspace: what is `wanted`, or else everything.
    pub fn load(
        files: RdfFiles<'_>,
        wanted: Option<&Wanted<'_>>,
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let folder = Scratch::inside(&workspace.scratch)?;
        let mut loader = Loader::begin(folder.path(), Mode::Temporary, workspace.memory)?;
        let filter = |name: &str, arity| wanted.is_none_or(|wanted| wanted.contains(name, arity));
        let triples = loader.read_rdf(files, &filter, monitor)?.triples;
        let mut loaded = loader.finish(monitor)?;
        let refused = Arc::new(std::mem::take(&mut loaded.refused));
        Ok(Self {
            store: Arc::new(loaded.commit()?),
            triples,
            refused,
            temporary: Some(Arc::new(folder)),
        })
    }

    /// The data with the ontology's own assertions, as an engine takes it.
    pub fn database(&self, manifest: &Manifest, workspace: &Workspace) -> Result<Database, Error> {
        relations::with_triples(
            Database::new(self.store.clone(), workspace.clone()),
            &manifest.assertions,
        )
    }

    /// Counts what [`Self::database`] holds that programs do not read.
    pub fn inspect(
        &self,
        database: &Database,
        vocabulary: &Vocabulary,
        monitor: &dyn Monitor,
    ) -> Result<Tally, Error> {
        let mut tally =
            Tally { triples: self.triples, skipped: self.store.skipped(), ..Tally::default() };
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
