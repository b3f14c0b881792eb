//! Resolves `owl:imports` among local files. Nothing is fetched.

use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
};

use horned_catalog::Catalog;
use itertools::Itertools;
use owlplan_input::{Diagnostic, Source, Stream, vocabulary::local_name};
use percent_encoding::percent_decode_str;

use super::{document::Document, text::PREFIXES};
use crate::Unused;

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
    let mut documents = Vec::new();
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
            let beside = candidates_in(&folders, &documents[next].source);
            let found = match listed_in_catalog(&iri, &folders)?
                .or_else(|| declaring(&iri, &beside))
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
                    format!("Import: {iri}"),
                    format!("the import was not found: put it beside the ontology, list it in {CATALOG}, or pass it with --import"),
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
    let beside = candidates_in(&folders, &Source::text("", ""));
    let by_name = || named_like(iri, &[], &beside, &[]).next().cloned();
    Ok(listed_in_catalog(iri, &folders)?.or_else(|| declaring(iri, &beside)).or_else(by_name))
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

/// Reads `source` into `documents`, unless that file is there already.
fn add(source: &Source, documents: &mut Vec<Document>) -> Result<(), Diagnostic> {
    if real_path(source).is_none_or(|path| {
        documents.iter().all(|known| real_path(&known.source).as_ref() != Some(&path))
    }) {
        documents.push(Document::read(source, documents.len())?);
    }
    Ok(())
}

/// Whether the file is named like the last segment of `iri`, apart from case and extensions.
fn has_name(source: &Source, iri: &str) -> bool {
    source.stem().eq_ignore_ascii_case(&Source::file(local_name(iri)).stem())
}

/// The file that a catalog lists for an IRI, or that a `file:` IRI names.
fn listed_in_catalog(iri: &str, folders: &[PathBuf]) -> Result<Option<Source>, Diagnostic> {
    for folder in folders.iter().filter(|folder| folder.join(CATALOG).is_file()) {
        let source = Source::file(folder.join(CATALOG));
        let catalog =
            Catalog::from_str(&source.read()?, folder).map_err(|error| source.error(error))?;
        // An entry is a URI reference, though not every tool escapes it.
        let decoded = |path: &Path| {
            PathBuf::from(&*percent_decode_str(&path.to_string_lossy()).decode_utf8_lossy())
        };
        let mut spellings =
            catalog.resolve(iri).into_iter().flat_map(|path| [decoded(&path), path]);
        if let Some(path) = spellings.find(|path| path.is_file()) {
            return Ok(Some(Source::file(path)));
        }
    }
    Ok(Source::from_file_iri(iri).filter(|source| source.size().is_some()))
}

/// The files in `folders`, other than the importer, whose extension could be an ontology's.
fn candidates_in(folders: &[PathBuf], importer: &Source) -> Vec<Source> {
    let entries = folders.iter().filter_map(|folder| fs::read_dir(folder).ok()).flatten().flatten();
    let may_be = |source: &Source| {
        source.size().is_some()
            && real_path(source) != real_path(importer)
            && source.extension().is_none_or(|extension| EXTENSIONS.contains(&&*extension))
    };
    entries.map(|entry| entry.path()).sorted().map(Source::file).filter(may_be).collect()
}

/// The first of `files` that declares `iri` as its ontology IRI or version IRI.
fn declaring(iri: &str, files: &[Source]) -> Option<Source> {
    let declares = |source: &&Source| {
        let mentions =
            |stream: Stream| String::from_utf8_lossy(&stream.head).contains(local_name(iri));
        source.size() < Some(MAX_PROBED)
            && source.open().is_ok_and(mentions)
            && Document::read(source, 0).is_ok_and(|document| document.declares(iri))
    };
    files.iter().find(declares).cloned()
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
