//! Which graphs a query reads, and the predicates of its patterns inside `GRAPH`.

use owlplan_datalog::Name;
use owlplan_input::Entity;
use oxrdf::NamedNode;
use spargebra::algebra::QueryDataset;

use crate::respell::unmasked;

/// The predicate for the triples of all named graphs. Its arguments are a predicate, a subject, an object
/// and a graph.
pub const IN_GRAPH: &str = "in_graph";

/// A predicate with the rows of [`IN_GRAPH`]. One that is read only for some class or property has that
/// one's statistics.
pub type Quads = (Name, Option<Entity>);

/// What `FROM` and `FROM NAMED` say. Names are in N-Triples syntax.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Graphs {
    /// Those whose union is the default graph.
    pub default: Vec<String>,
    /// Those that `GRAPH` may match, unless all.
    pub named: Option<Vec<String>>,
}

impl Graphs {
    pub(crate) fn of(dataset: &QueryDataset) -> Self {
        let texts = |names: &Vec<NamedNode>| names.iter().map(iri_text).collect();
        Self { default: texts(&dataset.default), named: dataset.named.as_ref().map(texts) }
    }
}

/// An IRI in N-Triples syntax.
pub(crate) fn iri_text(iri: &NamedNode) -> String {
    format!("<{}>", unmasked(iri.as_str()))
}
