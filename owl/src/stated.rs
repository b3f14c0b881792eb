//! The triples that a statement of a syntax other than RDF would be written as, where they have no
//! class expression.

use horned_owl::model::{
    Annotation, AnnotationSubject, AnnotationValue, ClassExpression, Component, Individual,
    ObjectPropertyExpression,
};
use itertools::Itertools;
use owlplan_input::vocabulary::{OWL, RDFS, TYPE};

use super::text::{Text, individual, literal};

/// In N-Triples syntax. `ontology` is the IRI of the document's ontology. Hierarchies are left out,
/// since queries get them as they are entailed.
pub(super) fn triples(component: &Component<Text>, ontology: Option<&String>) -> Vec<[String; 3]> {
    use Component::*;
    let iri = |iri: &str| Some(format!("<{iri}>"));
    let class = |class: &ClassExpression<Text>| match class {
        ClassExpression::Class(class) => iri(class),
        _ => None,
    };
    let role = |role: &ObjectPropertyExpression<Text>| match role {
        ObjectPropertyExpression::ObjectProperty(property) => iri(property),
        ObjectPropertyExpression::InverseObjectProperty(_) => None,
    };
    let triple = |subject: Option<String>, namespace: &str, name: &str, object: Option<String>| {
        Vec::from_iter(subject.zip(object).map(|(s, o)| [s, format!("<{namespace}{name}>"), o]))
    };
    let typed = |subject: Option<String>, kind: &str| {
        Vec::from_iter(subject.map(|subject| [subject, TYPE.into(), format!("<{OWL}{kind}>")]))
    };
    let ontology = ontology.and_then(|name| iri(name));
    match component {
        OntologyID(_) => typed(ontology, "Ontology"),
        Import(import) => triple(ontology, OWL, "imports", iri(&import.0)),
        OntologyAnnotation(it) => Vec::from_iter(ontology.map(|name| annotation(name, &it.0))),
        AnnotationAssertion(it) => {
            let subject = match &it.subject {
                AnnotationSubject::IRI(iri) => format!("<{iri}>"),
                AnnotationSubject::AnonymousIndividual(node) => {
                    individual(&Individual::Anonymous(node.clone()))
                }
            };
            vec![annotation(subject, &it.ann)]
        }
        DeclareClass(it) => typed(iri(&it.0), "Class"),
        DeclareObjectProperty(it) => typed(iri(&it.0), "ObjectProperty"),
        DeclareDataProperty(it) => typed(iri(&it.0), "DatatypeProperty"),
        DeclareAnnotationProperty(it) => typed(iri(&it.0.0), "AnnotationProperty"),
        DeclareDatatype(it) => {
            vec![[format!("<{}>", it.0.0), TYPE.into(), format!("<{RDFS}Datatype>")]]
        }
        FunctionalObjectProperty(it) => typed(role(&it.0), "FunctionalProperty"),
        FunctionalDataProperty(it) => typed(iri(&it.0), "FunctionalProperty"),
        InverseFunctionalObjectProperty(it) => typed(role(&it.0), "InverseFunctionalProperty"),
        TransitiveObjectProperty(it) => typed(role(&it.0), "TransitiveProperty"),
        SymmetricObjectProperty(it) => typed(role(&it.0), "SymmetricProperty"),
        AsymmetricObjectProperty(it) => typed(role(&it.0), "AsymmetricProperty"),
        ReflexiveObjectProperty(it) => typed(role(&it.0), "ReflexiveProperty"),
        IrreflexiveObjectProperty(it) => typed(role(&it.0), "IrreflexiveProperty"),
        InverseObjectProperties(it) => triple(iri(&it.0), OWL, "inverseOf", iri(&it.1)),
        ObjectPropertyDomain(it) => triple(role(&it.ope), RDFS, "domain", class(&it.ce)),
        ObjectPropertyRange(it) => triple(role(&it.ope), RDFS, "range", class(&it.ce)),
        DataPropertyDomain(it) => triple(iri(&it.dp), RDFS, "domain", class(&it.ce)),
        DataPropertyRange(it) if let horned_owl::model::DataRange::Datatype(range) = &it.dr => {
            triple(iri(&it.dp), RDFS, "range", iri(&range.0))
        }
        DisjointClasses(it) if let Some((a, b)) = it.0.iter().collect_tuple() => {
            triple(class(a), OWL, "disjointWith", class(b))
        }
        DifferentIndividuals(it)
            if let [Individual::Named(a), Individual::Named(b)] = &it.0[..] =>
        {
            triple(iri(&a.0), OWL, "differentFrom", iri(&b.0))
        }
        _ => Vec::new(),
    }
}

fn annotation(subject: String, annotation: &Annotation<Text>) -> [String; 3] {
    let value = match &annotation.av {
        AnnotationValue::Literal(value) => literal(value),
        AnnotationValue::IRI(iri) => format!("<{iri}>"),
        AnnotationValue::AnonymousIndividual(node) => {
            individual(&Individual::Anonymous(node.clone()))
        }
    };
    [subject, format!("<{}>", annotation.ap.0), value]
}
