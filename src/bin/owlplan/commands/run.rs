//! `owlplan run`.

use std::time::Instant;

use itertools::Itertools;
use owlplan::{
    Error,
    engine::{Engine, spark},
    export::{Data, Exported},
    files::Scratch,
    pipeline::{self, Settings, Subject},
    reporter::{Reporter, count},
    run::{self, Answered, Format, Outcome, Violation},
    sample::Sample,
    store::{self, Entry, Manifest},
    usage::Usage,
};
use owlplan_input::{Source, Syntax};
use owlplan_rewriting::Query;
use serde_json::json;

use super::{Outcomes, files, idlv, require_present, settings, sources};
use crate::{
    Status,
    args::{self, EngineName, usage_error},
    table::{figure, table, yes_no},
    terminal::{Terminal, plain},
};

/// How many violations of one axiom are printed.
const SHOWN: usize = 5;

pub fn run(args: args::Run, terminal: &Terminal) -> Result<Status, Error> {
    let start = Instant::now();
    if args.engine != EngineName::Spark && args.spark != args::Spark::default() {
        usage_error("the Spark options need --engine spark");
    }
    if args.engine != EngineName::Idlv && args.timeout.is_some() {
        usage_error("--timeout needs --engine idlv");
    }
    if args.engine != EngineName::Idlv && args.idlv.is_some() {
        terminal.warn(Error::new("--idlv", "it has no effect without --engine idlv"));
    }
    let format = match args.format {
        args::Format::Tsv => Format::Tsv,
        args::Format::Csv => Format::Csv,
        args::Format::Json => Format::Json,
        args::Format::Xml => Format::Xml,
    };
    let mut data = sources(&args.data, &Syntax::RDF_EXTENSIONS, terminal)?;
    let queries = sources(&args.planning.queries, &Query::EXTENSIONS, terminal)?;
    require_present(&files(args.ontology.as_slice()))?;
    require_present(&data)?;
    let saved = args
        .plans
        .as_ref()
        .map(|folder| Ok::<_, Error>((store::read_plans(folder)?, Manifest::require(folder)?)))
        .transpose()?;
    run::remove_answers(
        &args.out,
        &queries,
        saved.as_ref().map_or(&[], |(plans, _)| plans),
        format,
    )?;
    let engine = engine(&args)?;
    let scratch = Scratch::inside(&args.out)?;
    let (plans, manifest) = match saved {
        Some((plans, manifest)) => {
            pipeline::on_unused(&manifest.unused, &"the ontology", args.reading.strict, terminal)
                .map(|()| (plans, manifest))?
        }
        None => plan(&args, queries, &mut data, &scratch, terminal)?,
    };
    let modified = |(_, saved): &&Entry| {
        saved.iter().flat_map(|saved| &saved.plan.query).any(|query| query.results.has_modifiers())
    };
    for (name, _) in plans.iter().filter(modified).filter(|_| args.spark.partitioned) {
        terminal.warn(Error::new(
            name,
            "ORDER BY, LIMIT and OFFSET are not applied to partitioned answers",
        ));
    }
    let data = Data {
        sources: &data,
        skip_invalid: args.reading.skip_invalid,
        strict: args.reading.strict,
    };
    let run = run::Run {
        manifest: &manifest,
        data,
        engine: &engine,
        format,
        assume_consistent: args.assume_consistent,
        folder: &args.out,
    };
    match run.execute(plans, terminal)? {
        Outcome::Answers(answers, exported) => {
            answered(&answers, &exported, &args, start, terminal)
        }
        Outcome::Inconsistent(violations) => inconsistent(&violations, terminal),
    }
}

fn engine(args: &args::Run) -> Result<Engine, Error> {
    Ok(match args.engine {
        EngineName::Clingo => Engine::Clingo,
        EngineName::Idlv => Engine::Idlv(idlv(args.idlv.as_deref(), args.timeout)?),
        EngineName::Spark => {
            let (mut cluster, options) = (spark::Cluster::find()?, &args.spark);
            cluster.master = options.master.clone().unwrap_or(cluster.master);
            (cluster.options, cluster.work, cluster.partitioned) =
                (options.options.clone(), options.spark_dir.clone(), options.partitioned);
            Engine::Spark(cluster)
        }
    })
}

fn plan(
    args: &args::Run,
    queries: Vec<Source>,
    data: &mut [Source],
    scratch: &Scratch,
    terminal: &Terminal,
) -> Result<(Vec<Entry>, Manifest), Error> {
    let settings = settings(&args.planning, args.reading, &Syntax::RDF_EXTENSIONS, terminal)?;
    let mut settings = Settings { assume_consistent: args.assume_consistent, ..settings };
    if matches!(&settings.sample, Sample::Data(sample) if sample.iter().any(|source| source.is_pipe() && data.iter().any(|other| other.to_string() == source.to_string())))
    {
        usage_error("a pipe cannot be both the sample and the data; leave --sample out");
    }
    if matches!(settings.sample, Sample::None) && !data.iter().any(spark::is_remote) {
        // The data is read twice, and a pipe can be read only once.
        for (number, source) in data.iter_mut().enumerate().filter(|(_, source)| source.is_pipe()) {
            let (copy, mut pipe) = (scratch.path().join(number.to_string()), source.open_raw()?);
            owlplan::files::write_with(&copy, |out| std::io::copy(&mut pipe, out).map(drop))?;
            *source = source.copied_to(copy);
        }
        settings.sample = Sample::Data(data.to_vec());
    }
    let source = Source::file(args.ontology.as_ref().expect("clap requires it without --plans"));
    let batch = pipeline::plan(
        &Subject::Ontology { source, imports: files(&args.planning.import), queries },
        &settings,
        terminal,
    )?;
    Ok((batch.entries, batch.manifest.expect("an ontology has a manifest")))
}

fn answered(
    answers: &[(String, Result<Answered, Error>)],
    exported: &Exported,
    args: &args::Run,
    start: Instant,
    terminal: &Terminal,
) -> Result<Status, Error> {
    let (outcomes, seconds) = (Outcomes(answers), start.elapsed().as_secs_f64());
    let status = outcomes.report(terminal);
    let json = json!({ "queries": outcomes.json(Answered::clone), "triples": exported.triples, "skipped": exported.skipped, "seconds": seconds, "owlplan": Usage::own() });
    terminal.summary(json, || {
        let rows = outcomes.rows(|answered| {
            let facts = answered.facts.map(|facts| facts.to_string()).unwrap_or_default();
            let cells = [
                answered.answers.to_string(),
                yes_no(answered.complete),
                format!("{:.2} s", answered.seconds),
                facts,
            ];
            cells
                .into_iter()
                .chain(answered.engine.map(|usage| figure(Some(usage.peak_mb), 0) + " MB"))
                .collect()
        });
        let columns = match args.engine {
            EngineName::Spark => 4,
            EngineName::Clingo => 5,
            EngineName::Idlv => 6,
        };
        let rows = rows.into_iter().map(|row| row.into_iter().take(columns).collect());
        let closing = format!(
            "Read {}, and wrote the answers to {} in {seconds:.2} s.\n",
            count(exported.triples, "triple"),
            args.out.display()
        );
        table(
            &["query", ">answers", "complete", ">time", ">facts", ">engine peak"][..columns],
            rows,
        ) + &plain(&closing)
    })?;
    Ok(status)
}

fn inconsistent(violations: &[Violation], terminal: &Terminal) -> Result<Status, Error> {
    let mut lines = vec!["the knowledge base is inconsistent".to_owned()];
    for same in violations.chunk_by(|a, b| a.axiom == b.axiom) {
        lines.push(format!("  violated: {}", same[0].axiom));
        lines.extend(
            same.iter()
                .take(SHOWN)
                .map(|violation| format!("    by {}", violation.individuals.iter().format(", "))),
        );
        lines.extend(
            (same.len() > SHOWN)
                .then(|| format!("    and {} more times; --json lists all", same.len() - SHOWN)),
        );
    }
    terminal.error(&lines.join("\n"));
    terminal
        .summary(json!({ "violations": violations }), String::new)
        .map(|()| Status::Inconsistent)
}
