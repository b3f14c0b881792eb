//! The axioms about classes and individuals.

use horned_owl::{
    model as owl,
    model::{ClassExpression, Component, PropertyExpression},
};
use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::SAME_AS;
use owlplan_owl::{Text, individual};

use super::{
    expression::{Expression, Leaf},
    normaliser::Normaliser,
};
use crate::{
    logic::Sentence,
    losses::Harm,
    tbox::{Atom, Body, Breach, Concept, Conjunction, Members, conjunction, xyz},
};

/// An axiom with more members than this gets rules that grow no faster than it does.
pub(super) const FEW: usize = 32;

impl Normaliser {
    /// Takes in an axiom that is neither a declaration nor a part of the role hierarchy. Tells
    /// whether it has a logical meaning, which an annotation has not.
    pub(super) fn axiom(&mut self, component: &Component<Text>) -> bool {
        match component {
            Component::SubClassOf(axiom) => {
                let (sub, sup) = (self.class(&axiom.sub), self.class(&axiom.sup));
                self.state(&sub, &sup);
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
                self.state(&Expression::Is(Leaf::Nominal(member)), &class);
            }
            Component::HasKey(axiom) => self.key(axiom),
            Component::Rule(rule) => self.swrl(rule),
            Component::SameIndividual(axiom) => {
                let same = |(a, b)| [a, SAME_AS.to_owned(), b];
                self.assertions.extend(axiom.0.iter().map(individual).tuple_windows().map(same));
            }
            Component::DifferentIndividuals(axiom) => {
                for repeated in axiom.0.iter().duplicates() {
                    let repeated = self.constant(&individual(repeated));
                    self.forbid(Body::default(), &[repeated]);
                }
                let terms = axiom.0.iter().map(|it| Term::rdf(&individual(it)));
                self.say(Sentence::Different(terms.collect()));
                self.different.push(axiom.0.iter().map(individual).collect());
            }
            _ => return self.property_axiom(component),
        }
        true
    }

    fn equate(&mut self, classes: &[Expression]) {
        // What two expressions share with a class they share with each other.
        let is_class = |it: &&Expression| matches!(it, Expression::Is(Leaf::Class(_)));
        let pairs = match classes.iter().find(is_class).filter(|_| classes.len() > FEW) {
            Some(hub) => classes.iter().filter(|it| *it != hub).map(|it| [hub, it]).collect_vec(),
            None => classes.iter().array_combinations().collect(),
        };
        pairs.into_iter().for_each(|[a, b]| {
            self.state(a, b);
            self.state(b, a);
        });
    }

    /// Makes `classes` pairwise disjoint, and returns their expressions.
    fn separate(&mut self, classes: &[ClassExpression<Text>]) -> Vec<Expression> {
        let classes = classes.iter().map(|class| self.class(class)).collect_vec();
        self.say(Sentence::DisjointClasses(classes.iter().map(|it| self.spelt(it)).collect()));
        match classes.len() > FEW && classes.iter().all(Expression::is_recognisable) {
            true => drop(self.separate_in_a_tree(&classes)),
            false => self.separate_halves(&classes),
        }
        classes
    }

    /// Makes the union of one half disjoint from that of the other, and gives the union of those two.
    fn separate_in_a_tree(&mut self, classes: &[Expression]) -> Option<Conjunction> {
        if let [only] = classes {
            return self.recognise(only);
        }
        let (left, right) = classes.split_at(classes.len() / 2);
        let halves = [left, right].map(|half| self.separate_in_a_tree(half));
        let [Some(left), Some(right)] = halves else { return halves.into_iter().flatten().next() };
        let violation = self.violation();
        self.tbox.add_clause(&conjunction([&left[..], &right].concat()), violation, self.origin);
        Some(vec![self.tbox.union(vec![left, right], self.origin)])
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

    /// A key applies to named individuals only: the members of the class that share a value of each of
    /// the properties are the same.
    fn key(&mut self, axiom: &owl::HasKey<Text>) {
        let [member, ..] = xyz();
        let class = self.class(&axiom.ce);
        let premise =
            self.premise(class.clone(), "the class of a key must be Horn", Harm::merging(None));
        let concepts = self
            .recognise(&premise)
            .map(|it| if it.is_empty() && premise != class { vec![Concept::THING] } else { it });
        let roles = axiom.vpe.iter().map(|property| match property {
            PropertyExpression::ObjectPropertyExpression(role) => self.role(role),
            PropertyExpression::DataProperty(property) => self.data_property(property),
            PropertyExpression::AnnotationProperty(property) => self.property(property),
        });
        let roles = roles.collect_vec();
        if roles.is_empty() {
            return;
        }
        self.say(Sentence::Key(self.spelt(&class), self.spelt_roles(&roles)));
        let Some(concepts) = concepts else { return };
        let mut body = Body::default().and(&concepts, member);
        let key = Term::variables().skip(1).take(roles.len()).collect_vec();
        for (role, &value) in roles.into_iter().zip(&key) {
            match self.may_have_literals(role) {
                true => body.by_value.push(Atom::Role(role, member, value)),
                false => drop(body.atoms.insert(Atom::Role(role, member, value))),
            }
        }
        self.constrain(body, &[], Breach::Several { key, member, members: Members::Individuals });
    }
}
