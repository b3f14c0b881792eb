//! The paper's experiment on the native engine: the same programs on one store, with other orders and
//! other indices. A query's time is that of its evaluation and its output, with its indices built.

use std::{collections::BTreeMap, time::Instant};

use itertools::Itertools;
use owlplan_datalog::{Index, Rule, Shape, Target};
use owlplan_engine::{Database, Native, Plan, Trace};
use owlplan_planner::Strategy;
use owlplan_system::{files, memory::Size, resources::Limits, usage::Usage};

use super::{
    experiment::{Experiment, Setup},
    record::{Figures, Record, Trials},
    suite::{Answers, Expected, read_answers},
    variant::{
        NATIVE_ALL_INDICES, NATIVE_BUDGET, NATIVE_PAPER, NATIVE_PAPER_WRITTEN, NATIVE_PLANS,
        NATIVE_WRITTEN, SHARED,
    },
};
use crate::{
    Error,
    compiled::{CompiledQuery, Entry},
    data::statistics_of,
    planning::{Batch, Sample, Settings},
    results::{self, Format},
};

/// The budgets that are tried are so many equal steps from nothing to what the batch takes unbounded.
const BUDGET_STEPS: u64 = 8;

/// What is done to a plan before it runs.
#[derive(Clone, Copy)]
enum Change {
    None,
    /// The order in which the planner got each body, as far as that is admissible, with the indices
    /// which that order needs.
    WrittenOrder,
    /// An index on every argument of every predicate.
    AllIndices,
}

/// The queries of one variant.
struct OnStore {
    database: Database,
    queries: Vec<(Trials, Option<CompiledQuery>)>,
    /// Its index bytes are those that the store keeps for the whole batch.
    shared: Trials,
}

pub(super) fn prepare(setup: &Setup<'_>) -> Result<Vec<Box<dyn Experiment>>, Error> {
    let plan = |settings: Settings| {
        let exact = Sample::Exact(statistics_of(&setup.dataset()?.store));
        setup.plan(&exact, Settings { target: Target::Native, ..settings })
    };
    let groups = [
        (
            Strategy::Auto,
            &[
                (NATIVE_PLANS, Change::None),
                (NATIVE_WRITTEN, Change::WrittenOrder),
                (NATIVE_ALL_INDICES, Change::AllIndices),
            ][..],
        ),
        (
            Strategy::Paper,
            &[(NATIVE_PAPER, Change::None), (NATIVE_PAPER_WRITTEN, Change::WrittenOrder)],
        ),
    ];
    let mut experiments = Vec::<Box<dyn Experiment>>::new();
    for (strategy, variants) in groups {
        let variants =
            variants.iter().filter(|(variant, _)| setup.options.wants(variant)).collect_vec();
        if !variants.is_empty() {
            let batch = plan(Settings { strategy, ..Settings::default() })?;
            for &(variant, change) in variants {
                experiments.push(Box::new(OnStore::new(setup, variant, &batch, change)?));
            }
        }
    }
    if setup.options.wants(NATIVE_BUDGET) {
        let within = |index_memory| {
            plan(Settings { shared_schema: true, index_memory, ..Settings::default() })
        };
        let unbounded = within(None)?.index_bytes;
        for budget in (0..=BUDGET_STEPS).map(|step| unbounded * step / BUDGET_STEPS).dedup() {
            // The smallest budgets may leave no plan at all.
            let Ok(batch) = within(Some(Size(budget))) else { continue };
            let variant = format!("{NATIVE_BUDGET} {}", Size(budget));
            let mut experiment = OnStore::new(setup, &variant, &batch, Change::None)?;
            experiment.shared.record.budget_bytes = Some(budget);
            experiments.push(Box::new(experiment));
        }
    }
    Ok(experiments)
}

impl OnStore {
    fn new(setup: &Setup<'_>, variant: &str, batch: &Batch, change: Change) -> Result<Self, Error> {
        let Setup { suite, options, monitor, .. } = setup;
        let query = |(name, entry): Entry| {
            let planning = batch.times.get(&name).map(|time| time.as_secs_f64());
            let mut trials = Trials::new(&suite.name, &name, variant, planning);
            let mut query = entry.inspect_err(|error| trials.fail(&format!("{error:#}"))).ok();
            query
                .iter_mut()
                .for_each(|it| change.apply(&mut it.plan, &batch.unplanned[&name].rules));
            (trials, query)
        };
        let (base, entries) = setup.open(batch, Some(options.timeout))?;
        let queries = entries.into_iter().map(query).collect_vec();
        let database = base.snapshot.prepare(
            &queries.iter().flat_map(|(_, it)| it).collect_vec(),
            &Native,
            *monitor,
        )?;
        Ok(Self { database, queries, shared: Trials::new(&suite.name, SHARED, variant, None) })
    }
}

impl Change {
    /// `unplanned` is the plan's rules as the planner got them.
    fn apply(self, plan: &mut Plan, unplanned: &[Rule]) {
        match self {
            Self::None => {}
            Self::WrittenOrder => {
                let reordered = |rule: &Rule| {
                    let order = Shape::of(&rule.body).nearest_to_written().into_iter();
                    Rule { body: order.map(|at| rule.body[at].clone()).collect(), ..rule.clone() }
                };
                let written = Plan::as_written("", unplanned.iter().map(reordered).collect());
                (plan.rules, plan.uses, plan.schema) =
                    (written.rules, written.uses, written.schema);
            }
            Self::AllIndices => {
                let atoms = plan.rules.iter().flat_map(Rule::premises);
                plan.schema =
                    atoms.flat_map(|it| (0..it.terms.len()).map(|at| it.index(at))).collect();
            }
        }
    }
}

impl Experiment for OnStore {
    fn run(&mut self, setup: &Setup<'_>, expected: &mut Expected) {
        let mut kept = BTreeMap::new();
        for (trials, query) in self.queries.iter_mut().filter(|(trials, _)| trials.is_ok()) {
            let Some(query) = query else { continue };
            for Index { predicate, argument } in &query.plan.schema {
                let Some(key) = query.plan.inputs.get(predicate).filter(|_| *argument > 0) else {
                    continue;
                };
                let tables = self.database.tables(key, *argument).unwrap_or_default();
                kept.insert(
                    (key.clone(), *argument),
                    tables.iter().map(|it| it.bytes() as u64).sum::<u64>(),
                );
            }
            match measure(query, &self.database, setup) {
                Ok((figures, answers)) => trials.add(figures, answers, expected),
                Err(error) => trials.fail(&error.message),
            }
        }
        let figures = Figures { index_bytes: Some(kept.values().sum()), ..Figures::default() };
        self.shared.add(figures, Answers::new(), expected);
    }

    fn finish(self: Box<Self>) -> Vec<Record> {
        let queries = self.queries.into_iter().map(|(trials, _)| trials);
        queries.chain([self.shared]).map(Trials::finish).collect()
    }
}

fn measure(
    query: &CompiledQuery,
    database: &Database,
    setup: &Setup<'_>,
) -> Result<(Figures, Answers), Error> {
    let file = setup.folder().join("answers.tsv");
    files::remove(&file)?;
    let (start, before) = (Instant::now(), Usage::own());
    let limits = Limits::new(setup.options.memory, Some(setup.options.timeout));
    let (rows, evaluation) = query.answers(&Native, database, &limits.start())?;
    files::write_with(&file, |out| {
        results::write(rows, &query.results, Format::Tsv, out).map(drop)
    })?;
    let Trace { indices, peak_bytes, .. } = evaluation.trace.unwrap_or_default();
    let figures = Figures {
        wall_s: Some(start.elapsed().as_secs_f64()),
        cpu_s: Some(Usage::own().cpu_s - before.cpu_s),
        peak_mb: None,
        index_bytes: Some(indices.values().sum()),
        derived_bytes: Some(peak_bytes),
    };
    Ok((figures, read_answers(&file)?))
}
