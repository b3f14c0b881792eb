//! From arguments to the inputs that they name.

use std::{
    ffi::OsStr,
    path::{Path, PathBuf},
    time::Duration,
};

use owlplan_datalog::{Passes, Target};
use owlplan_engine::{IdlvProgram, spark};
use owlplan_input::{Source, Syntax};
use owlplan_planner::saved::{Entry, Manifest};
use owlplan_rewriting::{Ontology, Query, Repeats};
use owlplan_store::{ResidentCap, Workspace};
use owlplan_system::{
    files::Scratch,
    monitor::{Monitor, RdfFiles},
};

use crate::{
    Error, Store,
    answering::{Dataset, EngineChoice, Wanted},
    cli::{
        args::{self, Meaning, Memory, OntologyFiles, Planning, Reading, Run, usage_error},
        terminal::Terminal,
    },
    planning::{Bounds, Sample, Settings, Subject, names},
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
    Source::expand(paths, extensions, skipped).map(crate::sources::distinct)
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

pub fn ontology(args: &OntologyFiles) -> Result<(Ontology, Source), Error> {
    let source = Source::file(&args.ontology);
    Ok((Ontology::load_under(&source, &files(&args.import), args.axioms.semantics())?, source))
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

pub fn idlv(given: Option<&OsStr>, timeout: Option<Duration>) -> Result<IdlvProgram, Error> {
    let variable = std::env::var_os("IDLV");
    let path = given.or(variable.as_deref()).filter(|path| !path.is_empty());
    let mut idlv = IdlvProgram::find(path.map(Path::new))?;
    (idlv.meter, idlv.timeout) = (std::env::current_exe().ok(), timeout);
    Ok(idlv)
}

/// A command's temporary folder and its limit on memory, for as long as this lives.
pub struct Room {
    pub workspace: Workspace,
    _scratch: Scratch,
    _cap: ResidentCap,
}

impl Room {
    pub fn inside(folder: &Path, memory: Memory) -> Result<Self, Error> {
        let (scratch, memory) = (Scratch::inside(folder)?, memory.limit());
        let workspace = Workspace { memory, scratch: scratch.path().to_owned() };
        Ok(Self { workspace, _scratch: scratch, _cap: ResidentCap::new(memory) })
    }
}

/// The RDF data that `--data` or `--store` names. It is known to be there, and may be no file at all.
pub enum RdfData {
    Files(Vec<Source>, Reading),
    Store(Store),
}

impl RdfData {
    pub fn find(args: &args::Data, terminal: &Terminal) -> Result<Self, Error> {
        if let Some(folder) = &args.store {
            return Store::open(folder).map(Self::Store);
        }
        if let Some(store) = args.files.iter().find(|it| it.is_dir() && Store::open(it).is_ok()) {
            return Err(Error::new(store.display(), "this is a store").hint("give it with --store"));
        }
        let sources = sources(&args.files, &Syntax::RDF_EXTENSIONS, terminal)?;
        require_present(&sources).map(|()| Self::Files(sources, args.reading))
    }

    /// Whether reading it uses it up.
    pub fn has_pipe(&self) -> bool {
        matches!(self, Self::Files(sources, _) if sources.iter().any(Source::is_pipe))
    }

    /// Refuses to go on if `output` is one of the files.
    pub fn require_other_than(&self, output: &Path) -> Result<(), Error> {
        let (Self::Files(sources, _), Ok(output)) = (self, output.canonicalize()) else {
            return Ok(());
        };
        let is_output = |source: &&Source| {
            source.path().and_then(|it| it.canonicalize().ok()).as_ref() == Some(&output)
        };
        match sources.iter().find(is_output) {
            Some(source) => Err(source
                .error("a query's triples would overwrite it")
                .hint("choose another folder with --out")),
            None => Ok(()),
        }
    }

    /// The store, or else a temporary one with what is `wanted` of the files.
    pub fn open(
        &self,
        wanted: Option<&Wanted<'_>>,
        room: &Room,
        terminal: &Terminal,
    ) -> Result<Dataset, Error> {
        match self {
            Self::Store(store) => Ok(store.dataset.clone()),
            Self::Files(sources, reading) => {
                Dataset::load(rdf_files(sources, *reading), wanted, &room.workspace, terminal)
            }
        }
    }
}

pub fn rdf_files(sources: &[Source], reading: Reading) -> RdfFiles<'_> {
    let Reading { skip_invalid, shared_blank_nodes, .. } = reading;
    RdfFiles { sources, skip_invalid, shared_blank_nodes }
}

/// What is to be answered.
#[derive(Clone)]
pub enum Work {
    Saved(Vec<Entry>, Box<Manifest>),
    ToPlan(Subject, Sample),
}

impl Work {
    /// The names of the queries.
    pub fn names(&self) -> Vec<String> {
        match self {
            Self::Saved(entries, _) => entries.iter().map(|(name, _)| name.clone()).collect(),
            Self::ToPlan(Subject::Ontology { queries, .. }, _) => {
                names::of_queries(queries).into_iter().map(|(name, _)| name).collect()
            }
            Self::ToPlan(Subject::Program { source, .. }, _) => vec![source.stem()],
        }
    }

    /// Adds what the data imports to the ontology, if it is still to be planned, and tells whether there
    /// was any.
    pub fn add_imports(
        &mut self,
        dataset: &Dataset,
        manifest: &Manifest,
        room: &Room,
    ) -> Result<bool, Error> {
        let Self::ToPlan(Subject::Ontology { source, imports, queries }, _) = self else {
            return Ok(false);
        };
        if imports.iter().chain(&*queries).chain([&*source]).any(Source::is_pipe) {
            return Ok(false);
        }
        let (known, files) = (
            imports.len(),
            dataset.imported_files(manifest, std::slice::from_ref(source), &room.workspace)?,
        );
        *imports = crate::sources::distinct([&imports[..], &files].concat());
        Ok(imports.len() > known)
    }

    /// The names of the queries that give triples.
    pub fn graphs(&self) -> Vec<String> {
        match self {
            Self::Saved(entries, _) => {
                let plans = entries.iter().flat_map(|(_, saved)| saved);
                let graphs =
                    plans.filter(|it| it.plan.query.as_ref().is_some_and(|it| it.results.graph));
                graphs.map(|saved| saved.name.clone()).collect()
            }
            Self::ToPlan(Subject::Ontology { queries, .. }, _) => {
                let is_graph = |source: &Source| {
                    !source.is_pipe() && source.read().is_ok_and(|it| Query::gives_graph(&it))
                };
                let graphs =
                    names::of_queries(queries).into_iter().filter(|(_, source)| is_graph(source));
                graphs.map(|(name, _)| name).collect()
            }
            Self::ToPlan(Subject::Program { .. }, _) => Vec::new(),
        }
    }
}

/// The settings that `run` plans with, for an engine of this machine or else for Spark.
pub fn run_settings(args: &Run, engine: Option<&EngineChoice>) -> Settings {
    Settings {
        target: engine.map_or(Target::Spark, EngineChoice::target),
        assume_consistent: args.assume_consistent,
        // Plans from a sample may have to be changed to fit the data, and each by itself.
        may_share: matches!(engine, Some(EngineChoice::Native { .. }))
            && args.planning.sample.is_empty()
            && args.planning.stats.is_none()
            && args.planning.hints.is_none(),
        bounds: Bounds::Each { time: args.timeout, memory: args.data.memory.limit() },
        ..settings(&args.planning, args.meaning, args.data.reading)
    }
}

/// The sample that `run` is given.
pub fn run_sample(args: &Run, extensions: &[&str], terminal: &Terminal) -> Result<Sample, Error> {
    let is_a_pipe_of_the_data =
        |path: &PathBuf| Source::file(path).is_pipe() && args.data.files.contains(path);
    if args.planning.sample.iter().any(is_a_pipe_of_the_data) {
        usage_error("a pipe cannot be both the sample and the data; leave --sample out");
    }
    sample(&args.planning, extensions, terminal)
}
