//! The W3C namespaces, and which of their terms speak of a schema and not of data.

/// The RDF namespace.
pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// The RDF Schema namespace.
pub const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
/// The OWL namespace.
pub const OWL: &str = "http://www.w3.org/2002/07/owl#";
/// The XML Schema namespace.
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
/// The SWRL namespace.
pub const SWRL: &str = "http://www.w3.org/2003/11/swrl#";

/// The prefixes that need no declaration.
pub const USUAL_PREFIXES: [(&str, &str); 4] =
    [("rdf", RDF), ("rdfs", RDFS), ("owl", OWL), ("xsd", XSD)];

/// `rdf:type`, as a term.
pub const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
/// `owl:Thing`, as a term.
pub const THING: &str = "<http://www.w3.org/2002/07/owl#Thing>";
/// `owl:NamedIndividual`, as a term.
pub const NAMED_INDIVIDUAL: &str = "<http://www.w3.org/2002/07/owl#NamedIndividual>";

/// `owl:sameAs`, as a term.
pub const SAME_AS: &str = "<http://www.w3.org/2002/07/owl#sameAs>";
/// `owl:differentFrom`, as a term.
pub const DIFFERENT_FROM: &str = "<http://www.w3.org/2002/07/owl#differentFrom>";

/// The IRI of a term in N-Triples syntax, if it is one.
pub fn iri_of(term: &str) -> Option<&str> {
    term.strip_prefix('<')?.strip_suffix('>')
}

/// What follows the last `#`, `/` or `:` of an IRI.
pub fn local_name(iri: &str) -> &str {
    let iri = iri.trim_end_matches(['#', '/']);
    iri.rsplit(['#', '/', ':']).next().unwrap_or(iri)
}

const SCHEMA_PROPERTIES_IN_RDFS: &str = "subClassOf|subPropertyOf|domain|range";
/// Every other property of OWL is one of the schema.
const ANNOTATIONS_IN_OWL: &str =
    "versionInfo|deprecated|priorVersion|backwardCompatibleWith|incompatibleWith";
/// The properties of the schema that state no axiom about classes or properties.
const NO_AXIOMS_IN_OWL: &str = "sameAs|differentFrom|imports|versionIRI";
/// The classes of OWL whose members are said to be more than declared.
const AXIOM_CLASSES_IN_OWL: &str = "Nothing|FunctionalProperty|InverseFunctionalProperty|TransitiveProperty|\
    SymmetricProperty|AsymmetricProperty|ReflexiveProperty|IrreflexiveProperty";
/// Some tools put a user's own classes into OWL's namespace, so the prefix alone does not tell.
/// The classes of OWL that end in `Property` count too.
const SCHEMA_CLASSES: [(&str, &str); 3] = [
    (
        OWL,
        "Class|DeprecatedClass|Restriction|Ontology|DataRange|Axiom|Annotation|AllDifferent|\
         AllDisjointClasses|AllDisjointProperties|NegativePropertyAssertion",
    ),
    (RDFS, "Class|Datatype"),
    (RDF, "Property|List"),
];

fn is_among(iri: &str, namespace: &str, names: &str) -> bool {
    iri.strip_prefix(namespace).is_some_and(|name| names.split('|').any(|listed| listed == name))
}

/// Whether a property states an axiom or builds a class expression, as `rdfs:subClassOf` does.
pub fn is_schema_property(iri: &str) -> bool {
    is_among(iri, RDFS, SCHEMA_PROPERTIES_IN_RDFS)
        || iri.starts_with(OWL) && !is_among(iri, OWL, ANNOTATIONS_IN_OWL)
        || iri.starts_with(SWRL)
}

/// Whether a property of the schema belongs in an ontology, and so is lost if it is in the data.
pub fn is_axiom_property(iri: &str) -> bool {
    is_schema_property(iri) && !is_among(iri, OWL, NO_AXIOMS_IN_OWL)
}

/// The same for a class.
pub fn is_axiom_class(iri: &str) -> bool {
    is_among(iri, OWL, AXIOM_CLASSES_IN_OWL)
}

/// Whether a property is `rdf:type` or one of the schema, which OWL 2 DL keeps out of axioms.
pub fn is_structural(iri: &str) -> bool {
    iri.strip_prefix(RDF) == Some("type") || is_schema_property(iri)
}

/// Whether the members of a class are parts of a schema, as those of `owl:Class` are.
pub fn is_schema_class(iri: &str) -> bool {
    SCHEMA_CLASSES.iter().any(|(namespace, names)| is_among(iri, namespace, names))
        || iri.starts_with(OWL) && iri.ends_with("Property")
        || iri.starts_with(SWRL)
}

/// The tests above as Java regular expressions, for Spark. They match `1<IRI>` for a class and
/// `2<IRI>` for a property. The first finds the terms of the schema, and the second the axioms.
pub fn schema_patterns() -> [String; 2] {
    let property = |not_in_owl: &str| {
        format!(
            r"^2<(\Q{RDFS}\E({SCHEMA_PROPERTIES_IN_RDFS})>|\Q{OWL}\E(?!({not_in_owl})>)|\Q{SWRL}\E)"
        )
    };
    let classes =
        SCHEMA_CLASSES.map(|(namespace, names)| format!(r"\Q{namespace}\E({names})>")).join("|");
    let schema = property(ANNOTATIONS_IN_OWL);
    let axioms = property(&format!("{ANNOTATIONS_IN_OWL}|{NO_AXIOMS_IN_OWL}"));
    [
        format!(r"{schema}|^1<({classes}|\Q{OWL}\E.*Property>|\Q{SWRL}\E)"),
        format!(r"{axioms}|^1<\Q{OWL}\E({AXIOM_CLASSES_IN_OWL})>"),
    ]
}
