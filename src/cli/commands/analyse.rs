//! `owlplan explain --analyze`: runs plans on the native engine, to see what they really do.

use std::time::Instant;

use itertools::Itertools;
use owlplan_engine::{Database, Engine, Limits, Native, Plan};
use owlplan_planner::saved::{Entry, Manifest, Saved};

use super::{
    inputs::{RdfData, Room},
    run_program,
};
use crate::{
    Error,
    answering::{Knowledge, Planned, Wanted, program},
    cli::{args::Explain, report::Analysis, terminal::Terminal},
};

/// Each plan's name, and what it did or why it failed.
type Analyses = Vec<(String, Result<Analysis, Error>)>;

pub fn analyse(
    plans: &[&Saved],
    manifest: Option<&Manifest>,
    args: &Explain,
    terminal: &Terminal,
) -> Result<Analyses, Error> {
    let room = Room::inside(&std::env::temp_dir(), args.data.memory)?;
    let limits = Limits { memory: room.workspace.memory, timeout: args.timeout };
    let run = |plan: &Plan, database: &Database| {
        let engine = Native { database: database.clone(), limits };
        let evaluate = || {
            engine.prepare(&[plan], terminal)?;
            let start = Instant::now();
            let trace = engine.evaluate(&Plan { is_analysed: true, ..plan.clone() })?.trace;
            Ok(Analysis::of(plan, &trace.expect("the native engine has a trace"), start.elapsed()))
        };
        evaluate().map_err(|error: owlplan_engine::Error| error.of_plan(&plan.name))
    };
    let Some(manifest) = manifest else {
        let plans: Vec<_> = plans.iter().map(|saved| program::plan_of(saved)).try_collect()?;
        let sources = run_program::fact_files(&args.data, terminal)?;
        let rules = plans.iter().flat_map(|plan| &plan.rules);
        let facts = crate::facts::Facts::load(
            &sources,
            rules,
            std::iter::empty(),
            &room.workspace,
            terminal,
        )?;
        let database = facts.database(&room.workspace);
        return Ok(plans.iter().map(|plan| (plan.name.clone(), run(plan, &database))).collect());
    };
    let entries: Vec<Entry> =
        plans.iter().map(|&saved| (saved.name.clone(), Ok(saved.clone()))).collect();
    let mut all = Planned::all(entries, manifest);
    let ready = all.iter().filter_map(|(_, planned)| planned.as_ref().ok()).collect_vec();
    let wanted = Wanted::by(&ready, manifest);
    let dataset = RdfData::find(&args.data, terminal)?.open(Some(&wanted), &room, terminal)?;
    let strict = args.data.reading.strict;
    let knowledge = Knowledge::open(&dataset, manifest, &room.workspace, limits, strict, terminal)?;
    knowledge.evidence.fit_all(&mut all, strict, terminal);
    let ready = all.iter().filter_map(|(_, planned)| planned.as_ref().ok()).collect_vec();
    let database = knowledge.database_for(&ready)?;
    let analysed = |(name, planned): (String, Result<Planned, Error>)| {
        (name, planned.and_then(|planned| run(&planned.plan, &database)))
    };
    Ok(all.into_iter().map(analysed).collect())
}
