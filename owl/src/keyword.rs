//! The terms of RDF, RDFS, OWL and SWRL that the RDF reader gives a meaning of their own.

use std::sync::LazyLock;

use owlplan_input::vocabulary::{OWL, RDF, RDFS, SWRL};
use rustc_hash::FxHashMap;

/// Defines [`Keyword`] and its IRIs from a list of variants and local names for each namespace.
macro_rules! keywords {
    ($($namespace:ident { $($variant:ident = $name:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(super) enum Keyword {
            $($($variant,)*)*
        }

        /// Each keyword with its IRI, in the order of the variants.
        static IRIS: LazyLock<Vec<(Keyword, String)>> =
            LazyLock::new(|| vec![$($((Keyword::$variant, [$namespace, $name].concat()),)*)*]);
    };
}

keywords! {
    RDF {
        First = "first",
        LangRange = "langRange",
        List = "List",
        Nil = "nil",
        Property = "Property",
        Rest = "rest",
        Type = "type",
    }
    RDFS {
        Comment = "comment",
        Datatype = "Datatype",
        Domain = "domain",
        IsDefinedBy = "isDefinedBy",
        Label = "label",
        Member = "member",
        Range = "range",
        RdfsClass = "Class",
        SeeAlso = "seeAlso",
        SubClassOf = "subClassOf",
        SubPropertyOf = "subPropertyOf",
    }
    OWL {
        AllDifferent = "AllDifferent",
        AllDisjointClasses = "AllDisjointClasses",
        AllDisjointProperties = "AllDisjointProperties",
        AllValuesFrom = "allValuesFrom",
        AnnotatedProperty = "annotatedProperty",
        AnnotatedSource = "annotatedSource",
        AnnotatedTarget = "annotatedTarget",
        Annotation = "Annotation",
        AnnotationProperty = "AnnotationProperty",
        AssertionProperty = "assertionProperty",
        Axiom = "Axiom",
        Class = "Class",
        ComplementOf = "complementOf",
        DataRange = "DataRange",
        DatatypeComplementOf = "datatypeComplementOf",
        DatatypeProperty = "DatatypeProperty",
        DeprecatedClass = "DeprecatedClass",
        DeprecatedProperty = "DeprecatedProperty",
        DifferentFrom = "differentFrom",
        DisjointUnionOf = "disjointUnionOf",
        DisjointWith = "disjointWith",
        DistinctMembers = "distinctMembers",
        EquivalentClass = "equivalentClass",
        EquivalentProperty = "equivalentProperty",
        HasKey = "hasKey",
        HasSelf = "hasSelf",
        HasValue = "hasValue",
        Imports = "imports",
        IntersectionOf = "intersectionOf",
        InverseOf = "inverseOf",
        MaxQualifiedCardinality = "maxQualifiedCardinality",
        Members = "members",
        MinQualifiedCardinality = "minQualifiedCardinality",
        NamedIndividual = "NamedIndividual",
        Nothing = "Nothing",
        ObjectProperty = "ObjectProperty",
        OnClass = "onClass",
        OnDataRange = "onDataRange",
        OnDatatype = "onDatatype",
        OneOf = "oneOf",
        OnProperty = "onProperty",
        Ontology = "Ontology",
        OntologyProperty = "OntologyProperty",
        PropertyChainAxiom = "propertyChainAxiom",
        PropertyDisjointWith = "propertyDisjointWith",
        QualifiedCardinality = "qualifiedCardinality",
        Restriction = "Restriction",
        SameAs = "sameAs",
        SomeValuesFrom = "someValuesFrom",
        SourceIndividual = "sourceIndividual",
        TargetIndividual = "targetIndividual",
        TargetValue = "targetValue",
        Thing = "Thing",
        UnionOf = "unionOf",
        VersionIri = "versionIRI",
        WithRestrictions = "withRestrictions",
    }
    SWRL {
        Argument1 = "argument1",
        Argument2 = "argument2",
        Arguments = "arguments",
        AtomList = "AtomList",
        Body = "body",
        ClassAtom = "ClassAtom",
        ClassPredicate = "classPredicate",
        DataRangeAtom = "DataRangeAtom",
        DatavaluedPropertyAtom = "DatavaluedPropertyAtom",
        Head = "head",
        Imp = "Imp",
        IndividualPropertyAtom = "IndividualPropertyAtom",
        PropertyPredicate = "propertyPredicate",
        RangePredicate = "dataRange",
        Variable = "Variable",
    }
}

impl Keyword {
    pub fn from_iri(iri: &str) -> Option<Self> {
        static BY_IRI: LazyLock<FxHashMap<&str, Keyword>> =
            LazyLock::new(|| IRIS.iter().map(|(keyword, iri)| (&**iri, *keyword)).collect());
        BY_IRI.get(iri).copied()
    }

    pub fn iri(self) -> &'static str {
        &IRIS[self as usize].1
    }
}
