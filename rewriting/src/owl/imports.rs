//! Resolves `owl:imports` among local files. Nothing is fetched.

use std::{
    fs,
    path::{Path, PathBuf},
};

use horned_catalog::Catalog;
use owlplan_input::{Diagnostic, Source, vocabulary::local_name};

use super::{document::Document, text::PREFIXES};
use crate::Unused;

const CATALOG: &str = "catalog-v001.xml";
const EXTENSIONS: [&str; 11] =
    ["owl", "rdf", "rdfs", "xml", "ttl", "nt", "owx", "ofn", "omn", "obo", "jsonld"];
/// A larger file beside the ontology is taken for data, unless its name is that of the import.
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
    let mut next = 0;
    while let Some(document) = documents.get(next) {
        let folders: Vec<_> =
            [&document.source, root].iter().filter_map(|source| folder(source)).collect();
        for iri in document.imports.clone() {
            let built_in = PREFIXES.iter().any(|(_, namespace)| same(namespace, &iri));
            let given = extra.iter().any(|source| has_name(source, &iri));
            if built_in || given || documents.iter().any(|document| document.is(&iri)) {
                continue;
            }
            match find(&iri, &folders, &documents[next].source)? {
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
    fn is(&self, iri: &str) -> bool {
        self.names.iter().any(|name| same(name, iri))
    }
}

fn same(a: &str, b: &str) -> bool {
    a.trim_end_matches(['#', '/']) == b.trim_end_matches(['#', '/'])
}

fn real(source: &Source) -> Option<PathBuf> {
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

fn add(source: &Source, documents: &mut Vec<Document>) -> Result<(), Diagnostic> {
    if real(source).is_none_or(|path| {
        documents.iter().all(|known| real(&known.source).as_ref() != Some(&path))
    }) {
        documents.push(Document::read(source, documents.len())?);
    }
    Ok(())
}

fn has_name(source: &Source, iri: &str) -> bool {
    source.stem().eq_ignore_ascii_case(&Source::file(local_name(iri)).stem())
}

fn find(iri: &str, folders: &[PathBuf], importer: &Source) -> Result<Option<Source>, Diagnostic> {
    for folder in folders.iter().filter(|folder| folder.join(CATALOG).is_file()) {
        let source = Source::file(folder.join(CATALOG));
        let catalog =
            Catalog::from_str(&source.read()?, folder).map_err(|error| source.error(error))?;
        // An entry is a URI reference, so a space in it may be written as %20.
        let spellings = catalog
            .resolve(iri)
            .into_iter()
            .flat_map(|path| [PathBuf::from(path.to_string_lossy().replace("%20", " ")), path]);
        if let Some(path) = spellings.into_iter().find(|path| path.is_file()) {
            return Ok(Some(Source::file(path)));
        }
    }
    if let Some(source) = Source::from_file_iri(iri).filter(|source| source.size().is_some()) {
        return Ok(Some(source));
    }
    let mut paths: Vec<_> = folders
        .iter()
        .filter_map(|folder| fs::read_dir(folder).ok())
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    let mut beside: Vec<_> = paths.into_iter().map(Source::file).collect();
    beside.retain(|source| {
        source.size().is_some()
            && real(source) != real(importer)
            && source.extension().is_none_or(|extension| EXTENSIONS.contains(&&*extension))
    });
    let declares = |source: &&Source| {
        let mentions = || {
            source
                .open()
                .is_ok_and(|stream| String::from_utf8_lossy(&stream.head).contains(local_name(iri)))
        };
        source.size() < Some(MAX_PROBED)
            && mentions()
            && Document::read(source, 0).is_ok_and(|document| document.is(iri))
    };
    // A file of the right name that calls itself something else entirely is another ontology.
    let fits = |source: &&Source| {
        let alike = |name: &String| has_name(source, name);
        has_name(source, iri)
            && Document::read(source, 0).map_or(true, |document| {
                document.names.is_empty() || document.names.iter().any(alike)
            })
    };
    Ok(beside.iter().find(declares).or_else(|| beside.iter().find(fits)).cloned())
}
