//! What each kind of OWL axiom becomes.

use horned_owl::model::{
    self as owl, ClassExpression, Component, DataRange, PropertyExpression,
    SubObjectPropertyExpression,
};
use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::{OWL, THING, TYPE};

use super::{
    Normaliser,
    expression::{Expression, Leaf},
    reach::Meets,
};
use crate::{
    owl::{Text, individual, literal},
    tbox::{Atom, Body, Role, Rule, Scope, xyz},
};

impl Normaliser {
    /// Takes in a declaration or a plain assertion, and tells whether it was one.
    pub(super) fn declaration(&mut self, component: &Component<Text>) -> bool {
        let iri = |iri: &str| format!("<{iri}>");
        match component {
            Component::DeclareClass(class) => drop(self.named(&class.0)),
            Component::DeclareObjectProperty(owl::DeclareObjectProperty(property))
                if !is_built_in(property) =>
            {
                self.object_properties.insert(self.tbox.role(property));
            }
            Component::DeclareDataProperty(owl::DeclareDataProperty(property))
                if !is_built_in(property) =>
            {
                self.data_properties.insert(self.tbox.role(property));
            }
            Component::DeclareObjectProperty(_) | Component::DeclareDataProperty(_) => {}
            Component::DeclareDatatype(datatype) => {
                self.datatypes.insert(datatype.0.to_string());
            }
            Component::DeclareNamedIndividual(named) => {
                self.assertions.push([iri(&named.0), TYPE.into(), THING.into()])
            }
            Component::ClassAssertion(owl::ClassAssertion {
                ce: ClassExpression::Class(class),
                i,
            }) if class.strip_prefix(OWL) != Some("Nothing") => {
                self.named(class);
                self.assertions.push([individual(i), TYPE.into(), iri(class)]);
            }
            Component::ObjectPropertyAssertion(owl::ObjectPropertyAssertion { ope, from, to }) => {
                let role = self.role(ope);
                let (from, to) = if role.is_inverse() { (to, from) } else { (from, to) };
                self.assertions.push([individual(from), iri(self.tbox.iri(role)), individual(to)]);
            }
            Component::DataPropertyAssertion(owl::DataPropertyAssertion { dp, from, to }) => {
                self.property(dp);
                self.assertions.push([individual(from), iri(dp), literal(to)]);
            }
            _ => return false,
        }
        true
    }

    /// Takes in an axiom about the role hierarchy, and tells whether it was one.
    pub(super) fn hierarchy(&mut self, component: &Component<Text>) -> bool {
        use SubObjectPropertyExpression::{ObjectPropertyChain, ObjectPropertyExpression};
        let is_top = |iri: &str| {
            matches!(iri.strip_prefix(OWL), Some("topObjectProperty" | "topDataProperty"))
        };
        let inclusions = match component {
            Component::SubObjectPropertyOf(axiom)
                if axiom.sup.as_property().is_some_and(|sup| is_top(sup)) =>
            {
                vec![]
            }
            Component::SubDataPropertyOf(axiom) if is_top(&axiom.sup) => vec![],
            Component::SubObjectPropertyOf(owl::SubObjectPropertyOf {
                sub: ObjectPropertyExpression(sub),
                sup,
            }) => {
                vec![(self.role(sub), self.role(sup))]
            }
            Component::SubObjectPropertyOf(owl::SubObjectPropertyOf {
                sub: ObjectPropertyChain(chain),
                sup,
            }) => match &chain[..] {
                [sub] => vec![(self.role(sub), self.role(sup))],
                [a, b] if a == sup && b == sup => {
                    return self.hierarchy(&owl::TransitiveObjectProperty(sup.clone()).into());
                }
                _ => return false,
            },
            Component::SubDataPropertyOf(axiom) => {
                vec![(self.data_property(&axiom.sub), self.data_property(&axiom.sup))]
            }
            // Annotations of individuals are data.
            Component::SubAnnotationPropertyOf(axiom) => {
                vec![(self.property(&axiom.sub), self.property(&axiom.sup))]
            }
            Component::EquivalentObjectProperties(axiom) => {
                cycle(axiom.0.iter().map(|role| self.role(role)))
            }
            Component::EquivalentDataProperties(axiom) => {
                cycle(axiom.0.iter().map(|property| self.data_property(property)))
            }
            Component::InverseObjectProperties(axiom) => {
                cycle([self.property(&axiom.0), self.property(&axiom.1).inverse()])
            }
            Component::SymmetricObjectProperty(axiom) => {
                let role = self.role(&axiom.0);
                vec![(role, role.inverse())]
            }
            Component::TransitiveObjectProperty(axiom) => {
                let role = self.role(&axiom.0);
                self.tbox.set_transitive(role);
                vec![]
            }
            _ => return false,
        };
        inclusions
            .into_iter()
            .for_each(|(sub, sup)| self.tbox.add_inclusion(sub, sup, self.origin));
        true
    }

    /// Takes in any other axiom, and tells whether it has a logical meaning.
    pub(super) fn axiom(&mut self, component: &Component<Text>) -> bool {
        match component {
            Component::SubClassOf(axiom) => {
                let (sub, sup) = (self.class(&axiom.sub), self.class(&axiom.sup));
                self.include(&sub, &sup);
            }
            Component::EquivalentClasses(axiom) => {
                let classes = axiom.0.iter().map(|class| self.class(class)).collect_vec();
                self.equate(&classes);
            }
            Component::DisjointClasses(axiom) => drop(self.separate(&axiom.0)),
            Component::DisjointUnion(axiom) => {
                let classes = [self.named(&axiom.0), Expression::or(self.separate(&axiom.1))];
                self.equate(&classes);
            }
            Component::ClassAssertion(axiom) => {
                let (member, class) = (self.constant(&individual(&axiom.i)), self.class(&axiom.ce));
                self.include(&Expression::Is(Leaf::Nominal(member)), &class);
            }
            Component::HasKey(axiom) => self.key(axiom),
            Component::Rule(rule) => self.swrl(rule),
            Component::SameIndividual(axiom) if axiom.0.iter().all_equal() => {}
            Component::SameIndividual(_) => self.lose(
                "owl:sameAs is not used: different names are taken to be different individuals",
            ),
            Component::DifferentIndividuals(axiom) => {
                for repeated in axiom.0.iter().duplicates() {
                    let repeated = self.constant(&individual(repeated));
                    self.forbid(Body::default(), &[repeated], false);
                }
            }
            Component::DatatypeDefinition(_) => self.assert(&[], &Expression::Is(Leaf::Datatype)),
            _ => return self.property_axiom(component),
        }
        true
    }

    fn property_axiom(&mut self, component: &Component<Text>) -> bool {
        match component {
            Component::SubObjectPropertyOf(owl::SubObjectPropertyOf {
                sub: SubObjectPropertyExpression::ObjectPropertyChain(chain),
                sup,
            }) => {
                let chain = chain.iter().map(|role| self.role(role)).collect_vec();
                let sup = self.role(sup);
                self.chain(chain, sup);
            }
            Component::ObjectPropertyDomain(axiom) => {
                self.with(|n| n.role(&axiom.ope), |n, role| n.domain(role, &axiom.ce))
            }
            Component::ObjectPropertyRange(axiom) => {
                self.with(|n| n.role(&axiom.ope), |n, role| n.domain(role.inverse(), &axiom.ce))
            }
            Component::DataPropertyDomain(axiom) => {
                self.with(|n| n.data_property(&axiom.dp), |n, role| n.domain(role, &axiom.ce))
            }
            Component::DataPropertyRange(axiom) => {
                let (role, range) = (self.data_property(&axiom.dp), self.range(&axiom.dr));
                if let DataRange::Datatype(datatype) = &axiom.dr {
                    self.outlines.datatypes.insert(role, datatype.to_string());
                }
                self.assert(&[], &Expression::at_most(0, role, range.negated()));
            }
            Component::FunctionalObjectProperty(axiom) => {
                self.with(|n| n.role(&axiom.0), Self::functional)
            }
            Component::InverseFunctionalObjectProperty(axiom) => {
                self.with(|n| n.role(&axiom.0).inverse(), Self::functional)
            }
            Component::FunctionalDataProperty(axiom) => {
                self.with(|n| n.data_property(&axiom.0), Self::functional)
            }
            Component::ReflexiveObjectProperty(axiom) => self.with(
                |n| n.role(&axiom.0),
                |n, role| n.assert(&[], &Expression::Is(Leaf::Reflexive(role))),
            ),
            Component::IrreflexiveObjectProperty(axiom) => self.with(
                |n| n.role(&axiom.0),
                |n, role| n.assert(&[], &Expression::Not(Leaf::Reflexive(role))),
            ),
            Component::AsymmetricObjectProperty(axiom) => {
                self.with(|n| n.role(&axiom.0), |n, role| n.exclude(&[role, role.inverse()]))
            }
            Component::DisjointObjectProperties(axiom) => self.with(
                |n| axiom.0.iter().map(|role| n.role(role)).collect_vec(),
                |n, roles| n.exclude(&roles),
            ),
            Component::DisjointDataProperties(axiom) => self.with(
                |n| axiom.0.iter().map(|p| n.data_property(p)).collect_vec(),
                |n, roles| n.exclude(&roles),
            ),
            Component::NegativeObjectPropertyAssertion(axiom) => self.with(
                |n| n.role(&axiom.ope),
                |n, role| n.deny(role, &individual(&axiom.from), &individual(&axiom.to)),
            ),
            Component::NegativeDataPropertyAssertion(axiom) => self.with(
                |n| n.data_property(&axiom.dp),
                |n, role| n.deny(role, &individual(&axiom.from), &literal(&axiom.to)),
            ),
            _ => return false,
        }
        true
    }

    /// `use(self, make(self))`, which one expression cannot borrow twice for.
    fn with<T>(&mut self, make: impl FnOnce(&mut Self) -> T, apply: impl FnOnce(&mut Self, T)) {
        let value = make(self);
        apply(self, value);
    }

    fn equate(&mut self, classes: &[Expression]) {
        classes.iter().array_combinations().for_each(|[a, b]| {
            self.include(a, b);
            self.include(b, a);
        });
    }

    fn separate(&mut self, classes: &[ClassExpression<Text>]) -> Vec<Expression> {
        let classes = classes.iter().map(|class| self.class(class)).collect_vec();
        self.separate_halves(&classes);
        classes
    }

    /// Two halves against each other and then each within itself: n log n rules, where pairs take n².
    fn separate_halves(&mut self, classes: &[Expression]) {
        if classes.len() > 1 {
            let (left, right) = classes.split_at(classes.len() / 2);
            self.include(&Expression::or(left.to_vec()), &Expression::or(right.to_vec()).negated());
            self.separate_halves(left);
            self.separate_halves(right);
        }
    }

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

    /// No two of `roles` relate the same pair.
    fn exclude(&mut self, roles: &[Role]) {
        let [x, y, _] = xyz();
        for [&a, &b] in roles.iter().array_combinations() {
            self.forbid(Body::new([Atom::Role(a, x, y), Atom::Role(b, x, y)]), &[x, y], false);
            let violation = self.violation();
            self.tbox.add_edge(&[a, b], &[], violation, Scope::Implied, self.origin);
        }
        self.require_simple(roles);
    }

    pub(super) fn require_simple(&mut self, roles: &[Role]) {
        let transitive = roles.iter().flat_map(|&role| self.tbox.transitive_in(role)).collect_vec();
        if !transitive.is_empty() {
            self.lose("OWL 2 DL allows this only on properties with no transitive subproperty; some of its consequences are missed");
        }
    }

    fn deny(&mut self, role: Role, from: &str, to: &str) {
        let (from, to) = (self.constant(from), self.constant(to));
        self.forbid(Body::new([Atom::Role(role, from, to)]), &[from, to], false);
    }

    /// Keys apply to named individuals only, and two of those are never equal.
    fn key(&mut self, axiom: &owl::HasKey<Text>) {
        let ([x, y, _], class) = (xyz(), self.class(&axiom.ce));
        if !class.is_recognisable() {
            self.lose("the class of a key must be Horn");
        }
        let Some(class) = self.recognise(&class).filter(|_| !axiom.vpe.is_empty()) else { return };
        let mut body =
            Body { distinct: vec![(x, y)], ..Body::default() }.and(&class, x).and(&class, y);
        for (property, value) in axiom.vpe.iter().zip(Term::variables().skip(2)) {
            let role = match property {
                PropertyExpression::ObjectPropertyExpression(role) => self.role(role),
                PropertyExpression::DataProperty(property) => self.data_property(property),
                PropertyExpression::AnnotationProperty(property) => self.property(property),
            };
            body.atoms.extend([Atom::Role(role, x, value), Atom::Role(role, y, value)]);
        }
        self.forbid(body, &[x, y], true);
    }
}

fn is_built_in(property: &str) -> bool {
    property
        .strip_prefix(OWL)
        .is_some_and(|name| name.starts_with("top") || name.starts_with("bottom"))
}

fn cycle(roles: impl IntoIterator<Item = Role>) -> Vec<(Role, Role)> {
    roles.into_iter().collect_vec().into_iter().circular_tuple_windows().collect()
}
