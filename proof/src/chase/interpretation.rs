//! The facts of a chase as an interpretation, in which each implied value is a real one.

use std::sync::Arc;

use itertools::Itertools;
use owlplan_rewriting::logic::Class;
use owlplan_values::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Chase, Element, Kind, Predicate, Symbol};
use crate::model::{Interpretation, Node};

/// The values in some ranges, and how many of them have been given out.
type Supply = (Vec<Arc<Value>>, usize);

impl Chase<'_> {
    /// The elements that are terms of the data, the axioms or the questions, by those that stand for them.
    pub fn names(&self) -> FxHashMap<Element, Vec<Element>> {
        let mentioned = self
            .facts
            .of(Symbol::MENTIONED)
            .iter()
            .map(|&it| self.fact(self.facts.get(it).1).terms[0]);
        let mut names = FxHashMap::<_, Vec<_>>::default();
        mentioned.unique().for_each(|it| names.entry(self.elements.root(it)).or_default().push(it));
        names
    }

    /// The interpretation, with the [names](Self::names) of each node.
    pub fn interpretation(&self) -> (Interpretation, Vec<Vec<Element>>) {
        let (mut parts, mut names) = (Interpretation::default(), Vec::new());
        let mut nodes = vec![Node::MAX; self.elements.len() as usize];
        for (root, members) in self.names().into_iter().sorted_unstable() {
            nodes[root as usize] = names.len() as Node;
            for &member in &members {
                match &self.elements[member] {
                    Kind::Literal(_, Some(value)) => {
                        parts.values.insert(value.clone(), names.len() as Node)
                    }
                    Kind::Literal(text, None) | Kind::Individual { text, .. } => {
                        parts.terms.insert(text.clone(), names.len() as Node)
                    }
                    _ => None,
                };
            }
            names.push(members);
        }
        parts.named = (0..names.len() as Node).collect();

        let (mut size, mut supplies, mut taken) =
            (names.len() as Node, FxHashMap::default(), FxHashSet::default());
        let mut node = |element: Element, values: &mut FxHashMap<Arc<Value>, Node>| {
            if nodes[element as usize] == Node::MAX {
                let value = self.value_for(element, values, &mut supplies, &mut taken);
                nodes[element as usize] =
                    value.map_or(size, |it| *values.entry(it).or_insert(size));
                size += Node::from(nodes[element as usize] == size);
            }
            nodes[element as usize]
        };
        for (symbol, predicate) in self.facts.predicates() {
            let facts = self
                .facts
                .of(symbol)
                .iter()
                .map(|&it| self.facts.get(it).0)
                .filter(|&it| self.current(it) == it);
            let rows = facts.map(|it| it.terms.map(|it| node(it, &mut parts.values)));
            match predicate {
                Predicate::Class(Class::Thing) => parts.individuals.extend(rows.map(|it| it[0])),
                Predicate::Class(Class::Named(iri)) => {
                    drop(parts.classes.insert(*iri, rows.map(|it| it[0]).collect()))
                }
                Predicate::Edge(iri) => drop(parts.edges.insert(*iri, rows.collect())),
                _ => {}
            }
        }
        parts.size = size as usize;
        (parts, names)
    }

    /// A value for an element, if it is an implied one: one that nothing else has, or at least none that its
    /// parent has `taken`.
    fn value_for(
        &self,
        element: Element,
        used: &FxHashMap<Arc<Value>, Node>,
        supplies: &mut FxHashMap<Vec<Symbol>, Supply>,
        taken: &mut FxHashSet<(Option<Element>, Arc<Value>)>,
    ) -> Option<Arc<Value>> {
        let Kind::Implied(witness) = self.elements[element] else { return None };
        witness.is_value.then_some(())?;
        let ranges = self
            .ranges(element)
            .into_iter()
            .map(|it| it.0)
            .sorted_by_key(|it| it.number())
            .collect();
        let (values, given) =
            supplies.entry(ranges).or_insert_with_key(|ranges| (self.cells.values_in(ranges), 0));
        *given += values[*given..].iter().take_while(|it| used.contains_key(*it)).count();
        let parent = witness.parent().map(|it| self.elements.root(it));
        let value = values
            .get(*given)
            .or_else(|| values.iter().find(|&it| !taken.contains(&(parent, it.clone()))))?;
        taken.insert((parent, value.clone()));
        Some(value.clone())
    }
}
