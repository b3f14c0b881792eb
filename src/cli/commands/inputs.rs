//! From arguments to the inputs that they name.

use std::{
    ffi::OsStr,
    path::{Path, PathBuf},
    time::Duration,
};

use owlplan_datalog::{Passes, Target};
use owlplan_engine::{Engine, Native};
use owlplan_external::{Clingo, Idlv, spark};
use owlplan_input::{Source, Syntax};
use owlplan_owl::Shacl;
use owlplan_rewriting::Ontology;
use owlplan_sparql::Repeats;
use owlplan_store::{ResidentCap, Workspace};
use owlplan_system::{files::Scratch, monitor::Monitor, resources::Limits};

use crate::{
    Error, Store,
    cli::{
        args::{
            self, EngineName, Imports, Meaning, Memory, OntologyFiles, Planning, Reading, Run,
            usage_error,
        },
        terminal::Terminal,
    },
    data::Data,
    knowledge::Options,
    planning::{Documents, OntologyInput, Sample, Settings},
};

/// The files that `paths` name. The user is told of those in a folder that are passed over.
pub fn sources(
    paths: &[PathBuf],
    extensions: &[&str],
    terminal: &Terminal,
) -> Result<Vec<Source>, Error> {
    if paths.iter().filter(|path| *path == Path::new("-")).count() > 1 {
        usage_error("standard input can be read only once");
    }
    let skipped = &mut |path: &Path| {
        terminal.warn(Error::new(path.display(), "passed over, because of its extension"))
    };
    Source::expand(paths, extensions, skipped).map(crate::data::sources::distinct)
}

/// Finds a mistyped path before any old output is removed.
pub fn require_present(sources: &[Source]) -> Result<(), Error> {
    sources.iter().filter(|source| !spark::is_remote(source)).filter_map(Source::path).try_for_each(
        |path| path.metadata().map(drop).map_err(|error| Error::io(path.display(), &error)),
    )
}

/// Whether an output is `-`.
pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn files(paths: &[PathBuf]) -> Vec<Source> {
    paths.iter().map(Source::file).collect()
}

pub fn documents(main: Source, imports: &Imports, terminal: &Terminal) -> Result<Documents, Error> {
    let Imports { files: paths, ignored, shacl_rules, .. } = imports;
    let (ignored, shacl_rules, rules) = (ignored.clone(), *shacl_rules, rules(imports, terminal)?);
    Ok(Documents { main, imports: files(paths), ignored, rules, shacl_rules })
}

fn rules(imports: &Imports, terminal: &Terminal) -> Result<Vec<Source>, Error> {
    let sources = sources(&imports.rules, &["sparql", "rq", "sq"], terminal)?;
    require_present(&sources)?;
    sources.iter().map(Source::rereadable).collect()
}

pub fn ontology(args: &OntologyFiles, terminal: &Terminal) -> Result<(Ontology, Shacl), Error> {
    documents(Source::file(&args.ontology), &args.imports, terminal)?.load(args.axioms.semantics())
}

/// Whether a file is an ontology, by its extension.
pub fn is_ontology(source: &Source) -> bool {
    let extensions = [&Syntax::RDF_EXTENSIONS[..], &["owx", "ofn", "omn", "obo"]].concat();
    source.extension().is_some_and(|extension| extensions.contains(&&*extension))
}

/// The sample that the arguments give, whose files in a folder have one of `extensions`.
pub fn sample(args: &Planning, extensions: &[&str], terminal: &Terminal) -> Result<Sample, Error> {
    Ok(match &args.stats {
        Some(saved) => Sample::Saved(Source::file(saved)),
        None if args.sample.is_empty() => Sample::None,
        None => Sample::Data(sources(&args.sample, extensions, terminal)?),
    })
}

pub fn settings(args: &Planning, meaning: Meaning, reading: Reading) -> Settings {
    Settings {
        repeats: if meaning.bags { Repeats::Kept } else { Repeats::Dropped },
        semantics: meaning.axioms.semantics(),
        strategy: args.strategy.clone().unwrap_or_default(),
        hints: args.hints.as_ref().map(Source::file),
        time_limit: args.time_limit.unwrap_or(Settings::DEFAULT_TIME_LIMIT),
        passes: args.no_pass.iter().fold(Passes::all(), |passes, &pass| passes.without(pass)),
        strict: reading.strict,
        skip_invalid: reading.skip_invalid,
        shared_blank_nodes: reading.shared_blank_nodes,
        ..Settings::default()
    }
}

/// Refuses the options that do not go with the engine.
pub fn check_engine(args: &args::Engine, terminal: &Terminal) {
    if args.timeout.is_some() && !matches!(args.name, EngineName::Native | EngineName::Idlv) {
        usage_error("--timeout needs --engine native or idlv");
    }
    if args.name != EngineName::Idlv && args.idlv.is_some() {
        terminal.warn(Error::new("--idlv", "it has no effect without --engine idlv"));
    }
}

/// The engine, unless it is Spark.
pub fn engine(args: &args::Engine) -> Result<Box<dyn Engine>, Error> {
    Ok(match args.name {
        EngineName::Native => Box::new(Native),
        EngineName::Clingo => Box::new(Clingo),
        EngineName::Idlv => Box::new(idlv(args.idlv.as_deref())?),
        EngineName::Spark => usage_error("--engine spark needs an ontology and --queries"),
    })
}

pub fn idlv(given: Option<&OsStr>) -> Result<Idlv, Error> {
    let variable = std::env::var_os("IDLV");
    let path = given.or(variable.as_deref()).filter(|path| !path.is_empty());
    let mut idlv = Idlv::find(path.map(Path::new))?;
    idlv.meter = crate::cli::executable().ok();
    Ok(idlv)
}

/// A command's temporary folder and its limit on memory, for as long as this lives.
pub struct Scope {
    pub workspace: Workspace,
    _scratch: Scratch,
    _cap: ResidentCap,
}

impl Scope {
    pub fn inside(folder: &Path, memory: Memory) -> Result<Self, Error> {
        let (scratch, memory) = (Scratch::inside(folder)?, memory.limit());
        let workspace = Workspace { memory, scratch: scratch.path().to_owned() };
        Ok(Self { workspace, _scratch: scratch, _cap: ResidentCap::new(memory) })
    }

    /// The options of a knowledge base that lives no longer. `timeout` is for each query.
    pub fn options(&self, settings: Settings, timeout: Option<Duration>) -> Options {
        let limits = Limits::new(self.workspace.memory, timeout);
        let settings =
            Settings { timeout, resources: Limits::new(limits.memory, None).start(), ..settings };
        Options::new(settings, limits, self.workspace.scratch.clone())
    }
}

/// The RDF data that `--data` or `--store` names, which is known to be there.
pub fn data(args: &args::Data, terminal: &Terminal) -> Result<Data, Error> {
    let separate_graphs = args.graphs.separate_graphs;
    if let Some(folder) = &args.store {
        return Store::open(folder)?.dataset.separated(separate_graphs).map(Data::Loaded);
    }
    if let Some(store) = args.files.iter().find(|it| it.is_dir() && Store::open(it).is_ok()) {
        return Err(Error::new(store.display(), "this is a store").hint("give it with --store"));
    }
    let Reading { skip_invalid, shared_blank_nodes, .. } = args.reading;
    let sources = sources(&args.files, &Syntax::RDF_EXTENSIONS, terminal)?;
    require_present(&sources).map(|()| Data::Files {
        sources,
        skip_invalid,
        shared_blank_nodes,
        separate_graphs,
    })
}

/// The ontology of a command that can do without one.
pub fn ontology_input(
    path: Option<&Path>,
    imports: &Imports,
    terminal: &Terminal,
) -> Result<OntologyInput, Error> {
    match path.map(Source::file) {
        Some(source) => {
            require_present(std::slice::from_ref(&source))?;
            documents(source, imports, terminal).map(OntologyInput::Files)
        }
        None if imports.shacl_rules => usage_error("--shacl-rules needs an ontology"),
        None if imports.files.is_empty() => rules(imports, terminal).map(OntologyInput::None),
        None => usage_error("--import needs an ontology"),
    }
}

/// The ontology of a command that changes a store or writes it out, and the options of its knowledge base.
pub fn under(
    args: &args::Under,
    strict: bool,
    scope: &Scope,
    terminal: &Terminal,
) -> Result<(OntologyInput, Options), Error> {
    let settings = Settings {
        target: Target::Native,
        semantics: args.axioms.semantics(),
        assume_consistent: args.assume_consistent,
        effort: Some(args.deciding.effort),
        strict,
        ..Settings::default()
    };
    Ok((
        ontology_input(args.ontology.as_deref(), &args.imports, terminal)?,
        scope.options(settings, args.timeout),
    ))
}

/// Refuses to go on if `output` is one of some inputs. `what` is to be written there.
pub fn require_other_than(inputs: &[Source], output: &Path, what: &str) -> Result<(), Error> {
    let Ok(output) = output.canonicalize() else { return Ok(()) };
    let is_output =
        |it: &&Source| it.path().is_some_and(|it| it.canonicalize().is_ok_and(|it| it == output));
    match inputs.iter().find(is_output) {
        Some(source) => Err(source
            .error(format!("{what} would overwrite it"))
            .hint("choose another place with --out")),
        None => Ok(()),
    }
}

/// The settings for saved plans that are not checked for consistency.
pub fn unchecked(reading: Reading) -> Settings {
    Settings { strict: reading.strict, assume_consistent: true, ..Settings::default() }
}

/// The settings that `run` plans with.
pub fn run_settings(args: &Run, target: Target) -> Settings {
    let Planning { sample, stats, hints, .. } = &args.planning;
    Settings {
        target,
        assume_consistent: args.assume_consistent,
        effort: (target != Target::Spark).then_some(args.deciding.effort),
        // Plans from a sample may have to be changed to fit the data, and each by itself.
        may_share: target == Target::Native
            && sample.is_empty()
            && stats.is_none()
            && hints.is_none(),
        ..settings(&args.planning, args.meaning, args.data.reading)
    }
}

/// The sample that comes with some data.
pub fn run_sample(
    args: &Planning,
    data: &args::Data,
    extensions: &[&str],
    terminal: &Terminal,
) -> Result<Sample, Error> {
    let is_a_pipe_of_the_data =
        |path: &PathBuf| Source::file(path).is_pipe() && data.files.contains(path);
    if args.sample.iter().any(is_a_pipe_of_the_data) {
        usage_error("a pipe cannot be both the sample and the data; leave --sample out");
    }
    sample(args, extensions, terminal)
}
