//! `owlplan run`.

use std::time::Instant;

use itertools::Itertools;
use owlplan_datalog::Target;
use owlplan_input::{Source, Syntax};
use owlplan_sparql::Query;
use owlplan_system::files::{self, Scratch};

use super::{
    inputs::{self, Scope, is_ontology, sources},
    run_program, run_spark,
    run_summary::Summary,
};
use crate::{
    Error, KnowledgeBase,
    answering::batch::{self, Destination},
    cli::{
        Status,
        args::{self, EngineName, Run, usage_error},
        terminal::Terminal,
    },
    compiled::{CompiledOntology, CompiledQuery, Entry},
    knowledge::Workload,
    plan_files::Folder,
    planning::{names, statistics::is_datalog},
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
    let (workload, names) = match (&args.plans, &args.input) {
        (Some(path), _) => {
            let folder = Folder::read(path)?;
            if folder.is_of_programs() {
                return run_program::run_saved(
                    folder.entries(),
                    &*inputs::engine(&args.engine)?,
                    args,
                    summary,
                );
            }
            let (entries, ontology) = folder.queries()?;
            let is_graph = |query: &CompiledQuery| query.results.graph;
            let names = entries
                .iter()
                .map(|(name, it)| (name.clone(), it.as_ref().is_ok_and(is_graph)))
                .collect_vec();
            (Workload::Compiled(entries, ontology.into()), names)
        }
        (None, Some(input)) if args.queries.is_empty() => {
            return run_program::run_source(
                Source::file(input),
                &*inputs::engine(&args.engine)?,
                args,
                summary,
            );
        }
        (None, input) => {
            let ontology = inputs::ontology_input(input.as_deref(), &args.imports, terminal)?;
            let queries = sources(&args.queries, &Query::EXTENSIONS, terminal)?;
            let is_graph =
                |it: &Source| !it.is_pipe() && it.read().is_ok_and(|it| Query::gives_graph(&it));
            let names = names::of_queries(&queries)
                .into_iter()
                .map(|(name, it)| (name, is_graph(it)))
                .collect();
            let sample =
                inputs::run_sample(&args.planning, &args.data, &Syntax::RDF_EXTENSIONS, terminal)?;
            (Workload::ToPlan { ontology, queries, sample }, names)
        }
    };
    summary.require_room_for(names.iter().map(|(name, _)| name));
    let data = inputs::data(&args.data, terminal)?;
    let destination =
        Destination { folder: &args.out, format: args.format, has_undecided: args.undecided };
    // Old answers go first, so that a failure leaves none looking current.
    let old = names
        .iter()
        .flat_map(|(name, _)| [destination.file(name, false), destination.undecided_file(name)]);
    old.into_iter().try_for_each(|file| files::remove(&file))?;
    for graph in
        names.iter().filter(|(_, is_graph)| *is_graph).map(|(name, _)| destination.file(name, true))
    {
        inputs::require_other_than(data.files().sources, &graph, "a query's triples")?;
        files::remove(&graph)?;
    }
    let workload = match workload {
        Workload::Compiled(entries, ontology) => {
            require_meaning(&entries, &ontology, args)?;
            let target =
                if args.engine.name == EngineName::Spark { Target::Spark } else { Target::Native };
            Workload::saved((entries, *ontology), &inputs::run_settings(args, target), terminal)
        }
        to_plan => to_plan,
    };
    if args.engine.name == EngineName::Spark {
        return run_spark::run(workload, &data, args, summary);
    }

    let (engine, scope) =
        (inputs::engine(&args.engine)?, Scope::inside(&args.out, args.data.memory)?);
    let options = scope.options(inputs::run_settings(args, engine.target()), args.engine.timeout);
    let (base, entries) = KnowledgeBase::open(workload, &data, options, terminal)?;
    let answers = batch::answer(&base, entries, &*engine, destination, terminal)?;
    summary.of_queries(answers, &base.snapshot.findings.tally, base.is_checked_in_full())
}

fn check_usage(args: &Run, terminal: &Terminal) {
    if inputs::is_standard_output(&args.out) && (terminal.is_json() || args.spark.partitioned) {
        usage_error("--out - goes with neither --json nor --partitioned");
    }
    if inputs::is_standard_output(&args.out) && args.undecided {
        usage_error("--undecided writes files; give --out a folder");
    }
    if args.engine.name != EngineName::Spark && args.spark != args::Spark::default() {
        usage_error("the Spark options need --engine spark");
    }
    inputs::check_engine(&args.engine, terminal);
    if args.engine.name == EngineName::Spark && args.data.store.is_some() {
        usage_error("Spark reads RDF files, and not a store; give --data");
    }
    if args.engine.name == EngineName::Spark && args.data.graphs.separate_graphs {
        usage_error("Spark knows no named graphs, so it refuses --separate-graphs");
    }
    if args.engine.name == EngineName::Spark && args.input.is_none() && args.plans.is_none() {
        usage_error("--engine spark needs an ontology and --queries");
    }
    if let Some(input) = args.input.as_ref().map(Source::file) {
        match args.queries.is_empty() {
            true if is_ontology(&input) || args.imports.has_any() => {
                usage_error("an ontology needs --queries")
            }
            false if is_datalog(&input) => {
                usage_error("--queries goes with an ontology; a Datalog program takes --goal")
            }
            _ => {}
        }
    }
}

/// A plan keeps the meaning that it was made under, so an option cannot change it.
fn require_meaning(
    entries: &[Entry],
    ontology: &CompiledOntology,
    args: &Run,
) -> Result<(), Error> {
    let made = ontology.reasoning.as_ref().map(|it| it.semantics).unwrap_or_default();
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
    match entries
        .iter()
        .flat_map(|(_, it)| it)
        .find(|it| args.meaning.bags && !it.is_check() && !it.results.bags)
    {
        Some(query) => Err(Error::new(query.name(), "it was planned without --bags")
            .hint("plan it again with --bags")),
        None => Ok(()),
    }
}
