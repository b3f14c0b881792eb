//! A folder of plans, which is how compiled queries are stored: `<name>.asp`, `<name>.plan.json`, and
//! `owlplan.json` for what they share.

mod decode;
mod encode;
mod formats;
pub(crate) mod tagged;

use std::{
    fs,
    path::{Path, PathBuf},
};

use itertools::Itertools;
use owlplan_external::spark;
use owlplan_input::{
    Source,
    json::{from_json, to_json},
};
use owlplan_system::files;
use rayon::prelude::*;

pub(crate) use self::formats::Saved;
use self::formats::{FORMAT_VERSION, IndexEntry, LATEST_VERSION, Manifest, SchemaFile};
use crate::{
    Error,
    compiled::{Axioms, CONSISTENCY, CompiledOntology, CompiledQuery, Entry, require_one_model},
    planning::Batch,
};

const MANIFEST: &str = "owlplan.json";
/// The file of the indices that a batch shares.
const SCHEMA: &str = "schema.json";
const PLAN: &str = ".plan.json";

/// The files of a folder of plans.
pub(crate) struct Folder {
    path: PathBuf,
    /// By name.
    pub plans: Vec<(String, Result<Saved, Error>)>,
    /// There is none if all the plans are of plain Datalog.
    pub ontology: Option<CompiledOntology>,
}

impl Folder {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let files = fs::read_dir(path).map_err(files::failed(path))?;
        let names = files.filter_map(|file| {
            Some(file.ok()?.file_name().to_str()?.strip_suffix(PLAN)?.to_owned())
        });
        let plans =
            names.sorted().map(|name| (name.clone(), Saved::read(path, name))).collect_vec();
        if plans.is_empty() {
            return Err(Error::new(path.display(), "this folder has no plans")
                .command_hint("make some with `owlplan ONTOLOGY --queries ... --out FOLDER`"));
        }
        let manifest = Some(path.join(MANIFEST)).filter(|it| it.exists()).map(Source::file);
        let axioms = Some(path.join(Axioms::FILE)).filter(|it| it.exists()).map(Source::file);
        let ontology =
            manifest.map(|it| from_json::<Manifest>(&it, FORMAT_VERSION)?.decode(axioms));
        Ok(Self { path: path.to_owned(), plans, ontology: ontology.transpose()? })
    }

    /// Whether it has only plain Datalog programs.
    pub fn is_of_programs(&self) -> bool {
        self.ontology.is_none()
            && self.plans.iter().flat_map(|it| &it.1).all(|it| it.plan.query.is_none())
    }

    /// All its plans, whatever they are of.
    pub fn entries(&self) -> Vec<Entry> {
        self.each(|saved| saved.decode(self.ontology.as_ref()))
    }

    /// Its queries, with their ontology. Any other plan is an error.
    pub fn queries(&self) -> Result<(Vec<Entry>, CompiledOntology), Error> {
        let Some(ontology) = &self.ontology else {
            let message =
                format!("there is no {MANIFEST}, so these are not plans of an ontology's queries");
            return Err(Error::new(self.path.display(), message)
                .command_hint("a plain Datalog program runs on its own facts: `owlplan run --plans DIR --data FACTS...`"));
        };
        Ok((self.each(|saved| saved.query(ontology)), ontology.clone()))
    }

    fn each(&self, decode: impl Fn(&Saved) -> Result<CompiledQuery, Error>) -> Vec<Entry> {
        let plans = self.plans.iter();
        plans
            .map(|(name, it)| (name.clone(), it.as_ref().map_err(Error::clone).and_then(&decode)))
            .collect()
    }
}

/// Writes the plans of a batch. The old files of the queries that failed go, and so do an old schema and an
/// old Spark job.
pub(crate) fn write(batch: &Batch, folder: &Path) -> Result<(), Error> {
    files::create_folder(folder)?;
    // All the old ones go first, so that none is left looking current if the disk fills up.
    let names = batch
        .entries
        .iter()
        .map(|(name, _)| &**name)
        .chain(batch.ontology.as_ref().map(|_| CONSISTENCY));
    names.flat_map(|name| paths(folder, name)).try_for_each(|path| files::remove(&path))?;
    let schema = folder.join(SCHEMA);
    if from_json::<SchemaFile>(&Source::file(&schema), FORMAT_VERSION).is_ok() {
        files::remove(&schema)?;
    }
    if let Some(ontology) = &batch.ontology {
        spark::remove_job(&folder.join(spark::FOLDER))?;
        let axioms = folder.join(Axioms::FILE);
        match &ontology.axioms {
            Some(text) => files::write(&axioms, text.read()?)?,
            None if from_json::<Axioms>(&Source::file(&axioms), Axioms::FORMAT_VERSION).is_ok() => {
                files::remove(&axioms)?
            }
            None => {}
        }
        files::write(&folder.join(MANIFEST), to_json(&Manifest::of(ontology)))?;
    }
    batch
        .queries()
        .par_bridge()
        .try_for_each(|it| Saved::of(it, batch.ontology.as_ref()).write(folder))?;
    if batch.shares_schema {
        let indices =
            batch.queries().flat_map(|it| &it.plan.schema).copied().map(IndexEntry::from).collect();
        let bytes = batch.has_budget.then_some(batch.index_bytes);
        files::write(
            &schema,
            to_json(&SchemaFile { format_version: FORMAT_VERSION, indices, bytes }),
        )?;
    }
    batch.dumps.iter().try_for_each(|(name, content)| files::write(&folder.join(name), content))
}

impl Saved {
    /// Writes both files, or neither. The JSON marks the pair as present, so it comes last.
    fn write(&self, folder: &Path) -> Result<(), Error> {
        let [program, plan] = paths(folder, &self.name);
        files::write(&program, &self.program)
            .and_then(|()| files::write(&plan, to_json(&self.plan)))
            .inspect_err(|_| drop(files::remove(&program)))
    }

    fn read(folder: &Path, name: String) -> Result<Self, Error> {
        let [program, plan] = paths(folder, &name).map(Source::file);
        Ok(Self { name, plan: from_json(&plan, LATEST_VERSION)?, program: program.read()? })
    }

    /// Fails unless it is of a query over `ontology`.
    pub fn require_of(&self, ontology: &CompiledOntology) -> Result<(), Error> {
        match &self.plan.query {
            Some(query) if query.ontology == ontology.fingerprint => Ok(()),
            Some(_) => Err(self
                .error("it was planned from another ontology than the newest plans beside it")
                .hint("plan it again, or delete it")),
            None => Err(self.error(
                "it is the plan of a plain Datalog program, which takes its facts as they are",
            )),
        }
    }

    /// Its query, if that can be run under `ontology`.
    fn query(&self, ontology: &CompiledOntology) -> Result<CompiledQuery, Error> {
        let query = self.require_of(ontology).and_then(|()| self.decode(Some(ontology)))?;
        require_one_model(&self.name, &query.plan.rules).map(|()| query)
    }
}

fn paths(folder: &Path, name: &str) -> [PathBuf; 2] {
    [".asp", PLAN].map(|ending| folder.join(format!("{name}{ending}")))
}
