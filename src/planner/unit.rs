//! What the costs of one program come from: its statistics, and the hints about its indices.

use std::collections::{BTreeMap, BTreeSet};

use owlplan_datalog::{CostModel, Database, Estimates, Index, Program};

use super::Hints;

/// clasp's weights have 32 bits.
const MAX_WEIGHT: f64 = 1e9;

/// What the costs of one program come from.
pub struct Unit {
    /// The sizes on the sample itself.
    pub estimates: Estimates,
    /// The engine's costs, on the sample grown to a large database.
    pub model: CostModel,
    /// The bytes in one unit of the `engine` cost.
    bytes: f64,
    pub(super) index_costs: BTreeMap<Index, i64>,
    pub(super) index_memory: BTreeMap<Index, i64>,
    pub(super) keys: BTreeSet<Index>,
}

impl Unit {
    /// The size to which a sample is grown for the engine's costs.
    pub const LARGE: f64 = 2e6;

    pub(super) fn new(program: &Program, database: &Database, hints: &Hints) -> Self {
        let (estimates, model) = (
            Estimates::of(program, database),
            CostModel::new(program, &database.grown_to(Self::LARGE)),
        );
        let facts: f64 = database.relations.values().map(|relation| relation.size).sum();
        let (index_costs, index_memory, keys) = Default::default();
        let mut unit = Self {
            estimates,
            model,
            bytes: 1024.0 * (facts / Self::LARGE).max(1.0),
            index_costs,
            index_memory,
            keys,
        };
        let derived = program.derived();
        for predicate in program.predicates() {
            for index in (0..predicate.arity).map(|argument| Index { predicate, argument }) {
                // An entry for each tuple, and a bucket for each value.
                let entries = (unit.estimates.size(predicate) + unit.estimates.distinct(index))
                    .min(MAX_WEIGHT)
                    .ceil() as i64;
                let hinted = hints.index_cost(index);
                unit.index_costs.insert(index, hinted.unwrap_or(entries));
                unit.index_memory
                    .insert(index, hinted.unwrap_or(unit.weigh(unit.model.index(index))));
                let stored =
                    database.relations.get(&predicate).filter(|_| !derived.contains(&predicate));
                if predicate.arity == 1
                    || stored.is_some_and(|relation| relation.keys[index.argument])
                    || database.declared_keys.contains(&index)
                    || hints.is_key(index)
                {
                    unit.keys.insert(index);
                }
            }
        }
        unit
    }

    /// Bytes as a weight of the `engine` cost.
    pub(super) fn weigh(&self, bytes: f64) -> i64 {
        (bytes / self.bytes).min(MAX_WEIGHT / 8.0).round() as i64
    }
}
