//! The axioms that make up the role hierarchy: inclusions, inverses, symmetry, transitivity and chains.

use horned_owl::{
    model as owl,
    model::{Component, SubObjectPropertyExpression},
};
use itertools::Itertools;
use owlplan_datalog::MAX_BODY;
use owlplan_input::vocabulary::OWL;
use owlplan_owl::Text;

use super::normaliser::Normaliser;
use crate::{
    logic::Sentence,
    losses::Harm,
    tbox::{Chain, Role, Symbol},
};

impl Normaliser {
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
                _ if chain.is_empty() || chain.len() > MAX_BODY => {
                    let harm = Harm::adding([Symbol::Role(self.role(sup))]);
                    self.ignore("the chain is empty, or longer than a rule may be", harm);
                    vec![]
                }
                _ => {
                    let roles = chain.iter().map(|role| self.role(role)).collect();
                    let chain = Chain { roles, sup: self.role(sup), origin: self.origin };
                    self.say_included(&chain.roles, chain.sup);
                    self.chains.push(chain);
                    vec![]
                }
            },
            Component::SubDataPropertyOf(axiom) => {
                vec![(self.data_property(&axiom.sub), self.data_property(&axiom.sup))]
            }
            // Annotations of individuals are data, so their hierarchy matters.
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
                self.say_included(&[role, role], role);
                self.tbox.set_transitive(role);
                vec![]
            }
            _ => return false,
        };
        for (sub, sup) in inclusions {
            self.say_included(&[sub], sup);
            self.tbox.add_inclusion(sub, sup, self.origin);
        }
        true
    }

    fn say_included(&mut self, chain: &[Role], sup: Role) {
        self.say(Sentence::Subproperty(self.spelt_roles(chain), self.spelt_role(sup)));
    }
}

/// Inclusions that make all of `roles` equivalent: each in the next, and the last in the first.
fn cycle(roles: impl IntoIterator<Item = Role>) -> Vec<(Role, Role)> {
    roles.into_iter().collect_vec().into_iter().circular_tuple_windows().collect()
}
