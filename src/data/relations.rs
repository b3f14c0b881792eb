//! What the classes and properties of the data are to an ontology.

use std::ops::Range;

use owlplan_datalog::Predicate;
use owlplan_engine::Database;
use owlplan_input::{
    Entity, Triple,
    vocabulary::{
        DIFFERENT_FROM, NAMED_INDIVIDUAL, OWL, SAME_AS, THING, TYPE, is_axiom_class,
        is_axiom_property,
    },
};
use owlplan_owl::Vocabulary;
use owlplan_rewriting::{OTHER_TRIPLE, OTHER_TYPE};
use owlplan_store::{Id, Result, Sorter, distinct_values};

/// The buffer in which the individuals are sorted.
const SORT_BUFFER: usize = 16 << 20;

/// The class `owl:Thing`.
pub(crate) fn thing() -> Entity {
    Entity::Class(format!("{OWL}Thing"))
}

/// The property of OWL with this name.
pub(crate) fn owl_property(name: &str) -> Entity {
    Entity::Property(format!("{OWL}{name}"))
}

/// What the triples of one class or property are to a query.
#[derive(Default)]
pub(crate) struct Meaning {
    /// Whether programs read these triples as its facts.
    pub is_data: bool,
    /// The arguments whose individuals no rule would find to be `owl:Thing`.
    pub things: Range<usize>,
    /// Whether they state axioms, which are not used if they are in the data.
    pub is_axiom: bool,
}

impl Meaning {
    pub fn of(entity: &Entity, vocabulary: &Vocabulary) -> Self {
        let (arity, is_any) =
            (entity.arity(), |terms: &[&str]| terms.iter().any(|it| entity.is(it)));
        // A store files a type that is a blank node or a literal under `rdf:type` itself.
        let only_names_an_individual: &[_] =
            if arity == 1 { &[THING, NAMED_INDIVIDUAL] } else { &[TYPE] };
        let is_axiom = if arity == 1 { is_axiom_class } else { is_axiom_property }(entity.iri());
        match () {
            () if vocabulary.is_plain() => Self { is_data: true, ..Self::default() },
            () if is_any(only_names_an_individual) => Self { things: 0..1, ..Self::default() },
            () if is_any(&[SAME_AS, DIFFERENT_FROM]) => {
                Self { is_data: false, things: 0..arity, is_axiom }
            }
            () if entity.is_schema() => Self { is_axiom, ..Self::default() },
            () => {
                Self { is_data: true, things: found_by_rules(entity, vocabulary)..arity, is_axiom }
            }
        }
    }
}

/// The predicate that has the triples of `entity` for a pattern with a variable class or property, unless
/// the programs have rules for those.
pub(crate) fn holder(entity: &Entity, vocabulary: &Vocabulary) -> Option<Predicate> {
    let has_rules = vocabulary.contains(entity) && Meaning::of(entity, vocabulary).is_data;
    (!has_rules).then(|| match entity.arity() == 1 || entity.is(TYPE) {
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
) -> Result<Database> {
    database.with_facts(triples.into_iter().map(Triple::of).filter_map(|triple| {
        let (relation, row) = match triple.class() {
            Some(class) => (class, vec![triple.subject]),
            None => (triple.predicate, vec![triple.subject, triple.object]),
        };
        Some((Entity::of_relation(relation, row.len())?.into(), row))
    }))
}

/// Adds to `owl:Thing` the individuals that only statements outside the ontology mention.
pub(crate) fn with_things(database: Database, vocabulary: &Vocabulary) -> Result<Database> {
    let (terms, space) = (database.terms(), database.disk());
    let literals = terms.starting_with(b'"')?;
    let mut things = Sorter::new(1, SORT_BUFFER, &space);
    for entity in database.entities() {
        let arguments = Meaning::of(&entity, vocabulary).things;
        if !arguments.is_empty() {
            let is_literal = |id: Id| literals.iter().any(|ids| ids.contains(&id));
            distinct_values(&database.triples(&entity)?, arguments, terms.end(), |id| {
                if is_literal(id) { Ok(()) } else { things.push([id]) }
            })?;
        }
    }
    let things = things.finish()?;
    database.with_rows(thing().into(), things)
}
