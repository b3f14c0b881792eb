//! The dependency graph and its strongly connected components.

use indexmap::IndexSet;
use petgraph::{Graph, algo::kosaraju_scc, graph::NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::{Atom, Predicate, Rule};

/// Predicates that depend on each other, or one alone.
type Component = SmallVec<[Predicate; 1]>;

/// Which predicates are defined through which.
pub struct Dependencies {
    components: Vec<Component>,
    /// Only the predicates on a cycle, with their component.
    cycles: FxHashMap<Predicate, usize>,
}

impl Dependencies {
    /// The graph with an edge from each head to each of its premises.
    pub fn of<'a>(rules: impl IntoIterator<Item = &'a Rule>) -> Self {
        let rules = rules.into_iter();
        let expected = rules.size_hint().0;
        let mut predicates = IndexSet::with_capacity_and_hasher(expected, FxBuildHasher);
        let mut graph = Graph::<(), ()>::with_capacity(expected, 2 * expected);
        let mut node =
            |graph: &mut Graph<(), ()>, predicate| match predicates.insert_full(predicate) {
                (_, true) => graph.add_node(()),
                (at, false) => NodeIndex::new(at),
            };
        for rule in rules {
            let head = node(&mut graph, rule.head.predicate());
            // The heads of one rule are decided together.
            for other in rule.extension.iter().flat_map(|it| it.heads()) {
                let other = node(&mut graph, other.predicate());
                graph.extend_with_edges([(head, other), (other, head)]);
            }
            for premise in rule.premises() {
                let premise = node(&mut graph, premise.predicate());
                graph.add_edge(head, premise, ());
            }
        }
        let mut dependencies = Self { components: Vec::new(), cycles: FxHashMap::default() };
        // Unlike petgraph's Tarjan, this does not recurse, so a long chain of rules is fine.
        for (number, nodes) in kosaraju_scc(&graph).into_iter().enumerate() {
            let members: Component = nodes.iter().map(|node| predicates[node.index()]).collect();
            if nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]) {
                dependencies.cycles.extend(members.iter().map(|&member| (member, number)));
            }
            dependencies.components.push(members);
        }
        dependencies
    }

    /// The components, each after those that it depends on.
    pub fn components(&self) -> &[Component] {
        &self.components
    }

    /// Whether it lies on a cycle.
    pub fn is_recursive(&self, predicate: Predicate) -> bool {
        self.cycles.contains_key(&predicate)
    }

    /// An atom under `not` or in an aggregate, through which a rule's head depends on itself.
    pub fn unstratified<'r>(&self, rule: &'r Rule) -> Option<&'r Atom> {
        let head = rule.head.predicate();
        rule.strict_premises().find(|atom| self.on_one_cycle(head, atom.predicate()))
    }

    /// Whether each depends on the other.
    pub fn on_one_cycle(&self, a: Predicate, b: Predicate) -> bool {
        self.is_recursive(a) && self.cycles.get(&a) == self.cycles.get(&b)
    }
}
