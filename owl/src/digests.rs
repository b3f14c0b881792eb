//! What an ontology was read from, so that data which repeats or imports it is known to add nothing.

use std::{collections::BTreeSet, hash::Hash, io};

use horned_owl::model::Component;
use owlplan_input::Source;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::{
    Text,
    imports::{bare, is_built_in, stands_for},
    load,
};

/// The documents of an ontology and their axioms. It holds hashes, and no path.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Digests {
    /// The IRIs that its documents declare or import, and those of the imports that are ignored.
    names: BTreeSet<String>,
    /// The size and the hash of each file.
    files: BTreeSet<(u64, u64)>,
    axioms: BTreeSet<u64>,
}

impl Digests {
    pub(crate) fn add_document<'n>(
        &mut self,
        source: &Source,
        names: impl Iterator<Item = &'n String>,
    ) {
        self.add_names(names);
        self.files.extend(digest(source));
    }

    pub(crate) fn add_names<'n>(&mut self, names: impl Iterator<Item = &'n String>) {
        self.names
            .extend(names.filter(|name| !name.starts_with("file:")).map(|it| bare(it).to_owned()));
    }

    pub(crate) fn add_axioms<'c>(
        &mut self,
        components: impl IntoIterator<Item = &'c Component<Text>>,
    ) {
        self.axioms.extend(components.into_iter().filter_map(hash));
    }

    /// Whether one of its documents has this IRI, or that is ignored.
    pub fn has_name(&self, iri: &str) -> bool {
        self.names.iter().any(|name| stands_for(name, iri)) || is_built_in(iri)
    }

    /// Whether one of its documents has the bytes of this file.
    pub fn has_file(&self, source: &Source) -> bool {
        let may_be = source.size().is_some_and(|size| self.files.iter().any(|it| it.0 == size));
        may_be && digest(source).is_some_and(|it| self.files.contains(&it))
    }

    /// Whether it has all the axioms of a document with no imports.
    pub fn has_axioms_of(&self, source: &Source) -> bool {
        load(source, &[]).is_ok_and(|loaded| {
            loaded.unused.is_empty()
                && loaded.components.iter().filter_map(hash).all(|it| self.axioms.contains(&it))
        })
    }
}

fn digest(source: &Source) -> Option<(u64, u64)> {
    let (mut reader, mut hasher, mut size) =
        (io::BufReader::new(source.open_raw().ok()?), Xxh3::new(), 0);
    loop {
        let bytes = io::BufRead::fill_buf(&mut reader).ok()?;
        let length = bytes.len();
        if length == 0 {
            return Some((size, hasher.digest()));
        }
        hasher.update(bytes);
        size += length as u64;
        io::BufRead::consume(&mut reader, length);
    }
}

/// A declaration or an annotation has none.
fn hash(component: &Component<Text>) -> Option<u64> {
    use Component::*;
    let says_nothing = match component {
        EquivalentObjectProperties(it) => it.0.len() < 2,
        DeclareClass(_)
        | DeclareObjectProperty(_)
        | DeclareDataProperty(_)
        | DeclareDatatype(_) => true,
        DeclareNamedIndividual(_) | DeclareAnnotationProperty(_) | AnnotationAssertion(_) => true,
        OntologyID(_) | DocIRI(_) | Import(_) | OntologyAnnotation(_) => true,
        _ => false,
    };
    let mut hasher = Xxh3::new();
    component.hash(&mut hasher);
    (!says_nothing).then(|| hasher.digest())
}
