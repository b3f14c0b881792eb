//! Made-up IRIs for the terms that OWL allows where horned-owl's reader wants an IRI: inverse
//! properties, literals, anonymous individuals and data ranges.

use horned_owl::{
    model::{AnonymousIndividual, Build, Component, Individual, ObjectPropertyExpression},
    visitor::mutable::{VisitMut, WalkMut},
};
use indexmap::IndexSet;

use crate::{graph::Graph, keyword::Keyword::*, ranges, term::Term, text::Text};

/// Followed by a property's IRI, this stands for the inverse of that property.
const INVERSE: &str = "urn:owlplan:inverse:";
/// Followed by a number, this stands for that member of [`StandIns::numbered`].
const NUMBERED: &str = "urn:owlplan:term:";

pub(super) struct StandIns<'a> {
    graph: &'a Graph,
    build: &'a Build<Text>,
    /// The literals, anonymous individuals and SWRL rules that have been replaced.
    numbered: IndexSet<Term>,
    /// The stand-ins for inverses, which must be declared as properties.
    pub inverses: IndexSet<Term>,
}

impl<'a> StandIns<'a> {
    pub fn new(graph: &'a Graph, build: &'a Build<Text>) -> Self {
        Self { graph, build, numbered: IndexSet::new(), inverses: IndexSet::new() }
    }

    /// What the reader is given for a class, a property, a data range or a part of a SWRL rule.
    pub fn entity(&mut self, term: &Term) -> Term {
        let graph = self.graph;
        if term.is_blank() {
            if let Some(property) = graph.value(term, InverseOf) {
                return self.inverse_of(property);
            }
            if let Some(range) = ranges::stand_in(graph, term) {
                return range;
            }
        }
        if graph.is_a(term, Imp) {
            Term::blank(format_args!("rule{}", self.number(term)))
        } else if graph.is_a(term, Variable) {
            self.individual(term)
        } else {
            term.clone()
        }
    }

    /// What the reader is given for an individual or a literal.
    pub fn individual(&mut self, term: &Term) -> Term {
        if term.is_iri() {
            term.clone()
        } else {
            Term::iri(&format!("{NUMBERED}{}", self.number(term)))
        }
    }

    /// What the reader is given for the inverse of `property`, which may be an inverse itself.
    pub fn inverse_of(&mut self, property: &Term) -> Term {
        let property = self.entity(property);
        if let Some(original) = property.name_in(INVERSE) {
            return Term::iri(original);
        }
        let inverse = Term::iri(&format!("{INVERSE}{}", property.as_str()));
        self.inverses.insert(inverse.clone());
        inverse
    }

    fn number(&mut self, term: &Term) -> usize {
        self.numbered.insert_full(term.clone()).0
    }

    /// Puts the inverses and individuals back into `axioms`. A literal comes back as an anonymous
    /// individual whose label is the literal in N-Triples syntax.
    pub fn restore(self, axioms: &mut [Component<Text>]) {
        let mut walk = WalkMut::new(self);
        axioms.iter_mut().for_each(|axiom| walk.component(axiom));
    }
}

impl VisitMut<Text> for StandIns<'_> {
    fn visit_object_property_expression(
        &mut self,
        expression: &mut ObjectPropertyExpression<Text>,
    ) {
        if let Some(property) = expression.as_property()
            && let Some(original) = property.strip_prefix(INVERSE)
        {
            let original = self.build.object_property(original);
            *expression = ObjectPropertyExpression::InverseObjectProperty(original);
        }
    }

    fn visit_individual(&mut self, individual: &mut Individual<Text>) {
        if let Some(number) = individual.strip_prefix(NUMBERED)
            && let Some(term) = number.parse().ok().and_then(|at| self.numbered.get_index(at))
        {
            *individual = AnonymousIndividual(term.prefixed().into()).into();
        }
    }
}
