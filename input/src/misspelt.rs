//! Finds the term of RDF, RDFS, OWL or XSD that an IRI was meant to be.

use crate::vocabulary::{OWL, RDF, RDFS, XSD};

/// For each namespace, the terms that have a meaning for reasoning, and then the others.
const TERMS: [(&str, &str, &str); 4] = [
    (
        RDF,
        "type first rest nil Property List PlainLiteral langString XMLLiteral langRange",
        "value subject predicate object Statement Bag Seq Alt HTML JSON",
    ),
    (
        RDFS,
        "subClassOf subPropertyOf domain range Class Datatype Literal Resource",
        "label comment seeAlso isDefinedBy member Container ContainerMembershipProperty",
    ),
    (
        OWL,
        "AllDifferent AllDisjointClasses AllDisjointProperties AnnotationProperty AsymmetricProperty Class \
         DatatypeProperty FunctionalProperty InverseFunctionalProperty IrreflexiveProperty NamedIndividual \
         NegativePropertyAssertion Nothing ObjectProperty ReflexiveProperty Restriction SymmetricProperty Thing \
         TransitiveProperty allValuesFrom assertionProperty bottomDataProperty bottomObjectProperty cardinality \
         complementOf datatypeComplementOf differentFrom disjointUnionOf disjointWith distinctMembers \
         equivalentClass equivalentProperty hasKey hasSelf hasValue imports intersectionOf inverseOf \
         maxCardinality maxQualifiedCardinality members minCardinality minQualifiedCardinality onClass \
         onDataRange onDatatype onProperties onProperty oneOf propertyChainAxiom propertyDisjointWith \
         qualifiedCardinality rational real sameAs someValuesFrom sourceIndividual targetIndividual targetValue \
         topDataProperty topObjectProperty unionOf withRestrictions",
        "Annotation Axiom DataRange DeprecatedClass DeprecatedProperty Ontology OntologyProperty annotatedProperty \
         annotatedSource annotatedTarget backwardCompatibleWith deprecated incompatibleWith priorVersion \
         versionIRI versionInfo",
    ),
    (
        XSD,
        "string boolean decimal integer double float date time dateTime dateTimeStamp duration dayTimeDuration \
         yearMonthDuration gYear gMonth gDay gYearMonth gMonthDay byte short int long unsignedByte unsignedShort \
         unsignedInt unsignedLong positiveInteger nonNegativeInteger negativeInteger nonPositiveInteger hexBinary \
         base64Binary anyURI language normalizedString token NMTOKEN Name NCName length minLength maxLength \
         pattern minInclusive minExclusive maxInclusive maxExclusive",
        "anyType anySimpleType QName ID IDREF IDREFS ENTITY ENTITIES NMTOKENS NOTATION totalDigits fractionDigits",
    ),
];

/// The standard term that `iri` narrowly misses, if that has a meaning for reasoning. Its namespace may
/// have another scheme, host, date or ending, and its name another case, namespace or letter.
pub fn intended(iri: &str) -> Option<String> {
    let lower = iri.to_ascii_lowercase();
    let path =
        ["w3.org/", "w3c.org/"].iter().find_map(|host| Some(lower.find(host)? + host.len()))?;
    let (namespace, name) = TERMS.iter().find_map(|&(namespace, ..)| {
        let stem = namespace.trim_end_matches('#').splitn(4, '/').last()?.to_ascii_lowercase();
        let last = format!("/{}#", stem.rsplit('/').next()?);
        let end = lower[path..].starts_with(&stem).then_some(path + stem.len());
        let end = end.or_else(|| Some(lower.find(&last)? + last.len()))?;
        Some((namespace, iri[end..].trim_start_matches(['#', '/'])))
    })?;
    let terms = TERMS.iter().flat_map(|&(own, logical, others)| {
        let each = move |names: &'static str, matters| {
            names.split_whitespace().map(move |it| (own, it, matters))
        };
        each(logical, true).chain(each(others, false))
    });
    let distance = |&(own, term, _): &(&str, &str, bool)| match term == name {
        true => Some(usize::from(own != namespace)),
        false => Some(strsim::osa_distance(&term.to_lowercase(), &name.to_lowercase()))
            .filter(|&edits| own == namespace && edits <= (term.len() / 5).min(2))
            .map(|edits| 2 + edits),
    };
    let (_, (own, term, matters)) = terms.filter_map(|it| Some((distance(&it)?, it))).min()?;
    Some([own, term].concat()).filter(|meant| matters && meant != iri)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_misses_and_no_others() {
        let subclass = Some(format!("{RDFS}subClassOf"));
        for iri in [
            "https://www.w3.org/2000/01/rdf-schema#subClassOf",
            "http://w3.org/2000/01/rdf-schema/subClassOf",
            "http://www.w3.org/2000/01/rdf-schemasubClassOf",
            "http://www.w3.org/2001/01/rdf-schema#subClassOf",
            "http://www.w3.org/1999/02/22-rdf-syntax-ns#subClassOf",
            "http://www.w3.org/2000/01/rdf-schema#SubclassOff",
        ] {
            assert_eq!(intended(iri), subclass, "{iri}");
        }
        for (namespace, logical, others) in TERMS {
            let names = logical
                .split_whitespace()
                .chain(others.split_whitespace())
                .chain(["", "Person", "lable"]);
            names
                .for_each(|name| assert_eq!(intended(&[namespace, name].concat()), None, "{name}"));
        }
        assert_eq!(intended("http://example.org/owl#Class"), None);
    }
}
