//! Class expressions and data ranges in negation normal form.

use horned_owl::model::{ClassExpression as Class, DataRange, ObjectPropertyExpression};
use owlplan_datalog::Term;
use owlplan_input::vocabulary::{OWL, RDF, RDFS, XSD, is_structural};

use super::Normaliser;
use crate::{
    owl::{self, Text},
    tbox::{Concept, Role},
};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Leaf {
    Class(Concept),
    Nominal(Term),
    Reflexive(Role),
    Datatype,
}

/// `∀r.C` is `AtMost(0, r, ¬C)`, an empty `And` is `⊤`, and an empty `Or` is `⊥`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Expression {
    Is(Leaf),
    Not(Leaf),
    And(Vec<Self>),
    Or(Vec<Self>),
    /// With a number from 1.
    AtLeast(u32, Role, Box<Self>),
    AtMost(u32, Role, Box<Self>),
}

impl Expression {
    pub const TOP: Self = Self::And(Vec::new());
    pub const BOTTOM: Self = Self::Or(Vec::new());

    pub fn and(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts
            .into_iter()
            .flat_map(|part| if let Self::And(parts) = part { parts } else { vec![part] });
        Self::connect(flat.collect(), Self::And, Self::BOTTOM)
    }

    pub fn or(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts
            .into_iter()
            .flat_map(|part| if let Self::Or(parts) = part { parts } else { vec![part] });
        Self::connect(flat.collect(), Self::Or, Self::TOP)
    }

    fn connect(mut parts: Vec<Self>, connective: fn(Vec<Self>) -> Self, absorbing: Self) -> Self {
        let mut seen = rustc_hash::FxHashSet::default();
        parts.retain(|part| seen.insert(part.clone()));
        match parts.len() {
            _ if parts.contains(&absorbing) => absorbing,
            1 => parts.remove(0),
            _ => connective(parts),
        }
    }

    pub fn at_least(n: u32, role: Role, filler: Self) -> Self {
        match n {
            0 => Self::TOP,
            _ if filler == Self::BOTTOM => Self::BOTTOM,
            _ => Self::AtLeast(n, role, filler.into()),
        }
    }

    pub fn at_most(n: u32, role: Role, filler: Self) -> Self {
        if filler == Self::BOTTOM { Self::TOP } else { Self::AtMost(n, role, filler.into()) }
    }

    fn exactly(n: u32, role: Role, filler: Self) -> Self {
        Self::and([Self::at_least(n, role, filler.clone()), Self::at_most(n, role, filler)])
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Is(leaf) => Self::Not(leaf.clone()),
            Self::Not(leaf) => Self::Is(leaf.clone()),
            Self::And(parts) => Self::Or(parts.iter().map(Self::negated).collect()),
            Self::Or(parts) => Self::And(parts.iter().map(Self::negated).collect()),
            Self::AtLeast(n, role, filler) => Self::AtMost(n - 1, *role, filler.clone()),
            Self::AtMost(n, role, filler) => {
                Self::AtLeast(n.saturating_add(1), *role, filler.clone())
            }
        }
    }

    /// Whether Horn rules can tell that it holds.
    pub fn is_recognisable(&self) -> bool {
        match self {
            Self::Is(leaf) => *leaf != Leaf::Datatype,
            Self::And(parts) | Self::Or(parts) => parts.iter().all(Self::is_recognisable),
            Self::AtLeast(1, _, filler) => filler.is_recognisable(),
            _ => false,
        }
    }

    /// Whether it holds only of literals.
    pub fn is_literal(&self) -> bool {
        match self {
            Self::Is(Leaf::Nominal(Term::String(text))) => text.starts_with('`'),
            other => *other == Self::Is(Leaf::Datatype),
        }
    }
}

impl Normaliser {
    /// The RDF reader treats every property as an object property, so datatypes arrive as classes.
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

    pub(super) fn named(&mut self, iri: &str) -> Expression {
        match (iri.strip_prefix(OWL), iri.strip_prefix(RDFS)) {
            (Some("Thing"), _) | (_, Some("Literal" | "Resource")) => Expression::TOP,
            (Some("Nothing"), _) => Expression::BOTTOM,
            _ if self.is_datatype(iri) => Expression::Is(Leaf::Datatype),
            _ => Expression::Is(Leaf::Class(self.tbox.class(iri))),
        }
    }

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
