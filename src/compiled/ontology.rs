//! What is left of an ontology once its queries are compiled.

use owlplan_input::{Entity, Source};
use owlplan_owl::{Digests, Unused, Vocabulary, prefixes::Prefix};
use owlplan_rewriting::{Needs, Semantics};
use owlplan_stats::Statistics;

use super::query::CompiledQuery;

/// All that is needed of an ontology to run its compiled queries.
#[derive(Clone)]
pub(crate) struct CompiledOntology {
    /// Queries can only be run together if their ontologies have the same.
    pub fingerprint: String,
    /// Whether there is a consistency check.
    pub can_be_violated: bool,
    pub unused: Vec<Unused>,
    /// The [saved form](super::Axioms) of its axioms, if its plans are files and may leave something open.
    pub axioms: Option<Source>,
    pub vocabulary: Vocabulary,
    /// Its own assertions, which count as data.
    pub assertions: Vec<[String; 3]>,
    /// Those that its queries were planned with.
    pub statistics: Statistics,
    /// A plain graph has none, and nor have plans of format version 1.
    pub reasoning: Option<Reasoning>,
    pub digests: Digests,
    /// Those that its files declare, if its queries could use them.
    pub prefixes: Vec<Prefix>,
}

/// What is done to the data itself, whatever the engine.
#[derive(Clone)]
pub(crate) struct Reasoning {
    pub semantics: Semantics,
    /// The lists of individuals that all differ.
    pub different: Vec<Vec<String>>,
    /// Each functional or inverse-functional property, with the column that decides the other.
    pub functions: Vec<(Entity, usize)>,
    /// Finds the individuals to merge and the built-ins to call.
    pub closure: Option<CompiledQuery>,
    /// Whether that can find nothing in data without blank nodes.
    pub closes_only_blank_nodes: bool,
    /// Finds the values outside their ranges, to warn of them.
    pub ranges: Option<CompiledQuery>,
}

impl Reasoning {
    /// The closure's program, unless it can find nothing in data that has blank nodes or has none.
    pub fn closure_for(&self, has_blank_nodes: bool) -> Option<&CompiledQuery> {
        self.closure.as_ref().filter(|_| has_blank_nodes || !self.closes_only_blank_nodes)
    }
}

impl CompiledOntology {
    /// Whether all of the ontology is used, so that the consistency check misses nothing.
    pub fn is_complete(&self) -> bool {
        self.unused.is_empty()
    }

    /// Whether all that is not used in full can be decided on the data.
    pub fn is_understood(&self) -> bool {
        self.unused.iter().all(|it| it.decidable)
    }

    /// Whether that goes for something that could add to a query's answers.
    pub fn may_decide(&self, needs: &Needs) -> bool {
        let is_ignored =
            |axiom: &String| self.unused.iter().any(|it| !it.decidable && it.axiom == *axiom);
        needs.refutes || !needs.unused.iter().all(is_ignored)
    }

    /// The programs of its [`Reasoning`].
    pub fn own_programs(&self) -> impl Iterator<Item = &CompiledQuery> {
        self.reasoning.iter().flat_map(|it| it.closure.iter().chain(&it.ranges))
    }
}
