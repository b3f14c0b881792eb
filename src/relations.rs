//! How the classes and properties of an ontology meet the relations of a database.

use std::ops::Range;

use owlplan_datalog::{Predicate, Term};
use owlplan_engine::Database;
use owlplan_input::{
    Triple,
    vocabulary::{
        DIFFERENT_FROM, NAMED_INDIVIDUAL, SAME_AS, THING, TYPE, iri_of, is_axiom_class,
        is_axiom_property, is_schema_class, is_schema_property,
    },
};
use owlplan_rewriting::{Entity, OTHER_TRIPLE, OTHER_TYPE, Vocabulary, constant};
use owlplan_store::{Id, Sorter, Space, distinct_values};

use crate::Error;

/// The buffer in which the individuals are sorted.
const SORT_BUFFER: usize = 16 << 20;

/// The name of the relation of a class or property.
pub(crate) fn name_of(entity: &Entity) -> String {
    format!("<{}>", entity.iri())
}

/// The class or property that a relation of RDF data stands for.
pub(crate) fn entity_of(name: &str, arity: usize) -> Option<Entity> {
    let iri = iri_of(name)?.to_owned();
    Some(if arity == 1 { Entity::Class(iri) } else { Entity::Property(iri) })
}

/// The text of a constant of a rewriting, in N-Triples syntax.
pub(crate) fn spelling(constant: Term) -> String {
    match constant {
        Term::String(text) => constant::decode(&text).into_owned(),
        other => other.to_string(),
    }
}

/// What the triples of one class or property are to a query.
#[derive(Default)]
pub(crate) struct Meaning {
    /// The class or property, if programs read these triples as its facts.
    pub entity: Option<Entity>,
    /// The arguments whose individuals no rule would find to be `owl:Thing`.
    pub things: Range<usize>,
    /// Whether they state axioms, which are not used if they are in the data.
    pub is_axiom: bool,
}

impl Meaning {
    pub fn of(name: &str, arity: usize, vocabulary: &Vocabulary) -> Self {
        // A store files a type that is a blank node or a literal under `rdf:type` itself.
        let only_names_an_individual =
            if arity == 1 { [THING, NAMED_INDIVIDUAL].contains(&name) } else { name == TYPE };
        let Some(entity) = entity_of(name, arity).filter(|_| !only_names_an_individual) else {
            return Self { things: 0..1, ..Self::default() };
        };
        let iri = entity.iri();
        let (is_schema, is_axiom) = match arity {
            1 => (is_schema_class(iri), is_axiom_class(iri)),
            _ => (is_schema_property(iri), is_axiom_property(iri)),
        };
        if is_schema {
            let things = if [SAME_AS, DIFFERENT_FROM].contains(&name) { 0..arity } else { 0..0 };
            return Self { entity: None, things, is_axiom };
        }
        let things = found_by_rules(&entity, vocabulary)..arity;
        Self { entity: Some(entity), things, is_axiom }
    }
}

/// The predicate that has the rows of a relation for a pattern with a variable class or property,
/// unless the programs have rules for that relation.
pub(crate) fn holder(name: &str, arity: usize, vocabulary: &Vocabulary) -> Option<Predicate> {
    let entity = Meaning::of(name, arity, vocabulary).entity;
    let is_other = iri_of(name).is_some() && !entity.is_some_and(|it| vocabulary.contains(&it));
    is_other.then(|| match arity == 1 || name == TYPE {
        true => Predicate::new(OTHER_TYPE, 2),
        false => Predicate::new(OTHER_TRIPLE, 3),
    })
}

/// How many of an entity's arguments the rules for `owl:Thing` read.
pub(crate) fn found_by_rules(entity: &Entity, vocabulary: &Vocabulary) -> usize {
    match vocabulary.contains(entity) {
        true if vocabulary.is_object_property(entity.iri()) => entity.arity(),
        known => usize::from(known),
    }
}

/// Adds some triples to a database.
pub(crate) fn with_triples<'t>(
    database: Database,
    triples: impl IntoIterator<Item = &'t [String; 3]>,
) -> Result<Database, Error> {
    let facts = triples.into_iter().map(Triple::of).map(|triple| match triple.class() {
        Some(class) => (class, vec![triple.subject]),
        None => (triple.predicate, vec![triple.subject, triple.object]),
    });
    Ok(database.with_facts(facts)?)
}

/// Adds to `owl:Thing` the individuals that only statements outside the ontology mention.
pub(crate) fn with_things(database: Database, vocabulary: &Vocabulary) -> Result<Database, Error> {
    let (terms, space) = (database.terms(), Space::Disk(database.workspace().scratch.clone()));
    let literals = terms.starting_with(b'"')?;
    let mut things = Sorter::new(1, SORT_BUFFER, &space);
    for (name, arity) in database.relations() {
        let arguments = Meaning::of(name, arity, vocabulary).things;
        if !arguments.is_empty() && iri_of(name).is_some() {
            let is_literal = |id: Id| literals.iter().any(|ids| ids.contains(&id));
            distinct_values(&database.tables(name, arity, 0)?, arguments, terms.end(), |id| {
                if is_literal(id) { Ok(()) } else { things.push([id]) }
            })?;
        }
    }
    let things = things.finish()?;
    Ok(database.with_rows(THING, things)?)
}
