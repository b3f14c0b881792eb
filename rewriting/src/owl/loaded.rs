//! The result of loading an ontology.

use std::collections::BTreeSet;

use horned_owl::model::Component;

use super::text::Text;
use crate::{Provenance, Unused};

/// Everything that an ontology and its imports say.
#[derive(Default)]
pub(crate) struct Loaded {
    /// The axioms and declarations. They are sorted, so that nothing later depends on the syntax or
    /// on the order of the file.
    pub components: BTreeSet<Component<Text>>,
    /// Statements about individuals, as triples in N-Triples syntax.
    pub assertions: Vec<[String; 3]>,
    /// The triples without a blank node that speak of classes, properties and the ontology.
    pub statements: Vec<[String; 3]>,
    /// What could not be read, or not be found.
    pub unused: Vec<Unused>,
    pub provenance: Provenance,
}
