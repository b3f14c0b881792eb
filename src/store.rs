//! A folder of plans: `<name>.asp`, `<name>.plan.json`, and `owlplan.json` for what they share.

use std::{collections::BTreeMap, fs, path::Path};

use indexmap::IndexMap;
use owlplan_input::{Position, Source};
use owlplan_rewriting::{Entity, Results, Unused, Vocabulary};
use owlplan_stats::Statistics;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Error, files};

/// The version of `<name>.plan.json`, `owlplan.json` and `schema.json`.
pub const FORMAT_VERSION: u32 = 1;
/// The name of the program that finds violations.
pub const CONSISTENCY: &str = "consistency";
/// The stem of the facts that serve every program.
pub const ALL: &str = "all";
pub(crate) const MANIFEST: &str = "owlplan.json";
const PLAN: &str = ".plan.json";

/// `<name>.plan.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlanFile {
    pub format_version: u32,
    pub complete: bool,
    pub strategy: Vec<String>,
    pub optimal: bool,
    pub costs: IndexMap<String, i64>,
    pub indices: Vec<IndexEntry>,
    /// The costs of the order that the rules had before planning.
    pub written_costs: IndexMap<String, i64>,
    pub written_admissible: bool,
    /// `sample`, `synthetic` or `uniform`.
    pub statistics: String,
    /// What ties it to an ontology. A plain Datalog program has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub query: Option<QueryEntry>,
    /// The estimated size of each predicate, on the sample.
    pub sizes: BTreeMap<String, u64>,
    pub rules: Vec<RuleEntry>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct IndexEntry {
    pub predicate: String,
    pub argument: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct QueryEntry {
    /// The fingerprint of the ontology.
    pub ontology: String,
    #[serde(flatten)]
    pub results: Results,
    /// What each stored predicate stands for.
    pub inputs: BTreeMap<String, Entity>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RuleEntry {
    pub head: String,
    pub body: Vec<String>,
    /// For each entry of `body`, the argument whose index it uses.
    pub uses: Vec<Option<usize>>,
    /// For each entry of `body`, the estimated matches up to it.
    pub rows: Vec<u64>,
    pub origin: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pass: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

/// `owlplan.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u32,
    pub ontology: String,
    pub can_be_violated: bool,
    pub unused: Vec<Unused>,
    pub vocabulary: Vocabulary,
    /// The ontology's own assertions, which every export adds to the data.
    pub assertions: Vec<[String; 3]>,
    pub statistics: Statistics,
}

/// `schema.json`.
#[derive(Serialize)]
pub(crate) struct SchemaFile<'a> {
    pub format_version: u32,
    pub indices: std::collections::BTreeSet<&'a IndexEntry>,
}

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
    pub(crate) fn query(&self, manifest: &Manifest) -> Result<&QueryEntry, Error> {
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

/// JSON as all our files have it.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("our formats have only string keys") + "\n"
}

/// Reads a file whose format is at most `version`.
pub(crate) fn from_json<T: DeserializeOwned>(source: &Source, version: u32) -> Result<T, Error> {
    #[derive(Deserialize)]
    struct Versioned {
        format_version: u32,
    }
    let text = source.read()?;
    let malformed = |error: serde_json::Error| {
        let message = error.to_string();
        source
            .error(message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause))
            .at(Position::new(error.line() as u64, error.column() as u64))
    };
    match serde_json::from_str::<Versioned>(&text).map_err(malformed)?.format_version {
        found if (1..=version).contains(&found) => serde_json::from_str(&text).map_err(malformed),
        found => Err(source
            .error(format!(
                "its format has version {found}, and this owlplan reads up to version {version}"
            ))
            .hint("upgrade owlplan")),
    }
}
