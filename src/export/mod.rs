//! From RDF to facts, in one parallel pass: for each program, only what it can use.

mod demand;
mod dictionary;
mod facts;
pub(crate) mod losses;
mod route;

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::Mutex,
};

use owlplan_input::{Batch, Source, Triple};
use owlplan_rewriting::Vocabulary;

pub use self::dictionary::Dictionary;
pub(crate) use self::{demand::Demand, facts::Numbers};
use self::{facts::Routed, route::Router};
use crate::{
    Error,
    files::{self, Pending},
    reporter::{self, Reporter},
    store::{ALL, Entry, Manifest},
};

/// The first line of each file of facts.
const HEADER: &str = "% owlplan facts, format version 1\n";

/// Data, and how to take its faults.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub sources: &'a [Source],
    pub skip_invalid: bool,
    /// Whether `owl:sameAs` and axioms are errors.
    pub strict: bool,
}

/// What a pass read and wrote.
#[derive(Debug, Default)]
pub struct Exported {
    pub triples: u64,
    pub skipped: u64,
    /// The number of `owl:sameAs` triples, which are not used.
    pub same_as: u64,
    /// The number of triples that belong to axioms, which are not used either.
    pub axioms: u64,
    /// The number of facts in each file.
    pub facts: Vec<u64>,
}

impl Exported {
    /// Whether nothing was left out that could give an answer.
    pub(crate) fn is_complete(&self) -> bool {
        self.skipped + self.same_as + self.axioms == 0
    }

    /// Warns of what was not used, and if `strict` fails.
    pub(crate) fn report(&self, strict: bool, reporter: &dyn Reporter) -> Result<(), Error> {
        if self.triples == 0 {
            reporter.warn(Error::new("the data", "it has no triples"));
        }
        losses::same_as(self.same_as, strict, reporter)?;
        losses::axioms(self.axioms, strict, reporter)
    }
}

/// The name of each file of facts with its size, or with the reason that there is none.
pub type Written = Vec<(String, Result<u64, Error>)>;

/// Writes `<name>.facts` for each plan.
pub fn write_each(
    manifest: &Manifest,
    plans: &[Entry],
    data: Data<'_>,
    folder: &Path,
    reporter: &dyn Reporter,
) -> Result<(Written, Exported), Error> {
    let demands = Demand::of_all(manifest, plans);
    plans.iter().try_for_each(|(name, _)| files::remove(&path(folder, name)))?;
    let outputs: Vec<_> = plans
        .iter()
        .zip(&demands)
        .filter_map(|((name, _), demand)| Some((path(folder, name), demand.as_ref().ok()?)))
        .collect();
    let exported = export(manifest, &outputs, data, None, reporter)?;
    let mut facts = exported.facts.iter();
    let written = plans.iter().zip(demands).map(|((name, _), demand)| {
        (name.clone(), demand.map(|_| facts.next().copied().unwrap_or_default()))
    });
    Ok((written.collect(), exported))
}

/// Writes `all.facts`.
pub fn write_all(
    manifest: &Manifest,
    data: Data<'_>,
    folder: &Path,
    reporter: &dyn Reporter,
) -> Result<(Written, Exported), Error> {
    files::remove(&path(folder, ALL))?;
    let exported = pass(
        manifest,
        &Router::for_all(&manifest.vocabulary),
        &[path(folder, ALL)],
        data,
        None,
        reporter,
    )?;
    Ok((vec![(ALL.to_owned(), Ok(exported.facts[0]))], exported))
}

pub(crate) fn path(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.facts"))
}

/// Writes what each demand asks for. With `numbers`, the terms are integers.
pub(crate) fn export(
    manifest: &Manifest,
    outputs: &[(PathBuf, &Demand)],
    data: Data<'_>,
    numbers: Option<&Mutex<Numbers>>,
    reporter: &dyn Reporter,
) -> Result<Exported, Error> {
    let (paths, demands): (Vec<_>, Vec<_>) = outputs.iter().cloned().unzip();
    pass(manifest, &Router::new(&manifest.vocabulary, &demands), &paths, data, numbers, reporter)
}

/// All the facts of a few triples, as text.
pub(crate) fn all_facts<'a>(
    vocabulary: &Vocabulary,
    triples: impl Iterator<Item = Triple<'a>>,
) -> String {
    Router::for_all(vocabulary).route(&triples.collect(), None).outputs.remove(0).0
}

fn pass(
    manifest: &Manifest,
    router: &Router<'_>,
    paths: &[PathBuf],
    data: Data<'_>,
    numbers: Option<&Mutex<Numbers>>,
    reporter: &dyn Reporter,
) -> Result<Exported, Error> {
    let mut files =
        paths.iter().map(|path| Pending::create(path)).collect::<Result<Vec<_>, _>>()?;
    files.iter_mut().try_for_each(|file| file.append(HEADER.as_bytes()))?;
    let mut exported = Exported { facts: vec![0; paths.len()], ..Exported::default() };
    let mut found = BTreeSet::new();
    let mut write = |routed: Routed| {
        exported.same_as += routed.same_as;
        exported.axioms += routed.axioms;
        found.extend(routed.found);
        for ((file, total), (text, facts)) in
            files.iter_mut().zip(&mut exported.facts).zip(routed.outputs)
        {
            file.append(text.as_bytes())?;
            *total += facts;
        }
        Ok(())
    };
    write(router.route(&manifest.assertions.iter().map(Triple::of).collect::<Batch>(), numbers))?;
    let scanned = reporter::scan(reporter, "exporting", data.sources, data.skip_invalid, |scan| {
        scan.map_batches(data.sources, |batch| router.route(&batch, numbers), &mut write)
    })?;
    let exported = Exported { triples: scanned.triples, skipped: scanned.skipped, ..exported };
    losses::namespaces(&found, &manifest.vocabulary, reporter);
    exported.report(data.strict, reporter)?;
    files.into_iter().try_for_each(Pending::commit).map(|()| exported)
}
