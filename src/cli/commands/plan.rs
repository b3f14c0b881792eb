//! The main job.

use std::time::Instant;

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_external::spark;
use owlplan_input::{Source, Syntax};
use owlplan_sparql::Query;
use owlplan_system::{memory::Size, monitor::count, resources::Limits};
use serde_json::json;

use super::{
    inputs::{self, documents, is_ontology, sources},
    outcomes::Outcomes,
};
use crate::{
    Error, Store,
    answering::spark::Programs,
    cli::{
        Status,
        args::{Plan, Target, unknown_command, usage_error},
        table::{table, yes_no},
        terminal::{Terminal, plain},
    },
    compiled::CompiledQuery,
    data::statistics_of,
    plan_files,
    planning::{
        self, Batch, OntologyInput, Sample, Settings, Subject,
        statistics::{FACT_EXTENSIONS, is_datalog},
    },
};

pub fn run(args: &Plan, terminal: &Terminal) -> Result<Status, Error> {
    let start = Instant::now();
    let source = Source::file(args.input.as_ref().expect("clap requires it"));
    if let Some(advice) = unknown_command(&source.to_string()) {
        return Err(source.error("there is no such command or file").hint(advice));
    }
    let (subject, extensions) = match &args.queries[..] {
        [] => (program(args, source)?, &FACT_EXTENSIONS[..]),
        _ if is_datalog(&source) => {
            usage_error("--queries goes with an ontology; a Datalog program takes --goal")
        }
        queries => {
            let queries = sources(queries, &Query::EXTENSIONS, terminal)?;
            let ontology = OntologyInput::Files(documents(source, &args.imports, terminal)?);
            (Subject::Queries { ontology, queries }, &Syntax::RDF_EXTENSIONS[..])
        }
    };
    let settings = settings(args);
    let sample = match &args.store {
        Some(folder) => Sample::Exact(statistics_of(&Store::open(folder)?.dataset.store)),
        None => inputs::sample(&args.planning, extensions, terminal)?,
    };
    let batch = planning::plan(&subject, &sample, &settings, terminal)?;
    plan_files::write(&batch, &args.out)?;
    if let Some(ontology) = batch.ontology.as_ref().filter(|_| args.target == Some(Target::Spark)) {
        let mut programs = Programs::new(ontology);
        batch.queries().try_for_each(|it| programs.add(&mut it.clone(), true))?;
        programs.job().write(&args.out.join(spark::FOLDER))?;
    }
    report(&batch, args, start, terminal)
}

fn settings(args: &Plan) -> Settings {
    let target = match args.target {
        Some(Target::Native) => owlplan_datalog::Target::Native,
        None if args.index_memory.is_some() => owlplan_datalog::Target::Native,
        _ if args.index_memory.is_some() => usage_error("--index-memory needs --target native"),
        Some(Target::Spark) => owlplan_datalog::Target::Spark,
        _ => owlplan_datalog::Target::Idlv,
    };
    Settings {
        target,
        shared_schema: args.shared_schema,
        index_memory: args.index_memory,
        dump_after: args.dump_after.clone(),
        dump_facts: args.dump_facts,
        timeout: args.timeout,
        resources: Limits::new(args.memory.limit(), None).start(),
        is_for_files: true,
        ..inputs::settings(&args.planning, args.meaning, args.reading)
    }
}

fn report(
    batch: &Batch,
    args: &Plan,
    start: Instant,
    terminal: &Terminal,
) -> Result<Status, Error> {
    if args.index_memory.is_some() && args.store.is_none() {
        terminal.note("--index-memory holds for data of the statistics' size; --store gives those of all the data");
    }
    if batch.statistics == "synthetic" {
        terminal.note(
            "the statistics are synthetic, made up from the ontology; --sample gives better plans",
        );
    }
    let outcomes = Outcomes(&batch.entries);
    let status = outcomes.report(terminal);
    let seconds = |name: &str| batch.times[name].as_secs_f64();
    let plans = outcomes.json(|CompiledQuery { plan, report, is_complete, .. }| {
        let costs: IndexMap<_, _> = report.costs.iter().map(|(cost, value, _)| (cost, value)).collect();
        json!({ "rules": report.notes.len(), "indices": plan.schema.len(), "costs": costs, "optimal": report.optimal, "complete": is_complete, "seconds": seconds(&plan.name) })
    });
    let total = start.elapsed().as_secs_f64();
    let mut json = json!({ "plans": plans, "statistics": batch.statistics, "out": args.out.to_string_lossy(), "seconds": total });
    let mut closing = format!(
        "Wrote {} to {} in {total:.2} s.\n",
        count(batch.queries().count(), "plan"),
        args.out.display()
    );
    if args.index_memory.is_some() {
        json["index_bytes"] = batch.index_bytes.into();
        closing +=
            &format!("Their indices take at most {} in the store.\n", Size(batch.index_bytes));
    }
    terminal.summary(json, || {
        let rows = outcomes.rows(|CompiledQuery { plan, report, is_complete, .. }| {
            vec![
                report.notes.len().to_string(),
                plan.schema.len().to_string(),
                report.costs.iter().map(|(cost, value, _)| format!("{cost}={value}")).join(" "),
                yes_no(report.optimal),
                yes_no(*is_complete),
                format!("{:.2} s", seconds(&plan.name)),
            ]
        });
        table(&["query", ">rules", ">indices", "costs", "optimal", "complete", ">time"], rows)
            + &plain(&closing)
    })?;
    Ok(status)
}

fn program(args: &Plan, source: Source) -> Result<Subject, Error> {
    if is_ontology(&source) || args.imports.has_any() {
        usage_error("an ontology needs --queries");
    }
    if args.target == Some(Target::Spark) {
        usage_error("--target spark needs an ontology and --queries");
    }
    if args.store.is_some() {
        usage_error("a store holds RDF; a Datalog program takes its --sample as facts");
    }
    inputs::require_other_than(
        std::slice::from_ref(&source),
        &args.out.join(source.stem() + ".asp"),
        "its plan",
    )?;
    Ok(Subject::Program { source, goal: args.goal.clone() })
}
