//! Declarations, which fill the vocabulary, and plain assertions, which become data.

use horned_owl::{
    model as owl,
    model::{ClassExpression, Component},
};
use owlplan_input::vocabulary::{NAMED_INDIVIDUAL, OWL, TYPE};
use owlplan_owl::{Text, individual, literal};

use super::normaliser::Normaliser;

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
                self.assertions.push([iri(&named.0), TYPE.into(), NAMED_INDIVIDUAL.into()])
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
                self.data_property(dp);
                self.assertions.push([individual(from), iri(dp), literal(to)]);
            }
            _ => return false,
        }
        true
    }
}

/// Whether it is `owl:sameAs`, or one of OWL's top and bottom properties.
fn is_built_in(property: &str) -> bool {
    property.strip_prefix(OWL).is_some_and(|name| {
        name.starts_with("top") || name.starts_with("bottom") || name == "sameAs"
    })
}
