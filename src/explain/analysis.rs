//! What a plan really did on the native engine.

use std::{collections::BTreeMap, time::Duration};

use owlplan_datalog::Predicate;
use owlplan_engine::{Plan, Trace};
use serde::Serialize;

/// The `analysis` of a plan in `explain --analyze --json`.
#[derive(Serialize)]
pub struct Analysis {
    /// The time of the evaluation.
    pub seconds: f64,
    /// The most bytes that derived rows and their indices took at once.
    pub derived_bytes: u64,
    /// The bytes of each index that the engine had, by a name such as `p[2]`.
    pub indices: BTreeMap<String, u64>,
    /// The size of each predicate.
    #[serde(skip)]
    pub sizes: BTreeMap<Predicate, u64>,
    /// The rows of each step after the program, by its number, if those were done too.
    #[serde(skip)]
    pub step_rows: BTreeMap<usize, usize>,
    /// For each of the plan's rules.
    pub rules: Vec<RuleAnalysis>,
}

#[derive(Serialize)]
pub struct RuleAnalysis {
    /// For each entry of the body, the matches that passed it.
    pub rows: Vec<u64>,
    /// For each of those, whether the join may have more, which the engine did not need.
    pub at_least: Vec<bool>,
    /// The time of its joins, added up over the threads.
    pub seconds: f64,
}

impl Analysis {
    pub fn of(plan: &Plan, trace: &Trace, time: Duration) -> Self {
        let rules = plan.rules.iter().zip(&trace.rules).filter(|(rule, _)| rule.is_planned());
        Self {
            seconds: time.as_secs_f64(),
            derived_bytes: trace.peak_bytes,
            indices: trace
                .indices
                .iter()
                .map(|(index, &bytes)| (index.to_string(), bytes))
                .collect(),
            sizes: trace.sizes.clone(),
            step_rows: BTreeMap::new(),
            rules: rules
                .map(|(_, it)| RuleAnalysis {
                    rows: it.rows.clone(),
                    at_least: it.is_partial.clone(),
                    seconds: it.time.as_secs_f64(),
                })
                .collect(),
        }
    }
}
