//! The axioms about properties that are not a part of the role hierarchy.

use horned_owl::model::{ClassExpression as Class, Component, DataRange};
use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_owl::{Text, individual, literal, range_of};
use owlplan_values::is_literal;

use super::{
    axioms::FEW,
    expression::{Expression, Leaf},
    normaliser::Normaliser,
};
use crate::{
    logic::{ClassExpression, Sentence},
    losses::Harm,
    tbox::{Atom, Body, Role, Scope, xyz},
};

impl Normaliser {
    /// Takes in such an axiom, and tells whether it was one.
    pub(super) fn property_axiom(&mut self, component: &Component<Text>) -> bool {
        match component {
            Component::DataPropertyRange(axiom) => {
                let role = self.data_property(&axiom.dp);
                let range = self.range(range_of(&axiom.dr));
                if let DataRange::Datatype(datatype) = &axiom.dr {
                    self.outlines.datatypes.insert(role, datatype.to_string());
                }
                self.state_of_all(&Expression::at_most(0, role, range.negated()));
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
                self.state_of_all(&Expression::Is(Leaf::Reflexive(role)));
            }
            Component::IrreflexiveObjectProperty(axiom) => {
                let role = self.role(&axiom.0);
                self.state_of_all(&Expression::Not(Leaf::Reflexive(role)));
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
    fn domain(&mut self, role: Role, class: &Class<Text>) {
        let expression = self.class(class);
        match (class, &expression) {
            (Class::Class(iri), Expression::Is(Leaf::Class(_))) => {
                self.outlines.domains.push((role, iri.to_string()))
            }
            (Class::Class(iri), _) if self.is_datatype(iri) || iri.ends_with("#Literal") => {
                self.outlines.datatypes.insert(role.property(), iri.to_string());
            }
            _ => {}
        }
        match expression.range() {
            Some(_) => {
                self.state_of_all(&Expression::at_most(0, role.inverse(), expression.negated()))
            }
            None => self.state(&Expression::at_least(1, role, Expression::TOP), &expression),
        }
    }

    fn functional(&mut self, role: Role) {
        self.outlines.functional.insert(role);
        self.state_of_all(&Expression::at_most(1, role, Expression::TOP));
    }

    /// Makes `roles` disjoint: no two of them relate the same pair.
    fn exclude(&mut self, roles: &[Role]) {
        self.say(Sentence::DisjointProperties(self.spelt_roles(roles)));
        let have_literals = roles.iter().map(|&role| self.may_have_literals(role));
        match have_literals.clone().all_equal_value() {
            Ok(have_literals)
                if roles.len() > FEW
                    && roles
                        .iter()
                        .all(|&it| self.tbox.is_simple(it) && !self.tbox.chained.contains(&it)) =>
            {
                self.exclude_in_a_tree(roles, have_literals);
            }
            _ => roles.iter().array_combinations().for_each(|[&a, &b]| self.exclude_pair(a, b)),
        }
        self.simple.extend(roles.iter().map(|&role| (role, self.origin, Harm::adding([]))));
    }

    /// Makes a role above one half disjoint from one above the other, and gives a role above those two.
    fn exclude_in_a_tree(&mut self, roles: &[Role], have_literals: bool) -> Role {
        if let [only] = *roles {
            return only;
        }
        let (left, right) = roles.split_at(roles.len() / 2);
        let [left, right] = [left, right].map(|half| self.exclude_in_a_tree(half, have_literals));
        self.exclude_pair(left, right);
        let above = self.tbox.fresh_role();
        self.object_properties.extend((!have_literals).then_some(above));
        [left, right].into_iter().for_each(|it| self.tbox.add_inclusion(it, above, self.origin));
        above
    }

    fn exclude_pair(&mut self, a: Role, b: Role) {
        let [x, y, _] = xyz();
        let mut both = Body::new([Atom::Role(a, x, y)]);
        match self.may_have_literals(b) {
            true => both.by_value.push(Atom::Role(b, x, y)),
            false => drop(both.atoms.insert(Atom::Role(b, x, y))),
        }
        self.forbid(both, &[x, y]);
        let violation = self.violation();
        self.tbox.add_edge(&[a, b], &[], violation, Scope::Implied, self.origin);
    }

    /// Reports each axiom that counts or excludes a role whose paths may run through implied individuals.
    pub(super) fn require_simple(&mut self) {
        for (role, origin, harm) in std::mem::take(&mut self.simple) {
            let is_on_an_implied_edge =
                |role: Role| self.tbox.may_descend(&[role]) || !self.tbox.links_of(role).is_empty();
            let meets_implied = self.tbox.segment(role).is_some()
                || [role, role.inverse()].into_iter().any(is_on_an_implied_edge);
            if !self.tbox.is_simple(role) && meets_implied {
                self.origin = origin;
                self.lose("OWL 2 DL allows this only on properties with no transitive subproperty or chain; some of its consequences are missed", harm);
            }
        }
    }

    /// `¬role(from, to)`, for terms in N-Triples syntax.
    fn deny(&mut self, role: Role, from: &str, to: &str) {
        let from = self.constant(from);
        let [subject, object] = [from, Term::rdf(to)].map(ClassExpression::only);
        let lacks = ClassExpression::at_most(0, self.spelt_role(role), object);
        self.say(Sentence::Subclass(subject, lacks));
        let (to, value) = match is_literal(to) {
            true => (xyz()[0], Some(self.tbox.value(to))),
            false => (self.constant(to), None),
        };
        self.forbid(Body::new([Atom::Role(role, from, to)]).and(value.as_slice(), to), &[from, to]);
    }
}
