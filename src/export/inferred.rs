//! The class and property assertions that follow about named individuals, and that the data does not state.

use std::io;

use itertools::Itertools;
use owlplan_datalog::Predicate;
use owlplan_engine::{Database, Evaluation, Native};
use owlplan_finish::Answers;
use owlplan_input::{Entity, Source, vocabulary::TYPE};
use owlplan_rewriting::{DERIVED_TRIPLE, DERIVED_TYPE};
use owlplan_sparql::{Query, Verb as Asked};
use owlplan_store::{Id, Result, Sorter, Store, Table};
use owlplan_system::monitor::Monitor;
use rustc_hash::FxHashMap;

use super::{
    stated::{Triples, Verb},
    syntax::Output,
};
use crate::{
    Error, KnowledgeBase,
    compiled::texts,
    data::relations::{Meaning, owl_property, with_triples},
    knowledge::cache::{Prepared, Thoroughness},
    results::RowSource,
};

const SORT_BUFFER: usize = 8 << 20;

/// The programs for all the ontology's classes, and for all its properties. A row starts with the place of
/// its class or property in the list.
pub(crate) struct Inferred<'b> {
    base: &'b KnowledgeBase,
    programs: Vec<(Vec<Entity>, Prepared)>,
    /// Those for the triples of the rules with a variable class or property.
    of_any: Vec<Prepared>,
}

impl<'b> Inferred<'b> {
    /// Plans and decides them, and warns if they may lack rows. If `strict`, that is an error.
    pub fn of(base: &'b KnowledgeBase, monitor: &dyn Monitor) -> std::result::Result<Self, Error> {
        let vocabulary = &base.snapshot.ontology.vocabulary;
        let (classes, properties): (Vec<_>, Vec<_>) =
            vocabulary.entities().filter(|it| is_derived(it, base)).partition(|it| it.arity() == 1);
        let prepare = |query, name| {
            let (source, resources) = (Source::text(name, ""), base.options.limits.start());
            let prepared =
                base.compile_decided(query, &source, Thoroughness::Searched, &resources)?;
            if base.options.settings.strict && !prepared.query.is_complete {
                let refusal =
                    source.error("--strict refuses an export from which triples may be missing");
                return Err(prepared.warnings.last().cloned().unwrap_or(refusal));
            }
            prepared.warnings.iter().for_each(|warning| monitor.warn(warning.clone()));
            Ok(prepared)
        };
        let mut programs = Vec::new();
        for (name, entities) in [("the classes", classes), ("the properties", properties)] {
            let labelled = entities
                .iter()
                .enumerate()
                .map(|(at, it)| (at.to_string(), Asked::Named(it.clone())));
            let query = match entities.first() {
                Some(Entity::Class(_)) => Query::of_labelled(labelled),
                Some(Entity::Property(_)) => Query::of_labelled_pairs(labelled),
                None => continue,
            };
            programs.push((entities, prepare(query, name)?));
        }
        let any = [Predicate::new(DERIVED_TYPE, 2), Predicate::new(DERIVED_TRIPLE, 3)].into_iter();
        let any = any.zip(base.ontology().ontology.derives_any()).filter(|it| it.1);
        let of_any =
            any.map(|(it, _)| prepare(Query::of_predicate(it), "the rules")).try_collect()?;
        Ok(Self { base, programs, of_any })
    }

    /// Whether it is known to have all that follows.
    pub fn is_complete(&self) -> bool {
        self.programs.iter().map(|it| &it.1).chain(&self.of_any).all(|it| it.query.is_complete)
    }

    pub(super) fn write(self, output: &mut Output<'_>) -> io::Result<u64> {
        let (store, mut count) = (&*self.base.snapshot.dataset.store, 0);
        for (entities, Prepared { query, database, .. }) in &self.programs {
            let (answers, _) =
                query.answers(&Native, database, &self.base.options.limits.start())?;
            let mut terms = answers.terms.clone();
            let verbs = Verb::of_all(entities.iter(), &mut terms)?;
            let mut relations = FxHashMap::default();
            for (at, (entity, verb)) in entities.iter().zip(verbs).enumerate() {
                let label = terms.id(&format!("\"{at}\""))?;
                relations.extend(label.zip(Some((verb, stated(store, entity)?))));
            }
            let mut rows = Derived { answers, relations, own: Vec::new(), rows: Vec::new() };
            count += output.write(&mut rows, &terms, 3)?;
        }
        let database = self.with_any()?;
        let mut others = Triples::new(self.others(&database)?, database.terms().clone())?;
        let terms = others.terms.clone();
        Ok(count + output.write(&mut others, &terms, 3)?)
    }

    /// The data with what rules give the classes and properties that the ontology lacks.
    fn with_any(&self) -> std::result::Result<Database, Error> {
        let mut triples = Vec::new();
        for Prepared { query, database, .. } in &self.of_any {
            let Evaluation { terms, outputs, .. } =
                query.outputs(database, &self.base.options.limits.start())?;
            let (mut decoder, mut known) = (terms.decoder(), FxHashMap::default());
            let arity = query.plan.outputs[0].arity;
            let others =
                Table::filtered(&outputs[0], &database.disk(), |row| match known.get(&row[1]) {
                    Some(&is_other) => Ok(is_other),
                    None => {
                        let entity = Entity::of_relation(decoder.text(row[1])?, arity - 1);
                        Ok(*known
                            .entry(row[1])
                            .or_insert(entity.is_some_and(|it| !is_derived(&it, self.base))))
                    }
                })?;
            for mut row in texts(others, arity, &terms)? {
                row.splice(1..1, (arity == 2).then(|| TYPE.to_owned()));
                triples.extend(<[String; 3]>::try_from(row));
            }
        }
        Ok(with_triples(self.base.snapshot.database.clone(), &triples)?)
    }

    /// What no program has: the triples of other classes and properties that the store lacks, those under
    /// the other names of an individual, and which names those are.
    fn others(&self, database: &Database) -> Result<Vec<(Entity, Vec<Table>)>> {
        let (snapshot, same_as) = (&self.base.snapshot, owl_property("sameAs"));
        let vocabulary = &snapshot.ontology.vocabulary;
        let (aliases, space) = (database.aliases(), database.disk());
        let mut same = Sorter::new(2, SORT_BUFFER, &space);
        for representative in aliases.pairs().iter().map(|pair| pair[0]).dedup() {
            let names = aliases.members(representative).collect_vec();
            let pairs = names.iter().cartesian_product(&names).filter(|(a, b)| a != b);
            pairs.into_iter().try_for_each(|(&a, &b)| same.push([a, b]))?;
        }
        let mut relations = vec![(same_as, same.finish()?)];
        for entity in database.entities() {
            if Meaning::of(&entity, vocabulary).is_data && !is_derived(&entity, self.base) {
                let tables = match aliases.pairs().is_empty() {
                    true => database.triples(&entity)?,
                    false => database.under_all_names(&entity.clone().into())?,
                };
                relations.push((entity, tables));
            }
        }
        for (entity, tables) in &mut relations {
            *tables = Table::difference(tables, &stated(&snapshot.dataset.store, entity)?, &space)?;
        }
        Ok(relations)
    }
}

/// Whether the programs have a class or property. What OWL's own say of an individual is a tautology.
fn is_derived(entity: &Entity, base: &KnowledgeBase) -> bool {
    let vocabulary = &base.snapshot.ontology.vocabulary;
    vocabulary.contains(entity) && Meaning::of(entity, vocabulary).is_data
}

fn stated(store: &Store, entity: &Entity) -> Result<Vec<Table>> {
    store.relation(&entity.term(), entity.arity()).map_or(Ok(Vec::new()), |it| store.tables(it))
}

/// The triples of one program's rows that are not stated.
struct Derived {
    answers: Answers,
    /// By the id of its label, each class or property with its stated rows.
    relations: FxHashMap<Id, (Verb, Vec<Table>)>,
    own: Vec<Id>,
    rows: Vec<Id>,
}

impl RowSource for Derived {
    fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        let width = self.answers.width;
        self.rows.clear();
        while self.rows.is_empty() {
            let Some(mut rest) = self.answers.next_rows()? else { return Ok(None) };
            while let Some(&label) = rest.first() {
                let same = rest.chunks_exact(width).take_while(|row| row[0] == label);
                self.own.clear();
                self.own.extend(same.flat_map(|row| &row[1..]));
                rest = &rest[self.own.len() / (width - 1) * width..];
                let (verb, stated) = &self.relations[&label];
                stated.iter().try_for_each(|table| table.remove_from(&mut self.own))?;
                verb.extend(&mut self.rows, &self.own);
            }
        }
        Ok(Some(&self.rows))
    }
}
