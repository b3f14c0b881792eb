//! `owlplan run` on a plain Datalog program.

use std::time::Instant;

use itertools::Itertools;
use owlplan_engine::{Engine, Plan};
use owlplan_input::Source;
use owlplan_system::files;

use super::{
    inputs::{self, Scope, require_present, sources},
    run_summary::{Summary, violated},
};
use crate::{
    Error,
    answering::{
        batch::Answered,
        program::{self, atoms_file},
    },
    cli::{
        Status,
        args::{Data, Run, usage_error},
        terminal::Terminal,
    },
    compiled::Entry,
    data::facts::Facts,
    knowledge::Options,
    planning::{Drafted, Sample, Subject, statistics::FACT_EXTENSIONS},
    results::Format,
};

/// Plans a program, and runs it.
pub fn run_source(
    source: Source,
    engine: &dyn Engine,
    args: &Run,
    summary: Summary<'_>,
) -> Result<Status, Error> {
    let terminal = summary.terminal;
    require_present(std::slice::from_ref(&source))?;
    let (files, scope) = begin(&[source.stem()], args, terminal)?;
    let options = scope.options(inputs::run_settings(args, engine.target()), args.engine.timeout);
    let drafted = Drafted::new(
        &Subject::Program { source, goal: args.goal.clone() },
        &options.settings,
        terminal,
    )?;
    let rules = drafted.programs().flat_map(|program| &program.rules).collect_vec();
    let facts =
        Facts::load(&files, rules.into_iter(), drafted.outputs(), &scope.workspace, terminal)?;
    let sample = match inputs::run_sample(&args.planning, &args.data, &FACT_EXTENSIONS, terminal)? {
        Sample::None => Sample::Exact(facts.statistics()),
        given => given,
    };
    let drafted = drafted.for_facts(facts.database(&scope.workspace));
    let plans = plans_of(drafted.plan(&sample, terminal)?.entries);
    evaluate(plans, &facts, engine, &options, summary)
}

/// Runs the saved plans of programs.
pub fn run_saved(
    entries: Vec<Entry>,
    engine: &dyn Engine,
    args: &Run,
    summary: Summary<'_>,
) -> Result<Status, Error> {
    let names = entries.iter().map(|(name, _)| name.clone()).collect_vec();
    summary.require_room_for(names.iter());
    let (files, scope) = begin(&names, args, summary.terminal)?;
    let (plans, options) = (plans_of(entries), scope.options(<_>::default(), args.engine.timeout));
    let rules = plans.iter().flat_map(|(_, plan)| plan).flat_map(|plan| &plan.rules);
    let outputs =
        plans.iter().flat_map(|(_, plan)| plan).flat_map(|plan| plan.outputs.iter().copied());
    let facts = Facts::load(&files, rules, outputs, &scope.workspace, summary.terminal)?;
    evaluate(plans, &facts, engine, &options, summary)
}

/// The files of facts that `--data` names. There may be none, as a program can hold its own.
pub fn fact_files(args: &Data, terminal: &Terminal) -> Result<Vec<Source>, Error> {
    if args.store.is_some() {
        usage_error("a store holds RDF; a Datalog program takes its facts with --data");
    }
    let files = sources(&args.files, &FACT_EXTENSIONS, terminal)?;
    require_present(&files).map(|()| files)
}

/// Finds the facts, and removes the old atoms of the programs with these names.
fn begin(names: &[String], args: &Run, terminal: &Terminal) -> Result<(Vec<Source>, Scope), Error> {
    if args.format != Format::Tsv {
        usage_error("--format is for SPARQL queries; a Datalog program gives atoms");
    }
    let sources = fact_files(&args.data, terminal)?;
    for path in names.iter().map(|name| atoms_file(&args.out, name)) {
        inputs::require_other_than(&sources, &path, "the atoms")?;
        files::remove(&path)?;
    }
    Ok((sources, Scope::inside(&args.out, args.data.memory)?))
}

type Plans = Vec<(String, Result<Plan, Error>)>;

fn plans_of(entries: Vec<Entry>) -> Plans {
    entries
        .into_iter()
        .map(|(name, compiled)| (name, compiled.and_then(program::plan_of)))
        .collect()
}

fn evaluate(
    plans: Plans,
    facts: &Facts,
    engine: &dyn Engine,
    options: &Options,
    summary: Summary<'_>,
) -> Result<Status, Error> {
    let (database, mut violations) = (&facts.database(&options.workspace()), Vec::new());
    let mut run = |plan: Plan| {
        let failed = |error: owlplan_engine::Error| error.of_plan(&plan.name);
        engine.prepare(&[&plan], database, summary.terminal).map_err(failed)?;
        let start = Instant::now();
        let evaluation =
            engine.evaluate(&plan, database, &options.limits.start()).map_err(failed)?;
        let found = program::violations(&plan, &evaluation)?;
        if !found.is_empty() {
            violations.extend(found);
            return Err(Error::new(&plan.name, "it has no model"));
        }
        let file = atoms_file(summary.out, &plan.name);
        Answered::write(file, &evaluation, true, start, |out| {
            program::write_atoms(&plan, &evaluation, out)
        })
    };
    let answered =
        plans.into_iter().map(|(name, plan)| (name, plan.and_then(&mut run))).collect_vec();
    match violations.is_empty() {
        true => summary.of_programs(&answered, facts.read),
        false => violated("the program has no model", None, &violations, summary.terminal),
    }
}
