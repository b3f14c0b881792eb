//! Keeps all that each axiom says, beside the Horn part that the normal form takes of it.

use std::sync::Arc;

use owlplan_datalog::{AxiomId, Name, Provenance};

use super::{expression::Expression, normaliser::Normaliser};
use crate::{
    logic::{ClassExpression, DataRange, Leaf, Property, Sentence},
    tbox::{Meaning, Role},
};

impl Normaliser {
    /// Records a sentence of the current axiom.
    pub(super) fn say(&mut self, sentence: Sentence) {
        if let Provenance::Axiom(AxiomId { number, .. }) = self.origin {
            self.sentences.entry(number).or_default().push(sentence);
        }
    }

    /// Takes in `sub ⊑ sup`, which the current axiom says.
    pub(super) fn state(&mut self, sub: &Expression, sup: &Expression) {
        self.say(Sentence::Subclass(self.spelt(sub), self.spelt(sup)));
        self.include(sub, sup);
    }

    /// Takes in that `expression` holds of everything.
    pub(super) fn state_of_all(&mut self, expression: &Expression) {
        self.say(Sentence::Subclass(ClassExpression::TOP, self.spelt(expression)));
        self.assert(&[], expression);
    }

    pub(super) fn spelt_role(&self, role: Role) -> Property {
        Property { iri: self.tbox.iri(role).into(), is_inverse: role.is_inverse() }
    }

    pub(super) fn spelt_roles(&self, roles: &[Role]) -> Vec<Property> {
        roles.iter().map(|&role| self.spelt_role(role)).collect()
    }

    /// An expression with IRIs and ranges in the place of their numbers.
    pub(super) fn spelt(&self, expression: &Expression) -> ClassExpression {
        let leaf = |leaf: &_| match *leaf {
            Leaf::Class(class) => Leaf::Class(match self.tbox.meaning(class) {
                Meaning::Class(iri) => Name::from(iri),
                _ => Name::from(&format!("urn:owlplan:unknown:{}", class.0)),
            }),
            Leaf::Nominal(term) => Leaf::Nominal(term),
            Leaf::Reflexive(role) => Leaf::Reflexive(self.spelt_role(role)),
            Leaf::Range(id) => Leaf::Range(Arc::new(DataRange {
                range: self.tbox.range(id).clone(),
                definitions: self.defined_by.get(&id).cloned().unwrap_or_default(),
            })),
        };
        expression.map(&leaf, &|role| self.spelt_role(role))
    }
}
