//! Collects the canonical form of a graph.

use std::fmt::Write;

use horned_owl::model::{Build, Component, EquivalentClasses};

use crate::{
    keyword::Keyword::{self, *},
    term::Term::{self, W3c},
    text::Text,
};

/// The reader takes time quadratic in the length of a list, so it is spared those longer than this.
pub(super) const LONG_LIST: usize = 256;

pub(super) struct Output<'a> {
    pub build: &'a Build<Text>,
    /// The triples for horned-owl's reader, in N-Triples.
    pub triples: String,
    /// The axioms that bypass the reader.
    pub axioms: Vec<Component<Text>>,
    /// How many blank nodes have been made up.
    blanks: usize,
}

impl<'a> Output<'a> {
    pub fn new(build: &'a Build<Text>) -> Self {
        Self { build, triples: String::new(), axioms: Vec::new(), blanks: 0 }
    }

    pub fn triple(&mut self, subject: &Term, predicate: &Term, object: &Term) {
        writeln!(self.triples, "{subject} {predicate} {object} .")
            .expect("a string takes any text");
    }

    /// Writes `subject rdf:type class`.
    pub fn declare(&mut self, subject: &Term, class: Keyword) {
        self.triple(subject, &W3c(Type), &W3c(class));
    }

    pub fn fresh_blank(&mut self) -> Term {
        self.blanks += 1;
        Term::blank(format_args!("n{}", self.blanks))
    }

    /// Writes an RDF list and returns its first cell. The reader removes a list when it has read
    /// it, so two axioms can never share one.
    pub fn list(&mut self, members: &[Term]) -> Term {
        members.iter().rev().fold(W3c(Nil), |rest, member| {
            let cell = self.fresh_blank();
            self.triple(&cell, &W3c(First), member);
            self.triple(&cell, &W3c(Rest), &rest);
            cell
        })
    }

    /// States that two classes are equivalent. The reader is given a class expression as the
    /// subject, and an equivalence of two named classes is built here.
    pub fn equivalent_classes(&mut self, a: &Term, b: &Term) {
        if a.is_blank() {
            self.triple(a, &W3c(EquivalentClass), b);
        } else if b.is_blank() {
            self.triple(b, &W3c(EquivalentClass), a);
        } else {
            let classes = [b, a].map(|class| self.build.class(class.as_str()).into());
            self.axioms.push(EquivalentClasses(classes.into()).into());
        }
    }
}
