//! `owlplan run`.

use std::time::Instant;

use owlplan_engine::Limits;
use owlplan_input::{Source, Syntax};
use owlplan_planner::saved::{self, Entry, Manifest};
use owlplan_rewriting::Query;
use owlplan_system::{
    files::{self, Scratch},
    monitor::Monitor,
};

use super::{
    inputs::{self, RdfData, Room, Work, is_ontology, require_present, sources},
    run_program, run_spark,
    run_summary::Summary,
};
use crate::{
    Error,
    answering::{
        Dataset, EngineChoice, Knowledge, Wanted,
        batch::{Destination, Outcome, Queries},
        statistics_of,
    },
    cli::{
        Status,
        args::{self, EngineName, Run, usage_error},
        terminal::Terminal,
    },
    planning::{self, Batch, Drafted, Sample, Settings, Subject, statistics::is_datalog},
};

pub fn run(mut args: Run, terminal: &Terminal) -> Result<Status, Error> {
    check_usage(&args, terminal);
    // Answers for standard output wait in a file, so that a failure prints none.
    let waiting = inputs::is_standard_output(&args.out)
        .then(|| Scratch::inside(&std::env::temp_dir()))
        .transpose()?;
    waiting.iter().for_each(|folder| args.out = folder.path().to_owned());
    answer(
        &args,
        Summary { start: Instant::now(), out: &args.out, is_printed: waiting.is_some(), terminal },
    )
}

fn answer(args: &Run, summary: Summary<'_>) -> Result<Status, Error> {
    let terminal = summary.terminal;
    let mut work = match (&args.plans, &args.input) {
        (Some(folder), _) => match (saved::read_plans(folder)?, Manifest::read(folder)?) {
            (entries, None)
                if entries.iter().flat_map(|it| &it.1).all(|it| it.plan.query.is_none()) =>
            {
                return run_program::run_saved(entries, &engine(args)?, args, summary);
            }
            (entries, _) => Work::Saved(entries, Box::new(Manifest::require(folder)?)),
        },
        (None, Some(input)) if args.planning.queries.is_empty() => {
            return run_program::run_source(Source::file(input), &engine(args)?, args, summary);
        }
        (None, input) => {
            to_plan(Source::file(input.as_ref().expect("clap requires it")), args, terminal)?
        }
    };
    summary.require_room_for(&work.names());
    let data = RdfData::find(&args.data, terminal)?;
    let destination = Destination { folder: &args.out, format: args.format };
    // Old answers go first, so that a failure leaves none looking current.
    work.names().iter().try_for_each(|name| files::remove(&destination.file(name, false)))?;
    for graph in work.graphs().iter().map(|name| destination.file(name, true)) {
        data.require_other_than(&graph)?;
        files::remove(&graph)?;
    }
    let strict = args.data.reading.strict;
    if let Work::Saved(entries, manifest) = &mut work {
        require_meaning(entries, manifest, args)?;
        planning::on_saved(entries, manifest, strict, terminal);
    }
    if args.engine == EngineName::Spark {
        return run_spark::run(work, data, args, summary);
    }

    let engine = engine(args)?;
    let room = Room::inside(&args.out, args.data.memory)?;
    let settings = inputs::run_settings(args, Some(&engine));
    let (mut queries, manifest, dataset) = loop {
        let (entries, manifest, dataset) = plan(work.clone(), &data, &settings, &room, terminal)?;
        let queries = Queries::new(entries, &manifest, args.assume_consistent)?;
        let load = || data.open(Some(&Wanted::by(&queries.ready(), &manifest)), &room, terminal);
        let dataset = dataset.map_or_else(load, Ok)?;
        if data.has_pipe() || !work.add_imports(&dataset, &manifest, &room)? {
            break (queries, manifest, dataset);
        }
    };
    let (workspace, checks) = (&room.workspace, !args.assume_consistent);
    let limits = Limits { memory: workspace.memory, timeout: args.timeout };
    let knowledge = Knowledge::open(&dataset, &manifest, workspace, limits, strict, terminal)?;
    queries.fit(&knowledge.evidence, strict, terminal)?;
    let clashes = if checks { knowledge.clashes()? } else { Vec::new() };
    let outcome = if clashes.is_empty() {
        checks.then(|| knowledge.check_ranges(terminal)).transpose()?;
        let database = knowledge.database_for(&queries.ready())?;
        let engine = engine.on(queries.share(database, limits, terminal));
        queries.answer(&*engine, &knowledge.tally, destination, workspace, terminal)?
    } else {
        Outcome::Inconsistent(clashes)
    };
    summary.of_queries(outcome, &knowledge.tally, checks && manifest.is_complete())
}

fn check_usage(args: &Run, terminal: &Terminal) {
    if inputs::is_standard_output(&args.out) && (terminal.is_json() || args.spark.partitioned) {
        usage_error("--out - goes with neither --json nor --partitioned");
    }
    if args.engine != EngineName::Spark && args.spark != args::Spark::default() {
        usage_error("the Spark options need --engine spark");
    }
    if args.timeout.is_some() && !matches!(args.engine, EngineName::Native | EngineName::Idlv) {
        usage_error("--timeout needs --engine native or idlv");
    }
    if args.engine == EngineName::Spark && args.data.store.is_some() {
        usage_error("Spark reads RDF files, and not a store; give --data");
    }
    if let Some(input) = args.input.as_ref().map(Source::file) {
        match args.planning.queries.is_empty() {
            true if is_ontology(&input) || !args.planning.import.is_empty() => {
                usage_error("an ontology needs --queries")
            }
            false if is_datalog(&input) => {
                usage_error("--queries goes with an ontology; a Datalog program takes --goal")
            }
            _ => {}
        }
    }
    if args.engine != EngineName::Idlv && args.idlv.is_some() {
        terminal.warn(Error::new("--idlv", "it has no effect without --engine idlv"));
    }
}

/// A plan keeps the meaning that it was made under, so an option cannot change it.
fn require_meaning(entries: &[Entry], manifest: &Manifest, args: &Run) -> Result<(), Error> {
    let made = manifest.reasoning.as_ref().map(|it| it.semantics).unwrap_or_default();
    let asked = args.meaning.axioms.semantics();
    for (option, is_lacking) in [
        ("--no-unique-names", asked.no_unique_names && !made.no_unique_names),
        ("--check-datatypes", asked.check_datatypes && !made.check_datatypes),
    ] {
        if is_lacking {
            return Err(Error::new("the plans", format!("they were made without {option}"))
                .hint(format!("plan again with {option}")));
        }
    }
    let plans =
        entries.iter().flat_map(|(_, saved)| saved).filter(|it| it.name != saved::CONSISTENCY);
    let mut of_sets = plans.filter(|it| it.plan.query.as_ref().is_some_and(|it| !it.results.bags));
    match of_sets.next().filter(|_| args.meaning.bags) {
        Some(saved) => Err(Error::new(&saved.name, "it was planned without --bags")
            .hint("plan it again with --bags")),
        None => Ok(()),
    }
}

/// The engine, unless it is Spark.
fn engine(args: &Run) -> Result<EngineChoice, Error> {
    Ok(match args.engine {
        EngineName::Native => EngineChoice::Native { timeout: args.timeout },
        EngineName::Clingo => EngineChoice::Clingo,
        EngineName::Idlv => EngineChoice::Idlv(inputs::idlv(args.idlv.as_deref(), args.timeout)?),
        EngineName::Spark => usage_error("--engine spark needs an ontology and --queries"),
    })
}

fn to_plan(source: Source, args: &Run, terminal: &Terminal) -> Result<Work, Error> {
    require_present(std::slice::from_ref(&source))?;
    let queries = sources(&args.planning.queries, &Query::EXTENSIONS, terminal)?;
    let subject =
        Subject::Ontology { source, imports: inputs::files(&args.planning.import), queries };
    Ok(Work::ToPlan(subject, inputs::run_sample(args, &Syntax::RDF_EXTENSIONS, terminal)?))
}

/// The plans. With no sample they are made with the data's own statistics, so that is opened too.
fn plan(
    work: Work,
    data: &RdfData,
    settings: &Settings,
    room: &Room,
    terminal: &Terminal,
) -> Result<(Vec<Entry>, Manifest, Option<Dataset>), Error> {
    let (subject, mut sample) = match work {
        Work::Saved(entries, manifest) => return Ok((entries, *manifest, None)),
        Work::ToPlan(subject, sample) => (subject, sample),
    };
    let (drafted, mut dataset) = (Drafted::new(&subject, settings, terminal)?, None);
    if let (Sample::None, Some(ontology)) = (&sample, drafted.ontology()) {
        let wanted = Wanted::drafted(&drafted, ontology);
        let opened = dataset.insert(data.open(Some(&wanted), room, terminal)?);
        sample = Sample::Exact(statistics_of(&opened.store));
    }
    let Batch { entries, manifest, .. } = drafted.plan(&sample, terminal)?;
    Ok((entries, manifest.expect("an ontology has a manifest"), dataset))
}
