//! A loaded ontology in normal form.

use std::{collections::BTreeSet, sync::OnceLock};

use owlplan_datalog::Predicate;
use owlplan_input::{Entity, Source, vocabulary::iri_of};
use owlplan_owl::{
    Digests, Effect, Unused, Vocabulary,
    prefixes::{self, Prefix},
};
use rustc_hash::FxHashMap;

use crate::{
    Semantics,
    losses::Loss,
    tbox::{Breach, Members, TBox},
};

/// What a property's own axioms, and those of its superproperties, say of its facts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PropertyOutline {
    /// Its IRI.
    pub iri: String,
    /// The named classes of its subjects.
    pub domains: BTreeSet<String>,
    /// The named classes of its values.
    pub ranges: BTreeSet<String>,
    /// The datatype of its values, if they are literals.
    pub datatype: Option<String>,
    /// Whether a subject has at most one value.
    pub functional: bool,
    /// Whether a value has at most one subject.
    pub inverse_functional: bool,
}

/// An ontology, with its imports.
pub struct Ontology {
    pub(crate) tbox: TBox,
    pub(crate) vocabulary: Vocabulary,
    /// The same by predicate.
    pub(crate) entities: FxHashMap<Predicate, Entity>,
    pub(crate) assertions: Vec<[String; 3]>,
    /// Its annotations, declarations and axioms between names, as sorted triples in N-Triples syntax.
    pub(crate) statements: Vec<[String; 3]>,
    pub(crate) different: Vec<Vec<String>>,
    pub(crate) unused: Vec<Unused>,
    /// The same, with what each could change.
    pub(crate) losses: Vec<Loss>,
    pub(crate) semantics: Semantics,
    pub(crate) properties: Vec<PropertyOutline>,
    pub(crate) axioms: usize,
    pub(crate) fingerprint: u64,
    pub(crate) digests: Digests,
    pub(crate) files: Vec<Source>,
    pub(crate) prefixes: OnceLock<Vec<Prefix>>,
}

impl Ontology {
    /// The names of its predicates.
    pub fn vocabulary(&self) -> &Vocabulary {
        &self.vocabulary
    }

    /// The class or property of its own that a predicate stands for.
    pub fn entity_of(&self, predicate: Predicate) -> Option<&Entity> {
        self.entities.get(&predicate)
    }

    /// Its assertions as triples in N-Triples syntax. They count as data, and are in no program.
    pub fn assertions(&self) -> &[[String; 3]] {
        &self.assertions
    }

    /// Its lists of individuals that all differ, in N-Triples syntax. They are in no program either.
    pub fn different(&self) -> &[Vec<String>] {
        &self.different
    }

    /// The choices that it was loaded under.
    pub fn semantics(&self) -> Semantics {
        self.semantics
    }

    /// Whether an axiom can merge individuals: any, or else only those that are `blank_nodes`.
    pub fn can_merge(&self, blank_nodes: bool) -> bool {
        self.tbox.constraints.iter().any(|constraint| match constraint.breach {
            Breach::Several { members: Members::Synonyms, .. } => true,
            Breach::Same
            | Breach::Several { members: Members::Individuals | Members::Either, .. } => {
                blank_nodes || self.semantics.no_unique_names
            }
            _ => false,
        })
    }

    /// Whether a rule calls a built-in.
    pub fn has_built_ins(&self) -> bool {
        self.tbox.constraints.iter().any(|it| matches!(it.breach, Breach::Call(_)))
    }

    /// The prefixes that its files declare.
    pub fn prefixes(&self) -> &[Prefix] {
        self.prefixes.get_or_init(|| prefixes::of_files(&self.files))
    }

    /// What it was read from.
    pub fn digests(&self) -> &Digests {
        &self.digests
    }

    /// Whether one of its annotations or assertions has this class or property.
    pub fn states(&self, entity: &Entity) -> bool {
        let place = if entity.arity() == 1 { 2 } else { 1 };
        self.statements
            .iter()
            .chain(&self.assertions)
            .any(|it| iri_of(&it[place]) == Some(entity.iri()))
    }

    /// The axioms, triples and imports that are not used in full, each with the reason.
    pub fn unused(&self) -> &[Unused] {
        &self.unused
    }

    /// Whether all of it is used, so that every query and the consistency check are complete.
    pub fn is_complete(&self) -> bool {
        self.unused.iter().all(|unused| unused.effect != Effect::Incomplete)
    }

    /// The domains, ranges and keys of its properties.
    pub fn properties(&self) -> &[PropertyOutline] {
        &self.properties
    }

    /// A hash of its axioms and assertions. Plans can only be run together if they were made from
    /// ontologies with the same fingerprint.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// The number of its axioms, without declarations and plain assertions.
    pub fn axioms(&self) -> usize {
        self.axioms
    }
}
