//! The selected variables and the solution modifiers of a query.

use owlplan_datalog::{Predicate, output_name};
use serde::{Deserialize, Serialize};

use super::{
    restriction::Restriction,
    steps::{Finish, Order, Step},
};

/// How a query's answers are presented.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Results {
    /// The selected variables, without `?`.
    pub variables: Vec<String>,
    /// Whether it is an `ASK` query.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ask: bool,
    /// Whether it is a `CONSTRUCT` or `DESCRIBE` query, whose rows are triples.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub graph: bool,
    /// Whether it was planned under `--bags`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub bags: bool,
    /// The graphs whose union it reads, if `FROM` names them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<Vec<String>>,
    /// What is left to do, modifiers and all, unless the only output has the rows.
    #[serde(skip)]
    pub finish: Option<Finish>,
    /// What its program knows of those steps and of the modifiers. No stored plan has any.
    #[serde(skip)]
    pub restrictions: Vec<Restriction>,
    /// `ORDER BY`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub order: Vec<Order>,
    /// `OFFSET`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offset: Option<usize>,
    /// `LIMIT`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<usize>,
}

impl Results {
    /// The outputs that the query's program has, in the order of the steps that read them.
    pub fn outputs(&self) -> Vec<Predicate> {
        let output = |part, arity| Predicate { name: output_name(part), arity };
        let Some(finish) = &self.finish else { return vec![output(None, self.variables.len())] };
        let reads = finish.steps.iter().filter_map(|step| match step {
            Step::Read { part, variables } => Some(output(part.as_deref(), variables.len())),
            _ => None,
        });
        reads.collect()
    }

    /// Whether it has `ORDER BY`, `OFFSET` or `LIMIT`.
    pub fn has_modifiers(&self) -> bool {
        !self.order.is_empty() || self.offset.is_some() || self.limit.is_some()
    }
}
