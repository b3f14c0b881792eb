//! Writes axioms and triples in functional syntax, with full IRIs, for other tools to read.
//!
//! The RDF reader takes every property for an object property, and so a data range for a class. Such an
//! axiom is put right here, on the tree of what horned-owl writes.

use std::{fmt, str::FromStr, sync::LazyLock};

use horned_owl::io::ofn::writer::AsFunctional;
use itertools::Itertools;
use owlplan_input::vocabulary::{
    DIFFERENT_FROM, NAMED_INDIVIDUAL, OWL, RDF, RDFS, SAME_AS, THING, TYPE, XSD, iri_of,
};
use owlplan_values::{Range, is_literal};
use regex::Regex;

use crate::{Axiom, stood_for};

/// A literal, which the writer may take for an anonymous individual; an IRI; a bracket; or a word.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let literal = r#"(?:_:)?"(?s:\\.|[^"\\])*"(?:\^\^<[^>]*>|@[\w-]+)?"#;
    Regex::new(&format!(r"{literal}|<[^>]*>|[^\s()]*\(|\)|[^\s()]+")).expect("it is valid")
});

/// Tells the IRIs that are about values from those that are about individuals.
pub struct Kinds<'a> {
    /// Whether an IRI is that of a data property.
    pub is_data_property: &'a dyn Fn(&str) -> bool,
    /// Whether it is that of a datatype.
    pub is_datatype: &'a dyn Fn(&str) -> bool,
}

enum Node {
    Term(String),
    Call(String, Vec<Self>),
}

/// An axiom.
pub fn axiom(axiom: &Axiom, kinds: &Kinds<'_>) -> String {
    let text = axiom.as_functional().to_string();
    let mut nodes = parse(&mut TOKEN.find_iter(&text).map(|it| it.as_str()));
    nodes.iter_mut().for_each(|node| node.mend(kinds));
    nodes.iter().join(" ")
}

/// The assertion for a triple in N-Triples syntax.
pub fn assertion([subject, predicate, object]: &[String; 3]) -> String {
    match &**predicate {
        TYPE if object == NAMED_INDIVIDUAL || iri_of(object).is_none() => {
            format!("ClassAssertion({THING} {subject})")
        }
        TYPE => format!("ClassAssertion({object} {subject})"),
        _ if is_literal(object) => {
            format!("DataPropertyAssertion({predicate} {subject} {})", literal(object))
        }
        SAME_AS => format!("SameIndividual({subject} {object})"),
        DIFFERENT_FROM => format!("DifferentIndividuals({subject} {object})"),
        _ => format!("ObjectPropertyAssertion({predicate} {subject} {object})"),
    }
}

/// The same for a triple of an ontology. One that is no axiom by itself becomes an annotation.
pub fn statement(triple @ [subject, predicate, object]: &[String; 3], kinds: &Kinds<'_>) -> String {
    let is_data = iri_of(subject).is_some_and(kinds.is_data_property);
    let (kind, iri) =
        (if is_data { "Data" } else { "Object" }, iri_of(predicate).unwrap_or_default());
    let name = match iri.strip_prefix(OWL).or(iri.strip_prefix(RDFS)) {
        Some("sameAs" | "differentFrom") => return assertion(triple),
        Some("disjointWith") => "DisjointClasses".to_owned(),
        Some("inverseOf") => "InverseObjectProperties".to_owned(),
        Some("propertyDisjointWith") => format!("Disjoint{kind}Properties"),
        Some("domain") => format!("{kind}PropertyDomain"),
        Some("range") => format!("{kind}PropertyRange"),
        _ => return format!("AnnotationAssertion({predicate} {subject} {})", literal(object)),
    };
    format!("{name}({subject} {object})")
}

/// A literal in N-Triples syntax, with the only two escapes that functional syntax has.
fn literal(term: &str) -> String {
    let (Ok(literal), Some(end)) = (oxrdf::Literal::from_str(term), term.rfind('"')) else {
        return term.to_owned();
    };
    format!("\"{}{}", literal.value().replace('\\', "\\\\").replace('"', "\\\""), &term[end..])
}

fn range(range: &Range) -> String {
    let all = |parts: &[Range]| parts.iter().map(self::range).join(" ");
    match range {
        Range::Datatype(iri) => format!("<{iri}>"),
        Range::Restricted(base, facets) => {
            let facet = |(name, value): &(String, String)| {
                let namespace = if name == "langRange" { RDF } else { XSD };
                format!("<{namespace}{name}> {}", literal(value))
            };
            let facets = facets.iter().map(facet).format(" ");
            format!("DatatypeRestriction({} {facets})", self::range(base))
        }
        Range::OneOf(values) => {
            format!("DataOneOf({})", values.iter().map(|it| literal(it)).join(" "))
        }
        Range::All(parts) => format!("DataIntersectionOf({})", all(parts)),
        Range::Any(parts) => format!("DataUnionOf({})", all(parts)),
        Range::Not(inner) => format!("DataComplementOf({})", self::range(inner)),
    }
}

/// The nodes up to the next closing bracket.
fn parse<'t>(tokens: &mut impl Iterator<Item = &'t str>) -> Vec<Node> {
    let mut nodes = Vec::new();
    while let Some(token) = tokens.next().filter(|&it| it != ")") {
        nodes.push(match (token.strip_suffix('('), token.strip_prefix("_:")) {
            (Some(name), _) => Node::Call(name.to_owned(), parse(tokens)),
            (_, Some(term)) if is_literal(term) => Node::Term(literal(term)),
            (_, Some(term)) if term.starts_with("_:") => Node::Term(term.to_owned()),
            _ => Node::Term(token.to_owned()),
        });
    }
    nodes
}

impl Node {
    fn iri(&self) -> Option<&str> {
        if let Self::Term(term) = self { iri_of(term) } else { None }
    }

    fn is_range(&self, kinds: &Kinds<'_>) -> bool {
        match self {
            Self::Term(term) => {
                let is_datatype = |iri| (kinds.is_datatype)(iri) || stood_for(iri).is_some();
                is_literal(term) || iri_of(term).is_some_and(is_datatype)
            }
            Self::Call(name, parts) => {
                name.ends_with("Of") && parts.first().is_some_and(|it| it.is_range(kinds))
            }
        }
    }

    /// Gives each construct about a data property or a datatype its right name.
    fn mend(&mut self, kinds: &Kinds<'_>) {
        let Self::Call(name, parts) = self else { return };
        let is_data = |it: &Self| it.iri().is_some_and(kinds.is_data_property);
        match &**name {
            "HasKey" if let [_, Self::Call(_, objects), Self::Call(_, data)] = &mut parts[..] => {
                data.extend(objects.extract_if(.., |it| is_data(it)));
            }
            "EquivalentClasses" if parts[0].is_range(kinds) => {
                parts.sort_by_key(|it| it.iri().is_none_or(|iri| stood_for(iri).is_some()));
                *name = "DatatypeDefinition".into();
                return parts.iter_mut().for_each(Self::make_range);
            }
            "ClassAtom" if parts[0].is_range(kinds) => {
                *name = "DataRangeAtom".into();
                return parts[0].make_range();
            }
            "ObjectPropertyDomain" if is_data(&parts[0]) => *name = "DataPropertyDomain".into(),
            _ if name.contains("Object") && !name.ends_with("Of")
                || name == "SubObjectPropertyOf" =>
            {
                let property = parts
                    .iter()
                    .find(|it| !matches!(it, Self::Term(count) if count.parse::<u32>().is_ok()));
                if property.is_some_and(is_data) {
                    *name = name.replace("Object", "Data");
                    return parts.iter_mut().for_each(Self::make_range);
                }
            }
            _ => {}
        }
        parts.iter_mut().for_each(|it| it.mend(kinds));
    }

    fn make_range(&mut self) {
        match self {
            Self::Term(term)
                if iri_of(term).and_then(|it| it.strip_prefix(OWL)) == Some("Thing") =>
            {
                *term = format!("<{RDFS}Literal>");
            }
            Self::Term(_) => {}
            Self::Call(name, parts) => {
                *name = name.replace("Object", "Data");
                parts.iter_mut().for_each(Self::make_range);
            }
        }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Term(_) if let Some(stood_for) = self.iri().and_then(stood_for) => {
                f.write_str(&range(&stood_for))
            }
            Self::Term(term) => f.write_str(term),
            Self::Call(name, parts) => write!(f, "{name}({})", parts.iter().format(" ")),
        }
    }
}

#[cfg(test)]
mod tests {
    use owlplan_input::Source;

    use super::*;

    #[test]
    fn an_axiom_from_rdf_gets_the_constructs_of_its_data_properties() {
        let turtle = r#"@prefix : <urn:> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
            @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
            :d a owl:DatatypeProperty, owl:FunctionalProperty ; rdfs:domain [ owl:unionOf (:A :B) ] .
            :A rdfs:subClassOf [ owl:onProperty :d ; owl:hasValue "a\t\"(b\"" ], [ owl:onProperty :d ; owl:minCardinality 2 ] .
            :B owl:hasKey (:d :p) ; rdfs:subClassOf [ owl:onProperty :d ; owl:someValuesFrom :T ] .
            :T a rdfs:Datatype ; owl:equivalentClass [ owl:onDatatype xsd:int ; owl:withRestrictions ([ xsd:minInclusive 1 ]) ] ."#;
        let loaded = crate::load(&Source::text("a.ttl", turtle), &[]).unwrap();
        let kinds =
            Kinds { is_data_property: &|it| it == "urn:d", is_datatype: &|it| it == "urn:T" };
        let written = loaded.components.iter().map(|it| axiom(it, &kinds)).collect_vec();
        let written =
            written.iter().map(|it| it.replace(XSD, "").replace(RDFS, "").replace("urn:", ""));
        let written = written.collect_vec();
        for expected in [
            "FunctionalDataProperty(<d>)",
            "DataPropertyDomain(<d> ObjectUnionOf(<A> <B>))",
            "SubClassOf(<A> DataHasValue(<d> \"a\t\\\"(b\\\"\"))",
            "SubClassOf(<A> DataMinCardinality(2 <d>))",
            "HasKey(<B> (<p>) (<d>))",
            "SubClassOf(<B> DataSomeValuesFrom(<d> <T>))",
            "DatatypeDefinition(<T> DatatypeRestriction(<int> <minInclusive> \"1\"^^<integer>))",
        ] {
            assert!(
                written.iter().any(|it| it == expected),
                "{expected} is not among {written:#?}"
            );
        }
    }
}
