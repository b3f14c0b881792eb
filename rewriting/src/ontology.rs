//! A loaded ontology in normal form.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, OnceLock},
};

use itertools::Itertools;
use owlplan_datalog::Predicate;
use owlplan_input::{Entity, Source, vocabulary::iri_of};
use owlplan_owl::{
    Digests, Effect, Structure, Unused, Vocabulary,
    prefixes::{self, Prefix},
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Semantics, Thresholds,
    logic::{Axiom, Clause, Sentence, clauses_of},
    losses::Loss,
    rules::Rules,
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
    pub(crate) structure: Arc<Structure>,
    pub(crate) rules: Rules,
    pub(crate) different: Vec<Vec<String>>,
    pub(crate) unused: Vec<Unused>,
    /// The same, with what each could change.
    pub(crate) losses: Vec<Loss>,
    pub(crate) semantics: Semantics,
    pub(crate) properties: Vec<PropertyOutline>,
    pub(crate) axioms: usize,
    /// Those axioms, by their numbers.
    pub(crate) logical: BTreeMap<u32, Axiom>,
    pub(crate) clauses: OnceLock<Vec<Clause>>,
    /// The IRIs of the datatypes that it declares or defines.
    pub(crate) datatypes: BTreeSet<String>,
    pub(crate) fingerprint: u64,
    /// The limits on its rewritings.
    pub(crate) thresholds: Thresholds,
    pub(crate) digests: Digests,
    pub(crate) files: Vec<Source>,
    pub(crate) prefixes: OnceLock<Vec<Prefix>>,
    /// The IRIs of the properties of its statements.
    pub(crate) verbs: OnceLock<FxHashSet<String>>,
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

    /// Its axioms by their numbers, without declarations and plain assertions.
    pub fn logical(&self) -> &BTreeMap<u32, Axiom> {
        &self.logical
    }

    /// What those say, and those of its rules that have sentences, each with its number.
    pub fn sentences(&self) -> impl Iterator<Item = (u32, &[Sentence])> + Clone {
        let of_rules =
            self.rules.all.iter().filter_map(|it| Some((it.id.number, it.sentences.as_deref()?)));
        self.logical.iter().map(|(&number, it)| (number, &it.sentences[..])).chain(of_rules)
    }

    /// The same as clauses, in their order.
    pub fn clauses(&self) -> &[Clause] {
        self.clauses.get_or_init(|| {
            self.sentences().flat_map(|(number, it)| clauses_of(it, number)).collect()
        })
    }

    /// Its documents, the main one first.
    pub fn files(&self) -> &[Source] {
        &self.files
    }

    /// Whether an IRI is that of a datatype.
    pub fn is_datatype(&self, iri: &str) -> bool {
        self.datatypes.contains(iri) || owlplan_values::is_built_in_datatype(iri)
    }

    /// Its annotations, declarations and axioms between names, as sorted triples in N-Triples syntax.
    pub fn statements(&self) -> &[[String; 3]] {
        &self.statements
    }

    /// Those that have this subject.
    pub fn statements_about(&self, subject: &str) -> &[[String; 3]] {
        let rest = &self.statements[self.statements.partition_point(|it| *it[0] < *subject)..];
        &rest[..rest.partition_point(|it| it[0] == subject)]
    }

    /// Its other triples.
    pub fn structure(&self) -> &Structure {
        &self.structure
    }

    /// Whether a triple is one of its statements or of those.
    pub fn has_triple(&self, triple: &[String; 3]) -> bool {
        let has_blank_node = triple.iter().any(|it| it.starts_with('_'));
        self.statements.binary_search(triple).is_ok()
            || has_blank_node
                && self.structure.triples().is_ok_and(|it| it.binary_search(triple).is_ok())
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
        let mut triples = self.statements.iter().chain(&self.assertions);
        self.structure.may_have(entity)
            || triples.any(|it| iri_of(&it[place]) == Some(entity.iri()))
    }

    /// Whether one of its triples that are no assertions has this property.
    pub fn speaks_with(&self, property: &str) -> bool {
        let all = || {
            self.statements
                .iter()
                .map(|it| &it[1])
                .dedup()
                .filter_map(|it| iri_of(it))
                .map(String::from)
                .collect()
        };
        self.verbs.get_or_init(all).contains(property)
            || self.structure.may_have(&Entity::Property(property.into()))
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
