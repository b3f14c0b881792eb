//! Optimises the programs and hands them to the planner, each alone or all against one schema.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    time::{Duration, Instant},
};

use itertools::Itertools;
use owlplan_datalog::Index;
use owlplan_planner::{Hints, IndexBudget, Plan, Planner};
use owlplan_store::index_bytes_at_most;
use owlplan_system::monitor::{Measure, Monitor, Silent};
use rayon::prelude::*;

use super::{
    draft::{Draft, Named},
    optimise::{self, Basis},
    settings::Settings,
};
use crate::Error;

/// The plan of each draft that is not an error, and the time that it took.
pub(super) type Plans = Vec<Result<(Plan, Duration), Error>>;

/// Runs the passes that choose by cost, and plans what they give.
///
/// Where the programs have nothing to do with each other, each is planned as soon as it is ready.
/// Only one thread can ground at a time, and the others then have passes to run meanwhile.
pub(super) fn optimise_and_plan(
    drafts: &mut [Named],
    basis: Basis<'_>,
    hints: &Hints,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Plans, Error> {
    let both = |drafts: &mut [Named], monitor| {
        optimise::run(drafts, basis, settings, monitor);
        plan(drafts, hints, settings, monitor)
    };
    let is_joint =
        settings.shared_schema || settings.index_memory.is_some() || hints.name_anything();
    if is_joint || drafts.len() < 2 {
        return both(drafts, monitor);
    }
    let progress = monitor.start("planning", Some(drafts.len() as u64), Measure::Items);
    // The largest programs go first, so that no thread is left with one at the end.
    let size = |(_, draft): &Named| draft.as_ref().map_or(0, |draft| draft.so_far().rules.len());
    let alone = drafts.chunks_mut(1).enumerate().sorted_by_key(|(_, it)| Reverse(size(&it[0])));
    let planned = |(at, draft)| (at, both(draft, &Silent).inspect(|_| progress(1)));
    let mut plans: Vec<_> = alone.par_bridge().map(planned).collect();
    plans.sort_by_key(|(at, _)| *at);
    plans.into_iter().map(|(_, plans)| plans).flatten_ok().collect()
}

fn plan(
    drafts: &[Named],
    hints: &Hints,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Plans, Error> {
    let ready = drafts.iter().filter_map(|(name, draft)| Some((&**name, draft.as_ref().ok()?)));
    let ready = ready.collect_vec();
    if ready.is_empty() {
        return Ok(Vec::new());
    }
    hints.validate(&ready.iter().map(|(_, draft)| &draft.program).collect_vec())?;
    let budget =
        settings.index_memory.map(|limit| IndexBudget { limit, bytes: index_bytes(drafts) });
    let progress = monitor.start("planning", Some(ready.len() as u64), Measure::Items);
    let plan_group = |group: &[(&str, &Draft)]| {
        let spent =
            group.iter().map(|(_, draft)| draft.spent).max_by_key(|it| it.time).unwrap_or_default();
        let (start, resources) = (Instant::now(), &settings.resources_after(spent));
        let planner = Planner {
            hints,
            target: settings.target,
            budget: budget.as_ref(),
            time_limit: settings.time_limit,
            keep_facts: settings.dump_facts,
            resources,
        };
        let programs = group
            .iter()
            .map(|(name, draft)| (draft.title.unwrap_or(name), &draft.program, &draft.database));
        let strategy = settings.strategy.for_query(group.iter().all(|(_, it)| it.has_constants));
        let plans = planner.plan(&programs.collect_vec(), &strategy)?;
        let each = start.elapsed() / group.len() as u32;
        Ok(plans.into_iter().map(|plan| Ok((plan, each))).collect_vec())
    };
    if budget.is_some() {
        // A budget that cannot be kept is the whole batch's failure.
        return plan_group(&ready);
    }
    let groups = ready.par_chunks(if settings.shared_schema { ready.len() } else { 1 });
    let plans = groups.flat_map_iter(|group| {
        let failed = |error: Error| group.iter().map(|_| Err(error.clone())).collect();
        let plans = plan_group(group).unwrap_or_else(failed);
        progress(group.len() as u64);
        plans
    });
    Ok(plans.collect())
}

/// The most bytes that each index on a stored predicate of the drafts can take in a store. One on a
/// first argument takes none.
pub(super) fn index_bytes(drafts: &[Named]) -> BTreeMap<Index, u64> {
    let mut bytes = BTreeMap::new();
    for Draft { program, database, .. } in
        drafts.iter().filter_map(|(_, draft)| draft.as_ref().ok())
    {
        // No term is counted in the statistics but a relation's name and the values of its arguments.
        let relations = database.relations.values();
        let terms = relations.map(|relation| 1.0 + relation.distinct.iter().sum::<f64>()).sum();
        for predicate in program.predicates().filter(|it| program.inputs.contains(it)) {
            let Some(relation) = database.relations.get(&predicate) else { continue };
            for argument in 1..predicate.arity {
                let most = index_bytes_at_most(relation.size, predicate.arity, terms);
                bytes.insert(Index { predicate, argument }, most.ceil() as u64);
            }
        }
    }
    bytes
}
