//! The result of loading an ontology.

use std::collections::{BTreeMap, BTreeSet};

use horned_owl::model::Component;
use owlplan_input::Source;

use super::text::Text;
use crate::{Digests, Unused};

/// Everything that an ontology and its imports say.
#[derive(Default)]
pub struct Loaded {
    /// The axioms and declarations. They are sorted, so that nothing later depends on the syntax or
    /// on the order of the file.
    pub components: BTreeSet<Component<Text>>,
    /// For each of those that the main document lacks, the number of the first of the files that has it.
    pub imported: BTreeMap<Component<Text>, usize>,
    /// Statements about individuals, as triples in N-Triples syntax.
    pub assertions: Vec<[String; 3]>,
    /// The triples without a blank node that speak of classes, properties and the ontology.
    pub statements: Vec<[String; 3]>,
    /// What could not be read, or not be found.
    pub unused: Vec<Unused>,
    /// What tells its documents and axioms from others.
    pub digests: Digests,
    /// Its documents, the main one first.
    pub files: Vec<Source>,
}
