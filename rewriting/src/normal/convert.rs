//! Converts horned-owl's class expressions, data ranges and properties to expressions and roles.

use horned_owl::model::{ClassExpression as Class, DataRange, ObjectPropertyExpression};
use owlplan_input::vocabulary::{OWL, RDF, RDFS, XSD, is_structural};

use super::{
    expression::{Expression, Leaf},
    normaliser::Normaliser,
};
use crate::{
    owl::{self, Text},
    tbox::Role,
};

impl Normaliser {
    /// Whether a class is in fact a datatype. The RDF reader takes every property for an object
    /// property, so datatypes arrive as classes.
    pub(super) fn is_datatype(&self, iri: &str) -> bool {
        self.datatypes.contains(iri)
            || iri.starts_with(XSD)
            || iri == owl::DATA_RANGE
            || matches!(iri.strip_prefix(OWL), Some("real" | "rational"))
            || matches!(
                iri.strip_prefix(RDF),
                Some("PlainLiteral" | "XMLLiteral" | "langString" | "HTML" | "JSON")
            )
    }

    /// The expression for a class or a datatype that is given by its IRI.
    pub(super) fn named(&mut self, iri: &str) -> Expression {
        match (iri.strip_prefix(OWL), iri.strip_prefix(RDFS)) {
            (Some("Thing"), _) | (_, Some("Literal" | "Resource")) => Expression::TOP,
            (Some("Nothing"), _) => Expression::BOTTOM,
            _ if self.is_datatype(iri) => Expression::Is(Leaf::Datatype),
            _ => Expression::Is(Leaf::Class(self.tbox.class(iri))),
        }
    }

    /// The role for a property's IRI. A built-in property is given its meaning, or is reported.
    pub(super) fn property(&mut self, iri: &str) -> Role {
        let role = self.tbox.role(iri);
        match iri.strip_prefix(OWL) {
            Some("topObjectProperty" | "topDataProperty") => {
                self.lose("the universal property is read as an ordinary one")
            }
            Some("bottomObjectProperty" | "bottomDataProperty") => {
                self.assert(&[], &Expression::at_most(0, role, Expression::TOP))
            }
            _ if is_structural(iri) => self.lose(
                "it is about a property of RDF or OWL itself, which is read as an ordinary one",
            ),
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
        Expression::Is(Leaf::Nominal(self.constant(term)))
    }

    pub(super) fn class(&mut self, class: &Class<Text>) -> Expression {
        use Expression as E;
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
                E::at_least(1, self.data_property(dp), self.range(dr))
            }
            Class::DataAllValuesFrom { dp, dr } => {
                E::at_most(0, self.data_property(dp), self.range(dr).negated())
            }
            Class::DataHasValue { dp, l } => {
                E::at_least(1, self.data_property(dp), self.nominal(&owl::literal(l)))
            }
            Class::DataMinCardinality { n, dp, dr } => {
                E::at_least(*n, self.data_property(dp), self.range(dr))
            }
            Class::DataMaxCardinality { n, dp, dr } => {
                E::at_most(*n, self.data_property(dp), self.range(dr))
            }
            Class::DataExactCardinality { n, dp, dr } => {
                E::exactly(*n, self.data_property(dp), self.range(dr))
            }
        }
    }

    pub(super) fn data_property(&mut self, iri: &str) -> Role {
        let role = self.property(iri);
        self.data_properties.insert(role);
        role
    }

    pub(super) fn range(&mut self, range: &DataRange<Text>) -> Expression {
        match range {
            DataRange::Datatype(datatype) if datatype.strip_prefix(RDFS) == Some("Literal") => {
                Expression::TOP
            }
            DataRange::DataIntersectionOf(parts) => {
                Expression::and(parts.iter().map(|part| self.range(part)))
            }
            DataRange::DataUnionOf(parts) => {
                Expression::or(parts.iter().map(|part| self.range(part)))
            }
            DataRange::DataOneOf(values) => {
                Expression::or(values.iter().map(|value| self.nominal(&owl::literal(value))))
            }
            _ => Expression::Is(Leaf::Datatype),
        }
    }
}
