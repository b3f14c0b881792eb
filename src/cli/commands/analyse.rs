//! `owlplan explain --analyze`: runs plans on the native engine, to see what they really do.

use std::time::Instant;

use itertools::Itertools;
use owlplan_datalog::Target;
use owlplan_engine::{Database, Engine, Native, Plan};

use super::{
    inputs::{self, Scope},
    run_program,
};
use crate::{
    Error, KnowledgeBase,
    answering::program,
    cli::{args::Explain, terminal::Terminal},
    compiled::CompiledQuery,
    data::facts::Facts,
    explain::Analysis,
    knowledge::Workload,
    plan_files::Folder,
};

/// Each plan's name, and what it did or why it failed.
type Analyses = Vec<(String, Result<Analysis, Error>)>;

pub fn analyse(folder: &Folder, args: &Explain, terminal: &Terminal) -> Result<Analyses, Error> {
    let scope = Scope::inside(&std::env::temp_dir(), args.data.memory)?;
    let options = scope.options(inputs::unchecked(args.data.reading), args.timeout);
    let limits = options.limits.clone();
    let run = |mut plan: Plan, database: &Database| {
        plan.is_analysed = true;
        let evaluate = || {
            Native.prepare(&[&plan], database, terminal)?;
            let start = Instant::now();
            let trace = Native.evaluate(&plan, database, &limits.start())?.trace;
            Ok(Analysis::of(&plan, &trace.expect("the native engine has a trace"), start.elapsed()))
        };
        evaluate().map_err(|error: owlplan_engine::Error| error.of_plan(&plan.name))
    };
    if folder.ontology.is_none() {
        let plans: Vec<_> = folder
            .entries()
            .into_iter()
            .flat_map(|(_, it)| it)
            .map(program::plan_of)
            .try_collect()?;
        let (sources, rules) = (
            run_program::fact_files(&args.data, terminal)?,
            plans.iter().flat_map(|plan| &plan.rules),
        );
        let facts = Facts::load(&sources, rules, std::iter::empty(), &scope.workspace, terminal)?;
        let database = facts.database(&scope.workspace);
        return Ok(plans
            .into_iter()
            .map(|plan| (plan.name.clone(), run(plan, &database)))
            .collect());
    }
    let ((entries, ontology), data) = (folder.queries()?, inputs::data(&args.data, terminal)?);
    let (base, entries) = KnowledgeBase::open(
        Workload::Compiled(entries, ontology.into()),
        &data,
        options,
        terminal,
    )?;
    let database = base
        .snapshot
        .database_for(&entries.iter().flat_map(|(_, it)| it).collect_vec(), Target::Native)?;
    let analyse = |mut query: CompiledQuery| {
        let own = query.results.from.is_some().then(|| {
            base.snapshot_for(&mut query, terminal)?.database_for(&[&query], Target::Native)
        });
        run(query.plan, own.transpose()?.as_ref().unwrap_or(&database))
    };
    Ok(entries.into_iter().map(|(name, query)| (name, query.and_then(analyse))).collect())
}
