//! `owlplan query`.

use std::{
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
    slice,
    time::Instant,
};

use clap::ValueEnum;
use owlplan_finish::Answers;
use owlplan_input::{Source, Syntax, vocabulary::USUAL_PREFIXES};
use owlplan_owl::prefixes::{self, Prefix};
use owlplan_sparql::{Query, Repeats, Results};
use owlplan_system::{
    files,
    monitor::{count, duration},
    usage::Usage,
};
use oxrdfio::{JsonLdProfileSet, RdfFormat};
use serde_json::json;

use super::{
    inputs::{self, Scope},
    run_summary::inconsistent,
};
use crate::{
    Error, KnowledgeBase,
    answering::batch::{UNDECIDED, write_undecided},
    cli::{
        Status,
        args::{self, EngineName, Output, usage_error},
        rows,
        terminal::{Terminal, plain},
    },
    knowledge::Workload,
    planning::Settings,
    results::{self, Format},
};

pub fn run(mut args: args::Query, terminal: &Terminal) -> Result<Status, Error> {
    let start = Instant::now();
    let out = args.out.take().filter(|path| !inputs::is_standard_output(path));
    let (file, text) = read_query(&mut args)?;
    let format = format(&args, out.as_deref(), Query::gives_graph(&text), terminal);
    let engine = inputs::engine(&args.engine)?;
    let (data, ontology) = (
        inputs::data(&args.data, terminal)?,
        inputs::ontology_input(args.ontology.as_deref(), &args.imports, terminal)?,
    );
    if let Some(out) = &out {
        let others = inputs::files(&[args.ontology.as_slice(), &args.imports.paths()].concat());
        inputs::require_other_than(
            &[data.files().sources, &others, slice::from_ref(&file)].concat(),
            out,
            "the answers",
        )?;
    }

    let in_data = prefixes::at_start_of(data.files().sources);
    let settings = Settings {
        target: engine.target(),
        repeats: Repeats::Kept,
        warns_of_repeats: true,
        assume_consistent: args.assume_consistent || args.no_reasoning,
        effort: Some(args.deciding.effort),
        prefixes: Some(in_data.clone()),
        ..inputs::settings(&args.planning, args.meaning, args.data.reading)
    };
    let scope = Scope::inside(&std::env::temp_dir(), args.data.memory)?;
    let sample = inputs::run_sample(&args.planning, &args.data, &Syntax::RDF_EXTENSIONS, terminal)?;
    let ontology = if args.no_reasoning { ontology.stated() } else { ontology };
    let workload = Workload::ToPlan { ontology, queries: vec![file.with_text(&text)], sample };
    let (base, mut entries) = KnowledgeBase::open(
        workload,
        &data,
        scope.options(settings, args.engine.timeout),
        terminal,
    )?;
    let mut query = entries.remove(0).1?;
    let checked = match query.results.from {
        Some(_) => {
            base.check_graphs_of(&mut query, &*engine, &base.options.limits.start(), terminal)?
        }
        None => match base.check(&[&query], &*engine, terminal)? {
            Ok(database) => {
                base.decide_all(vec![&mut query], &database, terminal)?.map(|()| database)
            }
            violated => violated,
        },
    };
    let database = match checked {
        Ok(database) => database,
        Err(violations) => return inconsistent(&violations, terminal),
    };
    base.report_doubts(&[&query], terminal).remove(0).map_or(Ok(()), Err)?;
    if let Some(out) = out.as_ref().filter(|_| args.undecided) {
        write_undecided(&query, &out.with_extension(UNDECIDED))?;
    }
    let (answers, _) = query.answers(&*engine, &database, &base.options.limits.start())?;

    let usual = USUAL_PREFIXES.map(|(name, namespace)| (name.to_owned(), namespace.to_owned()));
    let prefixes = [
        &prefixes::declared(&file, &text),
        base.snapshot.ontology.prefixes.as_slice(),
        &in_data,
        &usual[..],
    ]
    .concat();
    let mut rows = 0;
    let fill = |out: &mut dyn Write| {
        write(answers, &query.results, format, &prefixes, out).map(|written| rows = written)
    };
    match &out {
        Some(path) => files::write_with(path, fill)?,
        None => terminal.print_raw(fill)?,
    }
    let seconds = start.elapsed().as_secs_f64();
    let counted = if query.results.ask {
        "the answer".into()
    } else {
        count(rows, if query.results.graph { "triple" } else { "row" })
    };
    let Some(path) = out else {
        if format == Output::Table && !query.results.ask && io::stdout().is_terminal() {
            let doubt = if query.is_complete { "" } else { "; answers may be missing" };
            terminal.note(&format!("{counted} in {}{doubt}", duration(seconds)));
        }
        return Ok(Status::Done);
    };
    let tally = &base.snapshot.findings.tally;
    let mut json = json!({
        "answers": rows, "complete": query.is_complete, "file": path.to_string_lossy(),
        "triples": tally.triples, "skipped": tally.skipped, "consistency_complete": base.is_checked_in_full(),
        "seconds": seconds, "owlplan": Usage::own(),
    });
    if !query.is_complete {
        json["undecided"] = json!(query.undecided_count());
    }
    let text =
        || plain(&format!("Wrote {counted} to {} in {}.\n", path.display(), duration(seconds)));
    terminal.summary(json, text).map(|()| Status::Done)
}

/// The query's source and its text.
fn read_query(args: &mut args::Query) -> Result<(Source, String), Error> {
    let is_text = |it: &PathBuf| {
        !it.exists()
            && it.to_string_lossy().contains(['{', '(', '<', '?', '\n', ':', ' '])
            && !has_query_extension(it)
    };
    // `--data` and `--rules` take all that follows them.
    let last = || {
        let of_data = args.data.files.pop_if(|it| has_query_extension(it) || is_text(it));
        of_data.or_else(|| args.imports.rules.pop_if(|it| is_text(it)))
    };
    let Some(argument) = args.query.take().or_else(last) else {
        usage_error("give a query: a file, - for standard input, or its text in quotes")
    };
    let others = args.data.files.iter().chain(&args.ontology).chain(&args.planning.sample);
    if others.chain([&argument]).filter(|it| *it == Path::new("-")).count() > 1 {
        usage_error("standard input can be read only once");
    }
    if args.ontology.is_none() && args.data.store.is_none() && args.data.files.is_empty() {
        usage_error("give the data, with --data or --store");
    }
    let source = match is_text(&argument) {
        true => Source::text("query", argument.as_os_str().as_encoded_bytes()),
        false if argument.is_dir() => {
            return Err(Error::new(argument.display(), "this is a folder")
                .hint("`owlplan run --queries` answers a folder of queries"));
        }
        false => Source::file(argument),
    };
    source.read().map(|text| (source, text))
}

fn has_query_extension(path: &Path) -> bool {
    Source::file(path).extension().is_some_and(|it| Query::EXTENSIONS.contains(&&*it))
}

/// The format for a query that gives rows, or else a `graph`. Exits on wrong usage.
fn format(args: &args::Query, out: Option<&Path>, graph: bool, terminal: &Terminal) -> Output {
    inputs::check_engine(&args.engine, terminal);
    if args.engine.name == EngineName::Spark {
        usage_error("--engine spark is for `owlplan run`");
    }
    if terminal.is_json() && out.is_none() {
        usage_error(
            "--json prints a summary, and so needs --out; --format json gives the rows as JSON",
        );
    }
    let of_extension = || {
        let extension = out?.extension()?.to_string_lossy();
        let unknown =
            |_| usage_error(&format!("no format has the extension .{extension}; give --format"));
        Some(Output::from_str(&extension, true).unwrap_or_else(unknown))
    };
    match args.format.or_else(of_extension) {
        Some(Output::Nt | Output::Ttl | Output::Rdf | Output::Jsonld) if !graph => usage_error(
            "that format is for CONSTRUCT and DESCRIBE; rows go into table, tsv, csv, csv-safe, json or xml",
        ),
        Some(format) => format,
        None if out.is_none() && io::stdout().is_terminal() => Output::Table,
        None if graph => Output::Nt,
        None => Output::Tsv,
    }
}

/// Gives the number of rows. In a format for rows, a triple is a row of three terms.
fn write(
    answers: Answers,
    results: &Results,
    format: Output,
    prefixes: &[Prefix],
    out: &mut dyn Write,
) -> io::Result<u64> {
    let as_rows = &Results { graph: false, ..results.clone() };
    let json_ld = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
    match format {
        Output::Table => rows::write(answers, results, prefixes, out),
        Output::Tsv => results::write(answers, as_rows, Format::Tsv, out),
        Output::Csv => results::write(answers, as_rows, Format::Csv, out),
        Output::CsvSafe => results::write(answers, as_rows, Format::CsvSafe, out),
        Output::Json => results::write(answers, as_rows, Format::Json, out),
        Output::Xml => results::write(answers, as_rows, Format::Xml, out),
        Output::Nt | Output::Ttl => {
            results::write_triples(answers, results, RdfFormat::NTriples, out)
        }
        Output::Rdf => results::write_triples(answers, results, RdfFormat::RdfXml, out),
        Output::Jsonld => results::write_triples(answers, results, json_ld, out),
    }
}
