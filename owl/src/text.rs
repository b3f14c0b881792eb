//! Writes horned-owl's terms in N-Triples syntax, and its axioms as messages show them.

use horned_owl::{
    io::omn::AsManchester,
    model::{Component, Individual, Literal, RcStr},
};
use owlplan_input::vocabulary::{OWL, RDF, RDFS, XSD, local_name};

use super::ranges::stood_for;

/// The type of string in horned-owl's axioms.
pub type Text = RcStr;

/// The W3C's prefixes. Messages use them, and an ontology need not declare them.
pub(super) const PREFIXES: [(&str, &str); 5] = [
    ("owl:", OWL),
    ("rdf:", RDF),
    ("rdfs:", RDFS),
    ("xsd:", XSD),
    ("swrl:", owlplan_input::vocabulary::SWRL),
];

/// An individual in N-Triples syntax. Loading has put an anonymous one in that syntax already.
pub fn individual(individual: &Individual<Text>) -> String {
    match individual {
        Individual::Named(named) => format!("<{}>", named.0),
        Individual::Anonymous(anonymous) => anonymous.0.to_string(),
    }
}

/// A literal in canonical N-Triples syntax.
pub fn literal(literal: &Literal<Text>) -> String {
    let tagged = |value: &str, tag: &str| match tag {
        "" => oxrdf::Literal::from(value),
        _ => oxrdf::Literal::new_language_tagged_literal_unchecked(value, tag.to_ascii_lowercase()),
    };
    let literal = match literal {
        Literal::Simple { literal } => tagged(literal, ""),
        Literal::Language { literal, lang } => tagged(literal, lang),
        Literal::Datatype { literal, datatype_iri }
            if datatype_iri.strip_prefix(RDF) == Some("PlainLiteral") =>
        {
            tagged(literal.strip_suffix('@').unwrap_or(literal), "")
        }
        Literal::Datatype { literal, datatype_iri } => oxrdf::Literal::new_typed_literal(
            literal,
            oxrdf::NamedNode::new_unchecked(datatype_iri.to_string()),
        ),
    };
    literal.to_string()
}

/// An axiom on one line of Manchester syntax, with local names.
pub fn render(axiom: &Component<Text>) -> String {
    // The writer puts `_:` before each anonymous individual. Ours have that already, or are
    // literals.
    abbreviate(&axiom.as_manchester().to_string().replace("_:_:", "_:").replace("_:\"", "\""))
}

/// Puts `text` on one line, and shortens each `<IRI>` outside strings to its local name. The W3C's
/// terms keep their prefix.
pub(super) fn abbreviate(text: &str) -> String {
    let mut short = String::new();
    let mut rest = text;
    let mut quoted = false;
    while let Some(next) = rest.chars().next() {
        let mut length = next.len_utf8();
        let iri = (next == '<' && !quoted)
            .then(|| rest[1..].split_once('>'))
            .flatten()
            .filter(|(iri, _)| !iri.contains(' '));
        if let Some((iri, range)) = iri.and_then(|(iri, _)| Some((iri, stood_for(iri)?))) {
            short += &abbreviate(&range.to_string());
            length = iri.len() + 2;
        } else if let Some((iri, _)) = iri {
            let prefix = PREFIXES.iter().find(|(_, namespace)| iri.starts_with(namespace));
            short.extend([prefix.map_or("", |(prefix, _)| prefix), local_name(iri)]);
            length = iri.len() + 2;
        } else {
            quoted ^= next == '"' && !short.ends_with('\\');
            short.push(if next.is_control() { ' ' } else { next });
        }
        rest = &rest[length..];
    }
    short
}
