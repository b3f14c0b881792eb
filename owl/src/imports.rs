//! Resolves `owl:imports` among local files. Nothing is fetched.

use std::{
    collections::{HashMap, HashSet},
    fs,
    path::{Path, PathBuf},
};

use horned_catalog::Catalog;
use itertools::Itertools;
use owlplan_input::{Diagnostic, Source, Stream, vocabulary::local_name};
use percent_encoding::percent_decode_str;

use super::{document::Document, text::PREFIXES};
use crate::Unused;

/// What stands before the IRI of one that is missing, as an unused statement.
pub(crate) const IMPORT: &str = "Import: ";
/// The file in which Protégé maps the IRIs of imports to local files.
const CATALOG: &str = "catalog-v001.xml";
const EXTENSIONS: [&str; 11] =
    ["owl", "rdf", "rdfs", "xml", "ttl", "nt", "owx", "ofn", "omn", "obo", "jsonld"];
/// The largest file, in bytes, that is parsed to see whether it declares an imported IRI. A larger
/// one is probably data, and is only used if its file name matches the import.
const MAX_PROBED: u64 = 64 << 20;

/// The root, the `extra` files, and all that they import, each once.
pub(super) fn closure(
    root: &Source,
    extra: &[Source],
    unused: &mut Vec<Unused>,
) -> Result<Vec<Document>, Diagnostic> {
    let (mut documents, mut read, mut files) = (Vec::new(), HashSet::new(), Files::default());
    let mut add = |source: &Source, documents: &mut Vec<Document>| {
        if real_path(source).is_none_or(|path| read.insert(path)) {
            documents.push(Document::read(source, documents.len())?);
        }
        Ok::<_, Diagnostic>(())
    };
    for source in std::iter::once(root).chain(extra) {
        add(source, &mut documents)?;
    }
    // The import that each file was matched to by its file name alone. It can serve only that one.
    let mut aliases = HashMap::new();
    let mut next = 0;
    while let Some(document) = documents.get(next) {
        let folders: Vec<_> =
            [&document.source, root].iter().filter_map(|source| folder(source)).collect();
        for iri in document.imports.clone() {
            if is_built_in(&iri) || documents.iter().any(|document| document.declares(&iri)) {
                continue;
            }
            let beside = files.candidates_in(&folders, &documents[next].source);
            let found = match files
                .listed_in_catalog(&iri, &folders)?
                .or_else(|| files.declaring(&iri, &beside))
            {
                Some(source) => Some(source),
                None => named_like(&iri, extra, &beside, &documents)
                    .find(|source| {
                        let file = real_path(source).unwrap_or_else(|| source.to_string().into());
                        same_iri(aliases.entry(file).or_insert(iri.clone()), &iri)
                    })
                    .cloned(),
            };
            match found {
                Some(source) => add(&source, &mut documents)?,
                None => unused.push(Unused::incomplete(
                    format!("{IMPORT}{iri}"),
                    format!("the import was not found: put it beside the ontology, list it in {CATALOG}, give it as an import, or ignore it"),
                )),
            }
        }
        next += 1;
    }
    Ok(documents)
}

impl Document {
    /// Whether `iri` is this document's ontology IRI or version IRI.
    fn declares(&self, iri: &str) -> bool {
        self.names.iter().any(|name| same_iri(name, iri))
    }
}

/// Whether two IRIs are equal but for a final `#` or `/`.
fn same_iri(a: &str, b: &str) -> bool {
    bare(a) == bare(b)
}

/// Whether an IRI is the `given` one, or starts with what that has before a final `*`.
pub(crate) fn stands_for(given: &str, iri: &str) -> bool {
    given.strip_suffix('*').map_or_else(|| same_iri(given, iri), |start| iri.starts_with(start))
}

/// An IRI without a final `#` or `/`.
pub(crate) fn bare(iri: &str) -> &str {
    iri.trim_end_matches(['#', '/'])
}

/// Whether it is the IRI of one of the W3C's vocabularies, which need no import.
pub(crate) fn is_built_in(iri: &str) -> bool {
    PREFIXES.iter().any(|(_, namespace)| same_iri(namespace, iri))
}

/// The file of an import that data has. It is looked for as an ontology's is, beside each of `near`.
pub fn locate_import(iri: &str, near: &[Source]) -> Result<Option<Source>, Diagnostic> {
    let folders = near.iter().filter_map(folder).unique().collect_vec();
    let mut files = Files::default();
    let beside = files.candidates_in(&folders, &Source::text("", ""));
    let by_name = || named_like(iri, &[], &beside, &[]).next().cloned();
    Ok(files
        .listed_in_catalog(iri, &folders)?
        .or_else(|| files.declaring(iri, &beside))
        .or_else(by_name))
}

/// The path of a file with its links resolved, by which two sources are told to be one file.
fn real_path(source: &Source) -> Option<PathBuf> {
    source.path()?.canonicalize().ok()
}

fn folder(source: &Source) -> Option<PathBuf> {
    Some(
        source
            .path()?
            .parent()
            .filter(|parent| *parent != Path::new(""))
            .unwrap_or(Path::new("."))
            .to_owned(),
    )
}

/// Whether the file is named like the last segment of `iri`, apart from case and extensions.
fn has_name(source: &Source, iri: &str) -> bool {
    source.stem().eq_ignore_ascii_case(&Source::file(local_name(iri)).stem())
}

/// What has been seen of the files around an ontology. One that is missing may be imported hundreds
/// of times, and each search would read them all again.
#[derive(Default)]
struct Files {
    catalogs: HashMap<PathBuf, Option<Catalog>>,
    /// The files of each folder whose extension could be an ontology's, with their real paths.
    listings: HashMap<PathBuf, Vec<(Source, Option<PathBuf>)>>,
    /// By file, whether its beginning has each word that was looked for.
    mentions: HashMap<(String, String), bool>,
    /// By file, its ontology IRI and version IRI.
    names: HashMap<String, Vec<String>>,
}

impl Files {
    /// The file that a catalog lists for an IRI, or that a `file:` IRI names.
    fn listed_in_catalog(
        &mut self,
        iri: &str,
        folders: &[PathBuf],
    ) -> Result<Option<Source>, Diagnostic> {
        for folder in folders {
            if !self.catalogs.contains_key(folder) {
                self.catalogs.insert(folder.clone(), catalog_of(folder)?);
            }
            // An entry is a URI reference, though not every tool escapes it.
            let decoded = |path: &Path| {
                PathBuf::from(&*percent_decode_str(&path.to_string_lossy()).decode_utf8_lossy())
            };
            let listed = self.catalogs[folder].iter().flat_map(|catalog| catalog.resolve(iri));
            if let Some(path) = listed.flat_map(|it| [decoded(&it), it]).find(|it| it.is_file()) {
                return Ok(Some(Source::file(path)));
            }
        }
        Ok(Source::from_file_iri(iri).filter(|source| source.size().is_some()))
    }

    /// The files in `folders`, other than the importer, whose extension could be an ontology's.
    fn candidates_in(&mut self, folders: &[PathBuf], importer: &Source) -> Vec<Source> {
        for folder in folders {
            self.listings.entry(folder.clone()).or_insert_with(|| listing(folder));
        }
        let (files, own) = (folders.iter().flat_map(|it| &self.listings[it]), real_path(importer));
        let others = files.filter(|(_, real)| *real != own).map(|(source, _)| source);
        others.sorted_by_key(|source| source.path()).cloned().collect()
    }

    /// The first of `files` that declares `iri` as its ontology IRI or version IRI.
    fn declaring(&mut self, iri: &str, files: &[Source]) -> Option<Source> {
        let word = local_name(iri);
        let declares = |source: &&Source| {
            let has_word = |stream: Stream| String::from_utf8_lossy(&stream.head).contains(word);
            let mentions = || source.size() < Some(MAX_PROBED) && source.open().is_ok_and(has_word);
            let names = || Document::read(source, 0).map(|it| it.names).unwrap_or_default();
            *self.mentions.entry((source.to_string(), word.to_owned())).or_insert_with(mentions)
                && self
                    .names
                    .entry(source.to_string())
                    .or_insert_with(names)
                    .iter()
                    .any(|it| same_iri(it, iri))
        };
        files.iter().find(declares).cloned()
    }
}

fn catalog_of(folder: &Path) -> Result<Option<Catalog>, Diagnostic> {
    let source = Source::file(folder.join(CATALOG));
    let parse = || Catalog::from_str(&source.read()?, folder).map_err(|error| source.error(error));
    folder.join(CATALOG).is_file().then(parse).transpose()
}

fn listing(folder: &Path) -> Vec<(Source, Option<PathBuf>)> {
    let may_be = |source: &Source| {
        source.size().is_some()
            && source.extension().is_none_or(|extension| EXTENSIONS.contains(&&*extension))
    };
    let files =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|it| Source::file(it.path()));
    files.filter(may_be).map(|source| (source.clone(), real_path(&source))).collect()
}

/// The files that are named like the last segment of `iri`, as a last resort for that import.
///
/// A file is ruled out if it is evidently another ontology: some document imports it by the IRI
/// that it declares, or it declares an unrelated IRI and was not `given` by the user.
fn named_like<'a>(
    iri: &'a str,
    given: &'a [Source],
    beside: &'a [Source],
    documents: &'a [Document],
) -> impl Iterator<Item = &'a Source> {
    let fits = move |&(source, is_given): &(&Source, bool)| {
        let is_it = |document: Document| {
            let mut imports = documents.iter().flat_map(|known| &known.imports);
            let alike = document.names.is_empty()
                || document.names.iter().any(|name| has_name(source, name));
            (is_given || alike) && !imports.any(|import| document.declares(import))
        };
        has_name(source, iri) && Document::read(source, 0).map_or(true, is_it)
    };
    let files = given
        .iter()
        .map(|source| (source, true))
        .chain(beside.iter().map(|source| (source, false)));
    files.filter(fits).map(|(source, _)| source)
}
