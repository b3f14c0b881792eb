//! A folder of plans: `<name>.asp`, `<name>.plan.json`, and `owlplan.json` for what they share.

mod formats;

use std::{fs, path::Path};

use owlplan_input::{Diagnostic, Source};
use owlplan_system::{
    files,
    json::{from_json, to_json},
};

pub use self::formats::{
    FINISHED_VERSION, FORMAT_VERSION, IndexEntry, Manifest, PlanFile, ProgramEntry, QueryEntry,
    Reasoning, RuleEntry, Saved, SchemaFile,
};

/// The name of the program that finds violations.
pub const CONSISTENCY: &str = "consistency";
/// The stem of the facts that serve every program.
pub const ALL: &str = "all";
/// The file of the [`Manifest`].
pub const MANIFEST: &str = "owlplan.json";
/// The file of the indices that a batch shares.
pub const SCHEMA: &str = "schema.json";
const PLAN: &str = ".plan.json";

/// A name with its plan, or with the reason that it has none.
pub type Entry = (String, Result<Saved, Diagnostic>);

impl Saved {
    /// Writes both files, or neither.
    pub fn write(&self, folder: &Path) -> Result<(), Diagnostic> {
        // The plan marks the pair as present, so it goes first and comes back last.
        let [program, plan] = paths(folder, &self.name);
        files::remove(&plan)?;
        files::write(&program, &self.program)
            .and_then(|()| files::write(&plan, to_json(&self.plan)))
            .inspect_err(|_| drop(files::remove(&program)))
    }

    /// Removes the files of the plan with this name.
    pub fn remove(folder: &Path, name: &str) -> Result<(), Diagnostic> {
        paths(folder, name).iter().try_for_each(|path| files::remove(path))
    }

    fn read(folder: &Path, name: &str) -> Result<Self, Diagnostic> {
        let [program, plan] = paths(folder, name).map(Source::file);
        Ok(Self {
            name: name.to_owned(),
            plan: from_json(&plan, FINISHED_VERSION)?,
            program: program.read()?,
        })
    }

    /// Its rules, from the text that the engine gets.
    pub fn rules(&self) -> Result<Vec<owlplan_datalog::Rule>, Diagnostic> {
        Ok(owlplan_datalog::parse(&Source::text(format!("{}.asp", self.name), &self.program))?
            .rules)
    }

    /// Its query, if it is one over the ontology of `manifest`.
    pub fn query(&self, manifest: &Manifest) -> Result<&QueryEntry, Diagnostic> {
        let error = |message| Diagnostic::new(format!("{}{PLAN}", self.name), message);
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
pub fn read_plans(folder: &Path) -> Result<Vec<Entry>, Diagnostic> {
    let entries = fs::read_dir(folder).map_err(files::failed(folder))?;
    let mut names: Vec<_> = entries
        .filter_map(|entry| Some(entry.ok()?.file_name().to_str()?.strip_suffix(PLAN)?.to_owned()))
        .collect();
    if names.is_empty() {
        return Err(Diagnostic::new(folder.display(), "this folder has no plans")
            .hint("make some with `owlplan ONTOLOGY --queries ... --out FOLDER`"));
    }
    names.sort();
    Ok(names.into_iter().map(|name| (name.clone(), Saved::read(folder, &name))).collect())
}

impl Manifest {
    /// Whether all of the ontology is used, so that the consistency check misses nothing.
    pub fn is_complete(&self) -> bool {
        self.unused.is_empty()
    }

    /// Reads it from a folder of plans, unless all of those are of plain Datalog.
    pub fn read(folder: &Path) -> Result<Option<Self>, Diagnostic> {
        let path = folder.join(MANIFEST);
        path.exists().then(|| from_json(&Source::file(path), FORMAT_VERSION)).transpose()
    }

    /// As [`Self::read`], where there must be one.
    pub fn require(folder: &Path) -> Result<Self, Diagnostic> {
        Self::read(folder)?.ok_or_else(|| {
            Diagnostic::new(folder.display(), format!("there is no {MANIFEST}, so these are not plans of an ontology's queries"))
                .hint("a plain Datalog program runs on its own facts: `owlplan run --plans DIR --data FACTS...`")
        })
    }
}
