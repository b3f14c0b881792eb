//! `owlplan run` on a plain Datalog program.

use std::time::Instant;

use itertools::Itertools;
use owlplan_engine::{Engine, Plan};
use owlplan_input::Source;
use owlplan_planner::saved::Entry;
use owlplan_system::files;

use super::{
    inputs::{self, Room, require_present, sources},
    run_summary::{Summary, inconsistent},
};
use crate::{
    Error,
    answering::{
        EngineChoice,
        batch::Answered,
        program::{self, atoms_file},
        results::Format,
    },
    cli::{
        Status,
        args::{Data, Run, usage_error},
        terminal::Terminal,
    },
    facts::Facts,
    planning::{Drafted, Sample, Subject, statistics::FACT_EXTENSIONS},
};

/// Plans a program, and runs it.
pub fn run_source(
    source: Source,
    engine: &EngineChoice,
    args: &Run,
    summary: Summary<'_>,
) -> Result<Status, Error> {
    let terminal = summary.terminal;
    require_present(std::slice::from_ref(&source))?;
    let (files, room) = begin(&[source.stem()], args, terminal)?;
    let settings = inputs::run_settings(args, Some(engine));
    let drafted =
        Drafted::new(&Subject::Program { source, goal: args.goal.clone() }, &settings, terminal)?;
    let rules = drafted.programs().flat_map(|program| &program.rules).collect_vec();
    let facts =
        Facts::load(&files, rules.into_iter(), drafted.outputs(), &room.workspace, terminal)?;
    let sample = match inputs::run_sample(args, &FACT_EXTENSIONS, terminal)? {
        Sample::None => Sample::Exact(facts.statistics()),
        given => given,
    };
    let drafted = drafted.for_facts(facts.database(&room.workspace));
    let plans = plans_of(drafted.plan(&sample, terminal)?.entries);
    evaluate(plans, &facts, &*engine.on(facts.database(&room.workspace)), summary)
}

/// Runs the saved plans of programs.
pub fn run_saved(
    entries: Vec<Entry>,
    engine: &EngineChoice,
    args: &Run,
    summary: Summary<'_>,
) -> Result<Status, Error> {
    let names = entries.iter().map(|(name, _)| name.clone()).collect_vec();
    summary.require_room_for(&names);
    let (files, room) = begin(&names, args, summary.terminal)?;
    let plans = plans_of(entries);
    let rules = plans.iter().flat_map(|(_, plan)| plan).flat_map(|plan| &plan.rules);
    let outputs =
        plans.iter().flat_map(|(_, plan)| plan).flat_map(|plan| plan.outputs.iter().copied());
    let facts = Facts::load(&files, rules, outputs, &room.workspace, summary.terminal)?;
    evaluate(plans, &facts, &*engine.on(facts.database(&room.workspace)), summary)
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
fn begin(names: &[String], args: &Run, terminal: &Terminal) -> Result<(Vec<Source>, Room), Error> {
    if args.format != Format::Tsv {
        usage_error("--format is for SPARQL queries; a Datalog program gives atoms");
    }
    let sources = fact_files(&args.data, terminal)?;
    for path in names.iter().map(|name| atoms_file(&args.out, name)) {
        let real = path.canonicalize().ok();
        let is_it = |source: &&Source| {
            real.is_some() && source.path().and_then(|it| it.canonicalize().ok()) == real
        };
        if let Some(source) = sources.iter().find(is_it) {
            return Err(source
                .error("the atoms would overwrite it")
                .hint("choose another folder with --out"));
        }
        files::remove(&path)?;
    }
    Ok((sources, Room::inside(&args.out, args.data.memory)?))
}

type Plans = Vec<(String, Result<Plan, Error>)>;

fn plans_of(entries: Vec<Entry>) -> Plans {
    entries
        .into_iter()
        .map(|(name, saved)| (name, saved.and_then(|it| program::plan_of(&it))))
        .collect()
}

fn evaluate(
    plans: Plans,
    facts: &Facts,
    engine: &dyn Engine,
    summary: Summary<'_>,
) -> Result<Status, Error> {
    let mut violations = Vec::new();
    let mut run = |plan: Plan| {
        let failed = |error: owlplan_engine::Error| error.of_plan(&plan.name);
        engine.prepare(&[&plan], summary.terminal).map_err(failed)?;
        let start = Instant::now();
        let evaluation = engine.evaluate(&plan).map_err(failed)?;
        let found = program::violations(&plan, &evaluation)?;
        if !found.is_empty() {
            violations.extend(found);
            return Err(Error::new(&plan.name, "it has no model"));
        }
        let (file, mut answers) = (atoms_file(summary.out, &plan.name), 0);
        files::write_with(&file, |out| {
            program::write_atoms(&plan, &evaluation, out).map(|atoms| answers = atoms)
        })?;
        let seconds = start.elapsed().as_secs_f64();
        Ok(Answered {
            answers,
            complete: true,
            facts: evaluation.facts,
            seconds,
            engine: evaluation.usage,
            file,
        })
    };
    let answered =
        plans.into_iter().map(|(name, plan)| (name, plan.and_then(&mut run))).collect_vec();
    match violations.is_empty() {
        true => summary.of_programs(&answered, facts.read),
        false => inconsistent("the program has no model", &violations, summary.terminal),
    }
}
