//! Converts horned-owl's class expressions, data ranges and properties to expressions and roles.

use horned_owl::model::{ClassExpression as Class, ObjectPropertyExpression};
use owlplan_input::vocabulary::{OWL, RDFS, is_structural};
use owlplan_owl::{self as owl, Text, range_of};
use owlplan_values::{Range, is_literal};

use super::{
    expression::{Expression, Leaf},
    normaliser::{Normaliser, STRUCTURAL},
};
use crate::{
    logic::Sentence,
    losses::Harm,
    tbox::{Role, Symbol},
};

const UNIVERSAL: &str = "the universal property is read as an ordinary one";

impl Normaliser {
    /// The expression for a class or a datatype that is given by its IRI.
    pub(super) fn named(&mut self, iri: &str) -> Expression {
        match (iri.strip_prefix(OWL), iri.strip_prefix(RDFS)) {
            (Some("Thing"), _) | (_, Some("Literal" | "Resource")) => Expression::TOP,
            (Some("Nothing"), _) => Expression::BOTTOM,
            _ if self.is_datatype(iri) => self.range(Range::Datatype(iri.to_owned())),
            _ => Expression::Is(Leaf::Class(self.tbox.class(iri))),
        }
    }

    /// The role for a property's IRI. A built-in property is given its meaning, or is reported.
    pub(super) fn property(&mut self, iri: &str) -> Role {
        let role = self.tbox.role(iri);
        let harm = Harm::adding([Symbol::Role(role)]);
        match iri.strip_prefix(OWL) {
            Some("topObjectProperty") if self.origin.axiom().is_some() => {
                self.say(Sentence::Universal(self.spelt_role(role)));
                self.lose(UNIVERSAL, harm)
            }
            Some("topObjectProperty" | "topDataProperty") => self.ignore(UNIVERSAL, harm),
            Some("bottomObjectProperty" | "bottomDataProperty") => {
                self.assert(&[], &Expression::at_most(0, role, Expression::TOP))
            }
            // Each individual is the same as itself, and as nothing else.
            Some("sameAs") if self.object_properties.insert(role) => {
                self.assert(&[], &Expression::Is(Leaf::Reflexive(role)));
                self.assert(&[], &Expression::at_most(1, role, Expression::TOP));
            }
            Some("sameAs") => {}
            _ if is_structural(iri) => {
                self.structural.entry(role).or_insert(self.origin);
                self.ignore(STRUCTURAL, harm)
            }
            _ => {}
        }
        role
    }

    pub(super) fn role(&mut self, expression: &ObjectPropertyExpression<Text>) -> Role {
        match expression {
            ObjectPropertyExpression::ObjectProperty(property) => self.property(property),
            ObjectPropertyExpression::InverseObjectProperty(property) => {
                self.property(property).inverse()
            }
        }
    }

    fn nominal(&mut self, term: &str) -> Expression {
        match is_literal(term) {
            true => self.range(Range::OneOf(vec![term.to_owned()])),
            false => Expression::Is(Leaf::Nominal(self.constant(term))),
        }
    }

    pub(super) fn class(&mut self, class: &Class<Text>) -> Expression {
        use Expression as E;
        if let Some(range) = self.as_range(class) {
            return self.range(range);
        }
        match class {
            Class::Class(class) => self.named(class),
            Class::ObjectIntersectionOf(parts) => E::and(parts.iter().map(|part| self.class(part))),
            Class::ObjectUnionOf(parts) => E::or(parts.iter().map(|part| self.class(part))),
            Class::ObjectComplementOf(class) => self.class(class).negated(),
            Class::ObjectOneOf(members) => {
                E::or(members.iter().map(|member| self.nominal(&owl::individual(member))))
            }
            Class::ObjectSomeValuesFrom { ope, bce } => {
                E::at_least(1, self.role(ope), self.class(bce))
            }
            Class::ObjectAllValuesFrom { ope, bce } => {
                E::at_most(0, self.role(ope), self.class(bce).negated())
            }
            Class::ObjectHasValue { ope, i } => {
                E::at_least(1, self.role(ope), self.nominal(&owl::individual(i)))
            }
            Class::ObjectHasSelf(ope) => E::Is(Leaf::Reflexive(self.role(ope))),
            Class::ObjectMinCardinality { n, ope, bce } => {
                E::at_least(*n, self.role(ope), self.class(bce))
            }
            Class::ObjectMaxCardinality { n, ope, bce } => {
                E::at_most(*n, self.role(ope), self.class(bce))
            }
            Class::ObjectExactCardinality { n, ope, bce } => {
                E::exactly(*n, self.role(ope), self.class(bce))
            }
            Class::DataSomeValuesFrom { dp, dr } => {
                E::at_least(1, self.data_property(dp), self.range(range_of(dr)))
            }
            Class::DataAllValuesFrom { dp, dr } => {
                E::at_most(0, self.data_property(dp), self.range(range_of(dr)).negated())
            }
            Class::DataHasValue { dp, l } => {
                E::at_least(1, self.data_property(dp), self.nominal(&owl::literal(l)))
            }
            Class::DataMinCardinality { n, dp, dr } => {
                E::at_least(*n, self.data_property(dp), self.range(range_of(dr)))
            }
            Class::DataMaxCardinality { n, dp, dr } => {
                E::at_most(*n, self.data_property(dp), self.range(range_of(dr)))
            }
            Class::DataExactCardinality { n, dp, dr } => {
                E::exactly(*n, self.data_property(dp), self.range(range_of(dr)))
            }
        }
    }

    pub(super) fn data_property(&mut self, iri: &str) -> Role {
        let role = self.property(iri);
        self.data_properties.insert(role);
        role
    }
}
