//! The layout of a suite's folder.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use owlplan_input::Source;
use owlplan_sparql::Query;
use owlplan_system::files;

use super::options::Options;
use crate::Error;

/// Lines of tab-separated terms.
pub(super) type Answers = BTreeSet<String>;
/// The right answers of each query, by name.
pub(super) type Expected = BTreeMap<String, Answers>;

pub(super) struct Suite {
    pub name: String,
    folder: PathBuf,
    pub ontology: PathBuf,
    pub queries: Vec<Source>,
    pub sample: Option<PathBuf>,
    pub data: PathBuf,
    answers: Option<PathBuf>,
}

impl Suite {
    pub fn open(folder: &Path, options: &Options) -> Result<Self, Error> {
        let folder = folder.canonicalize().map_err(files::failed(folder))?;
        let find = |stem: &str| {
            let paths =
                fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
            paths.filter(|path| path.is_file() && Source::file(path).stem() == stem).min()
        };
        let require = |stem: &str| {
            find(stem).ok_or_else(|| {
                Error::new(folder.display(), format!("a suite needs a file named {stem}.*"))
            })
        };
        let mut queries =
            Source::expand(&[folder.join("queries")], &Query::EXTENSIONS, &mut |_| {})?;
        queries
            .retain(|query| options.queries.is_empty() || options.queries.contains(&query.stem()));
        if queries.is_empty() {
            return Err(Error::new(
                folder.display(),
                "the suite has none of the queries that --only names",
            ));
        }
        Ok(Self {
            name: folder.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            ontology: require("ontology")?,
            queries,
            sample: find("small"),
            data: options.data.clone().map_or_else(|| require(&options.size), Ok)?,
            answers: options.data.is_none().then(|| folder.join("answers").join(&options.size)),
            folder,
        })
    }

    /// Clipper's program for each query, if the suite has them all.
    pub fn clipper(&self) -> Option<Vec<Source>> {
        let program = |query: &Source| {
            Some(self.folder.join("clipper").join(query.stem() + ".dl"))
                .filter(|path| path.is_file())
        };
        self.queries.iter().map(|query| program(query).map(Source::file)).collect()
    }

    /// The answers that the suite comes with.
    pub fn expected(&self) -> Expected {
        let read =
            |query: &str| read_answers(&self.answers.as_ref()?.join(format!("{query}.tsv"))).ok();
        self.queries.iter().filter_map(|query| Some((query.stem(), read(&query.stem())?))).collect()
    }
}

/// The rows of a TSV file. A true `ASK` has one, which is empty.
pub(super) fn read_answers(path: &Path) -> Result<Answers, Error> {
    let text = Source::file(path).read()?;
    Ok(if text.trim() == "true" {
        [String::new()].into()
    } else {
        text.lines().skip(1).map(str::to_owned).collect()
    })
}
