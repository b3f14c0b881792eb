//! The axioms about classes and individuals.

use horned_owl::model::{self as owl, ClassExpression, Component, PropertyExpression};
use itertools::Itertools;
use owlplan_datalog::Term;

use super::{
    expression::{Expression, Leaf},
    normaliser::Normaliser,
};
use crate::{
    owl::{Text, individual},
    tbox::{Atom, Body, xyz},
};

impl Normaliser {
    /// Takes in an axiom that is neither a declaration nor a part of the role hierarchy. Tells
    /// whether it has a logical meaning, which an annotation has not.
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
                    self.forbid(Body::default(), &[repeated]);
                }
            }
            Component::DatatypeDefinition(_) => self.assert(&[], &Expression::Is(Leaf::Datatype)),
            _ => return self.property_axiom(component),
        }
        true
    }

    fn equate(&mut self, classes: &[Expression]) {
        classes.iter().array_combinations().for_each(|[a, b]| {
            self.include(a, b);
            self.include(b, a);
        });
    }

    /// Makes `classes` pairwise disjoint, and returns their expressions.
    fn separate(&mut self, classes: &[ClassExpression<Text>]) -> Vec<Expression> {
        let classes = classes.iter().map(|class| self.class(class)).collect_vec();
        self.separate_halves(&classes);
        classes
    }

    /// Makes one half disjoint from the other, and recurs into each. That takes n log n rules,
    /// where a rule for each pair would take n².
    fn separate_halves(&mut self, classes: &[Expression]) {
        if classes.len() > 1 {
            let (left, right) = classes.split_at(classes.len() / 2);
            self.include(&Expression::or(left.to_vec()), &Expression::or(right.to_vec()).negated());
            self.separate_halves(left);
            self.separate_halves(right);
        }
    }

    /// A key applies to named individuals only, and two of those are never equal. So it is a
    /// constraint: no two members of the class share a value of each of the properties.
    fn key(&mut self, axiom: &owl::HasKey<Text>) {
        let [x, y, _] = xyz();
        let class = self.class(&axiom.ce);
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
        self.forbid_under_unique_names(body, &[x, y]);
    }
}
