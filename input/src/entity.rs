//! Classes and properties, which are the relations of RDF data.

use serde::{Deserialize, Serialize};

use crate::vocabulary::{iri_of, is_schema_class, is_schema_property, local_name};

/// A class or a property. An IRI may be both.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Entity {
    /// A class, by its IRI.
    Class(String),
    /// A property, by its IRI.
    Property(String),
}

impl Entity {
    /// The class or property of a relation, whose name is its IRI in N-Triples syntax.
    pub fn of_relation(name: &str, arity: usize) -> Option<Self> {
        let iri = iri_of(name)?.to_owned();
        Some(if arity == 1 { Self::Class(iri) } else { Self::Property(iri) })
    }

    /// Its IRI in N-Triples syntax.
    pub fn term(&self) -> String {
        format!("<{}>", self.iri())
    }

    /// Whether its IRI is `term`, which is in N-Triples syntax.
    pub fn is(&self, term: &str) -> bool {
        iri_of(term) == Some(self.iri())
    }

    /// Whether its triples speak of a schema, as those of `owl:Class` and `rdfs:domain` do.
    pub fn is_schema(&self) -> bool {
        match self {
            Self::Class(iri) => is_schema_class(iri),
            Self::Property(iri) => is_schema_property(iri),
        }
    }

    /// Its IRI.
    pub fn iri(&self) -> &str {
        let (Self::Class(iri) | Self::Property(iri)) = self;
        iri
    }

    /// The arity of its predicate.
    pub fn arity(&self) -> usize {
        if matches!(self, Self::Class(_)) { 1 } else { 2 }
    }

    /// `class` or `property`.
    pub fn kind(&self) -> &'static str {
        if matches!(self, Self::Class(_)) { "class" } else { "property" }
    }

    /// The entity of the same kind in `known` whose local name is most like this one's.
    pub fn nearest<'a>(&self, known: &'a [Self]) -> Option<&'a Self> {
        let name = local_name(self.iri());
        let distance = |other: &&Self| {
            let theirs = local_name(other.iri());
            (
                strsim::osa_distance(&name.to_lowercase(), &theirs.to_lowercase()),
                name != theirs,
                strsim::osa_distance(self.iri(), other.iri()),
            )
        };
        known.iter().filter(|other| other.arity() == self.arity()).min_by_key(distance)
    }
}
