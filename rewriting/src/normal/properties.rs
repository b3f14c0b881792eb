//! The axioms about properties that are not a part of the role hierarchy.

use horned_owl::model::{
    self as owl, ClassExpression, Component, DataRange, SubObjectPropertyExpression,
};
use itertools::Itertools;
use owlplan_datalog::Term;

use super::{
    expression::{Expression, Leaf},
    normaliser::{Meets, Normaliser},
};
use crate::{
    owl::{Text, individual, literal},
    tbox::{Atom, Body, Role, Rule, Scope, xyz},
};

impl Normaliser {
    /// Takes in such an axiom, and tells whether it was one.
    pub(super) fn property_axiom(&mut self, component: &Component<Text>) -> bool {
        match component {
            Component::SubObjectPropertyOf(owl::SubObjectPropertyOf {
                sub: SubObjectPropertyExpression::ObjectPropertyChain(chain),
                sup,
            }) => {
                let chain = chain.iter().map(|role| self.role(role)).collect_vec();
                let sup = self.role(sup);
                self.chain(chain, sup);
            }
            Component::DataPropertyRange(axiom) => {
                let role = self.data_property(&axiom.dp);
                let range = self.range(&axiom.dr);
                if let DataRange::Datatype(datatype) = &axiom.dr {
                    self.outlines.datatypes.insert(role, datatype.to_string());
                }
                self.assert(&[], &Expression::at_most(0, role, range.negated()));
            }
            Component::ObjectPropertyDomain(axiom) => {
                let role = self.role(&axiom.ope);
                self.domain(role, &axiom.ce);
            }
            Component::ObjectPropertyRange(axiom) => {
                let role = self.role(&axiom.ope);
                self.domain(role.inverse(), &axiom.ce);
            }
            Component::DataPropertyDomain(axiom) => {
                let role = self.data_property(&axiom.dp);
                self.domain(role, &axiom.ce);
            }
            Component::FunctionalObjectProperty(axiom) => {
                let role = self.role(&axiom.0);
                self.functional(role);
            }
            Component::InverseFunctionalObjectProperty(axiom) => {
                let role = self.role(&axiom.0);
                self.functional(role.inverse());
            }
            Component::FunctionalDataProperty(axiom) => {
                let role = self.data_property(&axiom.0);
                self.functional(role);
            }
            Component::ReflexiveObjectProperty(axiom) => {
                let role = self.role(&axiom.0);
                self.assert(&[], &Expression::Is(Leaf::Reflexive(role)));
            }
            Component::IrreflexiveObjectProperty(axiom) => {
                let role = self.role(&axiom.0);
                self.assert(&[], &Expression::Not(Leaf::Reflexive(role)));
            }
            Component::AsymmetricObjectProperty(axiom) => {
                let role = self.role(&axiom.0);
                self.exclude(&[role, role.inverse()]);
            }
            Component::DisjointObjectProperties(axiom) => {
                let roles = axiom.0.iter().map(|role| self.role(role)).collect_vec();
                self.exclude(&roles);
            }
            Component::DisjointDataProperties(axiom) => {
                let roles = axiom.0.iter().map(|iri| self.data_property(iri)).collect_vec();
                self.exclude(&roles);
            }
            Component::NegativeObjectPropertyAssertion(axiom) => {
                let role = self.role(&axiom.ope);
                self.deny(role, &individual(&axiom.from), &individual(&axiom.to));
            }
            Component::NegativeDataPropertyAssertion(axiom) => {
                let role = self.data_property(&axiom.dp);
                self.deny(role, &individual(&axiom.from), &literal(&axiom.to));
            }
            _ => return false,
        }
        true
    }

    /// `∃role.⊤ ⊑ class`. A range is the domain of the inverse.
    fn domain(&mut self, role: Role, class: &ClassExpression<Text>) {
        let expression = self.class(class);
        match (class, &expression) {
            (ClassExpression::Class(iri), Expression::Is(Leaf::Class(_))) => {
                self.outlines.domains.push((role, iri.to_string()))
            }
            (ClassExpression::Class(iri), _)
                if self.is_datatype(iri) || iri.ends_with("#Literal") =>
            {
                self.outlines.datatypes.insert(role.property(), iri.to_string());
            }
            _ => {}
        }
        self.include(&Expression::at_least(1, role, Expression::TOP), &expression);
    }

    fn functional(&mut self, role: Role) {
        self.outlines.functional.insert(role);
        self.assert(&[], &Expression::at_most(1, role, Expression::TOP));
    }

    /// `r₁ ∘ … ∘ rₙ ⊑ sup`, on named individuals.
    fn chain(&mut self, chain: Vec<Role>, sup: Role) {
        let variables = Term::variables().take(chain.len() + 1).collect_vec();
        if chain.is_empty() || chain.len() > owlplan_datalog::MAX_BODY {
            return self.lose("the chain is empty, or longer than a rule may be");
        }
        let body = Body::new(
            chain
                .iter()
                .enumerate()
                .map(|(at, &role)| Atom::Role(role, variables[at], variables[at + 1])),
        );
        self.tbox.add(
            Rule::Named(body, Atom::Role(sup, variables[0], variables[chain.len()])),
            self.origin,
        );
        self.caveat(Meets::Roles(chain));
    }

    /// Makes `roles` disjoint: no two of them relate the same pair.
    fn exclude(&mut self, roles: &[Role]) {
        let [x, y, _] = xyz();
        for [&a, &b] in roles.iter().array_combinations() {
            self.forbid(Body::new([Atom::Role(a, x, y), Atom::Role(b, x, y)]), &[x, y]);
            let violation = self.violation();
            self.tbox.add_edge(&[a, b], &[], violation, Scope::Implied, self.origin);
        }
        self.require_simple(roles);
    }

    /// Reports the current axiom if one of `roles` has a transitive subrole.
    pub(super) fn require_simple(&mut self, roles: &[Role]) {
        let transitive = roles.iter().flat_map(|&role| self.tbox.transitive_in(role)).collect_vec();
        if !transitive.is_empty() {
            self.lose("OWL 2 DL allows this only on properties with no transitive subproperty; some of its consequences are missed");
        }
    }

    /// `¬role(from, to)`, for terms in N-Triples syntax.
    fn deny(&mut self, role: Role, from: &str, to: &str) {
        let (from, to) = (self.constant(from), self.constant(to));
        self.forbid(Body::new([Atom::Role(role, from, to)]), &[from, to]);
    }
}
