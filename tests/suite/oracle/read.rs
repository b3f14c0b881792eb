//! Reads a real ontology in ELHI, and simple queries over it, straight from their triples.

use std::collections::HashMap;

use indexmap::IndexSet;
use owlplan_input::{Source, read_graph, vocabulary::local_name};

use super::{Atom, Axiom, Left, Query, Right, Role, Term};

pub struct Reader {
    triples: Vec<[String; 3]>,
    /// By subject, and by the local name of the predicate.
    values: HashMap<(String, String), String>,
    pub names: IndexSet<String>,
}

fn local(term: &str) -> &str {
    local_name(term.trim_end_matches('>'))
}

impl Reader {
    pub fn new(source: &Source) -> Self {
        let triples = read_graph(source).unwrap();
        let values = triples
            .iter()
            .map(|[subject, predicate, object]| {
                ((subject.clone(), local(predicate).to_owned()), object.clone())
            })
            .collect();
        Self { triples, values, names: IndexSet::new() }
    }

    fn value(&self, node: &str, predicate: &str) -> Option<String> {
        self.values
            .get(&(node.to_owned(), predicate.to_owned()))
            .filter(|_| node.starts_with("_:"))
            .cloned()
    }

    fn number(&mut self, name: &str) -> usize {
        self.names.insert_full(name.to_owned()).0
    }

    fn role(&mut self, node: &str) -> Role {
        let inverted = self.value(node, "inverseOf");
        (self.number(inverted.as_deref().unwrap_or(node)), inverted.is_some())
    }

    fn left(&mut self, node: &str) -> Left {
        if let Some(list) = self.value(node, "intersectionOf") {
            let cells = std::iter::successors(Some(list), |cell| self.value(cell, "rest"));
            let parts: Vec<_> = cells.filter_map(|cell| self.value(&cell, "first")).collect();
            return Left::And(parts.iter().map(|part| self.left(part)).collect());
        }
        match self.value(node, "onProperty") {
            Some(property) => Left::Some(
                self.role(&property),
                self.left(&self.value(node, "someValuesFrom").unwrap()).into(),
            ),
            None if node == owlplan_input::vocabulary::THING => Left::Thing,
            None => Left::Class(self.number(node)),
        }
    }

    pub fn axioms(&mut self) -> Vec<Axiom> {
        fn right(left: Left) -> Right {
            match left {
                Left::Class(class) => Right::Class(class),
                Left::And(parts) => Right::And(parts.into_iter().map(right).collect()),
                Left::Some(role, filler) => Right::AtLeast(1, role, right(*filler).into()),
                _ => Right::And(Vec::new()),
            }
        }
        let mut axioms = Vec::new();
        for [subject, predicate, object] in std::mem::take(&mut self.triples) {
            match local(&predicate) {
                "subClassOf" => {
                    axioms.push(Axiom::Sub(self.left(&subject), right(self.left(&object))))
                }
                "subPropertyOf" => {
                    axioms.push(Axiom::Chain(vec![self.role(&subject)], self.role(&object)))
                }
                "inverseOf" if !subject.starts_with("_:") => {
                    let (a, b) = (self.number(&subject), self.number(&object));
                    axioms.extend([
                        Axiom::Chain(vec![(a, true)], (b, false)),
                        Axiom::Chain(vec![(b, true)], (a, false)),
                    ]);
                }
                _ => {}
            }
        }
        axioms
    }

    /// `SELECT ?x0 WHERE { ?x0 a <A> . … }`, with full IRIs.
    pub fn query(&mut self, text: &str) -> Query {
        let number = |word: &str| word.trim_start_matches("?x").parse::<usize>().unwrap();
        let (head, body) = text.split_once('{').unwrap();
        let words: Vec<_> = body.split_whitespace().collect();
        let atom = |words: &[&str]| match words[1] {
            "a" => Atom::Class(Some(self.number(words[2])), Term::Variable(number(words[0]))),
            property => Atom::Property(
                self.number(property),
                Term::Variable(number(words[0])),
                Term::Variable(number(words[2])),
            ),
        };
        Query {
            selected: head
                .split_whitespace()
                .filter(|word| word.starts_with('?'))
                .map(number)
                .collect(),
            atoms: words.chunks_exact(4).map(atom).collect(),
        }
    }
}
