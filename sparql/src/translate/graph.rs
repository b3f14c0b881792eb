//! Translates `GRAPH`. Its triple patterns become atoms over the stated triples of the named graphs.
//!
//! The standard matches the inner pattern in each graph by itself. So where the graph is a variable, every
//! row of every inner part binds it, and each join, negation and group then keeps to one graph.

use itertools::Itertools;
use owlplan_datalog::{Atom, Name, Term};
use owlplan_input::{Diagnostic, Entity, vocabulary::TYPE};
use spargebra::{algebra::GraphPattern, term::NamedNodePattern};

use super::{
    node::{Grouping, Mode, Node},
    translator::Translator,
};
use crate::{
    branch::{Branch, Definition},
    graphs::{IN_GRAPH, iri_text},
};

/// The predicate of the graphs' names, and that of each graph with each of its subjects and objects.
const NAME: &str = "graph_name";
const NODE: &str = "node_in_graph";

impl Translator<'_> {
    pub(super) fn graph_pattern(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
    ) -> Result<Node, Diagnostic> {
        let (graph, outer) = match name {
            NamedNodePattern::NamedNode(iri) => (self.iri(iri), None),
            // The variable is not yet bound inside, which only a basic graph pattern cannot tell.
            NamedNodePattern::Variable(it)
                if !matches!(inner, GraphPattern::Bgp { .. })
                    && inner.to_string().contains(&it.to_string()) =>
            {
                (self.variables.fresh(), Some(self.variable(it)))
            }
            NamedNodePattern::Variable(it) => (self.variable(it), None),
        };
        let around = self.graph.replace(graph);
        let mut node = self.pattern(inner)?;
        self.graph = around;
        if let Some(outer) = outer {
            let named = Branch { equal: vec![(outer, graph)], ..self.existing(graph) };
            node = self.join(node, Node::Table(vec![named], self.mode))?;
        }
        match (name, self.named.clone()) {
            (NamedNodePattern::NamedNode(iri), Some(names)) if !names.contains(&iri_text(iri)) => {
                node = Node::Table(Vec::new(), self.mode);
            }
            (NamedNodePattern::Variable(_), Some(names)) => {
                let rows = names
                    .into_iter()
                    .unique()
                    .map(|it| vec![self.parameters.term(it)])
                    .collect_vec();
                let listed = (!rows.is_empty()).then(|| self.table(vec![graph], rows.into_iter()));
                let listed = listed.map(|it| Branch::of_tables([it])).into_iter().collect();
                node = self.join(node, Node::Table(listed, self.mode))?;
            }
            _ => {}
        }
        match around.filter(|_| !matches!(node, Node::Table(..))) {
            Some(around) => {
                let existing = Node::Table(vec![self.existing(around)], self.mode);
                self.join(node, existing)
            }
            None => Ok(node),
        }
    }

    /// The graph that is being matched, if that is a variable.
    pub(super) fn graph_variable(&self) -> Option<Term> {
        self.graph.filter(|graph| !graph.is_constant())
    }

    /// Gives a table that reads no triple its rows once for each graph that is being matched.
    pub(super) fn in_each_graph(&mut self, mut node: Node) -> Node {
        if let (Some(graph), Node::Table(branches, _)) = (self.graph, &mut node) {
            for branch in branches {
                let is_quad =
                    |atom: &Atom| atom.name.starts_with(IN_GRAPH) && atom.terms[3] == graph;
                if !branch.tables.iter().any(is_quad)
                    && (graph.is_constant() || !branch.binds(graph))
                {
                    branch.tables.extend(self.existing(graph).tables);
                }
            }
        }
        node
    }

    /// The branch for one triple of a graph.
    pub(super) fn quad(
        &mut self,
        [subject, predicate, mut object]: [Term; 3],
        graph: Term,
    ) -> Branch {
        let mut entity = predicate.as_iri().map(|iri| Entity::Property(iri.into()));
        if predicate == Term::rdf(TYPE) {
            object = self.parameters.as_written(object);
            entity = object.as_iri().map(|iri| Entity::Class(iri.into()));
        }
        let own = entity.as_ref().map(|it| format!("{IN_GRAPH}_{}", self.vocabulary.name(it)));
        let name = Name::from(own.as_deref().unwrap_or(IN_GRAPH));
        if self.quads.iter().all(|(known, _)| *known != name) {
            self.quads.push((name, entity));
        }
        Branch::of_tables([Atom::new(name, [predicate, subject, object, graph])])
    }

    /// The branch that says that a term names a graph.
    fn existing(&mut self, graph: Term) -> Branch {
        self.define_over_quads(NAME, |_, graph| vec![vec![graph]]);
        Branch::of_tables([Atom::new(NAME, [graph])])
    }

    /// The atom that says that a term is a subject or an object in a graph.
    pub(super) fn node_of(&mut self, graph: Term, node: Term) -> Atom {
        self.define_over_quads(NODE, |ends, graph| ends.map(|end| vec![graph, end]).into());
        Atom::new(NODE, [graph, node])
    }

    /// Defines a predicate once, with its heads for a subject, an object and their graph.
    fn define_over_quads(&mut self, name: &str, heads: impl Fn([Term; 2], Term) -> Vec<Vec<Term>>) {
        if self.definitions.iter().all(|definition| definition.name != name) {
            let [subject, predicate, object, graph] = [(); 4].map(|()| self.variables.fresh());
            let any = self.quad([subject, predicate, object], graph);
            let branches = heads([subject, object], graph)
                .into_iter()
                .map(|head| Branch { head, ..any.clone() });
            self.definitions.push(Definition::new(name.into(), branches.collect()));
        }
    }

    /// `MINUS` removes a row only if the sides share a variable, and the graph's does not count.
    pub(super) fn minus(&self, left: Node, right: Node) -> Result<Node, Diagnostic> {
        if let Some(graph) = self.graph_variable() {
            if (&left.variables() & &right.variables()).iter().all(|&it| it == graph) {
                return Ok(left);
            }
            if (&left.certain() & &right.certain()).iter().all(|&it| it == graph) {
                let feature = "inside GRAPH with a variable, a MINUS whose shared variables may all be unbound";
                return Err(self.written.refuse_as(feature, "MINUS"));
            }
        }
        Ok(Node::Minus(left.into(), right.into()))
    }

    /// With no `GROUP BY` there is one group in each graph, even in one with no match.
    pub(super) fn grouped(&mut self, input: Node, grouping: Grouping) -> Node {
        let Some(graph) = self.graph_variable() else { return Node::Group(input.into(), grouping) };
        let keys = [&grouping.keys[..], &[graph]].concat();
        let groups = Node::Group(input.clone().into(), Grouping { keys, ..grouping.clone() });
        if !grouping.keys.is_empty() {
            return groups;
        }
        let all = Node::Table(vec![self.existing(graph)], Mode::Named);
        let of_nothing = Node::Group(Node::Table(Vec::new(), self.mode).into(), grouping);
        let others =
            Node::Join(Node::Minus(all.into(), input.into()).into(), of_nothing.into(), None);
        Node::Union(groups.into(), others.into())
    }
}
