//! A finite interpretation, and what holds in it. It reads the [sentences](Sentence) of the axioms by OWL's
//! semantics, and shares no code with the clauses, the chase or the encoding that proposed it.

mod matching;
mod sentences;

use std::{cell::Cell, sync::Arc};

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use owlplan_datalog::Name;
use owlplan_rewriting::logic::{ClassExpression, Expression, Leaf, Property, Sentence};
use owlplan_values::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Meaning;

/// A member of the domain: an individual or a value.
pub(crate) type Node = u32;

/// What the classes, the properties and the terms stand for.
#[derive(Default)]
pub(crate) struct Interpretation {
    pub size: usize,
    pub individuals: Vec<Node>,
    pub values: FxHashMap<Arc<Value>, Node>,
    /// By their N-Triples syntax, the terms but for the literals that have a value.
    pub terms: FxHashMap<Arc<str>, Node>,
    /// The nodes that are not merely implied.
    pub named: Vec<Node>,
    pub classes: FxHashMap<Name, Vec<Node>>,
    /// A property also has the paths of each transitive one at or below it.
    pub edges: FxHashMap<Name, Vec<[Node; 2]>>,
}

/// The check has taken all the work that it may.
pub(crate) struct Spent;

pub(crate) struct Model<'m> {
    meaning: Meaning<'m>,
    parts: Interpretation,
    individuals: FixedBitSet,
    named: FixedBitSet,
    /// The sorted edges of each property, and of its inverse.
    edges: FxHashMap<Property, Vec<[Node; 2]>>,
    /// For each property, the transitive ones at or below it.
    transitive: FxHashMap<Property, Vec<Property>>,
    literals: FxHashMap<Node, Arc<Value>>,
    /// How many more edges and matches it may look at.
    pub budget: Cell<u64>,
}

impl<'m> Model<'m> {
    pub fn new(mut parts: Interpretation, meaning: Meaning<'m>, budget: u64) -> Self {
        let identity = parts.individuals.iter().map(|&it| [it; 2]).collect();
        parts.edges.insert(Property::same_as().iri, identity);
        let mut edges = FxHashMap::default();
        for (iri, pairs) in parts.edges.drain() {
            for property in [false, true].map(|is_inverse| Property { iri, is_inverse }) {
                let pairs = pairs.iter().map(|&[a, b]| property.ordered(a, b));
                edges.insert(property, pairs.sorted_unstable().dedup().collect());
            }
        }
        let set = |nodes: &[Node]| set_of(parts.size, nodes.iter().copied());
        Self {
            individuals: set(&parts.individuals),
            named: set(&parts.named),
            transitive: transitive_below(meaning),
            literals: parts.values.iter().map(|(value, &node)| (node, value.clone())).collect(),
            budget: budget.into(),
            meaning,
            parts,
            edges,
        }
    }

    fn spend(&self, work: usize) -> Result<(), Spent> {
        self.budget.get().checked_sub(work as u64).map(|left| self.budget.set(left)).ok_or(Spent)
    }

    fn set(&self, nodes: impl IntoIterator<Item = Node>) -> FixedBitSet {
        set_of(self.parts.size, nodes)
    }

    /// What a term in N-Triples syntax stands for, if it has that.
    fn node(&self, term: &str) -> Option<Node> {
        match Value::of(term).filter(|_| term.starts_with('"')) {
            Some(value) => self.parts.values.get(&value).copied(),
            None => self.parts.terms.get(term).copied(),
        }
    }

    fn edges(&self, property: Property) -> &[[Node; 2]] {
        self.edges.get(&property).map_or(&[], |it| it)
    }

    fn successors(&self, property: Property, node: Node) -> impl Iterator<Item = Node> {
        let edges = self.edges(property);
        edges[edges.partition_point(|it| it[0] < node)..]
            .iter()
            .take_while(move |it| it[0] == node)
            .map(|it| it[1])
    }

    /// The nodes that a property relates to something.
    fn subjects(&self, property: Property) -> impl Iterator<Item = Node> {
        self.edges(property).iter().map(|it| it[0]).dedup()
    }

    /// The sorted nodes that a property relates one of `starts` to.
    fn image(&self, property: Property, starts: &[Node]) -> Result<Vec<Node>, Spent> {
        let mut ends = starts.iter().flat_map(|&it| self.successors(property, it)).collect_vec();
        for &transitive in self.transitive.get(&property).into_iter().flatten() {
            let (mut pending, mut reached) = (starts.to_vec(), FxHashSet::default());
            while let Some(node) = pending.pop() {
                pending.extend(self.successors(transitive, node).filter(|&it| reached.insert(it)));
            }
            ends.extend(reached);
        }
        self.spend(starts.len() + ends.len())?;
        ends.sort_unstable();
        ends.dedup();
        Ok(ends)
    }

    fn relates(&self, property: Property, from: Node, to: Node) -> Result<bool, Spent> {
        Ok(self.edges(property).binary_search(&[from, to]).is_ok()
            || self.transitive.contains_key(&property)
                && self.image(property, &[from])?.contains(&to))
    }

    /// The members of a class expression or of a data range.
    fn extension(&self, expression: &ClassExpression) -> Result<FixedBitSet, Spent> {
        self.spend(1 + self.parts.size / 1024)?;
        let (mut all, mut none) = (self.set([]), self.set([]));
        all.insert_range(..);
        Ok(match expression {
            Expression::Is(leaf) => self.members(leaf)?,
            Expression::Not(leaf @ Leaf::Range(_)) => {
                &(&all ^ &self.individuals) ^ &self.members(leaf)?
            }
            Expression::Not(leaf) => self.others(&self.members(leaf)?),
            Expression::And(parts) => {
                for part in parts {
                    all &= self.extension(part)?;
                }
                all
            }
            Expression::Or(parts) => {
                for part in parts {
                    none |= self.extension(part)?;
                }
                none
            }
            Expression::AtLeast(count, property, filler) => {
                self.with_at_least(u64::from(*count), *property, &self.extension(filler)?)?
            }
            Expression::AtMost(count, property, filler) => self.others(&self.with_at_least(
                u64::from(*count) + 1,
                *property,
                &self.extension(filler)?,
            )?),
        })
    }

    /// The individuals that are not among some nodes.
    fn others(&self, nodes: &FixedBitSet) -> FixedBitSet {
        let mut others = self.individuals.clone();
        others.difference_with(nodes);
        others
    }

    fn members(
        &self,
        leaf: &Leaf<Name, Property, Arc<owlplan_rewriting::logic::DataRange>>,
    ) -> Result<FixedBitSet, Spent> {
        Ok(match leaf {
            Leaf::Class(iri) => {
                self.set(self.parts.classes.get(iri).into_iter().flatten().copied())
            }
            Leaf::Nominal(term) => self.set(term.rdf_text().and_then(|it| self.node(it))),
            Leaf::Reflexive(property) => {
                let loops = self
                    .subjects(*property)
                    .map(|it| Ok(self.relates(*property, it, it)?.then_some(it)));
                self.set(loops.flatten_ok().collect::<Result<Vec<_>, _>>()?)
            }
            Leaf::Range(range) => {
                self.spend(self.literals.len() / 4)?;
                let matcher = range.range.matcher().ok();
                let inside = self
                    .literals
                    .iter()
                    .filter(|(_, value)| matcher.iter().any(|it| it.contains(value)));
                self.set(inside.map(|(&node, _)| node))
            }
        })
    }

    /// The nodes with so many values of a property among the `fillers`.
    fn with_at_least(
        &self,
        count: u64,
        property: Property,
        fillers: &FixedBitSet,
    ) -> Result<FixedBitSet, Spent> {
        self.spend(self.edges(property).len() / 16)?;
        let ends =
            self.subjects(property.inverse()).filter(|&it| fillers[it as usize]).collect_vec();
        if count == 1 {
            return Ok(self.set(self.image(property.inverse(), &ends)?));
        }
        let mut counts = FxHashMap::<Node, u64>::default();
        for end in ends {
            self.image(property.inverse(), &[end])?
                .into_iter()
                .for_each(|it| *counts.entry(it).or_default() += 1);
        }
        Ok(self.set(counts.into_iter().filter(|it| it.1 >= count).map(|it| it.0)))
    }
}

fn set_of(size: usize, nodes: impl IntoIterator<Item = Node>) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(size);
    set.extend(nodes.into_iter().map(|it| it as usize));
    set
}

fn transitive_below(meaning: Meaning<'_>) -> FxHashMap<Property, Vec<Property>> {
    let (mut above, mut pending) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
    for sentence in meaning.ontology.sentences().flat_map(|it| it.1) {
        let Sentence::Subproperty(chain, sup) = sentence else { continue };
        match chain[..] {
            [sub] => {
                above.entry(sub).or_default().push(*sup);
                above.entry(sub.inverse()).or_default().push(sup.inverse());
            }
            [a, b] if a == *sup && b == *sup => pending.extend([a, a.inverse()].map(|it| (it, it))),
            _ => {}
        }
    }
    let mut below = FxHashMap::<_, Vec<_>>::default();
    while let Some((property, transitive)) = pending.pop() {
        let known = below.entry(property).or_default();
        if !known.contains(&transitive) {
            known.push(transitive);
            pending.extend(above.get(&property).into_iter().flatten().map(|&it| (it, transitive)));
        }
    }
    below
}
