//! A folder of plans: `<name>.asp`, `<name>.plan.json`, and `owlplan.json` for what they share.

mod formats;
mod json;

use std::{fs, path::Path};

use owlplan_input::Source;

pub(crate) use self::{formats::SchemaFile, json::from_json};
pub use self::{
    formats::{FORMAT_VERSION, IndexEntry, Manifest, PlanFile, QueryEntry, RuleEntry},
    json::to_json,
};
use crate::{Error, files};

/// The name of the program that finds violations.
pub const CONSISTENCY: &str = "consistency";
/// The stem of the facts that serve every program.
pub const ALL: &str = "all";
pub(crate) const MANIFEST: &str = "owlplan.json";
pub(crate) const SCHEMA: &str = "schema.json";
const PLAN: &str = ".plan.json";

/// A program with its plan.
#[derive(Clone, Debug)]
pub struct Saved {
    pub name: String,
    pub program: String,
    pub plan: PlanFile,
}

/// A name with its plan, or with the reason that it has none.
pub type Entry = (String, Result<Saved, Error>);

impl Saved {
    pub(crate) fn write(&self, folder: &Path) -> Result<(), Error> {
        // The plan marks the pair as present, so it goes first and comes back last.
        let [program, plan] = paths(folder, &self.name);
        files::remove(&plan)?;
        files::write(&program, &self.program)
            .and_then(|()| files::write(&plan, to_json(&self.plan)))
            .inspect_err(|_| drop(files::remove(&program)))
    }

    pub(crate) fn remove(folder: &Path, name: &str) -> Result<(), Error> {
        paths(folder, name).iter().try_for_each(|path| files::remove(path))
    }

    fn read(folder: &Path, name: &str) -> Result<Self, Error> {
        let [program, plan] = paths(folder, name).map(Source::file);
        Ok(Self {
            name: name.to_owned(),
            plan: from_json(&plan, FORMAT_VERSION)?,
            program: program.read()?,
        })
    }

    /// Its rules, from the text that the engine gets.
    pub(crate) fn rules(&self) -> Result<Vec<owlplan_datalog::Rule>, Error> {
        Ok(owlplan_datalog::parse(&Source::text(format!("{}.asp", self.name), &self.program))?
            .rules)
    }

    /// Its query, if it is one over the ontology of `manifest`.
    pub fn query(&self, manifest: &Manifest) -> Result<&QueryEntry, Error> {
        let error = |message| Error::new(format!("{}{PLAN}", self.name), message);
        match &self.plan.query {
            Some(query) if query.ontology == manifest.ontology => Ok(query),
            Some(_) => {
                Err(error("it was planned from another ontology than the newest plans beside it")
                    .hint("plan it again, or delete it"))
            }
            None => Err(error(
                "it is the plan of a plain Datalog program, which takes its facts as they are",
            )),
        }
    }
}

fn paths(folder: &Path, name: &str) -> [std::path::PathBuf; 2] {
    [".asp", PLAN].map(|ending| folder.join(format!("{name}{ending}")))
}

/// The plans of a folder, by name.
pub fn read_plans(folder: &Path) -> Result<Vec<Entry>, Error> {
    let entries = fs::read_dir(folder).map_err(files::failed(folder))?;
    let mut names: Vec<_> = entries
        .filter_map(|entry| Some(entry.ok()?.file_name().to_str()?.strip_suffix(PLAN)?.to_owned()))
        .collect();
    if names.is_empty() {
        return Err(Error::new(folder.display(), "this folder has no plans")
            .hint("make some with `owlplan ONTOLOGY --queries ... --out FOLDER`"));
    }
    names.sort();
    Ok(names.into_iter().map(|name| (name.clone(), Saved::read(folder, &name))).collect())
}

impl Manifest {
    /// Reads it from a folder of plans, unless all of those are of plain Datalog.
    pub fn read(folder: &Path) -> Result<Option<Self>, Error> {
        let path = folder.join(MANIFEST);
        path.exists().then(|| from_json(&Source::file(path), FORMAT_VERSION)).transpose()
    }

    /// As [`Self::read`], where there must be one.
    pub fn require(folder: &Path) -> Result<Self, Error> {
        Self::read(folder)?.ok_or_else(|| {
            Error::new(folder.display(), format!("there is no {MANIFEST}, so these are not plans of an ontology's queries"))
                .hint("a plain Datalog program runs on its own facts: `idlv --t --no-facts PROGRAM.asp FACTS`")
        })
    }
}
