//! The fields of the JSON files in a folder of plans. `docs/reference.md` says what each means.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use owlplan_datalog::{Index, Predicate};
use owlplan_input::Entity;
use owlplan_owl::{Digests, Unused, Vocabulary};
use owlplan_rewriting::{Needs, Semantics};
use owlplan_sparql::{Results, steps::Finish};
use owlplan_stats::Statistics;
use serde::{Deserialize, Serialize};

/// The version of `<name>.asp`, `<name>.plan.json`, `owlplan.json` and `schema.json`.
pub const FORMAT_VERSION: u32 = 1;
/// That of a plan which a reader of version 1 would get wrong: one with steps that finish its query,
/// with inputs other than classes and properties, or with rules beyond Datalog.
pub const FINISHED_VERSION: u32 = 2;
/// That of a plan which tells blank nodes from IRIs, reads named graphs, or has a user's rule that negates or computes.
pub const LATEST_VERSION: u32 = 3;

/// `<name>.plan.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlanFile {
    pub format_version: u32,
    pub complete: bool,
    pub strategy: Vec<String>,
    pub optimal: bool,
    pub costs: IndexMap<String, i64>,
    /// How many bytes, or natively nanoseconds, the cost `engine` counts in. Early plans do not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub engine_unit: Option<f64>,
    pub indices: Vec<IndexEntry>,
    /// The costs of the order that the rules had before planning.
    pub written_costs: IndexMap<String, i64>,
    pub written_admissible: bool,
    /// `exact`, `sample`, `synthetic` or `uniform`.
    pub statistics: String,
    /// The engine that it was planned for, unless that is I-DLV.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    /// What ties it to an ontology. A plain Datalog program has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub query: Option<QueryEntry>,
    /// What a plain Datalog program reads and gives. Early plans do not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub program: Option<ProgramEntry>,
    /// The estimated size of each predicate, on the sample.
    pub sizes: BTreeMap<String, u64>,
    pub rules: Vec<RuleEntry>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct IndexEntry {
    pub predicate: String,
    pub argument: usize,
}

impl From<Index> for IndexEntry {
    fn from(index: Index) -> Self {
        Self { predicate: index.predicate.to_string(), argument: index.argument + 1 }
    }
}

impl IndexEntry {
    /// The index, unless the entry is malformed.
    pub fn index(&self) -> Option<Index> {
        let predicate: Predicate = self.predicate.parse().ok()?;
        let argument = self.argument.checked_sub(1).filter(|&it| it < predicate.arity)?;
        Some(Index { predicate, argument })
    }
}

/// Each predicate is `name/arity`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProgramEntry {
    /// Those that the facts may hold.
    pub inputs: Vec<String>,
    /// `answer` if there is a goal, and otherwise those of `#show`, or all that have a rule with a body.
    pub outputs: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct QueryEntry {
    /// The fingerprint of the ontology.
    pub ontology: String,
    #[serde(flatten)]
    pub results: Results,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub finish: Option<FinishEntry>,
    /// What each stored predicate stands for.
    pub inputs: BTreeMap<String, Entity>,
    /// The query as it was written. Early plans do not have it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// Whether that text means the same wherever it is read, so that its rows can be decided on the data.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub self_contained: bool,
    /// What it needs of the run. Early plans do not say, and take no notice of `owl:sameAs`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs: Option<Needs>,
}

/// The steps, which read the program's outputs as [one](super::tagged).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FinishEntry {
    /// That of `answer`.
    pub arity: usize,
    #[serde(flatten)]
    pub finish: Finish,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RuleEntry {
    pub head: String,
    pub body: Vec<String>,
    /// For each entry of `body`, the argument whose index it uses.
    pub uses: Vec<Option<usize>>,
    /// For each entry of `body`, the estimated matches up to it.
    pub rows: Vec<u64>,
    pub origin: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pass: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

/// `owlplan.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u32,
    pub ontology: String,
    pub can_be_violated: bool,
    pub unused: Vec<Unused>,
    pub vocabulary: Vocabulary,
    /// The ontology's own assertions, which every export adds to the data.
    pub assertions: Vec<[String; 3]>,
    pub statistics: Statistics,
    /// Early plans have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reasoning: Option<ReasoningEntry>,
    /// Early plans do not say.
    #[serde(default)]
    pub provenance: Digests,
}

/// What a run does to the data itself, whatever its engine.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ReasoningEntry {
    #[serde(flatten)]
    pub semantics: Semantics,
    /// The ontology's lists of individuals that all differ.
    pub different: Vec<Vec<String>>,
    /// The relation of each functional or inverse-functional property, and the column that decides the other.
    pub functions: Vec<(String, usize)>,
    /// Finds the individuals to merge and the built-ins to call.
    pub closure: Option<Saved>,
    /// Whether that can find nothing in data without blank nodes.
    pub closes_only_blank_nodes: bool,
    /// Finds the values outside their ranges, to warn of them.
    pub ranges: Option<Saved>,
}

/// A program with its plan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Saved {
    /// The stem of its files.
    pub name: String,
    /// `<name>.asp`.
    pub program: String,
    /// `<name>.plan.json`.
    pub plan: PlanFile,
}

/// `schema.json`.
#[derive(Serialize, Deserialize)]
pub struct SchemaFile {
    pub format_version: u32,
    pub indices: BTreeSet<IndexEntry>,
    /// With a budget, the most bytes that they take in the store.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bytes: Option<u64>,
}
