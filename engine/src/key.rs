//! What names a relation of a database.

use std::fmt;

use owlplan_datalog::Predicate;
use owlplan_input::Entity;

/// A relation of a [`Database`](crate::Database).
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RelationKey {
    /// The triples of a class or a property.
    Rdf(Entity),
    /// The triples of the property with this IRI whose object is no literal.
    WithoutLiterals(String),
    /// The triples of the named graphs, as they are stated. No representative replaces a term here.
    Quads,
    /// The facts of a predicate of plain Datalog.
    Facts(Predicate),
    /// What a run works out from the data for this predicate of its programs.
    Computed(Predicate),
    /// Each representative with each of its names. None replaces a term here either.
    Names(Predicate),
    /// The terms of one of a query's restrictions. Nor here.
    Restriction(Predicate),
}

impl RelationKey {
    /// The number of columns of its tables. A predicate with no argument has one, which means nothing.
    pub fn columns(&self) -> usize {
        match self {
            Self::Rdf(entity) => entity.arity(),
            Self::WithoutLiterals(_) => 2,
            Self::Quads => 4,
            Self::Facts(it) | Self::Computed(it) | Self::Names(it) | Self::Restriction(it) => {
                it.arity.max(1)
            }
        }
    }
}

impl From<Entity> for RelationKey {
    fn from(entity: Entity) -> Self {
        Self::Rdf(entity)
    }
}

/// Its name in a store or in a Spark job.
impl fmt::Display for RelationKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rdf(entity) => write!(f, "<{}>", entity.iri()),
            Self::WithoutLiterals(iri) => write!(f, "<{iri}> without literals"),
            Self::Quads => f.write_str(owlplan_store::QUADS),
            Self::Facts(predicate) | Self::Restriction(predicate) => predicate.fmt(f),
            Self::Computed(predicate) | Self::Names(predicate) => predicate.name.fmt(f),
        }
    }
}
