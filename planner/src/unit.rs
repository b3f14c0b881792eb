//! What the costs of one program come from: its statistics, and the hints about its indices.

use std::collections::{BTreeMap, BTreeSet};

use owlplan_datalog::{CostModel, Database, Estimates, Index, Program, Step, Target};

use crate::Hints;

/// clasp's weights have 32 bits.
const MAX_WEIGHT: f64 = 1e9;
/// The least that one unit of the `engine` cost stands for: bytes on I-DLV, and natively nanoseconds.
const IDLV_UNIT: f64 = 1024.0;
const NATIVE_UNIT: f64 = 100.0;
/// Natively the unit grows so that the costliest program weighs no more than this. Orders that are
/// far worse than its best can then still be told apart.
const NATIVE_TOTAL: f64 = 1e6;

/// What the costs of one program come from.
pub struct Unit {
    /// The sizes on the sample itself.
    pub estimates: Estimates,
    /// The engine's costs, on the sample grown to a large database.
    pub model: CostModel,
    /// What one unit of the `engine` cost stands for, in the model's own measure.
    pub scale: f64,
    pub(crate) index_costs: BTreeMap<Index, i64>,
    pub(crate) index_memory: BTreeMap<Index, i64>,
    pub(crate) keys: BTreeSet<Index>,
}

impl Unit {
    /// The size to which a sample is grown for the engine's costs.
    pub const LARGE: f64 = 2e6;

    /// The units of programs that are planned together.
    pub(crate) fn of_all(
        programs: &[(&str, &Program, &Database)],
        hints: &Hints,
        target: Target,
    ) -> Vec<Self> {
        let model = |&(_, program, database): &(&str, &Program, &Database)| {
            CostModel::new(program, &database.grown_to(Self::LARGE), target)
        };
        let models: Vec<_> = programs.iter().map(model).collect();
        let natively = programs.iter().zip(&models).filter(|_| target != Target::Idlv);
        let costliest =
            natively.map(|((_, program, _), model)| model.total(program)).fold(0.0, f64::max);
        let unit = |(&(_, program, database), model): (&(&str, &Program, &Database), _)| {
            let facts: f64 = database.relations.values().map(|relation| relation.size).sum();
            let scale = match target {
                Target::Idlv => IDLV_UNIT * (facts / Self::LARGE).max(1.0),
                Target::Native | Target::Spark => NATIVE_UNIT.max(costliest / NATIVE_TOTAL),
            };
            Self::new(program, database, hints, target, model, scale)
        };
        programs.iter().zip(models).map(unit).collect()
    }

    fn new(
        program: &Program,
        database: &Database,
        hints: &Hints,
        target: Target,
        model: CostModel,
        scale: f64,
    ) -> Self {
        let mut unit = Self {
            estimates: target.estimates(program, database),
            model,
            scale,
            index_costs: BTreeMap::new(),
            index_memory: BTreeMap::new(),
            keys: BTreeSet::new(),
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

    /// A cost of the model as a weight of the `engine` cost.
    pub(crate) fn weigh(&self, cost: f64) -> i64 {
        (cost / self.scale).min(MAX_WEIGHT / 8.0).round() as i64
    }

    /// What a step weighs more without its index, if it can do without.
    pub(crate) fn scan_weight(&self, step: Step) -> Option<i64> {
        Some(self.weigh(step.scanning_work? - step.work).max(0))
    }
}
