//! The result of loading an ontology.

use std::collections::{BTreeMap, BTreeSet};

use horned_owl::model::Component;
use owlplan_input::Source;

use super::{
    imports::{IMPORT, stands_for},
    text::Text,
};
use crate::{Digests, Structure, Unused};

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
    /// Its other triples.
    pub structure: Structure,
    /// What could not be read, or not be found.
    pub unused: Vec<Unused>,
    /// What tells its documents and axioms from others.
    pub digests: Digests,
    /// Its documents, the main one first.
    pub files: Vec<Source>,
    /// How much it says in SHACL.
    pub shacl: Shacl,
}

/// How much an ontology says in SHACL.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shacl {
    /// The rules that its shapes have.
    pub rules: usize,
    /// The property shapes and the SPARQL constraints that they have.
    pub constraints: usize,
}

impl Loaded {
    /// Says that some imports do not matter if they are missing. An IRI that ends in `*` stands for all that start so.
    pub fn ignore_imports(&mut self, iris: &[String]) {
        let is_ignored = |it: &Unused| {
            it.axiom
                .strip_prefix(IMPORT)
                .is_some_and(|iri| iris.iter().any(|it| stands_for(it, iri)))
        };
        self.unused.retain(|it| !is_ignored(it));
        self.digests.add_names(iris.iter());
    }
}
