//! An RDF graph in memory. The W3C's terms are written `owl:Class`, and all others as in N-Triples.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};
use owlplan_input::{Diagnostic, MAX_DEPTH, Scan, Source, Syntax, Triple, vocabulary::iri_of};

use super::text::PREFIXES;
use crate::Unused;

/// The most nodes in one class expression, with shared parts counted each time.
const MAX_EXPRESSION: usize = 1_000_000;

/// The properties that lead from a class expression to its parts.
const NESTING: [&str; 6] = [
    "owl:someValuesFrom",
    "owl:allValuesFrom",
    "owl:onClass",
    "owl:onDataRange",
    "owl:complementOf",
    "owl:inverseOf",
];
const NESTING_LISTS: [&str; 2] = ["owl:intersectionOf", "owl:unionOf"];

pub(super) struct Graph {
    pub source: Source,
    /// Each subject's predicates and objects, in the order of the file.
    pub nodes: IndexMap<String, IndexSet<(String, String)>>,
}

pub(super) fn is_blank(term: &str) -> bool {
    term.starts_with("_:")
}

pub(super) fn shorten(term: &str) -> String {
    let short = |iri: &str| {
        PREFIXES.iter().find_map(|(prefix, namespace)| {
            Some(format!("{prefix}{}", iri.strip_prefix(namespace)?))
        })
    };
    iri_of(term).and_then(short).unwrap_or_else(|| term.to_owned())
}

pub(super) fn lengthen(term: &str) -> String {
    let long = PREFIXES.iter().find_map(|(prefix, namespace)| {
        Some(format!("<{namespace}{}>", term.strip_prefix(prefix)?))
    });
    long.unwrap_or_else(|| term.to_owned())
}

/// The IRI of a term, or its text if it has none.
pub(super) fn iri(term: &str) -> String {
    let term = lengthen(term);
    iri_of(&term).unwrap_or(&term).to_owned()
}

impl Graph {
    /// A statement of RDF/XML or JSON-LD with a malformed term is left out, and added to `unused`.
    /// Editors let those through, mostly as annotations.
    pub fn read(
        source: &Source,
        syntax: Syntax,
        number: usize,
        unused: &mut Vec<Unused>,
    ) -> Result<Self, Diagnostic> {
        let mut graph = Self { source: source.clone(), nodes: IndexMap::new() };
        // Parsers label anonymous nodes at random.
        let mut blanks = IndexSet::new();
        let scan = Scan {
            skip_invalid: matches!(syntax, Syntax::RdfXml | Syntax::JsonLd),
            ..Scan::default()
        };
        let scanned = scan.for_each(
            std::slice::from_ref(source),
            |Triple { subject, predicate, object }| {
                let [subject, predicate, object] =
                    [subject, predicate, object].map(|term| match is_blank(term) {
                        true => format!("_:o{number}_{}", blanks.insert_full(term.to_owned()).0),
                        false => shorten(term),
                    });
                graph.nodes.entry(subject).or_default().insert((predicate, object));
            },
        )?;
        unused.extend(scanned.first_skipped.map(|first| {
            Unused::incomplete(
                first,
                format!("the statements with such a term are left out, {} in all", scanned.skipped),
            )
        }));
        // An annotated axiom is stated twice. Its annotations mean nothing here.
        let annotated =
            graph.nodes.keys().filter(|node| graph.is_a(node, "owl:Axiom")).filter_map(|node| {
                let [source, property, target] = ["Source", "Property", "Target"]
                    .map(|part| graph.value(node, &format!("owl:annotated{part}")));
                Some([source?, property?, target?].map(str::to_owned))
            });
        for [subject, predicate, object] in annotated.collect::<Vec<_>>() {
            graph.nodes.entry(subject).or_default().insert((predicate, object));
        }
        graph.nodes.retain(|_, about| {
            about.iter().all(|(predicate, _)| predicate != "owl:annotatedSource")
        });
        let mut sizes = HashMap::new();
        graph.nodes.keys().try_for_each(|node| graph.measure(node, 0, &mut sizes).map(drop))?;
        Ok(graph)
    }

    pub fn triples(&self) -> impl Iterator<Item = [&str; 3]> {
        self.nodes.iter().flat_map(|(subject, about)| {
            about.iter().map(move |(predicate, object)| [&**subject, predicate, object])
        })
    }

    pub fn about(&self, node: &str) -> impl Iterator<Item = (&str, &str)> + use<'_> {
        self.nodes
            .get(node)
            .into_iter()
            .flatten()
            .map(|(predicate, object)| (&**predicate, &**object))
    }

    pub fn value(&self, node: &str, predicate: &str) -> Option<&str> {
        self.about(node).find(|(other, _)| *other == predicate).map(|(_, object)| object)
    }

    pub fn is_a(&self, node: &str, class: &str) -> bool {
        self.about(node).any(|pair| pair == ("rdf:type", class))
    }

    /// Its names and its imports.
    pub fn header(&self) -> (Vec<String>, Vec<String>) {
        let names = self.triples().filter_map(|triple| match triple {
            [name, "rdf:type", "owl:Ontology"] | [_, "owl:versionIRI", name] => Some(iri(name)),
            _ => None,
        });
        let imports = self.triples().filter(|[_, predicate, _]| *predicate == "owl:imports");
        (names.collect(), imports.map(|[.., import]| iri(import)).collect())
    }

    /// The members of the list that is a value of `owner`.
    pub fn list<'a>(&'a self, owner: &str, mut cell: &'a str) -> Result<Vec<&'a str>, Diagnostic> {
        let (mut members, mut seen) = (Vec::new(), HashSet::new());
        while cell != "rdf:nil" {
            let count =
                |wanted| self.about(cell).filter(|(predicate, _)| *predicate == wanted).count();
            let fault = match (self.value(cell, "rdf:first"), self.value(cell, "rdf:rest")) {
                _ if !seen.insert(cell) => "is cyclic",
                (Some(first), Some(rest)) if count("rdf:first") + count("rdf:rest") == 2 => {
                    members.push(first);
                    cell = rest;
                    continue;
                }
                _ => "has a cell without exactly one rdf:first and one rdf:rest",
            };
            let start = members
                .first()
                .map(|first| format!(", which starts with {first},"))
                .unwrap_or_default();
            return Err(self
                .source
                .error(format!("the RDF list of {}{start} {fault}", self.describe(owner))));
        }
        Ok(members)
    }

    /// The triples of the list at `cell`, and of the lists in it. Any other node has none.
    pub fn cells<'a>(&'a self, cell: &'a str, seen: &mut HashSet<&'a str>) -> Vec<[&'a str; 3]> {
        let (mut triples, mut pending) = (Vec::new(), vec![cell]);
        while let Some(cell) = pending.pop() {
            let links = self
                .about(cell)
                .filter(|(predicate, _)| matches!(*predicate, "rdf:first" | "rdf:rest"));
            if self.nodes.contains_key(cell) && seen.insert(cell) {
                for (predicate, object) in links {
                    triples.push([cell, predicate, object]);
                    pending.push(object);
                }
            }
        }
        triples
    }

    /// A node, or for a blank one the named node that it hangs on.
    fn describe(&self, node: &str) -> String {
        let users: HashMap<_, _> =
            self.triples().map(|[subject, _, object]| (object, subject)).collect();
        let above = std::iter::successors(Some(node), |node| users.get(node).copied());
        above
            .take(self.nodes.len())
            .find(|node| !is_blank(node))
            .unwrap_or("an anonymous class")
            .to_owned()
    }

    /// The height and size of an expression, within the limits. A cycle exceeds the one on depth.
    fn measure<'a>(
        &'a self,
        node: &'a str,
        depth: usize,
        known: &mut HashMap<&'a str, (usize, usize)>,
    ) -> Result<(usize, usize), Diagnostic> {
        let (mut height, mut size) = known.get(node).copied().unwrap_or((0, 1));
        if !known.contains_key(node) && depth <= MAX_DEPTH {
            for (predicate, object) in self.about(node) {
                let parts = match predicate {
                    _ if NESTING_LISTS.contains(&predicate) => self.list(node, object)?,
                    _ if NESTING.contains(&predicate) => vec![object],
                    _ => continue,
                };
                for part in parts.into_iter().filter(|part| is_blank(part)) {
                    let (below, more) = self.measure(part, depth + 1, known)?;
                    (height, size) = (height.max(below + 1), size + more);
                }
            }
            known.insert(node, (height, size));
        }
        let fault = match () {
            () if depth + height > MAX_DEPTH => {
                format!("contains itself, or nests deeper than the limit of {MAX_DEPTH}")
            }
            () if size > MAX_EXPRESSION => {
                format!("has more parts than the limit of {MAX_EXPRESSION}")
            }
            () => return Ok((height, size)),
        };
        Err(self.source.error(format!("a class expression of {} {fault}", self.describe(node))))
    }
}
