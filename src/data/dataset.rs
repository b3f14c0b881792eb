//! The RDF data of a run: a store that the user keeps, or one that is loaded for this run alone.

use std::{collections::BTreeSet, sync::Arc};

use owlplan_engine::{Database, RelationKey};
use owlplan_input::{
    Entity, RdfFiles, Source, intended,
    vocabulary::{DIFFERENT_FROM, SAME_AS, TYPE},
};
use owlplan_owl::{Digests, Vocabulary};
use owlplan_rewriting::Ontology;
use owlplan_stats::{PredicateStatistics, Statistics};
use owlplan_store::{Loader, Mode, QUADS, Relation, Store, Table, Workspace, is_about_graphs};
use owlplan_system::{
    files::Scratch,
    monitor::{Monitor, count},
};
use rustc_hash::FxHashSet;

use super::{
    losses::{self, Tally},
    relations::{self, Meaning},
    schema, sources,
};
use crate::{Error, compiled::CompiledOntology};

/// Where the data is.
#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a command has one")]
pub(crate) enum Data {
    /// There may be no file at all.
    Files {
        sources: Vec<Source>,
        skip_invalid: bool,
        shared_blank_nodes: bool,
        separate_graphs: bool,
    },
    Loaded(Dataset),
}

impl Data {
    /// Its files, with how they are to be read.
    pub fn files(&self) -> RdfFiles<'_> {
        match *self {
            Self::Files { ref sources, skip_invalid, shared_blank_nodes, .. } => {
                RdfFiles { sources, skip_invalid, shared_blank_nodes }
            }
            Self::Loaded(_) => RdfFiles::default(),
        }
    }

    /// Its store, or else a temporary one with what is `wanted` of the files.
    pub fn open(
        &self,
        wanted: &Wanted<'_>,
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<Dataset, Error> {
        match self {
            Self::Loaded(dataset) => Ok(dataset.clone()),
            Self::Files { separate_graphs: false, .. } => {
                Dataset::load(self.files(), Some(wanted), workspace, monitor)
            }
            Self::Files { separate_graphs: true, .. } => {
                let wanted = &Wanted { inputs: None, ..*wanted };
                Dataset::load(self.files(), Some(wanted), workspace, monitor)?.separated(true)
            }
        }
    }
}

/// What is to be kept of some files, under an ontology.
pub(crate) struct Wanted<'v> {
    /// The inputs of the programs, unless all triples are wanted, with their graphs.
    pub inputs: Option<FxHashSet<RelationKey>>,
    pub vocabulary: &'v Vocabulary,
    pub digests: &'v Digests,
}

impl Wanted<'_> {
    /// Whether a class or property is read, or is needed to tell what the data loses.
    fn contains(&self, entity: Entity) -> bool {
        let Some(inputs) = &self.inputs else { return true };
        relations::holder(&entity, self.vocabulary)
            .is_some_and(|it| inputs.contains(&RelationKey::Computed(it)))
            || schema::is_part_of_a_schema(&entity)
            || entity.is(SAME_AS)
            || entity.is(DIFFERENT_FROM)
            || !Meaning::of(&entity, self.vocabulary).things.is_empty()
                && inputs.contains(&relations::thing().into())
            || inputs.contains(&entity.into())
    }
}

/// A store of RDF. Clones share it.
#[derive(Clone)]
pub(crate) struct Dataset {
    /// The store whose classes and properties are the default graph.
    pub store: Arc<Store>,
    /// The store as it is written to. It is most often the same.
    pub whole: Arc<Store>,
    /// Whether the default graph is the unnamed one, and not the union of all.
    pub is_separate: bool,
    /// The number of triples that were read, or else that the store has.
    triples: u64,
    /// The classes and properties that were met and not kept.
    refused: Arc<[Entity]>,
    /// The folder of a store that was loaded for this process alone.
    temporary: Option<Arc<Scratch>>,
    /// The files that it was loaded from, if it is such a one.
    sources: Arc<[Source]>,
    /// If its facts are not those of the store and an ontology: them, with the figures of their further classes.
    facts: Option<(Database, Statistics)>,
}

impl Dataset {
    pub fn of(store: Store) -> Self {
        let store = Arc::new(store);
        Self {
            triples: store.rows(),
            whole: store.clone(),
            store,
            is_separate: false,
            refused: Arc::default(),
            temporary: None,
            sources: Arc::default(),
            facts: None,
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
        Self::load_into(None, files, wanted, workspace, monitor)
    }

    /// The same with a `graph` for the triples that name none.
    pub fn load_into(
        graph: Option<String>,
        files: RdfFiles<'_>,
        wanted: Option<&Wanted<'_>>,
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let folder = Scratch::inside(&workspace.scratch)?;
        let mut loader = Loader::begin(folder.path(), Mode::Temporary, workspace.memory)?;
        loader.set_graph(graph);
        let filter = |name: &str, arity| {
            wanted.is_none_or(|wanted| {
                Entity::of_relation(name, arity)
                    .map_or(wanted.inputs.is_none(), |it| wanted.contains(it))
            })
        };
        let is_new = |source: &&Source| wanted.is_none_or(|it| !it.digests.has_file(source));
        let sources = &sources::as_rdf(
            &Vec::from_iter(files.sources.iter().filter(is_new).cloned()),
            monitor,
        )?;
        let triples = loader.read_rdf(RdfFiles { sources, ..files }, &filter, monitor)?.triples;
        let loaded = loader.finish(monitor)?;
        let refused = loaded
            .refused
            .iter()
            .filter_map(|(name, arity)| Entity::of_relation(name, *arity))
            .collect();
        Ok(Self {
            triples,
            refused,
            temporary: Some(Arc::new(folder)),
            sources: sources::distinct(files.sources.iter().cloned()).into(),
            ..Self::of(loaded.commit(monitor)?)
        })
    }

    /// The same with the unnamed graph as its default graph, if it is to be `separate`.
    pub fn separated(self, separate: bool) -> Result<Self, Error> {
        let store = if separate { self.whole.unnamed_graph()?.into() } else { self.whole.clone() };
        Ok(Self { store, is_separate: separate, ..self })
    }

    /// The same with the union of some named graphs as its default graph.
    pub fn within(&self, graphs: &[String]) -> Result<Self, Error> {
        Ok(Self { store: self.whole.named_graphs(graphs)?.into(), ..self.clone() })
    }

    /// The same on a later state of its store.
    pub fn anew(&self, whole: Arc<Store>) -> Result<Self, Error> {
        self.later(whole.clone(), whole).separated(self.is_separate)
    }

    /// The same where its default graph has been changed by itself, into `store`.
    pub fn later(&self, whole: Arc<Store>, store: Arc<Store>) -> Self {
        Self { triples: whole.rows(), whole, store, ..self.clone() }
    }

    /// The same as a part of data elsewhere, which has so many triples of these classes and properties.
    pub fn standing_for(self, triples: u64, entities: Arc<[Entity]>) -> Self {
        Self { triples, refused: entities, ..self }
    }

    /// The same with other facts: a `database` that was made from it, and the members of some further classes.
    pub fn over(
        &self,
        mut database: Database,
        classes: Vec<(Entity, Vec<Table>)>,
    ) -> Result<Self, Error> {
        let mut figures = Vec::new();
        for (class, members) in classes {
            let size = members.iter().map(|it| it.len() as u64).sum();
            figures.extend(
                (size > 0).then(|| PredicateStatistics::counted(&class.term(), size, &[size])),
            );
            database = database.with_rows(class.into(), members)?;
        }
        Ok(Self { facts: Some((database, Statistics::of(figures))), ..self.clone() })
    }

    /// The statistics of all its graphs, without those of an ontology's assertions.
    pub fn statistics(&self) -> Statistics {
        self.facts.iter().fold(statistics_of(&self.whole), |own, (_, more)| own.plus(more.clone()))
    }

    /// The classes and properties that it has, or that were met and not kept.
    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        let kept = self
            .whole
            .relations()
            .iter()
            .filter_map(|it| Entity::of_relation(it.name(), it.arity()));
        kept.chain(self.refused.iter().cloned())
    }

    /// The data with the ontology's own assertions, as an engine takes it.
    pub fn database(
        &self,
        ontology: &CompiledOntology,
        workspace: &Workspace,
    ) -> Result<Database, Error> {
        if let Some((database, _)) = &self.facts {
            return Ok(database.clone());
        }
        Ok(relations::with_triples(
            Database::new(self.store.clone(), workspace.clone()),
            &ontology.assertions,
        )?)
    }

    /// The files of the imports that the data has and the ontology lacks. They may be `near` others.
    pub fn imported_files(
        &self,
        ontology: &Ontology,
        near: &[Source],
        workspace: &Workspace,
    ) -> Result<Vec<Source>, Error> {
        let database = Database::new(self.store.clone(), workspace.clone());
        let missing = schema::missing_imports(
            &database,
            ontology.vocabulary(),
            ontology.digests(),
            &self.sources,
            near,
        )?;
        Ok(missing.into_iter().filter_map(|(_, file)| file).collect())
    }

    /// Counts what [`Self::database`] holds that programs do not read.
    pub fn inspect(
        &self,
        database: &Database,
        ontology: &CompiledOntology,
        monitor: &dyn Monitor,
    ) -> Result<Tally, Error> {
        let CompiledOntology { vocabulary, digests, assertions, .. } = ontology;
        let mut tally =
            Tally { triples: self.triples, skipped: self.store.skipped(), ..Tally::default() };
        if tally.triples == 0 && assertions.is_empty() {
            monitor.warn(
                Error::new(losses::DATA, losses::NO_TRIPLES)
                    .command_hint("give it with --data, or a store with --store"),
            );
        }
        for (iri, file) in
            schema::missing_imports(database, vocabulary, digests, &self.sources, &[])?
        {
            let hint = file
                .map_or("put it beside the data, or plan with it as an --import".into(), |it| {
                    format!("plan with --import {it}")
                });
            tally.lose(
                Error::new(
                    losses::DATA,
                    format!("answers may be missing: its import <{iri}> is not used"),
                )
                .command_hint(hint),
            );
        }
        if tally.skipped > 0 && self.temporary.is_none() {
            let skipped = count(tally.skipped, "invalid statement");
            let message = format!("answers may be missing: loading it skipped {skipped}");
            monitor.warn(Error::new(self.store.folder().display(), message));
        }
        if vocabulary.is_plain() {
            return Ok(tally);
        }
        let mut found = BTreeSet::new();
        for entity in database.entities().into_iter().chain(self.refused.iter().cloned()) {
            let meaning = Meaning::of(&entity, vocabulary);
            if let Some(meant) = intended(entity.iri()) {
                let message =
                    format!("answers may be missing: {} is no standard term", entity.term());
                tally.lose(
                    Error::new(losses::DATA, message)
                        .hint(format!("it seems to be meant as <{meant}>")),
                );
            }
            if meaning.is_axiom {
                tally.axioms +=
                    database.triples(&entity)?.iter().map(|it| it.len() as u64).sum::<u64>();
            } else if entity.is(SAME_AS) && ontology.reasoning.is_none() {
                let others =
                    Table::filtered(&database.triples(&entity)?, &database.disk(), |row| {
                        Ok(row[0] != row[row.len() - 1])
                    })?;
                tally.same_as += others.iter().map(|it| it.len() as u64).sum::<u64>();
            }
            found.extend(meaning.is_data.then_some(entity));
        }
        if tally.axioms > 0 && schema::has_all_axioms(database, digests)? {
            tally.axioms = 0;
        }
        losses::namespaces(&found, vocabulary, monitor);
        Ok(tally)
    }
}

/// Whether [`Dataset::inspect`] can find anything in the triples of a class or property.
pub(crate) fn is_inspected(entity: &Entity, vocabulary: &Vocabulary) -> bool {
    let is_odd = || intended(entity.iri()).is_some() || Meaning::of(entity, vocabulary).is_axiom;
    !vocabulary.is_plain()
        && (schema::is_part_of_a_schema(entity) || entity.is(SAME_AS) || is_odd())
}

/// Whether programs can read a relation of a store under its own name.
pub(crate) fn has_statistics(relation: &Relation) -> bool {
    relation.name() != TYPE && (relation.name() == QUADS || !is_about_graphs(relation.name()))
}

/// The statistics of a store of RDF.
pub(crate) fn statistics_of(store: &Store) -> Statistics {
    let relations = store
        .relations()
        .iter()
        .map(|it| &**it)
        .filter(|it| has_statistics(it) && it.name() != QUADS);
    let counted = |it: &Relation| {
        let mut counted = PredicateStatistics::counted(it.name(), it.rows(), &it.distinct());
        counted.arguments.iter_mut().zip(it.skew()).for_each(|(own, skew)| own.skew = Some(skew));
        PredicateStatistics { literals: it.has_literals(), ..counted }
    };
    // If the dictionary is damaged, whatever reads it next says so.
    let blank_nodes = store.terms().has_any_starting_with(b'_').unwrap_or(true);
    let quads = store.quads().map(|it| counted(it));
    Statistics { blank_nodes, quads, ..Statistics::of(relations.map(counted).collect()) }
}
