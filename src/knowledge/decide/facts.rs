//! The triples that the gap is solved on: all that the axioms and the questions read, or in large data those around
//! some individuals.

use std::{collections::VecDeque, sync::Arc};

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_engine::Database;
use owlplan_input::{
    Entity,
    vocabulary::{DIFFERENT_FROM, SAME_AS, TYPE},
};
use owlplan_rewriting::{
    Ontology,
    logic::{Asked, Atom, Class, Condition, Question, Sentence, Symbol, clauses_of_question},
};
use owlplan_store::{Decoder, Id, Result, Table};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::data::relations::{Meaning, thing, with_things};

/// The most triples that are taken whole, and the most that are taken of more.
const MAX_WHOLE: usize = 600_000;
const MAX_AROUND: usize = 50_000;

pub(super) struct Facts {
    /// In N-Triples syntax.
    pub triples: Vec<[Arc<str>; 3]>,
    pub extent: Extent,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Whole,
    /// No edge and no axiom ties them to the rest. So a model of theirs and one of all the data make a model side by side.
    Apart,
    /// What they entail is certain, and a model of theirs shows nothing.
    Partial,
}

/// `names` are those in the open rows, unless any row may be certain. Large data gives no facts without some.
pub(super) fn gather<'n>(
    database: &Database,
    ontology: &Ontology,
    asked: &[Asked],
    names: Option<impl Iterator<Item = &'n str>>,
) -> Result<Option<Facts>> {
    let database = with_things(database.clone(), ontology.vocabulary())?;
    let questions = clauses_of_question(&asked.iter().map(|it| it.question.clone()).collect_vec());
    let atoms = || {
        ontology.clauses().iter().chain(&questions).flat_map(|it| it.body.iter().chain(&it.head))
    };
    let read: FxHashSet<_> = questions
        .iter()
        .flat_map(|it| it.body.iter().chain(&it.head))
        .flat_map(Atom::symbols)
        .collect();
    let is_read = |entity: &Entity| {
        let symbol = match entity {
            Entity::Class(iri) => Symbol::Class(Class::Named(iri.into())),
            Entity::Property(iri) => Symbol::Property(iri.into()),
        };
        let is_own = ontology.vocabulary().contains(entity)
            && Meaning::of(entity, ontology.vocabulary()).is_data;
        is_own
            || read.contains(&symbol)
            || *entity == thing()
            || entity.is(SAME_AS)
            || entity.is(DIFFERENT_FROM)
    };
    let entities = database.entities().into_iter().filter(is_read).collect_vec();
    let tables: Vec<_> = entities.iter().map(|it| database.triples(it)).try_collect()?;
    let mut writer = Writer {
        decoder: database.terms().decoder(),
        texts: FxHashMap::default(),
        terms: entities.iter().map(|it| it.term().into()).collect(),
        type_term: TYPE.into(),
        triples: Vec::new(),
    };
    if tables.iter().flatten().map(Table::len).sum::<usize>() <= MAX_WHOLE {
        for (entity, tables) in tables.iter().enumerate() {
            tables
                .iter()
                .try_for_each(|it| it.scan_starting_with(None, |row| writer.add(entity, row)))?;
        }
        return Ok(Some(Facts { triples: writer.triples, extent: Extent::Whole }));
    }
    let Some(names) = names
        .map(|it| it.unique().collect_vec())
        .filter(|it| !asked.is_empty() && it.len() < MAX_AROUND / 10)
    else {
        return Ok(None);
    };
    let constants =
        atoms().flat_map(Atom::constants).filter_map(|it| -> Option<&str> { it.rdf_text() });
    let starts = names.into_iter().chain(constants).filter(|it| !it.starts_with('"')).unique();
    let starts = starts.map(|it| database.terms().id(it)).flatten_ok().try_collect()?;
    let is_closed = around(&database, &entities, starts, &mut writer)?;
    let is_apart =
        is_closed && is_local(ontology) && asked.iter().all(|it| is_rooted(&it.question, ontology));
    Ok(Some(Facts {
        triples: writer.triples,
        extent: if is_apart { Extent::Apart } else { Extent::Partial },
    }))
}

/// Writes the triples of some individuals, of their neighbours, and so on. Tells whether it has come to an end.
fn around(
    database: &Database,
    entities: &[Entity],
    mut pending: VecDeque<Id>,
    writer: &mut Writer,
) -> Result<bool> {
    let (mut seen, mut written) =
        (FxHashSet::from_iter(pending.iter().copied()), FxHashSet::default());
    let mut indices = Vec::new();
    for (number, entity) in entities.iter().enumerate() {
        for column in 0..entity.arity() {
            indices.extend(
                database
                    .tables(&entity.clone().into(), column)?
                    .into_iter()
                    .map(|it| (number, column, it)),
            );
        }
    }
    let literals = database.terms().starting_with(b'"')?;
    while let Some(individual) = pending.pop_front() {
        for (entity, column, table) in &indices {
            let mut cursor = table.cursor();
            for at in cursor.seek(&[individual])? {
                let mut row = (0..table.arity()).map(|it| cursor.get(at, it)).collect_vec();
                pending.extend(
                    row.iter().filter(|&id| {
                        !literals.iter().any(|it| it.contains(id)) && seen.insert(*id)
                    }),
                );
                row.rotate_left(*column);
                if written.len() == MAX_AROUND {
                    return Ok(false);
                } else if written.insert((*entity, row.clone())) {
                    writer.add(*entity, &row)?;
                }
            }
        }
    }
    Ok(true)
}

/// Whether the axioms tie only neighbours together, and nothing to a named individual.
fn is_local(ontology: &Ontology) -> bool {
    let mut sentences = ontology.sentences().flat_map(|it| it.1);
    let mut named = ontology.clauses().iter().flat_map(|it| &it.head).flat_map(Atom::constants);
    !named.any(Term::is_individual)
        && !sentences
            .any(|it| matches!(it, Sentence::Key(..) | Sentence::Rule(..) | Sentence::Universal(_)))
}

/// Whether edges lead from the individuals of an answer, or from constants, to each variable.
fn is_rooted(question: &Question, ontology: &Ontology) -> bool {
    let may_be_value = |term: Term| {
        let is_value_of = |it: &Condition| matches!(*it, Condition::Related(property, _, to) if to == term && !ontology.vocabulary().is_object_property(&property.iri));
        question.body.iter().any(is_value_of)
    };
    let terms = question.body.iter().flat_map(Condition::terms).unique().collect_vec();
    let mut reached = terms
        .iter()
        .copied()
        .filter(|it| it.is_constant() || question.head.contains(it))
        .collect_vec();
    let mut next = 0;
    while let Some(&term) = reached.get(next) {
        next += 1;
        for condition in question.body.iter().filter(|_| !may_be_value(term)) {
            if let Condition::Related(_, a, b) = *condition
                && [a, b].contains(&term)
            {
                reached.extend([a, b].into_iter().filter(|it| !reached.contains(it)).collect_vec());
            }
        }
    }
    terms.iter().all(|it| reached.contains(it))
}

/// Makes triples of rows, with one copy of each term.
struct Writer {
    decoder: Decoder,
    texts: FxHashMap<Id, Arc<str>>,
    /// Those of the classes and properties, by their numbers.
    terms: Vec<Arc<str>>,
    type_term: Arc<str>,
    triples: Vec<[Arc<str>; 3]>,
}

impl Writer {
    fn add(&mut self, entity: usize, row: &[Id]) -> Result<()> {
        let (subject, entity) = (self.text(row[0])?, self.terms[entity].clone());
        let triple = match row.get(1) {
            Some(&object) => [subject, entity, self.text(object)?],
            None => [subject, self.type_term.clone(), entity],
        };
        self.triples.push(triple);
        Ok(())
    }

    fn text(&mut self, id: Id) -> Result<Arc<str>> {
        if !self.texts.contains_key(&id) {
            self.texts.insert(id, self.decoder.text(id)?.into());
        }
        Ok(self.texts[&id].clone())
    }
}
