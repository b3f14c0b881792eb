//! What a program needs of the run, beyond the facts of classes and properties.

use std::collections::BTreeSet;

use owlplan_datalog::Predicate;
use owlplan_input::Entity;
use owlplan_sparql::rule::Operation;
use owlplan_values::{Builtin, Range};
use serde::{Deserialize, Serialize};

/// The input that pairs the representative of an individual with each of its names, and any term
/// with itself.
pub const NAME_OF: &str = "name_of";
/// The first term of a row of the closure that makes its last two terms the same individual.
pub const MERGE: &str = "merge";
/// As [`MERGE`], even under unique names.
pub const SYNONYM: &str = "synonym";
/// The input with the rows that are [new](Rows::New).
pub const NEW_ROW: &str = "new_row";
/// The input of the closure that lets the rules with a negation or an aggregate run, once it has a row.
pub const SETTLED: &str = "is_settled";
/// Stands for all properties, among those that an input is [about](Computed::of).
pub const ANY_PROPERTY: &str = "*";
/// How the name of a built-in's predicate starts. In a row of the closure, it asks for a result.
pub const BUILT_IN: &str = "swrl_";

/// The two choices in what an ontology means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Semantics {
    /// Whether an axiom may merge two IRIs. If not, that makes the knowledge base inconsistent.
    pub no_unique_names: bool,
    /// Whether a value outside its range makes the knowledge base inconsistent.
    pub check_datatypes: bool,
}

/// What is known of the data, and needs a slower program.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Care {
    /// Whether an individual may have several names.
    pub has_synonyms: bool,
    /// Whether it has triples of `rdfs:subClassOf`.
    pub has_subclasses: bool,
    /// The IRIs of the properties that have literals.
    pub with_literals: BTreeSet<String>,
}

/// What a program needs of the run, and what it does not allow for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Needs {
    /// Whether another program must first derive the members of its classes. No stored plan is so.
    #[serde(skip)]
    pub reads_members: bool,
    /// Whether the limits on rewriting weakened some of the axioms that are listed as unused.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_weakened: bool,
    /// How it treats an individual with several names.
    pub names: Names,
    /// The inputs that the run makes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub computed: Vec<Computed>,
    /// What its rules compute that Datalog does not.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub operations: Vec<Operation>,
    /// Whether a user's rule keeps its new rows from being found from the triples that a change adds.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_global: bool,
    /// Whether it has a path over `rdfs:subClassOf` that does not follow the triples of the data.
    #[serde(skip)]
    pub ignores_subclasses: bool,
    /// The properties whose literals, if they had any, it would take for individuals.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub without_literals: BTreeSet<String>,
    /// The axioms that are not used in full, and could add to its answers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unused: Vec<String>,
    /// Those that could only if the data has blank nodes for them to merge.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unused_with_blank_nodes: Vec<String>,
    /// Whether it has a pattern that matches where its denial is contradictory, which no rule finds.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub refutes: bool,
    /// Whether those axioms and patterns are all that may keep it from being complete.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub decidable: bool,
}

/// How a program treats an individual with several names. Its facts have one of them, the
/// representative, in place of all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Names {
    /// The run puts representatives for its constants, and all the names for those in its answers.
    #[default]
    Represented,
    /// It compares names, so it is right only if each individual has one.
    Compared,
    /// It reads [`NAME_OF`], and so does all that itself.
    Read,
}

/// An input that the run makes from the literals of the data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Computed {
    /// The name of its predicate.
    pub name: String,
    /// What it holds.
    pub rows: Rows,
    /// The IRIs of the properties whose values it is about. The program's own literals count too, and
    /// so do the results of built-ins.
    pub of: BTreeSet<String>,
}

/// What a [`Computed`] input holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rows {
    /// The literals in a range.
    InRange(Range),
    /// All terms but those.
    OutOfRange(Range),
    /// The literals.
    Literals,
    /// The blank nodes of all the data.
    BlankNodes,
    /// Each literal of the program, with each spelling of its value.
    Spellings,
    /// The pairs of different spellings of one value.
    SameValues,
    /// The inputs and any result of a built-in, in so many columns.
    Results(usize),
    /// The triples of the named graphs, which it reads only for this class or property if there is one.
    Quads(Option<Entity>),
    /// The triples that a change has added to a class or property, each after the IRI of that.
    New(usize),
}

impl Computed {
    /// Its predicate.
    pub fn predicate(&self) -> Predicate {
        let arity = match self.rows {
            Rows::InRange(_) | Rows::OutOfRange(_) | Rows::Literals | Rows::BlankNodes => 1,
            Rows::Spellings | Rows::SameValues => 2,
            Rows::Quads(_) => 4,
            Rows::Results(arity) | Rows::New(arity) => arity,
        };
        Predicate::new(&self.name, arity)
    }
}

impl Needs {
    /// Whether an axiom or a refutation could add to its answers, on some data.
    pub fn may_be_open(&self) -> bool {
        self.refutes || !self.unused.is_empty() || !self.unused_with_blank_nodes.is_empty()
    }

    /// Whether it is a closure that reads [`SETTLED`].
    pub fn waits_for_merges(&self) -> bool {
        self.computed.iter().any(|it| it.name == SETTLED)
    }

    /// Whether it reads the triples of named graphs.
    pub fn reads_graphs(&self) -> bool {
        self.computed.iter().any(|it| matches!(it.rows, Rows::Quads(_)))
    }

    /// Whether the program would be another one under `care`.
    pub fn asks_for(&self, care: &Care) -> bool {
        self.names == Names::Compared && care.has_synonyms
            || self.ignores_subclasses && care.has_subclasses
            || !self.without_literals.is_disjoint(&care.with_literals)
    }
}

/// The name of the predicate with the results of a built-in.
pub fn predicate_of(builtin: Builtin) -> String {
    format!("{BUILT_IN}{}", builtin.name)
}
