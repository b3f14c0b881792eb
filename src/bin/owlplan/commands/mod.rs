//! One file for each command, and what several of them share.

mod bench;
mod check;
mod explain;
mod facts;
mod generate;
mod manual;
mod plan;
mod run;
mod stats;

use std::{
    ffi::OsStr,
    path::{Path, PathBuf},
    time::Duration,
};

use owlplan::{
    Error,
    engine::{Idlv, spark},
    pipeline::Settings,
    reporter::Reporter,
    sample::Sample,
};
use owlplan_datalog::Passes;
use owlplan_input::Source;
use owlplan_rewriting::Ontology;
use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    Status,
    args::{Cli, Command, OntologyFiles, Planning, Reading, usage_error},
    terminal::Terminal,
};

pub fn run(cli: Cli, terminal: &Terminal) -> Result<Status, Error> {
    match cli.command {
        None => plan::run(&cli.plan, terminal),
        Some(_)
            if cli.plan.input.is_some()
                || cli.plan.reading.strict
                || !cli.plan.planning.queries.is_empty() =>
        {
            usage_error("a command comes first, and its arguments after it")
        }
        Some(Command::Facts(args)) => facts::run(&args, terminal),
        Some(Command::Run(args)) => run::run(*args, terminal),
        Some(Command::Stats(args)) => stats::run(&args, terminal),
        Some(Command::Generate(args)) => generate::run(&args, terminal),
        Some(Command::Check(args)) => check::run(&args, terminal),
        Some(Command::Explain(args)) => explain::run(&args, terminal),
        Some(Command::Bench(args)) => bench::run(args, terminal),
        Some(Command::Completions { shell }) => manual::completions(shell, terminal),
        Some(Command::Man { out }) => manual::man(out.as_deref(), terminal),
    }
}

/// The files that `paths` name. The user is told of those in a folder that are passed over.
fn sources(
    paths: &[PathBuf],
    extensions: &[&str],
    terminal: &Terminal,
) -> Result<Vec<Source>, Error> {
    if paths.iter().filter(|path| *path == Path::new("-")).count() > 1 {
        usage_error("standard input can be read only once");
    }
    Source::expand(paths, extensions, &mut |path| {
        terminal.warn(Error::new(path.display(), "passed over, because of its extension"))
    })
}

/// Finds a mistyped path before any old output is removed.
fn require_present(sources: &[Source]) -> Result<(), Error> {
    sources.iter().filter(|source| !spark::is_remote(source)).filter_map(Source::path).try_for_each(
        |path| path.metadata().map(drop).map_err(|error| Error::io(path.display(), &error)),
    )
}

/// Whether an output is `-`.
fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

fn files(paths: &[PathBuf]) -> Vec<Source> {
    paths.iter().map(Source::file).collect()
}

fn load(args: &OntologyFiles) -> Result<(Ontology, Source), Error> {
    let source = Source::file(&args.ontology);
    Ok((Ontology::load(&source, &files(&args.import))?, source))
}

fn settings(
    args: &Planning,
    reading: Reading,
    extensions: &[&str],
    terminal: &Terminal,
) -> Result<Settings, Error> {
    let sample = match &args.stats {
        Some(saved) => Sample::Saved(Source::file(saved)),
        None if args.sample.is_empty() => Sample::None,
        None => Sample::Data(sources(&args.sample, extensions, terminal)?),
    };
    Ok(Settings {
        sample,
        strategy: args.strategy.clone().unwrap_or_default(),
        hints: args.hints.as_ref().map(Source::file),
        time_limit: args.time_limit.unwrap_or(Settings::DEFAULT_TIME_LIMIT),
        passes: args.no_pass.iter().fold(Passes::all(), |passes, &pass| passes.without(pass)),
        strict: reading.strict,
        skip_invalid: reading.skip_invalid,
        ..Settings::default()
    })
}

fn idlv(given: Option<&OsStr>, timeout: Option<Duration>) -> Result<Idlv, Error> {
    let variable = std::env::var_os("IDLV");
    let mut idlv =
        Idlv::find(given.or(variable.as_deref()).filter(|path| !path.is_empty()).map(Path::new))?;
    (idlv.meter, idlv.timeout) = (std::env::current_exe().ok(), timeout);
    Ok(idlv)
}

/// What came of each query of a batch.
struct Outcomes<'a, T>(&'a [(String, Result<T, Error>)]);

impl<T> Outcomes<'_, T> {
    /// Prints the errors, and gives the status that they make.
    fn report(&self, terminal: &Terminal) -> Status {
        let errors: Vec<_> =
            self.0.iter().filter_map(|(_, result)| result.as_ref().err()).collect();
        errors.iter().for_each(|error| terminal.error(error));
        if errors.is_empty() { Status::Done } else { Status::Failed }
    }

    /// An object for each: its name, and its error or the fields of `fields`.
    fn json<F: Serialize>(&self, fields: impl Fn(&T) -> F) -> Vec<Value> {
        let object = |(name, result): &(String, Result<T, Error>)| {
            let mut object = result.as_ref().map_or_else(
                |error| json!({ "error": error.to_string() }),
                |value| json!(fields(value)),
            );
            object["name"] = json!(name);
            object
        };
        self.0.iter().map(object).collect()
    }

    /// A row for each: its name, and `failed` or its `cells`.
    fn rows(&self, cells: impl Fn(&T) -> Vec<String>) -> Vec<Vec<String>> {
        self.0
            .iter()
            .map(|(name, result)| {
                [vec![name.clone()], result.as_ref().map_or(vec!["failed".into()], &cells)].concat()
            })
            .collect()
    }
}
