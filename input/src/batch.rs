//! Triples as text, many to one allocation.

use std::fmt::Write;

use oxrdf::{GraphNameRef, QuadRef, TermRef};

/// A triple whose terms are in canonical N-Triples syntax: equal terms have equal text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Triple<'a> {
    /// An IRI or a blank node.
    pub subject: &'a str,
    /// An IRI.
    pub predicate: &'a str,
    /// Any term.
    pub object: &'a str,
    /// The IRI or the blank node that names its graph, if one does.
    pub graph: Option<&'a str>,
}

impl<'a> Triple<'a> {
    /// The class that it says its subject is in, if it is such a triple and the class has an IRI.
    #[inline]
    pub fn class(self) -> Option<&'a str> {
        (self.predicate == crate::vocabulary::TYPE && self.object.starts_with('<'))
            .then_some(self.object)
    }

    /// Borrows three terms.
    pub fn of([subject, predicate, object]: &'a [String; 3]) -> Self {
        Self { subject, predicate, object, graph: None }
    }
}

impl<'a> FromIterator<Triple<'a>> for Batch {
    fn from_iter<I: IntoIterator<Item = Triple<'a>>>(triples: I) -> Self {
        let mut batch = Self::default();
        triples.into_iter().for_each(|triple| batch.push(triple));
        batch
    }
}

/// Consecutive triples of one file.
#[derive(Default)]
pub struct Batch {
    text: String,
    /// Where each term ends, and the name of the graph, which may be empty.
    ends: Vec<[usize; 4]>,
}

impl Batch {
    pub(crate) fn with_capacity(bytes: usize) -> Self {
        Self { text: String::with_capacity(bytes), ends: Vec::with_capacity(bytes / 128) }
    }

    /// Appends a triple.
    pub(crate) fn push(&mut self, triple: Triple<'_>) {
        let graph = triple.graph.unwrap_or_default();
        let ends = [triple.subject, triple.predicate, triple.object, graph].map(|term| {
            self.text.push_str(term);
            self.text.len()
        });
        self.ends.push(ends);
    }

    /// Appends a parsed triple. `blank_prefix` takes the place of `_:` in its blank nodes.
    pub(crate) fn push_parsed(&mut self, quad: QuadRef<'_>, blank_prefix: &str) {
        let graph = match quad.graph_name {
            GraphNameRef::NamedNode(iri) => Some(iri.into()),
            GraphNameRef::BlankNode(node) => Some(node.into()),
            GraphNameRef::DefaultGraph => None,
        };
        let terms =
            [Some(quad.subject.into()), Some(quad.predicate.into()), Some(quad.object), graph];
        let ends = terms.map(|term| {
            let written = match term {
                Some(TermRef::BlankNode(node)) => {
                    write!(self.text, "{blank_prefix}{}", node.as_str())
                }
                Some(term) => write!(self.text, "{term}"),
                None => Ok(()),
            };
            written.expect("a string takes any text");
            self.text.len()
        });
        self.ends.push(ends);
    }

    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len()
    }

    /// The triples, in the order of the file.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Triple<'_>> {
        let mut start = 0;
        self.ends.iter().map(move |&[subject, predicate, object, graph]| Triple {
            subject: &self.text[std::mem::replace(&mut start, graph)..subject],
            predicate: &self.text[subject..predicate],
            object: &self.text[predicate..object],
            graph: (graph > object).then(|| &self.text[object..graph]),
        })
    }
}
