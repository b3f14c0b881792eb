//! The selected variables and the solution modifiers of a query.

use serde::{Deserialize, Serialize};

/// How a query's answers are presented.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Results {
    /// The selected variables, without `?`.
    pub variables: Vec<String>,
    /// Whether it is an `ASK` query.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ask: bool,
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
    /// Whether it has `ORDER BY`, `OFFSET` or `LIMIT`.
    pub fn has_modifiers(&self) -> bool {
        !self.order.is_empty() || self.offset.is_some() || self.limit.is_some()
    }
}

/// One key of `ORDER BY`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    /// A selected variable.
    pub variable: String,
    /// Whether it is `DESC`.
    pub descending: bool,
}
