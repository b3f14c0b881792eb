//! An ontology's RDF graph in memory, with the look-ups that reading OWL from it needs.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use owlplan_input::{Diagnostic, Scan, Source, intended, vocabulary::is_structural};
use rustc_hash::FxBuildHasher;

use super::{
    keyword::Keyword::{self, *},
    term::Term::{self, W3c},
    text::abbreviate,
};
use crate::Unused;

pub(super) struct Graph {
    pub source: Source,
    /// Each subject's predicates and objects, in the order of the file.
    nodes: IndexMap<Term, IndexSet<(Term, Term), FxBuildHasher>, FxBuildHasher>,
    /// The triples that annotate its axioms, which it has no other way.
    pub annotations: Vec<[Term; 3]>,
}

impl Graph {
    /// Reads the graph. Its blank nodes are labelled with the number of the `document`.
    ///
    /// A statement with a malformed term is left out, and added to `unused`.
    /// Ontology editors let those through, mostly as annotations.
    pub fn read(
        source: &Source,
        document: usize,
        unused: &mut Vec<Unused>,
    ) -> Result<Self, Diagnostic> {
        let mut graph = Self::as_stated(source, document, unused)?;
        graph.unwrap_annotated_axioms();
        unused.extend(graph.misspellings());
        Ok(graph)
    }

    /// The same with the annotations of its axioms.
    pub fn as_stated(
        source: &Source,
        document: usize,
        unused: &mut Vec<Unused>,
    ) -> Result<Self, Diagnostic> {
        let mut graph =
            Self { source: source.clone(), nodes: IndexMap::default(), annotations: Vec::new() };
        // Parsers label anonymous nodes at random, so they are numbered in order of appearance.
        let mut labels = IndexSet::<_, FxBuildHasher>::default();
        let mut term = |text: &str| match Term::parse(text) {
            Term::Blank(label) => {
                Term::blank(format_args!("o{document}_{}", labels.insert_full(label).0))
            }
            other => other,
        };
        let scan = Scan { skip_malformed_terms: true, ..Scan::default() };
        let scanned = scan.for_each(std::slice::from_ref(source), |triple| {
            graph.insert([triple.subject, triple.predicate, triple.object].map(&mut term));
        })?;
        unused.extend(scanned.first_skipped.map(|first| {
            Unused::incomplete(
                first,
                format!("the statements with such a term are left out, {} in all", scanned.skipped),
            )
        }));
        Ok(graph)
    }

    /// For each near miss of a standard term, the first triple with it. The value of an annotation may
    /// be any IRI.
    fn misspellings(&self) -> impl Iterator<Item = Unused> {
        let terms = self.triples().flat_map(|triple @ [_, predicate, object]| {
            let is_logical = is_structural(predicate.as_str()) || matches!(predicate, W3c(First));
            [Some((predicate, triple)), is_logical.then_some((object, triple))]
                .into_iter()
                .flatten()
        });
        let iris =
            terms.filter(|(term, _)| matches!(term, Term::Iri(_))).unique_by(|(term, _)| *term);
        iris.filter_map(|(term, triple)| {
            let statement = abbreviate(&triple.map(Term::prefixed).join(" "));
            Some(Unused::misspelt(statement, term.as_str(), &intended(term.as_str())?))
        })
    }

    fn insert(&mut self, [subject, predicate, object]: [Term; 3]) {
        self.nodes.entry(subject).or_default().insert((predicate, object));
    }

    /// Replaces each `owl:Axiom` node by the triple that it annotates, without the annotations.
    fn unwrap_annotated_axioms(&mut self) {
        let axioms = self.subjects().filter(|node| self.is_a(node, Axiom));
        let triples = axioms.filter_map(|node| {
            let part = |keyword| self.value(node, keyword).cloned();
            Some([part(AnnotatedSource)?, part(AnnotatedProperty)?, part(AnnotatedTarget)?])
        });
        for triple in triples.collect::<Vec<_>>() {
            self.insert(triple);
        }
        self.nodes.retain(|node, about| {
            let annotates = about.iter().any(|(predicate, _)| *predicate == W3c(AnnotatedSource));
            let own = about.iter().filter(|_| annotates).cloned();
            self.annotations
                .extend(own.map(|(predicate, object)| [node.clone(), predicate, object]));
            !annotates
        });
    }

    pub fn subjects(&self) -> impl Iterator<Item = &Term> {
        self.nodes.keys()
    }

    pub fn triples(&self) -> impl Iterator<Item = [&Term; 3]> {
        self.nodes.iter().flat_map(|(subject, about)| {
            about.iter().map(move |(predicate, object)| [subject, predicate, object])
        })
    }

    /// The predicate and object of each triple whose subject is `node`.
    pub fn about(&self, node: &Term) -> impl Iterator<Item = (&Term, &Term)> + use<'_> {
        self.nodes.get(node).into_iter().flatten().map(|(predicate, object)| (predicate, object))
    }

    /// The objects of the triples with this subject and predicate.
    pub fn values(&self, node: &Term, predicate: Keyword) -> impl Iterator<Item = &Term> + use<'_> {
        self.about(node).filter(move |(other, _)| **other == W3c(predicate)).map(|(_, value)| value)
    }

    /// The first of [`Self::values`].
    pub fn value(&self, node: &Term, predicate: Keyword) -> Option<&Term> {
        self.values(node, predicate).next()
    }

    pub fn is_a(&self, node: &Term, class: Keyword) -> bool {
        self.values(node, Type).any(|other| *other == W3c(class))
    }

    /// The ontology IRIs and version IRIs that the graph declares.
    pub fn ontology_names(&self) -> Vec<String> {
        let names = self.triples().filter_map(|triple| match triple {
            [name, W3c(Type), W3c(Ontology)] | [_, W3c(VersionIri), name] => Some(name),
            _ => None,
        });
        names.map(|name| name.as_str().to_owned()).collect()
    }

    /// The IRIs of the ontologies that it imports.
    pub fn imports(&self) -> Vec<String> {
        let imports = self.triples().filter(|[_, predicate, _]| **predicate == W3c(Imports));
        imports.map(|[.., import]| import.as_str().to_owned()).collect()
    }

    /// The members of the RDF list that starts at `cell`. An error names `owner`, whose value it is.
    pub fn list<'a>(
        &'a self,
        owner: &Term,
        mut cell: &'a Term,
    ) -> Result<Vec<&'a Term>, Diagnostic> {
        let mut members = Vec::new();
        let mut seen = HashSet::new();
        while *cell != W3c(Nil) {
            let links = self.values(cell, First).chain(self.values(cell, Rest)).count();
            let fault = match (self.value(cell, First), self.value(cell, Rest)) {
                _ if !seen.insert(cell) => "is cyclic",
                (Some(first), Some(rest)) if links == 2 => {
                    members.push(first);
                    cell = rest;
                    continue;
                }
                _ => "has a cell without exactly one rdf:first and one rdf:rest",
            };
            let start = members
                .first()
                .map(|first| format!(", which starts with {},", first.prefixed()))
                .unwrap_or_default();
            return Err(self
                .source
                .error(format!("the RDF list of {}{start} {fault}", self.describe(owner))));
        }
        Ok(members)
    }

    /// The `rdf:first` and `rdf:rest` triples of the list that starts at `cell` and of the lists
    /// nested in it, apart from the cells in `seen`. There are none if `cell` is not a list.
    pub fn list_triples<'a>(
        &'a self,
        cell: &'a Term,
        seen: &mut HashSet<&'a Term>,
    ) -> Vec<[&'a Term; 3]> {
        let mut triples = Vec::new();
        let mut pending = vec![cell];
        while let Some(cell) = pending.pop() {
            if self.nodes.contains_key(cell) && seen.insert(cell) {
                for (predicate, object) in self.about(cell) {
                    if matches!(predicate, W3c(First | Rest)) {
                        triples.push([cell, predicate, object]);
                        pending.push(object);
                    }
                }
            }
        }
        triples
    }

    /// Names a node in a message. A blank node goes by the nearest named node that leads to it.
    pub fn describe(&self, node: &Term) -> String {
        let parents: HashMap<_, _> =
            self.triples().map(|[subject, _, object]| (object, subject)).collect();
        std::iter::successors(Some(node), |node| parents.get(node).copied())
            .take(self.nodes.len())
            .find(|node| !node.is_blank())
            .map_or_else(|| "an anonymous class".to_owned(), Term::prefixed)
    }
}
