//! The main job.

use std::{path::Path, time::Instant};

use itertools::Itertools;
use owlplan::{
    Error,
    engine::spark,
    pipeline::{self, Settings, Subject},
    reporter::count,
    sample::FACT_EXTENSIONS,
};
use owlplan_input::{Source, Syntax};
use owlplan_rewriting::Query;
use serde_json::json;

use super::{Outcomes, files, settings, sources};
use crate::{
    Status,
    args::{Plan, usage_error},
    table::{table, yes_no},
    terminal::{Terminal, plain},
};

pub fn run(args: &Plan, terminal: &Terminal) -> Result<Status, Error> {
    let start = Instant::now();
    let source = Source::file(args.input.as_ref().expect("clap requires it"));
    let (subject, extensions) = match &args.planning.queries[..] {
        [] => (program(args, source)?, &FACT_EXTENSIONS[..]),
        _ if has_extension(&source, &FACT_EXTENSIONS) => {
            usage_error("--queries goes with an ontology; a Datalog program takes --goal")
        }
        queries => {
            let queries = sources(queries, &Query::EXTENSIONS, terminal)?;
            (
                Subject::Ontology { source, imports: files(&args.planning.import), queries },
                &Syntax::RDF_EXTENSIONS[..],
            )
        }
    };
    let settings = settings(&args.planning, args.reading, extensions, terminal)?;
    let settings = Settings {
        shared_schema: args.shared_schema,
        dump_after: args.dump_after.clone(),
        dump_facts: args.dump_facts,
        ..settings
    };
    let batch = pipeline::plan(&subject, &settings, terminal)?;
    batch.write(&args.out)?;
    if let Some(manifest) = batch.manifest.as_ref().filter(|_| args.target.is_some()) {
        spark::write_job(&args.out.join(spark::FOLDER), manifest, &batch.plans().collect_vec())?;
    }
    if batch.statistics == "synthetic" {
        terminal.note(
            "the statistics are synthetic, made up from the ontology; --sample gives better plans",
        );
    }
    let outcomes = Outcomes(&batch.entries);
    let status = outcomes.report(terminal);
    let seconds = |name: &str| batch.times[name].as_secs_f64();
    let plans = outcomes.json(|saved| {
        let plan = &saved.plan;
        json!({ "rules": plan.rules.len(), "indices": plan.indices.len(), "costs": plan.costs, "optimal": plan.optimal, "complete": plan.complete, "seconds": seconds(&saved.name) })
    });
    terminal.summary(json!({ "plans": plans, "statistics": batch.statistics, "out": args.out.to_string_lossy(), "seconds": start.elapsed().as_secs_f64() }), || {
        let rows = outcomes.rows(|saved| {
            let plan = &saved.plan;
            let costs = plan.costs.iter().map(|(cost, value)| format!("{cost}={value}")).join(" ");
            vec![plan.rules.len().to_string(), plan.indices.len().to_string(), costs, yes_no(plan.optimal), yes_no(plan.complete), format!("{:.2} s", seconds(&saved.name))]
        });
        let closing = format!("Wrote {} to {} in {:.2} s.\n", count(batch.plans().count(), "plan"), args.out.display(), start.elapsed().as_secs_f64());
        table(&["query", ">rules", ">indices", "costs", "optimal", "complete", ">time"], rows) + &plain(&closing)
    })?;
    Ok(status)
}

fn has_extension(source: &Source, extensions: &[&str]) -> bool {
    source.extension().is_some_and(|extension| extensions.contains(&&*extension))
}

fn program(args: &Plan, source: Source) -> Result<Subject, Error> {
    if has_extension(&source, &Syntax::RDF_EXTENSIONS)
        || has_extension(&source, &["owx", "ofn", "omn", "obo"])
        || !args.planning.import.is_empty()
    {
        usage_error("an ontology needs --queries");
    }
    if args.target.is_some() {
        usage_error("--target spark needs an ontology and --queries");
    }
    let real = |path: &Path| path.canonicalize().ok();
    if real(&args.out.join(source.stem() + ".asp"))
        .is_some_and(|output| source.path().and_then(real) == Some(output))
    {
        return Err(source
            .error("its plan would overwrite it")
            .hint("choose another folder with --out"));
    }
    Ok(Subject::Program { source, goal: args.goal.clone() })
}
