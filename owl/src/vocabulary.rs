//! The predicate that stands for each class and property.
//!
//! A name is the local name in lower camel case. If two of the ontology's IRIs would share it, or
//! the IRI is not in the ontology, it ends in `_h` and a hash of the IRI. Names made up for helper
//! predicates have an underscore too, but never that ending.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::{ANSWER, is_taken_by_idlv};
use owlplan_input::{
    Entity,
    vocabulary::{OWL, local_name},
};
use serde::{Deserialize, Serialize};

/// The predicate of `owl:Thing`. Programs derive it from the ontology's classes and object
/// properties; the facts hold it for the individuals that only other statements mention.
pub const THING: &str = "thing";

/// The most characters that a predicate's name takes from a local name.
const MAX_STEM: usize = 60;
/// How many bits of an IRI's hash go into a name, as 12 hexadecimal digits.
const HASH_BITS: u32 = 48;

/// The local name in ASCII and lower camel case, starting with a letter.
fn stem(entity: &Entity) -> String {
    let local = deunicode::deunicode(local_name(entity.iri()));
    let mut stem = String::new();
    for word in local.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()) {
        let (first, rest) = word.split_at(1);
        stem += &match stem.is_empty() {
            true if !word.contains(|c: char| c.is_ascii_lowercase()) => word.to_ascii_lowercase(),
            true => first.to_ascii_lowercase() + rest,
            false => first.to_ascii_uppercase() + rest,
        };
    }
    stem.truncate(MAX_STEM);
    if stem.starts_with(|c: char| c.is_ascii_lowercase()) {
        stem
    } else {
        format!("{}{stem}", entity.kind())
    }
}

fn hashed_name(entity: &Entity) -> String {
    let hash = xxhash_rust::xxh3::xxh3_64_with_seed(entity.iri().as_bytes(), entity.arity() as u64);
    format!("{}_h{:012x}", stem(entity), hash >> (u64::BITS - HASH_BITS))
}

/// The names of an ontology's classes and properties.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Vocabulary {
    classes: BTreeMap<String, String>,
    properties: BTreeMap<String, String>,
    object_properties: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    data_properties: BTreeSet<String>,
    #[serde(skip)]
    is_plain: bool,
}

impl Vocabulary {
    /// Names `entities`. The two sets are the IRIs of the object properties and of the data properties.
    pub fn new(
        entities: BTreeSet<Entity>,
        [object_properties, data_properties]: [BTreeSet<String>; 2],
    ) -> Self {
        let stems = entities.iter().map(stem).collect_vec();
        let uses = stems.iter().counts();
        let mut vocabulary = Self { object_properties, data_properties, ..Self::default() };
        for (entity, stem) in entities.into_iter().zip(&stems) {
            let name = if uses[stem] > 1 || is_reserved(stem) {
                hashed_name(&entity)
            } else {
                stem.clone()
            };
            match entity {
                Entity::Class(iri) => vocabulary.classes.insert(iri, name),
                Entity::Property(iri) => vocabulary.properties.insert(iri, name),
            };
        }
        vocabulary
    }

    /// The vocabulary where there is no ontology, and so no term has a meaning.
    pub fn plain() -> Self {
        Self { is_plain: true, ..Self::default() }
    }

    /// The same with some further classes and properties.
    pub fn with(&self, more: impl IntoIterator<Item = Entity>) -> Self {
        let kinds = [self.object_properties.clone(), self.data_properties.clone()];
        Self { is_plain: self.is_plain, ..Self::new(self.entities().chain(more).collect(), kinds) }
    }

    /// Whether it is [`Self::plain`].
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// Whether `iri` is the term of OWL with this name, and has its meaning.
    pub fn means(&self, iri: &str, name: &str) -> bool {
        !self.is_plain && iri.strip_prefix(OWL) == Some(name)
    }

    fn get(&self, entity: &Entity) -> Option<&String> {
        match entity {
            Entity::Class(iri) => self.classes.get(iri),
            Entity::Property(iri) => self.properties.get(iri),
        }
    }

    /// Whether the ontology mentions `entity`.
    pub fn contains(&self, entity: &Entity) -> bool {
        self.get(entity).is_some()
    }

    /// The name of the predicate for `entity`, whether or not the ontology mentions it.
    pub fn name(&self, entity: &Entity) -> String {
        self.get(entity).cloned().unwrap_or_else(|| hashed_name(entity))
    }

    /// Whether the values of a property are known to be individuals.
    pub fn is_object_property(&self, iri: &str) -> bool {
        self.object_properties.contains(iri)
    }

    /// Whether the values of a property are known to be literals.
    pub fn is_data_property(&self, iri: &str) -> bool {
        self.data_properties.contains(iri)
    }

    /// The ontology's classes and properties.
    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        self.classes
            .keys()
            .cloned()
            .map(Entity::Class)
            .chain(self.properties.keys().cloned().map(Entity::Property))
    }
}

fn is_reserved(name: &str) -> bool {
    [ANSWER, THING, "not"].contains(&name) || is_taken_by_idlv(name)
}
