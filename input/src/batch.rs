//! Triples as text, many to one allocation.

use std::fmt::Write;

use oxrdf::{TermRef, TripleRef};

/// A triple whose terms are in canonical N-Triples syntax: equal terms have equal text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Triple<'a> {
    /// An IRI or a blank node.
    pub subject: &'a str,
    /// An IRI.
    pub predicate: &'a str,
    /// Any term.
    pub object: &'a str,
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
        Self { subject, predicate, object }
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
    /// Where each term ends.
    ends: Vec<[usize; 3]>,
}

impl Batch {
    pub(crate) fn with_capacity(bytes: usize) -> Self {
        Self { text: String::with_capacity(bytes), ends: Vec::with_capacity(bytes / 128) }
    }

    /// Appends a triple.
    pub(crate) fn push(&mut self, triple: Triple<'_>) {
        let ends = [triple.subject, triple.predicate, triple.object].map(|term| {
            self.text.push_str(term);
            self.text.len()
        });
        self.ends.push(ends);
    }

    /// Appends a parsed triple. `blank_prefix` takes the place of `_:` in its blank nodes.
    pub(crate) fn push_parsed(&mut self, triple: TripleRef<'_>, blank_prefix: &str) {
        let ends = [triple.subject.into(), triple.predicate.into(), triple.object].map(|term| {
            let written = match term {
                TermRef::BlankNode(node) => write!(self.text, "{blank_prefix}{}", node.as_str()),
                term => write!(self.text, "{term}"),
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
        self.ends.iter().map(move |&[subject, predicate, object]| Triple {
            subject: &self.text[std::mem::replace(&mut start, object)..subject],
            predicate: &self.text[subject..predicate],
            object: &self.text[predicate..object],
        })
    }
}
