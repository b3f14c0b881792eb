//! A change to the triples of a store, as the text that its log holds.
//!
//! ```text
//! + GRAPH PREDICATE SUBJECT OBJECT     inserts a triple
//! - GRAPH PREDICATE SUBJECT OBJECT     deletes one
//! 0 GRAPH                              deletes all the triples of a graph
//! > GRAPH GRAPH                        inserts those of the first into the second
//! ```
//!
//! Terms are in N-Triples syntax. `.` is the unnamed graph, `?` each named one, and `*` each of all.

use std::fmt::Write;

use itertools::Itertools;
use owlplan_input::Triple;

/// One or several graphs of a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Graph<'a> {
    /// That of the triples with no graph name.
    Unnamed,
    /// The one with this name, in N-Triples syntax.
    Named(&'a str),
    /// All but the unnamed one.
    EachNamed,
    /// All of them.
    Each,
}

impl<'a> Graph<'a> {
    /// The one with this name, or else the unnamed one.
    pub fn of(name: Option<&'a str>) -> Self {
        name.map_or(Self::Unnamed, Self::Named)
    }

    fn text(self) -> &'a str {
        match self {
            Self::Unnamed => ".",
            Self::Named(name) => name,
            Self::EachNamed => "?",
            Self::Each => "*",
        }
    }

    fn parse(text: &'a str) -> Self {
        let others = [Self::Unnamed, Self::EachNamed, Self::Each];
        others.into_iter().find(|it| it.text() == text).unwrap_or(Self::Named(text))
    }
}

/// Steps that a store takes one after the other, and as a whole.
#[derive(Clone, Debug, Default)]
pub struct Change(pub(crate) String);

/// A line of a [`Change`].
pub(crate) enum Step<'c> {
    /// The terms are the predicate, the subject and the object.
    Edit {
        inserts: bool,
        graph: Graph<'c>,
        terms: [&'c str; 3],
    },
    Clear(Graph<'c>),
    Copy(Graph<'c>, Graph<'c>),
}

impl Change {
    /// Inserts a triple into its graph.
    pub fn insert(&mut self, triple: Triple<'_>) {
        self.edit('+', Graph::of(triple.graph), triple);
    }

    /// Deletes a triple from its graph. If it names none, that is the unnamed one, or else `everywhere`.
    pub fn delete(&mut self, triple: Triple<'_>, everywhere: bool) {
        let is_each = everywhere && triple.graph.is_none();
        self.edit('-', if is_each { Graph::Each } else { Graph::of(triple.graph) }, triple);
    }

    fn edit(&mut self, sign: char, graph: Graph<'_>, triple: Triple<'_>) {
        let Triple { subject, predicate, object, .. } = triple;
        self.line(format_args!("{sign} {} {predicate} {subject} {object}", graph.text()));
    }

    /// Deletes all the triples of some graphs.
    pub fn clear(&mut self, graph: Graph<'_>) {
        self.line(format_args!("0 {}", graph.text()));
    }

    /// Inserts the triples of one graph into another. One with no name is the unnamed graph.
    pub fn copy(&mut self, from: Option<&str>, to: Option<&str>) {
        self.line(format_args!("> {} {}", Graph::of(from).text(), Graph::of(to).text()));
    }

    fn line(&mut self, line: std::fmt::Arguments<'_>) {
        writeln!(self.0, "{line}").expect("a string takes any text");
    }

    /// Its steps, and then those of `next`.
    pub fn and(self, next: Self) -> Self {
        if self.is_empty() { next } else { Self(self.0 + &next.0) }
    }

    /// Whether it has no step.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        self.0.split_terminator('\n').map(|line| {
            let mut words = line.splitn(5, ' ');
            let (sign, graph) = words.next_tuple().expect("a step has a sign and a graph");
            match (sign, Graph::parse(graph), words.next()) {
                (_, graph, None) => Step::Clear(graph),
                (">", from, Some(to)) => Step::Copy(from, Graph::parse(to)),
                (_, graph, Some(predicate)) => {
                    let (subject, object) = words.next_tuple().expect("a triple has three terms");
                    Step::Edit { inserts: sign == "+", graph, terms: [predicate, subject, object] }
                }
            }
        })
    }
}
